"""The settings of the `plus` forecaster."""

import warnings
from dataclasses import dataclass
from numbers import Real

import numpy as np

from wlc.base.errors import DataError

_LIMITS = {
    "recent_share": (0, 1),
    "damping": (0, 1),
    "gap_half_life": (0.01, np.inf),
    "bend": (0, 0.5),
    "season_smoothing": (0, 53),
}


@dataclass(frozen=True)
class PlusSettings:
    """The settings of the `plus` forecaster, to pass to `predict` as ``plus=``.

    Parameters
    ----------
    recent_share : float
        The share of the trend that is each age's own, from its recent level. The rest is Lee-Carter's.
    damping : float
        The factor by which the trend's slope shrinks each year.
    gap_half_life : float
        The years in which the weight of a past year halves, in each region's gap to the nation.
    gap_memory : float
        Deprecated, and has no effect.
    bend : float
        The standard deviation of a change in the slope.
    season_smoothing : float
        The width, in weeks, over which λ is smoothed.
    shocks : bool
        Add weekly shocks that regions and ages share.
    seasonal_shocks : bool
        Let their size follow the season.
    parameter_uncertainty : bool
        Deprecated, and has no effect.
    calendar_drivers : bool
        Simulate the drivers around a season that keeps to the calendar, and not by the paper's SARIMA.

    Notes
    -----
    The defaults were chosen on years up to 2014, and serve all data sets.

    Examples
    --------
    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2010, 2019)))
    >>> undamped = wlc.predict(fit, until=2022, plus=wlc.PlusSettings(damping=1))
    """

    recent_share: float = 0.5
    damping: float = 0.9
    gap_half_life: float = 1.5
    gap_memory: float = 1.0
    bend: float = 0.006
    season_smoothing: float = 1.0
    shocks: bool = True
    seasonal_shocks: bool = True
    parameter_uncertainty: bool = True
    calendar_drivers: bool = True

    def __post_init__(self) -> None:
        for name, (least, most) in _LIMITS.items():
            value = getattr(self, name)
            if not isinstance(value, Real) or not least <= float(value) <= most:
                raise DataError(f"PlusSettings.{name} must lie between {least:g} and {most:g}, unlike {value!r}.")
        for name in ("gap_memory", "parameter_uncertainty"):
            if getattr(self, name) != getattr(PlusSettings, name):
                message = f"PlusSettings.{name} has no effect, as it improved no backtest. Leave it out."
                warnings.warn(message, DeprecationWarning, stacklevel=3)
