"""Spline and polynomial bases, column for column those of R's splines and dlnm packages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline

KINDS = ("bs", "ns", "ps", "poly")
# This many values' powers fit in a processor's cache.
_CHUNK = 8192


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
        if x.size <= _CHUNK or self._of_powers is None:
            return self._by_recursion(x)
        # A forecast's paths hold millions of days, and a sum of powers is four times as fast.
        flat = x.ravel()
        columns = np.empty((x.size, self._of_powers.shape[1]))
        for first in range(0, x.size, _CHUNK):
            np.matmul(
                self._powers(flat[first : first + _CHUNK]).T, self._of_powers, out=columns[first : first + _CHUNK]
            )
        return columns.reshape(*x.shape, -1)

    def _by_recursion(self, x: np.ndarray) -> np.ndarray:
        inside = np.clip(x, *self.boundary)
        columns = self._spline(inside)
        beyond = np.abs(x - inside) > 0
        columns[beyond] += (x - inside)[beyond][:, None] * self._spline(inside[beyond], nu=1)
        return columns

    def _powers(self, x: np.ndarray) -> np.ndarray:
        """The truncated powers of a cubic spline with these knots, and a line past each boundary: (power, value)."""
        low, high = self.boundary
        scaled = (x - low) / (high - low)
        inside = np.clip(scaled, 0, 1)
        past = np.maximum(inside - (np.array([low, *self.knots])[:, None] - low) / (high - low), 0)
        lines = [np.minimum(scaled, 0), np.maximum(scaled - 1, 0)]
        return np.vstack([np.ones(len(x)), inside, inside * inside, past * past * past, *lines])

    @cached_property
    def _of_powers(self) -> np.ndarray | None:
        """Each column's weights on the powers, or None if they cannot make it, as with another degree or tied knots."""
        low, high = self.boundary
        edges = np.unique([2 * low - high, low, *self.knots, high, 2 * high - low])
        x = np.linspace(edges[:-1], edges[1:], 12).ravel()
        powers, columns = self._powers(x).T, self._by_recursion(x)
        weights = np.linalg.lstsq(powers, columns)[0]
        return weights if np.allclose(powers @ weights, columns, rtol=0, atol=1e-11) else None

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
    padding = np.full((max_lag, columns.shape[-1]), np.nan)
    n_times = columns.shape[-2] // every
    crossed = np.empty((*columns.shape[:-2], n_times, columns.shape[-1] * lag_columns.shape[1]))
    # One series at a time, since the windows of all of them would not fit in the cache.
    for series in np.ndindex(columns.shape[:-2]):
        windows = np.lib.stride_tricks.sliding_window_view(np.vstack([padding, columns[series]]), max_lag + 1, axis=0)
        crossed[series] = (windows[every - 1 :: every].reshape(-1, max_lag + 1) @ lag_columns[::-1]).reshape(
            n_times, -1
        )
    return crossed
