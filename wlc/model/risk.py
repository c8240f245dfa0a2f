"""Relative risks, and the value of a driver at which mortality is lowest."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from wlc.base.errors import DataError, check_choice
from wlc.model.fitted import Fitted
from wlc.model.reporting import BOUNDS, with_bounds
from wlc.model.terms import Parameters

_CURVE_POINTS = 60
_SEARCH_POINTS = 1001


def fitted_exposure(fit: Fitted, driver: str) -> np.ndarray:
    """The driver as the model sees it, over the fitted weeks: (region, week)."""
    check_choice("driver", driver, fit.drivers)
    return fit.model.bases[driver].exposure(fit.panel.drivers[driver]).reindex(time=fit.panel.time).values


def relative_risk(
    fit: Fitted,
    driver: str,
    quantile: Any,
    value: Any,
    by_lag: bool,
    reference: float | None,
    regions: Sequence[str] | None,
    drawn: Parameters | None,
    confidence: float,
) -> xr.DataArray:
    seen = fitted_exposure(fit, driver)
    basis = fit.model.bases[driver]
    if quantile is not None and (value is not None or np.min(quantile) < 0 or np.max(quantile) > 1):
        raise DataError("Give a quantile between 0 and 1, or a value, but not both.")
    if quantile is not None:
        points = np.nanquantile(seen, np.atleast_1d(quantile), axis=1).T
    elif value is not None:
        points = np.tile(np.asarray(value, dtype=float), (len(seen), 1))
    else:
        points = np.linspace(np.nanmin(seen, axis=1), np.nanmax(seen, axis=1), _CURVE_POINTS, axis=1)
    references = reference_values(fit, driver) if reference is None else np.full(len(seen), reference)

    def curve(parameters: Parameters, r: int) -> np.ndarray:
        weights = basis.lag_weights(parameters.coefficients[driver][..., r, :])
        contrast = basis.basis(points[r] / basis.scales[r]) - basis.basis([references[r] / basis.scales[r]])
        return contrast @ (weights if by_lag else weights.sum(axis=-1, keepdims=True))

    codes = fit.panel.regions.codes
    for region in regions or ():
        check_choice("region", region, codes)
    chosen, log_risks = [codes.index(region) for region in regions or codes], []
    for r in chosen:
        by_age = fit.parameters.loadings[driver][:, None, None] * curve(fit.parameters, r)
        if drawn is not None:
            curves, loadings = curve(drawn, r), drawn.loadings[driver].T[..., None, None]
            by_age = np.array([with_bounds(own, a * curves, confidence) for own, a in zip(by_age, loadings)])
        log_risks.append(by_age[:, None] if drawn is None else by_age)

    risks = xr.DataArray(
        np.exp(log_risks),
        dims=("region", "age", "bound", "point", "lag"),
        coords={
            "region": list(regions or codes),
            "age": fit.panel.ages,
            "value": (("region", "point"), points[chosen]),
            "reference": ("region", references[chosen]),
        },
        name="relative_risk",
    )
    risks = risks.isel(bound=0) if drawn is None else risks.assign_coords(bound=BOUNDS)
    risks = risks.assign_coords(lag=range(risks.sizes["lag"])) if by_lag else risks.isel(lag=0)
    return risks.isel(point=0) if np.isscalar(quantile) or np.isscalar(value) else risks


def reference_values(fit: Fitted, driver: str) -> np.ndarray:
    if fit.model.bases[driver].spec.anomaly is not None:
        return np.zeros(len(fit.panel.regions.codes))
    return _lowest(fit, driver, fit.parameters)


def minimum_mortality(fit: Fitted, driver: str, drawn: Parameters | None, confidence: float) -> xr.DataArray:
    lowest, regions = _lowest(fit, driver, fit.parameters), {"region": fit.panel.regions.codes}
    if drawn is None:
        return xr.DataArray(lowest, regions, name=driver)
    bounds = with_bounds(lowest, _lowest(fit, driver, drawn), confidence)
    return xr.DataArray(bounds.T, regions | {"bound": BOUNDS}, name=driver)


def _lowest(fit: Fitted, driver: str, parameters: Parameters) -> np.ndarray:
    seen = fitted_exposure(fit, driver)
    basis = fit.model.bases[driver]
    weights = basis.lag_weights(parameters.coefficients[driver]).sum(axis=-1)
    grids = np.linspace(np.nanmin(seen, axis=1), np.nanmax(seen, axis=1), _SEARCH_POINTS, axis=1)
    curves = (weights[..., r, :] @ basis.basis(grid / basis.scales[r]).T for r, grid in enumerate(grids))
    return np.stack([grid[curve.argmin(axis=-1)] for grid, curve in zip(grids, curves)], axis=-1)
