"""The trend of `plus`, h years after the last whole one.

    level[r, x] = (1 - s) · β[x] κ[r] + s · (n[x] + gap[r, x]) - slope[x] · Σ_{j ≤ h} (1 - damping^j)

κ is Lee-Carter's forecast, and n that of each age's own national level, whose yearly change is the slope. Earlier
years continue the line backwards, so that their weeks can be held against it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wlc.base.errors import DataError
from wlc.forecast.series.processes import TREND_ORDERS, Orders, fit_trend
from wlc.model.result import Fit
from wlc.model.terms import TREND
from wlc.panel.crisis import marked_weeks
from wlc.panel.periods import FEWEST_YEARS

# A few years say little about the correlation of successive changes, so a typical value counts for ten more.
_TYPICAL_CORRELATION = -0.3
_TYPICAL_YEARS = 10
_DIFFUSE = 1e4
# With fewer deaths a year than this, an age's own trend is mostly chance.
_ENOUGH_DEATHS = 100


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
        seen = np.mean(np.sum(changes[:, 1:] * changes[:, :-1], axis=1) / squares)
        n = changes.shape[1]
        correlation = (n * seen + _TYPICAL_YEARS * _TYPICAL_CORRELATION) / (n + _TYPICAL_YEARS)
        return cls(series, years, squares / max(n - 1, 1), float(np.clip(correlation, -0.45, 0)))

    def predict(self, years_ahead: np.ndarray) -> np.ndarray:
        """The best forecasts, as (series, year)."""
        years = np.concatenate([self.years, years_ahead])
        n = len(self.years)
        walk = np.minimum.outer(years, years) - years.min()
        joint = (1 + 2 * self.correlation) * walk - self.correlation * np.equal.outer(years, years)
        joint = joint + _DIFFUSE * (1 + np.outer(years, years))
        return self.series @ np.linalg.solve(joint[:n, :n], joint[:n, n:])


class Level:
    """`annual` is the deaths as (region, age, year). `national` (age, year) and `regional` are their log levels."""

    def __init__(
        self,
        fit: Fit,
        fitted: np.ndarray,
        recent_share: float,
        damping: float,
        half_life: float,
        orders: Orders = TREND_ORDERS,
    ) -> None:
        self._kappa = fit.yearly_levels
        self._trend = fit_trend(fit, orders)
        self._damping = damping
        self._beta = fit.parameters.loadings[TREND][:, None]
        years = self._kappa["year"].values
        self.last_year = int(years[-1])
        in_year = (fit.panel.deaths["year"].values[:, None] == years).astype(float)
        has_weight = fit.problem.exposure.any(axis=1)
        # The few regions that a crisis spared do not stand for the nation.
        in_crisis = marked_weeks(fit.panel, fit.model.crises).mean(axis=0) >= 0.5
        coverage = (has_weight.any(axis=0) & ~in_crisis) @ in_year / 52
        own_kappa = fit.parameters.coefficients[TREND][:, None, years - fit.panel.years[0]]
        self.annual = annual = fit.problem.counts.deaths @ in_year
        untrended = fitted @ in_year / np.exp(self._beta * own_kappa)
        # Anchor each series on its whole history, so that what is left is the change over the years.
        anchor = log_ratio(annual.sum(axis=2), untrended.sum(axis=2))
        untrended *= np.exp(anchor)[..., None]
        self.weights = coverage * 0.5 ** ((years[-1] - years) / (2 * half_life))
        recent = coverage * 0.5 ** ((years[-1] - years) / (1 * half_life))
        self._counted = coverage > 0.7
        self.n_years = int(self._counted.sum())
        if self.n_years < FEWEST_YEARS:
            raise DataError(
                f"plus needs three whole years without a crisis, but {fit.panel.origin.name} has {self.n_years}."
            )
        self.national = log_ratio(annual.sum(axis=0), untrended.sum(axis=0))
        shared = untrended * np.exp(self.national)
        self.regional = log_ratio(annual.sum(axis=1), shared.sum(axis=1))
        gap = shrunk_gap(annual.sum(axis=1), shared.sum(axis=1), recent)[:, None]
        gap = gap + shrunk_gap(annual, shared * np.exp(self.regional)[:, None], self.weights)
        self._offset = (anchor + gap)[..., None]
        self._by_age = self.local(self.national)
        self._own_weight = np.minimum(annual.sum(axis=0).mean(axis=1, keepdims=True) / _ENOUGH_DEATHS, 1)
        self._share = recent_share * self._own_weight

    def local(self, series: np.ndarray) -> LocalLevel:
        years = self._kappa["year"].values[self._counted] - self.last_year
        return LocalLevel.estimate(series[:, self._counted], years)

    def __call__(self, year: np.ndarray) -> np.ndarray:
        """By (region, age, year)."""
        ahead = year - self.last_year
        n_years = max(ahead.max(), 1)
        years_lost = np.cumsum(1 - self._damping ** np.arange(1, n_years + 1))
        damped = (
            self._undamped(n_years) - self._own_weight * np.diff(self._by_age.predict(np.arange(1, 3))) * years_lost
        )
        return damped[..., np.maximum(ahead - 1, 0)] + self.slope[..., None] * np.minimum(ahead - 1, 0)

    @cached_property
    def slope(self) -> np.ndarray:
        """The yearly change, as (region, age)."""
        return np.diff(self._undamped(2))[..., 0]

    def _undamped(self, n_years: int) -> np.ndarray:
        lee_carter = self._beta * self._trend.paths(n_years)(None, 1)[0][:, None]
        own = self._offset + self._by_age.predict(np.arange(1, n_years + 1))
        return lee_carter + self._share * (own - lee_carter)


def log_ratio(deaths: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return np.log((deaths + 0.5) / (expected + 0.5))


def shrunk_gap(deaths: np.ndarray, expected: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each series' recent log ratio, pulled towards zero as far as Poisson noise explains the spread."""
    total = expected @ weights + 0.5
    gap = log_ratio(deaths @ weights, expected @ weights)
    noise = (expected @ weights**2 + 0.5) / total**2
    signal = max(np.average(gap**2 - noise, weights=1 / noise), 0)
    return gap * signal / (signal + noise)
