"""The yearly level of mortality in each region and age, carried forward from recent years."""

from dataclasses import dataclass

import numpy as np

# A few years say little about the correlation of successive changes, so a typical value counts for ten more.
_TYPICAL_CORRELATION, _TYPICAL_YEARS = -0.3, 10
_DIFFUSE = 1e4


@dataclass(frozen=True, eq=False)
class LocalLevel:
    """Series (series, year) that are each a random walk with drift, seen through yearly noise.

    `years` count back from the last, which is 0. `variance` is that of each series' yearly change, and
    `correlation`, which they share, is that of successive changes.
    """

    series: np.ndarray
    years: np.ndarray
    variance: np.ndarray
    correlation: float

    @classmethod
    def estimate(cls, series: np.ndarray, years: np.ndarray) -> "LocalLevel":
        changes = np.diff(series) / np.diff(years)
        changes -= changes.mean(axis=1, keepdims=True)
        squares = np.sum(changes**2, axis=1) + 1e-12
        seen, n = np.mean(np.sum(changes[:, 1:] * changes[:, :-1], axis=1) / squares), changes.shape[1]
        correlation = (n * seen + _TYPICAL_YEARS * _TYPICAL_CORRELATION) / (n + _TYPICAL_YEARS)
        return cls(series, years, squares / max(n - 1, 1), float(np.clip(correlation, -0.45, 0)))

    def predict(self, years_ahead: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The best forecasts (series, year), and the covariance of their errors for a `variance` of one."""
        years, n = np.concatenate([self.years, years_ahead]), len(self.years)
        walk = np.minimum.outer(years, years) - years.min()
        joint = (1 + 2 * self.correlation) * walk - self.correlation * np.equal.outer(years, years)
        joint = joint + _DIFFUSE * (1 + np.outer(years, years))
        gain = np.linalg.solve(joint[:n, :n], joint[:n, n:])
        return self.series @ gain, joint[n:, n:] - joint[n:, :n] @ gain


def recent_weights(coverage: np.ndarray, half_life: float) -> np.ndarray:
    """Weights for years of which the share `coverage` was observed."""
    return coverage * 0.5 ** (np.arange(len(coverage))[::-1] / half_life)


def log_ratio(deaths: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return np.log((deaths + 0.5) / (expected + 0.5))


def shrunk_gap(deaths: np.ndarray, expected: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each series' recent log ratio, pulled towards zero as far as Poisson noise explains the spread."""
    total = expected @ weights + 0.5
    gap, noise = log_ratio(deaths @ weights, expected @ weights), (expected @ weights**2 + 0.5) / total**2
    signal = max(np.average(gap**2 - noise, weights=1 / noise), 0)
    return gap * signal / (signal + noise)
