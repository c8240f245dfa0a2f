"""Relative risks, and the value of a driver at which mortality is lowest."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from wlc.base.errors import DataError, check_choice, listing
from wlc.model.fitted import Draws, Fitted
from wlc.model.reporting import BOUNDS, noted, with_bounds
from wlc.model.terms import Parameters

Within = tuple[float, float] | None
ALL = "all"
# Record weeks are too few to show where mortality is lowest, and a spline's tail can dip anywhere among them.
_TEMPERATURE_WITHIN = (0.25, 0.99)
_CURVE_POINTS = 60
_SEARCH_POINTS = 1001


class Curve:
    """A driver's log risk for a loading of one: in a `year`, or else at the fit's end."""

    def __init__(self, fit: Fitted, driver: str, year: float | None = None) -> None:
        check_choice("driver", driver, fit.drivers)
        self.fit, self.driver, self.basis = fit, driver, fit.model.bases[driver]
        if year is not None and self.basis.spec.drift and year < fit.panel.years[0]:
            raise DataError(f"The year {year} lies before the fitted ones, {fit.panel.period}.")
        self.elapsed = fit.model.elapsed(np.inf if year is None else year + 0.5)
        seen = self.basis.exposure(fit.panel.drivers[driver]).reindex(time=fit.panel.time).values
        # A week that was left out, such as a heat wave, has not shown the model its values.
        counted = fit.problem.exposure.max(axis=1) > 0
        self.seen = seen
        self.range = np.nanquantile(np.where(counted | ~counted.any(axis=1, keepdims=True), seen, np.nan), [0, 1], 1).T

    def quantiles(self, levels: Any) -> np.ndarray:
        """(region, level)"""
        if not np.all((np.asarray(levels) >= 0) & (np.asarray(levels) <= 1)):
            raise DataError(f"A quantile lies between 0 and 1, unlike {levels}.")
        return np.nanquantile(self.seen, np.atleast_1d(levels), axis=1).T

    def columns(self, points: np.ndarray) -> np.ndarray:
        return self.basis.columns(points / self.basis.scales[:, None], self.elapsed)

    def weights(self, parameters: Parameters, by_lag: bool = False) -> np.ndarray:
        """(..., region, column, lag)"""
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
        is_anomaly = self.basis.spec.anomaly is not None
        return np.zeros(parameters.level.shape[:-1]) if is_anomaly else self.lowest(parameters, within)

    def on_edge(self, values: np.ndarray, within: Within) -> np.ndarray:
        return np.isclose(values[:, None], self._search_range(within)).any(axis=1)

    def edge_note(self, within: Within, places: Sequence[int] | slice = slice(None)) -> str:
        if self.driver != "temperature" or (within and np.ptp(within) == 0):
            return ""
        on_edge = self.on_edge(self.lowest(self.fit.parameters, within), within)[places]
        if not on_edge.any():
            return ""
        names, (low, high) = np.array(list(self.fit.panel.regions.names.values())), within or _TEMPERATURE_WITHIN
        return (
            f"In {listing(names[places][on_edge])}, mortality is lowest at the edge of the percentiles searched "
            f"({100 * low:g} to {100 * high:g}). "
            "The curve has no clear minimum there, so heat and cold are ill divided."
        )

    def range_note(self, points: np.ndarray, places: Sequence[int] | slice = slice(None), margin: float = 1e-9) -> str:
        """Of values (region, point) that lie beyond a region's fitted range by more than a share of it."""
        low, high = self.range[places].T[..., None]
        beyond = np.nan_to_num(np.maximum(low - points[places], points[places] - high) / (high - low + 1e-12))
        if beyond.max() <= margin:
            return ""
        names = np.array(list(self.fit.panel.regions.names.values()))[places]
        r, worst = np.unravel_index(beyond.argmax(), beyond.shape)
        return (
            f"{self.driver} goes beyond the fitted range in {listing(names[beyond.max(axis=1) > margin], 3)}: "
            + f"in {names[r]} " * (len(names) > 1)
            + f"it is {points[places][r, worst]:.4g} where the fit saw {low[r, 0]:.4g} to {high[r, 0]:.4g}. "
            "Risks there are extrapolated, and no data supports them."
        )

    def _search_range(self, within: Within) -> np.ndarray:
        within = within or (_TEMPERATURE_WITHIN if self.driver == "temperature" else (0, 1))
        if np.shape(within) != (2,) or within[0] > within[1]:
            raise DataError(f"within must be a lower and a higher quantile, like (0.25, 0.99), not {within!r}.")
        return self.quantiles(within)


def relative_risk(
    fit: Fitted,
    driver: str,
    quantile: Any,
    value: Any,
    *,
    by_lag: bool,
    reference: float | None,
    reference_quantile: float | None,
    within: Within,
    regions: Sequence[str] | None,
    pooled: bool,
    year: int | tuple[int, int] | None,
    draws: Draws | None,
    confidence: float,
) -> xr.DataArray:
    *earlier, curve = (Curve(fit, driver, each) for each in (year if isinstance(year, tuple | list) else [year]))
    codes, ages, drawn = fit.panel.regions.codes, fit.panel.ages, fit.drawn(draws)
    for region in regions or ():
        check_choice("region", region, codes)
    chosen = [codes.index(region) for region in regions or codes]
    if (quantile is not None and value is not None) or (reference is not None and reference_quantile is not None):
        raise DataError("Give a quantile or a value, but not both.")
    if earlier and not curve.basis.spec.drift:
        raise DataError(f"To compare two years, fit drivers=[wlc.Dlnm.default({driver!r}, drift=True)].")
    if value is not None:
        points = np.tile(np.asarray(value, dtype=float), (len(codes), 1))
    elif quantile is not None or pooled:
        points = curve.quantiles(special.ndtr(np.linspace(-2.8, 2.8, _CURVE_POINTS)) if quantile is None else quantile)
    else:
        points = np.linspace(curve.range[:, 0], curve.range[:, 1], _CURVE_POINTS, axis=1)
    notes = []
    if reference_quantile is not None:
        references = curve.quantiles(reference_quantile)[:, 0]
    elif reference is not None:
        references = np.full(len(codes), float(reference))
    else:
        references, notes = curve.reference(fit.parameters, within), [curve.edge_note(within, chosen)]
    notes.append(curve.range_note(np.column_stack([points, references]), chosen))

    contrast = curve.columns(points) - curve.columns(references[:, None])
    for before in earlier:
        contrast -= before.columns(points) - before.columns(references[:, None])
    deaths = fit.problem.counts.deaths.sum(axis=2)[chosen] + 1e-9
    shares, age_shares = deaths.sum(axis=1) / deaths.sum(), deaths.sum(axis=0) / deaths.sum()

    def parts(parameters: Parameters) -> tuple[np.ndarray, np.ndarray]:
        """Loadings (age, ...) and curves (region, ..., point, lag), whose products are the log risks."""
        curves = np.moveaxis(contrast[chosen] @ curve.weights(parameters, by_lag)[..., chosen, :, :], -3, 0)
        loadings = parameters.loadings[driver].T
        if pooled:
            return np.array([*loadings, age_shares @ loadings]), np.tensordot(shares, curves, 1)[None]
        return loadings, curves

    loadings, curves = parts(fit.parameters)
    log_risks = (loadings[:, None, None] * curves[:, None])[:, :, None]
    if drawn is not None:
        loadings, curves = parts(drawn)
        log_risks = np.array([
            [with_bounds(own[0], a[:, None, None] * f, confidence) for own, a in zip(by_age, loadings)]
            for by_age, f in zip(log_risks, curves)
        ])  # fmt: skip
    if draws and draws.refits is not None and (quantile is not None or value is not None) and not by_lag:
        loadings, curves = parts(draws.refits)
        typical = curves[..., 0] * (age_shares @ loadings[: len(ages)])[:, None]
        typical = typical[0] if pooled else np.tensordot(shares, typical, 1)
        notes += [one_year_note(draws.years, own, f"The risk of {driver}") for own in typical.T]

    places = [np.array([shares @ each[chosen]]) if pooled else each[chosen] for each in (points, references)]
    risks = xr.DataArray(
        np.exp(log_risks),
        dims=("region", "age", "bound", "point", "lag"),
        coords={
            "region": [ALL] if pooled else list(regions or codes),
            "age": ages + [ALL] * pooled,
            "value": (("region", "point"), places[0]),
            "reference": ("region", places[1]),
        },
        name="relative_risk",
    )
    risks = risks.isel(bound=0) if drawn is None else risks.assign_coords(bound=BOUNDS)
    risks = risks.assign_coords(lag=range(risks.sizes["lag"])) if by_lag else risks.isel(lag=0)
    risks = risks.isel(point=0) if np.isscalar(quantile) or np.isscalar(value) else risks
    return noted(risks.isel(region=0) if pooled else risks, fit, draws, *notes, confidence=confidence)


def one_year_note(years: Sequence[int], refitted: np.ndarray, subject: str) -> str:
    """Name the year whose absence makes most of the jackknife's variance, and more than chance would."""
    squares, n = (refitted - refitted.mean()) ** 2, len(years)
    by_chance = (n - 1) / n * special.betaincinv(0.5, (n - 2) / 2, 1 - 0.02 / n)
    if squares.max() <= max(0.5, by_chance) * squares.sum() + 1e-12:
        return ""
    year = years[int(squares.argmax())]
    return (
        f"{subject} rests on one year, {year} (May to the next April). Leaving it out moves the estimate more than all "
        "the other years do together, and the interval is wide for that reason."
    )


def minimum_mortality(
    fit: Fitted, driver: str, draws: Draws | None, confidence: float, within: Within, year: int | None
) -> xr.DataArray:
    curve, drawn = Curve(fit, driver, year), fit.drawn(draws)
    values, coords = curve.lowest(fit.parameters, within), {"region": fit.panel.regions.codes}
    on_edge = curve.on_edge(values, within)
    if drawn is not None:
        values = with_bounds(values, curve.lowest(drawn, within), confidence).T
        coords |= {"bound": BOUNDS}
    lowest = xr.DataArray(values, coords, name=driver)
    lowest.attrs["on_edge"] = lowest["region"].values[on_edge].tolist()
    return noted(lowest, fit, draws, curve.edge_note(within), confidence=confidence)
