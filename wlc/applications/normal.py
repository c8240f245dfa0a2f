"""The monitor's two baselines for the latest weeks, what each driver adds to them, and how far chance strays."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from wlc.applications.causes import Causes
from wlc.applications.excess import ili_level_notes
from wlc.base.errors import DataError, listing, quietly
from wlc.base.notes import Kind, Note
from wlc.base.workers import one_thread
from wlc.forecast.lee_carter import future_phi
from wlc.forecast.plus.ordinary import Ordinary
from wlc.forecast.plus.settings import PlusSettings
from wlc.forecast.plus.shocks import SHARED_AXES
from wlc.model.fitting import fit
from wlc.model.result import Fit
from wlc.model.terms import SEASON
from wlc.panel import weeks
from wlc.panel.crisis import Spell, marked_weeks, spell_table
from wlc.panel.panel import Panel
from wlc.panel.periods import FEWEST_YEARS, WHOLE_YEAR, whole_years
from wlc.panel.seasons import season_weights, spring_and_autumn, through_spring_and_autumn

Baseline = Literal["epidemic-free", "usual"]
# Older years show a season and risk curves that have since changed.
_MOST_YEARS = 10
# The second alert looks back this far. By then a shock has faded to a few per cent of its size.
_RUN_IN_WEEKS = 12


class NormalSeason:
    """Arrays are (region, age, week), and end with the latest `n_weeks`, which neither the fit nor the level sees.

    `expected` holds the deaths of each baseline, and `explained` those under the real drivers. `has_past` marks the
    series (region, age) that have a year of counts to compare with.
    """

    def __init__(self, panel: Panel, n_weeks: int, crises: Sequence[Spell]) -> None:
        is_counted = np.isfinite(panel.deaths.values).any(axis=2)
        usable = is_counted & ~marked_weeks(panel, crises)
        usable[:, -n_weeks:] = False
        # The few regions that a crisis spared do not stand for the nation.
        usable &= usable.sum(axis=0) > is_counted.sum(axis=0) / 2
        if len(whole := whole_years(panel.time[usable.any(axis=0)])) < FEWEST_YEARS:
            raise DataError(
                f"A bulletin needs {FEWEST_YEARS} whole years without a crisis before its weeks, "
                f"but {panel.origin.name} has {len(whole)}."
            )
        panel = panel.select((whole[-_MOST_YEARS:][0], panel.years[1]))
        usable = usable[:, -len(panel.time) :]
        past = replace(panel, deaths=panel.deaths.where(usable[..., None]))
        self.time = panel.time
        self.has_past = past.deaths.count("time").values >= WHOLE_YEAR
        self._n_weeks = n_weeks
        self._week = panel.deaths["week"].values
        self._is_ordinary = usable.any(axis=0)
        self._is_calm = spring_and_autumn(panel)
        self.deaths = panel.deaths.values.transpose(0, 2, 1)
        with quietly(), one_thread():
            last = weeks.week_label(panel.time[self._is_ordinary][-1])
            fitted = fit(past.until(last), plus=True, crises=spell_table(()))
            calm = replace(past, deaths=past.deaths.where(self._is_calm[self._week - 1, None]))
            self._ordinary = {"epidemic-free": self._given(fitted, calm), "usual": self._given(fitted, past)}
            self._causes = Causes(fitted, panel, usable, self._is_calm)
        self._phi = self._ordinary["usual"].layers.remaining(future_phi(fitted, self._week))
        exposure = panel.exposure.values.transpose(0, 2, 1)
        self.expected = {baseline: exposure * np.exp(self._log_rates(fitted, baseline)) for baseline in self._ordinary}
        self.explained = self.expected["usual"] * np.exp(sum(self._causes.beyond_usual.values()))
        self.notes = [*fitted.notes, *self._notes(fitted, panel)]

    def _given(self, fitted: Fit, past: Panel) -> Ordinary:
        known = past.until(weeks.week_label(self.time[-self._n_weeks - 1]))
        no_crisis = np.zeros(known.deaths.shape[:2], dtype=bool)
        return Ordinary(fitted, known, no_crisis, self.time[-self._n_weeks :], PlusSettings())

    def _log_rates(self, fitted: Fit, baseline: str) -> np.ndarray:
        ordinary = self._ordinary[baseline]
        # The earliest years serve only to weigh the cells, so any level will do for them.
        level = np.pad(ordinary.level, ((0, 0), (0, 0), (len(self.time) - len(ordinary.time), 0)), "edge")
        loading = fitted.parameters.loadings[SEASON][:, None]
        season = loading * ordinary.season.smooth[:, None] + self._causes.usual
        if baseline == "epidemic-free":
            # The level steps once a year, so the season also holds the trend within the year, which is no wave.
            within_year = ordinary.trend.slope[..., None] * np.linspace(-0.5, 0.5, 53)
            season = through_spring_and_autumn(season - within_year, self._is_calm) + within_year
        return level + (season + loading * ordinary.season.holidays)[..., self._week - 1]

    def _notes(self, fitted: Fit, panel: Panel) -> list[str]:
        latest = panel.time[-self._n_weeks :]
        notes = ili_level_notes(fitted, panel, latest)
        for name in fitted.drivers:
            if len(unknown := latest[panel.drivers[name].reindex(time=latest).isnull().any("region").values]):
                labels = weeks.week_labels(unknown)
                text = f"There is no {name} yet for {listing(labels)}. It counts as usual, and explains nothing."
                notes.append(Note(text, Kind.DRIVER_GAP, driver=name, weeks=labels))
        is_new = ~self.has_past & np.isfinite(self.deaths[..., -self._n_weeks :]).any(axis=2)
        names = []
        for name, own in zip(panel.regions.names.values(), is_new):
            if own.any():
                names.append(name if own.all() else f"{name} at ages {listing(np.array(panel.ages)[own], 2)}")
        if names:
            notes.append(f"There is under a year of past deaths for {listing(names)}, so the bulletin leaves that out.")
        return notes

    def parts(self, baseline: Baseline) -> dict[str, np.ndarray]:
        """Give the deaths that each cause adds to a baseline."""
        shifts = self._causes.beyond_usual if baseline == "usual" else self._causes.beyond_calm
        total = sum(shifts.values(), np.zeros(1))
        # The causes multiply; each takes a share of their joint effect, in proportion to its own.
        joint = self.explained * np.divide(-np.expm1(-total), total, out=np.ones_like(total), where=total != 0)
        return {cause: joint * own for cause, own in shifts.items()}

    def dispersion(self, by: Sequence[str], n_weeks: int, baseline: Baseline) -> np.ndarray:
        """Give each total's squared coefficient of variation about a baseline, beyond that of Poisson counts."""
        usual, explained = (self._by_series(cells, by) for cells in (self.expected["usual"], self.explained))
        if "time" not in by:
            usual, explained = (
                pd.DataFrame(each.T).rolling(n_weeks, 1).sum().to_numpy().T for each in (usual, explained)
            )
        weights = season_weights(self._week) * self._is_ordinary[:, None]
        by_week = _ratio(explained - usual, usual) ** 2 @ weights / weights.sum(axis=0)
        if baseline == "usual":
            of_drivers = by_week[:, self._week[-n_weeks if "time" in by else -1 :] - 1]
        else:
            of_drivers = by_week[:, self._is_calm].min(axis=1, keepdims=True)
        return of_drivers + self._of_totals(*self._covariance(by, n_weeks, baseline), by)

    def given_weeks_before(self, by: Sequence[str], n_weeks: int, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the factor on `explained` that the weeks before each total lead one to expect, and the dispersion left.

        `error` is the variance of the log of each total of these weeks, from its correction for late registration.
        """
        if "time" not in by:
            return np.ones(1), self._of_totals(*self._covariance(by, n_weeks), by)
        n = n_weeks + _RUN_IN_WEEKS
        covariance, means = self._covariance(by, n)
        relative = _ratio(covariance, means[:, :, None] * means[:, None])
        is_seen = np.isfinite(self.deaths)
        deaths, explained = (
            self._by_series(np.where(is_seen, cells, 0), by)[:, -n:] for cells in (self.deaths, self.explained)
        )
        noise = 1 / np.maximum(explained, 1e-6)
        noise[:, -n_weeks:] += np.reshape(error, (-1, n_weeks))
        # A Cholesky factor splits each week into what the earlier ones foretold, and the innovation.
        root = np.linalg.cholesky(relative + noise[:, :, None] * np.eye(n))
        residuals = _ratio(deaths - explained, explained)
        scale = root.diagonal(axis1=1, axis2=2)
        foretold = residuals - scale * np.linalg.solve(root, residuals[..., None])[..., 0]
        # A lasting rise must not come to pass for normal, so at most one standard deviation carries over.
        limit = np.sqrt(relative.diagonal(axis1=1, axis2=2))
        return np.exp(np.clip(foretold, -limit, limit))[:, -n_weeks:], (scale**2 - noise)[:, -n_weeks:]

    def _by_series(self, cells: np.ndarray, by: Sequence[str]) -> np.ndarray:
        return np.sum(cells * self.has_past[..., None], axis=_summed_axes(by)).reshape(-1, cells.shape[2])

    def _covariance(
        self, by: Sequence[str], n_weeks: int, baseline: Baseline = "usual"
    ) -> tuple[np.ndarray, np.ndarray]:
        """Give the covariance (series, time, time) of the last weeks' deaths, less Poisson's, and their means."""
        layers = self._ordinary[baseline].layers
        week = self._week[-n_weeks:]
        means = self.expected["usual"][..., -n_weeks:] * self.has_past[..., None]
        of_cells = 0 * means if self._phi is None else means**2 / self._phi
        total = self._by_series(of_cells, by)[:, :, None] * np.eye(n_weeks)
        kept = "".join(letter for letter, dim in (("r", "region"), ("x", "age")) if dim in by)
        for name, layer in self._ordinary[baseline].conditioned.items():
            shock = layers.shocks[name]
            if baseline == "usual":
                of_shock = layers.inflation * shock.covariance(week)
            else:
                # With no epidemic or extreme weather, a shock is all year as small as in the calmest weeks.
                of_shock = replace(shock, scale=np.full(53, shock.scale[self._is_calm].min())).covariance(week)
            covariance = layer.level_covariance(n_weeks) + of_shock
            moved = means * layers.in_cells(name, np.ones((1, 1)))
            moved = moved.sum(axis=tuple(set(SHARED_AXES[name]) & set(_summed_axes(by))), keepdims=True)
            covariance = covariance[None] if name == "age" else covariance[:, None]
            total += np.einsum(f"rxt,rxs,rxts->{kept}ts", moved, moved, covariance).reshape(total.shape)
        return total, self._by_series(means, by)

    @staticmethod
    def _of_totals(covariance: np.ndarray, means: np.ndarray, by: Sequence[str]) -> np.ndarray:
        if "time" in by:
            return _ratio(covariance.diagonal(axis1=1, axis2=2), means**2)
        return _ratio(covariance.sum(axis=(1, 2)), means.sum(axis=1) ** 2)[:, None]


def _summed_axes(by: Sequence[str]) -> tuple[int, ...]:
    return tuple(axis for axis, dim in enumerate(("region", "age")) if dim not in by)


def _ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Divide, with zero for a series that has no expected deaths."""
    return numerator / np.where(denominator > 0, denominator, np.inf)
