"""The Poisson and negative binomial log-likelihoods, one region (age × week) at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

FAMILIES = ("nb", "poisson")
# Dispersion parameters are offsets from log φ = log 100.
LOG_PHI_CENTRE = float(np.log(100))
_STIRLING_FROM = 30.0


def loglike(deaths: np.ndarray, mean: np.ndarray, phi: np.ndarray | None) -> float:
    """The log-likelihood as the paper states it.

    For deaths d with the mean m and the variance m + m²/φ, it is

        Σ log Γ(d + φ) - log Γ(φ) - log Γ(d + 1) + d log m + φ log φ - (d + φ) log(m + φ)

    Without φ it is Poisson's, Σ d log m - m - log Γ(d + 1). `Counts` computes the same faster, with its derivatives.
    """
    common = special.xlogy(deaths, mean) - special.gammaln(deaths + 1)
    if phi is None:
        return float(np.sum(common - mean))
    gammas = special.gammaln(deaths + phi) - special.gammaln(phi)
    return float(np.sum(common + gammas + phi * np.log(phi) - (deaths + phi) * np.log(mean + phi)))


class Dispersion:
    """log φ[r, x, g] = centre + φ_x + φ_r (+ φ_g), where g is a group of weeks, such as the week of the year."""

    def __init__(self, n_regions: int, n_ages: int, groups: np.ndarray | None = None) -> None:
        self.groups = groups
        self.shape = (n_regions, n_ages, 1 if groups is None else int(groups.max()) + 1)
        region, age, group = np.indices(self.shape).reshape(3, -1)
        factors = [age, region] if groups is None else [age, region, group]
        offsets = np.cumsum([0, *(factor.max() + 1 for factor in factors)])
        self._places = np.array(factors) + offsets[:-1, None]
        self.size = int(offsets[-1])
        self.n_free = self.size - len(factors) + 1
        self._members = None if groups is None else np.eye(self.shape[2])[groups]

    def phi(self, parameters: np.ndarray) -> np.ndarray:
        """By (region, age, group)."""
        return np.exp(LOG_PHI_CENTRE + parameters[self._places].sum(axis=0)).reshape(self.shape)

    def collect(self, scores: np.ndarray) -> np.ndarray:
        """Derivatives by each log φ, summed into derivatives by the parameters."""
        return np.sum([np.bincount(places, scores.ravel(), self.size) for places in self._places], axis=0)

    def gram(self, information: np.ndarray) -> np.ndarray:
        """Information on each log φ, summed into the information matrix of the parameters."""
        matrix = np.zeros((self.size, self.size))
        np.add.at(matrix, (self._places[:, None], self._places[None]), information.ravel())
        return matrix

    def by_week(self, by_group: np.ndarray) -> np.ndarray:
        return by_group if self.groups is None else by_group[..., self.groups]

    def by_group(self, by_week: np.ndarray) -> np.ndarray:
        return by_week.sum(axis=-1, keepdims=True) if self._members is None else by_week @ self._members

    def sum_of_squares(self, by_week: np.ndarray) -> np.ndarray:
        return np.vecdot(by_week, by_week)[..., None] if self._members is None else self.by_group(by_week**2)


@dataclass(frozen=True)
class RegionTerms:
    """What one region adds: its log-likelihood less Σ d·log m, and derivatives by log m and by log φ."""

    loglik: float
    score: np.ndarray
    phi_score: np.ndarray | float = 0.0
    phi_information: np.ndarray | float = 0.0


class Counts:
    """Deaths as (region, age, week), zero in cells without weight. No `dispersion` means Poisson."""

    def __init__(self, deaths: np.ndarray, dispersion: Dispersion | None) -> None:
        self.deaths = deaths
        self.dispersion = dispersion

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Gamma functions are dear and counts repeat, so tabulate each series' distinct counts."""
        n_regions, n_ages, _ = self.deaths.shape
        series = np.arange(n_regions * n_ages).reshape(n_regions, n_ages, 1)
        if self.dispersion is not None and self.dispersion.groups is not None:
            series = series * self.dispersion.shape[2] + self.dispersion.groups
        return _tabulate(series, self.deaths)

    @cached_property
    def log_factorials(self) -> float:
        _, counts, repeats = self._table
        return float(repeats @ special.gammaln(counts + 1))

    @cached_property
    def age_shares(self) -> np.ndarray:
        return self.deaths.sum(axis=(0, 2)) / self.deaths.sum()

    def gamma_terms(self, phi: np.ndarray) -> tuple[float, np.ndarray]:
        """Σ log[Γ(d + φ) / (Γ(φ) φ^d)], and Σ φ·[digamma(d + φ) - digamma(φ)] for each φ."""
        series, counts, repeats = self._table
        value, slope = log_rising_factorial(counts, phi.ravel()[series])
        by_series = np.bincount(series, repeats * slope, phi.size)
        return float(repeats @ value), by_series.reshape(phi.shape)

    def region_terms(self, r: int, mean: np.ndarray, phi: np.ndarray | None) -> RegionTerms:
        deaths = self.deaths[r]
        if self.dispersion is None or phi is None:
            return RegionTerms(-float(mean.sum()), deaths - mean)
        by_group = self.dispersion.by_group
        ratio = mean * self.dispersion.by_week(1 / phi[r])
        log_inflation = np.log1p(ratio)
        shrinkage = 1 / (1 + ratio)
        score = (deaths - mean) * shrinkage
        phi_part = phi[r] * by_group(log_inflation)
        ratio *= shrinkage
        return RegionTerms(
            loglik=-float(np.vdot(deaths, log_inflation) + phi_part.sum()),
            score=score,
            phi_score=-phi_part - by_group(score),
            # The expected information as φ grows: always positive, and close enough to steer by.
            phi_information=0.5 * by_group(ratio * ratio),
        )

    @cached_property
    def single(self) -> np.ndarray:
        return self.deaths.astype(np.float32)

    @cached_property
    def _group_totals(self) -> np.ndarray:
        return self.deaths if self.dispersion is None else self.dispersion.by_group(self.deaths)

    def single_precision_terms(self, r: int, mean: np.ndarray, phi: np.ndarray | None) -> RegionTerms:
        """The derivatives alone, in single precision, where NumPy's logarithms are five times faster."""
        deaths = self.single[r]
        if self.dispersion is None or phi is None:
            return RegionTerms(0.0, deaths - mean)
        # log(u) / (u - 1) keeps its digits as u nears one, and each cell's deaths cancel before they are summed.
        inflation = mean * self.dispersion.by_week(1 / phi[r]).astype(np.float32) + np.float32(1 + 2**-23)
        ratio = inflation - 1
        score = (deaths - mean) / inflation
        by_phi = self.dispersion.by_group(deaths - mean * (np.log(inflation) / ratio) - score) - self._group_totals[r]
        ratio /= inflation
        return RegionTerms(0.0, score, by_phi, 0.5 * self.dispersion.by_group(ratio * ratio))

    def weights(self, r: int, mean: np.ndarray, phi: np.ndarray | None) -> np.ndarray:
        """Minus the second derivative by log m."""
        if self.dispersion is None or phi is None:
            return mean
        inverse = self.dispersion.by_week(1 / phi[r])
        return mean * (1 + self.deaths[r] * inverse) / (1 + mean * inverse) ** 2


def log_rising_factorial(d: np.ndarray, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """log[Γ(d + φ) / (Γ(φ) φ^d)] and φ·[digamma(d + φ) - digamma(φ)], accurate up to the Poisson limit."""
    d, phi = np.broadcast_arrays(d, phi)
    # Differences of log-gammas lose their digits for large φ; differences of Stirling's series do not.
    a = 1 / (d + phi)
    b = 1 / phi
    log_ratio = np.log1p(d / phi)
    a2 = a * a
    b2 = b * b
    value = (d + phi - 0.5) * log_ratio - d + a * (1 / 12 - a2 * (1 / 360 - a2 / 1260))
    value -= b * (1 / 12 - b2 * (1 / 360 - b2 / 1260))
    slope = log_ratio - (a - b) / 2 - a2 * (1 / 12 - a2 * (1 / 120 - a2 / 252))
    slope += b2 * (1 / 12 - b2 * (1 / 120 - b2 / 252))
    small = phi < _STIRLING_FROM
    if small.any():
        k = d[small]
        size = phi[small]
        value[small] = special.gammaln(k + size) - special.gammaln(size) - k * np.log(size)
        slope[small] = special.digamma(k + size) - special.digamma(size)
    return value, phi * slope


def draw_deaths(rng: np.random.Generator, mean: np.ndarray, phi: np.ndarray | None) -> np.ndarray:
    """Negative binomial counts with variance m + m²/φ, or Poisson counts if there is no φ."""
    return rng.poisson(mean if phi is None else rng.standard_gamma(phi, mean.shape) * (mean / phi))


def _tabulate(series: np.ndarray, deaths: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct (series, count) pairs, and how often each occurs."""
    codes = deaths.astype(np.int64)
    if (codes == deaths).all() and (series.max() + 1) * (codes.max() + 1) <= 4 * deaths.size:
        counts = np.arange(codes.max() + 1.0)
        repeats = np.bincount((series * len(counts) + codes).ravel())
        pairs = np.flatnonzero(repeats)
        repeats = repeats[pairs]
    else:
        counts, codes = np.unique(deaths, return_inverse=True)
        pairs, repeats = np.unique(series * len(counts) + codes.reshape(deaths.shape), return_counts=True)
    return pairs // len(counts), counts[pairs % len(counts)], repeats.astype(float)
