"""What a normal season would bring in the latest weeks, and how far ordinary weeks stray from it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from wlc.applications.excess import ili_level_notes
from wlc.base.errors import DataError, quietly
from wlc.base.workers import one_thread
from wlc.forecast.plus.forecaster import PlusSettings
from wlc.forecast.plus.level import Level, shrunk_gap
from wlc.model.fitted import WHOLE_YEAR
from wlc.model.fitting import fit
from wlc.model.result import Fit
from wlc.model.risk import Curve
from wlc.model.terms import SEASON
from wlc.panel import weeks
from wlc.panel.panel import Panel

_PANDEMIC = ("2020-W10", 2022)
_FEWEST_YEARS = 3
_MOST_YEARS = 10
# A crisis is a week, or half a year, this far above its season. The worst ordinary influenza stays under both.
_CRISIS = {1: 1.45, 26: 1.2}
# The standard deviation that the level gains with each year since the deaths that set it.
_YEARLY_DOUBT = 0.015
# These three were chosen on years up to 2014. The first two are widths in weeks.
_SEASON_WIDTH = 1.5
_SPREAD_WIDTH = 4.0
_WIDENING = 1.25


def crisis_weeks(panel: Panel, n_weeks: int) -> np.ndarray:
    """Marks the pandemic, and the weeks before the last `n_weeks` that are far above a robust trend and season."""
    marked = panel.time.isin(weeks.mondays_in(_PANDEMIC))
    years = weeks.in_years(panel.time)
    deaths = np.nansum(panel.deaths.values, axis=(0, 2))
    level = np.nanmean(panel.deaths.values / panel.exposure.values, axis=1, keepdims=True) * panel.exposure.values
    flat = np.where(np.isfinite(panel.deaths.values), level, 0).sum(axis=(0, 2))
    design = np.column_stack([years**0, years - years[-1], weeks.harmonics(years, 2)])
    known = (flat > 0) & (np.arange(len(years)) < len(years) - n_weeks)
    for _ in range(2 * ((known & ~marked).sum() > 52)):
        usable = known & ~marked
        usual = flat * np.exp(
            design @ np.linalg.lstsq(design[usable], np.log((deaths + 0.5) / (flat + 0.5))[usable])[0]
        )
        for length, ratio in _CRISIS.items():
            seen = np.convolve(deaths * usable, np.ones(length), "same")
            due = np.convolve(usual * usable, np.ones(length), "same")
            marked = marked | usable & (seen > ratio * due) & (seen > due + 5 * np.sqrt(due))
    return marked


class NormalSeason:
    """Arrays are (region, age, week), over the fitted years and the latest `n_weeks`.

    `usual` is the deaths expected under the usual drivers, and `parts` what each driver's departure adds to them.
    """

    def __init__(self, panel: Panel, n_weeks: int, left_out: np.ndarray) -> None:
        usable = ~left_out & panel.deaths.notnull().any(["region", "age"]).values
        usable[-n_weeks:] = False
        years, counts = np.unique(panel.deaths["year"].values[usable], return_counts=True)
        if len(whole := years[counts >= WHOLE_YEAR]) < _FEWEST_YEARS:
            raise DataError(
                f"A bulletin needs {_FEWEST_YEARS} whole years without a crisis before its weeks, "
                f"but {panel.origin.name} has {len(whole)}."
            )
        panel = panel.select((whole[-_MOST_YEARS:][0], panel.years[1]))
        self._usable = usable[-len(panel.time) :]
        self._n_weeks = n_weeks
        self._week = panel.deaths["week"].values
        past = replace(panel, deaths=panel.deaths.where(xr.DataArray(self._usable, dims="time")))
        with quietly(), one_thread():
            fitted = fit(past.until(weeks.week_label(panel.time[self._usable][-1])))
            self._build(fitted, panel)
        # The past's residuals have had their year's level fitted, and the latest weeks have not.
        years_unseen = (len(panel.time) - np.flatnonzero(self._usable)[-52:].mean()) / weeks.WEEKS_PER_YEAR
        self._level_variance = (years_unseen * _YEARLY_DOUBT) ** 2
        late = [
            name for name in fitted.drivers if panel.drivers[name].reindex(time=panel.time[-n_weeks:]).isnull().any()
        ]
        self.notes = [
            *fitted.notes,
            *(f"The last weeks of {name} have not arrived, and count as usual." for name in late),
            *ili_level_notes(fitted, panel),
        ]

    def _build(self, fitted: Fit, panel: Panel) -> None:
        problem = fitted.problem
        parameters = fitted.parameters
        settings = PlusSettings()
        self.deaths = panel.deaths.values.transpose(0, 2, 1)
        exposure = panel.exposure.values.transpose(0, 2, 1)
        in_sample = problem.exposure * np.exp(parameters.log_rates(problem.curves(parameters)))
        level = Level(fitted, in_sample, settings.recent_share, settings.damping, settings.gap_half_life)
        season = parameters.coefficients[SEASON][:, self._week - 1]
        curves = _curves_by_cause(fitted, panel)
        same_week = self._kernel(_SEASON_WIDTH)

        def climate(curve: np.ndarray) -> np.ndarray:
            known = np.isfinite(curve) & self._usable
            return (np.where(known, curve, 0) @ same_week / np.maximum(known @ same_week, 1e-12))[:, self._week - 1]

        log_rates = parameters.log_rates({SEASON: climate(season)}) + level(panel.deaths["year"].values)
        shifts = {}
        for (cause, driver), curve in curves.items():
            loading = parameters.loadings[driver][:, None]
            usual = climate(curve)[:, None]
            log_rates = log_rates + loading * usual
            shifts[cause] = loading * np.nan_to_num(curve[:, None] - usual)
        self.usual = exposure * np.exp(log_rates)
        shift = sum(shifts.values(), np.zeros(1))
        self.usual *= self._recent_level(self.usual * np.exp(shift))
        # The causes multiply; each takes a share of their joint effect, in proportion to its own.
        joint = self.usual * np.divide(np.expm1(shift), shift, out=np.ones_like(shift), where=shift != 0)
        self.parts = {cause: joint * own for cause, own in shifts.items()}

    def _recent_level(self, explained: np.ndarray) -> np.ndarray:
        """What the last 52 usable weeks ask of the level, in the latest weeks: overall, by age and by region."""
        places = np.flatnonzero(self._usable)[-52:]
        factor = np.ones(explained.shape)
        known = np.isfinite(self.deaths[..., places])
        deaths = np.where(known, self.deaths[..., places], 0).sum(axis=2, keepdims=True)
        expected = np.where(known, explained[..., places], 0).sum(axis=2, keepdims=True)
        gap = np.full(deaths.shape, deaths.sum() / expected.sum())
        for axis in (0, 1):
            own = shrunk_gap(deaths.sum(axis=axis), (expected * gap).sum(axis=axis), np.ones(1))
            gap *= np.exp(np.expand_dims(own, axis))[..., None]
        factor[..., -self._n_weeks :] = gap
        return factor

    def _kernel(self, width: float) -> np.ndarray:
        """(time, week of the year): weights that fall off with the distance round the calendar."""
        apart = np.abs(self._week[:, None] - np.arange(1, 54))
        return np.exp(-0.5 * (np.minimum(apart, weeks.WEEKS_PER_YEAR - apart) / width) ** 2)

    def spread(self, by: Sequence[str]) -> np.ndarray:
        """Each total's squared coefficient of variation beyond Poisson's: its own size, with the national season."""
        known = np.isfinite(self.deaths) & self._usable
        cells = [np.where(known, each, 0) for each in (self.deaths, self.usual)]
        n = self._n_weeks

        def surplus(axes: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
            deaths, usual = (each.sum(axis=axes).reshape(-1, len(self._week)) for each in cells)
            if "time" not in by:
                deaths = pd.DataFrame(deaths.T).rolling(n, 1).sum().to_numpy().T
                usual = pd.DataFrame(usual.T).rolling(n, 1).sum().to_numpy().T
            return (deaths - usual) ** 2 - usual, usual**2

        (excess, size) = surplus((0, 1))
        kernel = self._kernel(_SPREAD_WIDTH)
        overall = max(excess.sum() / size.sum(), 1e-6)
        # A few years show one time of year poorly, so its spread leans on the whole year's.
        seasonal = 0.8 * np.maximum(excess @ kernel / (size @ kernel + 1e-12), 0)[0] + 0.2 * overall
        excess, size = surplus(tuple(axis for axis, dim in enumerate(("region", "age")) if dim not in by))
        own = np.maximum(excess.sum(axis=1, keepdims=True), 0) / (size.sum(axis=1, keepdims=True) + 1e-12)
        shared = np.minimum(own, overall * 4)
        weeks_shown = self._week[-n:] if "time" in by else self._week[-1:]
        return _WIDENING**2 * (own + shared * (seasonal[weeks_shown - 1] / overall - 1)) + self._level_variance


def _curves_by_cause(fitted: Fit, panel: Panel) -> dict[tuple[str, str], np.ndarray]:
    """Each driver's curve (region, week), with temperature's divided into heat and cold at its lowest point."""
    calendar = fitted.model.calendar(panel.time)
    coefficients = fitted.parameters.coefficients
    values = calendar.values(panel.drivers)
    curves = {(name, name): curve for name, curve in calendar.curves(coefficients, calendar.columns(values)).items()}
    if "temperature" not in values:
        return curves
    lowest = Curve(fitted, "temperature").lowest(fitted.parameters, None)[:, None]
    capped = calendar.columns(values | {"temperature": np.minimum(values["temperature"], lowest)}, ["temperature"])
    cold = calendar.curves(coefficients, capped)["temperature"]
    return {
        ("heat", "temperature"): curves.pop(("temperature", "temperature")) - cold,
        ("cold", "temperature"): cold,
    } | curves
