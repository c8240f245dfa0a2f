"""What a forecast is given: the weeks ahead, their population, and their drivers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.errors import DataError, check_choice, check_count, listing
from wlc.base.workers import generator
from wlc.forecast.paths import CELLS
from wlc.forecast.series.processes import Paths, driver_series
from wlc.model.result import Fit
from wlc.model.risk import Curve
from wlc.panel import weeks
from wlc.panel.panel import Panel, cell_array

Covariates = str | Mapping[str, str | xr.DataArray]
Simulator = Callable[[str, xr.DataArray, int], Paths]
_DEFAULT_YEARS, _MOST_YEARS = 5, 10
_SILENT_WEEKS = 26
_FAST_GROWTH = 0.1


@dataclass(frozen=True, eq=False)
class Outlook:
    """`known` is the data up to the forecast's origin. `drivers` draw raw values that begin with the lags' history."""

    known: Panel
    exposure: xr.DataArray
    drivers: dict[str, Paths]
    assumptions: list[str]

    @property
    def time(self) -> pd.DatetimeIndex:
        return self.exposure.indexes["time"]


def forecast_weeks(known: Panel, panel: Panel, n_weeks: int | None, until: int | str | None) -> pd.DatetimeIndex:
    first = known.time[-1] + weeks.WEEK
    if n_weeks is not None and until is not None:
        raise DataError("Give `weeks` or `until`, not both.")
    if n_weeks is not None:
        check_count("weeks", n_weeks)
        return weeks.mondays(first, first + (n_weeks - 1) * weeks.WEEK)
    if until is None and panel.time[-1] >= first:
        return weeks.mondays(first, panel.time[-1])
    last = weeks.mondays_in(until or known.years[1] + _DEFAULT_YEARS)[-1]
    if last < first:
        raise DataError(f"Nothing is left to forecast: the data up to {weeks.week_label(known.time[-1])} is known.")
    return weeks.mondays(first, last)


def future_exposure(
    panel: Panel, time: pd.DatetimeIndex, population: xr.DataArray | None, growth: float
) -> tuple[xr.DataArray, str]:
    """Person-years in the weeks ahead, and the assumption in words."""
    template = cell_array(
        np.zeros((len(panel.regions.codes), len(time), len(panel.ages))), panel.regions.codes, time, panel.ages
    )
    if population is not None:
        panel.need_population("A forecast for another population")
        people = _aligned("population", population, template)
        return template.copy(data=people / weeks.WEEKS_PER_YEAR), "Population: as supplied."
    if not -1 < growth < 1:
        raise DataError(f"population_growth is a share, such as 0.02 for 2% a year, so it cannot be {growth!r}.")
    years_past = np.maximum((time - panel.time[-1]).days.to_numpy(), 0) / 365.25
    held = panel.exposure.values[:, np.minimum(panel.time.searchsorted(time), len(panel.time) - 1)]
    exposure = template.copy(data=held * (1 + growth) ** years_past[:, None])
    if not panel.has_population and not growth:
        return exposure, "Population: unknown; the trend of the counts carries its growth on."
    if not years_past.any():
        return exposure, "Population: as in the data."
    change = f"grows by {growth:.1%} a year" if growth else "stays constant"
    return exposure, f"Population: each age group {change} after {weeks.week_label(panel.time[-1])}."


def future_drivers(
    fit: Fit, known: Panel, panel: Panel, time: pd.DatetimeIndex, covariates: Covariates, simulate: Simulator
) -> tuple[dict[str, Paths], list[str]]:
    if isinstance(covariates, str):
        check_choice("covariates", covariates, ("observed", "simulated"))
        covariates = dict.fromkeys(fit.drivers, covariates)
    for name in covariates:
        check_choice("driver", name, fit.drivers)
    span = fit.model.with_history(time)
    week = weeks.year_and_week(time)[1]
    drivers, assumptions = {}, []
    for name, basis in fit.model.bases.items():
        source = covariates.get(name, "simulated")
        drivers[name] = _driver_paths(name, source, known, panel, span, time, simulate)
        scaled = basis.scaled(drivers[name](generator(0), 50)[..., -len(time) :], week)
        beyond = np.mean((scaled < basis.basis.boundary[0]) | (scaled > basis.basis.boundary[1]))
        assumptions.append(
            f"{name}: {source if isinstance(source, str) else 'as supplied'}; {beyond:.2%} of its values lie beyond "
            "the boundary knots, where the risk curve goes on as a straight line."
        )
    return drivers, assumptions


def doubts(fit: Fit, outlook: Outlook, growth: float) -> list[str]:
    """Why a forecast from this fit, of these weeks, should not be trusted."""
    panel, fitted = fit.panel, fit.yearly_levels["year"].values
    ahead = (outlook.time[-1] - weeks.monday(fitted[-1] + 1, 1)[0]).days / 365.25
    notes = [
        *fit.notes,
        f"A population_growth of {growth:g} means {growth:.0%} a year." * (abs(growth) > _FAST_GROWTH),
        f"This forecast runs {ahead:.0f} years past the last whole fitted one, {fitted[-1]}. The model is meant for up "
        f"to about {_MOST_YEARS}, and for no more than it was fitted to ({len(fitted)}); "
        "no backtest supports this horizon." * (ahead > min(_MOST_YEARS, len(fitted)) + 0.1),
    ]
    counted = panel.deaths.notnull().values
    last = np.max(counted * np.arange(1, len(panel.time) + 1)[:, None], axis=1) - 1
    silent = []
    for code, ends in zip(panel.regions.codes, last):
        stopped = ends < last.max() - _SILENT_WEEKS
        if stopped.any():
            ages = "" if stopped.all() else f" at ages {listing(np.array(panel.ages)[stopped], 2)}"
            end = ends[stopped].max()
            silent.append(f"{code}{ages} " + (f"after {weeks.week_label(panel.time[end])}" if end >= 0 else "at all"))
    if silent:
        notes.append(f"There are no deaths for region {listing(silent)}. Its forecast follows the others, unchecked.")
    for name, draw in outlook.drivers.items():
        basis, week = fit.model.bases[name], weeks.year_and_week(outlook.time)[1]
        central = basis.scaled(draw(None, 1)[0, :, -len(week) :], week) * basis.scales[:, None]
        notes.append(Curve(fit, name).range_note(central, margin=0.1 if basis.spec.anomaly is None else 0.5))
    return notes


def _driver_paths(
    name: str,
    source: str | xr.DataArray,
    known: Panel,
    panel: Panel,
    span: pd.DatetimeIndex,
    time: pd.DatetimeIndex,
    simulate: Simulator,
) -> Paths:
    check_choice("driver", name, panel.drivers)
    if isinstance(source, str):
        check_choice("covariates", source, ("observed", "simulated"))
    values = (panel if isinstance(source, str) and source == "observed" else known).drivers[name].reindex(time=span)
    if isinstance(source, xr.DataArray):
        values[:, -len(time) :] = _aligned(name, source, values[:, -len(time) :])
    elif source == "simulated":
        # The series may stop a few weeks before the deaths do; those weeks are then simulated too.
        series = driver_series(known.drivers[name], known.time[0])
        steps = (time[-1] - series.indexes["time"][-1]) // weeks.WEEK
        ahead, past = simulate(name, series, steps), series.values[:, -len(span) :]

        def draw(rng: np.random.Generator | None, n: int) -> np.ndarray:
            future = ahead(rng, n)
            return np.concatenate([np.broadcast_to(past, (len(future), *past.shape)), future], -1)[..., -len(span) :]

        return draw
    if (unknown := values.isnull().any("region").values).any():
        raise DataError(
            f"{panel.origin.name} has no {name} for {weeks.week_label(span[unknown][0])}: "
            "pass a panel that has it, forecast fewer weeks, or use covariates='simulated'."
        )
    fixed = values.values[None]
    return lambda rng, n: fixed


def _aligned(name: str, given: xr.DataArray, template: xr.DataArray) -> np.ndarray:
    """A user's array, spread over the dimensions that it lacks."""
    if not isinstance(given, xr.DataArray) or not set(given.dims) <= set(template.dims):
        raise DataError(f"The supplied {name} must be a DataArray over some of {', '.join(CELLS[: template.ndim])}.")
    labelled = given.reset_coords(drop=True).reindex({dim: template[dim].values for dim in given.dims})
    values = labelled.broadcast_like(template).transpose(*template.dims).values.astype(float)
    if (bad := np.argwhere(~np.isfinite(values) | ((values < 0) & (name in ("population", "ili"))))).size:
        region, week = template["region"].values[bad[0][0]], weeks.week_label(template["time"].values[bad[0][1]])
        raise DataError(f"The supplied {name} is missing or negative for region {region} in {week}.")
    return values
