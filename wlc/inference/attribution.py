"""What would have happened under other drivers: attributable deaths, and scenarios."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.cache import cacheable, remembered
from wlc.base.errors import DataError, as_numbers, check_choice, listing
from wlc.base.notes import bearing, unused
from wlc.inference.counterfactual import EXACT_DRAWS, Counterfactual, Curves
from wlc.inference.epidemics import without_epidemics
from wlc.model.drivers import in_steps
from wlc.model.fitted import Draws
from wlc.model.reporting import fit_noted
from wlc.model.result import Fit
from wlc.model.risk import Curve, Within, carried_notes, cause_of
from wlc.model.shifts import Shift, read_shift
from wlc.model.terms import Parameters
from wlc.panel import periods, weeks
from wlc.panel.crisis import chosen_spells, marked_weeks
from wlc.panel.panel import Panel
from wlc.panel.reading.lives import read_lives
from wlc.panel.seasons import season_shift
from wlc.panel.totals import PERIODS, By, read_by

_UNITS = ("deaths", "fraction", "rate")
_EXTREMES = (0.025, 0.975)
# A northern influenza season.
_WINTER_WEEKS = (40, 20)


@cacheable
def attributable_deaths(
    fit: Fit,
    by: By = ("year",),
    draws: Draws | bool | None = None,
    confidence: float = 0.95,
    period: weeks.Period | None = None,
    *,
    panel: Panel | None = None,
    reference: Mapping[str, float] | None = None,
    within: Within = None,
    unit: Literal["deaths", "fraction", "rate"] = "deaths",
    extremes: bool = False,
    combined: bool = False,
) -> xr.DataArray:
    """Count the deaths that are attributable to heat, cold, influenza and any other driver.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    by : list of {"region", "age", "time", "year", "season"}
        What to keep apart. The rest is summed. A season, such as ``"2017/18"``, runs from spring to spring.
    draws : Draws or bool, optional
        The draws for a confidence interval. A plus fit uses its own unasked, and ``False`` gives none.
        Each draw finds its own minimum-mortality temperature (MMT).
    confidence : float
        The level of the interval.
    period : int, str or pair, optional
        Count only a year, a week such as ``"2022-W29"``, or a range of either.
    panel : Panel, optional
        A longer panel, whose weeks after the fit are counted too.
    reference : dict, optional
        For some drivers, the value to compare with, as in ``{"ozone": 40}``. ILI is only ever lowered to it, and
        ``{"ili": 0}`` compares with no cases at all.
    within : (float, float), optional
        Compare each driver with its value of lowest mortality between these quantiles.
    unit : {"deaths", "fraction", "rate"}
        The deaths, their fraction of all deaths, or their rate per 100,000 person-years.
    extremes : bool
        Divide heat and cold at each region's 97.5th and 2.5th percentiles, into extreme and moderate parts.
    combined : bool
        Add the cause ``"heat and cold"``, whose interval is not the sum of theirs.

    Returns
    -------
    xarray.DataArray
        The deaths by `cause` and the dimensions in `by`. With `draws`, there is a dimension `bound`.

    See Also
    --------
    scenario : What a change in the weather would add, against the usual weather.
    monitor : What this week's weather added, against the usual for the time of year.

    Notes
    -----
    They are the expected deaths less those under a counterfactual. Without *heat*, it is never warmer than the region's
    MMT, and without *cold* never colder. Without *ili*, each epidemic week has the series' own level outside epidemics,
    for that time of year. ILI stands in for all that comes with it, such as other viruses and pneumonia. Any other
    driver is held at its region's 10th percentile. An anomaly is compared with its week's threshold. Lags are included,
    so deaths that are only brought forward by a few weeks net out.

    Weeks that the fit left out, and those after it, have their own drivers and the trend's level: a crisis does not
    raise their attributable deaths.

    References
    ----------
    Gasparrini and Leone (2014), BMC Medical Research Methodology 14, 55.

    Examples
    --------
    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2000, 2009)))
    >>> int(wlc.attributable_deaths(fit).sel(cause="heat").idxmax("year"))
    2003
    """
    check_choice("unit", unit, _UNITS)
    panel = fit.panel if panel is None else panel
    fit.panel.check_same_cells(panel)
    if unit == "rate":
        panel.need_population("The unit 'rate'")
    counted, on_period = periods.within(period, panel.time, panel.origin.name, "For later ones, pass a longer panel=.")
    # A series with no death in the fit has no level.
    exposure = panel.exposure.values.transpose(0, 2, 1) * counted * fit.problem.exposure.any(axis=2, keepdims=True)
    world = Counterfactual(fit, panel, fit.model.calendar(panel.time), exposure, by)
    if not world.exposure.any():
        raise DataError(f"{panel.origin.name} lacks the drivers of {period}, or those of the weeks before.")
    # A curve that drifts takes its reference from the middle year.
    curves = {name: Curve(fit, name, np.mean(fit.model.span) - 0.5) for name in fit.drivers}
    given = _given_references(fit, reference)
    draws = fit.draws_for(draws)
    both = [fit.parameters[None]] if draws is None else [fit.parameters[None], draws.replicates]
    references = {name: np.vstack([curve.reference(each, within) for each in both]) for name, curve in curves.items()}

    if "ili" in curves:
        no_epidemic = _ili_without_epidemics(fit, panel, world.calendar.span)

    def threshold(name: str) -> np.ndarray:
        basis = fit.model.bases[name]
        return np.zeros((1, 1)) if basis.spec.anomaly is None else basis.thresholds[:, world.calendar.week - 1]

    def target(name: str, number: int) -> np.ndarray:
        if name in given:
            return np.full((len(panel.regions.codes), 1), given[name])
        if name == "ili":
            return no_epidemic
        return references[name][number, :, None] + threshold(name)

    if extremes and "temperature" in curves:
        coldest, hottest = curves["temperature"].quantiles(_EXTREMES).T[..., None] + threshold("temperature")

    def spared(parameters: Parameters, number: int) -> Curves:
        expected = world.expected(parameters, single=number > 0 and len(both[-1].level) > EXACT_DRAWS)

        def without(name: str, moved: np.ndarray) -> np.ndarray:
            return -world.added(parameters, expected, world.shifts_to(parameters, name, target(name, number), moved))

        deaths = {}
        for name, series in world.values.items():
            if name != "temperature":
                moved = series > target(name, number) if name == "ili" else np.isfinite(series)
                deaths[cause_of(fit, name)] = without(name, moved)
                continue
            both_sides = np.zeros(1)
            for cause, moved in {"heat": series > target(name, number), "cold": series < target(name, number)}.items():
                whole = without(name, moved)
                if extremes:
                    extreme = without(name, moved & (series > hottest if cause == "heat" else series < coldest))
                    deaths |= {f"moderate {cause}": whole - extreme, f"extreme {cause}": extreme}
                else:
                    deaths[cause] = whole
                both_sides = both_sides + whole
            if combined:
                deaths["heat and cold"] = both_sides
        return deaths

    result = world.with_bounds(spared, draws, confidence)
    notes = [curve.edge_note(within) for name, curve in curves.items() if name not in given]
    for name, curve in curves.items():
        notes += carried_notes(draws, name)
        seen = curve.basis.seen(panel, panel.time[counted])
        notes.append(curve.range_note(seen, margin=0.1 if curve.basis.spec.anomaly is None else 0.5))
        if name in given and curve.basis.spec.anomaly is None:
            notes.append(curve.range_note(target(name, 0)))
    has_deaths = world.exposure.any(axis=(0, 1))
    notes.append(world.totals.part_note(panel.time[has_deaths].values) if period is None else on_period)
    if (extremes or combined) and "temperature" not in curves:
        notes.append(unused("extremes" if extremes else "combined", "the fit has no temperature"))
    if within is not None and all(name in (*given, "ili") or each.basis.spec.anomaly for name, each in curves.items()):
        notes.append(unused("within", "no driver's reference is searched for"))

    def totals(cells: np.ndarray) -> xr.DataArray:
        return world.totals.label(world.totals(cells))

    observed = panel.deaths.values.transpose(0, 2, 1) * (world.exposure > 0)
    all_deaths = totals(np.where(np.isfinite(observed), observed, world.expected(fit.parameters)))
    person_years = totals(world.exposure)
    if (abs(result) > all_deaths + totals(world.expected(fit.parameters))).any():
        notes.append("There are too few deaths to bound some of these results, which are cut off at all the deaths.")
        result = result.clip(-all_deaths, all_deaths)
    if unit == "fraction":
        result = result / all_deaths.where(all_deaths > 0)
    elif unit == "rate":
        result = 1e5 * result / person_years.where(person_years > 0)

    if dim := world.totals.period:
        # A week or a year that was not asked for has no row, and one whose drivers are unknown has no number.
        asked = totals(np.broadcast_to(counted, world.exposure.shape)) > 0
        others = [each for each in asked.dims if each != dim]
        result = result.where(person_years.sum(others) > 0).isel({dim: asked.any(others).values})
    labels = weeks.week_labels(panel.time[counted])
    notes += [note for note in bearing(fit.notes_of(panel), weeks=labels) if note.kind.spoils_results]
    return fit_noted(result.rename(f"attributable_{unit}"), fit, draws, *notes, confidence=confidence, weeks=labels)


@remembered(2)
def _ili_without_epidemics(fit: Fit, panel: Panel, span: pd.DatetimeIndex) -> np.ndarray:
    """Give ILI over the `span` as (region, time). Only the fitted weeks set its level, so no crisis does."""
    series = (
        panel.drivers["ili"].reset_coords(drop=True).combine_first(fit.panel.drivers["ili"].reset_coords(drop=True))
    )
    is_fitted = fit.training.deaths.notnull().any("age").reindex(time=series["time"].values, fill_value=False)
    return series.copy(data=without_epidemics(series, is_fitted.values)).reindex(time=span).values


def _given_references(fit: Fit, reference: Mapping[str, float] | None) -> dict[str, float]:
    if reference is None:
        return {}
    if not isinstance(reference, Mapping):
        raise DataError(f"reference gives a value for some of {listing(fit.drivers)}, as in {{'temperature': 18}}.")
    for name in reference:
        check_choice("driver", name, fit.drivers)
    return {name: float(as_numbers(f"The reference of {name}", value)) for name, value in reference.items()}


def scenario(
    fit: Fit,
    replay: Mapping[str, weeks.Period] | None = None,
    shift: Shift | None = None,
    by: Sequence[Literal["region", "age"]] = (),
    draws: Draws | bool | None = None,
    confidence: float = 0.95,
    *,
    lives: pd.DataFrame | None = None,
    claims: bool = False,
    columns: Mapping[str, str | None] | None = None,
) -> xr.DataArray:
    """Count the extra deaths in one year under other drivers, at today's population and mortality.

    Parameters
    ----------
    fit : Fit
        The fitted model. Its last population, level and risk curves are used.
    replay : dict, optional
        For some drivers, a past period of at most a year, whose values come back in the same weeks.
    shift : dict, optional
        For some drivers, a constant to add to every week.
    by : list of {"region", "age"}
        What to keep apart. The rest is summed.
    draws : Draws or bool, optional
        The draws for a confidence interval. A plus fit uses its own unasked, and ``False`` gives none.
    confidence : float
        The level of the interval.
    lives : pandas.DataFrame, optional
        A table of lives, as for `portfolio`, to use in place of the population.
    claims : bool
        Give the extra sums paid on those lives.
    columns : dict, optional
        The titles of that table, mapped to wlc's names.

    Returns
    -------
    xarray.DataArray
        The extra deaths or claims, against the average over all the fitted years' drivers.

    Notes
    -----
    People are taken not to adapt further, and past the fitted range a risk curve goes on as a straight line. For a
    change that builds up over the years, pass `shift` to `predict`.

    Examples
    --------
    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2000, 2009)))
    >>> extra = wlc.scenario(fit, replay={"temperature": ("2003-W23", "2003-W36")}, by="region")
    """
    read_by(by, PERIODS, "a scenario is of one typical year.")
    shifts = read_shift(fit, shift)
    if not (replay or shifts):
        raise DataError("A scenario needs `replay` or `shift`, and is given for one typical year.")
    if not isinstance(replay, Mapping | None):
        raise DataError("replay names its drivers, as in replay={'temperature': 2003}.")
    panel = fit.panel
    drivers = {name: basis.spec.series(panel) for name, basis in fit.model.bases.items()}
    notes: list[str] = []
    for name, period in (replay or {}).items():
        check_choice("driver", name, fit.drivers)
        drivers[name] = _replayed(drivers[name], period, panel)
    for each in shifts:
        if each.years:
            raise DataError(f"A scenario has no years: give {each.driver} one number, or pass this shift to predict.")
        series = drivers[each.driver]
        change = np.array(each.sizes[0])
        notes.append(each.floor_note(series.values, change))
        drivers[each.driver] = series.copy(data=each.applied(series.values, change))
    people = panel.exposure.values[:, -1] * weeks.WEEKS_PER_YEAR
    if lives is not None:
        panel.need_population("A scenario for other lives")
        book = read_lives(
            lives,
            panel.regions.names,
            panel.ages,
            [panel.sex],
            columns,
            on=panel.time[-1],
            call="wlc.scenario(fit, ..., lives=",
        )
        people = book.by_cell(panel, claims)
    elif claims:
        raise DataError("Claims need `lives`, with a column sum_insured.")
    elif columns:
        notes.append(unused("columns", "there is no table of `lives`"))
    # Each fitted week gets its share of one year lived by these people.
    weighted = fit.problem.exposure > 0
    exposure = people[..., None] * weighted / np.maximum(weighted.sum(axis=2, keepdims=True), 1)
    world = Counterfactual(fit, panel, fit.model.calendar(panel.time, today=True), exposure, by, today=True)
    changes = world.column_changes({name: in_steps(each, world.calendar.span) for name, each in drivers.items()})

    def extra(parameters: Parameters, _: int) -> Curves:
        curves = world.calendar.curves(parameters.coefficients, changes)
        return {"": world.added(parameters, world.expected(parameters), curves)}

    draws = fit.draws_for(draws)
    added = world.with_bounds(extra, draws, confidence).isel(cause=0, drop=True)
    changed = [*(replay or ()), *(shift or ())]
    for name in changed:
        basis = fit.model.bases[name]
        # A week that the fit left out has no weight here, however extreme it is.
        counted = basis.each_step(np.asarray(weighted.any(axis=1)))
        seen = np.where(counted, in_steps(basis.exposure(drivers[name]), panel.time), np.nan)
        notes.append(Curve(fit, name).range_note(seen, margin=0.02))
    return fit_noted(
        added.rename("claims" if claims else "deaths"), fit, draws, *notes, confidence=confidence, drivers=changed
    )


def _replayed(series: xr.DataArray, period: weeks.Period, panel: Panel) -> xr.DataArray:
    past = series.reindex(time=weeks.mondays_in(period))
    if past.sizes["time"] > 53 or not past.indexes["time"].isin(series.indexes["time"]).all():
        raise DataError(f"{period} must lie in {panel.period}, and last at most a year.")
    if (is_unknown := past.isnull().any([dim for dim in past.dims if dim != "time"])).any():
        unknown = listing(weeks.week_labels(past["time"][is_unknown].values))
        raise DataError(f"{period} cannot be replayed: its values are unknown in {unknown}.")
    by_week = past.groupby("week").mean().reindex(week=range(1, 54))
    by_week = by_week.fillna((by_week.sel(week=52) + by_week.sel(week=1)).where(by_week["week"] == 53) / 2)
    return series.copy(data=by_week.sel(week=series["week"].values).transpose("region", "week", ...).values).fillna(
        series
    )


def severest_season(panel: Panel, driver: str = "ili") -> tuple[str, str]:
    """Find the winter in which a driver's mean was highest, outside any crisis.

    Parameters
    ----------
    panel : Panel
        The data. Its winter is found from it: weeks 40 to 20 in the north, and 14 to 46 in the south.
    driver : str
        The driver's name.

    Returns
    -------
    first, last : str
        The winter's first and last week, to pass to `scenario` as a period.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2000, 2009))
    >>> extra = wlc.scenario(wlc.fit(panel), replay={"ili": wlc.severest_season(panel)})
    """
    check_choice("driver", driver, panel.drivers)
    in_crisis = marked_weeks(panel, chosen_spells(panel, "find")).all(axis=0)
    series = panel.drivers[driver].mean("region").to_series().drop(panel.time[in_crisis], errors="ignore")
    start, end = ((week + season_shift(panel) - 1) % 52 + 1 for week in _WINTER_WEEKS)
    means = {}
    for year in range(panel.years[0], panel.years[1] + 1):
        winter = (f"{year}-W{start:02}", f"{year + 1 if end < start else year}-W{end:02}")
        means[winter] = series.reindex(weeks.mondays_in(winter)).mean(skipna=False)
    whole = {winter: mean for winter, mean in means.items() if np.isfinite(mean)}
    if not whole:
        raise DataError(f"{panel.origin.name} has no whole winter in {panel.period}.")
    return max(whole, key=lambda winter: whole[winter])
