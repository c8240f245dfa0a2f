"""The season of `plus`: λ without its week-to-week noise."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wlc.forecast.plus.level import log_ratio
from wlc.model.result import Fit
from wlc.model.terms import SEASON

# Week 53 comes in 18% of the years, and counts for that much.
_WEEK_WEIGHTS = np.r_[np.ones(52), 0.18]
# Of 53 weeks, chance takes one this many standard errors from its neighbours in about one data set in seven.
_HOLIDAY_ERRORS = 3.0
# The median of five weeks passes over Christmas and New Year, and still follows an epidemic to its peak.
_NEIGHBOURHOOD = 5


@dataclass(frozen=True, eq=False)
class Season:
    """λ as a `smooth` curve (region, week of the year), and the dips and peaks that `holidays` bring every year."""

    smooth: np.ndarray
    holidays: np.ndarray

    @classmethod
    def of(cls, fit: Fit, fitted: np.ndarray, width: float) -> "Season":
        """Smooth the national season over `width` weeks, and each region's departure from it four times as widely."""
        season = fit.parameters.coefficients[SEASON]
        if not width:
            return cls(season, np.zeros(53))
        sizes = fit.problem.counts.deaths.sum(axis=(1, 2)) + 0.5
        national = np.average(season, weights=sizes, axis=0)
        holidays = _holidays(fit, fitted, national)
        return cls(_smoothed(national - holidays, width) + _smoothed(season - national, 4 * width), holidays)

    @property
    def whole(self) -> np.ndarray:
        return self.smooth + self.holidays


def _smoothed(curves: np.ndarray, width: float) -> np.ndarray:
    # Not circular: κ steps at the new year, and λ steps with it.
    kernel = np.exp(-0.5 * (np.subtract.outer(np.arange(53), np.arange(53)) / width) ** 2) * _WEEK_WEIGHTS
    return curves @ kernel.T / kernel.sum(axis=1)


def _holidays(fit: Fit, fitted: np.ndarray, national: np.ndarray) -> np.ndarray:
    """Give each week's departure from the weeks around it, on the scale of λ, as far as the years agree on it."""
    week = fit.panel.deaths["week"].values
    loading = fit.parameters.loadings[SEASON] @ fit.problem.counts.age_shares
    deaths, expected = (cells.sum(axis=(0, 1)) for cells in (fit.problem.counts.deaths, fitted))
    seasonal = pd.Series(log_ratio(deaths, expected) / loading + national[week - 1]).where(expected > 0)
    departures = seasonal - seasonal.rolling(_NEIGHBOURHOOD, 1, center=True).median()
    by_week = departures.groupby(week).agg(["mean", "var", "count"]).reindex(range(1, 54))
    variance = np.fmax(by_week["var"], by_week["var"].median()) / by_week["count"]
    kept = (1 - _HOLIDAY_ERRORS**2 * variance / by_week["mean"] ** 2).clip(lower=0)
    return (kept * by_week["mean"]).fillna(0).to_numpy()
