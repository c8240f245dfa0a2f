"""What would have happened under other drivers: attributable deaths, and scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.errors import DataError, check_choice
from wlc.base.workers import progress
from wlc.model.drivers import INTERACTION, driver_designs
from wlc.model.fitted import Draws
from wlc.model.reporting import BOUNDS, with_bounds
from wlc.model.result import Fit
from wlc.model.risk import reference_values
from wlc.model.terms import TREND, Parameters
from wlc.panel import weeks
from wlc.panel.panel import Panel

_DIMS = ("region", "age", "year")
World = dict[str, xr.DataArray]


def attributable_deaths(
    fit: Fit,
    by: Sequence[str] = ("year",),
    draws: Draws | None = None,
    confidence: float = 0.95,
    period: weeks.Period | None = None,
) -> xr.DataArray:
    """Expected deaths less those under a counterfactual, for each `cause` and `by` any of year, region and age.

    Without `heat`, no week is warmer than its region's minimum-mortality temperature; without `cold`, none is
    colder. Without `ili`, there are no cases at all. Any other driver is held at its value of lowest mortality.
    Lags are included, so deaths that a hot week only brings forward by a few weeks net out.
    `period` counts only the deaths of a year, a week or a range of either.
    With `draws`, there is a dimension `bound`; the minimum-mortality values stay at their estimates.

    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2000, 2009)))
    >>> int(wlc.attributable_deaths(fit).sel(cause="heat").idxmax("year"))
    2003
    """
    worlds: dict[str, dict[str, xr.DataArray]] = {}
    for name in fit.drivers:
        series = fit.panel.drivers[name]
        lowest = xr.DataArray(reference_values(fit, name), {"region": fit.panel.regions.codes})
        if name == "temperature":
            worlds |= {"heat": {name: series.clip(max=lowest)}, "cold": {name: series.clip(min=lowest)}}
        else:
            worlds[name] = {name: 0 * series + lowest}
    counted = fit.panel.time.isin(fit.panel.time if period is None else weeks.mondays_in(period))
    if not counted.any():
        raise DataError(f"{period} lies outside the fitted weeks, {fit.panel.period}.")
    return _contrast(fit, worlds, fit.problem.exposure * counted, False, by, draws, confidence).rename(
        "attributable_deaths"
    )


def scenario(
    fit: Fit,
    replay: Mapping[str, weeks.Period] | None = None,
    shift: Mapping[str, float] | None = None,
    by: Sequence[str] = (),
    draws: Draws | None = None,
    confidence: float = 0.95,
) -> xr.DataArray:
    """Extra deaths in one year, at the population and mortality level of the fit's end, `by` region or age.

    `replay` gives a driver the values of a past period of at most a year, in the same weeks of the year.
    `shift` adds a constant to a driver. The comparison is with the average over all the fitted years' drivers.
    People are taken not to adapt, and past the fitted range a risk curve goes on as a straight line.

    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2000, 2009)))
    >>> bool(wlc.scenario(fit, replay={"temperature": ("2003-W23", "2003-W36")}) > 0)
    True
    """
    if "year" in by or not (replay or shift):
        raise DataError("A scenario needs `replay` or `shift`, and is given for one typical year.")
    world = dict(fit.panel.drivers)
    for name, period in (replay or {}).items():
        check_choice("driver", name, fit.drivers)
        past = world[name].reindex(time=weeks.mondays_in(period))
        if past.isnull().any() or not 0 < past.sizes["time"] <= 53:
            raise DataError(f"{period} must lie in {fit.panel.period}, and last at most a year.")
        by_week = pd.DataFrame(past.values.T).groupby(past["week"].values.astype(int)).mean().reindex(range(1, 54))
        by_week.loc[53] = by_week.loc[53].fillna((by_week.loc[52] + by_week.loc[1]) / 2)
        world[name] = world[name].copy(data=by_week.loc[world[name]["week"].values].to_numpy().T).fillna(world[name])
    for name, change in (shift or {}).items():
        check_choice("driver", name, fit.drivers)
        world[name] = world[name] + change
    # Each fitted week gets its share of one year lived by the latest population.
    weighted = fit.problem.exposure > 0
    share = weighted / np.maximum(weighted.sum(axis=2, keepdims=True), 1)
    exposure = fit.panel.exposure.values[:, -1, :, None] * weeks.WEEKS_PER_YEAR * share
    added = _contrast(fit, {"scenario": world}, exposure, True, by, draws, confidence)
    return added.isel(cause=0, drop=True).rename("deaths")


def severest_season(panel: Panel, driver: str = "ili") -> tuple[str, str]:
    """The first and last week of the winter (weeks 40 to 20) in which the driver's mean was highest."""
    check_choice("driver", driver, panel.drivers)
    series = panel.drivers[driver].mean("region").to_series()
    winters = [(f"{year}-W40", f"{year + 1}-W20") for year in range(*panel.years)]
    means = pd.Series([series.reindex(weeks.mondays_in(winter)).mean(skipna=False) for winter in winters], dtype=float)
    if not means.count():
        raise DataError(f"{panel.origin.name} has no whole winter in {panel.period}.")
    return winters[means.idxmax()]


def _contrast(
    fit: Fit,
    worlds: dict[str, World],
    exposure: np.ndarray,
    today: bool,
    by: Sequence[str],
    draws: Draws | None,
    confidence: float,
) -> xr.DataArray:
    """Deaths that each world would have spared, or else (`today`) would add at the last year's level of mortality."""
    by = [by] if isinstance(by, str) else list(by)
    for dim in by:
        check_choice("dimension", dim, _DIMS)
    if not fit.drivers:
        raise DataError("This fit has no drivers.")
    problem, panel = fit.problem, fit.panel
    changes = []
    for world in worlds.values():
        designs = driver_designs(fit.model.bases, INTERACTION in fit.psi, panel.drivers | world, panel.time)
        moved = [replace(term, design=np.nan_to_num(designs[term.name]) - term.design) for term in problem.driver_terms]
        changes.append([term for term in moved if term.design.any()])
    years = np.arange(panel.years[0], panel.years[1] + 1)
    in_year = (panel.deaths["year"].values[:, None] == years).astype(float)
    summed = tuple(axis for axis, dim in enumerate(_DIMS) if dim not in by)

    def differences(parameters: Parameters) -> np.ndarray:
        curves = problem.curves(parameters)
        if today:
            curves[TREND] = curves[TREND][:, -1:]
        expected, totals = exposure * np.exp(parameters.log_rates(curves)), []
        for terms in changes:
            shifts = {term.name: term.curve(parameters.coefficients[term.name]) for term in terms}
            added = expected * np.expm1(parameters.log_rates(shifts) - parameters.level[..., None])
            totals.append((added @ in_year).sum(axis=summed))
        return np.array(totals) * (1 if today else -1)

    labels = dict(zip(_DIMS, (panel.regions.codes, panel.ages, years)))
    coords = {"cause": list(worlds)} | {dim: labels[dim] for dim in _DIMS if dim in by}
    deaths, drawn = differences(fit.parameters), fit.drawn(draws)
    if drawn is not None:
        replicates = np.array([differences(drawn[i]) for i in progress(range(len(drawn.level)), "Counterfactuals")])
        deaths, coords = np.moveaxis(with_bounds(deaths, replicates, confidence), 0, -1), coords | {"bound": BOUNDS}
    return xr.DataArray(deaths, coords, dims=list(coords))
