"""The yearly level of mortality in each region and age, carried forward from recent years."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Line:
    """A straight line through each series, by least squares with weights that halve every `half_life` years.

    `level` is its value in the last year. `variance` is that of the years about the line, and `design_covariance`
    turns it into the covariance of the level and the slope.
    """

    level: np.ndarray
    slope: np.ndarray
    variance: np.ndarray
    design_covariance: np.ndarray

    @classmethod
    def through(cls, series: np.ndarray, weights: np.ndarray) -> "Line":
        """`series` is (..., year) and `weights` is (year)."""
        design = np.column_stack([np.ones(len(weights)), np.arange(1 - len(weights), 1)])
        estimator = np.linalg.solve(design.T * weights @ design, design.T * weights)
        residual_maker = np.eye(len(weights)) - design @ estimator
        variance = (series @ residual_maker.T) ** 2 @ weights / (np.sum(residual_maker**2, axis=1) @ weights)
        return cls(series @ estimator[0], series @ estimator[1], variance, estimator @ estimator.T)

    def at(self, years_ahead: np.ndarray) -> np.ndarray:
        return self.level[..., None] + self.slope[..., None] * years_ahead

    def error_covariance(self, years_ahead: np.ndarray, variance: float, bend: float) -> np.ndarray:
        """Each year's own departure, the error of the line, and a change of slope of standard deviation `bend`."""
        design = np.column_stack([np.ones(len(years_ahead)), years_ahead])
        of_line = design @ self.design_covariance @ design.T + np.equal.outer(years_ahead, years_ahead)
        return variance * of_line + bend**2 * np.outer(years_ahead, years_ahead)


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
