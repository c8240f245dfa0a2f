"""The population of the years ahead, by region and age."""

import numpy as np

from wlc.panel import labels, weeks
from wlc.panel.panel import Panel

_RECENT_YEARS = 5
# The share of a group's own growth, from migration and falling mortality, that lasts into the next year.
_DAMPING = 0.9
# Standard deviations of log growth: from one birth cohort to the next, a group's own, and one year's in one group.
# Only their ratios matter. They were chosen on France, Spain, Poland and Puerto Rico (benchmarks/population.py).
_COHORT_STEP = 0.15
_OWN_GROWTH = 0.007
_YEARLY_NOISE = 0.003
# The age at which the open group is taken to end.
_OLDEST = 105
# A year in which a region's whole population, or its people at most risk, grew this unusually is a census break.
_BREAK = 0.006
_BREAK_AT_RISK = 0.025


def projected_growth(panel: Panel, years_ahead: np.ndarray) -> np.ndarray:
    """Project the population as (region, time, age), as a multiple of the panel's last week's.

    The youngest group keeps its median growth of the last five years, damped. The others grow as their cohorts pass.
    """
    n_years = int(np.ceil(years_ahead.max()))
    past = np.diff(np.log(_without_breaks(panel)), axis=1)
    if not n_years or not past.size:
        return np.ones((len(past), len(years_ahead), len(panel.ages)))
    # No cohort nearly triples a group in a year. That is a group of a few people, or an empty one.
    past = np.where(np.abs(past) < 1, past, 0)
    usual = np.median(past[:, -_RECENT_YEARS:], axis=1, keepdims=True)
    growth = usual * _DAMPING ** np.arange(1, n_years + 1)[:, None]
    if len(panel.ages) > 1:
        growth[..., 1:] = _growth_by_cohort(past, _age_weights(panel), n_years)[..., 1:]
    logs = np.cumsum(np.pad(growth, ((0, 0), (1, 0), (0, 0))), axis=1)
    between_years = np.maximum(1 - np.abs(years_ahead[:, None] - np.arange(n_years + 1)), 0)
    return np.exp(between_years @ logs)


def _growth_by_cohort(past: np.ndarray, age_weights: np.ndarray, n_years: int) -> np.ndarray:
    """Predict log growth (region, year, group) from the past's, by its best linear predictor.

    In a year each cohort takes the place of the one born before it. So a group's growth is the mean, over its ages, of
    the steps in size between cohorts, plus growth of its own. A step that one group has shown comes to the next in its
    turn. This is the idea of Hamilton and Perry (1962), for groups of any widths.
    """
    n_regions, n_past, n_groups = past.shape
    n_all = n_past + n_years
    # Rows are (year, group), and columns are cohorts from the youngest.
    cohorts = np.concatenate([np.pad(age_weights, ((0, 0), (n_all - 1 - year, year))) for year in range(n_all)])
    year = np.repeat(np.arange(n_all), n_groups)
    group = np.tile(np.arange(n_groups), n_all)
    seen = slice(n_past * n_groups)
    # Half of the own growth's variance is shared by the groups.
    own = _DAMPING ** np.abs(year[:, None] - year[seen]) * (1 + (group[:, None] == group[seen]))
    covariance = _COHORT_STEP**2 * cohorts @ cohorts[seen].T + _OWN_GROWTH**2 * own
    weights = np.linalg.solve(covariance[seen] + _YEARLY_NOISE**2 * np.eye(seen.stop), past.reshape(n_regions, -1).T)
    return (covariance[seen.stop :] @ weights).T.reshape(n_regions, n_years, n_groups)


def _age_weights(panel: Panel) -> np.ndarray:
    """Share each group's people among single ages, as (group, age), as the panel's death rates would thin them."""
    first, past = np.array([labels.age_span(age) for age in panel.ages], dtype=float).T
    ages = np.arange(max(_OLDEST, first.max() + 1))
    exposure = np.where(np.isfinite(panel.deaths.values), panel.exposure.values, 0).sum(axis=(0, 1))
    rates = np.nansum(panel.deaths.values, axis=(0, 1)) / exposure.clip(1e-9)
    is_in = (first[:, None] <= ages) & (ages < past[:, None])
    weights = is_in * np.exp(-rates.clip(max=1)[:, None] * np.maximum(ages - first[:, None], 0))
    return weights / weights.sum(axis=1, keepdims=True)


def _without_breaks(panel: Panel) -> np.ndarray:
    """Give up to ten years' populations as (region, year, age), ending at the last week and with breaks taken out."""
    places = len(panel.time) - 1 - np.round(weeks.WEEKS_PER_YEAR * np.arange(10, -1, -1)).astype(int)
    people = panel.exposure.values[:, places[places >= 0]] + 1e-9
    if people.shape[1] < 4:
        return people
    rates = np.nansum(panel.deaths.values, axis=(0, 1)) / panel.exposure.values.sum(axis=(0, 1)).clip(1e-9) + 1e-9
    is_break = np.zeros((len(people), people.shape[1] - 1), dtype=bool)
    for total, limit in ((people.sum(axis=2), _BREAK), (people @ rates, _BREAK_AT_RISK)):
        growth = np.diff(np.log(total))
        is_break |= np.abs(growth - np.median(growth[:, -7:], axis=1, keepdims=True)) > limit
    growth = np.diff(np.log(people), axis=1)
    growth = np.where(is_break[..., None], np.median(growth[:, -7:], axis=1, keepdims=True), growth)
    since = np.cumsum(growth[:, ::-1], axis=1)[:, ::-1]
    return np.concatenate([people[:, -1:] * np.exp(-since), people[:, -1:]], axis=1)
