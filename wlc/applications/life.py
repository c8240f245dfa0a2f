"""Life tables and annuities, from the yearly rates of the weekly paths."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from wlc.applications.graduation import YearlyRates, years_lived
from wlc.applications.insurance import portfolio  # noqa: F401  Release 0.2 had it here.
from wlc.base.errors import DataError, as_numbers, check_count
from wlc.base.notes import caution
from wlc.forecast.paths import Forecast
from wlc.model.reporting import BOUNDS, tails, with_bounds
from wlc.model.result import Fit
from wlc.panel import weeks
from wlc.panel.periods import WHOLE_YEAR

ALL_REGIONS = "all"
RADIX = 100_000
_LAST_AGE_SHOWN = 110


def life_table(
    forecast: Forecast | Fit, n_paths: int = 1000, seed: int = 1, confidence: float = 0.95, single_ages: bool = False
) -> pd.DataFrame:
    """Make a period life table for each region and whole year, of a forecast or of a fit.

    Parameters
    ----------
    forecast : Forecast or Fit
        A forecast, for its years, or a fit, for the fitted ones. A fit's crises count with their observed deaths.
    n_paths : int
        The number of paths.
    seed : int
        The seed.
    confidence : float
        The level of the intervals. For a fit, they show only the sampling error of each year's level.
    single_ages : bool
        Give a row for each age up to 110, in place of each group. Ages in a group that is too wide to tell their rates,
        such as 0-64 or 1-4, are left out with a warning.

    Returns
    -------
    pandas.DataFrame
        A row for each `region` (and ``"all"``), `year` and `age`. `m` is the deaths per person-year, `q` the chance of
        dying within the row's ages, `l` the survivors of 100,000 at the first age, `d` the deaths among them, and `e`
        the life expectancy. `death_probability` is the chance of dying within one year, 1 - exp(-m). It and
        `life_expectancy` have intervals.

    Notes
    -----
    The groups' rates are graduated to single ages, and the last group is closed by Kannisto's logistic curve.
    This is a table for the next few years. For cohort tables, or beyond ten years, use a yearly model.

    Examples
    --------
    >>> import wlc
    >>> table = wlc.life_table(wlc.fit(wlc.load("simulated", years=(2010, 2019))), n_paths=200)
    >>> at_65 = table.query("region == 'all' and age == '65-69'").set_index("year")[["m", "q", "l", "d", "e"]]
    """
    if isinstance(forecast, Fit):
        forecast = _fitted_years(forecast)
    rates = YearlyRates.draw(forecast, n_paths, seed, "A life table")
    if single_ages:
        starts = np.flatnonzero(rates.ages <= _LAST_AGE_SHOWN)
        ages = rates.ages[starts].tolist()
    else:
        starts = np.flatnonzero(np.diff(rates.group, prepend=-1))
        ages = rates.names
    is_closed = single_ages or not rates.names[-1].endswith("+")
    last_end = starts[-1] + 1 if single_ages else int(rates.names[-1].split("-")[-1].rstrip("+")) + 1 - rates.ages[0]
    regions = [*forecast.exposure["region"].values.tolist(), ALL_REGIONS]
    tables = {}
    for r, region in enumerate(regions):
        single = rates.single(r, np.arange(len(rates.years))[:, None], np.arange(len(rates.ages)))
        reached, lived = years_lived(single)
        remaining = (lived[..., ::-1].cumsum(axis=-1)[..., ::-1] / reached)[..., starts]
        central = single[..., starts] if single_ages else rates.by_group[:, r]
        columns: dict[str, np.ndarray] = {}
        for name, paths in {"death_probability": -np.expm1(-central), "life_expectancy": remaining}.items():
            columns |= dict(
                zip((name, f"{name}_lower", f"{name}_upper"), with_bounds(paths.mean(0), paths, confidence))
            )
        survivors = RADIX * reached.mean(axis=0)
        after_last = survivors[:, [min(last_end, len(rates.ages) - 1)]] if is_closed else np.zeros((len(survivors), 1))
        died = -np.diff(survivors[:, starts], append=after_last)
        columns |= {"m": central.mean(axis=0), "q": died / survivors[:, starts], "l": survivors[:, starts], "d": died}
        columns["e"] = columns["life_expectancy"]
        index = pd.MultiIndex.from_product([rates.years, ages], names=["year", "age"])
        tables[region] = pd.DataFrame({name: column.ravel() for name, column in columns.items()}, index)
    table = pd.concat(tables, names=["region"]).reset_index()
    notes = []
    if single_ages and len(rates.names) > 1 and (groups := rates.unsupported_groups(starts)):
        if not rates.is_supported.any():
            raise DataError(f"The groups {groups} are too wide to tell any single age's rate. Use single_ages=False.")
        table = table[table["age"].isin(rates.ages[rates.is_supported])].reset_index(drop=True)
        notes = caution(
            f"Single ages are left out within {groups}: a group so wide or so young cannot tell their rates."
        )
    return rates.noted(table, forecast, n_paths, tails(confidence), notes)


@dataclass(frozen=True, eq=False)
class _WithSamplingError:
    """`error` (region, 1, week) is that of the level of each week's year, whose place is `year`."""

    central: np.ndarray
    error: np.ndarray
    year: np.ndarray

    def __call__(self, rng: np.random.Generator | None, n: int) -> np.ndarray:
        if rng is None:
            return self.central[None]
        shocks = rng.standard_normal((n, len(self.central), 1, self.year[-1] + 1))[..., self.year]
        return self.central + self.error * shocks - self.error**2 / 2


def _fitted_years(fit: Fit) -> Forecast:
    panel = fit.panel
    panel.need_population("A life table")
    fitted = fit.expected().where(fit.training.deaths.notnull())
    deaths = fitted.fillna(panel.deaths)
    # A year that has no deaths at all has no level either.
    has_level = panel.deaths.notnull().any(["region", "age"]).groupby("year").sum() >= WHOLE_YEAR
    deaths = deaths.fillna(fit.expected().where(has_level.sel(year=panel.deaths["year"]).drop_vars("year")))
    whole = deaths.notnull().all(["region", "age"]).groupby("year").sum()
    years = whole["year"].values[whole.values == weeks.weeks_in(whole["year"].values)]
    deaths = deaths.sel(time=deaths["year"].isin(years))
    if not years.size:
        raise DataError(f"A life table needs a whole year, but {panel.origin.name} covers {panel.period}.")
    exposure = panel.exposure.sel(time=deaths["time"])
    year = np.searchsorted(years, deaths["year"].values)
    yearly = deaths.sum("age").groupby("year").sum().transpose("region", "year").values
    central = np.log((deaths.values + 1e-9) / (exposure.values + 1e-9)).transpose(0, 2, 1)
    log_rates = _WithSamplingError(central, 1 / np.sqrt(yearly[:, None, year] + 1), year)
    return Forecast(exposure, log_rates, None, (), fit.notes, panel)


def annuity(
    forecast: Forecast,
    age: int,
    term: int,
    interest: float | Sequence[float] = 0.0,
    *,
    due: bool = False,
    n_paths: int = 1000,
    seed: int = 1,
    confidence: float = 0.95,
) -> xr.DataArray:
    """Value a temporary life annuity of 1 a year.

    Parameters
    ----------
    forecast : Forecast
        The forecast. Its regions are pooled; choose some with `Forecast.select`.
    age : int
        The life's age when the forecast's first whole year begins.
    term : int
        The number of payments.
    interest : float or list of float
        The yearly rate of interest, such as 0.02, or the rate that is earned during each year of the term.
    due : bool
        Pay at each year's start, in place of its end.
    n_paths : int
        The number of paths.
    seed : int
        The seed.
    confidence : float
        The level of the interval.

    Returns
    -------
    xarray.DataArray
        The present value Σ vᵏ · ₖpₓ, as its mean and interval along `bound`.

    Examples
    --------
    >>> import wlc
    >>> forecast = wlc.predict(wlc.fit(wlc.load("simulated", years=(2010, 2019))), until=2024, plus=True)
    >>> round(float(wlc.annuity(forecast, age=65, term=5, interest=0.02, n_paths=200).sel(bound="estimate")), 1)
    4.6
    """
    check_count("term", term)
    check_count("age", age, least=0)
    earned = as_numbers("interest", interest)
    if earned.ndim and len(earned) != term:
        raise DataError(f"interest must be one rate, or one for each of the {term} years, but it has {len(earned)}.")
    if not np.all((earned > -0.2) & (earned < 0.5)):
        raise DataError(f"interest is a share, such as 0.02 for 2% a year, so it cannot be {interest!r}.")
    rates = YearlyRates.draw(forecast, n_paths, seed, "An annuity")
    paid_at_once = 1 if due else 0
    years = np.arange(term - paid_at_once)
    if age < rates.ages[0] or len(years) > len(rates.years):
        raise DataError(
            f"The forecast has ages from {rates.ages[0]}, "
            f"and {len(rates.years)} whole years, so it cannot follow a life "
            f"aged {age} for {term}. For a longer term, predict until={rates.years[0] + len(years) - 1}."
        )
    places = age - rates.ages[0] + years
    survival = np.exp(-rates.single(-1, years, places).cumsum(axis=1))
    values = paid_at_once + survival @ np.cumprod(1 / (1 + np.broadcast_to(earned, term)))[years]
    bounds = xr.DataArray(with_bounds(values.mean(), values, confidence), {"bound": BOUNDS}, name="annuity")
    return rates.noted(bounds, forecast, n_paths, tails(confidence), rates.wide_group_notes(places))
