"""The estimating equations when the cells share a shock.

The deaths have the mean m and the covariance V = diag(m + m²/φ) + (m g) Σ (m g)ᵀ, for the shock's loadings g and its
covariance Σ over the weeks. The parameters solve (∂m/∂θ)ᵀ V⁻¹ (d - m) = the penalty's slope (Liang and Zeger 1986).
That is the negative binomial score of the deaths less their expected shock, so the one solver serves.
"""

from dataclasses import dataclass, replace

import numpy as np

from wlc.model.shock import Shock
from wlc.model.solver.likelihood import Counts, RegionTerms, loglike

# A shock is a share of the deaths, and cannot take them all away.
_LEAST_FACTOR = 0.01
# The equations are unbiased for any Σ. With all of it they lean on contrasts between regions and ages, which have
# errors of their own, such as one station for a region's weather. In the countries that choose settings, a third gave
# better forecasts, and intervals as narrow.
_SHARE_OF_VARIANCE = 1 / 3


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
        lasting, passing = _SHARE_OF_VARIANCE * np.array([self.shock.lasting, self.shock.passing])
        return Residuals(replace(self.shock, lasting=lasting, passing=passing), self.week, counts, means, phi)

    def loglik(self, counts: Counts, means: list[np.ndarray], phi: np.ndarray | None) -> float:
        """The log-likelihood with the shock integrated out, by Laplace's approximation."""
        residuals = Residuals(self.shock, self.week, counts, means, phi)
        by_week = None if counts.dispersion is None or phi is None else counts.dispersion.by_week(phi)
        given_shock = loglike(counts.deaths, np.array(means) * self.factor(residuals.series), by_week)
        prior = residuals.series @ (residuals.score - residuals.information * residuals.series)
        return given_shock - float(prior + residuals.posterior.log_determinant) / 2


class Residuals:
    """The residuals of the `means`, divided into the `series` of the expected shock and the rest.

    By region, `weights` are the inverse variances m² / (m + m²/φ) of the relative residuals, and `scores` are the two
    multiplied. Summed with the loadings, they give each week's `information` on the shock and its `score`.
    """

    def __init__(
        self, shock: Shock, week: np.ndarray, counts: Counts, means: list[np.ndarray], phi: np.ndarray | None
    ) -> None:
        self._counts = counts
        self._phi = phi
        dtype = means[0].dtype
        deaths = counts.single if dtype == np.float32 else counts.deaths
        self.loading = shock.loading.astype(dtype)
        self.weights = []
        self._scores = []
        self.score = np.zeros(len(week))
        self.information = np.zeros(len(week))
        for r, mean in enumerate(means):
            score = deaths[r] - mean
            weight = mean
            if counts.dispersion is not None and phi is not None:
                inflation = mean * counts.dispersion.by_week(1 / phi[r]).astype(dtype)
                inflation += 1
                score /= inflation
                weight = np.divide(mean, inflation, out=inflation)
            self.weights.append(weight)
            self._scores.append(score)
            self.score += self.loading @ score
            self.information += self.loading**2 @ weight
        self.posterior = shock.posterior(self.information, week)
        self.series = self.posterior.mean(self.score)

    def region_terms(self) -> list[RegionTerms]:
        """The derivatives. φ matches the squared scores to their variance, less what the shock has taken of it."""
        shock = np.outer(self.loading, self.series).astype(self.loading.dtype)
        uncertain = np.outer(self.loading**2, self.posterior.variance).astype(self.loading.dtype)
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
