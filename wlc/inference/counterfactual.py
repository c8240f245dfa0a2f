"""Expected deaths in every week of a panel, and what other values of the drivers would add to them."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from wlc.base.bounds import BOUNDS
from wlc.base.errors import DataError
from wlc.base.workers import one_thread, progress
from wlc.model.drivers import INTERACTION, Calendar
from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.model.terms import SEASON, TREND, Parameters
from wlc.panel.panel import Panel
from wlc.panel.totals import PERIODS, Totals, read_by

Curves = dict[str, np.ndarray]
_ORDER = ("region", "age", *PERIODS)
# Only a draw from almost no deaths gets this far, and its overflow would spoil every sum.
_MOST_LOG_RATE = 30.0
# More draws than this use single precision, which is faster. A quick run's numbers are the same on any processor.
EXACT_DRAWS = 200


class Counterfactual:
    """The weeks of a `calendar`, with an `exposure` (region, age, week), summed over all but the dimensions `by`.

    Every week has the trend's level of its own year or, with `today`, that of the last whole fitted year.
    """

    def __init__(
        self, fit: Fit, panel: Panel, calendar: Calendar, exposure: np.ndarray, by: Sequence[str], today: bool = False
    ) -> None:
        self.totals = Totals(panel.exposure, sorted(read_by(by), key=_ORDER.index), panel=fit.panel)
        if not fit.drivers:
            raise DataError("This fit has no drivers.")
        self.fit = fit
        self.calendar = calendar
        self.values = calendar.values(panel)
        self.columns = calendar.columns(self.values)
        # A week whose lags have no history has no expected deaths.
        curves = calendar.curves(fit.parameters.coefficients, self.columns)
        self.exposure = exposure * np.isfinite(sum(curves.values()))[:, None]
        self.columns = {name: np.nan_to_num(columns) for name, columns in self.columns.items()}

        self._by_column = {name: self._by_step(columns) for name, columns in self.columns.items()}
        self._single_exposure = self.exposure.astype(np.float32, order="C")

        year = panel.deaths["year"].values
        self._week = panel.deaths["week"].values

        first, last = fit.yearly_levels["year"].values[[0, -1]]
        has_weight = xr.DataArray(fit.problem.exposure.any(axis=1), fit.panel.deaths[..., 0].coords)
        is_fitted = has_weight.reindex(time=panel.time, fill_value=False).values & (not today)
        year = np.full(len(year), last) if today else year
        # A week without weight follows the whole years' trend, and has the error of the nearest of them.
        self._kappa_place = np.where(is_fitted, year, np.clip(year, first, last)) - fit.panel.years[0]
        self._kappa_shift = np.where(is_fitted, 0, fit.carried_levels(year) - self._kappa(fit.parameters))

    def _kappa(self, parameters: Parameters) -> np.ndarray:
        return np.take_along_axis(parameters.coefficients[TREND], self._kappa_place, axis=1)

    def _by_step(self, columns: np.ndarray) -> np.ndarray:
        """Turn (region, step, column) into (region, step of the week, column, week). A step is a day or the week."""
        by_week = columns.reshape(len(columns), len(self.calendar.span), -1, columns.shape[-1])
        return np.ascontiguousarray(np.moveaxis(by_week, 1, -1))

    def _curve(self, parameters: Parameters, name: str) -> np.ndarray:
        by_lag = self.fit.model.week_weights(name, parameters.coefficients[name]).mT @ self._by_column[name]
        return self.calendar.lag_sum(by_lag.sum(axis=1).mT)

    def expected(self, parameters: Parameters, single: bool = False) -> np.ndarray:
        """Give the deaths under the real drivers, as (region, age, week), and in single precision if `single`."""
        curves = {name: self._curve(parameters, name) for name in self.columns}
        curves[TREND] = self._kappa(parameters) + self._kappa_shift
        if self.fit.model.season:
            curves[SEASON] = parameters.coefficients[SEASON][:, self._week - 1]
        exposure = self._single_exposure if single else self.exposure
        loadings = np.column_stack([parameters.loadings[name] for name in curves]).astype(exposure.dtype)
        deaths = loadings @ np.stack(np.broadcast_arrays(*curves.values()), axis=1, dtype=exposure.dtype)
        deaths += parameters.level[..., None].astype(exposure.dtype)
        _exponentiate(deaths)
        deaths *= exposure
        return deaths

    def column_changes(self, changed: Curves) -> Curves:
        """Give the change in each term's columns when some drivers take other values."""
        columns = self.calendar.columns(self.values | changed, changed)
        return {name: np.nan_to_num(own) - self.columns[name] for name, own in columns.items()}

    def shifts_to(self, parameters: Parameters, driver: str, target: np.ndarray, moved: np.ndarray) -> Curves:
        """Give the change in each term's curve when the `moved` weeks or days of a driver take the `target` value."""
        basis = self.fit.model.bases[driver]
        is_steady = target.shape[1] == 1 and basis.spec.anomaly is None and not basis.spec.drift
        if not is_steady or INTERACTION in self.fit.model.psi:
            changes = self.column_changes({driver: np.where(moved, target, self.values[driver])})
            return self.calendar.curves(parameters.coefficients, changes)
        # One value a region needs no new spline, which would take most of the time.
        weights = self.fit.model.week_weights(driver, parameters.coefficients[driver])
        by_lag = weights.mT @ self._by_column[driver]
        np.subtract((basis.basis(target)[:, None] @ weights).mT, by_lag, out=by_lag)
        by_lag *= self._by_step(moved[..., None]).astype(float)
        return {driver: self.calendar.lag_sum(by_lag.sum(axis=1).mT)}

    def added(self, parameters: Parameters, expected: np.ndarray, shifts: Curves) -> np.ndarray:
        """Sum the deaths that these changes in the curves add."""
        loadings = np.column_stack([parameters.loadings[name] for name in shifts]).astype(expected.dtype)
        curves = np.stack(list(shifts.values()), axis=1, dtype=expected.dtype)
        # One term needs no matrix product, which is slow for so thin a matrix.
        extra = loadings * curves if len(shifts) == 1 else loadings @ curves
        _exponentiate(extra)
        extra -= 1
        extra *= expected
        return self.totals(extra).astype(float)

    def with_bounds(
        self, causes: Callable[[Parameters, int], Curves], draws: Draws | None, confidence: float
    ) -> xr.DataArray:
        """Label the deaths by cause. `causes` is given the fit's parameters as number 0, and then each replicate."""
        self.fit.drawn(draws)
        named = causes(self.fit.parameters, 0)
        deaths = np.array(list(named.values()))
        if draws is None:
            return self.totals.label(deaths, cause=list(named))
        numbers = progress(range(len(draws.replicates.level)), "Counterfactuals")
        with one_thread():
            replicated = np.array([list(causes(draws.replicates[i], i + 1).values()) for i in numbers])
        # Each draw's own lowest point flatters it as the fit's does, and that would count the bias twice.
        bounds = draws.bounds(deaths, replicated + deaths - np.median(replicated, axis=0), confidence)
        return self.totals.label(bounds, bound=BOUNDS, cause=list(named)).transpose(..., "bound")


def _exponentiate(logs: np.ndarray) -> None:
    if logs.max() > _MOST_LOG_RATE:
        np.minimum(logs, _MOST_LOG_RATE, out=logs)
    np.exp(logs, out=logs)
