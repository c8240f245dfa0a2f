"""The two forecasts that agencies use today, and last year's count, as yardsticks.

Each gets the corrections that `plus` has: crises left out, the overlay after one, and an error in the yearly level.
A `plain` one has neither of the last two.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from wlc.forecast import overlay
from wlc.forecast.paths import Forecast, LogRates
from wlc.forecast.spread import with_spread
from wlc.panel import weeks
from wlc.panel.crisis import Spell, marked_weeks, without_spells
from wlc.panel.panel import Panel
from wlc.panel.periods import WHOLE_YEAR

_YEARS = 5
RECENT_WEEKS = round(_YEARS * weeks.WEEKS_PER_YEAR)
_MOST_PAST_ORIGINS = 10
# From deaths and person-years (series, week) in the first weeks, the expected deaths in all the weeks.
Method = Callable[[np.ndarray, np.ndarray, pd.DatetimeIndex], np.ndarray]


def five_year_mean(known: Panel, exposure: xr.DataArray, crises: Sequence[Spell] = (), plain: bool = False) -> Forecast:
    """Forecast the mean count of the same week in the last five years. Week 53 counts as week 52."""
    # Residuals about a mean of five understate a new week's error by the factor 6/4 in variance.
    inflation = (_YEARS + 1) / (_YEARS - 1)
    return _forecast(_same_week_means, known, exposure, crises, inflation, "The mean of the last five years.", plain)


def serfling(known: Panel, exposure: xr.DataArray, crises: Sequence[Spell] = (), plain: bool = False) -> Forecast:
    """Forecast each region and age by a Poisson regression on a trend and two harmonics, over the last five years."""
    return _forecast(_harmonic_regression, known, exposure, crises, 1.0, "A Serfling regression.", plain)


def last_year(known: Panel, exposure: xr.DataArray, crises: Sequence[Spell] = (), plain: bool = False) -> Forecast:
    """Forecast as many deaths as in the last year, in the five-year mean's season. A `plain` one repeats a crisis."""
    inflation = (_YEARS + 1) / (_YEARS - 1)
    return _forecast(
        _last_years_count, known, exposure, () if plain else crises, inflation, "Last year's count.", plain
    )


def _last_years_count(deaths: np.ndarray, person_years: np.ndarray, time: pd.DatetimeIndex) -> np.ndarray:
    """Scale the means to the deaths of the year up to the last count."""
    means = _same_week_means(deaths, person_years, time)
    is_counted = np.isfinite(deaths)
    last = np.flatnonzero(is_counted.any(axis=0))[-1]
    year = np.s_[:, max(last - 51, 0) : last + 1]
    counted, usual = (np.sum(each[year], axis=1, where=is_counted[year], keepdims=True) for each in (deaths, means))
    return means * (counted + 0.5) / (usual + 0.5)


def _same_week_means(deaths: np.ndarray, person_years: np.ndarray, time: pd.DatetimeIndex) -> np.ndarray:
    week = np.minimum(weeks.year_and_week(time)[1], 52) - 1
    same_week = np.eye(52)[week[: deaths.shape[1]]]
    counted = np.isfinite(deaths) @ same_week
    overall = np.nansum(deaths, axis=1, keepdims=True) / np.maximum(counted.sum(axis=1, keepdims=True), 1)
    means = np.where(counted > 0, np.nan_to_num(deaths) @ same_week / np.maximum(counted, 1), overall)
    return np.maximum(means, 0.1)[:, week]


def _harmonic_regression(deaths: np.ndarray, person_years: np.ndarray, time: pd.DatetimeIndex) -> np.ndarray:
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    years = weeks.in_years(time)
    design = np.column_stack([np.ones(len(years)), years - years[deaths.shape[1] - 1], weeks.harmonics(years, 2)])
    expected = np.empty(person_years.shape)
    for row, counts, lived in zip(expected, deaths, person_years):
        usable = np.flatnonzero(np.isfinite(counts) & (lived[: len(counts)] > 0))
        if len(usable) < WHOLE_YEAR or counts[usable].sum() < 5 * design.shape[1]:
            row[:] = lived * (counts[usable].sum() + 0.5) / max(lived[usable].sum(), 1e-9)
            continue
        with warnings.catch_warnings(action="ignore"):
            model = GLM(counts[usable], design[usable], Poisson(), exposure=lived[usable]).fit()
        row[:] = lived * np.exp(design @ model.params)
    return expected


def last_five_years(deaths: np.ndarray) -> np.ndarray:
    """Blank all but the last five years' worth of weeks in which most series (..., week) have deaths."""
    share_known = np.isfinite(deaths).reshape(-1, deaths.shape[-1]).mean(axis=0)
    n_later = np.cumsum((share_known > share_known.max() / 2)[::-1])[::-1]
    return np.where(n_later <= RECENT_WEEKS, deaths, np.nan)


@dataclass(frozen=True, eq=False)
class _WithLevel:
    weekly: LogRates
    level_error: np.ndarray
    lasting: overlay.Overlay | None

    def __call__(self, rng: np.random.Generator | None, n: int) -> np.ndarray:
        log_rates = self.weekly(rng, n)
        if rng is not None:
            log_rates = log_rates + self.level_error * rng.standard_normal((n, 1, 1, 1)) - self.level_error**2 / 2
        return log_rates + self.lasting(rng, n) if self.lasting else log_rates


def _forecast(
    method: Method,
    known: Panel,
    exposure: xr.DataArray,
    crises: Sequence[Spell],
    inflation: float,
    name: str,
    plain: bool,
) -> Forecast:
    n_past = len(known.time)
    time = known.time.append(exposure.indexes["time"])
    person_years = np.concatenate([known.exposure.values, exposure.values], axis=1).transpose(0, 2, 1)
    ordinary = without_spells(known, crises).deaths.values.transpose(0, 2, 1)
    deaths = last_five_years(ordinary)
    expected = method(deaths.reshape(-1, n_past), person_years.reshape(-1, len(time)), time).reshape(person_years.shape)
    forecast = with_spread(exposure, expected[..., n_past:], deaths, expected[..., :n_past], inflation, name)
    if plain:
        return forecast

    observed = known.deaths.values.transpose(0, 2, 1)
    # Only the weeks since the first that the method was fitted to have an expected count worth the name.
    since_first = expected[..., np.isfinite(deaths).any(axis=(0, 1)).argmax() : n_past]
    lasting = overlay.Overlay.after(
        observed, since_first, marked_weeks(known, crises), len(time) - n_past, overlay.HALF_LIFE
    )
    level_error = _level_error(method, ordinary, person_years[..., :n_past], known.time, len(time) - n_past)
    return replace(forecast, log_rates=_WithLevel(forecast.log_rates, level_error, lasting))


def _level_error(
    method: Method, deaths: np.ndarray, person_years: np.ndarray, time: pd.DatetimeIndex, n_ahead: int
) -> np.ndarray:
    """Give each week ahead the root mean square of the method's own past errors in a year's total, that far ahead."""
    lived = np.where(np.isfinite(deaths), person_years, 0)
    rates = np.nansum(deaths, axis=2, keepdims=True) / np.maximum(lived.sum(axis=2, keepdims=True), 1e-9)
    standardised = np.sum(rates * person_years, axis=(0, 1))
    share_known = np.sum(rates * lived, axis=(0, 1)) / standardised
    total = np.nansum(deaths, axis=(0, 1)) / np.where(share_known > 0.5, share_known, np.nan)
    years_ahead = np.arange(n_ahead) // 52
    errors: list[list[float]] = [[] for _ in range(years_ahead[-1] + 1)]
    for origin in range(len(time) - 52, 2 * 52, -52)[:_MOST_PAST_ORIGINS]:
        expected = method(last_five_years(total[None, :origin]), standardised[None], time)[0]
        for ahead, own in enumerate(errors):
            year = np.s_[origin + 52 * ahead : origin + 52 * (ahead + 1)]
            if (is_known := np.isfinite(total[year])).sum() >= WHOLE_YEAR:
                own.append(np.log((total[year][is_known].sum() + 0.5) / (expected[year][is_known].sum() + 0.5)))
    variances: list[float] = []
    for ahead, own in enumerate(errors):
        # With no past error that far ahead, the variance grows as a random walk's does.
        carried = variances[-1] * (ahead + 1) / ahead if ahead else 0.0
        variances.append(float(np.mean(np.square(own))) if len(own) > ahead else carried)
    return np.sqrt(np.maximum.accumulate(variances))[years_ahead]
