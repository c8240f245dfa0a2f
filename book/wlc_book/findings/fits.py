"""Sentences about the data and about a fit."""

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.errors import listing
from wlc.model.result import Fit
from wlc.model.terms import SEASON, TREND
from wlc.panel import weeks
from wlc.panel.panel import Panel
from wlc.plot.style import driver_name
from wlc_book.page import Shown, say


def deaths(panel: Panel) -> Shown:
    total = panel.deaths.sum(["region", "age"], min_count=1).to_series()
    worst = f"The worst, {weeks.week_label(total.idxmax())}, has {total.max():,.0f}."
    return say(f"A typical week has {total.median():,.0f} deaths.", worst)


def season(panel: Panel) -> Shown:
    rates = (panel.deaths / panel.exposure).mean("region")
    winter = rates.sel(time=rates["week"].isin(range(1, 1 + 8))).mean("time")
    summer = rates.sel(time=rates["week"].isin(range(27, 27 + 8))).mean("time")
    ratios = (
        f"{float((winter / summer).sel(age=age)):.2f} at ages {age}"
        for age in dict.fromkeys([panel.ages[0], panel.ages[-1]])
    )
    return say(
        f"Over all regions, the ratio of the rate in weeks 1–8 to that in weeks 27–34 is {' and '.join(ratios)}."
    )


def driver(panel: Panel, name: str | None = None) -> Shown:
    if not panel.drivers:
        return say(f"“{panel.origin.name}” has no driver.")
    name = name or next(reversed(panel.drivers))
    mean = panel.drivers[name].reindex(time=panel.time).mean("region").to_series()
    return say(
        f"Over all regions, {driver_name(name)} has a median of {mean.median():,.1f}, "
        f"and peaks at {mean.max():,.1f} in {weeks.week_label(mean.idxmax())}."
    )


def psi(fit: Fit) -> Shown:
    if fit.search is None:
        return say("No ψ was searched for here: it was given, or no two regions share a border.")
    chosen = (
        f"{float(f'{fit.psi[name]:.3g}'):,.10g} for {driver_name(name)}" for name in fit.psi if name in fit.search
    )
    return say(
        f"Of {len(fit.search)} points, BIC is lowest at ψ = {' and '.join(chosen)}.",
        f"There the model spends {fit.edf:,.0f} effective parameters of its {fit.n_parameters:,}.",
        f"{(~fit.search['converged']).sum()} points did not converge." * (not fit.search["converged"].all()),
    )


def bounds(fit: Fit, limits: xr.DataArray) -> Shown:
    counts = fit.panel.deaths.sel(region=limits["region"], age=limits["age"]).where(limits.sel(bound="lower").notnull())
    inside = ((limits.sel(bound="lower") <= counts) & (counts <= limits.sel(bound="upper"))).sum() / counts.count()
    return say(f"The bounds hold {float(inside):.1%} of these counts.")


def episode(fit: Fit, period: weeks.Period | None = None) -> Shown:
    time = fit.panel.time.intersection(fit.panel.time if period is None else weeks.mondays_in(period))
    cells = (fit.panel.deaths, fit.expected(baseline=True), fit.expected())
    observed, baseline, full = (each.sel(time=time).sum(["region", "age"], skipna=False).to_series() for each in cells)
    worst = (observed - baseline).idxmax()
    return say(
        f"The week furthest above the baseline is {weeks.week_label(worst)}, with {observed[worst]:,.0f} deaths.",
        f"The baseline expects {baseline[worst]:,.0f}, and the full model {full[worst]:,.0f}.",
    )


def parameters(fit: Fit) -> Shown:
    """The trend and the season, as per cent of the rate at the youngest and the oldest age."""
    levels = fit.yearly_levels.mean("region").values
    season = fit.parameters.coefficients[SEASON].mean(axis=0)
    yearly = np.expm1(fit.parameters.loadings[TREND] * (levels[-1] - levels[0]) / max(len(levels) - 1, 1))
    swing = np.expm1(fit.parameters.loadings[SEASON] * (season[:8].mean() - season[26:34].mean()))
    ends = {age: x for x, age in enumerate(fit.panel.ages) if x in (0, len(fit.panel.ages) - 1)}
    return say(
        "The trend changes the rate by "
        f"{' and '.join(f'{yearly[x]:+z.1%} a year at ages {age}' for age, x in ends.items())}.",
        "Apart from the drivers, midwinter differs from midsummer by "
        f"{' and '.join(f'{swing[x]:+z.0%} at ages {age}' for age, x in ends.items())}.",
        "So the drivers take up the whole winter peak, and the loadings on so flat a season mean little."
        * bool(fit.drivers and np.abs(swing).max() < 0.02),
    )


def placebo(table: pd.DataFrame) -> Shown:
    counts = (f"{row.false_positives} ({row.Index})" for row in table.itertuples())
    wider = table.at["robust", "median_width"] / table.at["information", "median_width"]
    return say(
        f"Of {table['tests'].iloc[0]} tests, the false positives are {listing(counts)}.",
        f"The robust intervals are {wider:.1f} times as wide as the information's.",
    )
