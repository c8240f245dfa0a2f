"""How deaths stray from the trend and the season: g[x] · (u[t] + v[r, t]) + z[x, t], on the log scale.

u is national, v regional and z by age. Each layer is a level that wanders, and a `Shock` that passes. The national
shock and its loadings g are the fit's own.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from wlc.forecast.plus.level import Level, log_ratio
from wlc.forecast.plus.settings import PlusSettings
from wlc.model.result import Fit
from wlc.model.shock import Shock
from wlc.panel import weeks
from wlc.panel.seasons import season_weights

# The axes of (region, age, time) along which a layer is the same.
SHARED_AXES = {"national": (0, 1), "region": (1,), "age": (0,)}
# The least standard deviation of a year's step in the national level, which a few calm years would put at zero.
_LEAST_STEP = 0.0075
# The trend has the regions' and ages' levels of the whole years, so they need only the weeks since, and a run-in.
_WEEKS_OF_A_PART = 78


@dataclass(frozen=True, eq=False)
class Residuals:
    """Log ratios of deaths to expected deaths as (series, time), with the Poisson variance of each."""

    values: np.ndarray
    noise: np.ndarray

    @classmethod
    def of(cls, deaths: np.ndarray, expected: np.ndarray) -> "Residuals":
        return cls(log_ratio(deaths, expected), np.where(expected > 0, 1 / (expected + 0.5), np.inf))


def pooled_shock(residuals: Residuals, week: np.ndarray, seasonal: bool) -> Shock:
    """Match the autocovariances at lags 0 to 3, pooled over the series with more weight on the precise ones."""
    seen = np.isfinite(residuals.noise)
    mean_squares = np.sum(residuals.values**2, axis=1, keepdims=True) / np.maximum(seen.sum(1, keepdims=True), 1)
    weights = seen / (mean_squares + 1e-12) ** 2
    surplus = residuals.values**2 - np.where(seen, residuals.noise, 0)
    scale = np.ones(53)
    if seasonal:
        kernel = season_weights(week)
        by_week = np.sum(weights * surplus, axis=0) @ kernel / (weights.sum(axis=0) @ kernel)
        if by_week.mean() > 0:
            scale = np.sqrt(np.maximum(by_week / by_week.mean(), 0.1))
    scaled = residuals.values / scale[week - 1]
    variance = max(np.average(surplus / scale[week - 1] ** 2, weights=weights), 0)
    first, second, third = (np.average(scaled[:, k:] * scaled[:, :-k], weights=weights[:, k:]) for k in (1, 2, 3))
    persistence = float(np.clip((second + third) / (first + second), 0.2, 0.98)) if first + second > 0 else 0.2
    lasting = float(np.clip(first / persistence, 0, variance))
    return Shock(persistence, lasting, variance - lasting, scale, np.ones(1))


@dataclass(frozen=True, eq=False)
class Conditioned:
    """A layer given its `past` residuals, which begin in week `first`. The covariances are its prior ones."""

    of_level: np.ndarray
    of_shock: np.ndarray
    past: Residuals
    first: int

    @cached_property
    def _seen(self) -> slice:
        return slice(self.first, self.first + self.past.values.shape[1])

    @cached_property
    def _precision(self) -> np.ndarray:
        noise = np.minimum(self.past.noise, 1e6)[:, :, None] * np.eye(self.past.noise.shape[1])
        return np.linalg.inv((self.of_level + self.of_shock)[self._seen, self._seen] + noise)

    def _mean(self, prior: np.ndarray) -> np.ndarray:
        return (self.past.values[:, None] @ self._precision)[:, 0] @ prior[self._seen]

    def _covariance(self, prior: np.ndarray, start: int) -> np.ndarray:
        with_past = prior[self._seen, start:]
        return prior[start:, start:] - with_past.T @ self._precision @ with_past

    @property
    def level(self) -> np.ndarray:
        """The expected level, as (series, time)."""
        return self._mean(self.of_level)

    @property
    def shock_ahead(self) -> np.ndarray:
        """The expected shock in the weeks after the past."""
        return self._mean(self.of_shock)[:, self._seen.stop :]

    def level_covariance(self, n_weeks: int) -> np.ndarray:
        """Give that of the level's error in the last weeks, as (series, time, time)."""
        return self._covariance(self.of_level, -n_weeks)

    def covariance_ahead(self) -> np.ndarray:
        """Give that of the level and the shock together, in the weeks after the past."""
        return self._covariance(self.of_level + self.of_shock, self._seen.stop)


class Layers:
    """The three layers, matched to a fit's residuals. `inflation` takes a fitted week's variance to a new week's."""

    def __init__(self, fit: Fit, fitted: np.ndarray, level: Level, settings: PlusSettings) -> None:
        deaths = fit.problem.counts.deaths
        week = fit.panel.deaths["week"].values
        weights = level.weights
        self._middle_of_last_year = level.last_year + 0.5
        self._bend = settings.bend
        # The season is a mean of n years: it takes 1/n of their variance, and adds as much to another year's.
        self.inflation = (level.n_years + 1) / (level.n_years - 1)
        national = fit.model.shock or Shock.estimate(deaths.sum(axis=0), fitted.sum(axis=0), week)
        self.loading = national.loading
        total = np.average(level.national, weights=level.annual.sum(axis=0) @ weights + 0.5, axis=0)
        yearly = {
            "national": total[None],
            "region": level.regional,
            "age": level.national - self.loading[:, None] * total,
        }
        self.shocks: dict[str, Shock] = {}
        self._step_variances = {}
        for name, residuals in self.residuals(deaths, fitted).items():
            if name != "national" and len(residuals.values) == 1:
                continue
            shock = national if name == "national" else pooled_shock(residuals, week, seasonal=name == "region")
            shock = shock if settings.seasonal_shocks else replace(shock, scale=np.ones(53))
            self.shocks[name] = shock = shock if settings.shocks else replace(shock, lasting=0.0, passing=0.0)
            counts = level.annual.sum(axis=SHARED_AXES[name]).reshape(-1, len(weights)) @ weights / weights.sum() + 0.5
            # Counting noise and the year's mean shock move the yearly level too, and are not to be drawn twice.
            passing = 1 / counts + shock.covariance(np.arange(1, 53)).mean()
            step = np.average(level.local(yearly[name]).variance - 2 * passing, weights=counts)
            self._step_variances[name] = max(step, _LEAST_STEP**2 if name == "national" else 0)

    def residuals(self, deaths: np.ndarray, expected: np.ndarray) -> dict[str, Residuals]:
        """The national residuals, and those of regions and ages once the national ones are allowed for."""
        seen = np.isfinite(deaths + expected)
        deaths = np.where(seen, deaths, 0)
        expected = np.where(seen, expected, 0)
        layers = {}
        for name, axes in SHARED_AXES.items():
            layers[name] = Residuals.of(*(np.atleast_2d(cells.sum(axis=axes)) for cells in (deaths, expected)))
            if name == "national":
                expected = expected * np.exp(self.in_cells(name, layers[name].values))
        return layers

    def given(self, deaths: np.ndarray, expected: np.ndarray, time: pd.DatetimeIndex) -> dict[str, Conditioned]:
        """Condition each layer on the deaths of the first weeks of `time`, and on those expected without any layer."""
        years = weeks.in_years(time)
        week = weeks.year_and_week(time)[1]
        since_fit = np.maximum(years - self._middle_of_last_year, 0)
        residuals = self.residuals(deaths, expected)
        layers = {}
        for name, shock in self.shocks.items():
            # The national level is learnt afresh from these weeks, where those of winter count for less.
            is_afresh = name == "national"
            walked = years - years[0] if is_afresh else since_fit
            of_level = is_afresh + self._step_variances[name] * np.minimum.outer(walked, walked)
            of_level += self._bend**2 * np.outer(since_fit, since_fit)
            first = 0 if is_afresh else max(deaths.shape[2] - _WEEKS_OF_A_PART, 0)
            past = Residuals(residuals[name].values[:, first:], residuals[name].noise[:, first:])
            layers[name] = Conditioned(of_level, self.inflation * shock.covariance(week), past, first)
        return layers

    def in_cells(self, layer: str, series: np.ndarray, power: int = 1) -> np.ndarray:
        """From (..., series, time) to (..., region, age, time). A variance takes the loadings to the `power` two."""
        return series[..., None, :, :] if layer == "age" else series[..., None, :] * self.loading[:, None] ** power

    def remaining(self, phi: np.ndarray | None) -> np.ndarray | None:
        """The fit's overdispersion, less the part that the shocks now supply."""
        supplied = sum(
            self.in_cells(name, np.full((1, 1), shock.standard_deviation**2), power=2)
            for name, shock in self.shocks.items()
        )
        return None if phi is None else 1 / np.maximum(1 / phi - supplied, 1e-8)
