"""A forecast: a way to draw paths of weekly deaths, and to sum them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.bounds import BOUNDS, along_bound, tails, with_bounds
from wlc.base.errors import DataError, as_numbers, check_count, choose, quietly
from wlc.base.notes import Kind, Note, bearing, caution, noted
from wlc.base.workers import generator, one_thread, progress
from wlc.forecast.curve_error import ShiftedWorlds, World
from wlc.forecast.histogram import Histogram
from wlc.model.fitted import Draws
from wlc.model.solver.likelihood import draw_deaths
from wlc.panel import periods, weeks
from wlc.panel.panel import Panel
from wlc.panel.totals import CELLS, By, Totals

Result = TypeVar("Result", xr.DataArray, xr.Dataset, pd.DataFrame)
BATCH = 50
_PATHS_BEYOND = 5
# From this many cells, a year's total gets one draw of its count, in place of one for each cell.
_MANY_CELLS = 200
_TOO_NARROW = (
    "The paper's forecast takes its cells as independent, and on observed deaths its intervals for totals are too "
    "narrow. Use wlc.fit(panel, plus=True)."
)
# Given a generator and a count, log rates as (path, region, age, time); given no generator, the central path.
LogRates = Callable[[np.random.Generator | None, int], np.ndarray]


@dataclass(frozen=True, eq=False)
class _Part:
    """The log rates of some of the cells."""

    whole: LogRates
    shape: tuple[int, ...]
    cells: tuple[np.ndarray | slice, ...]

    def __call__(self, rng: np.random.Generator | None, n: int) -> np.ndarray:
        whole = self.whole(rng, n)
        # A national model has one set of rates for all its regions.
        return np.broadcast_to(whole, (len(whole), *self.shape))[:, *self.cells]


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """A forecast of weekly deaths, as `predict` returns it.

    Paths are drawn on demand, 50 at a time, and the same seed gives the same paths. It can be pickled.

    Attributes
    ----------
    exposure : xarray.DataArray
        The person-years that are forecast, by region, time and age.
    assumptions : tuple of str
        What went into it, in words.
    notes : tuple of str
        Its warnings. Each result repeats them in ``attrs["notes"]``, with any of its own.
    panel : Panel
        The data up to its origin.

    Examples
    --------
    >>> import wlc
    >>> forecast = wlc.predict(wlc.fit(wlc.load("simulated", years=(2010, 2019))), until=2021, plus=True)
    >>> oldest = forecast.select(ages=["90-94", "95+"]).summary(by="year")
    >>> wlc.table(oldest).columns.tolist()
    ['mean', '2.5%', '50.0%', '97.5%']
    """

    exposure: xr.DataArray
    log_rates: LogRates
    phi: np.ndarray | None
    assumptions: tuple[str, ...]
    notes: tuple[str, ...] = ()
    panel: Panel | None = None
    is_papers: bool = False
    # By (adaptation, cause): the log rates once that cause of a shift is added, starting from "none".
    shifts: dict[tuple[str, str], LogRates] = field(default_factory=dict)
    shifted: ShiftedWorlds | None = None

    def __repr__(self) -> str:
        first, last = map(weeks.week_label, self.exposure["time"].values[[0, -1]])
        return "\n".join(
            [
                f"Forecast for {first} to {last}" + (f", {self.panel.sex}" if self.panel else ""),
                *(f"  {line}" for line in (*self.assumptions, *self.notes)),
            ]
        )

    def noted(
        self, result: Result, n_paths: int = 0, levels: Sequence[float] = (), totals: Totals | None = None
    ) -> Result:
        """Warn of years that are not whole, of quantiles that too few paths lie beyond, and of the paper's totals."""
        notes: list[str] = []
        counted = self.exposure["time"].values[self.exposure.values.any(axis=(0, 2))]
        for dim in {"year", "season"} & set(result.columns if isinstance(result, pd.DataFrame) else result.dims):
            notes.append(self.totals([dim]).part_note(counted))
        if self.is_papers and n_paths and (totals is None or totals.cumulative or totals.cells_in_each > 1):
            notes.append(Note(_TOO_NARROW, Kind.INTERVAL))
        if inner := [min(level, 1 - level) for level in levels if 0 < level < 1]:
            needed = int(np.ceil(_PATHS_BEYOND / min(inner) - 1e-6))
            if n_paths < needed:
                text = f"{n_paths:,} paths are too few for a tail of {100 * min(inner):.3g}%: use {needed:,} or more."
                notes.append(Note(text, Kind.INTERVAL))
        return noted(result, self.notes, *notes, sex=self.panel.sex if self.panel else None)

    def totals(self, by: Sequence[str], cumulative: bool = False) -> Totals:
        return Totals(self.exposure, by, cumulative, self.panel)

    @property
    def cell_exposure(self) -> np.ndarray:
        return np.ascontiguousarray(self.exposure.values.transpose(0, 2, 1))

    def select(
        self,
        regions: Sequence[str] | None = None,
        ages: Sequence[str] | None = None,
        period: weeks.Period | None = None,
    ) -> "Forecast":
        """Keep some regions, ages and weeks.

        Parameters
        ----------
        regions : list of str, optional
            The regions' codes.
        ages : list of str, optional
            The age groups.
        period : int, str or pair, optional
            A year, a week such as ``"2020-W05"``, or a range of either.

        Returns
        -------
        Forecast
            The same paths, in those cells alone.
        """
        places = {}
        for dim, what, given in (("region", "region", regions), ("age", "age group", ages)):
            places[dim] = np.flatnonzero(
                self.exposure[dim].isin(choose(what, given, self.exposure[dim].values.tolist()))
            )
        inside, on_period = periods.within(period, self.exposure.indexes["time"], "The forecast")
        places["time"] = np.flatnonzero(inside)
        exposure = self.exposure.isel(places)
        scope = {"regions": exposure["region"].values.tolist(), "weeks": weeks.week_labels(exposure["time"].values)}
        notes = (*bearing(self.notes, **scope), *caution(on_period))
        if exposure.shape == self.exposure.shape:
            return replace(self, notes=notes)
        cells = np.ix_(*places.values())
        shape = self.cell_exposure.shape
        return replace(
            self,
            exposure=exposure,
            notes=notes,
            log_rates=_Part(self.log_rates, shape, cells),
            shifts={key: _Part(log_rates, shape, cells) for key, log_rates in self.shifts.items()},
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
        """Yield expected deaths and drawn deaths (the same without `noise`), each as (path, region, age, time)."""
        for rng, expected in self._expected(n_paths, seed):
            yield expected, draw_deaths(rng, expected, self.phi) if noise else expected

    def _expected(self, n_paths: int, seed: int) -> Iterator[tuple[np.random.Generator, np.ndarray]]:
        check_count("n_paths", n_paths)
        exposure = self.cell_exposure
        # Only a wild extrapolation gets here. The limit is relative, as with no population a "rate" is a count.
        ceiling = np.minimum(self.log_rates(None, 1) + 6, 20)
        for first in progress(range(0, n_paths, BATCH), "Paths"):
            rng = generator(seed, first)
            with one_thread():
                expected = np.minimum(self.log_rates(rng, min(BATCH, n_paths - first)), ceiling)
            np.exp(expected, out=expected)
            # A national model has one set of rates for all its regions.
            has_every_cell = expected.shape[1:] == exposure.shape
            yield rng, np.multiply(expected, exposure, out=expected if has_every_cell else None)

    def _draw_totals(self, rng: np.random.Generator, expected: np.ndarray, totals: Totals) -> np.ndarray:
        if "time" in totals.by or totals.cells_in_each < _MANY_CELLS:
            return totals(draw_deaths(rng, expected, self.phi))
        # A sum of many negative binomial counts is all but exactly one, with their summed mean and variance.
        mean = totals.each(expected)
        if self.phi is None:
            return totals.running(draw_deaths(rng, mean, None))
        surplus = np.stack([totals.each(path**2 / self.phi) for path in expected])
        return totals.running(draw_deaths(rng, mean, (mean**2 + 1e-12) / (surplus + 1e-24)))

    def point(self, by: By = CELLS) -> xr.DataArray:
        """Give the expected deaths with every time series on its central path.

        Parameters
        ----------
        by : list of {"region", "age", "time", "year", "season"}
            What to keep apart. The rest is summed.

        Returns
        -------
        xarray.DataArray
            The deaths.
        """
        totals = self.totals(by)
        return self.noted(totals.label(totals(np.exp(self.log_rates(None, 1)[0]) * self.cell_exposure)))

    def sample(self, by: By = ("time",), n_paths: int = 1000, seed: int = 1, noise: bool = True) -> xr.DataArray:
        """Draw the paths themselves.

        Parameters
        ----------
        by : list of {"region", "age", "time", "year", "season"}
            What to keep apart. The rest is summed.
        n_paths : int
            The number of paths.
        seed : int
            The seed. One seed gives the same paths, however they are summed.
        noise : bool
            Add chance in the counts. Without it, the paths are of expected deaths.

        Returns
        -------
        xarray.DataArray
            The deaths, along a dimension `path`.
        """
        totals = self.totals(by)
        drawn = np.concatenate([totals(deaths) for _, deaths in self.batches(n_paths, seed, noise)])
        return self.noted(totals.label(drawn, path=np.arange(n_paths)), n_paths, totals=totals)

    def summary(
        self,
        by: By = CELLS,
        quantiles: Sequence[float] = (0.025, 0.5, 0.975),
        n_paths: int = 1000,
        seed: int = 1,
        cumulative: bool = False,
        noise: bool = True,
    ) -> xr.Dataset:
        """Give the mean and a prediction interval of the deaths.

        Parameters
        ----------
        by : list of {"region", "age", "time", "year", "season"}
            What to keep apart. The rest is summed within each path.
        quantiles : list of float
            The levels of the quantiles.
        n_paths : int
            The number of paths. Memory does not grow with it.
        seed : int
            The seed.
        cumulative : bool
            Add up the weeks or the years as they go.
        noise : bool
            Include chance in the counts.

        Returns
        -------
        xarray.Dataset
            The `mean`, and the `quantiles` along `level`.
        """
        quantiles = np.atleast_1d(as_numbers("quantiles", quantiles)).tolist()
        if not all(0 <= level <= 1 for level in quantiles):
            raise DataError(f"Quantiles lie between 0 and 1, unlike {quantiles}.")
        totals = self.totals(by, cumulative)
        histogram = None
        expected_sum = np.zeros(1)
        for rng, expected in self._expected(n_paths, seed):
            drawn = self._draw_totals(rng, expected, totals) if noise else totals(expected)
            histogram = histogram or Histogram(drawn)
            histogram.add(drawn)
            expected_sum = expected_sum + totals(expected.sum(axis=0))
        assert histogram is not None
        bounds = totals.label(histogram.quantiles(quantiles), level=list(quantiles))
        return self.noted(
            xr.Dataset({"mean": totals.label(expected_sum / n_paths), "quantiles": bounds}), n_paths, quantiles, totals
        )

    def interval(
        self,
        by: By = ("year",),
        n_paths: int = 1000,
        seed: int = 1,
        confidence: float = 0.95,
        *,
        cumulative: bool = False,
        noise: bool = True,
    ) -> xr.DataArray:
        """Give the deaths, with a prediction interval.

        Parameters
        ----------
        by : list of {"region", "age", "time", "year", "season"}
            What to keep apart. The rest is summed within each path.
        n_paths : int
            The number of paths.
        seed : int
            The seed.
        confidence : float
            The level of the interval.
        cumulative : bool
            Add up the weeks or the years as they go.
        noise : bool
            Include chance in the counts.

        Returns
        -------
        xarray.DataArray
            The mean and its interval, along `bound`. For other quantiles, use `summary`.
        """
        summary = self.summary(by, tails(confidence), n_paths, seed, cumulative, noise)
        deaths = along_bound(summary["mean"], *summary["quantiles"].drop_vars("level"))
        return deaths.rename("deaths").assign_attrs(summary.attrs)

    def rates(
        self,
        by: By = ("year", "age"),
        n_paths: int = 1000,
        seed: int = 1,
        confidence: float = 0.95,
        noise: bool = False,
    ) -> xr.DataArray:
        """Give the deaths per person-year, with a prediction interval.

        Parameters
        ----------
        by : list of {"region", "age", "time", "year", "season"}
            What to keep apart. The rest is pooled.
        n_paths : int
            The number of paths.
        seed : int
            The seed.
        confidence : float
            The level of the interval.
        noise : bool
            Include chance in the counts.

        Returns
        -------
        xarray.DataArray
            The mean rate and its interval, along `bound`.
        """
        if self.panel:
            self.panel.need_population("Forecast.rates")
        totals = self.totals(by)
        deaths = self.interval(by, n_paths, seed, confidence, noise=noise)
        return (deaths / totals.label(totals(self.cell_exposure))).rename("rate").assign_attrs(deaths.attrs)

    def return_level(self, years: float = 200, n_paths: int = 10_000, seed: int = 1) -> xr.Dataset:
        """Give the deaths that a year passes with a chance of one in `years`.

        Parameters
        ----------
        years : float
            The return period.
        n_paths : int
            The number of paths.
        seed : int
            The seed.

        Returns
        -------
        xarray.Dataset
            Each year's `mean` and `level`. The paths hold no new pandemic, so this is no catastrophe charge.
        """
        if not (isinstance(years, Real) and float(years) > 1):
            raise DataError(f"A return period is more than one year, unlike {years!r}.")
        with quietly():
            annual = self.sample("year", n_paths, seed).drop_attrs()
        level = annual.quantile(1 - 1 / years, "path").drop_vars("quantile")
        return self.noted(xr.Dataset({"mean": annual.mean("path"), "level": level}), n_paths, [1 / years])

    def added_deaths(
        self,
        by: By = ("year",),
        n_paths: int = 200,
        seed: int = 1,
        confidence: float = 0.95,
        draws: Draws | bool | None = None,
    ) -> xr.DataArray:
        """Split the deaths that the `shift` of `predict` adds into heat, cold and other drivers.

        Parameters
        ----------
        by : list of {"region", "age", "time", "year", "season"}
            What to keep apart. The rest is summed.
        n_paths : int
            The number of paths, each of which is run with and without the shift.
        seed : int
            The seed.
        confidence : float
            The level of the interval, which is over the weather and, with draws, over the risk curves.
        draws : Draws or bool, optional
            Draws from the forecast's fit. A plus fit uses its own unasked, and ``False`` holds the curves fixed.

        Returns
        -------
        xarray.DataArray
            The change in expected deaths, by `cause` (with ``"all"``) and along `bound`. Heat is the part above each
            region's MMT. If a curve drifts, the dimension `adaptation` holds the result with the curve as it last was
            (``"none"``), and with its change going on (``"continued"``), against the same world without the shift.
        """
        if not self.shifts:
            raise DataError("This forecast has no shift. Pass one to wlc.predict, as in shift={'temperature': 1}.")
        totals = self.totals(by)
        deaths = {}
        for key, log_rates in self.shifts.items():
            batches = replace(self, log_rates=log_rates)._expected(n_paths, seed)
            deaths[key] = np.concatenate([totals(expected) for _, expected in batches])
        adaptations, causes = (list(dict.fromkeys(labels)) for labels in zip(*deaths))

        def by_cause(by_world: dict[World, np.ndarray]) -> np.ndarray:
            steps = np.diff([[by_world[adaptation, cause] for cause in causes] for adaptation in adaptations], axis=1)
            return np.concatenate([steps, steps.sum(axis=1, keepdims=True)], axis=1)

        paths = np.moveaxis(by_cause(deaths), 2, 0)
        bounds = with_bounds(paths.mean(axis=0), paths, confidence)
        if self.shifted and (draws := self.shifted.fit.draws_for(draws)):
            usual = np.exp(self.shifts["none", "none"](None, 1)[0]) * self.cell_exposure
            with one_thread():
                own, *replicated = (
                    by_cause({world: totals(usual * risk) for world, risk in risks.items()})
                    for risks in self.shifted.risks(draws, self.exposure, seed)
                )
            # The weather to come and the error of the curves are independent.
            margins = np.hypot(bounds - bounds[0], draws.bounds(own, np.array(replicated), confidence) - own)
            bounds = np.stack([bounds[0], bounds[0] - margins[1], bounds[0] + margins[2]])
        added = totals.label(bounds, bound=BOUNDS, adaptation=adaptations, cause=[*causes[1:], "all"])
        if len(adaptations) == 1:
            added = added.isel(adaptation=0, drop=True)
        return self.noted(added.transpose(..., "bound").rename("added_deaths"))
