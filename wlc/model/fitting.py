"""`wlc.fit`: from a user's arguments to a Fit."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from wlc.base.errors import ConvergenceWarning, DataError, caution, check_choice
from wlc.model.drivers import INTERACTION, SEASON_DRIFT, CrossBasis, Dlnm, Model
from wlc.model.result import Fit
from wlc.model.solver.likelihood import FAMILIES
from wlc.model.solver.newton import MAX_ITERATIONS
from wlc.model.solver.problem import METHODS, Problem
from wlc.model.solver.selection import search_psi
from wlc.model.terms import SEASON, TREND
from wlc.panel import weeks
from wlc.panel.panel import Panel

Psi = float | str | Mapping[str, float | str] | None
_DEFAULT_PSI = {"ili": 1e4, INTERACTION: 1e4, SEASON_DRIFT: 1e3}
OTHER_PSI = 100.0


def fit(
    panel: Panel,
    drivers: Sequence[str | Dlnm] | None = None,
    psi: Psi = None,
    method: str = "joint",
    family: str = "nb",
    *,
    interaction: bool = False,
    season: bool = True,
    season_drift: bool = False,
    national: bool = False,
    weekly_dispersion: bool = False,
    max_iterations: int = MAX_ITERATIONS,
    n_jobs: int = 1,
    scheduler: str | None = None,
) -> Fit:
    """Fit log μ = α[x,r] + β[x] κ[t,r] + γ[x] λ[w,r] + Σ a[x] f_r(driver), after Robben and Barigou.

    `drivers` names the panel's drivers to use, or gives a `Dlnm` for each; the default is all, and `[]` is the
    baseline. `psi` weighs the spatial penalty ψ/2 · mean(a²) · Σ η'Lη: one number, a number for each driver, or
    `"bic"` to search a grid, on `n_jobs` workers or a Dask `scheduler`. It defaults to 10⁴ for ILI and 100 otherwise.
    `method` is `"joint"`, which reaches the maximum, or the paper's `"two-round"`. `family` is `"nb"` or `"poisson"`.

    `interaction` adds the temperature × ILI cross-basis. Without `season` there is no λ. With `national`, all
    regions share α, κ and λ. `weekly_dispersion` adds φ_w to log φ = φ_x + φ_r.
    `season_drift` adds a term by which the season's first two harmonics change along a line over the years.
    A fit that has not converged after `max_iterations`, or has too little data, warns and keeps the text in `notes`.

    >>> import wlc
    >>> panel = wlc.load("simulated", years=(1990, 2019))
    >>> fit = wlc.fit(panel, drivers=["temperature", "ili"], psi={"temperature": 100, "ili": 1e4})
    >>> fit.n_parameters, fit.converged
    (1437, True)
    """
    check_choice("method", method, METHODS)
    check_choice("family", family, FAMILIES)
    given = list(panel.drivers) if drivers is None else [drivers] if isinstance(drivers, str | Dlnm) else drivers
    specs = [each if isinstance(each, Dlnm) else Dlnm.default(each) for each in given]
    bases = {spec.name: CrossBasis.from_panel(spec, panel) for spec in specs}
    if len(bases) < len(specs) or bases.keys() & {TREND, SEASON, INTERACTION, SEASON_DRIFT}:
        raise DataError(f"Each driver needs a name of its own, other than {TREND}, {SEASON} and {INTERACTION}.")
    if interaction and not {"temperature", "ili"} <= bases.keys():
        raise DataError("The interaction needs both the drivers temperature and ili.")
    if national and (bases or weekly_dispersion or season_drift):
        raise DataError("The national model takes no drivers, drift or weekly dispersion: pass drivers=[].")

    if national and len(panel.regions.codes) > 1:
        panel.need_population("The national model")

    weights, to_search = _resolve_psi(
        psi, [*bases, *[INTERACTION] * interaction, *[SEASON_DRIFT] * season_drift], panel
    )
    counted = weeks.in_years(panel.time[panel.deaths.notnull().any(["region", "age"]).values])
    span = (float(counted[0]), float(counted[-1])) if counted.size else (0.0, 1.0)
    model = Model(bases, weights, method, family, season, national, weekly_dispersion, span)
    return estimate(panel, model, to_search, max_iterations, n_jobs, scheduler)


def estimate(
    panel: Panel,
    model: Model,
    to_search: Sequence[str] = (),
    max_iterations: int = MAX_ITERATIONS,
    n_jobs: int = 1,
    scheduler: str | None = None,
) -> Fit:
    problem, search = Problem.build(panel, model), None
    if problem.n_cells <= problem.n_parameters:
        raise DataError(
            f"{panel.origin.name} has {problem.n_cells:,} cells in {panel.period}, too few for "
            f"{problem.n_parameters:,} parameters. Give more weeks or years, or fit fewer drivers or no season."
        )
    if to_search and panel.laplacian.any():
        search = search_psi(problem, to_search, n_jobs, scheduler)
        model = replace(model, psi=model.psi | {name: float(10 ** search.at[0, name]) for name in to_search})
        problem = problem.with_psi(model.psi)
    top = problem.estimate(max_iterations=max_iterations)
    result = Fit(panel, model, problem.finished(top.parameters), top.converged, top.n_iterations, search)
    vars(result)["problem"] = problem
    if not result.converged:
        warnings.warn(result.notes[0], ConvergenceWarning, stacklevel=2)
    caution(*result.notes[not result.converged :])
    return result


def _resolve_psi(psi: Psi, names: list[str], panel: Panel) -> tuple[dict[str, float], list[str]]:
    """A number for each term, and the terms whose number BIC should choose."""
    if isinstance(psi, Mapping):
        for name in psi:
            check_choice("driver in psi", name, dict.fromkeys([*panel.drivers, "temperature", "ili", *_DEFAULT_PSI]))
    weights, to_search = {}, []
    for name in names:
        value = psi.get(name) if isinstance(psi, Mapping) else psi
        if value is None or value == "bic":
            weights[name] = _DEFAULT_PSI.get(name, OTHER_PSI)
            to_search += [name] * (value == "bic")
        elif isinstance(value, Real) and 0 <= float(value) < np.inf:
            weights[name] = float(value)
        else:
            raise DataError(f"psi must be 'bic' or a number that is not negative, not {value!r}.")
    return weights, to_search
