"""Period life tables from the weekly paths."""

import numpy as np
import pandas as pd

from wlc.base.errors import DataError
from wlc.forecast.paths import Forecast, Totals
from wlc.model.reporting import tails
from wlc.panel import labels, weeks

ALL_REGIONS = "all"


def life_table(forecast: Forecast, n_paths: int = 1000, seed: int = 1, confidence: float = 0.95) -> pd.DataFrame:
    """A row for each region (and `all`), whole year and age group, with means and bounds over the paths.

    `death_probability` is the one-year q = 1 - exp(-m), for the year's expected deaths per person-year m.
    `life_expectancy` is the years that remain at the group's first age, under that year's rates. The rate is taken
    as constant within a group, so a wide, open last group overstates it; a closed last group cuts it off there.

    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2000, 2010))
    >>> table = wlc.life_table(wlc.predict(wlc.fit(panel.until(2009)), panel), n_paths=100)
    >>> table.columns[:4].tolist()
    ['region', 'year', 'age', 'death_probability']
    """
    if forecast.panel:
        forecast.panel.need_population("A life table")
    by, ages = ("region", "year", "age"), forecast.exposure["age"].values.tolist()
    spans = np.array([labels.age_span(age) for age in ages])
    if np.any(spans[1:, 0] != spans[:-1, 1]):
        raise DataError(f"A life table needs age groups without gaps, unlike {', '.join(ages)}.")
    years, n_weeks = np.unique(forecast.exposure["year"].values, return_counts=True)
    whole = years[n_weeks == weeks.weeks_in(years)]
    if not whole.size:
        raise DataError("A life table needs a forecast of at least one whole year.")
    totals = Totals(forecast.exposure, by)

    def with_all_regions(regional: np.ndarray) -> np.ndarray:
        return np.concatenate([regional, regional.sum(axis=-3, keepdims=True)], axis=-3)

    deaths = with_all_regions(forecast.sample(by, n_paths, seed, noise=False).sel(year=whole).values)
    rates = deaths / with_all_regions(totals.label(totals(forecast.cell_exposure)).sel(year=whole).values)
    remaining = np.zeros((*rates.shape[:-1], len(ages) + 1))
    for x, (first, past) in reversed(list(enumerate(spans))):
        survival = np.exp(-rates[..., x] * (past - first))
        remaining[..., x] = (1 - survival) / rates[..., x] + survival * remaining[..., x + 1]

    columns: dict[str, np.ndarray] = {}
    for name, paths in (("death_probability", -np.expm1(-rates)), ("life_expectancy", remaining[..., :-1])):
        lower, upper = np.quantile(paths, tails(confidence), axis=0)
        columns |= {name: paths.mean(axis=0).ravel(), f"{name}_lower": lower.ravel(), f"{name}_upper": upper.ravel()}
    regions = [*forecast.exposure["region"].values.tolist(), ALL_REGIONS]
    return pd.DataFrame(columns, pd.MultiIndex.from_product([regions, whole, ages], names=by)).reset_index()
