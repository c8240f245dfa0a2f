"""The season of `plus`: λ without its week-to-week noise."""

import numpy as np

# Week 53 comes in 18% of the years, and counts for that much.
_WEEK_WEIGHTS = np.r_[np.ones(52), 0.18]


def smoothed(season: np.ndarray, deaths_by_region: np.ndarray, width: float) -> np.ndarray:
    """Smooth the national season over `width` weeks, and each region's departure from it four times as widely."""
    if not width:
        return season

    def smooth(curves: np.ndarray, bandwidth: float) -> np.ndarray:
        # Not circular: κ steps at the new year, and λ steps with it.
        kernel = np.exp(-0.5 * (np.subtract.outer(np.arange(53), np.arange(53)) / bandwidth) ** 2) * _WEEK_WEIGHTS
        return curves @ kernel.T / kernel.sum(axis=1)

    national = np.average(season, weights=deaths_by_region + 0.5, axis=0)
    return smooth(national, width) + smooth(season - national, 4 * width)
