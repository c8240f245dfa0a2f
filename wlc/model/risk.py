"""Relative risks, and the value of a driver at which mortality is lowest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from wlc.base.bounds import BOUNDS, with_bounds
from wlc.base.errors import DataError, as_numbers, check_choice, check_one_of, choose, listing
from wlc.base.notes import Kind, Note, as_notes, unused
from wlc.model.drivers import INTERACTION
from wlc.model.fitted import Draws, Fitted
from wlc.model.reporting import fit_noted
from wlc.model.terms import Parameters
from wlc.panel.periods import read_year

Within = tuple[float, float] | None
ALL = "all"
# Record weeks are too few to show where mortality is lowest, and a spline's tail can dip anywhere among them.
_TEMPERATURE_WITHIN = (0.25, 0.99)
# A curve of pure noise has a lowest point too, and every risk from there is above one. So any driver but temperature
# is measured from a fixed, low value.
REFERENCE_QUANTILE = 0.1
# A year carries a log risk of at least this size if it makes this much of the jackknife's variance, and if its absence
# moves the estimate by this share. In the countries that choose settings, France's 2003 passes and no placebo does.
_LEAST_LOG_RISK = 0.05
_CARRIED_VARIANCE = 0.75
_CARRIED_SHARE = 1 / 3
_CURVE_POINTS = 60
_SEARCH_POINTS = 1001


class Curve:
    """A driver's log risk for a loading of one: in a `year`, or else at the fit's end."""

    def __init__(self, fit: Fitted, driver: str, year: float | None = None) -> None:
        check_choice("driver", driver, fit.drivers)
        self.fit = fit
        self.driver = driver
        self.basis = fit.model.bases[driver]
        if year is not None and self.basis.spec.drift and year < fit.panel.years[0]:
            raise DataError(f"The year {year} lies before the fitted ones, {fit.panel.period}.")
        self.elapsed = fit.model.elapsed(np.inf if year is None else year + 0.5)
        seen = self.basis.seen(fit.panel, fit.panel.time)
        # A week that was left out, such as a heat wave, has not shown the model its values.
        counted = self.basis.each_step(fit.problem.exposure.max(axis=1) > 0)
        self.seen = seen
        self.range = np.nanquantile(np.where(counted | ~counted.any(axis=1, keepdims=True), seen, np.nan), [0, 1], 1).T

    def quantiles(self, levels: Any) -> np.ndarray:
        """By (region, level)."""
        if not np.all((np.asarray(levels) >= 0) & (np.asarray(levels) <= 1)):
            raise DataError(f"A quantile lies between 0 and 1, unlike {levels}.")
        return np.nanquantile(self.seen, np.atleast_1d(levels), axis=1).T

    def levels(self, values: np.ndarray) -> np.ndarray:
        """Give the quantile that each value (region, ...) is of its region: the inverse of `quantiles`."""
        ranked = (np.sort(row[np.isfinite(row)]) for row in self.seen)
        return np.array([np.interp(own, row, np.linspace(0, 1, len(row))) for own, row in zip(values, ranked)])

    def columns(self, points: np.ndarray) -> np.ndarray:
        return self.basis.columns(points / self.basis.scales[:, None], self.elapsed)

    def weights(self, parameters: Parameters, by_lag: bool = False) -> np.ndarray:
        """By (..., region, column, lag)."""
        weights = self.fit.model.lag_weights(self.driver, parameters.coefficients[self.driver])
        return weights if by_lag else weights.sum(axis=-1, keepdims=True)

    def lowest(self, parameters: Parameters, within: Within) -> np.ndarray:
        """(..., region): where the risk of the average death is lowest."""
        low, high = self._search_range(within).T
        grids = np.linspace(low, high, _SEARCH_POINTS, axis=1)
        direction = np.sign(parameters.loadings[self.driver] @ self.fit.problem.counts.age_shares)
        weights = self.weights(parameters)[..., 0] * direction[..., None, None]
        places = ((weights[..., r, :] @ columns.T).argmin(axis=-1) for r, columns in enumerate(self.columns(grids)))
        return np.stack([grid[place] for grid, place in zip(grids, places)], axis=-1)

    def reference(self, parameters: Parameters, within: Within) -> np.ndarray:
        """Give the default reference as (..., region)."""
        shape = parameters.level.shape[:-1]
        if self.basis.spec.anomaly is not None:
            return np.zeros(shape)
        if self.driver == "temperature" or within is not None:
            return self.lowest(parameters, within)
        return np.broadcast_to(self.quantiles(REFERENCE_QUANTILE)[:, 0], shape)

    def on_edge(self, values: np.ndarray, within: Within) -> np.ndarray:
        return np.isclose(values[:, None], self._search_range(within)).any(axis=1)

    def edge_note(self, within: Within, places: Sequence[int] | slice = slice(None)) -> str:
        if self.driver != "temperature" or self.basis.spec.anomaly is not None or (within and np.ptp(within) == 0):
            return ""
        on_edge = self.on_edge(self.lowest(self.fit.parameters, within), within)[places]
        if not on_edge.any():
            return ""
        names = np.array(list(self.fit.panel.regions.names.values()))
        low, high = within or _TEMPERATURE_WITHIN
        text = (
            f"In {listing(names[places][on_edge])}, mortality is lowest at the edge of the percentiles searched "
            f"({100 * low:g} to {100 * high:g}). "
            "The curve has no clear minimum there, so heat and cold are ill divided."
        )
        return Note(text, Kind.CAUTION, driver=self.driver)

    def range_note(self, points: np.ndarray, places: Sequence[int] | slice = slice(None), margin: float = 1e-9) -> str:
        """Of values (region, point) that lie beyond a region's fitted range by more than a share of it."""
        low, high = self.range[places].T[..., None]
        beyond = np.nan_to_num(np.maximum(low - points[places], points[places] - high) / (high - low + 1e-12))
        if beyond.max() <= margin:
            return ""
        names = np.array(list(self.fit.panel.regions.names.values()))[places]
        r, worst = np.unravel_index(beyond.argmax(), beyond.shape)
        where = f"in {names[r]} " if len(names) > 1 else ""
        text = (
            f"{self.driver} goes beyond the fitted range in {listing(names[beyond.max(axis=1) > margin], 3)}: "
            f"{where}it is {points[places][r, worst]:.4g} where the fit saw {low[r, 0]:.4g} to {high[r, 0]:.4g}. "
            "Risks there are extrapolated, and no data supports them."
        )
        return Note(text, Kind.EXTRAPOLATION, driver=self.driver)

    def _search_range(self, within: Within) -> np.ndarray:
        within = within or (_TEMPERATURE_WITHIN if self.driver == "temperature" else (0, 1))
        if np.shape(within) != (2,) or within[0] > within[1]:
            raise DataError(f"within must be a lower and a higher quantile, like (0.25, 0.99), not {within!r}.")
        return self.quantiles(within)


@dataclass(frozen=True, eq=False)
class LogRisks:
    """The log risks of `points` (region, point) against `references`, in the `chosen` regions, for any parameters.

    With an `earlier` curve, they are the change since then.
    """

    curve: Curve
    points: np.ndarray
    references: np.ndarray
    chosen: list[int]
    pooled: bool
    by_lag: bool = False
    earlier: Curve | None = None

    @property
    def _deaths(self) -> np.ndarray:
        return self.curve.fit.problem.counts.deaths.sum(axis=2)[self.chosen] + 1e-9

    @property
    def region_shares(self) -> np.ndarray:
        return self._deaths.sum(axis=1) / self._deaths.sum()

    def __call__(self, parameters: Parameters) -> np.ndarray:
        """Compute them as (..., region, age, point, lag). If pooled, there is one region, and a last age for all."""
        curve = self.curve
        columns = curve.columns(self.points) - curve.columns(self.references[:, None])
        if self.earlier:
            columns -= self.earlier.columns(self.points) - self.earlier.columns(self.references[:, None])
        log_risks = self._of_term(curve.driver, columns, parameters)
        if curve.driver == "ili" and INTERACTION in curve.fit.model.psi:
            crossed = self._of_term(INTERACTION, self._interaction_columns(), parameters)
            n_lags = min(crossed.shape[-1], log_risks.shape[-1])
            log_risks[..., :n_lags] += crossed[..., :n_lags]
        return log_risks

    def _of_term(self, name: str, columns: np.ndarray, parameters: Parameters) -> np.ndarray:
        model = self.curve.fit.model
        coefficients = parameters.coefficients[name][..., self.chosen, :]
        if name == INTERACTION:
            # ILI's lags are weeks, even if the temperature's are days.
            weights = model.week_weights(name, coefficients).sum(axis=-3)
        else:
            weights = model.lag_weights(name, coefficients)
        if not self.by_lag:
            weights = weights.sum(axis=-1, keepdims=True)
        curves = columns[self.chosen] @ weights
        loadings = parameters.loadings[name]
        if self.pooled:
            curves = np.einsum("r,...rpl->...pl", self.region_shares, curves)[..., None, :, :]
            age_shares = self._deaths.sum(axis=0) / self._deaths.sum()
            loadings = np.concatenate([loadings, (loadings @ age_shares)[..., None]], axis=-1)
        return loadings[..., None, :, None, None] * curves[..., None, :, :]

    def _interaction_columns(self) -> np.ndarray:
        """Read the interaction at the temperature that epidemic weeks have in each region."""
        fit = self.curve.fit
        ili = self.curve.basis
        weather = Curve(fit, "temperature")
        epidemic = (
            weather.basis.each_step(np.nan_to_num(self.curve.seen).clip(min=0)) * np.isfinite(weather.seen) + 1e-12
        )
        usual = np.nansum(weather.seen * epidemic, axis=1) / epidemic.sum(axis=1)
        of_weather = weather.basis.basis(usual / weather.basis.scales)
        of_ili = ili.basis(self.points / ili.scales[:, None]) - ili.basis((self.references / ili.scales)[:, None])
        products = of_weather[:, None, :, None] * of_ili[:, :, None, :]
        return products.reshape(*self.points.shape, -1)


def log_risks_of(
    fit: Fitted,
    driver: str,
    quantile: Any = None,
    value: Any = None,
    *,
    by_lag: bool = False,
    reference: float | None = None,
    reference_quantile: float | None = None,
    within: Within = None,
    regions: Sequence[str] | None = None,
    pooled: bool = False,
    year: int | tuple[int, int] | None = None,
) -> tuple[LogRisks, list[str]]:
    """Resolve the arguments of `Fit.relative_risk`, and give the notes on them."""
    check_one_of(quantile=quantile, value=value)
    check_one_of(reference=reference, reference_quantile=reference_quantile, within=within)
    earlier = None
    if isinstance(year, tuple | list) and len(year) == 2:
        earlier = Curve(fit, driver, read_year(year[0], "year"))
        year = year[1]
    curve = Curve(fit, driver, None if year is None else read_year(year, "year"))
    if earlier and not curve.basis.spec.drift:
        daily = ", daily=True" if curve.basis.spec.daily else ""
        raise DataError(f"To compare two years, fit wlc.Dlnm.default({driver!r}, drift=True{daily}) among the drivers.")
    codes = fit.panel.regions.codes
    chosen = [codes.index(region) for region in choose("region", regions, codes)]

    if value is not None:
        points = np.tile(as_numbers("value", value), (len(codes), 1))
    elif quantile is not None:
        points = curve.quantiles(as_numbers("quantile", quantile))
    elif pooled:
        points = curve.quantiles(special.ndtr(np.linspace(-2.8, 2.8, _CURVE_POINTS)))
    else:
        points = np.linspace(curve.range[:, 0], curve.range[:, 1], _CURVE_POINTS, axis=1)
    notes = []
    if reference_quantile is not None:
        references = curve.quantiles(reference_quantile)[:, 0]
    elif reference is not None:
        references = np.full(len(codes), as_numbers("reference", reference))
    else:
        references = curve.reference(fit.parameters, within)
        notes.append(curve.edge_note(within, chosen))
        if within is not None and curve.basis.spec.anomaly is not None:
            notes.append(unused("within", f"{driver} is compared with its threshold"))
    notes.append(curve.range_note(np.column_stack([points, references]), chosen))
    return LogRisks(curve, points, references, chosen, pooled, by_lag, earlier), notes


def relative_risk(
    fit: Fitted,
    driver: str,
    quantile: Any = None,
    value: Any = None,
    *,
    draws: Draws | None = None,
    confidence: float = 0.95,
    **options: Any,
) -> xr.DataArray:
    log_risks, notes = log_risks_of(fit, driver, quantile, value, **options)
    estimate = log_risks(fit.parameters)
    fit.drawn(draws)
    if draws is None:
        bounds = estimate[None]
    elif log_risks.pooled:
        bounds = draws.bounds(estimate, log_risks(draws.replicates), confidence)
    else:
        # A region at a time, as all draws of all regions' curves would not fit in memory.
        by_region = (replace(log_risks, chosen=[r])(draws.replicates)[:, 0] for r in log_risks.chosen)
        bounds = np.stack([draws.bounds(own, each, confidence) for own, each in zip(estimate, by_region)], axis=1)
    if draws is not None and draws.refits is not None:
        if (quantile is None and value is None) or log_risks.by_lag:
            notes += carried_notes(draws, driver)
        else:
            pooled = replace(log_risks, pooled=True)
            own, refitted = (pooled(each)[..., 0, -1, :, 0] for each in (fit.parameters, draws.refits))
            is_high = pooled.region_shares @ (pooled.points - pooled.references[:, None])[pooled.chosen] > 0
            notes += one_year_notes(driver, is_high, own, refitted, draws.years)

    points = log_risks.points[log_risks.chosen]
    references = log_risks.references[log_risks.chosen]
    regions = [fit.panel.regions.codes[r] for r in log_risks.chosen]
    scope = {"drivers": [driver], "regions": regions}
    ages = fit.panel.ages
    if log_risks.pooled:
        points = (log_risks.region_shares @ points)[None]
        references = np.atleast_1d(log_risks.region_shares @ references)
        regions = [ALL]
        ages = [*ages, ALL]
    risks = xr.DataArray(
        np.exp(np.moveaxis(bounds, 0, 2)),
        dims=("region", "age", "bound", "point", "lag"),
        coords={
            "region": regions,
            "age": ages,
            "value": (("region", "point"), points),
            "reference": ("region", references),
        },
        name="relative_risk",
        attrs={"driver": driver, "time_step": "day" if fit.model.bases[driver].spec.daily else "week"},
    )
    risks = risks.isel(bound=0) if draws is None else risks.assign_coords(bound=BOUNDS)
    risks = risks.assign_coords(lag=range(risks.sizes["lag"])) if log_risks.by_lag else risks.isel(lag=0)
    if np.isscalar(quantile) or np.isscalar(value):
        risks = risks.isel(point=0)
    if log_risks.pooled:
        risks = risks.isel(region=0)
    return fit_noted(risks, fit, draws, *notes, confidence=confidence, **scope)


def cause_of(fit: Fitted, driver: str) -> str:
    """Name a driver's deaths, so that one called `heat` is not taken for the temperature's."""
    is_taken = driver == ALL or ("temperature" in fit.drivers and driver.split()[-1] in ("heat", "cold"))
    return f"{driver} (driver)" if is_taken else driver


def carried_notes(draws: Draws | None, driver: str) -> list[str]:
    """Pick out the draws' notes that say that one end of this driver's curve rests on one year."""
    notes = as_notes(draws.notes if draws else ())
    return [note for note in notes if note.kind is Kind.ONE_YEAR and note.driver == driver]


def one_year_notes(
    driver: str, is_high: np.ndarray, estimates: np.ndarray, refitted: np.ndarray, years: Sequence[int]
) -> list[Note]:
    """Name, once each, the years that carry any of these log risks, which are `refitted` as (year, point).

    Record weather is rare, so at a curve's ends one year often makes most of the variance, even a placebo's. That
    only widens the interval. The year carries the risk if there is a risk to speak of, and it is another without it.
    """
    squares = (refitted - refitted.mean(axis=0)) ** 2
    n = len(years)
    by_chance = (n - 1) / n * special.betaincinv(0.5, (n - 2) / 2, 1 - 0.02 / n)
    farthest = squares.argmax(axis=0)
    moves = refitted[farthest, np.arange(len(estimates))] - estimates
    is_carried = squares.max(axis=0) > max(_CARRIED_VARIANCE, by_chance) * squares.sum(axis=0) + 1e-12
    is_carried &= (np.abs(estimates) > _LEAST_LOG_RISK) & (np.abs(moves) > _CARRIED_SHARE * np.abs(estimates))
    notes = []
    for place in np.unique(farthest[is_carried]):
        sides = " and ".join("high" if high else "low" for high in np.unique(is_high[is_carried & (farthest == place)]))
        text = (
            f"The risk of {sides} {driver} rests on one year, {years[place]} (from that spring to the next). Leaving "
            "it out moves the estimate by over a third, and the interval is wide for that reason."
        )
        notes.append(Note(text, Kind.ONE_YEAR, driver=driver))
    return notes


def minimum_mortality(
    fit: Fitted, driver: str, draws: Draws | None, confidence: float, within: Within, year: int | None, unit: str
) -> xr.DataArray:
    curve = Curve(fit, driver, None if year is None else read_year(year, "year"))
    check_choice("unit", unit, ("value", "percentile"))
    drawn = fit.drawn(draws)
    values = curve.lowest(fit.parameters, within)
    coords = {"region": fit.panel.regions.codes}
    on_edge = curve.on_edge(values, within)
    if drawn is not None:
        values = with_bounds(values, curve.lowest(drawn, within), confidence).T
        coords |= {"bound": BOUNDS}
    if unit == "percentile":
        values = 100 * curve.levels(values)
    lowest = xr.DataArray(values, coords, name=driver if unit == "value" else unit)
    lowest.attrs["on_edge"] = lowest["region"].values[on_edge].tolist()
    return fit_noted(lowest, fit, draws, curve.edge_note(within), confidence=confidence, drivers=[driver])
