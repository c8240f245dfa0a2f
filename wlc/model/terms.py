"""The one shape that every model takes: log μ[r, x, t] = α[r, x] + Σ_k a_k[x] · (θ_k[r] · B_k[r, :, t])."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

TREND = "trend"
SEASON = "season"


@dataclass(frozen=True, eq=False)
class Term:
    """An age loading times a regional curve.

    `design` is (region, column, week), or (column, week) if all regions share it. `free` is (region, column), and
    marks the coefficients to estimate. `psi` weighs the spatial penalty, and is None in a baseline term.
    An indicator knows which of its levels are `observed` in each region. A driver is `known` (region, week) where
    its lags have their history, and its design is zero elsewhere. `ridge` draws the coefficients towards zero.
    """

    name: str
    design: np.ndarray
    free: np.ndarray
    psi: float | None = None
    observed: np.ndarray | None = None
    known: np.ndarray | bool = True
    ridge: np.ndarray | float = 0.0

    @classmethod
    def indicator(cls, name: str, level: np.ndarray, n_levels: int, observed: np.ndarray) -> "Term":
        """One coefficient for each level. A region's first level with data is held at zero, for α to take."""
        design = np.eye(n_levels)[:, level].copy(order="C")
        seen = observed @ design.T > 0
        free = seen.copy()
        free[np.arange(len(free)), free.argmax(axis=1)] = False
        return cls(name, design, free, observed=seen)

    @cached_property
    def has_prior(self) -> bool:
        return self.psi is not None or bool(np.any(self.ridge))

    @cached_property
    def centre(self) -> np.ndarray:
        """Each region's mean of the columns of a driver's term."""
        return self.design.mean(axis=-1) / np.mean(np.atleast_2d(self.known), axis=-1, keepdims=True)

    @cached_property
    def centred(self) -> "Term":
        return replace(self, design=self.design - self.centre[..., None])

    @cached_property
    def single(self) -> "Term":
        return replace(self, design=self.design.astype(np.float32))

    @cached_property
    def levels(self) -> np.ndarray | None:
        """Each week's level, if this is an indicator."""
        return None if self.observed is None else self.design.argmax(axis=0)

    @cached_property
    def sparse_design(self) -> sparse.csr_array:
        """An indicator's design, which has a single one in each week."""
        return sparse.csr_array(self.design)

    def filled(self, coefficients: np.ndarray) -> np.ndarray:
        """Interpolate the levels that have no data, such as a year left out or a week 53 never seen."""
        if self.observed is None or self.observed.all():
            return coefficients
        filled = coefficients.copy()
        levels = np.arange(self.observed.shape[1])
        period = len(levels) if self.name == SEASON else None
        for r, seen in enumerate(self.observed):
            if seen.any():
                shares = [np.interp(levels, levels[seen], unit, period=period) for unit in np.eye(seen.sum())]
                filled[..., r, :] = coefficients[..., r, seen] @ np.array(shares)
        return filled

    def of_region(self, r: int) -> np.ndarray:
        return self.design if self.design.ndim == 2 else self.design[r]

    def sum_weeks(self, r: int, weekly: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """A region's design, with `weights` on its weeks, times `weekly`, which is (week, anything)."""
        if self.levels is None:
            return (self.of_region(r) if weights is None else self.of_region(r) * weights) @ weekly
        ones = self.sparse_design
        if weights is None:
            return ones @ weekly
        return sparse.csr_array((weights[ones.indices], ones.indices, ones.indptr), ones.shape) @ weekly

    def sum_regions(self, weights: np.ndarray) -> np.ndarray:
        """The regions' designs summed with `weights` (region, week), as (column, week)."""
        if self.design.ndim == 2:
            return self.design * weights.sum(axis=0)
        return np.einsum("rct,rt->ct", self.design, weights)

    def curve(self, coefficients: np.ndarray) -> np.ndarray:
        """By (..., region, week)."""
        if self.design.ndim == 2:
            return coefficients @ self.design
        return (coefficients[..., None, :] @ self.design)[..., 0, :]

    def project(self, weekly: np.ndarray) -> np.ndarray:
        """The transpose of `curve`: from (region, week) to (region, column)."""
        return weekly @ self.design.T if self.design.ndim == 2 else (self.design @ weekly[..., None])[..., 0]


@dataclass(frozen=True, eq=False)
class Parameters:
    """α as `level` (region, age), and by term the `loadings` (age) and `coefficients` (region, column).

    They are on the solver's scale, where each loading has a mean square of one. Draws have one more axis in front.
    """

    level: np.ndarray
    loadings: dict[str, np.ndarray]
    coefficients: dict[str, np.ndarray]
    dispersion: np.ndarray

    def log_rates(self, curves: dict[str, np.ndarray]) -> np.ndarray:
        """α plus the given curves (..., region, week) times their loadings, as (..., region, age, week)."""
        if not curves:
            return self.level[..., None]
        loadings = np.stack([self.loadings[name] for name in curves], axis=-1)
        stacked = np.stack(np.broadcast_arrays(*curves.values()), axis=-2)
        total = loadings[..., None, :, :] @ stacked
        if total.shape[:-1] == np.broadcast_shapes(total.shape[:-1], self.level.shape):
            total += self.level[..., None]
            return total
        return total + self.level[..., None]

    def recentred(self, terms: Iterable[Term], sign: int = 1) -> "Parameters":
        """Move the regional means of these terms into α, or with `sign=-1` back out."""
        means = {
            term.name: sign * np.sum(self.coefficients[term.name] * term.centre, -1, keepdims=True) for term in terms
        }
        return replace(self, level=self.log_rates(means)[..., 0])

    def normalised(self, like: "Parameters | None" = None) -> "Parameters":
        """The same rates, from loadings with a mean square of one and a positive sum, or that point `like` others."""
        scales = {}
        for name, a in self.loadings.items():
            backwards = np.sum(a * (1 if like is None else like.loadings[name]), axis=-1) < 0
            scales[name] = np.sqrt(np.mean(a**2, axis=-1)) * np.where(backwards, -1, 1)
        return replace(
            self,
            loadings={name: a / scales[name][..., None] for name, a in self.loadings.items()},
            coefficients={name: c * scales[name][..., None, None] for name, c in self.coefficients.items()},
        )

    def arrays(self) -> dict[str, np.ndarray]:
        named = {f"loading/{name}": a for name, a in self.loadings.items()}
        named |= {f"coefficients/{name}": c for name, c in self.coefficients.items()}
        return {"level": self.level, "dispersion": self.dispersion, **named}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> "Parameters":
        return cls(arrays["level"], under("loading/", arrays), under("coefficients/", arrays), arrays["dispersion"])

    def __getitem__(self, draws: int | slice | np.ndarray | None) -> "Parameters":
        return self.from_arrays({key: array[draws] for key, array in self.arrays().items()})


def under(prefix: str, arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {key.removeprefix(prefix): array for key, array in arrays.items() if key.startswith(prefix)}
