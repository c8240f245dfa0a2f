"""The shocks of `plus`: g[x] · (u[t] + v[r, t]) + z[x, t], each a Gaussian process on the log scale.

u is national, v regional and z by age. Each is an AR(1), white noise, and the error of the level in the years ahead.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wlc.forecast.plus.level import Level, log_ratio
from wlc.model.result import Fit
from wlc.model.terms import SEASON
from wlc.panel import weeks

_SEASON_BANDWIDTH = 4.0
# The axes of (region, age, time) that each layer of shocks is summed over.
_LAYERS = {"national": (0, 1), "region": (1,), "age": (0,)}


@dataclass(frozen=True, eq=False)
class Residuals:
    """Log ratios of deaths to expected deaths as (series, time), with the Poisson variance of each."""

    values: np.ndarray
    noise: np.ndarray

    @classmethod
    def of(cls, deaths: np.ndarray, expected: np.ndarray) -> "Residuals":
        return cls(log_ratio(deaths, expected), np.where(expected > 0, 1 / (expected + 0.5), np.inf))


@dataclass(frozen=True, eq=False)
class Shocks:
    """An AR(1) of variance `lasting` plus white noise of variance `passing`, both scaled by the week of the year."""

    persistence: float
    lasting: float
    passing: float
    scale: np.ndarray

    @classmethod
    def estimate(cls, residuals: Residuals, week: np.ndarray, seasonal: bool) -> "Shocks":
        """Match the autocovariances at lags 0 to 3, pooled over the series with more weight on the precise ones."""
        seen = np.isfinite(residuals.noise)
        noise = np.where(seen, residuals.noise, 0)
        weights = (
            seen
            / (np.sum(residuals.values**2, axis=1, keepdims=True) / np.maximum(seen.sum(1, keepdims=True), 1) + 1e-12)
            ** 2
        )
        surplus = residuals.values**2 - noise
        scale = np.ones(53)
        if seasonal:
            apart = np.abs(np.arange(1, 54)[:, None] - week)
            kernel = np.exp(-0.5 * (np.minimum(apart, 52.18 - apart) / _SEASON_BANDWIDTH) ** 2)
            by_week = kernel @ np.sum(weights * surplus, axis=0) / (kernel @ weights.sum(axis=0))
            if by_week.mean() > 0:
                scale = np.sqrt(np.maximum(by_week / by_week.mean(), 0.1))
        scaled = residuals.values / scale[week - 1]
        variance = max(np.average(surplus / scale[week - 1] ** 2, weights=weights), 0)
        first = np.average(scaled[:, 1:] * scaled[:, :-1], weights=weights[:, 1:])
        second = np.average(scaled[:, 2:] * scaled[:, :-2], weights=weights[:, 2:])
        third = np.average(scaled[:, 3:] * scaled[:, :-3], weights=weights[:, 3:])
        persistence = float(np.clip((second + third) / (first + second), 0.2, 0.98)) if first + second > 0 else 0.2
        lasting = float(np.clip(first / persistence, 0, variance))
        return cls(persistence, lasting, variance - lasting, scale)

    def covariance(self, week: np.ndarray) -> np.ndarray:
        """Among consecutive weeks."""
        apart = np.abs(np.arange(len(week))[:, None] - np.arange(len(week)))
        steady = self.lasting * self.persistence**apart + self.passing * (apart == 0)
        return steady * np.outer(self.scale[week - 1], self.scale[week - 1])


class Layers:
    """The three layers, matched to a fit's residuals. The level's slope may change, with standard deviation `bend`."""

    def __init__(self, fit: Fit, fitted: np.ndarray, level: Level, weekly: bool, seasonal: bool, bend: float) -> None:
        deaths = fit.problem.counts.deaths
        week = fit.panel.deaths["week"].values
        weights = level.weights
        self._last_year = level.last_year
        self._bend = bend
        # Shocks weigh on the ages as the seasons do, and a shock of one moves the total by one.
        seasonality = np.abs(fit.parameters.loadings[SEASON])
        self.loading = seasonality / (seasonality @ fit.problem.counts.age_shares)
        total = np.average(level.national, weights=level.annual.sum(axis=0) @ weights + 0.5, axis=0)
        yearly = {
            "national": total[None],
            "region": level.regional,
            "age": level.national - self.loading[:, None] * total,
        }
        self.shocks = {}
        self._levels = {}
        for name, residuals in self.residuals(deaths, fitted).items():
            if name == "national" or len(residuals.values) > 1:
                shocks = Shocks.estimate(residuals, week, seasonal and name != "age")
                local = level.local(yearly[name])
                self.shocks[name] = shocks if weekly else replace(shocks, lasting=0.0, passing=0.0)
                counts = level.annual.sum(axis=_LAYERS[name]).reshape(-1, len(weights)) @ weights / weights.sum() + 0.5
                # Counting noise and the year's mean shock move the yearly level too, and are not to be drawn twice.
                passing = 1 / counts + self.shocks[name].covariance(np.arange(1, 53)).mean()
                self._levels[name] = local, max(np.average(local.variance - 2 * passing, weights=counts), 0)

    def residuals(self, deaths: np.ndarray, expected: np.ndarray) -> dict[str, Residuals]:
        """The national residuals, and those of regions and ages once the national shock is allowed for."""
        seen = np.isfinite(deaths + expected)
        deaths = np.where(seen, deaths, 0)
        expected = np.where(seen, expected, 0)
        layers = {}
        for name, axes in _LAYERS.items():
            layers[name] = Residuals.of(*(np.atleast_2d(cells.sum(axis=axes)) for cells in (deaths, expected)))
            if name == "national":
                expected = expected * np.exp(self.spread(name, layers[name].values))
        return layers

    def covariance(self, layer: str, time: pd.DatetimeIndex) -> np.ndarray:
        year, week = weeks.year_and_week(time)
        ahead = year - self._last_year
        local, variance = self._levels[layer]
        of_level = variance * local.predict(np.arange(1, max(ahead.max(), 1) + 1))[1]
        places = np.maximum(ahead - 1, 0)
        of_level = of_level[np.ix_(places, places)] + self._bend**2 * np.outer(ahead, ahead)
        return self.shocks[layer].covariance(week) + of_level * np.outer(ahead > 0, ahead > 0)

    def spread(self, layer: str, series: np.ndarray) -> np.ndarray:
        """From (..., series, time) to (..., region, age, time)."""
        return series[..., None, :, :] if layer == "age" else series[..., None, :] * self.loading[:, None]

    def remaining(self, phi: np.ndarray | None) -> np.ndarray | None:
        """The fit's overdispersion, less the part that the shocks now supply."""
        supplied = sum(
            self.spread(name, np.ones((1, 1))) ** 2 * (s.lasting + s.passing) for name, s in self.shocks.items()
        )
        return None if phi is None else 1 / np.maximum(1 / phi - supplied, 1e-8)


def conditioned(covariance: np.ndarray, past: Residuals) -> tuple[np.ndarray, np.ndarray]:
    """The mean (series, time) and a square root of the covariance of the weeks that follow `past`."""
    n = past.values.shape[1]
    observed = covariance[:n, :n] + np.minimum(past.noise, 1e6)[:, :, None] * np.eye(n)
    gain = np.linalg.solve(observed, covariance[None, :n, n:])
    remaining = covariance[n:, n:] - covariance[n:, :n] @ gain
    return (past.values[:, None] @ gain)[:, 0], np.linalg.cholesky(remaining + 1e-12 * np.eye(remaining.shape[1]))
