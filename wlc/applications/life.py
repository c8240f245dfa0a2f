"""Life tables, annuities and portfolios, from the yearly rates of the weekly paths."""

import numpy as np
import pandas as pd
import xarray as xr

from wlc.applications.graduation import YearlyRates, years_lived
from wlc.base.errors import DataError, check_count
from wlc.base.workers import generator, progress
from wlc.forecast.paths import Forecast, Result
from wlc.model.reporting import BOUNDS, tails, with_bounds
from wlc.panel.reading.lives import Lives, read_lives

ALL_REGIONS = "all"
_LAST_AGE_SHOWN = 110
# Beyond this many kinds of policy, all but the largest sums are pooled by region and age.
_MOST_KINDS = 1500
_LARGEST_SUMS = 500


def life_table(
    forecast: Forecast, n_paths: int = 1000, seed: int = 1, confidence: float = 0.95, single_ages: bool = False
) -> pd.DataFrame:
    """A row for each region (and `all`), whole year and age group or single age, with means and bounds over the paths.

    `death_probability` is the one-year q = 1 - exp(-m), for the year's expected deaths per person-year m.
    `life_expectancy` is the years that remain at the row's first age, under that year's rates. For it the groups'
    rates are graduated to single ages, and the last group is closed by a Gompertz curve that levels off.

    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2000, 2010))
    >>> table = wlc.life_table(wlc.predict(wlc.fit(panel.until(2009)), panel), n_paths=200)
    >>> table.columns[:4].tolist()
    ['region', 'year', 'age', 'death_probability']
    """
    rates = YearlyRates.draw(forecast, n_paths, seed, "A life table")
    shown = np.flatnonzero(rates.ages <= _LAST_AGE_SHOWN if single_ages else np.diff(rates.group, prepend=-1))
    ages = rates.ages[shown].tolist() if single_ages else forecast.exposure["age"].values.tolist()
    regions = [*forecast.exposure["region"].values.tolist(), ALL_REGIONS]
    parts = []
    for r in range(len(regions)):
        single = rates.single(r, np.arange(len(rates.years))[:, None], np.arange(len(rates.ages)))
        reached, lived = years_lived(single)
        remaining = (lived[..., ::-1].cumsum(axis=-1)[..., ::-1] / reached)[..., shown]
        probability = -np.expm1(-(single[..., shown] if single_ages else rates.by_group[:, r]))
        parts.append([with_bounds(paths.mean(axis=0), paths, confidence) for paths in (probability, remaining)])
    names = [name + side for name in ("death_probability", "life_expectancy") for side in ("", "_lower", "_upper")]
    index = pd.MultiIndex.from_product([regions, rates.years, ages], names=["region", "year", "age"])
    table = pd.DataFrame(np.moveaxis(np.array(parts), 0, 2).reshape(6, -1).T, index, names).reset_index()
    return _noted(table, forecast, rates, n_paths, tails(confidence))


def annuity(
    forecast: Forecast,
    age: int,
    term: int,
    interest: float = 0.0,
    *,
    due: bool = False,
    n_paths: int = 1000,
    seed: int = 1,
    confidence: float = 0.95,
) -> xr.DataArray:
    """The present value Σ vᵏ · ₖpₓ of 1 a year for `term` years, paid at each year's end, or its start if `due`.

    The life is aged `age` when the forecast's first whole year begins, and grows a year older with each year of each
    path. The result has the mean and the interval along `bound`. Its regions are pooled: choose with `forecast.select`.

    >>> import wlc
    >>> forecast = wlc.predict(wlc.fit(wlc.load("simulated", years=(2000, 2009)), []), until=2014)
    >>> round(float(wlc.annuity(forecast, age=65, term=5, interest=0.02, n_paths=200).sel(bound="estimate")), 1)
    4.6
    """
    check_count("term", term)
    check_count("age", age, least=0)
    if not -0.2 < interest < 0.5:
        raise DataError(f"interest is a share, such as 0.02 for 2% a year, so it cannot be {interest!r}.")
    rates = YearlyRates.draw(forecast, n_paths, seed, "An annuity")
    years = np.arange(term - due)
    if age < rates.ages[0] or len(years) > len(rates.years):
        raise DataError(
            f"The forecast has ages from {rates.ages[0]}, "
            f"and {len(rates.years)} whole years, so it cannot follow a life "
            f"aged {age} for {term}. For a longer term, predict until={rates.years[0] + len(years) - 1}."
        )
    survival = np.exp(-rates.single(-1, years, age - rates.ages[0] + years).cumsum(axis=1))
    values = due + survival @ (1 + interest) ** -(years + 1.0)
    bounds = xr.DataArray(with_bounds(values.mean(), values, confidence), {"bound": BOUNDS}, name="annuity")
    return _noted(bounds, forecast, rates, n_paths, tails(confidence))


def portfolio(
    forecast: Forecast, lives: pd.DataFrame, level: float = 0.995, n_paths: int = 2000, seed: int = 1
) -> xr.Dataset:
    """The yearly deaths and claims of a closed group, who age and die along each path with the population's rates.

    `lives` has the columns `region`, `age` (a group, or a single age), and optionally `lives` (by default one a row)
    and each life's `sum_insured`. The result has the paths of `deaths` and `claims`, and by `quantity` and year their
    `mean`, `sd`, `value_at_risk` (the quantile at `level`) and `expected_shortfall` (the mean beyond it).

    >>> import pandas as pd, wlc
    >>> forecast = wlc.predict(wlc.fit(wlc.load("simulated", years=(2000, 2009)), []), until=2010, plus=True)
    >>> lives = pd.DataFrame({"region": ["11", "53"], "age": [67, 80], "lives": [5000, 800], "sum_insured": 1e5})
    >>> wlc.portfolio(forecast, lives, n_paths=1000)["value_at_risk"].dims
    ('quantity', 'year')
    """
    if not 0.5 < level < 1:
        raise DataError(f"level is a probability such as 0.995, unlike {level!r}.")
    axes = (forecast.exposure[dim].values.tolist() for dim in ("region", "age"))
    people = read_lives(lives, next(axes), next(axes), forecast.panel.sex if forecast.panel else None)
    rates = YearlyRates.draw(forecast, n_paths, seed, "A portfolio")
    kinds = _kinds(people, rates)
    paths = np.zeros((2, len(rates.years), n_paths))
    region = kinds["region"].to_numpy()
    age = kinds["age"].to_numpy()
    scale = kinds["scale"].to_numpy()
    count = kinds["count"].to_numpy()
    amount = kinds["amount"].to_numpy()
    spread = kinds["spread"].to_numpy()
    # The paths use the streams 0, 50, 100 and so on.
    rng = generator(seed, 2)
    alive = np.floor(count + rng.random((n_paths, len(count)))).astype(np.int64)
    for year in progress(range(len(rates.years)), "Years"):
        died = rng.binomial(alive, -np.expm1(-scale * rates.single(region, year, age + year)))
        unevenness = np.sqrt((died * (1 - died / np.maximum(count, 1)).clip(0)) @ spread) * rng.standard_normal(n_paths)
        paths[:, year] = (died.sum(axis=1), np.maximum(died @ amount + unevenness, 0))
        alive = alive - died

    quantities = ["deaths", "claims"][: 1 + (people.sum_insured is not None)]
    drawn = xr.DataArray(
        paths[: len(quantities)], {"quantity": quantities, "year": rates.years, "path": np.arange(n_paths)}
    )
    at_risk = drawn.quantile(level, "path", method="inverted_cdf").drop_vars("quantile")
    shortfall = at_risk + (drawn - at_risk).clip(min=0).mean("path") / (1 - level)
    summary = {
        "mean": drawn.mean("path"),
        "sd": drawn.std("path"),
        "value_at_risk": at_risk,
        "expected_shortfall": shortfall,
    }
    return _noted(xr.Dataset(summary).merge(drawn.to_dataset("quantity")), forecast, rates, n_paths, [level])


def _kinds(people: Lives, rates: YearlyRates) -> pd.DataFrame:
    """Like lives together. A life known only by its group starts with that group's rate, at the age nearest to it."""
    in_group = rates.group[:, None] == np.arange(rates.by_group.shape[-1])
    typical = np.argmin(np.where(in_group, np.abs(np.log(rates.shape[:, 0, :, None])), np.inf), axis=1)
    is_grouped = np.isnan(people.exact_age)
    age = np.where(
        is_grouped, typical[people.region, people.age], np.nan_to_num(people.exact_age) - rates.ages[0]
    ).astype(int)
    scale = np.where(is_grouped, 1 / rates.shape[people.region, 0, np.minimum(age, len(rates.ages) - 1)], 1)
    amount = np.zeros(len(age)) if people.sum_insured is None else people.sum_insured
    rows = pd.DataFrame({"region": people.region, "age": age, "scale": scale, "tier": amount, "count": people.count})
    keys = ["region", "age", "scale", "tier"]
    if len(rows.drop_duplicates(keys)) > _MOST_KINDS:
        rows["tier"] = rows["tier"].where(amount > np.sort(amount)[-_LARGEST_SUMS], -1)
    sums = (
        rows.assign(amount=rows["count"] * amount, spread=rows["count"] * amount**2)
        .groupby(keys)
        .sum()
        .query("count > 0")
    )
    means = sums[["amount", "spread"]].div(sums["count"], axis="index")
    return sums.assign(
        amount=means["amount"], spread=(means["spread"] - means["amount"] ** 2).clip(lower=0).round(6)
    ).reset_index()


def _noted(result: Result, forecast: Forecast, rates: YearlyRates, n_paths: int, levels: list[float]) -> Result:
    result = forecast.select(period=(rates.years[0], rates.years[-1])).noted(result, n_paths, levels)
    result.attrs["notes"] = list(dict.fromkeys(result.attrs["notes"] + rates.notes))
    return result
