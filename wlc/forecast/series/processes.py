"""A time-series model for each region, joined by a copula: for the trend κ and for each driver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from wlc.base.cache import cacheable, remembered
from wlc.base.errors import DataError, check_choice
from wlc.base.workers import progress
from wlc.forecast.series.copula import Copula
from wlc.forecast.series.sarima import Sarima, fit_sarima
from wlc.model.result import Fit
from wlc.panel.weeks import harmonics

Orders = tuple[Sequence[int], Sequence[int]]
DRIVER_ORDERS: Orders = ((1, 0, 1), (1, 1, 1, 52))
TREND_ORDERS: Orders = ((0, 1, 1), (0, 0, 0, 0))
_FEWEST_YEARS_FOR_MA = 6
_MOST_TIMES_THE_RECORD = 2
# Given a generator and a count, paths as (path, region, time); given no generator, the central path.
Paths = Callable[[np.random.Generator | None, int], np.ndarray]


@dataclass(frozen=True, eq=False)
class Process:
    """`models` holds a Sarima for each region."""

    models: list[Sarima]
    copula: Copula

    def paths(self, steps: int) -> Paths:
        means, responses = map(np.array, zip(*(model.forecast(steps) for model in self.models)))
        return _ProcessPaths(self.copula, means, responses)


@dataclass(frozen=True, eq=False)
class _ProcessPaths:
    copula: Copula
    means: np.ndarray
    responses: np.ndarray

    def __call__(self, rng: np.random.Generator | None, n: int) -> np.ndarray:
        if rng is None:
            return self.means[None]
        innovations = self.copula.sample(rng, (self.means.shape[1], n)).transpose(2, 0, 1).copy()
        return self.means + (self.responses @ innovations).transpose(2, 0, 1)


@dataclass(frozen=True, eq=False)
class _DriverPaths:
    """Paths of a driver in its own unit, from those of its standardised series."""

    name: str
    standardised: Paths
    mean: np.ndarray | float = 0.0
    spread: np.ndarray | float = 1.0
    most: float = np.inf

    def __call__(self, rng: np.random.Generator | None, n: int) -> np.ndarray:
        return np.minimum(back_transform(self.name, self.mean + self.spread * self.standardised(rng, n)), self.most)


def transform(name: str, values: np.ndarray) -> np.ndarray:
    """The scale on which a driver is modelled: log(cases per 100 + 0.01) for ILI, and its own for the others."""
    return np.log(values / 1000 + 0.01) if name == "ili" else values


def back_transform(name: str, values: np.ndarray) -> np.ndarray:
    return np.maximum(1000 * (np.exp(values) - 0.01), 0) if name == "ili" else values


def driver_series(series: xr.DataArray, start: pd.Timestamp) -> xr.DataArray:
    """A driver from `start` on, over the weeks in which every region has a value."""
    return series.sel(time=slice(start, None)).dropna("time")


def fit_driver(name: str, series: xr.DataArray, orders: Orders = DRIVER_ORDERS) -> Process:
    try:
        return _fit_process(name, np.ascontiguousarray(transform(name, series.values)), orders)
    except DataError as error:
        raise DataError(f"Too few weeks of {name} to simulate it: {error}") from error


@remembered(16)
@cacheable
def _fit_process(name: str, values: np.ndarray, orders: Orders) -> Process:
    models = [fit_sarima(row, *orders) for row in progress(values, f"SARIMA for {name}")]
    return Process(models, Copula.student(np.column_stack([model.innovations for model in models])))


def sarima_paths(name: str, series: xr.DataArray, steps: int, orders: Orders = DRIVER_ORDERS) -> Paths:
    """The paper's driver model. Its season lasts 52 weeks, so it slips a week against the calendar every 5.6 years."""
    return _DriverPaths(name, fit_driver(name, series, orders).paths(steps))


def calendar_paths(name: str, series: xr.DataArray, steps: int) -> Paths:
    """A trend and a season that keep to the calendar, plus ARMA(1, 1) anomalies whose spread follows the season."""
    n = series.sizes["time"]
    years = np.arange(n + steps) * 7 / 365.2425
    design = np.column_stack([np.ones(len(years)), harmonics(years, 3), np.minimum(years, years[n - 1])])
    values = transform(name, series.values)
    mean = (design @ np.linalg.lstsq(design[:n], values.T)[0]).T
    sizes = np.abs(values - mean[:, :n])
    spread = (design[:, :5] @ np.linalg.lstsq(design[:n, :5], sizes.T)[0]).T
    spread = np.maximum(spread, 0.3 * sizes.mean(axis=1, keepdims=True) + 1e-9)
    anomalies = series.copy(data=(values - mean[:, :n]) / spread[:, :n])
    ahead = fit_driver(f"{name} anomalies", anomalies, ((1, 0, 1), (0, 0, 0, 0))).paths(steps)
    # ILI is the exponential of its anomaly, and the death rate of ILI: unchecked, one path could outweigh all others.
    most = _MOST_TIMES_THE_RECORD * float(series.max()) if name == "ili" else np.inf
    return _DriverPaths(name, ahead, mean[:, n:], spread[:, n:], most)


def trend_series(fit: Fit) -> xr.DataArray:
    return fit.yearly_levels


def fit_trend(fit: Fit, orders: Orders = TREND_ORDERS) -> Process:
    kappa = trend_series(fit).values
    if kappa.shape[1] < 3:
        advice = " Fit more years before the crisis, or pass crises='keep'." if fit.model.crises else ""
        raise DataError(
            f"A forecast needs three whole fitted years, but {fit.panel.origin.name} has {kappa.shape[1]}.{advice}"
        )
    if kappa.shape[1] < _FEWEST_YEARS_FOR_MA:
        orders = (0, 1, 0), (0, 0, 0, 0)
    models = [fit_sarima(row, *orders) for row in kappa]
    return Process(models, Copula.gaussian(np.column_stack([model.innovations for model in models])))


def choose_orders(
    series: ArrayLike, candidates: Sequence[Orders], criterion: Literal["aic", "bic"] = "bic"
) -> pd.DataFrame:
    """Compare candidate orders of a seasonal ARIMA model by AIC and BIC.

    Parameters
    ----------
    series : array_like
        One time series, or one a row. The criteria are summed over the rows.
    candidates : list of (order, seasonal_order)
        The orders to try. They must share d, D and s, as likelihoods compare only under the same differencing.
    criterion : {"bic", "aic"}
        The criterion to sort by.

    Returns
    -------
    pandas.DataFrame
        A row for each candidate, the best first.

    Examples
    --------
    >>> import numpy as np, wlc
    >>> walks = np.random.default_rng(1).normal(size=(4, 200)).cumsum(axis=1)
    >>> wlc.choose_orders(walks, [((0, 1, q), (0, 0, 0, 0)) for q in (0, 1, 2)]).at[0, "order"]
    (0, 1, 0)
    """
    check_choice("criterion", criterion, ("aic", "bic"))
    if len({(order[1], seasonal[1], seasonal[1] * seasonal[3]) for order, seasonal in candidates}) != 1:
        raise DataError("The candidates must share their differencing: d, D and s.")
    rows = []
    for order, seasonal in progress(candidates, "Choosing orders"):
        models = [fit_sarima(row, order, seasonal) for row in np.atleast_2d(np.asarray(series))]
        rows.append((tuple(order), tuple(seasonal), sum(m.aic for m in models), sum(m.bic for m in models)))
    table = pd.DataFrame(rows, columns=["order", "seasonal_order", "aic", "bic"])
    return table.sort_values(criterion, ignore_index=True)
