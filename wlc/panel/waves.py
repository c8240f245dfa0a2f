"""The search for waves of deaths that the season and the drivers cannot explain. It knows no dates.

Each year is judged by the years before it, so a new week can relabel only the last few months.
"""

import numpy as np
import pandas as pd
from scipy import ndimage, special

from wlc.panel import weeks
from wlc.panel.panel import Panel
from wlc.panel.seasons import midwinter, weeks_apart

_YEAR = round(weeks.WEEKS_PER_YEAR)
_QUARTER = _YEAR // 4
# A season cannot be told from a wave until it has come round twice.
_FEWEST_WEEKS = 2 * _YEAR
# Over this long a trend is still straight. A series' first years have no past, and are judged by half as many together.
_WEEKS_OF_TREND = 10 * _YEAR
# A wave is this much excess in one week, and less in more, by the square root of their number.
_WAVE = 0.5
_WAVE_LENGTHS = (1, 2, 4, 8, 16)
# The excess must also be this many standard deviations, as tens of thousands of windows are tried.
_DEVIATIONS = 5.0
# What a bad influenza epidemic can add to a winter's week, and to one region beyond the others.
_EPIDEMIC = 0.2
# What heat can add to a summer's week if the panel has no temperatures to show it, as in Spain in 2003.
_SUMMER = 0.4
# Either comes within this many weeks of its season's middle: France's winter of 1999 lasted into April.
_HALF_SEASON = 11
# A driver above this quantile may explain any excess in that week and the next two.
_HIGH_DRIVER = 0.9
# In the tropics the warmest weeks are no heat wave: they are not this many °C above the usual for the time of year.
_HEAT_WAVE = 2.0
# A spell takes in the weeks around a wave while they are this far above usual, which is about a trend's own error.
_STILL_RAISED = 0.04


def search(panel: Panel, skipped: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the weeks in a spell, the deaths and the usual deaths, each as (region, week).

    The `skipped` weeks are neither searched nor learnt from, unless too few others are left. The usual deaths are NaN
    in too short a series.
    """
    known = np.isfinite(panel.deaths.values) & (panel.exposure.values > 0)
    counts = np.where(known, panel.deaths.values, 0)
    exposure = np.where(known, panel.exposure.values, 0)
    mean_rates = counts.sum(axis=1, keepdims=True) / np.maximum(exposure.sum(axis=1, keepdims=True), 1e-12)
    standardised = (mean_rates * exposure).sum(axis=2)
    deaths = counts.sum(axis=2)

    skipped = skipped & (np.sum(standardised.any(axis=0) & ~skipped) >= _FEWEST_WEEKS)
    searched = (standardised > 0) & ~skipped
    is_long_enough = searched.sum(axis=1, keepdims=True) >= _FEWEST_WEEKS
    searched &= is_long_enough
    if not searched.any():
        return searched, deaths, np.full(deaths.shape, np.nan)
    allowed = _ordinary_excess(panel, skipped)

    def without(left_out: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        usual, dispersion = _usual_deaths(deaths, standardised, panel.time, searched, left_out)
        return _spells(deaths * searched, usual * searched, dispersion, allowed), usual

    marked, usual = without(~searched)
    if marked.any():
        # A first wave must not hide the second by raising the trend.
        marked, usual = without(marked)
    return marked, deaths, np.where(is_long_enough, usual, np.nan)


def _usual_deaths(
    deaths: np.ndarray, offset: np.ndarray, time: pd.DatetimeIndex, searched: np.ndarray, left_out: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Carry a line and a season from the past into each year. Give the deaths, and their variance over Poisson's."""
    years = weeks.in_years(time) - weeks.in_years(time[:1])
    design = np.column_stack([np.ones(len(years)), years, weeks.harmonics(years, 3)])
    coefficients = np.zeros((len(deaths), design.shape[1]))
    rank = np.cumsum(searched, axis=1)
    usual = np.zeros(deaths.shape)
    dispersion = np.ones(deaths.shape)
    learnt = None
    for start in range(0, len(time), _YEAR):
        newest = np.maximum(rank[:, [start]] - searched[:, [start]], _WEEKS_OF_TREND // 2)
        past = searched & ~left_out & (newest - _WEEKS_OF_TREND < rank) & (rank <= newest)
        if learnt is None or not np.array_equal(past, learnt):
            learnt = past
            used = past.any(axis=0)
            seen, weight = (deaths * past)[:, used], (offset * past)[:, used]
            coefficients = _robust_regression(seen, weight, design[used], coefficients)
            over_poisson = _dispersion(seen, weight * np.exp(coefficients @ design[used].T))
        year = slice(start, start + _YEAR)
        usual[:, year] = offset[:, year] * np.exp(coefficients @ design[year].T)
        dispersion[:, year] = over_poisson
    return usual, dispersion


def _robust_regression(deaths: np.ndarray, offset: np.ndarray, design: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Fit a Poisson regression to each region, in which no week counts as more than a bad winter's."""
    n_terms = design.shape[1]
    products = (design[:, :, None] * design[:, None]).reshape(len(design), -1)
    coefficients = start.copy()
    for _ in range(25):
        mean = offset * np.exp(coefficients @ design.T)
        residuals = np.minimum(deaths - mean, _EPIDEMIC * mean + _DEVIATIONS * np.sqrt(mean))
        information = (mean @ products).reshape(-1, n_terms, n_terms) + np.eye(n_terms)
        step = np.linalg.solve(information, (residuals @ design - coefficients)[..., None])[..., 0]
        coefficients += step
        if np.abs(step).max() < 1e-3:
            break
    return coefficients


def _dispersion(deaths: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Estimate each region's variance over Poisson's, from the median change between weeks, which waves hardly move."""
    residuals = np.divide(deaths - usual, np.sqrt(usual), out=np.full(usual.shape, np.nan), where=usual > 0)
    changes = np.abs(np.diff(residuals))
    changes[np.isnan(changes).all(axis=1)] = 0
    typical_change = np.nanmedian(changes, axis=1, keepdims=True)
    return np.maximum((typical_change / special.ndtri(0.75)) ** 2 / 2, 1)


def _ordinary_excess(panel: Panel, skipped: np.ndarray) -> np.ndarray:
    """Bound what influenza and the drivers can add to each (region, week), as a share of the usual deaths."""
    week = panel.deaths["week"].values
    from_midwinter = weeks_apart(week, midwinter(panel))
    by_season = np.where(from_midwinter <= _HALF_SEASON, _EPIDEMIC, 0)
    if "temperature" not in panel.drivers:
        by_season[from_midwinter >= _YEAR / 2 - _HALF_SEASON] = _SUMMER
    allowed = np.tile(by_season, (len(panel.regions.codes), 1))
    for name, series in panel.drivers.items():
        values = pd.DataFrame(np.where(skipped, np.nan, series.reindex(time=panel.time).values).T)
        is_high = values > values.quantile(_HIGH_DRIVER)
        if name == "temperature":
            is_high &= values > values.groupby(week).transform("median") + _HEAT_WAVE
        allowed[is_high.rolling(3, min_periods=1).max().to_numpy().T > 0] = np.inf
    return allowed


def _spells(deaths: np.ndarray, usual: np.ndarray, dispersion: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Mark the waves, and the raised weeks that join on to them within a quarter."""
    ratio = np.divide(deaths, usual, out=np.full(usual.shape, np.nan), where=usual > 0)
    # A level that has lasted for most of two years is no longer a wave.
    level = pd.DataFrame(ratio.T).rolling(_FEWEST_WEEKS, 1).median().clip(lower=1).fillna(1).to_numpy().T
    normal = usual * level
    excess = deaths - normal
    unexplained = excess - np.clip(excess, 0, allowed * np.maximum(normal, 1e-12))
    waves = _waves(unexplained, normal, dispersion * normal)

    # Both the three weeks to a week and the three from it, so that a disaster does not raise its neighbours.
    beyond = deaths - (1 + _STILL_RAISED) * usual
    is_raised = (_window_sums(beyond, 3, origin=1) > 0) & (_window_sums(beyond, 3, origin=-1) > 0) & (usual > 0)
    # An ordinary epidemic next to a wave is no part of it.
    is_raised &= (allowed == 0) | (deaths > (1 + _EPIDEMIC) * usual)
    return ndimage.binary_dilation(waves, np.ones((1, 3)), iterations=_QUARTER, mask=is_raised)


def _waves(excess: np.ndarray, normal: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Mark the middle week of each window whose excess passes its limit, if that week does so too."""
    waves = np.zeros(excess.shape, dtype=bool)
    for length in _WAVE_LENGTHS:
        extra, due, noise, n_weeks = (_window_sums(each, length) for each in (excess, normal, variance, normal > 0))
        limit = _WAVE / np.sqrt(np.maximum(n_weeks, 1))
        is_local = (extra > (limit + _EPIDEMIC) * due) & (extra > _DEVIATIONS * (np.sqrt(noise) + 1))
        # Where most deaths lie in regions over the limit, a region is spared only if it is clearly under it.
        is_widespread = np.sum(due * (extra > limit * due), axis=0) > due.sum(axis=0) / 2
        is_widespread &= extra.sum(axis=0) > _DEVIATIONS * (np.sqrt(noise.sum(axis=0)) + 1)
        is_struck = is_widespread & (extra > limit * due - 2 * np.sqrt(noise))
        waves |= (is_local | is_struck) & (excess > limit * normal)
    return waves


def _window_sums(values: np.ndarray, length: int, origin: int = 0) -> np.ndarray:
    return ndimage.convolve1d(values, np.ones(length), axis=-1, output=float, mode="constant", origin=origin)
