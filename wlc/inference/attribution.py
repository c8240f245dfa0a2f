"""What would have happened under other drivers: attributable deaths, and scenarios."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.errors import DataError, check_choice
from wlc.base.workers import progress
from wlc.model.drivers import Calendar
from wlc.model.fitted import Draws
from wlc.model.reporting import BOUNDS, noted, with_bounds
from wlc.model.result import Fit
from wlc.model.risk import Curve, Within
from wlc.model.terms import TREND, Parameters
from wlc.panel import weeks
from wlc.panel.lives import read_lives
from wlc.panel.panel import Panel

_DIMS = ("region", "age", "year")
_UNITS = ("deaths", "fraction", "rate")
_EXTREMES = (0.025, 0.975)
Values = dict[str, np.ndarray]


def attributable_deaths(
    fit: Fit,
    by: Sequence[str] = ("year",),
    draws: Draws | None = None,
    confidence: float = 0.95,
    period: weeks.Period | None = None,
    *,
    within: Within = None,
    unit: str = "deaths",
    extremes: bool = False,
) -> xr.DataArray:
    """Expected deaths less those under a counterfactual, for each `cause` and `by` any of year, region and age.

    Without `heat`, no week is warmer than its region's `minimum_mortality(within=within)`; without `cold`, none is
    colder. Without `ili`, there are no cases at all. Any other driver is held at its value of lowest mortality.
    Lags are included, so deaths that a hot week only brings forward by a few weeks net out. A curve that drifts takes
    its reference from the middle year. `period` counts only the deaths of a year, a week or a range of either.

    `unit` is `"deaths"`, their `"fraction"` of all deaths, or their `"rate"` per 100,000 person-years. `extremes`
    divides heat and cold at each region's 97.5th and 2.5th percentiles, into `extreme` and `moderate` parts.
    With `draws`, there is a dimension `bound`, and each draw finds its own reference.

    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2000, 2009)))
    >>> int(wlc.attributable_deaths(fit).sel(cause="heat").idxmax("year"))
    2003
    """
    check_choice("unit", unit, _UNITS)
    if unit == "rate":
        fit.panel.need_population("The unit 'rate'")
    panel, calendar = fit.panel, fit.model.calendar(fit.panel.time)
    counted = panel.time.isin(panel.time if period is None else weeks.mondays_in(period))
    if not counted.any():
        raise DataError(f"{period} lies outside the fitted weeks, {panel.period}.")
    exposure, values = fit.problem.exposure * counted, calendar.values(panel.drivers)
    contrast = _Contrast(fit, calendar, values, exposure, by)
    curves = {name: Curve(fit, name, np.mean(fit.model.span) - 0.5) for name in fit.drivers}
    drawn = fit.drawn(draws)
    both = [fit.parameters[None], *([] if drawn is None else [drawn])]
    references = {name: np.vstack([curve.reference(each, within) for each in both]) for name, curve in curves.items()}
    if extremes := extremes and "temperature" in curves:
        coldest, hottest = curves["temperature"].quantiles(_EXTREMES).T[..., None]

    def spared(parameters: Parameters, number: int) -> dict[str, np.ndarray]:
        added, deaths = contrast.under(parameters), {}
        for name, series in values.items():
            lowest = references[name][number, :, None]
            if name != "temperature":
                deaths[name] = -added({name: 0 * series + lowest})
                continue
            for cause, world in (("heat", np.minimum(series, lowest)), ("cold", np.maximum(series, lowest))):
                deaths[cause] = -added({name: world})
                if extremes:
                    is_extreme = series > hottest if cause == "heat" else series < coldest
                    part = -added({name: np.where(is_extreme, world, series)})
                    deaths |= {f"moderate {cause}": deaths.pop(cause) - part, f"extreme {cause}": part}
        return deaths

    result = contrast.with_bounds(spared, draws, confidence)
    if unit != "deaths":
        whole = contrast.total(fit.problem.counts.deaths * counted if unit == "fraction" else exposure / 1e5)
        result = result / xr.DataArray(np.where(whole > 0, whole, np.nan), dims=list(contrast.coords))
    notes = [curve.edge_note(within) for curve in curves.values()]
    if "year" in contrast.coords and period is None:
        notes.append(weeks.part_years(panel.time[exposure.any(axis=(0, 1))]))
    return noted(result.rename(f"attributable_{unit}"), fit, draws, *notes, confidence=confidence)


def scenario(
    fit: Fit,
    replay: Mapping[str, weeks.Period] | None = None,
    shift: Mapping[str, float] | None = None,
    by: Sequence[str] = (),
    draws: Draws | None = None,
    confidence: float = 0.95,
    *,
    lives: pd.DataFrame | None = None,
    claims: bool = False,
) -> xr.DataArray:
    """Extra deaths in one year, at the population, mortality and risk curves of the fit's end, `by` region or age.

    `replay` gives a driver the values of a past period of at most a year, in the same weeks of the year.
    `shift` adds a constant to a driver. The comparison is with the average over all the fitted years' drivers.
    People are taken not to adapt further, and past the fitted range a risk curve goes on as a straight line.
    `lives`, a table as for `wlc.portfolio`, replaces the population; `claims` then gives the extra sums paid.

    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2000, 2009)))
    >>> bool(wlc.scenario(fit, replay={"temperature": ("2003-W23", "2003-W36")}) > 0)
    True
    """
    if "year" in by or not (replay or shift):
        raise DataError("A scenario needs `replay` or `shift`, and is given for one typical year.")
    panel, world = fit.panel, dict(fit.panel.drivers)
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
    people = panel.exposure.values[:, -1] * weeks.WEEKS_PER_YEAR
    if lives is not None:
        panel.need_population("A scenario for other lives")
        people = read_lives(lives, panel.regions.codes, panel.ages, panel.sex).by_cell(claims)
    elif claims:
        raise DataError("Claims need `lives`, with a column sum_insured.")
    # Each fitted week gets its share of one year lived by these people.
    weighted = fit.problem.exposure > 0
    exposure = people[..., None] * weighted / np.maximum(weighted.sum(axis=2, keepdims=True), 1)
    calendar = fit.model.calendar(panel.time, today=True)
    contrast, values = (
        _Contrast(fit, calendar, calendar.values(panel.drivers), exposure, by, True),
        calendar.values(world),
    )
    added = contrast.with_bounds(lambda parameters, _: {"": contrast.under(parameters)(values)}, draws, confidence)
    notes = [
        Curve(fit, name).range_note(
            fit.model.bases[name].exposure(world[name]).reindex(time=panel.time).values, margin=0.02
        )
        for name in [*(replay or ()), *(shift or ())]
    ]
    added = added.isel(cause=0, drop=True).rename("claims" if claims else "deaths")
    return noted(added, fit, draws, *notes, confidence=confidence)


def severest_season(panel: Panel, driver: str = "ili") -> tuple[str, str]:
    """The first and last week of the winter (weeks 40 to 20) in which the driver's mean was highest."""
    check_choice("driver", driver, panel.drivers)
    series = panel.drivers[driver].mean("region").to_series()
    winters = [(f"{year}-W40", f"{year + 1}-W20") for year in range(*panel.years)]
    means = pd.Series([series.reindex(weeks.mondays_in(winter)).mean(skipna=False) for winter in winters], dtype=float)
    if not means.count():
        raise DataError(f"{panel.origin.name} has no whole winter in {panel.period}.")
    return winters[means.idxmax()]


class _Contrast:
    """The deaths that other values of the drivers would add: in the fitted years, or at `today`'s mortality."""

    def __init__(
        self, fit: Fit, calendar: Calendar, values: Values, exposure: np.ndarray, by: Sequence[str], today: bool = False
    ) -> None:
        by = [by] if isinstance(by, str) else list(by)
        for dim in by:
            check_choice("dimension", dim, _DIMS)
        if not fit.drivers:
            raise DataError("This fit has no drivers.")
        self.fit, self.calendar, self.values, self.exposure, self.today = fit, calendar, values, exposure, today
        self.columns, panel = calendar.columns(values), fit.panel
        years = np.arange(panel.years[0], panel.years[1] + 1)
        self.coords = {dim: each for dim, each in zip(_DIMS, (panel.regions.codes, panel.ages, years)) if dim in by}
        self._in_year = (panel.deaths["year"].values[:, None] == years).astype(float)

    def total(self, cells: np.ndarray) -> np.ndarray:
        return (cells @ self._in_year).sum(axis=tuple(axis for axis, dim in enumerate(_DIMS) if dim not in self.coords))

    def under(self, parameters: Parameters) -> Callable[[Values], np.ndarray]:
        calendar, coefficients = self.calendar, parameters.coefficients
        actual = {name: np.nan_to_num(f) for name, f in calendar.curves(coefficients, self.columns).items()}
        baseline = {term.name: term.curve(coefficients[term.name]) for term in self.fit.problem.baseline_terms}
        if self.today:
            levels = self.fit.yearly_levels
            last = int(levels["year"][-1]) - self.fit.panel.years[0]
            error = coefficients[TREND][:, last] - self.fit.parameters.coefficients[TREND][:, last]
            baseline[TREND] = (levels.values[:, -1] + error)[:, None]
        expected = self.exposure * np.exp(parameters.log_rates(baseline | actual))

        def added(changed: Values) -> np.ndarray:
            other = calendar.curves(coefficients, calendar.columns(self.values | changed, changed))
            shifts = {name: np.nan_to_num(curve - actual[name]) for name, curve in other.items()}
            return self.total(expected * np.expm1(parameters.log_rates(shifts) - parameters.level[..., None]))

        return added

    def with_bounds(
        self, causes: Callable[[Parameters, int], Values], draws: Draws | None, confidence: float
    ) -> xr.DataArray:
        """`causes` is given the fit's parameters as number 0, and then each draw."""
        named, drawn = causes(self.fit.parameters, 0), self.fit.drawn(draws)
        deaths, coords = np.array(list(named.values())), {"cause": list(named), **self.coords}
        if drawn is not None:
            numbers = progress(range(len(drawn.level)), "Counterfactuals")
            replicates = np.array([list(causes(drawn[i], i + 1).values()) for i in numbers])
            # Each draw's own lowest point flatters it as the fit's does, and that would count the bias twice.
            replicates += deaths - np.median(replicates, axis=0)
            deaths, coords = np.moveaxis(with_bounds(deaths, replicates, confidence), 0, -1), coords | {"bound": BOUNDS}
        return xr.DataArray(deaths, coords, dims=list(coords))
