"""What a normal season would bring in the latest weeks, and how far ordinary weeks stray from it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from wlc.applications.excess import ili_level_notes
from wlc.base.errors import DataError, listing, quietly
from wlc.base.workers import one_thread
from wlc.forecast.plus.forecaster import PlusSettings
from wlc.forecast.plus.level import Level, shrunk_gap
from wlc.model.fitting import fit
from wlc.model.result import Fit
from wlc.model.risk import Curve
from wlc.model.terms import SEASON
from wlc.panel import weeks
from wlc.panel.crisis import Spell, marked_weeks, spell_table
from wlc.panel.panel import Panel
from wlc.panel.periods import whole_years
from wlc.panel.seasons import weeks_apart

_FEWEST_YEARS = 3
_MOST_YEARS = 10
_FEWEST_PAST_WEEKS = 52
# The standard deviation that the level gains with each year since the deaths that set it.
_YEARLY_DOUBT = 0.015
# These three were chosen on years up to 2014. The first two are widths in weeks.
_SEASON_WIDTH = 1.5
_SPREAD_WIDTH = 4.0
WIDENING = 1.25
# Once the drivers are allowed for, the past's residuals are nearly as wide as new ones.
_WIDENING_OF_UNEXPLAINED = 1.1
# A week of the year has a dip of its own if its mean residual is this many standard errors from zero.
_DIP_DEVIATIONS = 3.0
_DEEP_DIP = 0.1
_LEVEL_HALF_LIFE_WEEKS = 39
# The most of a week's unexplained departure that lasts into the next, and the weeks that the filter runs in for.
_MOST_PERSISTENCE = 0.8
_RUN_IN_WEEKS = 12


class NormalSeason:
    """Arrays are (region, age, week), over the fitted years and the latest `n_weeks`, which the fit does not see.

    `usual` is the deaths expected under the usual drivers, `explained` those under the real ones, and `parts` what
    each driver adds. `has_past` marks the series (region, age) that have a year of counts to compare with.
    """

    def __init__(self, panel: Panel, n_weeks: int, crises: Sequence[Spell]) -> None:
        is_counted = np.isfinite(panel.deaths.values).any(axis=2)
        usable = is_counted & ~marked_weeks(panel, crises)
        usable[:, -n_weeks:] = False
        # The few regions that a crisis spared do not stand for the nation.
        is_ordinary = usable.sum(axis=0) > is_counted.sum(axis=0) / 2
        if len(whole := whole_years(panel.time[is_ordinary])) < _FEWEST_YEARS:
            raise DataError(
                f"A bulletin needs {_FEWEST_YEARS} whole years without a crisis before its weeks, "
                f"but {panel.origin.name} has {len(whole)}."
            )
        panel = panel.select((whole[-_MOST_YEARS:][0], panel.years[1]))
        self._is_ordinary = is_ordinary[-len(panel.time) :]
        self._n_weeks = n_weeks
        self._week = panel.deaths["week"].values
        self.deaths = panel.deaths.values.transpose(0, 2, 1)
        self._known = np.isfinite(self.deaths) & (usable[:, None, -len(panel.time) :] & self._is_ordinary)
        self.has_past = self._known.sum(axis=2) >= _FEWEST_PAST_WEEKS
        past = panel.deaths.where(self._known.transpose(0, 2, 1))
        with quietly(), one_thread():
            last = weeks.week_label(panel.time[self._is_ordinary][-1])
            fitted = fit(replace(panel, deaths=past).until(last), crises=spell_table(()))
            self._build(fitted, panel)
        self.notes = [*fitted.notes, *self._notes(fitted, panel)]

    def _notes(self, fitted: Fit, panel: Panel) -> list[str]:
        latest = panel.time[-self._n_weeks :]
        notes = ili_level_notes(fitted, panel, latest)
        for name in fitted.drivers:
            if panel.drivers[name].reindex(time=latest).isnull().any():
                notes.append(f"The last weeks of {name} have not arrived, and count as usual.")
        is_new = ~self.has_past & np.isfinite(self.deaths[..., -self._n_weeks :]).any(axis=2)
        names = []
        for name, own in zip(panel.regions.names.values(), is_new):
            if own.any():
                names.append(name if own.all() else f"{name} at ages {listing(np.array(panel.ages)[own], 2)}")
        if names:
            notes.append(f"There is under a year of past deaths for {listing(names)}, so the bulletin leaves that out.")
        return notes

    def _build(self, fitted: Fit, panel: Panel) -> None:
        problem = fitted.problem
        parameters = fitted.parameters
        settings = PlusSettings()
        in_sample = problem.exposure * np.exp(parameters.log_rates(problem.curves(parameters)))
        level = Level(fitted, in_sample, settings.recent_share, settings.damping, settings.gap_half_life)
        season = parameters.coefficients[SEASON][:, self._week - 1]
        same_week = self._kernel(_SEASON_WIDTH)

        def climate(curve: np.ndarray) -> np.ndarray:
            known = np.isfinite(curve) & self._is_ordinary
            return (np.where(known, curve, 0) @ same_week / np.maximum(known @ same_week, 1e-12))[:, self._week - 1]

        log_rates = level(panel.deaths["year"].values)
        shifts = {}
        for (cause, driver), curve in _curves_by_cause(fitted, panel).items():
            loading = parameters.loadings[driver][:, None]
            usual = climate(curve)[:, None]
            log_rates = log_rates + loading * usual
            shifts[cause] = loading * np.nan_to_num(curve[:, None] - usual)
        shift = sum(shifts.values(), np.zeros(1))
        unseasoned = panel.exposure.values.transpose(0, 2, 1) * np.exp(log_rates)
        self.usual = unseasoned * np.exp(parameters.log_rates({SEASON: climate(season)}))
        is_holiday = np.abs(np.log(self._holiday_dips(self.usual * np.exp(shift)))) > _DEEP_DIP
        if is_holiday.any():
            # Smoothed into the season, a deep dip would pull down the weeks around it.
            self.usual = unseasoned * np.exp(
                parameters.log_rates({SEASON: climate(np.where(is_holiday, np.nan, season))})
            )
        self.usual *= self._holiday_dips(self.usual * np.exp(shift))
        self.usual[..., -self._n_weeks :] *= self._recent_level(self.usual * np.exp(shift))
        self.explained = self.usual * np.exp(shift)
        # The causes multiply; each takes a share of their joint effect, in proportion to its own.
        joint = self.usual * np.divide(np.expm1(shift), shift, out=np.ones_like(shift), where=shift != 0)
        self.parts = {cause: joint * own for cause, own in shifts.items()}

    def _holiday_dips(self, explained: np.ndarray) -> np.ndarray:
        """Give back to each week what the season's smoothing took from it, if every year agrees."""
        deaths, expected = (np.sum(cells, axis=(0, 1), where=self._known) for cells in (self.deaths, explained))
        residuals = pd.Series(np.log((deaths + 0.5) / (expected + 0.5))).where(self._is_ordinary)
        # An epidemic lasts for weeks, and a holiday does not.
        residuals -= residuals.rolling(7, 1, center=True).median()
        by_week = residuals.groupby(self._week).agg(["mean", "var", "count"]).reindex(range(1, 54))
        variance = np.fmax(by_week["var"], by_week["var"].median()) / by_week["count"]
        trust = (1 - _DIP_DEVIATIONS**2 * variance / by_week["mean"] ** 2).clip(lower=0)
        return np.exp((trust * by_week["mean"]).fillna(0).to_numpy())[self._week - 1]

    def _recent_level(self, explained: np.ndarray) -> np.ndarray:
        """Give what the last ordinary weeks ask of the level: overall, by age and by region."""
        places = np.flatnonzero(self._is_ordinary)[-52:]
        # After a crisis, the few weeks since then say more than the year before it.
        after_a_gap = (places[-1] - places) - np.arange(len(places))[::-1]
        weights = 0.5 ** (after_a_gap / _LEVEL_HALF_LIFE_WEEKS)
        weights = np.maximum(weights, 1e-3)
        known = self._known[..., places]
        deaths, expected = (np.where(known, cells[..., places], 0) for cells in (self.deaths, explained))
        gap = np.full((*deaths.shape[:2], 1), np.sum(deaths @ weights) / np.sum(expected @ weights))
        for axis in (0, 1):
            own = shrunk_gap(deaths.sum(axis=axis), (expected * gap).sum(axis=axis), weights)
            gap *= np.exp(np.expand_dims(own, axis))[..., None]
        # The past's residuals have had their year's level fitted, and the latest weeks have not.
        years_unseen = (len(self._week) - np.average(places, weights=weights)) / weeks.WEEKS_PER_YEAR
        self._level_variance = (years_unseen * _YEARLY_DOUBT) ** 2
        return gap

    def _kernel(self, width: float) -> np.ndarray:
        """Give weights (time, week of the year) that fall off with the distance round the calendar."""
        return np.exp(-0.5 * (weeks_apart(self._week[:, None], np.arange(1, 54)) / width) ** 2)

    def spread(self, by: Sequence[str], n_weeks: int, given_drivers: bool = False) -> np.ndarray:
        """Give each total's squared coefficient of variation beyond Poisson's. Its season is the nation's."""
        normal = self.explained if given_drivers else self.usual
        cells = [np.where(self._known, each, 0) for each in (self.deaths, normal)]

        def surplus(axes: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
            deaths, usual = (each.sum(axis=axes).reshape(-1, len(self._week)) for each in cells)
            if "time" not in by:
                deaths = pd.DataFrame(deaths.T).rolling(n_weeks, 1).sum().to_numpy().T
                usual = pd.DataFrame(usual.T).rolling(n_weeks, 1).sum().to_numpy().T
            return (deaths - usual) ** 2 - usual, usual**2

        excess, size = surplus((0, 1))
        kernel = self._kernel(_SPREAD_WIDTH)
        overall = max(excess.sum() / size.sum(), 1e-6)
        # A few years show one time of year poorly, so its spread leans on the whole year's.
        seasonal = 0.8 * np.maximum(excess @ kernel / (size @ kernel + 1e-12), 0)[0] + 0.2 * overall
        summed = tuple(axis for axis, dim in enumerate(("region", "age")) if dim not in by)
        excess, size = surplus(summed)
        own = np.maximum(excess.sum(axis=1, keepdims=True), 0) / (size.sum(axis=1, keepdims=True) + 1e-12)
        shared = np.minimum(own, overall * 4)
        weeks_shown = self._week[-n_weeks:] if "time" in by else self._week[-1:]
        of_season = own + shared * (seasonal[weeks_shown - 1] / overall - 1)
        widening = _WIDENING_OF_UNEXPLAINED if given_drivers else WIDENING
        # A total's level is set by about a year of its own deaths, whose chance counts in a sum of many weeks.
        yearly_deaths = 52 * cells[1].sum(axis=summed).reshape(len(own), -1).sum(axis=1) / self._is_ordinary.sum()
        return widening**2 * of_season + self._level_variance + 1 / (yearly_deaths[:, None] + 1)

    def carried_over(self, by: Sequence[str], n_weeks: int) -> tuple[np.ndarray, np.ndarray]:
        """Give the factor that the weeks before lead one to expect of each total, and the spread that is left.

        This is a Kalman filter: the unexplained departure is an AR(1) process, seen through Poisson noise.
        """
        spread = self.spread(by, n_weeks, given_drivers=True)
        if "time" not in by:
            return np.ones_like(spread), spread
        n_filtered = n_weeks + _RUN_IN_WEEKS
        is_seen = self._known.copy()
        is_seen[..., -self._n_weeks :] = np.isfinite(self.deaths[..., -self._n_weeks :])
        is_seen &= self.has_past[..., None]
        summed = tuple(axis for axis, dim in enumerate(("region", "age")) if dim not in by)
        deaths, explained = (
            np.where(is_seen, cells, 0)[..., -n_filtered:].sum(axis=summed).reshape(len(spread), -1)
            for cells in (self.deaths, self.explained)
        )
        spreads = np.pad(spread, ((0, 0), (_RUN_IN_WEEKS, 0)), mode="edge")
        persistence = self._persistence()
        mean = np.zeros(len(spread))
        variance = spreads[:, 0]
        predicted = []
        for count, expected, own in zip(deaths.T, explained.T, spreads.T):
            mean = persistence * mean
            variance = persistence**2 * variance + (1 - persistence**2) * own
            # A lasting rise must not come to pass for normal, so at most one standard deviation carries over.
            predicted.append((np.clip(mean, -np.sqrt(own), np.sqrt(own)), variance))
            gain = variance / (variance * expected + 1)
            mean = mean + gain * (count - expected * (1 + mean))
            variance = variance * (1 - gain * expected)
        means, variances = np.transpose(predicted[-n_weeks:], (1, 2, 0))
        return np.exp(means), variances

    def _persistence(self) -> float:
        """Give the autocorrelation of the nation's past departures, less their Poisson noise."""
        deaths, explained = (np.sum(cells, axis=(0, 1), where=self._known) for cells in (self.deaths, self.explained))
        gaps = deaths - explained
        beyond_chance = max(np.sum(gaps**2 - explained), 1.0)
        return float(np.clip(gaps[1:] @ gaps[:-1] / beyond_chance, 0, _MOST_PERSISTENCE))


def _curves_by_cause(fitted: Fit, panel: Panel) -> dict[tuple[str, str], np.ndarray]:
    """Give each driver's curve (region, week), with temperature's divided into heat and cold at its lowest point."""
    calendar = fitted.model.calendar(panel.time)
    coefficients = fitted.parameters.coefficients
    values = calendar.values(panel)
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
