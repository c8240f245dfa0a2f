"""The estimating equations when the cells share a shock.

The deaths have the mean m and the covariance V = diag(m + m²/φ) + (m g) Σ (m g)ᵀ, for the shock's loadings g and its
covariance Σ over the weeks. The parameters solve (∂m/∂θ)ᵀ V⁻¹ (d - m) = the penalty's slope (Liang and Zeger 1986).
That is the negative binomial score of the deaths less their expected shock, so the one solver serves.
"""

from dataclasses import dataclass

import numpy as np

from wlc.model.shock import Posterior, Shock
from wlc.model.solver.likelihood import Counts, RegionTerms, loglike

# A shock is a share of the deaths, and cannot take them all away.
_LEAST_FACTOR = 0.01


@dataclass(frozen=True, eq=False)
class SharedShock:
    """A shock over a problem's weeks, whose numbers in the year are `week`."""

    shock: Shock
    week: np.ndarray

    def factor(self, series: np.ndarray) -> np.ndarray:
        """What a series of shocks multiplies the means by, as (age, week)."""
        return np.maximum(1 + np.outer(self.shock.loading, series), _LEAST_FACTOR)

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        return self.factor(self.shock.simulate(rng, self.week))

    def given(self, counts: Counts, means: list[np.ndarray], phi: np.ndarray | None) -> "Residuals":
        return Residuals(self, counts, means, phi)


class Residuals:
    """The residuals of the `means`, divided into the `series` of the expected shock and the rest.

    By region, `weights` are the inverse variances m² / (m + m²/φ) of the relative residuals, and `scores` are the two
    multiplied.
    """

    def __init__(self, shared: SharedShock, counts: Counts, means: list[np.ndarray], phi: np.ndarray | None) -> None:
        self._shared = shared
        self._counts = counts
        self._means = means
        self._phi = phi
        self.loading = shared.shock.loading
        self.weights = []
        self._scores = []
        self._score = np.zeros(len(shared.week))
        information = np.zeros(len(shared.week))
        for r, mean in enumerate(means):
            score = counts.deaths[r] - mean
            weight = mean
            if counts.dispersion is not None and phi is not None:
                inflation = mean * counts.dispersion.by_week(1 / phi[r])
                inflation += 1
                score /= inflation
                weight = np.divide(mean, inflation, out=inflation)
            self.weights.append(weight)
            self._scores.append(score)
            self._score += self.loading @ score
            information += self.loading**2 @ weight
        self._information = information
        self.posterior: Posterior = shared.shock.posterior(information, shared.week)
        self.series = self.posterior.mean(self._score)

    def region_terms(self) -> list[RegionTerms]:
        """The derivatives. φ matches the squared scores to their variance, less what the shock has taken of it."""
        shock = np.outer(self.loading, self.series)
        uncertain = np.outer(self.loading**2, self.posterior.variance)
        layout = self._counts.dispersion
        parts = []
        for r, weight in enumerate(self.weights):
            score = weight * shock
            np.subtract(self._scores[r], score, out=score)
            if layout is None or self._phi is None:
                parts.append(RegionTerms(np.nan, score))
                continue
            taken = weight * uncertain
            taken *= weight
            variance = np.subtract(weight, taken, out=taken)
            phi = self._phi[r]
            phi_score = (layout.by_group(variance) - layout.sum_of_squares(score)) / (2 * phi)
            parts.append(RegionTerms(np.nan, score, phi_score, layout.sum_of_squares(variance) / (2 * phi**2)))
        return parts

    @property
    def loglik(self) -> float:
        """The log-likelihood with the shock integrated out, by Laplace's approximation."""
        layout = self._counts.dispersion
        phi = None if layout is None or self._phi is None else layout.by_week(self._phi)
        given_shock = loglike(self._counts.deaths, np.array(self._means) * self._shared.factor(self.series), phi)
        prior = self.series @ (self._score - self._information * self.series)
        return given_shock - float(prior + self.posterior.log_determinant) / 2
