"""Death rates by single age, from those of age groups.

The logit of the rate is a broken line through the groups, and on to one rate at 110. Such a line is Kannisto's curve:
it is Gompertz's while rates are low, and slows towards one death a person-year. Its height in each group is set so that
a population with this life table, and growing steadily, has the group's rate. The growth is read off the groups' sizes.
It matters in a wide open group, whose people are younger than a life table's.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Final

import numpy as np
from scipy.special import expit, logit

from wlc.base.errors import DataError, listing, quietly
from wlc.base.notes import caution
from wlc.forecast.paths import Forecast, Result
from wlc.panel import labels, weeks
from wlc.panel.totals import Totals

LAST_AGE = 120
_PLATEAU = 1.0
# Rates converge at the highest ages: the Human Mortality Database gives Dutch women 0.79 at 110 in 1850, and 0.81 in
# 2021. Aiming there keeps one group's error, or its ages' misreporting, from growing with every year past it.
_CLOSING_AGE = 110.5
_CLOSING_RATE = 0.8
# A younger last group is too far from that age to aim at it, and its line runs straight on.
_YOUNGEST_TO_CLOSE = 80
# Outside this range of yearly growth, the groups' sizes are not those of a population, and tell nothing.
_GROWTH = (-0.01, 0.06)
_STEPS = 60

# Mortality follows a line in its logarithm from about this age, and is far from one in childhood.
_ADULT = 30
_WIDEST_ADULT_GROUP = 25
_YOUNGEST_OPEN_GROUP = 60


@dataclass(frozen=True, eq=False)
class YearlyRates:
    """`by_group` is (path, region, year, age group), with all regions together as one more region.

    `shape` (region, year, age) is each of the single `ages`' rate over that of its `group`, and `people` (region, age)
    the first year's population. `is_supported` marks the single ages whose group is narrow enough to tell their rate.
    """

    by_group: np.ndarray
    shape: np.ndarray
    ages: np.ndarray
    group: np.ndarray
    years: np.ndarray
    people: np.ndarray
    is_supported: np.ndarray
    names: list[str]
    notes: list[str]

    @classmethod
    def draw(cls, forecast: Forecast, n_paths: int, seed: int, what: str) -> "YearlyRates":
        if not isinstance(forecast, Forecast):
            raise DataError(f"{what} needs a forecast from wlc.predict, not a {type(forecast).__name__}.")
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
        by: Final = ("region", "year", "age")
        totals = Totals(forecast.exposure, by)
        with quietly():
            deaths = _with_all_regions(replace(forecast, is_papers=False).sample(by, n_paths, seed, noise=False).values)
        exposure = _with_all_regions(totals.label(totals(forecast.cell_exposure)).values)
        ages = np.arange(int(spans[0, 0]), LAST_AGE + 1)
        group = np.searchsorted(spans[:, 0], ages, "right") - 1
        rates = deaths / exposure
        single = graduated(rates.mean(axis=0), exposure, spans)
        shape = single / rates.mean(axis=0)[..., group]
        lived = years_lived(single[:, 0])[1] * (ages < spans[-1, 1]) + 1e-200
        in_group = group[:, None] == np.arange(len(names))
        people = lived * (exposure[:, 0] / (lived @ in_group))[:, group]
        notes = []
        if len(names) == 1:
            notes.append(
                f"One age group, {names[0]}, cannot show how mortality rises with age. Its rate is taken for every "
                "age, which overstates survival."
            )
        elif spans[-1, 0] < _YOUNGEST_TO_CLOSE:
            notes.append(f"Past age {spans[-1, 0]:.0f} the rates are extrapolated, and rough.")
        supported = np.array([supports_single_ages(*span) for span in spans])[group]
        return cls(rates, shape, ages, group, whole, people, supported, names, [*forecast.notes, *caution(*notes)])

    def unsupported_groups(self, places: np.ndarray) -> str:
        """Name the groups, among those of these single ages, that cannot tell a single age's rate."""
        places = np.minimum(places, len(self.ages) - 1)
        return listing(self.names[x] for x in np.unique(self.group[places][~self.is_supported[places]]))

    def wide_group_notes(self, places: np.ndarray) -> Sequence[str]:
        if len(self.names) > 1 and (groups := self.unsupported_groups(places)):
            return caution(
                f"Some lives are in {groups}, too wide or too young a group to tell one age's rate. Theirs is rough."
            )
        return []

    def noted(
        self, result: Result, forecast: Forecast, n_paths: int, levels: list[float], notes: Sequence[str]
    ) -> Result:
        """Add the notes of the forecast's whole years, those of these rates, and some more."""
        earlier: list[str] = result.attrs.get("notes", [])
        result = forecast.select(period=(self.years[0], self.years[-1])).noted(result, n_paths, levels)
        result.attrs["notes"] = list(dict.fromkeys([*earlier, *result.attrs["notes"], *self.notes, *notes]))
        return result

    def single(self, region: int | np.ndarray, year: int | np.ndarray, age: np.ndarray) -> np.ndarray:
        """(path, ...): the rates at these places in the regions, years and ages."""
        age = np.minimum(age, len(self.ages) - 1)
        return self.by_group[:, region, year, self.group[age]] * self.shape[region, year, age]


def _with_all_regions(cells: np.ndarray) -> np.ndarray:
    return np.concatenate([cells, cells.sum(axis=-3, keepdims=True)], axis=-3)


def supports_single_ages(first: float, past: float) -> bool:
    if past == np.inf:
        return first >= _YOUNGEST_OPEN_GROUP
    if first >= _ADULT:
        return past - first <= _WIDEST_ADULT_GROUP
    return past - first <= (5 if first >= 5 else 1)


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

    # The old ages' growth need not reach back to childhood, so a young first group has its own, from its size.
    years_too_young = np.maximum(past[0] - middles, 0) * (first[0] < _ADULT)

    # A small region may show a rate near the plateau, or above it.
    plateau = np.maximum(_PLATEAU, 1.25 * rates.max(axis=-1, keepdims=True))

    def line(knots: np.ndarray, n: int) -> np.ndarray:
        """(knot, age): through the first n knots, and straight on beyond them."""
        left = np.clip(np.searchsorted(knots[:n], middles) - 1, 0, n - 2)
        share = (middles - knots[left]) / np.diff(knots)[left]
        unit = np.eye(len(knots))
        return unit[:, left] * (1 - share) + unit[:, left + 1] * share

    def solved(weights: np.ndarray, grows: bool, fixed: np.ndarray | float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        heights = logit(rates / plateau)
        growth, of_young = np.zeros((2, *rates.shape[:-1], 1))
        for _ in range(_STEPS):
            single = plateau * expit(heights @ weights + fixed)
            people = years_lived(single)[1] * np.exp(-np.clip(growth, *_GROWTH) * (middles - middles[0])) + 1e-200
            sizes = people @ inside
            at_risk = people * np.exp((of_young - np.clip(growth, *_GROWTH)) * years_too_young)
            own_sizes = at_risk @ inside
            heights = heights + np.clip(np.log(rates * own_sizes / ((at_risk * single) @ inside)), -0.5, 0.5)
            if grows:
                surplus = -np.diff(np.log(exposure / own_sizes)[..., :2])
                of_young = np.clip(of_young + surplus / past[0], *_GROWTH)
                ages = (people * middles @ inside / sizes)[..., -4:]
                gaps = np.log(exposure / sizes)[..., -4:]
                ages = ages - ages.mean(axis=-1, keepdims=True)
                slope = np.sum(ages * gaps, axis=-1, keepdims=True) / np.sum(ages**2, axis=-1, keepdims=True)
                growth = np.clip(growth, *_GROWTH) - 0.5 * slope
        return single, growth

    single, growth = solved(line(knots, len(knots)), grows=True)
    telling = (_GROWTH[0] < growth) & (growth < _GROWTH[1])
    if past[-1] == np.inf and not telling.all():
        single = np.where(telling, single, solved(line(knots, max(len(knots) - 1, 2)), grows=False)[0])
    if not _YOUNGEST_TO_CLOSE <= first[-1] <= 100:
        return single
    # An open group's knot is now at its mean age: 86 for 80+, and 93 for 90+.
    last = knots[-1] if past[-1] < np.inf else first[-1] + max(2, 0.3 * (100 - first[-1]))
    weights = line(np.r_[knots[:-1], min(last, 105), _CLOSING_AGE], len(knots) + 1)
    closed, _ = solved(weights[:-1], grows=True, fixed=logit(_CLOSING_RATE) * weights[-1])
    # Rates that do not rise with age have no such end.
    return np.where(rates[..., -1:] > 1.01 * rates[..., -2:-1], closed, single)
