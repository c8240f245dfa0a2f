"""What an influenza series would be in a winter with no epidemic."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage

from wlc.panel import weeks

# An epidemic is two weeks in a row this many standard deviations above the curve, as in Serfling (1963).
_EPIDEMIC_DEVIATIONS = 1.65
_MOST_ROUNDS = 50


def without_epidemics(series: xr.DataArray, usable: np.ndarray) -> np.ndarray:
    """Lower each epidemic week (region, time) to the level of that time of year in the `usable` weeks that have none.

    Consultations never stop, and rise each winter even without influenza. The level is one yearly wave, which cannot
    bend to an epidemic that comes in the same weeks of most years. A constant background moves it by that constant.
    """
    years = weeks.in_years(series["time"].values)
    design = np.column_stack([np.ones(len(years)), weeks.harmonics(years, 1)])
    return np.stack([_lowered(values, design, np.isfinite(values) & own) for values, own in zip(series.values, usable)])


def _lowered(values: np.ndarray, design: np.ndarray, usable: np.ndarray) -> np.ndarray:
    if not usable.any():
        return values
    # Reporting drifts over the years. A year's lower quartile follows that, and lies below any epidemic.
    around = pd.Series(np.where(usable, values, np.nan)).rolling(53, min_periods=50, center=True)
    drift = around.quantile(0.25).interpolate(limit_direction="both").fillna(0).to_numpy()
    quiet = usable
    for _ in range(_MOST_ROUNDS):
        level = drift + design @ np.linalg.lstsq(design[quiet], (values - drift)[quiet])[0]
        gaps = values - level
        # Only the weeks below the curve are surely free of epidemics, so they give the standard deviation.
        deviation = np.sqrt(2 * np.mean(np.minimum(gaps[quiet], 0) ** 2))
        is_high = gaps > _EPIDEMIC_DEVIATIONS * deviation + 1e-9 * np.ptp(values[usable])
        is_epidemic = ndimage.binary_opening(is_high, np.ones(2))
        if not (quiet & is_epidemic).any():
            break
        quiet = quiet & ~is_epidemic
    # An epidemic lasts from the week in which it leaves the curve until it is back.
    is_epidemic = ndimage.binary_propagation(is_epidemic, mask=gaps > 0)
    return np.where(is_epidemic, np.clip(level, values[usable].min(), values), values)
