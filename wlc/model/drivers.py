"""Distributed-lag terms: how each is specified, and its cross-basis once the fitted years have fixed it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.errors import DataError, check_choice
from wlc.model.bases import KINDS, Basis, cross_basis
from wlc.panel import weeks
from wlc.panel.panel import Panel

INTERACTION = "interaction"


@dataclass(frozen=True)
class Dlnm:
    """How a driver enters the model. Pass one in `drivers`, in place of a name, to change the default.

    `basis` is `bs`, `ns`, `ps` or `poly`, with inner `knots` at these pooled quantiles and boundaries that lie
    `margins` below the minimum and above the maximum. The effect is spread over lags 0 to `max_lag` weeks by
    `lag_basis`. With `anomaly`, the driver is its distance from that quantile of its region and week of the year,
    and risks are relative to zero; otherwise they are relative to the value at which mortality is lowest.

    >>> import wlc
    >>> wlc.Dlnm.default("temperature", max_lag=5).knots
    (0.1, 0.9)
    """

    name: str
    basis: str = "ns"
    degree: int = 3
    knots: tuple[float, ...] = (0.5,)
    df: int = 5
    margins: tuple[float, float] = (0.0, 0.0)
    anomaly: float | None = None
    max_lag: int = 3
    lag_basis: str = "ns"
    lag_degree: int = 3
    lag_knots: tuple[float, ...] = (0.5, 1.5)

    @classmethod
    def default(cls, name: str, **changes: object) -> "Dlnm":
        """The paper's specification for `temperature` and `ili`, a small natural spline for others, with `changes`."""
        paper = {
            "temperature": cls(name, "bs", knots=(0.1, 0.9), margins=(5.0, 0.0)),
            "ili": cls(name, "poly", degree=1, knots=(), anomaly=0.9, max_lag=7),
        }
        return replace(paper.get(name, cls(name)), **changes)  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class CrossBasis:
    """A driver's cross-basis. `thresholds` is (region, week of the year), and `scales` has one value a region."""

    spec: Dlnm
    basis: Basis
    thresholds: np.ndarray
    scales: np.ndarray

    @classmethod
    def from_panel(cls, spec: Dlnm, panel: Panel) -> "CrossBasis":
        """Take percentiles, knots and scales from the panel's own weeks."""
        check_choice("driver", spec.name, panel.drivers)
        check_choice("basis", spec.basis, KINDS)
        check_choice("lag basis", spec.lag_basis, KINDS)
        series = panel.drivers[spec.name].reindex(time=panel.time)
        values, week = series.values, panel.deaths["week"].values
        if spec.max_lag < 0 or np.isfinite(values).sum(axis=1).min() <= spec.max_lag + 1:
            raise DataError(
                f"{panel.origin.name}: too few weeks for the lags: {spec.name} needs lags 0 to {spec.max_lag}, "
                f"and has {np.isfinite(values).sum(axis=1).min()} weeks in {panel.period}."
            )
        thresholds, scales = np.zeros((len(values), 53)), np.ones(len(values))
        if spec.anomaly is not None:
            by_week = pd.DataFrame(values.T).groupby(week).quantile(spec.anomaly).reindex(range(1, 54))
            thresholds = by_week.interpolate(limit_direction="both").to_numpy().T
            values = values - thresholds[:, week - 1]
            largest = np.nanmax(values, axis=1)
            scales = np.where(largest > 0, largest, 1.0)
        pooled = (values / scales[:, None])[np.isfinite(values)]
        if pooled.min() == pooled.max():
            raise DataError(f"{panel.origin.name}: {spec.name} does not vary enough in {panel.period} to be a driver.")
        low, high = float(pooled.min() - spec.margins[0]), float(pooled.max() + spec.margins[1])
        knots = tuple(float(knot) for knot in np.unique(np.quantile(pooled, spec.knots)) if low < knot < high)
        return cls(spec, Basis(spec.basis, (low, high), knots, spec.degree, df=spec.df), thresholds, scales)

    @cached_property
    def lag_columns(self) -> np.ndarray:
        """(lag, column)"""
        spec = self.spec
        if spec.max_lag == 0:
            return np.ones((1, 1))
        knots = tuple(knot for knot in spec.lag_knots if 0 < knot < spec.max_lag)
        basis = Basis(spec.lag_basis, (0, spec.max_lag), knots, spec.lag_degree, intercept=True)
        return basis(np.arange(spec.max_lag + 1))

    def exposure(self, series: xr.DataArray) -> xr.DataArray:
        """The driver as the model sees it, in its own unit: the series less its weekly threshold, if any."""
        return series - xr.DataArray(self.thresholds[:, series["week"].values - 1], dims=("region", "time"))

    def scaled(self, values: np.ndarray, week: np.ndarray) -> np.ndarray:
        """Raw values (..., region, time) as the basis takes them."""
        return (values - self.thresholds[:, week - 1]) / self.scales[:, None]

    def lag_weights(self, coefficients: np.ndarray) -> np.ndarray:
        """Turn coefficients (..., column × lag column) into weights (..., column, lag)."""
        lag_columns = self.lag_columns
        return coefficients.reshape(*coefficients.shape[:-1], -1, lag_columns.shape[1]) @ lag_columns.T


def _term_columns(
    bases: dict[str, CrossBasis], interaction: bool, values: dict[str, np.ndarray], week: np.ndarray
) -> dict[str, tuple[np.ndarray, CrossBasis]]:
    """Each term's columns before any lag, (..., region, time, column), and the basis whose lags it takes."""
    terms = {name: (basis.basis(basis.scaled(values[name], week)), basis) for name, basis in bases.items()}
    if interaction:
        products = terms["temperature"][0][..., :, None] * terms["ili"][0][..., None, :]
        terms[INTERACTION] = products.reshape(*products.shape[:-2], -1), bases["temperature"]
    return terms


def history_length(bases: dict[str, CrossBasis]) -> int:
    return max((basis.spec.max_lag for basis in bases.values()), default=0)


def with_history(bases: dict[str, CrossBasis], time: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """`time`, preceded by the weeks that its lags reach."""
    return weeks.mondays(time[0] - history_length(bases) * weeks.WEEK, time[-1])


def driver_designs(
    bases: dict[str, CrossBasis], interaction: bool, drivers: dict[str, xr.DataArray], time: pd.DatetimeIndex
) -> dict[str, np.ndarray]:
    """Each term's cross-basis as (region, column, time), NaN where a lag has no history."""
    span = with_history(bases, time)
    values = {name: drivers[name].reindex(time=span).values for name in bases}
    terms = _term_columns(bases, interaction, values, weeks.year_and_week(span)[1])
    return {
        name: cross_basis(columns, basis.lag_columns)[:, -len(time) :].transpose(0, 2, 1).copy(order="C")
        for name, (columns, basis) in terms.items()
    }


def driver_curves(
    bases: dict[str, CrossBasis], coefficients: dict[str, np.ndarray], values: dict[str, np.ndarray], week: np.ndarray
) -> dict[str, np.ndarray]:
    """Each term's f[..., region, time], without forming a cross-basis. `values` and `week` begin with the history."""
    start, stop, curves = history_length(bases), len(week), {}
    for name, (columns, basis) in _term_columns(bases, INTERACTION in coefficients, values, week).items():
        by_lag = columns @ basis.lag_weights(coefficients[name])
        curves[name] = np.sum([by_lag[..., start - lag : stop - lag, lag] for lag in range(by_lag.shape[-1])], axis=0)
    return curves
