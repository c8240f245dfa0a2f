"""A forecast: a way to draw paths of weekly deaths, and to sum them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.errors import DataError, caution, check_choice, check_count, quietly
from wlc.base.workers import generator, progress
from wlc.forecast.histogram import Histogram
from wlc.model.reporting import BOUNDS, tails
from wlc.model.solver.likelihood import draw_deaths
from wlc.panel import weeks
from wlc.panel.panel import Panel

Result = TypeVar("Result", xr.DataArray, xr.Dataset, pd.DataFrame)
BATCH = 50
_PATHS_BEYOND = 5
CELLS = ("region", "time", "age")
# Given a generator and a count, log rates as (path, region, age, time); given no generator, the central path.
LogRates = Callable[[np.random.Generator | None, int], np.ndarray]


class Totals:
    """Sums arrays of (..., region, age, time) over whatever is not in `by`, and labels the result."""

    def __init__(self, exposure: xr.DataArray, by: Sequence[str], cumulative: bool = False) -> None:
        self.by = ["time" if dim == "week" else dim for dim in ([by] if isinstance(by, str) else by)]
        for dim in self.by:
            check_choice("dimension", dim, (*CELLS, "year"))
        if {"time", "year"} <= set(self.by) or (cumulative and not {"time", "year"} & set(self.by)):
            raise DataError("Sum by time or by year, not both; a cumulative sum needs one of the two.")
        self._cumulative = cumulative
        years, self._year_starts = np.unique(exposure["year"].values, return_index=True)
        self._coords: dict[str, Any] = {dim: exposure[dim].values for dim in ("region", "age") if dim in self.by}
        self._shape = [len(labels) for labels in self._coords.values()]
        self._dims = list(self._coords)
        if "time" in self.by:
            self._coords |= weeks.time_coords(exposure["time"].values)
            self._dims, self._shape = [*self._dims, "time"], [*self._shape, exposure.sizes["time"]]
        elif "year" in self.by:
            self._coords["year"] = years
            self._dims, self._shape = [*self._dims, "year"], [*self._shape, len(years)]
        self.is_cells = set(self.by) == set(CELLS) and not cumulative

    def __call__(self, cells: np.ndarray) -> np.ndarray:
        """(..., total)"""
        summed = tuple(axis for axis, dim in ((-3, "region"), (-2, "age")) if dim not in self.by)
        totals = cells.sum(axis=summed, keepdims=True) if summed else cells
        if "time" not in self.by:
            totals = np.add.reduceat(totals, self._year_starts if "year" in self.by else [0], axis=-1)
        return (totals.cumsum(axis=-1) if self._cumulative else totals).reshape(*cells.shape[:-3], -1)

    def label(self, totals: np.ndarray, **leading: Any) -> xr.DataArray:
        shaped = totals.reshape((*totals.shape[:-1], *self._shape))
        return xr.DataArray(shaped, leading | self._coords, dims=[*leading, *self._dims]).transpose(*leading, *self.by)


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """What `wlc.predict` returns. Paths are drawn on demand, 50 at a time, and the same seed gives the same paths.

    `exposure` is the (region, time, age) that is forecast. `assumptions` says, in words, what went into it.
    `notes` are its warnings; each result repeats them in `attrs["notes"]`, with any of its own.
    `panel` is the data up to its origin.
    In the methods, `by` names what to keep apart, from region, age, and time or year; the rest is summed.
    """

    exposure: xr.DataArray
    log_rates: LogRates
    phi: np.ndarray | None
    assumptions: tuple[str, ...]
    notes: tuple[str, ...] = ()
    panel: Panel | None = None

    def __repr__(self) -> str:
        first, last = map(weeks.week_label, self.exposure["time"].values[[0, -1]])
        return "\n".join(
            [f"Forecast for {first} to {last}", *(f"  {line}" for line in (*self.assumptions, *self.notes))]
        )

    def noted(self, result: Result, n_paths: int = 0, levels: Sequence[float] = ()) -> Result:
        """Warn of years that are not whole, and of quantiles that too few paths lie beyond."""
        tail = min((min(level, 1 - level) for level in levels if 0 < level < 1), default=1)
        needed = int(np.ceil(_PATHS_BEYOND / tail - 1e-6))
        counted = self.exposure["time"].values[self.exposure.values.any(axis=(0, 2))]
        by_year = "year" in (result.columns if isinstance(result, pd.DataFrame) else result.dims)
        own: list[str] = caution(
            weeks.part_years(counted) * by_year,
            f"{n_paths:,} paths are too few for a tail of {100 * tail:.3g}%: use {needed:,} or more."
            * (tail < 1 and n_paths < needed),
        )
        result.attrs["notes"] = [*self.notes, *own]
        return result

    @property
    def cell_exposure(self) -> np.ndarray:
        return np.ascontiguousarray(self.exposure.values.transpose(0, 2, 1))

    def select(
        self,
        regions: Sequence[str] | None = None,
        ages: Sequence[str] | None = None,
        period: weeks.Period | None = None,
    ) -> "Forecast":
        """The forecast for some regions, ages and weeks (a year, a week like `"2020-W05"`, or a range of either)."""
        places = {}
        for dim, wanted in (("region", regions), ("age", ages)):
            for label in wanted or ():
                check_choice(dim, label, self.exposure[dim].values.tolist())
            places[dim] = np.flatnonzero(self.exposure[dim].isin(wanted or self.exposure[dim]))
        time = self.exposure.indexes["time"]
        places["time"] = np.flatnonzero(time.isin(time if period is None else weeks.mondays_in(period)))
        if not places["time"].size:
            raise DataError(f"The forecast has no weeks in {period}.")
        cells, shape = np.ix_(*places.values()), self.cell_exposure.shape
        return replace(
            self,
            exposure=self.exposure.isel(places),
            log_rates=lambda rng, n: self.log_rates(rng, n)[:, cells[0], cells[1], cells[2]],
            phi=None if self.phi is None else np.broadcast_to(self.phi, shape)[cells],
        )

    def against(self, deaths: xr.DataArray) -> tuple["Forecast", np.ndarray]:
        """The forecast without the cells whose deaths are unknown, and the deaths as (region, age, time)."""
        observed = deaths.reindex({dim: self.exposure[dim].values for dim in CELLS}).transpose(*CELLS).values
        known = np.isfinite(observed) & (self.exposure.values > 0)
        if not known.any():
            raise DataError("No deaths are observed in the weeks of this forecast.")
        return replace(self, exposure=self.exposure * known), np.where(known, observed, 0).transpose(0, 2, 1)

    def batches(self, n_paths: int, seed: int, noise: bool = True) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Expected deaths and drawn deaths (the same without `noise`), each as (path, region, age, time)."""
        check_count("n_paths", n_paths)
        exposure = self.cell_exposure
        # Only a wild extrapolation gets here. The limit is relative, as with no population a "rate" is a count.
        ceiling = np.minimum(self.log_rates(None, 1) + 6, 20)
        for first in progress(range(0, n_paths, BATCH), "Paths"):
            rng = generator(seed, first)
            expected = np.exp(np.minimum(self.log_rates(rng, min(BATCH, n_paths - first)), ceiling)) * exposure
            yield expected, draw_deaths(rng, expected, self.phi) if noise else expected

    def point(self, by: Sequence[str] = CELLS) -> xr.DataArray:
        """Expected deaths with every time series on its central path."""
        totals = Totals(self.exposure, by)
        return self.noted(totals.label(totals(np.exp(self.log_rates(None, 1)[0]) * self.cell_exposure)))

    def sample(
        self, by: Sequence[str] = ("time",), n_paths: int = 1000, seed: int = 1, noise: bool = True
    ) -> xr.DataArray:
        """The paths themselves, along a dimension `path`. Without `noise` they are of expected deaths."""
        totals = Totals(self.exposure, by)
        drawn = np.concatenate([totals(deaths) for _, deaths in self.batches(n_paths, seed, noise)])
        return self.noted(totals.label(drawn, path=np.arange(n_paths)))

    def summary(
        self,
        by: Sequence[str] = CELLS,
        quantiles: Sequence[float] = (0.025, 0.5, 0.975),
        n_paths: int = 1000,
        seed: int = 1,
        cumulative: bool = False,
        noise: bool = True,
    ) -> xr.Dataset:
        """The `mean` and the `quantiles` (along `level`) of deaths, in memory that does not grow with `n_paths`."""
        if not all(0 <= level <= 1 for level in quantiles):
            raise DataError(f"Quantiles lie between 0 and 1, unlike {quantiles}.")
        totals, histogram, expected_sum = Totals(self.exposure, by, cumulative), None, np.zeros(1)
        for expected, deaths in self.batches(n_paths, seed, noise):
            drawn = totals(deaths)
            histogram = histogram or Histogram(drawn)
            histogram.add(drawn)
            expected_sum = expected_sum + totals(expected.sum(axis=0))
        assert histogram is not None
        bounds = totals.label(histogram.quantiles(quantiles), level=list(quantiles))
        return self.noted(
            xr.Dataset({"mean": totals.label(expected_sum / n_paths), "quantiles": bounds}), n_paths, quantiles
        )

    def rates(
        self,
        by: Sequence[str] = ("year", "age"),
        n_paths: int = 1000,
        seed: int = 1,
        confidence: float = 0.95,
        noise: bool = False,
    ) -> xr.DataArray:
        """Deaths per person-year, along `bound`: their mean and interval. `noise` adds chance in the counts."""
        if self.panel:
            self.panel.need_population("Forecast.rates")
        totals, summary = Totals(self.exposure, by), self.summary(by, tails(confidence), n_paths, seed, noise=noise)
        deaths = xr.concat([summary["mean"], *summary["quantiles"].drop_vars("level")], "bound").assign_coords(
            bound=BOUNDS
        )
        return (
            (deaths / totals.label(totals(self.cell_exposure)))
            .transpose(..., "bound")
            .rename("rate")
            .assign_attrs(summary.attrs)
        )

    def return_level(self, years: float = 200, n_paths: int = 10_000, seed: int = 1) -> xr.Dataset:
        """Each year's `mean` deaths, and the `level` that they pass with a chance of one in `years`."""
        if not years > 1:
            raise DataError(f"A return period is more than one year, unlike {years!r}.")
        with quietly():
            annual = self.sample("year", n_paths, seed).drop_attrs()
        level = annual.quantile(1 - 1 / years, "path").drop_vars("quantile")
        return self.noted(xr.Dataset({"mean": annual.mean("path"), "level": level}), n_paths, [1 / years])
