"""Distributed-lag terms: how each is specified, and its cross-basis once the fitted years have fixed it."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Literal, cast

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.errors import DataError, check_choice, check_count
from wlc.model.bases import KINDS, Basis, cross_basis
from wlc.model.shock import Shock
from wlc.panel import weeks
from wlc.panel.crisis import Spell
from wlc.panel.panel import Panel

INTERACTION = "interaction"
SEASON_DRIFT = "season_drift"
# Drift columns run over this much from the first week to the last, so that ψ ties neighbours' drifts more tightly.
_DRIFT_SCALE = 0.3
BasisKind = Literal["bs", "ns", "ps", "poly"]
Method = Literal["joint", "two-round"]
Family = Literal["nb", "poisson"]


@dataclass(frozen=True)
class Dlnm:
    """How a driver enters the model: a distributed lag non-linear model.

    Pass one in `fit`'s `drivers`, in place of a name, to change the default.

    Parameters
    ----------
    name : str
        The driver's name in the panel.
    basis : {"ns", "bs", "ps", "poly"}
        A natural spline, B-spline, P-spline or polynomial in the driver's value.
    degree : int
        The degree of that basis. A natural spline is always cubic.
    knots : tuple of float
        The inner knots, as quantiles of all regions' values, between 0 and 1.
    df : int
        The number of columns of a P-spline.
    margins : tuple of float
        How far the boundary knots lie below the minimum and above the maximum.
    anomaly : float, optional
        Measure the driver from this quantile of its region and week of the year. Risks are then relative to zero.
    max_lag : int
        The effect is spread over lags 0 to `max_lag` weeks.
    lag_basis : {"ns", "bs", "ps", "poly"}
        The basis in the lag.
    lag_degree : int
        The degree of that basis.
    lag_knots : tuple of float
        Its inner knots, in weeks.
    drift : bool
        Let each coefficient change along a straight line over the fitted years. It stays put after them.
    daily : bool
        Build the temperature's cross-basis on days, and average it over each week. The lags and their knots are still
        given in weeks, so a `max_lag` of 3 means 0 to 21 days.

    Notes
    -----
    The cross-basis is Z[t, jk] = Σ_l b_j(x[t - l]) c_k(l), with bases that match those of R's dlnm.

    References
    ----------
    Gasparrini, Armstrong and Kenward (2010), Statistics in Medicine 29, 2224-2234.

    Basagaña and Ballester (2024), Lancet Planetary Health 8, e766-e777.

    Examples
    --------
    >>> import wlc
    >>> longer = wlc.Dlnm.default("temperature", max_lag=5)
    >>> fit = wlc.fit(wlc.load("simulated", years=(2010, 2019)), drivers=[longer, "ili"])
    """

    name: str
    basis: BasisKind = "ns"
    degree: int = 3
    knots: tuple[float, ...] = (0.5,)
    df: int = 5
    margins: tuple[float, float] = (0.0, 0.0)
    anomaly: float | None = None
    max_lag: int = 3
    lag_basis: BasisKind = "ns"
    lag_degree: int = 3
    lag_knots: tuple[float, ...] = (0.5, 1.5)
    drift: bool = False
    daily: bool = False

    @classmethod
    def default(cls, name: str, **changes: object) -> "Dlnm":
        """Start from wlc's own specification of a driver.

        Parameters
        ----------
        name : str
            ``"temperature"`` and ``"ili"`` get the paper's specification, and any other a small natural spline.
        **changes
            Any other parameter of `Dlnm`. ``daily=True`` starts from the temperature's specification in a plus fit.

        Returns
        -------
        Dlnm
            The specification, with the changes made.
        """
        paper = {
            "temperature": cls(name, "bs", knots=(0.1, 0.9), margins=(5.0, 0.0)),
            "ili": cls(name, "poly", degree=1, knots=(), anomaly=0.9, max_lag=7),
        }
        if changes.get("daily"):
            # Hot days need a knot at the 75th percentile. The lags' knots are equally spaced in the log of the day.
            paper["temperature"] = cls(name, "ns", knots=(0.1, 0.5, 0.75, 0.9), lag_knots=(0.2, 0.8))
        return replace(paper.get(name, cls(name)), **changes)  # type: ignore[arg-type]

    @property
    def steps(self) -> int:
        """The number of the driver's values in a week."""
        return 7 if self.daily else 1

    def series(self, panel: Panel) -> xr.DataArray:
        """The driver by region and time, and by day if it is daily. Weeks that lack their days are refused."""
        check_choice("driver", self.name, panel.drivers)
        if not self.daily:
            return panel.drivers[self.name]
        if not has_days(panel):
            raise DataError(
                f"The curve of temperature is a daily one, but {panel.origin.name} has no days for its weekly "
                "temperatures. Load daily temperatures, or fit drivers=[wlc.Dlnm.default('temperature')]."
            )
        return cast(xr.DataArray, panel.temperature_days)

    def values(self, panel: Panel, time: pd.DatetimeIndex) -> np.ndarray:
        """The driver in these weeks as (region, step), where a step is a week or a day."""
        return in_steps(self.series(panel), time)

    def check(self) -> None:
        check_choice("basis", self.basis, KINDS)
        check_choice("lag basis", self.lag_basis, KINDS)
        for name, least in {"max_lag": 0, "degree": 1, "lag_degree": 0, "df": 1}.items():
            check_count(f"The {name} of {self.name}", getattr(self, name), least)
        for name in ("knots", "lag_knots", "margins"):
            given = getattr(self, name)
            if np.ndim(given) != 1 or not all(isinstance(each, Real) and np.isfinite(float(each)) for each in given):
                raise DataError(f"The {name} of {self.name} must be a tuple of numbers, not {given!r}.")
        if len(self.margins) != 2 or min(self.margins) < 0:
            raise DataError(f"The margins of {self.name} are two numbers of zero or more, unlike {self.margins}.")
        if not all(0 <= knot <= 1 for knot in self.knots):
            raise DataError(
                f"The knots of {self.name} are quantiles, such as 0.1 for the 10th percentile, unlike {self.knots}."
            )
        if self.anomaly is not None and not 0 <= self.anomaly <= 1:
            raise DataError(f"The anomaly of {self.name} is a quantile, such as 0.9, unlike {self.anomaly}.")
        if self.daily and (self.name != "temperature" or self.anomaly is not None):
            raise DataError(f"Only the temperature itself can be daily, and neither its anomaly nor {self.name}.")
        if self.basis == "ps" and self.df < self.degree:
            raise DataError(f"A P-spline of degree {self.degree} needs df of at least {self.degree}, not {self.df}.")


def has_days(panel: Panel) -> bool:
    """Say whether every weekly temperature is the mean of days that the panel holds."""
    days = panel.temperature_days
    return (
        days is not None
        and np.isfinite(days.values).sum() == 7 * np.isfinite(panel.drivers["temperature"].values).sum()
    )


def in_steps(series: xr.DataArray, time: pd.DatetimeIndex) -> np.ndarray:
    """A driver in these weeks as (region, step): the days of a daily one follow each other."""
    return series.reindex(time=time).values.reshape(series.sizes["region"], -1)


@dataclass(frozen=True, eq=False)
class CrossBasis:
    """A driver's cross-basis. `thresholds` is (region, week of the year), and `scales` has one value a region.

    `centre` is each region's mean of the columns. Only the departures from it drift, as κ has the yearly level.
    """

    spec: Dlnm
    basis: Basis
    thresholds: np.ndarray
    scales: np.ndarray
    centre: np.ndarray | None = None

    @classmethod
    def from_panel(cls, spec: Dlnm, panel: Panel) -> "CrossBasis":
        """Take percentiles, knots and scales from the panel's own weeks."""
        check_choice("driver", spec.name, panel.drivers)
        spec.check()
        values = spec.values(panel, panel.time)
        week = panel.deaths["week"].values
        if (n_weeks := np.isfinite(values).sum(axis=1).min() // spec.steps) <= spec.max_lag + 1:
            raise DataError(
                f"{panel.origin.name}: too few weeks for the lags: {spec.name} needs lags 0 to {spec.max_lag}, "
                f"and has {n_weeks} weeks in {panel.period}."
            )
        thresholds = np.zeros((len(values), 53))
        scales = np.ones(len(values))
        if spec.anomaly is not None:
            by_week = pd.DataFrame(values.T).groupby(week).quantile(spec.anomaly).reindex(range(1, 54))
            thresholds = by_week.interpolate(limit_direction="both").to_numpy().T
            values = values - thresholds[:, week - 1]
            largest = np.nanmax(values, axis=1)
            scales = np.where(largest > 0, largest, 1.0)
        pooled = (values / scales[:, None])[np.isfinite(values)]
        if pooled.min() == pooled.max():
            raise DataError(f"{panel.origin.name}: {spec.name} does not vary enough in {panel.period} to be a driver.")
        low = float(pooled.min() - spec.margins[0])
        high = float(pooled.max() + spec.margins[1])
        knots = tuple(float(knot) for knot in np.unique(np.quantile(pooled, spec.knots)) if low < knot < high)
        basis = Basis(spec.basis, (low, high), knots, spec.degree, df=spec.df)
        centre = np.nanmean(basis(values / scales[:, None]), axis=1) if spec.drift else None
        return cls(spec, basis, thresholds, scales, centre)

    @cached_property
    def lag_columns(self) -> np.ndarray:
        """By (lag, column). A daily lag has a seventh of a weekly one's weight, so that ψ means the same."""
        spec = self.spec
        if spec.max_lag == 0:
            return np.ones((1, 1))
        knots = tuple(knot for knot in spec.lag_knots if 0 < knot < spec.max_lag)
        basis = Basis(spec.lag_basis, (0, spec.max_lag), knots, spec.lag_degree, intercept=True)
        return basis(np.arange(spec.max_lag * spec.steps + 1) / spec.steps) / spec.steps

    @cached_property
    def week_columns(self) -> np.ndarray:
        """The lag columns averaged over a week's steps, by (steps before the week's last, column)."""
        steps = self.spec.steps
        return np.apply_along_axis(np.convolve, 0, self.lag_columns, np.full(steps, 1 / steps))

    def exposure(self, series: xr.DataArray) -> xr.DataArray:
        """The driver as the model sees it, in its own unit: the series less its weekly threshold, if any."""
        return series - xr.DataArray(self.thresholds[:, series["week"].values - 1], dims=("region", "time"))

    def seen(self, panel: Panel, time: pd.DatetimeIndex) -> np.ndarray:
        """The `exposure` of a panel in these weeks, as (region, step)."""
        return in_steps(self.exposure(self.spec.series(panel)), time)

    def each_step(self, weekly: np.ndarray) -> np.ndarray:
        """Repeat weekly values (..., week) for each of the driver's steps."""
        return np.repeat(weekly, self.spec.steps, axis=-1) if self.spec.daily else weekly

    def scaled(self, values: np.ndarray, week: np.ndarray) -> np.ndarray:
        """Raw values (..., region, step) of these weeks of the year, as the basis takes them."""
        return (values - self.each_step(self.thresholds[:, week - 1])) / self.scales[:, None]

    def columns(self, scaled: np.ndarray, elapsed: np.ndarray | float) -> np.ndarray:
        """The columns before any lag, along a new last axis of values (..., region, point)."""
        columns = self.basis(scaled)
        if self.centre is None:
            return columns
        return np.concatenate([columns, (columns - self.centre[:, None]) * np.asarray(elapsed)[..., None]], axis=-1)


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that defines a fit but the deaths. `psi` has an entry for each penalised term.

    `span` is the first and last fitted week, in years: the stretch over which a curve may drift.
    The `crises` get no weight. The `plus` model has a `shock` once it is fitted. A refit holds it, as it holds ψ.
    """

    bases: dict[str, CrossBasis]
    psi: dict[str, float]
    method: Method = "joint"
    family: Family = "nb"
    season: bool = True
    national: bool = False
    weekly_dispersion: bool = False
    span: tuple[float, float] = (0.0, 1.0)
    crises: tuple[Spell, ...] = ()
    plus: bool = False
    shock: Shock | None = None

    def elapsed(self, years: np.ndarray | float) -> np.ndarray:
        """What the drift columns are multiplied by: zero in the middle of the span, and constant outside it."""
        return np.asarray(_DRIFT_SCALE * np.interp(years, self.span, [-0.5, 0.5]))

    def drifting(self, name: str, n_columns: int) -> np.ndarray:
        """Mark the coefficients of a term that are drifts."""
        if name == SEASON_DRIFT:
            n_steady = 0
        elif name in self.bases and self.bases[name].spec.drift:
            n_steady = n_columns // 2
        else:
            n_steady = n_columns
        return np.arange(n_columns) >= n_steady

    def _basis_of(self, name: str) -> CrossBasis:
        return self.bases["temperature" if name == INTERACTION else name]

    def steps(self, name: str) -> int:
        return 1 if name == SEASON_DRIFT else self._basis_of(name).spec.steps

    def lag_columns(self, name: str) -> np.ndarray:
        return np.ones((1, 1)) if name == SEASON_DRIFT else self._basis_of(name).lag_columns

    def week_columns(self, name: str) -> np.ndarray:
        return np.ones((1, 1)) if name == SEASON_DRIFT else self._basis_of(name).week_columns

    def lag_weights(self, name: str, coefficients: np.ndarray) -> np.ndarray:
        """Turn coefficients (..., column × lag column) into weights (..., column, lag), by the term's own lags."""
        lag_columns = self.lag_columns(name)
        return coefficients.reshape(*coefficients.shape[:-1], -1, lag_columns.shape[1]) @ lag_columns.T

    def week_weights(self, name: str, coefficients: np.ndarray) -> np.ndarray:
        """Turn them into the weight of each step of a week on the weeks from then on: (..., step, column, lag)."""
        week_columns = self.week_columns(name)
        by_step = week_columns.reshape(-1, self.steps(name), week_columns.shape[1])[:, ::-1].transpose(1, 2, 0)
        return coefficients.reshape(*coefficients.shape[:-1], 1, -1, week_columns.shape[1]) @ by_step

    def with_history(self, time: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """`time`, preceded by the weeks that its lags reach."""
        longest = max((basis.spec.max_lag for basis in self.bases.values()), default=0)
        return weeks.mondays(time[0] - longest * weeks.WEEK, time[-1])

    def calendar(self, time: pd.DatetimeIndex, today: bool = False, drift_goes_on: bool = False) -> "Calendar":
        """With `today`, every week has the curves of the fit's end. Unless `drift_goes_on`, so have later weeks."""
        span = self.with_history(time)
        years = weeks.in_years(span)
        elapsed = self.elapsed(np.full(len(span), np.inf) if today else years)
        if drift_goes_on:
            first, last = self.span
            elapsed = elapsed + _DRIFT_SCALE * np.maximum(years - last, 0) / (last - first)
        return Calendar(self, span, len(time), weeks.year_and_week(span)[1], elapsed)


@dataclass(frozen=True, eq=False)
class Calendar:
    """A model's penalised terms over `n_weeks` weeks. Drivers' values run over the `span`, which adds the history."""

    model: Model
    span: pd.DatetimeIndex
    n_weeks: int
    week: np.ndarray
    elapsed: np.ndarray

    def values(self, panel: Panel) -> dict[str, np.ndarray]:
        """Each driver as (region, step), where a step is a week or, for a daily driver, a day."""
        return {name: basis.spec.values(panel, self.span) for name, basis in self.model.bases.items()}

    def columns(self, values: dict[str, np.ndarray], only: Collection[str] | None = None) -> dict[str, np.ndarray]:
        """The columns before any lag, as (..., region, step, column): of every term, or `only` of some drivers'."""
        bases = self.model.bases
        scaled = {name: basis.scaled(values[name], self.week) for name, basis in bases.items()}
        terms = {name: bases[name].columns(scaled[name], bases[name].each_step(self.elapsed)) for name in only or bases}
        if INTERACTION in self.model.psi:
            first = bases["temperature"].basis(scaled["temperature"])
            second = bases["ili"].basis(bases["temperature"].each_step(scaled["ili"]))
            products = first[..., :, None] * second[..., None, :]
            terms[INTERACTION] = products.reshape(*products.shape[:-2], -1)
        if SEASON_DRIFT in self.model.psi and not only:
            terms[SEASON_DRIFT] = (weeks.harmonics(weeks.in_years(self.span), 2) * self.elapsed[:, None])[None]
        return terms

    def designs(self, values: dict[str, np.ndarray], n_regions: int) -> dict[str, np.ndarray]:
        """Each term's cross-basis as (region, column, time), NaN where a lag has no history."""
        designs = {}
        for name, columns in self.columns(values).items():
            crossed = cross_basis(columns, self.model.week_columns(name), self.model.steps(name))
            crossed = crossed[:, -self.n_weeks :].transpose(0, 2, 1)
            designs[name] = np.broadcast_to(crossed, (n_regions, *crossed.shape[1:])).copy(order="C")
        return designs

    def curves(self, coefficients: dict[str, np.ndarray], columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Compute each term's f[..., region, time], without forming a cross-basis."""
        curves = {}
        for name, own in columns.items():
            weights = self.model.week_weights(name, coefficients[name])
            by_week = own.reshape(*own.shape[:-2], len(self.span), -1)
            curves[name] = self.lag_sum(by_week @ weights.reshape(*weights.shape[:-3], -1, weights.shape[-1]))
        return curves

    def lag_sum(self, by_lag: np.ndarray) -> np.ndarray:
        """Add up the effects (..., span, lag) that reach each week."""
        stop = len(self.span)
        start = stop - self.n_weeks
        total = by_lag[..., start:stop, 0].copy()
        for lag in range(1, by_lag.shape[-1]):
            total += by_lag[..., start - lag : stop - lag, lag]
        return total
