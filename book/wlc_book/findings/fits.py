"""Sentences about the data and about a fit."""

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.errors import listing
from wlc.model.result import Fit
from wlc.model.terms import SEASON, TREND
from wlc.panel import weeks
from wlc.panel.panel import Panel
from wlc.panel.periods import within
from wlc.panel.seasons import season_shift
from wlc.plot.style import driver_name
from wlc_book.page import Shown, roughly, say

_UNITS = {"temperature": " °C", "ili": " per 100,000"}


def deaths(panel: Panel) -> Shown:
    total = panel.deaths.sum(["region", "age"], min_count=1).to_series()
    week = "invented week" if panel.origin.kind == "simulated" else "week"
    worst = f"The worst {week}, {weeks.week_label(total.idxmax())}, has {total.max():,.0f}."
    return say(f"A typical {week} has {total.median():,.0f} deaths.", worst)


def _midwinter_and_midsummer(panel: Panel) -> tuple[np.ndarray, np.ndarray]:
    """Give eight weeks of the year for each."""
    winter = np.arange(8) + season_shift(panel)
    return winter % 52 + 1, (winter + 26) % 52 + 1


def season(panel: Panel) -> Shown:
    rates = (panel.deaths / panel.exposure).mean("region")
    cold, warm = _midwinter_and_midsummer(panel)
    winter = rates.sel(time=rates["week"].isin(cold)).mean("time")
    summer = rates.sel(time=rates["week"].isin(warm)).mean("time")
    ratios = (
        f"{float((winter / summer).sel(age=age)):.2f} at ages {age}"
        for age in dict.fromkeys([panel.ages[0], panel.ages[-1]])
    )
    return say(
        f"Over all regions, the rate in midwinter (weeks {cold[0]}–{cold[-1]}) over that in midsummer is",
        f"{' and '.join(ratios)}.",
    )


def driver(panel: Panel, name: str | None = None) -> Shown:
    if not panel.drivers:
        return say(f"“{panel.origin.name}” has no driver.")
    name = name or next(reversed(panel.drivers))
    mean = panel.drivers[name].reindex(time=panel.time).mean("region").to_series()
    return say(
        f"Over all regions, {driver_name(name)} has a median of {mean.median():,.1f}{_UNITS.get(name, '')}, "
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
        (f"{(~fit.search['converged']).sum()} points did not converge." if not fit.search["converged"].all() else ""),
    )


def bounds(fit: Fit, limits: xr.DataArray) -> Shown:
    counts = fit.training.deaths.sel(region=limits["region"], age=limits["age"]).where(
        limits.sel(bound="lower").notnull()
    )
    inside = ((limits.sel(bound="lower") <= counts) & (counts <= limits.sel(bound="upper"))).sum() / counts.count()
    return say(f"The bounds hold {float(inside):.1%} of these counts.")


def episode(fit: Fit, period: weeks.Period | None = None) -> Shown:
    time = fit.panel.time[within(period, fit.panel.time, "The fit")[0]]
    cells = (fit.training.deaths, fit.expected(baseline=True), fit.expected())
    observed, baseline, full = (each.sel(time=time).sum(["region", "age"], skipna=False).to_series() for each in cells)
    worst = (observed - baseline).idxmax()
    return say(
        f"The week furthest above the baseline is {weeks.week_label(worst)}, with {observed[worst]:,.0f}",
        "invented deaths." if fit.panel.origin.kind == "simulated" else "deaths.",
        f"The baseline expects {roughly(baseline[worst])}, and the full model {roughly(full[worst])}.",
    )


def parameters(fit: Fit) -> Shown:
    """The trend and the season, as per cent of the rate at the youngest and the oldest age."""
    levels = fit.yearly_levels.mean("region").values
    season = fit.parameters.coefficients[SEASON].mean(axis=0)
    yearly = np.expm1(fit.parameters.loadings[TREND] * (levels[-1] - levels[0]) / max(len(levels) - 1, 1))
    cold, warm = _midwinter_and_midsummer(fit.panel)
    swing = np.expm1(fit.parameters.loadings[SEASON] * (season[cold - 1].mean() - season[warm - 1].mean()))
    ends = {age: x for x, age in enumerate(fit.panel.ages) if x in (0, len(fit.panel.ages) - 1)}
    return say(
        "The trend changes the rate by "
        f"{' and '.join(f'{yearly[x]:+z.1%} a year at ages {age}' for age, x in ends.items())}.",
        "Apart from the drivers, midwinter differs from midsummer by "
        f"{' and '.join(f'{swing[x]:+z.0%} at ages {age}' for age, x in ends.items())}.",
        (
            "So the drivers take up the whole winter peak, and the loadings on so flat a season mean little."
            if fit.drivers and np.abs(swing).max() < 0.02
            else ""
        ),
    )


def placebo(table: pd.DataFrame) -> Shown:
    counts = (f"{row.false_positives} ({row.Index})" for row in table.itertuples())
    return say(f"Of {table['tests'].iloc[0]} tests, the false positives are {listing(counts)}.")
