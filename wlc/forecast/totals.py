"""Sums of a forecast's cells, with their labels."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr

from wlc.base.errors import DataError, as_labels, check_choice
from wlc.panel import weeks

Dimension = Literal["region", "time", "age", "year"]
By = Dimension | Sequence[Dimension]
CELLS: tuple[Dimension, ...] = ("region", "time", "age")


class Totals:
    """Sums arrays of (..., region, age, time) over whatever is not in `by`, and labels the result."""

    def __init__(self, exposure: xr.DataArray, by: Sequence[str], cumulative: bool = False) -> None:
        self.by = ["time" if dim == "week" else dim for dim in as_labels(by)]
        for dim in self.by:
            check_choice("dimension", dim, (*CELLS, "year"))
        if {"time", "year"} <= set(self.by) or (cumulative and not {"time", "year"} & set(self.by)):
            raise DataError("Sum by time or by year, not both; a cumulative sum needs one of the two.")
        self.cumulative = cumulative
        years, self._year_starts = np.unique(exposure["year"].values, return_index=True)
        self._coords: dict[str, Any] = {dim: exposure[dim].values for dim in ("region", "age") if dim in self.by}
        self._sizes = {dim: len(labels) for dim, labels in self._coords.items()}
        if "time" in self.by:
            self._coords |= weeks.time_coords(exposure["time"].values)
            self._sizes["time"] = exposure.sizes["time"]
        elif "year" in self.by:
            self._coords["year"] = years
            self._sizes["year"] = len(years)
        self.is_cells = set(self.by) == set(CELLS) and not cumulative
        self.cells_in_each = exposure.size / np.prod(list(self._sizes.values()))

    def __call__(self, cells: np.ndarray) -> np.ndarray:
        """Give the totals along one last axis."""
        return self.running(self.each(cells))

    def each(self, cells: np.ndarray) -> np.ndarray:
        """Sum each period on its own, and keep the three axes."""
        summed = tuple(axis for axis, dim in ((-3, "region"), (-2, "age")) if dim not in self.by)
        totals = cells.sum(axis=summed, keepdims=True) if summed else cells
        if "time" in self.by:
            return totals
        return np.add.reduceat(totals, self._year_starts if "year" in self.by else [0], axis=-1)

    def running(self, totals: np.ndarray) -> np.ndarray:
        if self.cumulative:
            totals = totals.cumsum(axis=-1)
        return totals.reshape(*totals.shape[:-3], -1)

    def label(self, totals: np.ndarray, **leading: Any) -> xr.DataArray:
        shaped = totals.reshape((*totals.shape[:-1], *self._sizes.values()))
        return xr.DataArray(shaped, leading | self._coords, dims=[*leading, *self._sizes]).transpose(*leading, *self.by)
