"""What is left of a crisis in the years after it: an overlay on the trend, which fades with a half-life.

The idea is that of the actuaries' CMI_2024 model. Its constants were chosen with hindsight, on the one pandemic that
weekly data has seen.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wlc.panel import weeks

HALF_LIFE = 1.0
RECENT_WEEKS = 52
# The recent excess is a mean whose weights halve every quarter. Waves pass, so only a share of it goes on as a level.
_WEIGHT_HALF_LIFE_WEEKS = 13
_LASTING_SHARE = 0.45
# A disaster of a few weeks leaves nothing. A spell counts in full from this length.
_LONG_SPELL = (8, 26)
# The standard deviation of the overlay is this much, plus this share of the recent excess. It fades slowly.
_DOUBT = 0.04
_DOUBT_SHARE = 0.15
_WAVE_PERSISTENCE = 0.7
_MOST_LOG_EXCESS = 0.7


@dataclass(frozen=True, eq=False)
class Overlay:
    """Extra log rates. `mean`, the level's `doubt` and the size of `waves` are (region, time), and `loading` by age."""

    mean: np.ndarray
    doubt: np.ndarray
    waves: np.ndarray
    loading: np.ndarray

    @classmethod
    def after(
        cls, deaths: np.ndarray, expected: np.ndarray, in_crisis: np.ndarray, n_ahead: int, half_life: float
    ) -> "Overlay | None":
        """Learn from the last year's deaths and those expected without a crisis, both (region, age, week)."""
        deaths, expected, in_crisis = (each[..., -RECENT_WEEKS:] for each in (deaths, expected, in_crisis))
        struck = in_crisis[:, None] & np.isfinite(deaths + expected)
        if not half_life or not struck.any():
            return None
        deaths = np.where(struck, deaths, 0)
        expected = np.where(struck, expected, 0)
        weekly = np.minimum(np.log((deaths.sum(axis=1) + 0.5) / (expected.sum(axis=1) + 0.5)), _MOST_LOG_EXCESS)
        is_seen = struck.any(axis=1)
        # A week with no count is no sign that the crisis has ended.
        recency = (is_seen | ~in_crisis) * 0.5 ** (np.arange(weekly.shape[1])[::-1] / _WEIGHT_HALF_LIFE_WEEKS) + 1e-12
        weight = np.interp(in_crisis.sum(axis=1, keepdims=True), _LONG_SPELL, [0, 1])
        excess = weight * np.maximum(np.average(weekly, axis=1, weights=recency, keepdims=True), 0)

        steps = np.arange(1, n_ahead + 1)
        fading = 0.5 ** (steps / weeks.WEEKS_PER_YEAR / half_life)
        level = _LASTING_SHARE * excess
        # The latest wave, if it is still going on, ebbs within weeks.
        latest = np.minimum(weekly[:, -1:], weekly[:, -3:].mean(axis=1, keepdims=True))
        wave = np.where(is_seen[:, -1:], latest - level, 0) * _WAVE_PERSISTENCE**steps
        swings = weekly.var(axis=1, keepdims=True) - np.mean(
            is_seen / (expected.sum(axis=1) + 1), axis=1, keepdims=True
        )
        waves = weight * np.sqrt(np.maximum(swings, 0)) * fading
        doubt = (weight * _DOUBT + _DOUBT_SHARE * excess) * np.sqrt(fading) * (1 - _WAVE_PERSISTENCE**steps)
        return cls(level * fading + wave, doubt, waves, _age_profile(deaths, expected))

    def __call__(self, rng: np.random.Generator | None, n: int) -> np.ndarray:
        """Draw as (path, region, age, time). The regions move together."""
        curves = self.mean[None]
        if rng is not None:
            shocks = np.sqrt(1 - _WAVE_PERSISTENCE**2) * rng.standard_normal((n, 1, self.mean.shape[1]))
            for t in range(1, shocks.shape[2]):
                shocks[..., t] += _WAVE_PERSISTENCE * shocks[..., t - 1]
            curves = curves + self.doubt * rng.standard_normal((n, 1, 1)) + self.waves * shocks - self.waves**2 / 2
        return curves[:, :, None] * self.loading[:, None]

    def in_words(self, time: pd.DatetimeIndex, half_life: float) -> str:
        most = np.expm1(self.mean[:, :52].mean(axis=1).max())
        return (
            f"Crisis: it adds up to {most:z.1%} in the year from {weeks.week_label(time[0])}, with a half-life of "
            f"{half_life:g} years, and widens the intervals."
        )


def _age_profile(deaths: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Give each age's log excess over that of all ages, drawn towards one where it is uncertain."""
    deaths = deaths.sum(axis=(0, 2)) + 0.5
    expected = expected.sum(axis=(0, 2)) + 0.5
    overall = max(np.log(deaths.sum() / expected.sum()), 0.01)
    # An age's own trend is off by a few per cent, whatever its count.
    trust = (overall / 2) ** 2 / ((overall / 2) ** 2 + 1 / expected + 0.03**2)
    profile = np.clip(1 + trust * (np.log(deaths / expected) / overall - 1), 0, 3)
    return profile / max(np.average(profile, weights=expected), 0.1)
