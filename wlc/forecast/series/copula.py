"""Gaussian and t copulas that tie the regions' innovations together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # It loads scipy.stats, which is slow, only when that is used.
from scipy import optimize, special

_FREEDOM_RANGE = (2.0, 200.0)


@dataclass(frozen=True, eq=False)
class Copula:
    """`freedom` is infinite for the Gaussian copula."""

    correlation: np.ndarray
    freedom: float = np.inf

    @classmethod
    def gaussian(cls, innovations: np.ndarray) -> "Copula":
        """Fit to (time, region) by the correlation of normal scores."""
        return cls(_correlation(special.ndtri(_ranks(innovations))))

    @classmethod
    def student(cls, innovations: np.ndarray) -> "Copula":
        """Fit to (time, region): the correlation from Kendall's τ, then the degrees of freedom by likelihood."""
        n_regions = innovations.shape[1]
        if n_regions == 1:
            return cls(np.ones((1, 1)))
        # τ is the mean product of the signs of all pairwise differences.
        agreement = np.zeros((n_regions, n_regions))
        for shift in range(1, len(innovations)):
            signs = np.sign(innovations[shift:] - innovations[:-shift])
            agreement += signs.T @ signs
        correlation = _positive_definite(np.sin(np.pi / 2 * _unit_diagonal(agreement + 1e-9 * np.eye(n_regions))))
        ranks, place = np.unique(_ranks(innovations), return_inverse=True)

        def loss(log_freedom: float) -> float:
            freedom = np.exp(log_freedom)
            scores = special.stdtrit(freedom, ranks)[place].reshape(innovations.shape)
            joint = scipy.stats.multivariate_t.logpdf(scores, shape=correlation, df=freedom)
            return float(scipy.stats.t.logpdf(scores, freedom).sum() - joint.sum())

        best = optimize.minimize_scalar(loss, bounds=np.log(_FREEDOM_RANGE), options={"xatol": 1e-3})
        return cls(correlation, float(np.exp(best.x)))

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        """(*shape, region), with standard normal margins."""
        normal = rng.standard_normal((*shape, len(self.correlation))) @ np.linalg.cholesky(self.correlation).T
        if np.isinf(self.freedom):
            return normal
        student = normal / np.sqrt(rng.chisquare(self.freedom, (*shape, 1)) / self.freedom)
        return np.interp(student, *self._to_normal)

    @cached_property
    def _to_normal(self) -> tuple[np.ndarray, np.ndarray]:
        """Quantiles of t beside those of the normal law: a table is ten times faster than the t distribution."""
        normal = np.linspace(-6, 6, 601)
        return special.stdtrit(self.freedom, special.ndtr(normal)), normal


def _ranks(innovations: np.ndarray) -> np.ndarray:
    return scipy.stats.rankdata(innovations, axis=0) / (len(innovations) + 1)


def _correlation(scores: np.ndarray) -> np.ndarray:
    n, n_regions = scores.shape
    correlation = _unit_diagonal(scores.T @ scores + 1e-9 * np.eye(n_regions))
    if n <= n_regions + 1:
        # Too few years for a full-rank estimate. Shrinking to the mean correlation keeps the spread of totals.
        mean = (correlation.sum() - n_regions) / max(n_regions * (n_regions - 1), 1)
        target = np.full_like(correlation, mean) + (1 - mean) * np.eye(n_regions)
        correlation += n_regions / (n + n_regions) * (target - correlation)
    return _positive_definite(correlation)


def _positive_definite(correlation: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(correlation)
    return _unit_diagonal(vectors * np.maximum(values, 1e-6) @ vectors.T)


def _unit_diagonal(matrix: np.ndarray) -> np.ndarray:
    return matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
