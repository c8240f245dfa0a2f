"""Shocks that many cells share and that last for weeks, as Gaussian processes on the log scale."""

from dataclasses import dataclass

import numpy as np

_SEASON_BANDWIDTH = 4.0


@dataclass(frozen=True, eq=False)
class Residuals:
    """Log ratios of deaths to expected deaths as (series, time), with the Poisson variance of each."""

    values: np.ndarray
    noise: np.ndarray

    @classmethod
    def of(cls, deaths: np.ndarray, expected: np.ndarray) -> "Residuals":
        seen = expected > 0
        return cls(np.log((deaths + 0.5) / (expected + 0.5)), np.where(seen, 1 / (expected + 0.5), np.inf))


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
        first, second, third = (np.average(scaled[:, k:] * scaled[:, :-k], weights=weights[:, k:]) for k in (1, 2, 3))
        persistence = float(np.clip((second + third) / (first + second), 0.2, 0.98)) if first + second > 0 else 0.2
        lasting = float(np.clip(first / persistence, 0, variance))
        return cls(persistence, lasting, variance - lasting, scale)

    def covariance(self, week: np.ndarray) -> np.ndarray:
        """Among consecutive weeks."""
        apart = np.abs(np.subtract.outer(*[np.arange(len(week))] * 2))
        steady = self.lasting * self.persistence**apart + self.passing * (apart == 0)
        return steady * np.outer(self.scale[week - 1], self.scale[week - 1])


def conditioned(covariance: np.ndarray, past: Residuals) -> tuple[np.ndarray, np.ndarray]:
    """The mean (series, time) and a square root of the covariance of the weeks that follow `past`."""
    n = past.values.shape[1]
    observed = covariance[:n, :n] + np.minimum(past.noise, 1e6)[:, :, None] * np.eye(n)
    gain = np.linalg.solve(observed, covariance[None, :n, n:])
    remaining = covariance[n:, n:] - covariance[n:, :n] @ gain
    return (past.values[:, None] @ gain)[:, 0], np.linalg.cholesky(remaining + 1e-12 * np.eye(remaining.shape[1]))
