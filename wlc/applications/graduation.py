"""Death rates by single age, from those of age groups.

The log rate is a broken line through the groups, and rises on past the last of them, as Gompertz's does, to a plateau.
Its height in each group is set so that a population with this life table, and growing steadily, has the group's rate.
The growth is read off the groups' sizes. It matters in a wide open group, whose people are younger than a life table's.
"""

from dataclasses import dataclass

import numpy as np

from wlc.base.errors import DataError, caution
from wlc.forecast.paths import Forecast, Totals
from wlc.panel import labels, weeks

LAST_AGE = 120
_PLATEAU = 1.0
# Outside this range of yearly growth, the groups' sizes are not those of a population, and tell nothing.
_GROWTH = (-0.01, 0.06)
_STEPS = 60


@dataclass(frozen=True, eq=False)
class YearlyRates:
    """`by_group` is (path, region, year, age group), with all regions together as one more region.

    `shape` (region, year, age) is each of the single `ages`' rate over that of its `group`.
    """

    by_group: np.ndarray
    shape: np.ndarray
    ages: np.ndarray
    group: np.ndarray
    years: np.ndarray
    notes: list[str]

    @classmethod
    def draw(cls, forecast: Forecast, n_paths: int, seed: int, what: str) -> "YearlyRates":
        if forecast.panel:
            forecast.panel.need_population(what)
        names = forecast.exposure["age"].values.tolist()
        spans = np.array([labels.age_span(age) for age in names])
        if np.any(spans[1:, 0] != spans[:-1, 1]):
            raise DataError(f"{what} needs age groups without gaps, unlike {', '.join(names)}.")
        years, n_weeks = np.unique(forecast.exposure["year"].values, return_counts=True)
        if not (whole := years[n_weeks == weeks.weeks_in(years)]).size:
            raise DataError(f"{what} needs a forecast of at least one whole year.")
        forecast = forecast.select(period=(whole[0], whole[-1]))
        by = ("region", "year", "age")
        totals = Totals(forecast.exposure, by)
        regional = (
            forecast.sample(by, n_paths, seed, noise=False).values,
            totals.label(totals(forecast.cell_exposure)).values,
        )
        deaths, exposure = (np.concatenate([each, each.sum(axis=-3, keepdims=True)], axis=-3) for each in regional)
        ages = np.arange(int(spans[0, 0]), LAST_AGE + 1)
        group = np.searchsorted(spans[:, 0], ages, "right") - 1
        rates = deaths / exposure
        shape = graduated(rates.mean(axis=0), exposure, spans) / rates.mean(axis=0)[..., group]
        notes = caution(
            f"One age group, {names[0]}, cannot show how mortality rises with age. Its rate is taken for every age, "
            "which overstates survival." * (len(names) == 1),
            f"Past age {spans[-1, 0]:.0f} the rates are extrapolated, and rough."
            * bool(len(names) > 1 and spans[-1, 0] < 80),
        )
        return cls(rates, shape, ages, group, whole, [*forecast.notes, *notes])

    def single(self, region: int | np.ndarray, year: int | np.ndarray, age: np.ndarray) -> np.ndarray:
        """(path, ...): the rates at these places in the regions, years and ages."""
        age = np.minimum(age, len(self.ages) - 1)
        return self.by_group[:, region, year, self.group[age]] * self.shape[region, year, age]


def years_lived(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of one life at the first age: the chance to reach each age, and the years lived in it. The last age is open."""
    reached = np.exp(rates - rates.cumsum(axis=-1))
    lived = reached * -np.expm1(-rates) / rates
    lived[..., -1] = reached[..., -1] / rates[..., -1]
    return reached, lived


def graduated(rates: np.ndarray, exposure: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """From (..., group) to (..., single age), up to `LAST_AGE`."""
    middles = np.arange(spans[0, 0], LAST_AGE + 1) + 0.5
    if len(spans) == 1:
        return np.repeat(rates, len(middles), axis=-1)
    first, past = spans.T
    inside = ((first[:, None] <= middles) & (middles < past[:, None])).T
    knots = np.where(past < np.inf, np.maximum((first + past) / 2, past - 12), np.maximum(first + 3, (first + 100) / 2))

    def line(n: int) -> np.ndarray:
        """(group, age): through the first n knots, and straight on beyond them."""
        left = np.clip(np.searchsorted(knots[:n], middles) - 1, 0, n - 2)
        share = (middles - knots[left]) / np.diff(knots)[left]
        unit = np.eye(len(knots))
        return unit[:, left] * (1 - share) + unit[:, left + 1] * share

    def solved(weights: np.ndarray, grows: bool) -> tuple[np.ndarray, np.ndarray]:
        heights = np.log(rates)
        growth = np.zeros((*rates.shape[:-1], 1))
        for _ in range(_STEPS):
            single = np.minimum(np.exp(heights @ weights), np.maximum(_PLATEAU, rates.max(axis=-1, keepdims=True)))
            people = years_lived(single)[1] * np.exp(-np.clip(growth, *_GROWTH) * (middles - middles[0])) + 1e-200
            sizes = people @ inside
            heights = heights + np.clip(np.log(rates * sizes / ((people * single) @ inside)), -0.5, 0.5)
            if grows:
                ages = (people * middles @ inside / sizes)[..., -4:]
                gaps = np.log(exposure / sizes)[..., -4:]
                ages = ages - ages.mean(axis=-1, keepdims=True)
                slope = np.sum(ages * gaps, axis=-1, keepdims=True) / np.sum(ages**2, axis=-1, keepdims=True)
                growth = np.clip(growth, *_GROWTH) - 0.5 * slope
        return single, growth

    single, growth = solved(line(len(knots)), grows=True)
    telling = (_GROWTH[0] < growth) & (growth < _GROWTH[1])
    if past[-1] < np.inf or telling.all():
        return single
    return np.where(telling, single, solved(line(max(len(knots) - 1, 2)), grows=False)[0])
