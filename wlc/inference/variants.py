"""The paper's alternative models: other DLNMs (Table A.1), other terms (Table B) and other temperatures (Table G)."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.cache import cacheable
from wlc.base.errors import DataError, quietly
from wlc.base.notes import Note, caution, warns_once
from wlc.base.workers import progress
from wlc.inference.attribution import attributable_deaths
from wlc.model.drivers import INTERACTION, SEASON_DRIFT, Dlnm, Method
from wlc.model.fitting import Psi, crises_to_leave_out, fit
from wlc.model.result import Fit
from wlc.panel.crisis import without_spells
from wlc.panel.panel import Panel


def _temperature(**changes: Any) -> dict[str, dict[str, Any]]:
    return {"temperature": changes}


def _ili_spline(degree: int) -> dict[str, dict[str, Any]]:
    return {"ili": {"basis": "bs", "degree": degree, "knots": (0.1, 0.9)}}


# The labels are those of the published table; each entry changes the default Dlnm of the drivers that it names.
SPECIFICATIONS: dict[str, dict[str, dict[str, dict[str, Any]]]] = {
    "Final specification": {"": {}},
    "Max lag (temperature)": {f"{lag} weeks": _temperature(max_lag=lag) for lag in (4, 5)},
    "Max lag (ILI)": {f"{lag} weeks": {"ili": {"max_lag": lag}} for lag in (5, 6, 8)},
    "Temperature exposure-response": {
        "Natural spline (same knots)": _temperature(basis="ns"),
        "B-spline (quadratic)": _temperature(degree=2),
        "B-spline (quartic)": _temperature(degree=4),
        "B-spline (knots at 10th, 50th, 90th perc.)": _temperature(knots=(0.1, 0.5, 0.9)),
        "B-spline (knots at 10th, 75th, 90th perc.)": _temperature(knots=(0.1, 0.75, 0.9)),
        "P-spline (cubic, df = 5)": _temperature(basis="ps", df=5, margins=(0.0, 0.0)),
    },
    "ILI exposure-response": {
        "Quadratic (second degree polynomial)": {"ili": {"degree": 2}},
        "B-spline (linear, knots at 10th, 90th perc.)": _ili_spline(1),
        "B-spline (quadratic, knots at 10th, 90th perc.)": _ili_spline(2),
        "B-spline (cubic, knots at 10th, 90th perc.)": _ili_spline(3),
    },
    "Lag-response (temperature, ILI)": {"B-spline": {"temperature": {"lag_basis": "bs"}, "ili": {"lag_basis": "bs"}}},
    "Lag-response (ILI)": {"Linear spline": {"ili": {"lag_basis": "bs", "lag_degree": 1, "lag_knots": ()}}},
    "Boundary knots (temperature)": {
        "Global min": _temperature(margins=(0.0, 0.0)),
        "Global min -3 °C": _temperature(margins=(3.0, 0.0)),
        "Global min -8 °C": _temperature(margins=(8.0, 0.0)),
        "Global max +3 °C": _temperature(margins=(5.0, 3.0)),
        "Global max +5 °C": _temperature(margins=(5.0, 5.0)),
    },
}
_LONGEST_LAG = 8
_Refits = dict[tuple[str, str], Callable[[], Fit]]
EXTREME_WEEKS = {"moderate heat": 0.95, "severe heat": 0.975, "moderate cold": 0.05, "severe cold": 0.025}


@cacheable
@warns_once
def sensitivity(panel: Panel | Fit, method: Method | None = None) -> pd.DataFrame:
    """Fit other specifications of the drivers, and see how the fit and the attributable deaths change.

    Parameters
    ----------
    panel : Fit or Panel
        A fit, to change one of its own settings at a time: the lags, the curves' shapes, the penalty and the season.
        Or the data, for the alternatives of the paper's Table A.1, without a penalty.
    method : {"two-round", "joint"}, optional
        The method for a panel; by default the paper's two rounds. A fit keeps its own.

    Returns
    -------
    pandas.DataFrame
        Each one's parameters, log-likelihood and BIC on the same cells, and each cause's attributable fraction of the
        deaths, such as `heat_fraction`.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2015, 2019)).select(regions=["11"], ages=["85-89"])
    >>> heat = wlc.sensitivity(wlc.fit(panel))["heat_fraction"]
    """
    if isinstance(panel, Fit):
        if method not in (None, panel.model.method):
            raise DataError(f"The fit has its own method, {panel.model.method}. For {method}, pass its panel.")
        refits = _around(panel)
    else:
        refits = _of_table_a1(_on_common_weeks(panel), method or "two-round")
    rows = {}
    shared: list[Note] = []
    for label, refit in progress(list(refits.items()), "Specifications"):
        with quietly():
            fitted = refit()
            rows[label] = measures_of_fit(fitted) | _fractions(fitted)
        # What the first row shares is said as it is. What is one row's own is said of that row.
        spoiling = [note for note in fitted.notes if note.kind.spoils_results]
        shared = spoiling if len(rows) == 1 else shared
        own = (
            Note(f"In the row “{': '.join(label)}” only: {note}", note.kind) for note in spoiling if note not in shared
        )
        caution(*shared, *own)
    return _with_bic_change(rows).rename_axis(["component", "specification"])


def _of_table_a1(panel: Panel, method: Method) -> _Refits:
    refits: _Refits = {}
    for component, options in SPECIFICATIONS.items():
        for specification, changes in options.items():
            if not changes or changes.keys() & panel.drivers.keys():
                drivers = [Dlnm.default(name, **changes.get(name, {})) for name in panel.drivers]
                refits[component, specification] = partial(fit, panel, drivers, psi=0, method=method, crises="keep")
    return refits


def _around(fitted: Fit) -> _Refits:
    """Change one of a fit's settings at a time, and keep the rest."""
    if not fitted.drivers:
        raise DataError("This fit has no drivers.")
    model = fitted.model
    specs = {name: basis.spec for name, basis in model.bases.items()}
    changes: dict[tuple[str, str], dict[str, Any]] = {("As fitted", ""): {}}
    for name, spec in specs.items():
        for label, other in _other_specifications(spec).items():
            changes[name, label] = {"drivers": list((specs | {name: other}).values())}
    if fitted.panel.laplacian.any() and any(fitted.psi.values()):
        for label, factor in {"A tenth": 0.1, "Ten times": 10}.items():
            changes["Penalty", label] = {"psi": {name: factor * psi for name, psi in fitted.psi.items()}}
    if model.season:
        drifts = SEASON_DRIFT in model.psi
        changes["Season", "Fixed" if drifts else "Drifting"] = {"season_drift": not drifts}
    panel = _with_history(fitted.panel, {name: spec.max_lag + 1 for name, spec in specs.items()})
    own = {name: getattr(model, name) for name in ("method", "family", "plus", "season", "weekly_dispersion")}
    own |= {"drivers": list(specs.values()), "psi": fitted.psi, "crises": fitted.crises}
    own |= {"interaction": INTERACTION in model.psi, "season_drift": SEASON_DRIFT in model.psi}
    refits: _Refits = {label: partial(fit, panel, **own | change) for label, change in changes.items()}
    if panel.deaths.equals(fitted.panel.deaths):
        refits["As fitted", ""] = lambda: fitted
    return refits


def _other_specifications(spec: Dlnm) -> dict[str, Dlnm]:
    others = {
        f"Lags to {lag * spec.steps} {'days' if spec.daily else 'weeks'}": replace(spec, max_lag=lag)
        for lag in (spec.max_lag - 1, spec.max_lag + 1)
        if lag >= 0
    }
    if spec.basis == "poly":
        others[f"Polynomial of degree {spec.degree + 1}"] = replace(spec, degree=spec.degree + 1)
    else:
        # The curve of Gasparrini et al. (2015), which most studies of temperature use.
        others["Quadratic B-spline; knots at 10, 75, 90%"] = replace(spec, basis="bs", degree=2, knots=(0.1, 0.75, 0.9))
    if spec.daily:
        others["Weekly means"] = Dlnm.default(spec.name, drift=spec.drift)
    return {label: other for label, other in others.items() if other != spec}


def _fractions(fitted: Fit) -> dict[str, float]:
    if not fitted.drivers:
        return {}
    fractions = attributable_deaths(fitted, [], draws=False, unit="fraction")
    return fractions.to_series().add_suffix("_fraction").to_dict()


@cacheable
@warns_once
def term_comparison(panel: Panel, method: Method = "two-round") -> pd.DataFrame:
    """Fit the model with and without each driver and their interaction, as in the paper's Table B.

    Parameters
    ----------
    panel : Panel
        The data.
    method : {"two-round", "joint"}
        The method, as for `fit`. There is no penalty.

    Returns
    -------
    pandas.DataFrame
        Each model's parameters, log-likelihood and BIC, on the same cells.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2015, 2019)).select(regions=["11"], ages=["85-89"])
    >>> changes = wlc.term_comparison(panel)["bic_change"]
    """
    panel = _on_common_weeks(panel)
    rows = {}
    for label in ("baseline", "temperature", "ili", "temperature+ili", "temperature+ili+interaction"):
        drivers = [name for name in ("temperature", "ili") if name in label]
        if set(drivers) <= set(panel.drivers):
            rows[label] = measures_of_fit(
                fit(panel, drivers, 0, method, crises="keep", interaction="interaction" in label)
            )
    return _with_bic_change(rows).rename_axis("terms")


@cacheable
@warns_once
def measure_comparison(panel: Panel, psi: Psi, method: Method = "two-round") -> tuple[pd.DataFrame, pd.DataFrame]:
    """Compare the weekly measures of daily temperature, as in the paper's Supplement G.

    Parameters
    ----------
    panel : Panel
        The data, with daily temperatures.
    psi : float, "bic", dict or None
        The weight of the spatial penalty, as for `fit`.
    method : {"two-round", "joint"}
        The method, as for `fit`.

    Returns
    -------
    fits : pandas.DataFrame
        Each measure's parameters, log-likelihood and BIC.
    errors : pandas.DataFrame
        Its errors in four sets of extreme weeks. A week is extreme if any measure passes its region's quantile.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2015, 2019)).select(regions=["11"], ages=["85-89"])
    >>> fits, errors = wlc.measure_comparison(panel, psi=None)
    """
    if not panel.temperature_measures:
        raise DataError(f"{panel.origin.name} has no temperatures to compare the measures of.")
    measures = xr.concat([each.reindex(time=panel.time) for each in panel.temperature_measures.values()], "measure")
    overall = {}
    errors = []
    for measure in panel.temperature_measures:
        fitted = fit(panel.with_temperature(measure), psi=psi, method=method)
        overall[measure] = measures_of_fit(fitted)
        for label, level in EXTREME_WEEKS.items():
            limit = measures.quantile(level, "time")
            extreme = (measures > limit if level > 0.5 else measures < limit).any("measure")
            gaps = (fitted.training.deaths - fitted.expected()).where(extreme)
            for age, gap in {**{age: gaps.sel(age=age) for age in panel.ages}, "Overall": gaps}.items():
                errors.append((label, "rmse", measure, age, float(np.sqrt((gap**2).mean()))))
                errors.append((label, "mae", measure, age, float(abs(gap).mean())))
    columns = ["weeks", "score", "measure", "age", "value"]
    return _with_bic_change(overall).rename_axis("measure"), pd.DataFrame(errors, columns=columns)


def measures_of_fit(fitted: Fit) -> dict[str, Any]:
    return {
        "n_parameters": fitted.n_parameters,
        "loglik": fitted.loglik,
        "bic": fitted.bic,
        "converged": fitted.converged,
    }


def _with_bic_change(rows: dict[Any, dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame.from_dict(rows, orient="index")
    return table.assign(bic_change=table["bic"] - table["bic"].iloc[0])


def _on_common_weeks(panel: Panel) -> Panel:
    """Likelihoods compare only on the same cells, so blank crises and the weeks that the longest lag cannot use."""
    spells, notes = crises_to_leave_out(panel, "find")
    caution(*notes)
    return _with_history(without_spells(panel, spells), dict.fromkeys(panel.drivers, _LONGEST_LAG))


def _with_history(panel: Panel, longest_lags: dict[str, int]) -> Panel:
    deaths = panel.deaths
    for name, lag in longest_lags.items():
        has_history = panel.drivers[name].rolling(time=lag + 1).count() > lag
        deaths = deaths.where(has_history.sel(time=panel.time))
    return replace(panel, deaths=deaths)
