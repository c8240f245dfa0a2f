"""A fit's parameters and rates, labelled and on the paper's scale."""

from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.errors import DataError, caution
from wlc.model.drivers import INTERACTION, SEASON_DRIFT
from wlc.model.fitted import Draws, Fitted
from wlc.model.solver.likelihood import LOG_PHI_CENTRE
from wlc.model.terms import SEASON, TREND, Parameters
from wlc.panel.panel import Panel, Summary

BOUNDS = ["estimate", "lower", "upper"]
LOADING_NAMES = {TREND: "beta", SEASON: "gamma", "temperature": "delta", "ili": "epsilon", INTERACTION: "nu"}
Result = TypeVar("Result", xr.DataArray, pd.DataFrame)
_CURVES = {TREND: ("kappa", "year"), SEASON: ("lambda", "week")}


def summary(fit: Fitted) -> Summary:
    model, panel = fit.model, fit.panel
    terms = [term.name for term in fit.problem.baseline_terms]
    terms += [f"{name} (ψ = {psi:.3g}{', by BIC' * (fit.search is not None)})" for name, psi in model.psi.items()]
    rows = {
        "data": f"{panel.origin}, {panel.sex}, {panel.period}",
        "cells": f"{fit.problem.n_cells:,} of {panel.deaths.size:,} have weight",
        "terms": ", ".join(terms) + ", all national" * model.national,
        "family": "negative binomial" if model.family == "nb" else "Poisson",
        "method": f"{model.method}, {'converged' if fit.converged else 'NOT CONVERGED: do not rely on this fit'}",
        "loglik": f"{fit.loglik:,.1f} (penalised {fit.penalized_loglik:,.1f})",
        "size": f"{fit.n_parameters:,} parameters, {fit.edf:,.1f} effective",
        "BIC": f"{fit.bic:,.0f}",
    }
    lines = [*rows.items(), *(("note", note) for note in fit.notes)]
    return Summary("\n".join(["Weekly Lee-Carter model", *(f"  {name:7} {text}" for name, text in lines)]))


def tails(confidence: float) -> list[float]:
    if not 0 < confidence < 1:
        raise DataError(f"confidence must lie between 0 and 1, not {confidence!r}.")
    return [(1 - confidence) / 2, (1 + confidence) / 2]


def with_bounds(estimate: np.ndarray, drawn: np.ndarray, confidence: float) -> np.ndarray:
    """Stack an estimate and the percentile interval of its draws along a new first axis."""
    # The (n + 1)p-th of n draws keeps the coverage right when n is small; NumPy's default gives 91% for n = 50.
    return np.stack([estimate, *np.quantile(drawn, tails(confidence), axis=0, method="weibull")])


def noted(result: Result, fit: Fitted, draws: Draws | None, *notes: str, confidence: float = 0.95) -> Result:
    """Warn of the fit's notes and of these, and keep them in the result with those of the draws."""
    if draws is not None:
        bounds = result if isinstance(result, pd.DataFrame) else result.to_dataset("bound")
        slack = 1e-9 * abs(bounds["estimate"])
        outside = int(
            ((bounds["estimate"] < bounds["lower"] - slack) | (bounds["estimate"] > bounds["upper"] + slack)).sum()
        )
        notes += (
            f"{len(draws)} draws are too few for a {confidence:.1%} interval."
            * ((len(draws) + 1) * tails(confidence)[0] < 1),
            "Some estimates lie outside their own intervals: "
            "the draws repeat a bias of the fit, as when a replicate is "
            "smoothed again or stops short again. Use the joint method and wlc.robust_draws." * bool(outside),
        )
    result.attrs["notes"] = list(dict.fromkeys([*caution(*fit.notes, *notes), *(draws.notes if draws else ())]))
    return result


def table(values: xr.DataArray | xr.Dataset, panel: Panel | None = None) -> pd.DataFrame:
    """Any of wlc's arrays as a DataFrame: intervals or quantiles across, and the `panel`'s names for the regions.

    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2000, 2009)))
    >>> wlc.table(fit.minimum_mortality(draws=wlc.fisher_draws(fit, 50)), fit.panel).columns.tolist()
    ['estimate', 'lower', 'upper']
    """
    arrays, columns = values.data_vars if isinstance(values, xr.Dataset) else {values.name or "value": values}, {}
    for name, array in arrays.items():
        if "path" in array.dims and len(arrays) > 1:
            continue
        across = next((dim for dim in ("bound", "level") if dim in array.dims), None)
        for label in array[across].values if across else [name]:
            own = array.sel({across: label}, drop=True) if across else array
            if across == "level":
                label = f"{label:.1%}"
            elif across and len(arrays) > 1:
                label = name if label == BOUNDS[0] else f"{name}_{label}"
            columns[label] = own.to_series() if own.dims else pd.Series({"all": own.item()})
    result = pd.DataFrame(columns)
    if panel is not None and "region" in result.index.names:
        result = result.rename(index=panel.regions.names, level="region")
    result.attrs["notes"] = values.attrs.get("notes", [])
    return result


def as_cells(fit: Fitted, values: np.ndarray) -> xr.DataArray:
    """Label an array that is laid out like the fit's problem."""
    n_regions, n_weeks, n_ages = fit.panel.deaths.shape
    if fit.model.national:
        values = values.reshape(n_ages, n_regions, n_weeks).transpose(1, 0, 2)
    return fit.panel.deaths.copy(data=values.transpose(0, 2, 1).copy())


def rates(fit: Fitted, baseline: bool) -> xr.DataArray:
    problem, parameters = fit.problem, fit.parameters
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
        columns = values[None] if drawn is None else with_bounds(values, replicates[name][1], confidence)
        table = pd.DataFrame(dict(zip(BOUNDS, columns.reshape(len(columns), -1))))
        tables.append(
            pd.MultiIndex.from_product(axes, names=dims).to_frame(index=False).join(table).assign(parameter=name)
        )
    order = ["parameter", "region", "age", "year", "week", "column", *BOUNDS[: 1 if drawn is None else 3]]
    whole = pd.concat(tables, ignore_index=True).reindex(columns=order)
    return whole.astype({"year": "Int64", "week": "Int64", "column": "Int64"})


def paper_scale(fit: Fitted, parameters: Parameters) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
    """The dimensions and values of each named parameter."""
    level = parameters.recentred(fit.problem.driver_terms).level
    named: dict[str, tuple[tuple[str, ...], np.ndarray]] = {}
    for term in fit.problem.terms:
        loading, curve = parameters.loadings[term.name], parameters.coefficients[term.name]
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
