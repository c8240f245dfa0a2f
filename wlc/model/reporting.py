"""A fit's parameters and rates, labelled and on the paper's scale."""

from collections.abc import Collection
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.bounds import BOUNDS, tails, with_bounds
from wlc.base.errors import DataError
from wlc.base.notes import Kind, Note, bearing, noted, unused
from wlc.model.drivers import INTERACTION, SEASON_DRIFT
from wlc.model.fitted import Draws, Fitted
from wlc.model.solver.likelihood import LOG_PHI_CENTRE
from wlc.model.terms import SEASON, TREND, Parameters
from wlc.panel.panel import Panel

LOADING_NAMES = {TREND: "beta", SEASON: "gamma", "temperature": "delta", "ili": "epsilon", INTERACTION: "nu"}
Result = TypeVar("Result", xr.DataArray, pd.DataFrame)
_CURVES = {TREND: ("kappa", "year"), SEASON: ("lambda", "week")}


def fit_noted(
    result: Result,
    fit: Fitted,
    draws: Draws | None,
    *own: str,
    confidence: float = 0.95,
    drivers: Collection[str] | None = None,
    regions: Collection[str] | None = None,
    weeks: Collection[str] = (),
) -> Result:
    """Give a result its own notes, and those of the fit and the draws that bear on its drivers, regions and weeks."""
    inherited = bearing([*fit.notes, *(draws.notes if draws else ())], drivers, regions, weeks)
    return noted(result, inherited, *own, *_interval_notes(result, fit, draws, confidence), sex=fit.panel.sex)


def _interval_notes(result: Result, fit: Fitted, draws: Draws | None, confidence: float) -> list[Note]:
    tail = tails(confidence)[0]
    if draws is None:
        return [] if confidence == 0.95 else [unused("confidence", "there are no draws to make an interval from")]
    texts = []
    if (len(draws) + 1) * tail < 1:
        texts.append(f"{len(draws)} draws are too few for a {confidence:.1%} interval.")
    bounds = result if isinstance(result, pd.DataFrame) else result.to_dataset("bound")
    slack = 1e-9 * abs(bounds["estimate"])
    if ((bounds["estimate"] < bounds["lower"] - slack) | (bounds["estimate"] > bounds["upper"] + slack)).any():
        if fit.model.method == "joint" and draws.years:
            texts.append("Some estimates lie outside their own intervals: the data is too thin to pin those down.")
        else:
            texts.append(
                "Some estimates lie outside their own intervals: the draws repeat a bias of the fit, as when a "
                "replicate is smoothed again or stops short again. Use the joint method and wlc.robust_draws."
            )
    return [Note(text, Kind.INTERVAL) for text in texts]


def table(
    values: xr.DataArray | xr.Dataset | pd.DataFrame | pd.Series, panel: Panel | None = None, geometry: bool = False
) -> pd.DataFrame:
    """Turn any of wlc's results into a tidy table.

    Parameters
    ----------
    values : xarray.DataArray, xarray.Dataset, pandas.DataFrame or pandas.Series
        A result. Its intervals or quantiles become columns, and a curve's rows are labelled with the driver's values.
    panel : Panel, optional
        The panel whose region names replace the codes.
    geometry : bool
        Add each region's outline, from `panel`, for a map or a spatial join.

    Returns
    -------
    pandas.DataFrame or geopandas.GeoDataFrame
        The table. Its ``attrs`` keep the result's `notes` and `sex`.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2000, 2009))
    >>> mmt = wlc.fit(panel).minimum_mortality()
    >>> wlc.table(mmt, panel, geometry=True).columns.tolist()
    ['temperature', 'geometry']
    """
    if not isinstance(values, xr.DataArray | xr.Dataset | pd.DataFrame | pd.Series):
        raise DataError(f"wlc.table takes a result, such as forecast.interval(), not a {type(values).__name__}.")
    if isinstance(values, pd.Series):
        result = values.to_frame(values.name or "value")
    elif isinstance(values, pd.DataFrame):
        result = values.set_index("region") if "region" in values.columns else values.copy()
    else:
        result = _with_bounds_across(values)
    if geometry:
        if panel is None or "region" not in result.index.names:
            raise DataError("geometry=True needs a result by region, and the panel that holds the regions' outlines.")
        result = panel.regions.with_geometry(result)
    if panel is not None and "region" in result.index.names:
        result = result.rename(index=panel.regions.names, level="region")
    result.attrs = {"notes": values.attrs.get("notes", [])}
    if "sex" in values.attrs:
        result.attrs["sex"] = values.attrs["sex"]
    return result


def _with_bounds_across(values: xr.DataArray | xr.Dataset) -> pd.DataFrame:
    arrays = values.data_vars if isinstance(values, xr.Dataset) else {values.name or "value": values}
    columns = {}
    for name, array in arrays.items():
        if "path" in array.dims and len(arrays) > 1:
            continue
        if "bound" in array.dims:
            for bound in array["bound"].values:
                label = f"{name}_{bound}" if bound != BOUNDS[0] else name
                columns[label if len(arrays) > 1 else bound] = _series(array.sel(bound=bound, drop=True))
        elif "level" in array.dims:
            for level in array["level"].values:
                columns[_percent(level)] = _series(array.sel(level=level, drop=True))
        else:
            columns[name] = _series(array)
    return pd.DataFrame(columns)


def _percent(level: float) -> str:
    """Write a level with one decimal, or with as many as it has."""
    return np.format_float_positional(100 * level, precision=9, trim="0") + "%"


def _series(array: xr.DataArray) -> pd.Series:
    if not array.dims:
        return pd.Series({"all": array.item()})
    series = array.to_series()
    if "point" in array.dims and "value" in array.coords:
        labels = series.index.to_frame(index=False)
        labels["point"] = array["value"].broadcast_like(array).transpose(*array.dims).values.ravel()
        labels = labels.rename(columns={"point": array.attrs.get("driver", "value")})
        series.index = labels.set_index(list(labels)).index
    return series


def as_cells(fit: Fitted, values: np.ndarray) -> xr.DataArray:
    """Label an array that is laid out like the fit's problem."""
    n_regions, n_weeks, n_ages = fit.panel.deaths.shape
    if fit.model.national:
        values = values.reshape(n_ages, n_regions, n_weeks).transpose(1, 0, 2)
    return fit.panel.deaths.copy(data=values.transpose(0, 2, 1).copy())


def rates(fit: Fitted, baseline: bool) -> xr.DataArray:
    problem = fit.problem
    parameters = fit.parameters
    curves = problem.curves(parameters)
    for term in problem.driver_terms:
        # A week whose lags have no history has no design, and so no fitted rate.
        curves[term.name] = np.where(term.known, curves[term.name], np.nan)
    if baseline:
        parameters = parameters.recentred(term for term in problem.driver_terms if term.name != SEASON_DRIFT)
        curves = {name: curve for name, curve in curves.items() if name in (TREND, SEASON, SEASON_DRIFT)}
    return as_cells(fit, np.exp(parameters.log_rates(curves)))


def estimates(fit: Fitted, drawn: Parameters | None, confidence: float) -> pd.DataFrame:
    panel = fit.panel
    labels = {
        "region": ["all"] if fit.model.national else panel.regions.codes,
        "age": panel.ages,
        "year": range(panel.years[0], panel.years[1] + 1),
    }
    replicates = {} if drawn is None else paper_scale(fit, drawn)
    tables = []
    for name, (dims, values) in paper_scale(fit, fit.parameters).items():
        own = labels | ({"region": panel.regions.codes} if name == "phi_region" else {})
        axes = [own.get(dim, range(1, size + 1)) for dim, size in zip(dims, values.shape)]
        columns = {"estimate": values}
        if drawn is not None:
            columns = dict(zip(BOUNDS, with_bounds(values, replicates[name][1], confidence)))
            columns["std_error"] = replicates[name][1].std(axis=0, ddof=1)
        table = pd.DataFrame({label: column.ravel() for label, column in columns.items()})
        tables.append(
            pd.MultiIndex.from_product(axes, names=dims).to_frame(index=False).join(table).assign(parameter=name)
        )
    order = ["parameter", "region", "age", "year", "week", "column", *columns]
    whole = pd.concat(tables, ignore_index=True).reindex(columns=order)
    return whole.astype({"year": "Int64", "week": "Int64", "column": "Int64"})


def parameter_labels(estimates: pd.DataFrame) -> pd.Index:
    """Name each row of a table of estimates, as in `kappa[11, 2003]`."""
    places = estimates[["region", "age", "year", "week", "column"]].astype(object).itertuples(index=False)
    inside = (", ".join(str(part) for part in place if pd.notna(part)) for place in places)
    return pd.Index([f"{name}[{place}]" for name, place in zip(estimates["parameter"], inside)], name="parameter")


def paper_scale(fit: Fitted, parameters: Parameters) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
    """The dimensions and values of each named parameter."""
    level = parameters.recentred(fit.problem.driver_terms).level
    named: dict[str, tuple[tuple[str, ...], np.ndarray]] = {}
    for term in fit.problem.terms:
        loading = parameters.loadings[term.name]
        curve = parameters.coefficients[term.name]
        if term.psi is None:
            level = level + loading[..., None, :] * curve[..., :1]
            curve = curve - curve[..., :1]
        curve_name, dim = _CURVES.get(term.name, (f"eta_{term.name}", "column"))
        named[LOADING_NAMES.get(term.name, f"loading_{term.name}")] = ("age",), loading / loading[..., :1]
        named[curve_name] = ("region", dim), curve * loading[..., :1, None]

    if layout := fit.problem.counts.dispersion:
        n_regions, n_ages, _ = layout.shape
        by_age, by_region, by_group = np.split(parameters.dispersion, [n_ages, n_ages + n_regions], axis=-1)
        by_region = by_region + by_age[..., :1] + LOG_PHI_CENTRE
        named["phi_age"] = ("age",), by_age - by_age[..., :1]
        if fit.model.weekly_dispersion:
            named["phi_week"] = ("week",), by_group - by_group[..., :1]
            by_region = by_region + by_group[..., :1]
        named["phi_region"] = ("region",), by_region + by_group if fit.model.national else by_region
    return {"alpha": (("region", "age"), level), **named}
