"""The two forecasts that agencies use today, as yardsticks."""

import numpy as np
import pandas as pd
import xarray as xr

from wlc.forecast.paths import Forecast
from wlc.panel import weeks
from wlc.panel.panel import Panel

_YEARS = 5
RECENT_WEEKS = round(_YEARS * weeks.WEEKS_PER_YEAR)


def five_year_mean(known: Panel, exposure: xr.DataArray) -> Forecast:
    """The mean count of the same week in the last five years. Week 53 counts as week 52."""
    deaths, _, time = _recent(known)
    same_week = np.eye(52)[np.minimum(weeks.year_and_week(time)[1], 52) - 1]
    counted = np.isfinite(deaths) @ same_week
    overall = np.nansum(deaths, axis=2, keepdims=True) / np.maximum(counted.sum(axis=2, keepdims=True), 1)
    means = np.where(counted > 0, np.nan_to_num(deaths) @ same_week / np.maximum(counted, 1), overall)
    means = np.maximum(means, 0.1)
    ahead = means[..., np.minimum(exposure["week"].values, 52) - 1]
    # Residuals about a mean of five understate a new week's error by the factor 6/4 in variance.
    inflation = (_YEARS + 1) / (_YEARS - 1)
    return with_spread(exposure, ahead, deaths, means @ same_week.T, inflation, "The mean of the last five years.")


def serfling(known: Panel, exposure: xr.DataArray) -> Forecast:
    """For each region and age, a Poisson regression on a trend and two harmonics, over the last five years."""
    deaths, person_years, time = _recent(known)

    def design(mondays: pd.DatetimeIndex) -> np.ndarray:
        years = (mondays - time[-1]).days.to_numpy() / 365.25
        return np.column_stack([np.ones(len(years)), years, weeks.harmonics(years, 2)])

    # All series take their Newton steps together: one statsmodels GLM for each would take a hundred times longer.
    past = design(time)
    counts = np.nan_to_num(deaths)
    offsets = person_years * np.isfinite(deaths)
    slopes = np.zeros((*counts.shape[:2], past.shape[1]))
    slopes[..., 0] = np.log((counts.sum(axis=2) + 0.5) / (offsets.sum(axis=2) + 0.5))
    for _ in range(10):
        mean = offsets * np.exp(slopes @ past.T)
        information = (past.T * mean[..., None, :]) @ past + 1e-3 * np.eye(past.shape[1])
        slopes += np.linalg.solve(information, ((counts - mean) @ past)[..., None])[..., 0]
    ahead = np.exp(slopes @ design(exposure.indexes["time"]).T) * exposure.values.transpose(0, 2, 1)
    return with_spread(exposure, ahead, deaths, offsets * np.exp(slopes @ past.T), 1.0, "A Serfling regression.")


def _recent(known: Panel) -> tuple[np.ndarray, np.ndarray, pd.DatetimeIndex]:
    deaths = known.deaths.values[:, -RECENT_WEEKS:].transpose(0, 2, 1)
    exposure = known.exposure.values[:, -RECENT_WEEKS:].transpose(0, 2, 1)
    return deaths, exposure, known.time[-RECENT_WEEKS:]


def with_spread(
    exposure: xr.DataArray, ahead: np.ndarray, deaths: np.ndarray, fitted: np.ndarray, inflation: float, name: str
) -> Forecast:
    """Give a point forecast the spread of its own residuals, in each series and in the weekly total."""
    fitted = np.where(np.isfinite(deaths), fitted, 0)
    errors = np.nan_to_num(deaths) - fitted

    def overdispersion(error: np.ndarray, mean: np.ndarray) -> np.ndarray:
        surplus = np.sum(inflation * error**2 - mean, axis=-1, keepdims=True)
        return np.maximum(surplus / (np.sum(mean**2, axis=-1, keepdims=True) + 1e-9), 0)

    shared = overdispersion(errors.sum(axis=(0, 1)), fitted.sum(axis=(0, 1))).item()
    central = np.log(np.maximum(ahead, 1e-12) / np.maximum(exposure.values.transpose(0, 2, 1), 1e-12))

    def log_rates(rng: np.random.Generator | None, n: int) -> np.ndarray:
        shocks = np.zeros(1) if rng is None else rng.normal(-shared / 2, np.sqrt(shared), (n, 1, 1, central.shape[2]))
        return central[None] + shocks

    return Forecast(exposure, log_rates, 1 / np.maximum(overdispersion(errors, fitted) - shared, 1e-8), (name,))
