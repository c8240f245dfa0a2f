"""The shock that all regions and ages share: in week t it raises the deaths at age x by the share g[x] · u[t]."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import optimize, signal
from scipy.linalg import lapack

from wlc.panel import weeks

# Two harmonics let the standard deviation peak both with the epidemics and with the heat waves.
_HARMONICS = weeks.harmonics((np.arange(53) + 0.5) / weeks.WEEKS_PER_YEAR, 2)
# A few years cannot show a seasonal pattern, so each harmonic of the log scale leans towards none.
_HARMONIC_PRECISION = 4.0
# Where the search starts, and its limits. A shock that lasted longer would take the place of the yearly trend.
_RANGES = {
    "persistence": (0.7, 0, 0.97),
    "log variance": (np.log(0.03**2), np.log(1e-8), 0),
    "share of white noise": (0.1, 0, 0.99),
}
# Where the shock is too faint to show its loadings, they lean towards one.
_LOADING_PRECISION = 4.0


@dataclass(frozen=True, eq=False, repr=False)
class Shock:
    """The weekly shock of a plus fit: u[t] = scale[week] · (an AR(1) series + white noise), which is an ARMA(1, 1).

    Attributes
    ----------
    persistence : float
        The autoregressive coefficient.
    lasting : float
        The variance of the AR(1) part.
    passing : float
        The variance of the white noise.
    scale : numpy.ndarray
        The relative standard deviation in each of the 53 weeks of the year. Its mean square is one.
    loading : numpy.ndarray
        The loading g of each age. That of the average death is one, so u = 0.01 adds 1% to the week's deaths.
    series : xarray.DataArray
        The expected u of each of the fit's weeks, given the deaths.

    Examples
    --------
    >>> import wlc
    >>> shock = wlc.fit(wlc.load("simulated", years=(2015, 2019)), plus=True).shock
    >>> shock.series.dims
    ('time',)
    """

    persistence: float
    lasting: float
    passing: float
    scale: np.ndarray
    loading: np.ndarray
    series: xr.DataArray | None = None

    @property
    def standard_deviation(self) -> float:
        """That of u, over all the weeks of the year."""
        return float(np.sqrt(self.lasting + self.passing))

    @property
    def innovation_variance(self) -> float:
        """The variance of e in z[t] = persistence · z[t - 1] + e[t] + moving_average · e[t - 1], for z = u / scale."""
        variance = self.lasting * (1 - self.persistence**2) + self.passing * (1 + self.persistence**2)
        return float(variance + np.sqrt(variance**2 - (2 * self.persistence * self.passing) ** 2)) / 2

    @property
    def moving_average(self) -> float:
        """The moving-average coefficient of that ARMA(1, 1)."""
        return -self.persistence * self.passing / self.innovation_variance

    @property
    def n_parameters(self) -> int:
        return 3 + _HARMONICS.shape[1] + len(self.loading) - 1

    def __repr__(self) -> str:
        return (
            f"ARMA(1, 1) with a standard deviation of {self.standard_deviation:.1%}, "
            f"AR {self.persistence:.2f} and MA {self.moving_average:.2f}"
        )

    def covariance(self, week: np.ndarray) -> np.ndarray:
        """Give the covariance of u among consecutive weeks, from their numbers in the year (1 to 53)."""
        apart = np.abs(np.arange(len(week))[:, None] - np.arange(len(week)))
        steady = self.lasting * self.persistence**apart + self.passing * (apart == 0)
        return steady * np.outer(self.scale[week - 1], self.scale[week - 1])

    def simulate(self, rng: np.random.Generator, week: np.ndarray) -> np.ndarray:
        """Draw u for consecutive weeks, from their numbers in the year."""
        innovations, noise = rng.standard_normal((2, len(week)))
        innovations[1:] *= np.sqrt(1 - self.persistence**2)
        lasting = signal.lfilter([np.sqrt(self.lasting)], [1, -self.persistence], innovations)
        return self.scale[week - 1] * (lasting + np.sqrt(self.passing) * noise)

    def posterior(self, information: np.ndarray, week: np.ndarray) -> "Posterior":
        """Give the law of u once each week's deaths have told this much of it: 1 / their noise variance, or 0."""
        return Posterior(self, information, self.scale[week - 1])

    def smoothed(self, deaths: np.ndarray, expected: np.ndarray, week: np.ndarray) -> np.ndarray:
        """Give the expected u of consecutive weeks, from their total deaths and those expected without it.

        Both are zero in a week that is not known, such as one in the future.
        """
        return self.posterior(expected, week).mean(deaths - expected)

    @classmethod
    def estimate(cls, deaths: np.ndarray, expected: np.ndarray, week: np.ndarray) -> "Shock":
        """Estimate the shock from the deaths (age, week) and those expected without it, both zero where not known.

        It is all that the weeks' totals vary by beyond Poisson noise, and maximises their Gaussian likelihood. An age's
        loading is the regression of its residuals on the shock, which leans towards one by the noise's share in it.
        """
        information = expected.sum(axis=0)
        score = deaths.sum(axis=0) - information

        def with_values(values: np.ndarray) -> Shock:
            lasting, passing = np.exp(values[1]) * np.array([1 - values[2], values[2]])
            return cls(float(values[0]), lasting, passing, np.exp(_HARMONICS @ values[3:]), np.ones(len(deaths)))

        def loss(values: np.ndarray) -> float:
            gain = with_values(values).posterior(information, week).gain(score)
            # A shock that does not last is white in any case, so its share needs a slight lean to have one best value.
            prior = _HARMONIC_PRECISION * values[3:] @ values[3:] + values[2] ** 2
            return (prior / 2 - gain + at_start) / len(week)

        start, *bounds = np.array([*_RANGES.values(), *[(0, -2, 2)] * _HARMONICS.shape[1]]).T
        at_start = with_values(start).posterior(information, week).gain(score)
        limits = optimize.Bounds(*bounds)
        top = optimize.minimize(loss, start, method="L-BFGS-B", bounds=limits, options={"eps": 1e-6, "ftol": 1e-12})
        # The search's last digits differ between processors, and would reach every result.
        shock = with_values(top.x.round(2))

        posterior = shock.posterior(information, week)
        u = posterior.mean(score)
        loading = (deaths - expected) @ u + _LOADING_PRECISION
        loading /= expected @ (u**2 + posterior.variance) + _LOADING_PRECISION
        loading /= np.average(loading, weights=expected.sum(axis=1))
        size = float(np.mean(shock.scale**2))
        return cls(shock.persistence, shock.lasting * size, shock.passing * size, shock.scale / np.sqrt(size), loading)


class Posterior:
    """The normal law of u given the deaths. Its covariance is M = (Σ⁻¹ + diag(information))⁻¹, for the shock's Σ.

    The white noise is integrated out week by week. What is left of the AR(1) has a tridiagonal precision.
    """

    def __init__(self, shock: Shock, information: np.ndarray, scale: np.ndarray) -> None:
        rho = shock.persistence
        scaled = information * scale**2
        self._shock = shock
        self._kept = 1 / (1 + shock.passing * scaled)
        self._of_noise = shock.passing * self._kept * scale**2
        self._of_lasting = self._kept * scale
        self._step_variance = shock.lasting * (1 - rho**2)
        self._diagonal = (1 + rho**2) / self._step_variance + scaled * self._kept
        self._diagonal[0] -= rho**2 / self._step_variance
        self._diagonal[-1] -= rho**2 / self._step_variance
        self._beside = np.full(len(scale) - 1, -rho / self._step_variance)
        self._pivots, self._multipliers, _ = lapack.dpttrf(self._diagonal, self._beside)

    def mean(self, score: np.ndarray) -> np.ndarray:
        """M times the `score` (..., week), which is each week's residual times its information."""
        lasting = lapack.dpttrs(self._pivots, self._multipliers, (self._of_lasting * score).T)[0].T
        return self._of_noise * score + self._of_lasting * lasting

    @cached_property
    def variance(self) -> np.ndarray:
        """The diagonal of M, from the pivots of an elimination from each end."""
        backwards = lapack.dpttrf(self._diagonal[::-1], self._beside)[0][::-1]
        return self._of_noise + self._of_lasting**2 / (self._pivots + backwards - self._diagonal)

    @property
    def log_determinant(self) -> float:
        """That of I + Σ · diag(information)."""
        of_lasting = np.log(self._pivots * self._step_variance).sum() - np.log(1 - self._shock.persistence**2)
        return float(of_lasting - np.log(self._kept).sum())

    def gain(self, score: np.ndarray) -> float:
        """Give what the shock adds to the Gaussian log-likelihood of the residuals."""
        return float(score @ self.mean(score) - self.log_determinant) / 2
