"""What `by` means: sums of cells over everything else, with their labels."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr

from wlc.base.errors import DataError, as_labels, check_choice, listing
from wlc.base.notes import Note
from wlc.panel import periods, weeks
from wlc.panel.panel import Panel
from wlc.panel.seasons import NORTHERN_SPRING, spring_week

Dimension = Literal["region", "time", "age", "year", "season"]
By = Dimension | Sequence[Dimension]
CELLS: tuple[Dimension, ...] = ("region", "time", "age")
PERIODS: tuple[Dimension, ...] = ("time", "year", "season")


def read_by(by: Any, refused: Sequence[str] = (), reason: str = "") -> list[str]:
    """Read `by` as a list of dimensions. A call that cannot keep some of them apart gives its `reason`."""
    dims = list(dict.fromkeys("time" if dim == "week" else dim for dim in as_labels(by)))
    for dim in dims:
        check_choice("dimension", dim, dict.fromkeys([*CELLS, *PERIODS]))
        if dim in refused:
            raise DataError(f"There is no result by {dim}: {reason}")
    if len(in_time := [dim for dim in dims if dim in PERIODS]) > 1:
        raise DataError(f"Sum by one of {listing(in_time)}, not both.")
    return dims


class Totals:
    """Sums arrays of (..., region, age, time) over whatever is not in `by`, and labels the result.

    A season runs from one spring to the next, so that it holds a whole summer and a whole winter. The `panel` shows
    when spring is.
    """

    def __init__(
        self, exposure: xr.DataArray, by: Sequence[str], cumulative: bool = False, panel: Panel | None = None
    ) -> None:
        self.by = read_by(by)
        self.period = next((dim for dim in self.by if dim in PERIODS), None)
        if cumulative and not self.period:
            raise DataError("A cumulative sum runs over time, years or seasons: put one of them in `by`.")
        self.cumulative = cumulative
        self._first_week = 1
        if self.period == "season":
            self._first_week = spring_week(panel) if panel else NORTHERN_SPRING
        time = exposure["time"].values
        years, self._starts = np.unique(weeks.year_from(time, self._first_week), return_index=True)
        self._coords: dict[str, Any] = {dim: exposure[dim].values for dim in ("region", "age") if dim in self.by}
        self._sizes = {dim: len(labels) for dim, labels in self._coords.items()}
        if self.period == "time":
            self._coords |= weeks.time_coords(time)
            self._sizes["time"] = len(time)
        elif self.period:
            self._coords[self.period] = years if self.period == "year" else list(map(weeks.season_label, years))
            self._sizes[self.period] = len(years)
        self.is_cells = set(self.by) == set(CELLS) and not cumulative
        self.cells_in_each = exposure.size / np.prod(list(self._sizes.values()))

    def __call__(self, cells: np.ndarray) -> np.ndarray:
        """Give the totals along one last axis."""
        return self.running(self.each(cells))

    def each(self, cells: np.ndarray) -> np.ndarray:
        """Sum each period on its own, and keep the three axes."""
        summed = tuple(axis for axis, dim in ((-3, "region"), (-2, "age")) if dim not in self.by)
        totals = cells.sum(axis=summed, keepdims=True) if summed else cells
        if self.period == "time":
            return totals
        return np.add.reduceat(totals, self._starts if self.period else [0], axis=-1)

    def running(self, totals: np.ndarray) -> np.ndarray:
        if self.cumulative:
            totals = totals.cumsum(axis=-1)
        return totals.reshape(*totals.shape[:-3], -1)

    def label(self, totals: np.ndarray, **leading: Any) -> xr.DataArray:
        shaped = totals.reshape((*totals.shape[:-1], *self._sizes.values()))
        return xr.DataArray(shaped, leading | self._coords, dims=[*leading, *self._sizes]).transpose(*leading, *self.by)

    def part_note(self, counted: np.ndarray) -> Note:
        """Name the years or seasons whose totals hold only some of their weeks, given the Mondays `counted`."""
        return periods.part_years(counted, self._first_week) if self.period in ("year", "season") else Note("")
