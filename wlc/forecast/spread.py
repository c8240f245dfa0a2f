"""A point forecast made into a Forecast, with the spread of its own residuals."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from wlc.forecast.paths import Forecast


@dataclass(frozen=True, eq=False)
class _WithWeeklyShock:
    central: np.ndarray
    variance: float

    def __call__(self, rng: np.random.Generator | None, n: int) -> np.ndarray:
        if rng is None:
            return self.central[None]
        return self.central + rng.normal(-self.variance / 2, np.sqrt(self.variance), (n, 1, 1, self.central.shape[2]))


def with_spread(
    exposure: xr.DataArray, ahead: np.ndarray, deaths: np.ndarray, fitted: np.ndarray, inflation: float, name: str
) -> Forecast:
    """Match the residuals' variance, times `inflation`, in each series and in the weekly total."""
    fitted = np.where(np.isfinite(deaths), fitted, 0)
    errors = np.nan_to_num(deaths) - fitted

    def overdispersion(error: np.ndarray, mean: np.ndarray) -> np.ndarray:
        surplus = np.sum(inflation * error**2 - mean, axis=-1, keepdims=True)
        return np.maximum(surplus / (np.sum(mean**2, axis=-1, keepdims=True) + 1e-9), 0)

    shared = overdispersion(errors.sum(axis=(0, 1)), fitted.sum(axis=(0, 1))).item()
    central = np.log(np.maximum(ahead, 1e-12) / np.maximum(exposure.values.transpose(0, 2, 1), 1e-12))
    phi = 1 / np.maximum(overdispersion(errors, fitted) - shared, 1e-8)
    return Forecast(exposure, _WithWeeklyShock(central, shared), phi, (name,))
