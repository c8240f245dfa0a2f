"""The yearly deaths, claims and annuities of a book of insured lives."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wlc.applications.graduation import YearlyRates
from wlc.base.errors import DataError, listing
from wlc.base.notes import caution, warns_once
from wlc.base.workers import generator, progress
from wlc.forecast.paths import Forecast
from wlc.panel import labels
from wlc.panel.crisis import chosen_spells, without_spells
from wlc.panel.panel import Panel
from wlc.panel.reading.book_totals import AMOUNTS
from wlc.panel.reading.lives import read_lives

# Beyond this many kinds of policy, all but the largest sums are pooled by region and age.
_MOST_KINDS = 1500
_LARGEST_SUMS = 500
# The paths use the streams 0, 50, 100 and so on. Each sex's lives die by chances of their own.
_STREAMS = {"female": 2, "male": 3, "total": 4, "pairing": 5}
_FEWEST_CHANGES = 4
# These yearly rates are not adjusted for season, so a year that lacks more weeks is not like the others.
_FEWEST_WEEKS = 50


@warns_once
def portfolio(
    forecast: Forecast | Mapping[str, Forecast],
    lives: pd.DataFrame | str | Path,
    level: float = 0.995,
    n_paths: int = 2000,
    seed: int = 1,
    *,
    columns: Mapping[str, str | None] | None = None,
    sheet: str | None = None,
    header: int | None = None,
    values: Mapping[str, Mapping[Any, Any]] | None = None,
) -> xr.Dataset:
    """Simulate the yearly deaths and payments of a closed book of lives, who age and die with the population's rates.

    Parameters
    ----------
    forecast : Forecast or dict of Forecast
        One forecast, or one for each sex, as ``{"female": women, "male": men}``. Make them with ``plus=True``.
    lives : pandas.DataFrame or path
        A row for each life, or for each group of like lives. `age` is a single age or any band, when the first whole
        year begins; or give `date_of_birth`. The other columns are optional: `sex`, `region` (a code or a name),
        `lives` (their number), each one's `sum_insured`, paid at death, and `annuity`, paid at each year's end
        while alive. Rows of totals are checked, and left out.
    level : float
        The probability of the value at risk.
    n_paths : int
        The number of paths.
    seed : int
        The seed.
    columns : dict, optional
        Your titles, mapped to those names. None drops a column. Any other that could matter gives a warning.
    sheet, header, values : optional
        The sheet, the header's row and the meanings of codes, as for `load`.

    Returns
    -------
    xarray.Dataset
        The paths by year of `deaths`, `claims` and `annuities`, and of their sum, `outgo`, if the book has both. By
        `quantity`, their `mean` and `sd`; the `value_at_risk` and `expected_shortfall` of the upper tail; and the
        `lower_value_at_risk` and `lower_expected_shortfall`. Annuities cost most where deaths are fewest. Its ``attrs``
        hold the `ledger` of the columns, and the sexes' `correlation`.

    Notes
    -----
    The sexes' yearly levels have the correlation that their yearly changes had in the data, outside crises. Lives in a
    band are spread over it as the population is. Insured lives usually die later than the population, and the paths
    hold no new pandemic, so this is neither a price nor a catastrophe charge.

    Examples
    --------
    >>> import pandas as pd, wlc
    >>> forecast = wlc.predict(wlc.fit(wlc.load("simulated", years=(2010, 2019))), until=2020, plus=True)
    >>> lives = pd.DataFrame({"age": [67, "80-89"], "lives": [5000, 800], "sum_insured": 1e5})
    >>> claims = wlc.portfolio(forecast, lives, n_paths=1000)["value_at_risk"].sel(quantity="claims")
    """
    if not 0.5 < level < 1:
        raise DataError(f"level is a probability such as 0.995, unlike {level!r}.")
    forecasts = _by_sex(forecast)
    first = next(iter(forecasts.values()))
    names = first.panel.regions.names if first.panel else {}
    regions = {code: names.get(code, code) for code in first.exposure["region"].values.tolist()}
    rates = {sex: YearlyRates.draw(each, n_paths, seed, "A portfolio") for sex, each in forecasts.items()}
    years = next(iter(rates.values())).years
    ages = first.exposure["age"].values.tolist()
    options: dict[str, Any] = {"sheet": sheet, "header": header, "values": values}
    book = read_lives(lives, regions, ages, list(forecasts), columns, on=pd.Timestamp(years[0], 1, 1), **options)
    paths = {}
    notes = list(book.notes)
    for sex, own in rates.items():
        rows = book.of_sex(sex).rows
        paths[sex] = _followed(_kinds(rows, own), own, generator(seed, _STREAMS[sex]))
        notes += _wide_group_notes(rows, own)

    attrs: dict[str, object] = {"notes": notes, "ledger": [tuple(entry[:4]) for entry in book.entries]}
    if {"female", "male"} <= rates.keys():
        correlation = _past_correlation(forecasts["female"].panel, forecasts["male"].panel)
        order = _pairing(rates["female"], rates["male"], correlation, generator(seed, _STREAMS["pairing"]))
        paths["male"] = paths["male"][..., order]
        attrs["correlation"] = correlation
    deaths, *payments = np.sum(list(paths.values()), axis=0)
    totals = {"deaths": deaths} | {
        name: paid for name, amount, paid in zip(("claims", "annuities"), AMOUNTS, payments) if amount in book.rows
    }
    if len(totals) > 2:
        totals["outgo"] = sum(payments)
    coords = {"quantity": list(totals), "year": years, "path": np.arange(n_paths)}
    drawn = xr.DataArray(np.array(list(totals.values())), coords)
    summary = {"mean": drawn.mean("path"), "sd": drawn.std("path"), **_upper_tail(drawn, level)}
    summary |= {f"lower_{name}": -each for name, each in _upper_tail(-drawn, level).items()}
    result = xr.Dataset(summary).merge(drawn.to_dataset("quantity")).assign_attrs(attrs)
    for sex, each in forecasts.items():
        result = rates[sex].noted(result, each, n_paths, [level], ())
    return result.assign_attrs(sex=listing(forecasts))


def _upper_tail(drawn: xr.DataArray, level: float) -> dict[str, xr.DataArray]:
    at_risk = drawn.quantile(level, "path", method="inverted_cdf").drop_vars("quantile")
    shortfall = at_risk + (drawn - at_risk).clip(min=0).mean("path") / (1 - level)
    return {"value_at_risk": at_risk, "expected_shortfall": shortfall}


def _by_sex(given: Forecast | Mapping[str, Forecast]) -> dict[str, Forecast]:
    if isinstance(given, Forecast):
        return {given.panel.sex if given.panel else "total": given}
    if not isinstance(given, Mapping) or not given or not all(isinstance(each, Forecast) for each in given.values()):
        raise DataError("wlc.portfolio takes a Forecast, or one for each sex, as {'female': women, 'male': men}.")
    forecasts = {}
    first = next(iter(given.values())).exposure
    for key, forecast in given.items():
        sex = labels.sex(str(key))
        if not sex or (forecast.panel and forecast.panel.sex != sex):
            modelled = f"is of the sex {forecast.panel.sex}" if forecast.panel else "needs a sex for its name"
            raise DataError(f"The forecast under {key!r} {modelled}. Load each panel with its own sex=.")
        if not all(forecast.exposure.indexes[dim].equals(first.indexes[dim]) for dim in first.dims):
            raise DataError("The sexes' forecasts must have the same regions, ages and weeks.")
        forecasts[sex] = forecast
    return forecasts


def _kinds(rows: pd.DataFrame, rates: YearlyRates) -> pd.DataFrame:
    """Put like lives together. Those in a band start with its mean rate, at the age whose own is nearest."""
    bands = rows[["region", "first", "past"]].drop_duplicates()
    first_year = rates.by_group[:, :, 0].mean(axis=0)[:, rates.group] * rates.shape[:, 0]
    ages = []
    scales = []
    for region, first, past in bands.itertuples(index=False):
        inside = np.flatnonzero((first <= rates.ages) & (rates.ages < past))
        own = first_year[region, inside]
        mean = np.average(own, weights=rates.people[region, inside])
        whole_group = rates.group == rates.group[inside[0]]
        if np.array_equal(np.flatnonzero(whole_group), inside):
            mean = rates.by_group[:, region, 0, rates.group[inside[0]]].mean()
        nearest = np.argmin(np.abs(np.log(own / mean)))
        ages.append(inside[nearest])
        scales.append(mean / own[nearest])
    rows = rows.merge(bands.assign(age=np.array(ages, dtype=int), scale=scales))
    amounts = rows.reindex(columns=list(AMOUNTS), fill_value=0.0)
    tiers = amounts.add_suffix("_tier")
    keys = ["region", "age", "scale", *tiers]
    if len(rows.join(tiers).drop_duplicates(keys)) > _MOST_KINDS:
        is_large = amounts > np.sort(amounts, axis=0)[-_LARGEST_SUMS]
        tiers = amounts.where(is_large, -np.sign(amounts)).add_suffix("_tier")
    moments = amounts.join(amounts.add_suffix("_variance") ** 2).mul(rows["count"], axis="index")
    kinds = rows[["region", "age", "scale", "count"]].join([tiers, moments]).groupby(keys).sum().query("count > 0")
    for name in AMOUNTS:
        kinds[name] /= kinds["count"]
        variance = kinds[f"{name}_variance"] / kinds["count"] - kinds[name] ** 2
        kinds[f"{name}_variance"] = variance.clip(lower=0).round(6)
    return kinds.reset_index()


def _followed(kinds: pd.DataFrame, rates: YearlyRates, rng: np.random.Generator) -> np.ndarray:
    """Follow the lives along each path, and give their deaths, claims and annuities as (quantity, year, path)."""
    n_paths = len(rates.by_group)
    region = kinds["region"].to_numpy(int)
    age = kinds["age"].to_numpy(int)
    count = kinds["count"].to_numpy(float)

    def amount_of(died: np.ndarray, name: str) -> np.ndarray:
        # Within a pooled kind, it is chance whether the larger or the smaller amounts are those of the dead.
        variance = (died * (1 - died / np.maximum(count, 1)).clip(0)) @ kinds[f"{name}_variance"].to_numpy(float)
        return np.maximum(died @ kinds[name].to_numpy(float) + np.sqrt(variance) * rng.standard_normal(n_paths), 0)

    paths = np.zeros((3, len(rates.years), n_paths))
    alive = np.floor(count + rng.random((n_paths, len(count)))).astype(np.int64)
    in_payment = alive @ kinds["annuity"].to_numpy(float)
    for year in progress(range(len(rates.years)), "Years"):
        died = rng.binomial(alive, -np.expm1(-kinds["scale"].to_numpy(float) * rates.single(region, year, age + year)))
        claims = amount_of(died, "sum_insured")
        if in_payment.any():
            in_payment = np.maximum(in_payment - amount_of(died, "annuity"), 0)
        paths[:, year] = died.sum(axis=1), claims, in_payment
        alive = alive - died
    return paths


def _wide_group_notes(rows: pd.DataFrame, rates: YearlyRates) -> Sequence[str]:
    spans = [labels.age_span(name) for name in rates.names]
    starts, ends = zip(*spans)
    splits_a_group = ~rows["first"].isin(starts) | ~rows["past"].isin(ends)
    return rates.wide_group_notes(rows["first"][splits_a_group].to_numpy(int) - rates.ages[0])


def _past_correlation(women: Panel | None, men: Panel | None) -> float:
    changes = pd.DataFrame([_yearly_changes(panel) for panel in (women, men) if panel]).T.dropna()
    if changes.shape[1] < 2 or len(changes) < _FEWEST_CHANGES:
        caution("Too few years show how the sexes' mortality moves together, so it is taken to move as one.")
        return 1.0
    return float(np.clip(changes.corr().iloc[0, 1], 0, 1))


def _yearly_changes(panel: Panel) -> pd.Series:
    """Give the changes in the log of the age-standardised rate, between whole years with no crisis."""
    deaths = without_spells(panel, chosen_spells(panel, "find")).deaths
    exposure = panel.exposure.where(deaths.notnull())
    expected = exposure * deaths.sum("time") / exposure.sum("time")
    weekly = pd.DataFrame({"deaths": deaths.sum(["region", "age"]), "expected": expected.sum(["region", "age"])})
    years = weekly[weekly["expected"] > weekly["expected"].median() / 2].groupby(pd.Series(deaths["year"].values))
    sums = years.sum()[years.size() >= _FEWEST_WEEKS]
    return np.log(sums["deaths"] / sums["expected"]).reindex(range(panel.years[0], panel.years[1] + 1)).diff()


def _pairing(women: YearlyRates, men: YearlyRates, correlation: float, rng: np.random.Generator) -> np.ndarray:
    """Order the men's paths. One seed makes the sexes' paths move as one, so a share of them is shuffled."""
    levels = [each.by_group[:, -1, 0] @ np.bincount(each.group, each.people[-1]) for each in (women, men)]
    order = np.arange(len(levels[0]))
    if min(np.ptp(each) for each in levels) > 0:
        as_drawn = np.corrcoef(levels)[0, 1]
        shuffled = order[rng.random(len(order)) * max(as_drawn, 1e-9) > correlation]
        order[shuffled] = rng.permutation(shuffled)
    return order
