"""The multi-population model that actuaries use, as a yardstick."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.errors import DataError
from wlc.evaluation.baselines import last_five_years
from wlc.forecast.paths import Forecast
from wlc.forecast.spread import with_spread
from wlc.panel.crisis import Spell, without_spells
from wlc.panel.panel import Panel
from wlc.panel.periods import whole_years


def li_lee(known: Panel, exposure: xr.DataArray, crises: Sequence[Spell] = ()) -> Forecast:
    """Li and Lee's yearly model, log m = a[r, x] + B[x] K[t] + b[r, x] k[r, t], times each age's weekly season.

    K is a random walk with drift, and each region's gap k is an AR(1) that reverts to its mean.
    """
    known = without_spells(known, crises)
    counted = known.exposure.where(known.deaths.notnull())
    year = known.deaths["year"]
    whole = whole_years(known.time[counted.notnull().any(["region", "age"]).values])
    annual = known.deaths.groupby("year").sum().sel(year=whole).transpose("region", "age", "year")
    lived = counted.groupby("year").sum().sel(year=whole).transpose("region", "age", "year")
    years = annual["year"].values
    deaths = annual.values + 0.5
    if len(years) < 3:
        raise DataError(f"Li-Lee needs three whole years, but {known.origin.name} has {len(years)}.")

    def first_factor(logs: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Ages with few deaths count for less."""
        scale = np.sqrt(counts.mean(axis=-1, keepdims=True))
        left, sizes, right = np.linalg.svd(scale * logs, full_matrices=False)
        return left[..., :1] * sizes[..., :1, None] / scale, right[..., :1, :]

    logs = pd.DataFrame(np.log(deaths / lived.where(lived > 0).values).reshape(-1, len(years))).interpolate(
        axis=1, limit_direction="both"
    )
    level = np.nan_to_num(logs.mean(axis=1).to_numpy(), nan=-20).reshape(*deaths.shape[:2], 1)
    changes = np.nan_to_num(logs.to_numpy().reshape(deaths.shape) - level)
    common_loading, common_trend = first_factor(
        np.average(changes, 0, deaths.sum(axis=2, keepdims=True) + 0 * changes), deaths.sum(axis=0)
    )
    regional = changes - common_loading * common_trend if len(deaths) > 1 else np.zeros_like(changes)
    b, k = first_factor(regional, deaths)
    drift = (common_trend[0, -1] - common_trend[0, 0]) / np.ptp(years)
    step = np.std((np.diff(common_trend[0]) - drift * np.diff(years)) / np.sqrt(np.diff(years)), ddof=1)
    memory = np.clip(np.sum(k[..., 1:] * k[..., :-1], -1) / (np.sum(k[..., :-1] ** 2, -1) + 1e-12), 0, 0.95)[..., None]
    gap_step = np.std(k[..., 1:] - memory * k[..., :-1], axis=-1, keepdims=True)

    place = np.clip(np.searchsorted(years, year.values), 0, len(years) - 1)
    trend = np.exp(level + common_loading * common_trend + b * k)[..., place] * np.nan_to_num(counted.values).transpose(
        0, 2, 1
    )
    past = known.deaths.values.transpose(0, 2, 1)
    same_week = np.eye(52)[np.minimum(known.deaths["week"].values, 52) - 1]
    season = (np.nansum(past, axis=0) @ same_week + 20) / (trend.sum(axis=0) @ same_week + 20)
    season = (np.roll(season, 1, 1) + 2 * season + np.roll(season, -1, 1)) / 4
    ahead = np.maximum(exposure["year"].values - years[-1], 0)
    central = level + common_loading * (common_trend[0, -1] + drift * ahead) + b * k[..., -1:] * memory**ahead
    mean = np.exp(central) * season[:, np.minimum(exposure["week"].values, 52) - 1] * exposure.values.transpose(0, 2, 1)
    name = "Li-Lee, with a weekly season."
    weekly = with_spread(exposure, mean, last_five_years(past), trend * (season @ same_week.T), 1.0, name)

    def log_rates(rng: np.random.Generator | None, n: int) -> np.ndarray:
        if rng is None:
            return weekly.log_rates(rng, n)
        steps = rng.standard_normal((ahead.max() + 1, n, len(deaths) + 1, 1))
        common = np.zeros_like(steps[:, :, :1])
        gaps = np.zeros_like(steps[:, :, 1:])
        for h in range(1, len(steps)):
            # The first draw is the error of the drift.
            common[h] = common[h - 1] + step * (steps[h, :, :1] + steps[0, :, :1] / np.sqrt(np.ptp(years)))
            gaps[h] = memory[..., 0] * gaps[h - 1] + gap_step[..., 0] * steps[h, :, 1:]
        return (
            weekly.log_rates(rng, n)
            + (common_loading * np.moveaxis(common, 0, -1) + b * np.moveaxis(gaps, 0, -1))[..., ahead]
        )

    return replace(weekly, log_rates=log_rates)
