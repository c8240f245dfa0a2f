"""Spline and polynomial bases, column for column those of R's splines and dlnm packages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline

KINDS = ("bs", "ns", "ps", "poly")


@dataclass(frozen=True)
class Basis:
    """A B-spline (`bs`), natural cubic spline (`ns`), P-spline (`ps`, with `df` columns) or polynomial (`poly`).

    Splines continue as straight lines past their boundary, where a cubic would explode.
    """

    kind: str
    boundary: tuple[float, float]
    knots: tuple[float, ...] = ()
    degree: int = 3
    intercept: bool = False
    df: int = 5

    def __call__(self, x: ArrayLike) -> np.ndarray:
        """The columns at `x`, along a new last axis."""
        x = np.asarray(x, dtype=float)
        if self.kind == "poly":
            return x[..., None] ** np.arange(0 if self.intercept else 1, self.degree + 1)
        inside = np.clip(x, *self.boundary)
        columns = self._spline(inside)
        beyond = np.abs(x - inside) > 0
        columns[beyond] += (x - inside)[beyond][:, None] * self._spline(inside[beyond], nu=1)
        return columns

    @cached_property
    def _spline(self) -> BSpline:
        low, high = self.boundary
        degree = 3 if self.kind == "ns" else self.degree
        if self.kind == "ps":
            margin = 0.001 * (high - low)
            n_intervals = self.df - degree + (not self.intercept)
            step = (high - low + 2 * margin) / n_intervals
            knots = low - margin + step * np.arange(-degree, n_intervals + degree + 1)
        else:
            knots = np.array([*[low] * (degree + 1), *self.knots, *[high] * (degree + 1)])
        columns = np.eye(len(knots) - degree - 1)[:, 0 if self.intercept else 1 :]
        if self.kind == "ns":
            # Keep the combinations with no curvature at either boundary.
            curvature = BSpline(knots, columns, degree)([low, high], nu=2)
            columns = columns @ np.linalg.qr(curvature.T, mode="complete")[0][:, 2:]
        return BSpline(knots, columns, degree)


def cross_basis(columns: np.ndarray, lag_columns: np.ndarray, every: int = 1) -> np.ndarray:
    """Z[t, (j, k)] = Σ_l columns[t - l, j] · lag_columns[l, k], NaN where the history is too short.

    `columns` is (..., time, j) and `lag_columns` is (lag, k). Only the last t of `every` few is computed.
    """
    max_lag = len(lag_columns) - 1
    padding = np.full((*columns.shape[:-2], max_lag, columns.shape[-1]), np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(np.concatenate([padding, columns], -2), max_lag + 1, axis=-2)
    windows = windows[..., every - 1 :: every, :, :]
    crossed = windows.reshape(-1, max_lag + 1) @ lag_columns[::-1]
    return crossed.reshape(*windows.shape[:-2], -1)
