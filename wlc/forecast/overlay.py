"""What is left of a crisis in the years after it: an overlay on the trend, which fades with a half-life.

The idea is that of the actuaries' CMI_2024 model. Its constants were chosen with hindsight, on the one pandemic that
weekly data has seen.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wlc.panel import weeks

# In years, as in CMI_2024.
HALF_LIFE = 1.0
# The crisis's last level is a mean whose weights halve each quarter, so that it spans a wave and the lull after it.
_WEIGHT_HALF_LIFE_WEEKS = 13
# Waves pass, so only this share of that level goes on.
_LASTING_SHARE = 0.45
# A disaster of up to two months leaves nothing. A spell counts in full from half a year.
_LONG_SPELL = (8, 26)
# The overlay is as uncertain as it is large. A country that has been spared so far still has this standard deviation.
_LEAST_DEVIATION = 0.04
# A wave halves in two weeks.
_WAVE_PERSISTENCE = 0.7


@dataclass(frozen=True, eq=False)
class Overlay:
    """Extra log rates by (region, time): their `mean`, and the standard deviations `of_level` and `of_waves`."""

    mean: np.ndarray
    of_level: np.ndarray
    of_waves: np.ndarray
    loading: np.ndarray

    @classmethod
    def after(
        cls, deaths: np.ndarray, expected: np.ndarray, in_crisis: np.ndarray, n_ahead: int, half_life: float
    ) -> "Overlay | None":
        """Learn from the latest crisis's last year. `expected` is without a crisis, and all three end at the origin."""
        n_known = expected.shape[2]
        crisis_weeks = np.flatnonzero(in_crisis[:, -n_known:].any(axis=0))
        if not half_life or not len(crisis_weeks):
            return None
        n_since = n_known - 1 - crisis_weeks[-1]
        last_year = crisis_weeks[-1] - n_known - np.arange(min(52, crisis_weeks[-1] + 1))[::-1]
        deaths, expected, in_crisis = (each[..., last_year] for each in (deaths, expected, in_crisis))
        struck = in_crisis[:, None] & np.isfinite(deaths + expected)
        if not struck.any():
            return None
        deaths = np.where(struck, deaths, 0)
        expected = np.where(struck, expected, 0)
        weekly = np.log((deaths.sum(axis=1) + 0.5) / (expected.sum(axis=1) + 0.5))
        is_seen = struck.any(axis=1)
        # A week with no count is no sign that the crisis has ended.
        recency = (is_seen | ~in_crisis) * 0.5 ** (np.arange(weekly.shape[1])[::-1] / _WEIGHT_HALF_LIFE_WEEKS) + 1e-12
        weight = np.interp(in_crisis.sum(axis=1, keepdims=True), _LONG_SPELL, [0, 1])
        level = _LASTING_SHARE * weight * np.maximum(np.average(weekly, axis=1, weights=recency, keepdims=True), 0)

        def fading(weeks_since: np.ndarray) -> np.ndarray:
            return 0.5 ** (weeks_since / weeks.WEEKS_PER_YEAR / half_life)

        steps = n_since + np.arange(1, n_ahead + 1)
        # The ordinary weeks of the last year have set the forecast's level, which so holds the overlay that they had.
        since = np.arange(1, n_since + 1)[-52:]
        in_level = fading(since).sum() / 52
        unknown = 1 - len(since) / 52
        # The latest wave, if it is still going on, ebbs within weeks. One week alone is no wave.
        latest = np.minimum(weekly[:, -1:], np.median(weekly[:, -3:], axis=1, keepdims=True))
        ebbing = _WAVE_PERSISTENCE**steps
        mean = level * (fading(steps) - in_level) + np.where(is_seen[:, -1:], latest - level, 0) * ebbing
        by_chance = np.mean(is_seen / (expected.sum(axis=1) + 1), axis=1, keepdims=True)
        of_waves = weight * np.sqrt(np.maximum(weekly.var(axis=1, keepdims=True) - by_chance, 0)) * fading(steps)
        of_level = np.hypot(weight * _LEAST_DEVIATION, level) * np.sqrt(fading(steps)) * (1 - ebbing)
        return cls(mean, unknown * of_level, unknown * of_waves, _age_profile(deaths, expected))

    def __call__(self, rng: np.random.Generator | None, n: int) -> np.ndarray:
        """Draw as (path, region, age, time). The regions move together."""
        curves = self.mean[None]
        if rng is not None and self.of_level.any():
            shocks = np.sqrt(1 - _WAVE_PERSISTENCE**2) * rng.standard_normal((n, 1, self.mean.shape[1]))
            for t in range(1, shocks.shape[2]):
                shocks[..., t] += _WAVE_PERSISTENCE * shocks[..., t - 1]
            curves = curves + self.of_level * rng.standard_normal((n, 1, 1)) + self.of_waves * shocks
            curves -= (self.of_level**2 + self.of_waves**2) / 2
        return curves[:, :, None] * self.loading[:, None]

    def in_words(self, time: pd.DatetimeIndex, half_life: float) -> str:
        most = np.expm1(max(self.mean[:, :52].mean(axis=1), key=abs))
        span = "a year" if half_life == 1 else f"{half_life:g} years"
        return (
            f"Crisis: what is left of it fades with a half-life of {span}, which moves the year from "
            f"{weeks.week_label(time[0])} by up to {most:+z.1%}."
        )


def _age_profile(deaths: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Give each age's log excess over that of all ages, drawn towards one where it is uncertain."""
    deaths = deaths.sum(axis=(0, 2)) + 0.5
    expected = expected.sum(axis=(0, 2)) + 0.5
    overall = max(np.log(deaths.sum() / expected.sum()), 0.01)
    # An age's own trend is off by a few per cent, whatever its count.
    own_weight = (overall / 2) ** 2 / ((overall / 2) ** 2 + 1 / expected + 0.03**2)
    profile = np.clip(1 + own_weight * (np.log(deaths / expected) / overall - 1), 0, 3)
    return profile / max(np.average(profile, weights=expected), 0.1)
