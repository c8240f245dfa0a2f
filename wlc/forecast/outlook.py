"""What a forecast is given: the weeks ahead, their population, and their drivers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.errors import DataError, check_choice, check_count, check_one_of, listing
from wlc.base.workers import generator
from wlc.forecast.population import projected_growth
from wlc.forecast.series.days import InDays, usual_departures
from wlc.forecast.series.processes import Paths, driver_series
from wlc.model.drivers import Calendar, Dlnm, in_steps
from wlc.model.result import Fit
from wlc.model.risk import Curve
from wlc.panel import weeks
from wlc.panel.panel import Panel, cell_array
from wlc.panel.totals import CELLS

Source = Literal["observed", "simulated"]
Covariates = Source | Mapping[str, Source | xr.DataArray | pd.Series]
Simulator = Callable[[str, xr.DataArray, int], Paths]
_DEFAULT_YEARS = 5
_MOST_YEARS = 10
_SILENT_WEEKS = 26
_FAST_GROWTH = 0.1


@dataclass(frozen=True, eq=False)
class Outlook:
    """`known` is the data up to the forecast's origin. `drivers` draw raw values that begin with the lags' history.

    With `drift_goes_on`, a curve that drifts keeps changing after the fit.
    """

    known: Panel
    exposure: xr.DataArray
    drivers: dict[str, Paths]
    assumptions: list[str]
    drift_goes_on: bool = False

    def effects(self, fit: Fit) -> "DriverEffects":
        calendar = fit.model.calendar(self.time, drift_goes_on=self.drift_goes_on)
        return DriverEffects(calendar, fit.parameters.coefficients, self.drivers)

    @property
    def time(self) -> pd.DatetimeIndex:
        return self.exposure.indexes["time"]


@dataclass(frozen=True, eq=False)
class DriverEffects:
    """Draws each driver, and gives its term's curve as (path, region, time)."""

    calendar: Calendar
    coefficients: dict[str, np.ndarray]
    drivers: dict[str, Paths]

    def __call__(self, rng: np.random.Generator | None, n: int) -> dict[str, np.ndarray]:
        values = {name: draw(rng, n) for name, draw in self.drivers.items()}
        return self.calendar.curves(self.coefficients, self.calendar.columns(values))


@dataclass(frozen=True, eq=False)
class _AfterHistory:
    """A driver's `past` values followed by paths of those `ahead`, if any, cut to the last `length` steps."""

    past: np.ndarray
    ahead: Paths | None
    length: int

    def __call__(self, rng: np.random.Generator | None, n: int) -> np.ndarray:
        if self.ahead is None:
            return self.past[None]
        future = self.ahead(rng, n)
        past = np.broadcast_to(self.past, (len(future), *self.past.shape))
        return np.concatenate([past, future], axis=-1)[..., -self.length :]


def forecast_weeks(known: Panel, panel: Panel, n_weeks: int | None, until: int | str | None) -> pd.DatetimeIndex:
    first = known.time[-1] + weeks.WEEK
    check_one_of(weeks=n_weeks, until=until)
    if n_weeks is not None:
        check_count("weeks", n_weeks)
        return weeks.mondays(first, first + (n_weeks - 1) * weeks.WEEK)
    if until is None and panel.time[-1] >= first:
        return weeks.mondays(first, panel.time[-1])
    last = weeks.mondays_in(known.years[1] + _DEFAULT_YEARS if until is None else until)[-1]
    if last < first:
        raise DataError(f"Nothing is left to forecast: the data up to {weeks.week_label(known.time[-1])} is known.")
    return weeks.mondays(first, last)


def future_exposure(
    panel: Panel, time: pd.DatetimeIndex, population: xr.DataArray | None, growth: float | None
) -> tuple[xr.DataArray, str]:
    """Person-years in the weeks ahead, and the assumption in words."""
    template = cell_array(
        np.zeros((len(panel.regions.codes), len(time), len(panel.ages))), panel.regions.codes, time, panel.ages
    )
    check_one_of(population=population, population_growth=growth)
    if population is not None:
        panel.need_population("A forecast for another population")
        people = _aligned("population", population, template)
        return template.copy(data=people / weeks.WEEKS_PER_YEAR), "Population: as supplied."
    if growth is not None and not (isinstance(growth, Real) and -1 < growth < 1):
        raise DataError(f"population_growth is a share, such as 0.02 for 2% a year, so it cannot be {growth!r}.")
    years_past = np.maximum((time - panel.time[-1]).days.to_numpy(), 0) / 365.25
    held = panel.exposure.values[:, np.minimum(panel.time.searchsorted(time), len(panel.time) - 1)]
    last_week = weeks.week_label(panel.time[-1])
    if not panel.has_population and not growth:
        return template.copy(data=held), "Population: unknown; the trend of the counts carries its growth on."
    if not years_past.any():
        return template.copy(data=held), "Population: as in the data."
    if growth is None:
        exposure = template.copy(data=held * projected_growth(panel, years_past))
        return exposure, f"Population: projected for each region and age group after {last_week}."
    exposure = template.copy(data=held * (1 + growth) ** years_past[:, None])
    change = f"grows by {growth:.1%} a year" if growth else "stays constant"
    return exposure, f"Population: each age group {change} after {last_week}."


def future_drivers(
    fit: Fit, known: Panel, panel: Panel, time: pd.DatetimeIndex, covariates: Covariates, simulate: Simulator
) -> tuple[dict[str, Paths], list[str]]:
    if isinstance(covariates, str):
        check_choice("covariates", covariates, ("observed", "simulated"))
        covariates = dict.fromkeys(fit.drivers, covariates)
    if not isinstance(covariates, Mapping):
        raise DataError("covariates is 'observed' or 'simulated', or names its drivers: {'temperature': values}.")
    for name in covariates:
        check_choice("driver", name, fit.drivers)
    span = fit.model.with_history(time)
    week = weeks.year_and_week(time)[1]
    drivers = {}
    assumptions = []
    for name, basis in fit.model.bases.items():
        source = covariates.get(name, "simulated")
        if isinstance(source, pd.Series):
            source = source.rename_axis("time").to_xarray() if source.index.nlevels == 1 else source.to_xarray()
        if not isinstance(source, str | xr.DataArray):
            raise DataError(f"The future {name} is 'observed', 'simulated', or values by date, not {source!r:.60}.")
        drivers[name] = _driver_paths(basis.spec, source, known, panel, span, time, simulate)
        scaled = basis.scaled(drivers[name](generator(0), 50)[..., -len(time) * basis.spec.steps :], week)
        beyond = np.mean((scaled < basis.basis.boundary[0]) | (scaled > basis.basis.boundary[1]))
        origin = source if isinstance(source, str) else "as supplied"
        if not isinstance(source, str) and (n_supplied := _n_supplied(name, source, time)) < len(time):
            origin += f" up to {weeks.week_label(time[n_supplied - 1])}, and then simulated"
        assumptions.append(
            f"{name}: {origin}; {beyond:.2%} of its values lie beyond "
            "the boundary knots, where the risk curve goes on as a straight line."
        )
    return drivers, assumptions


def outlook_notes(fit: Fit, outlook: Outlook, growth: float | None) -> list[str]:
    """Say why a forecast from this fit, of these weeks, should not be trusted."""
    panel = fit.panel
    fitted = fit.yearly_levels["year"].values
    ahead = (outlook.time[-1] - weeks.monday(fitted[-1] + 1, 1)[0]).days / 365.25
    notes: list[str] = []
    if growth and abs(growth) > _FAST_GROWTH:
        notes.append(f"A population_growth of {growth:g} means {growth:.0%} a year.")
    if ahead > min(_MOST_YEARS, len(fitted)) + 0.1:
        notes.append(
            f"This forecast runs {ahead:.0f} years past the last whole fitted one, {fitted[-1]}. The model is meant "
            f"for up to about {_MOST_YEARS}, and for no more than it was fitted to ({len(fitted)}); "
            "no backtest supports this horizon."
        )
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
        basis = fit.model.bases[name]
        week = weeks.year_and_week(outlook.time)[1]
        central = basis.scaled(draw(None, 1)[0, :, -len(week) * basis.spec.steps :], week) * basis.scales[:, None]
        notes.append(Curve(fit, name).range_note(central, margin=0.1 if basis.spec.anomaly is None else 0.5))
    return notes


def _driver_paths(
    spec: Dlnm,
    source: str | xr.DataArray,
    known: Panel,
    panel: Panel,
    span: pd.DatetimeIndex,
    time: pd.DatetimeIndex,
    simulate: Simulator,
) -> Paths:
    """Paths of weeks, or of days for a daily driver. Where only a week's mean is known, its days spread as usual."""
    name = spec.name
    if isinstance(source, str):
        check_choice("covariates", source, ("observed", "simulated"))
    past = spec.series(panel if isinstance(source, str) and source == "observed" else known)
    values = past.reindex(time=span)
    history = driver_series(known.drivers[name], known.time[0])
    if isinstance(source, xr.DataArray):
        given = time[: _n_supplied(name, source, time)]
        values = values.sel(time=slice(given[-1]))
        template = values[:, -len(given) :]
        values[:, -len(given) :] = (
            _supplied_days(name, source, past, template) if spec.daily else _aligned(name, source, template)
        )
        supplied = values[:, -len(given) :]
        history = xr.concat([history, supplied.mean("day") if spec.daily else supplied], "time", coords="minimal")
    elif source == "simulated":
        # The series may stop a few weeks before the deaths do; those weeks are then simulated too.
        values = past.reindex(time=history.indexes["time"][-len(span) :])
    if (unknown := values.isnull().any([dim for dim in values.dims if dim != "time"]).values).any():
        raise DataError(
            f"{panel.origin.name} has no {name} for {weeks.week_label(values.indexes['time'][unknown][0])}: "
            "pass a panel that has it, forecast fewer weeks, or use covariates='simulated'."
        )
    paths = None
    if (last := values.indexes["time"][-1]) < time[-1]:
        ahead = weeks.mondays(last + weeks.WEEK, time[-1])
        paths = simulate(name, history, len(ahead))
        paths = InDays(paths, usual_departures(past, ahead)) if spec.daily else paths
    return _AfterHistory(in_steps(values, values.indexes["time"]), paths, len(span) * spec.steps)


def _n_supplied(name: str, given: xr.DataArray, time: pd.DatetimeIndex) -> int:
    """Count the weeks of `time` up to the last for which a user's array has values. With none, all are asked for."""
    if "time" not in given.dims:
        return len(time)
    supplied = _by_week(name, given).dropna("time", how="all").indexes["time"]
    return int(np.sum(time <= supplied.max())) or len(time)


def _supplied_days(name: str, given: xr.DataArray, past: xr.DataArray, template: xr.DataArray) -> np.ndarray:
    """A user's array as (region, week, day): its own days, or the usual ones around its weekly means."""
    weekly = template.isel(day=0)
    means = _aligned(name, given, weekly)
    dates = _dates(name, given) if "time" in given.dims else None
    if dates is None or weeks.monday_of(dates).is_unique:
        return means[..., None] + usual_departures(past, weekly.indexes["time"])
    days = given.reset_coords(drop=True).assign_coords(time=dates.normalize()).groupby("time").mean()
    by_day = (days.isel(time=days.indexes["time"].day_of_week == day) for day in range(7))
    return np.stack([_aligned(name, each, weekly) for each in by_day], axis=-1)


def _aligned(name: str, given: xr.DataArray, template: xr.DataArray) -> np.ndarray:
    """A user's array, spread over the dimensions that it lacks."""
    if not isinstance(given, xr.DataArray) or not set(given.dims) <= set(template.dims):
        raise DataError(f"The supplied {name} must be a DataArray over some of {', '.join(CELLS[: template.ndim])}.")
    if "time" in given.dims:
        given = _by_week(name, given)
    labelled = given.reset_coords(drop=True).reindex({dim: template[dim].values for dim in given.dims})
    values = labelled.broadcast_like(template).transpose(*template.dims).values.astype(float)
    if (bad := np.argwhere(~np.isfinite(values) | ((values < 0) & (name in ("population", "ili"))))).size:
        region = template["region"].values[bad[0][0]]
        week = weeks.week_label(template["time"].values[bad[0][1]])
        start = f"{template.indexes['time'][0]:%Y-%m-%d}"
        advice = f" It must start by {start}, and daily values must fill each week from Monday to Sunday."
        raise DataError(
            f"The supplied {name} is missing or negative for region {region} in {week}."
            + (advice if "time" in given.dims and np.isnan(values[tuple(bad[0])]) else "")
        )
    return values


def _dates(name: str, given: xr.DataArray) -> pd.DatetimeIndex:
    """Read an array's times, which may be ISO texts or have a zone, as those of the local clock."""
    time = given.indexes.get("time")
    if time is not None and time.inferred_type in ("string", "date"):
        time = pd.to_datetime(time, format="ISO8601", errors="coerce")
    if not isinstance(time, pd.DatetimeIndex) or time.hasnans:
        raise DataError(f"The supplied {name} needs dates along its dimension time, such as 2024-07-01.")
    return time.tz_localize(None)


def _by_week(name: str, given: xr.DataArray) -> xr.DataArray:
    """Average daily or hourly values over whole weeks, and date weekly ones by their Mondays."""
    time = _dates(name, given)
    mondays = weeks.monday_of(time)
    if mondays.is_unique:
        return given.assign_coords(time=mondays)
    n_days = time.normalize().to_series().groupby(mondays).nunique()
    means = given.reset_coords(drop=True).assign_coords(time=mondays).groupby("time").mean(skipna=False)
    return means.isel(time=n_days.to_numpy() == 7)
