"""Sentences about forecasts and excess deaths."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from wlc.forecast.paths import Forecast
from wlc.panel import weeks
from wlc.panel.panel import Panel
from wlc_book.labels import model_name
from wlc_book.page import Shown, interval, say


def coverage(forecasts: Mapping[str, Forecast], panel: Panel, n_paths: int, seed: int) -> Shown:
    total = panel.deaths.sum(["region", "age"], skipna=False)
    sentences = []
    for name, forecast in forecasts.items():
        later = total.reindex(time=forecast.exposure["time"]).values
        if n_known := np.isfinite(later).sum():
            lower, _, upper = forecast.summary("time", n_paths=n_paths, seed=seed)["quantiles"].values
            above = np.sum(later > upper)
            below = np.sum(later < lower)
            sentences.append(
                f"The interval of {name} holds {n_known - above - below} of {n_known} weekly totals, "
                f"with {above} above it and {below} below."
            )
    return say(*sentences)


def excess(weekly: xr.Dataset, cumulative: xr.Dataset, truth: xr.DataArray | None = None) -> Shown:
    last = cumulative.dropna("time").isel(time=-1)
    peak = weekly["excess"].sel(bound="estimate").idxmax("time")
    sentences = [
        f"From {weeks.week_label(weekly['time'].values[0])} to {weeks.week_label(last['time'].values)} the excess is "
        f"{interval(last['excess'])} deaths, or {interval(last['percent'], 1)} per cent of those expected.",
        f"Its highest week is {weeks.week_label(peak.values)}, "
        f"at {float(weekly['percent'].sel(time=peak, bound='estimate')):.0f}%.",
    ]
    if truth is not None:
        true = float(truth.sel(time=weekly["time"]).sum())
        _, lower, upper = last["excess"].values
        sentences.append(
            f"The simulated pandemic is {true:,.0f}, {'inside' if lower <= true <= upper else 'outside'} the interval."
        )
    return say(*sentences)


def yearly(summary: xr.Dataset) -> Shown:
    ends = summary.isel(year=[0, -1])
    totals = (
        f"{interval([own['mean'], *own['quantiles'][[0, -1]]])} in {year}"
        for year, own in ((int(y), ends.isel(year=k)) for k, y in enumerate(ends["year"]))
    )
    return say(f"With 95% intervals, the forecast expects deaths of {' and '.join(dict.fromkeys(totals))}.")


def drivers_gain(scores: pd.DataFrame) -> Shown:
    """Of a table from `wlc.backtest`."""
    crps = scores.query("score == 'crps' and age == 'Overall'").set_index(["model", "covariates"])["value"]
    if (3, "none") not in crps or (6, "observed") not in crps:
        return say(f"{model_name(crps.idxmin()[0])} has the lowest CRPS, {crps.min():,.2f}.")
    known = crps[6, "observed"] / crps[3, "none"] - 1
    unknown = crps[6, "simulated"] / crps[3, "none"] - 1
    return say(
        f"Against Model 3, which has no drivers, Model 6 changes the CRPS by {known:+z.1%} when it is told them,",
        f"and by {unknown:+z.1%} when it has to simulate them.",
        "So in a true forecast the drivers gain little or nothing here."
        if unknown > -0.01
        else "So here they help even in a true forecast.",
    )


def plus_gain(compared: pd.DataFrame) -> Shown:
    plus = compared.loc["plus"]
    verdict = (
        "better than" if plus["upper"] < 0 else "worse than" if plus["lower"] > 0 else "not clearly different from"
    )
    return say(
        f"For weekly totals on this data, plus is {verdict} Model 6: "
        f"it changes the CRPS by {interval(plus[['change', 'lower', 'upper']], 1)} per cent.",
        f"Its 95% intervals cover {plus['share_covered']:.0%} of the weeks, "
        f"and Model 6's {compared.at[6, 'share_covered']:.0%}.",
        ("So those of plus are wider than they need be here." if plus["share_covered"] > 0.985 else ""),
        ("So even those of plus are too narrow here." if plus["share_covered"] < 0.92 else ""),
    )
