"""Bars by region, age or period, with room for their names."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from wlc.plot import calls, style, ticks

# More bars than these need the figure's whole width, and more regions than these a line each.
_MOST_SIDE_BY_SIDE, _MOST_ACROSS = 12, 48
_REGION_POINTS = 7.5
_TITLES = {"age": "Age", "year": "Year", "season": "Season, from spring to spring"}


@dataclass(frozen=True)
class BarChart:
    """The categories along `dim`, each with its name."""

    dim: str
    names: dict[Any, str]

    @classmethod
    def of(cls, values: xr.DataArray, dim: str, names: Mapping[Any, str]) -> "BarChart":
        return cls(dim, {key: names.get(key, str(key)) for key in values[dim].values.tolist()})

    @property
    def horizontal(self) -> bool:
        return self.dim == "region" and len(self.names) > _MOST_ACROSS

    @property
    def _is_turned(self) -> bool:
        """Ages and years may skip labels, but each region or cause needs its own."""
        return not self.horizontal and (self.dim == "region" or (self.dim == "cause" and len(self.names) > 5))

    def axes(self, n_panels: int, ax: Axes | None) -> np.ndarray:
        if self.horizontal:
            return style.panels(n_panels, 0.6 + 1.3 * _REGION_POINTS / 72 * len(self.names), ax, sharey=True)
        of_names = ticks.inches_of(max(self.names.values(), key=len), _REGION_POINTS) if self._is_turned else 0
        if n_panels > 1 and (self.dim == "season" or len(self.names) > _MOST_SIDE_BY_SIDE):
            return style.grid(n_panels, 1, 1.55 + of_names / n_panels, ax, sharex=True)
        return style.panels(n_panels, 2.4 + of_names, ax)

    def draw(self, ax: Axes, bounds: xr.DataArray, colour: str, label: str) -> None:
        bar, whisker, zero = (ax.barh, ax.hlines, ax.axvline) if self.horizontal else (ax.bar, ax.vlines, ax.axhline)
        axis = ax.yaxis if self.horizontal else ax.xaxis
        if self.dim == "year":
            places = list(self.names)
            axis.set_major_locator(ticks.Counts(integer=True))
            axis.set_major_formatter("{x:.0f}")
        else:
            places = ticks.category_axis(axis, self.names, self.names)
        estimate, *limits = bounds.transpose("bound", ...).values if "bound" in bounds.dims else [bounds.values]
        patches = bar(places, estimate, calls.BAR_WIDTH, color=colour, linewidth=0)
        whiskers = whisker(places, *limits, color=style.INK, linewidth=0.7) if limits else None
        calls.calls_on(ax)[-1].bars = calls.Bars(places, patches, whiskers, self.horizontal)
        zero(0, color=style.GREY, linewidth=0.7, zorder=0)
        style.count_axis(ax, label, self.horizontal)
        if self.horizontal or self._is_turned:
            axis.set_tick_params(labelsize=_REGION_POINTS, labelrotation=90 if self._is_turned else 0)
            ends = (-0.7, round(max(axis.get_data_interval()[1], *places)) + 0.7)
            ax.set(**({"ylim": ends[::-1]} if self.horizontal else {"xlim": ends}))
        elif ax.xaxis.majorTicks[0].label1.get_visible():
            ax.set_xlabel(_TITLES.get(self.dim, ""))
