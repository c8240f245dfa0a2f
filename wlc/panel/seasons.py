"""When winter comes, as the data shows it."""

import numpy as np

from wlc.panel import weeks
from wlc.panel.panel import Panel

NORTHERN_MIDWINTER = 4
# Early May cuts neither a winter nor a summer in two.
NORTHERN_SPRING = 19
# With a smaller swing about its mean, in °C, a place has no cold season, and its deaths must tell.
_LEAST_SWING = 3.0
# The weeks to which EuroMOMO fits its baseline.
_SPRING_AND_AUTUMN = np.r_[15:27, 36:46]
# A variance needs many weeks, and a month either side still keeps summer's out of winter's.
_MONTH = 4.0


def midwinter(panel: Panel) -> float:
    """Find the week of the year that is coldest or, with no cold season, that has the most influenza or deaths."""
    if "temperature" in panel.drivers:
        warmth = panel.drivers["temperature"].mean("region")
        swing, week = _yearly_wave(-warmth.values, warmth["week"].values)
        if swing > _LEAST_SWING:
            return week
    if "ili" in panel.drivers:
        ili = panel.drivers["ili"].mean("region")
        swing, week = _yearly_wave(np.log1p(ili.values), ili["week"].values)
        if swing > 0.2:
            return week
    deaths = np.nansum(panel.deaths.values, axis=(0, 2))
    exposure = np.where(np.isfinite(panel.deaths.values), panel.exposure.values, 0).sum(axis=(0, 2))
    with np.errstate(divide="ignore", invalid="ignore"):
        swing, week = _yearly_wave(np.log((deaths + 0.5) / exposure), panel.deaths["week"].values)
    return week if swing > 0.02 else NORTHERN_MIDWINTER


def season_shift(panel: Panel) -> int:
    """Count the weeks, in whole quarters, by which the panel's seasons follow those of the north: 26 in the south."""
    return 13 * (round((midwinter(panel) - NORTHERN_MIDWINTER) / 13) % 4)


def spring_week(panel: Panel) -> int:
    """Give the week of the year in which the panel's seasons, such as 2017/18, begin."""
    return (NORTHERN_SPRING + season_shift(panel)) % 52


def weeks_apart(week: np.ndarray, other: np.ndarray | float) -> np.ndarray:
    """Measure the distance between weeks of the year, the short way round the calendar."""
    apart = np.abs(week - other)
    return np.minimum(apart, np.abs(weeks.WEEKS_PER_YEAR - apart))


def season_weights(week: np.ndarray, width: float = _MONTH) -> np.ndarray:
    """Give weights (time, week of the year) that fall off with the distance round the calendar."""
    return np.exp(-0.5 * (weeks_apart(week[:, None], np.arange(1, 54)) / width) ** 2)


def spring_and_autumn(panel: Panel) -> np.ndarray:
    """Mark the 53 weeks of the year in which epidemics, heat and cold are least likely."""
    northern = (np.arange(53) - season_shift(panel)) % 52 + 1
    return np.isin(northern, _SPRING_AND_AUTUMN)


def through_spring_and_autumn(curves: np.ndarray, is_calm: np.ndarray) -> np.ndarray:
    """Draw one sine wave a year through the calm weeks of curves (..., week of the year)."""
    design = np.column_stack([np.ones(53), weeks.harmonics(np.arange(53) / weeks.WEEKS_PER_YEAR, 1)])
    return curves[..., is_calm] @ (design @ np.linalg.pinv(design[is_calm])).T


def _yearly_wave(values: np.ndarray, week: np.ndarray) -> tuple[float, float]:
    """Fit one sine wave a year to each week's median. Return its amplitude, and the week of its crest."""
    known = np.isfinite(values)
    seen = np.unique(week[known & (week <= 52)])
    if len(seen) < 40:
        return 0.0, NORTHERN_MIDWINTER
    medians = np.array([np.median(values[known & (week == each)]) for each in seen])
    wave = 2 * np.mean((medians - medians.mean()) * np.exp(2j * np.pi * seen / 52))
    return float(abs(wave)), float(np.angle(wave) / (2 * np.pi) * 52 % 52)
