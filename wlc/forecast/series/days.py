"""Days for a daily curve, when a forecast has only each week's mean temperature."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from wlc.forecast.series.processes import Paths
from wlc.panel import weeks
from wlc.panel.seasons import season_weights

# The days' ranks, from Monday on. With the warmest in the middle, the week's effect is neither early nor late.
_RANKS = [0, 3, 5, 6, 4, 2, 1]


@dataclass(frozen=True, eq=False)
class InDays:
    """Paths of `weekly` means, as paths of days that depart from them by `departures` (region, week, day)."""

    weekly: Paths
    departures: np.ndarray

    def __call__(self, rng: np.random.Generator | None, n: int) -> np.ndarray:
        days = self.weekly(rng, n)[..., None] + self.departures
        return days.reshape(*days.shape[:2], -1)


def usual_departures(days: xr.DataArray, time: pd.DatetimeIndex) -> np.ndarray:
    """Give each week of `time` the departures from its mean that these past days had at that time of year.

    They are (region, week, day): the mean departure of the coldest day, of the next and so on, scaled to the variance.
    """
    departures = np.sort(days.values - days.values.mean(axis=-1, keepdims=True), axis=-1)
    weights = season_weights(days["week"].values).T * np.isfinite(departures[:, None, :, 0])
    weights /= weights.sum(axis=-1, keepdims=True)
    departures = np.nan_to_num(departures)
    usual = weights @ departures
    variance = weights @ np.mean(departures**2, axis=-1, keepdims=True)
    usual *= np.sqrt(variance / (np.mean(usual**2, axis=-1, keepdims=True) + 1e-300))
    return usual[:, weeks.year_and_week(time)[1] - 1][..., _RANKS]
