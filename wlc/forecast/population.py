"""The population of the years ahead, by region and age."""

import numpy as np

from wlc.panel import labels, weeks
from wlc.panel.panel import Panel

_RECENT_YEARS = 5
_DAMPING = 0.9
# A year in which a region's whole population, or its people at most risk, grew this unusually is a census break.
_BREAK = 0.006
_BREAK_AT_RISK = 0.025


def projected_growth(panel: Panel, years_ahead: np.ndarray) -> np.ndarray:
    """Project the population as (region, time, age), as a multiple of the panel's last week's.

    A five-year group grows as the one below it did five years before, which is the method of Hamilton and Perry
    (1962) year by year. Any other group keeps its median growth of the last five years, damped.
    """
    n_years = int(np.ceil(years_ahead.max()))
    people = _without_breaks(panel)
    recent = np.diff(np.log(people), axis=1)[:, -_RECENT_YEARS:]
    if not n_years or not recent.size:
        return np.ones((len(people), len(years_ahead), len(panel.ages)))
    usual = np.median(recent, axis=1)
    n_past = people.shape[1]
    feeders = _feeders(panel.ages) if n_past > _RECENT_YEARS else {}
    for year in range(1, n_years + 1):
        growth = np.exp(usual * _DAMPING**year)
        for x, cohort in feeders.items():
            earlier = people[:, -_RECENT_YEARS - 1 : -_RECENT_YEARS + 1, cohort].sum(axis=2)
            growth[:, x] = earlier[:, 1] / earlier[:, 0]
        people = np.concatenate([people, people[:, -1:] * growth[:, None]], axis=1)
    logs = np.log(people[:, n_past - 1 :] / people[:, n_past - 1 : n_past])
    between_years = np.maximum(1 - np.abs(years_ahead[:, None] - np.arange(n_years + 1)), 0)
    return np.exp(between_years @ logs)


def _feeders(ages: list[str]) -> dict[int, list[int]]:
    """Find, for each group that has them, the groups that held its people five years before."""
    spans = [labels.age_span(age) for age in ages]
    feeders = {}
    for x, (first, past) in enumerate(spans[1:], start=1):
        if spans[x - 1] == (first - _RECENT_YEARS, first):
            if past == first + _RECENT_YEARS:
                feeders[x] = [x - 1]
            elif past == np.inf:
                feeders[x] = [x - 1, x]
    return feeders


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
