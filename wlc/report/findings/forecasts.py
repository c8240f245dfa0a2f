"""Sentences about forecasts and excess deaths."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from wlc.forecast.paths import Forecast
from wlc.panel import weeks
from wlc.panel.panel import Panel
from wlc.report.page import Shown, interval, say


def coverage(forecasts: Mapping[str, Forecast], panel: Panel, n_paths: int, seed: int) -> Shown:
    total, sentences = panel.deaths.sum(["region", "age"], skipna=False), []
    for name, forecast in forecasts.items():
        later = total.reindex(time=forecast.exposure["time"]).values
        if n_known := np.isfinite(later).sum():
            lower, _, upper = forecast.summary("time", n_paths=n_paths, seed=seed)["quantiles"].values
            above, below = np.sum(later > upper), np.sum(later < lower)
            sentences.append(
                f"The interval of {name} holds {n_known - above - below} of {n_known} weekly totals, with {above} above it and {below} below."
            )
    return say(*sentences)


def excess(weekly: xr.Dataset, cumulative: xr.Dataset, truth: xr.DataArray | None = None) -> Shown:
    last, peak = cumulative.dropna("time").isel(time=-1), weekly["excess"].sel(bound="estimate").idxmax("time")
    sentences = [
        f"From {weeks.week_label(weekly['time'].values[0])} to {weeks.week_label(last['time'].values)} the excess is "
        f"{interval(last['excess'])} deaths, or {interval(last['percent'], 1)} per cent of those expected.",
        f"It peaks in {weeks.week_label(peak.values)}, at {float(weekly['percent'].sel(time=peak, bound='estimate')):.0f}%.",
    ]
    if truth is not None:
        true, (_, lower, upper) = float(truth.sel(time=weekly["time"]).sum()), last["excess"].values
        sentences.append(
            f"The simulated pandemic is {true:,.0f}, {'inside' if lower <= true <= upper else 'outside'} the interval."
        )
    return say(*sentences)
