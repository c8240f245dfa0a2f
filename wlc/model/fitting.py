"""`wlc.fit`: from a user's arguments to a Fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from wlc.base.cache import cacheable
from wlc.base.errors import DataError, check_choice, check_count
from wlc.base.notes import Kind, Note, as_notes, caution, unused
from wlc.base.workers import one_thread
from wlc.model import agreement
from wlc.model.drivers import INTERACTION, SEASON_DRIFT, CrossBasis, Dlnm, Family, Method, Model, has_days
from wlc.model.result import Fit
from wlc.model.shock import Shock
from wlc.model.solver.likelihood import FAMILIES
from wlc.model.solver.newton import MAX_ITERATIONS, TOLERANCE
from wlc.model.solver.problem import METHODS, Problem, Stage
from wlc.model.solver.selection import search_psi
from wlc.model.solver.shared import SharedShock
from wlc.model.terms import SEASON, TREND, Parameters
from wlc.panel import crisis, weeks
from wlc.panel.panel import Panel
from wlc.panel.periods import FEWEST_YEARS, whole_years

Psi = float | str | Mapping[str, float | str] | None
_DEFAULT_PSI = {"ili": 1e4, INTERACTION: 1e4, SEASON_DRIFT: 1e3}
OTHER_PSI = 100.0
# With the last step, this leaves all of a plus fit's parameters within a few hundredths of a standard error.
_PLUS_TOLERANCE = 1e-2

_ILI_BREAK = 1.5


@cacheable
def fit(
    panel: Panel,
    drivers: Sequence[str | Dlnm] | None = None,
    psi: Psi = None,
    method: Method = "joint",
    family: Family = "nb",
    *,
    plus: bool = False,
    crises: crisis.Crises = "find",
    interaction: bool = False,
    season: bool = True,
    season_drift: bool = False,
    national: bool = False,
    weekly_dispersion: bool = False,
    max_iterations: int = MAX_ITERATIONS,
    n_jobs: int | None = None,
    scheduler: str | None = None,
) -> Fit:
    """Fit the weekly, regional Lee-Carter model with distributed-lag effects.

    Parameters
    ----------
    panel : Panel
        The data, as `load` returns it.
    drivers : list of str or Dlnm, optional
        The drivers to use, by name or with a specification each. The default is all, and ``[]`` is the baseline.
    psi : float, "bic" or dict, optional
        The weight of the spatial penalty: one number, or one for each driver. ``"bic"`` searches a grid. The default is
        10⁴ for ILI and 100 for others.
    method : {"joint", "two-round"}
        ``"joint"`` reaches the maximum. ``"two-round"`` is the paper's method, which stops short of it.
    family : {"nb", "poisson"}
        Negative binomial or Poisson counts.
    plus : bool
        Fit wlc's model in place of the paper's. It allows for a weekly shock that all regions and ages share, and has
        daily lags of temperature if the panel has the days. Its results come with robust intervals.
    crises : "find", "keep", list of periods or DataFrame
        The weeks to leave out. By default they are those that `crises` lists, and a warning names them. ``"keep"`` fits
        every week. A list such as ``[(2020, 2022), "2011-W10"]``, or a table like that of `crises`, says which.
    interaction : bool
        Add the cross-basis of temperature times ILI.
    season : bool
        Include the season λ.
    season_drift : bool
        Let the season's first two harmonics change along a line over the years.
    national : bool
        Let all regions share α, κ and λ. This takes no drivers.
    weekly_dispersion : bool
        Add a term for the week of the year to log φ.
    max_iterations : int
        The most steps of Newton's method. A fit that needs more warns.
    n_jobs : int, optional
        The number of workers for the search of ψ. See `set_config`.
    scheduler : str, optional
        The address of a Dask scheduler, to use in their place.

    Returns
    -------
    Fit
        The fitted model. Its `notes` hold any caveats.

    Notes
    -----
    Deaths are negative binomial, with log φ = φ_x + φ_r, and with the rate

        log μ = α[x, r] + β[x] κ[t, r] + γ[x] λ[w, r] + Σ a[x] f_r(driver)

    at age x, in region r and week w of year t. The penalty on each driver is ψ/2 · mean(a²) · Σ ‖η_r - η_r'‖², over the
    pairs of neighbours.

    With `plus`, the curves f solve estimating equations whose covariance holds the `Shock`, so they are learnt from the
    quick changes and the regional contrasts that it does not blur. The rest is then fitted around them, as above.

    References
    ----------
    Robben and Barigou (2025), arXiv:2509.24087.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2010, 2019))
    >>> fit = wlc.fit(panel, drivers=["temperature", "ili"])
    >>> fit.converged
    True
    """
    check_choice("method", method, METHODS)
    check_choice("family", family, FAMILIES)
    check_count("max_iterations", max_iterations, least=0)
    if not isinstance(plus, bool | np.bool_):
        raise DataError(f"plus is True or False, unlike {plus!r}. PlusSettings belong to wlc.predict.")
    if not isinstance(panel, Panel):
        raise DataError(f"wlc.fit takes a Panel, not a {type(panel).__name__}: pass your data through wlc.load first.")
    if drivers is None:
        drivers = list(panel.drivers)
    given = [drivers] if isinstance(drivers, str | Dlnm) else drivers
    is_daily = {"temperature": plus and has_days(panel)}
    specs = [each if isinstance(each, Dlnm) else Dlnm.default(each, daily=is_daily.get(each, False)) for each in given]
    bases = {spec.name: CrossBasis.from_panel(spec, panel) for spec in specs}
    if len(bases) < len(specs) or bases.keys() & {TREND, SEASON, INTERACTION, SEASON_DRIFT}:
        raise DataError(f"Each driver needs a name of its own, other than {TREND}, {SEASON} and {INTERACTION}.")
    if interaction and not {"temperature", "ili"} <= bases.keys():
        raise DataError("The interaction needs both the drivers temperature and ili.")
    if national and (bases or weekly_dispersion or season_drift):
        raise DataError("The national model takes no drivers, drift or weekly dispersion: pass drivers=[].")
    if plus and (national or method != "joint"):
        raise DataError("A plus fit is a joint, regional one: leave out national=True and method='two-round'.")

    if national and len(panel.regions.codes) > 1:
        panel.need_population("The national model")

    penalised = list(bases)
    if interaction:
        penalised.append(INTERACTION)
    if season_drift:
        penalised.append(SEASON_DRIFT)
    weights, to_search = _resolve_psi(psi, penalised, panel)
    spells, notes = crises_to_leave_out(panel, crises)
    if any(weights.values()) and len(panel.regions.codes) > 1 and not _knows_its_borders(panel):
        text = (
            f"{panel.origin.name} has {len(panel.regions.codes)} regions and no borders, so their curves are not "
            "smoothed. Give wlc.load their outlines or neighbours as `regions`, or pass psi=0."
        )
        notes.append(Note(text, Kind.CAUTION))
    if plus and "temperature" in bases and not bases["temperature"].spec.daily:
        notes.append(_weekly_lags_note(panel, bases["temperature"].spec))
    if weekly_dispersion and family == "poisson":
        notes.append(unused("weekly_dispersion", "Poisson counts have no dispersion"))
    has_deaths = crisis.without_spells(panel, spells).deaths.notnull().any(["region", "age"]).values
    counted = weeks.in_years(panel.time[has_deaths])
    span = (float(counted[0]), float(counted[-1])) if counted.size else (0.0, 1.0)
    model = Model(bases, weights, method, family, season, national, weekly_dispersion, span, spells, plus)
    return estimate(panel, model, to_search, max_iterations, n_jobs, scheduler, notes)


def _weekly_lags_note(panel: Panel, spec: Dlnm) -> Note:
    kind = Kind.REMARK
    if has_days(panel):
        cause = "Its Dlnm is a weekly one; wlc.Dlnm.default('temperature', daily=True) uses the days."
        # Whoever changes another setting may not know that this also gives up the days.
        if spec != Dlnm.default("temperature") and spec.anomaly is None:
            kind = Kind.CAUTION
    elif panel.daily_temperature is None:
        cause = "Load daily temperatures, if you have them."
    else:
        cause = "The weekly temperatures are not the means of the days that were loaded, so those are not used."
        if not any(panel.drivers["temperature"].equals(each) for each in panel.temperature_measures.values()):
            kind = Kind.CAUTION
    return Note(f"The temperature has weekly lags, which understate heat. {cause}", kind, driver="temperature")


def crises_to_leave_out(panel: Panel, choice: crisis.Crises) -> tuple[tuple[crisis.Spell, ...], list[Note]]:
    """Resolve `crises=`, with a note of any spell that the user did not ask for."""
    spells = crisis.chosen_spells(panel, choice)
    was_asked_for = not (choice is None or (isinstance(choice, str) and choice == "find"))
    if was_asked_for or not spells:
        return spells, []
    when = crisis.in_words(panel, spells)
    n_left = _n_whole_years(crisis.without_spells(panel, spells))
    if not n_left or n_left < min(FEWEST_YEARS, _n_whole_years(panel)):
        text = (
            f"{panel.origin.name} has a crisis in {when}, but under {FEWEST_YEARS} whole years without it. "
            "It is kept, and distorts the trend, the season and the risks. Add earlier years."
        )
        return (), [Note(text, Kind.CRISIS_KEPT)]
    text = f"Left out as a crisis: {when}. See wlc.crises(panel); crises='keep' fits every week."
    return spells, [Note(text, Kind.CRISIS_LEFT_OUT)]


def _n_whole_years(panel: Panel) -> int:
    has_deaths = np.isfinite(panel.deaths.values).any(axis=2).mean(axis=0) > 0.5
    return len(whole_years(panel.time[has_deaths]))


def _knows_its_borders(panel: Panel) -> bool:
    """A selection of regions that do not touch has lost nothing."""
    return bool(panel.laplacian.any() or panel.regions.outlines) or not any(
        note.kind is Kind.NO_NEIGHBOUR and set(panel.regions.codes) <= set(note.regions)
        for note in as_notes(panel.notes)
    )


def estimate(
    panel: Panel,
    model: Model,
    to_search: Sequence[str] = (),
    max_iterations: int = MAX_ITERATIONS,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    notes: Sequence[Note] = (),
) -> Fit:
    problem = Problem.build(panel, replace(model, shock=None))
    if problem.n_cells <= problem.n_parameters:
        raise DataError(
            f"{panel.origin.name} has {problem.n_cells:,} cells in {panel.period}, too few for "
            f"{problem.n_parameters:,} parameters. Give more weeks or years, or fit fewer drivers or no season."
        )
    search = None
    if to_search and panel.laplacian.any():
        searched = _with_shock(problem, problem.estimate().parameters, panel) if model.plus else problem
        search = search_psi(searched, to_search, n_jobs, scheduler)
        model = replace(model, psi=model.psi | {name: float(10 ** search.at[0, name]) for name in to_search})
        problem = problem.with_psi(model.psi)
    tolerance = _PLUS_TOLERANCE if model.plus else TOLERANCE
    top = problem.estimate(tolerance=tolerance, max_iterations=max_iterations)
    with one_thread():
        top, on_ages = agreement.best_maximum(problem, top, max_iterations)
        on_ages = on_ages or agreement.misfit_notes(problem, problem.finished(top.parameters))
        given_shock = None
        if model.plus:
            problem = _with_shock(problem, top.parameters, panel)
            model = replace(model, shock=problem.shock)
            top = problem.estimate([Stage(top.parameters, None)] * 2, tolerance, max_iterations, restart=False)
            given_shock = problem.finished(top.stages[0].parameters)
        parameters = problem.finished(top.parameters)
    notes = [*notes, *on_ages]
    if "ili" in model.bases:
        notes += _ili_break_notes(panel, np.asarray(problem.exposure.any(axis=(0, 1))))
    result = Fit(panel, model, parameters, top.converged, top.n_iterations, search, tuple(notes), given_shock)
    vars(result)["problem"] = problem
    # Loading has warned of the data. Of that, only a break in a driver spoils the fit too.
    caution(*(note for note in result.notes if note not in panel.notes or note.kind is Kind.DRIVER_BREAK))
    return result


def _with_shock(problem: Problem, independent: Parameters, panel: Panel) -> Problem:
    """Estimate the shock from the residuals of a fit of independent cells."""
    week = panel.deaths["week"].values
    return replace(problem, shared=SharedShock(Shock.estimate(*problem.totals(independent), week), week))


def _ili_break_notes(panel: Panel, has_weight: np.ndarray) -> list[Note]:
    """Warn if the fit joins ILI from before and after the pandemic, when many surveillance systems changed."""
    ili = panel.drivers["ili"].mean("region").to_series().reindex(panel.time)[has_weight].dropna()
    before = ili[:"2020-02"].tail(5 * 52)
    after = ili["2023":]
    # Epidemics differ from year to year in any case, so compare the quiet weeks.
    if min(len(before), len(after)) < 52 or not before.quantile(0.1) > 0:
        return []
    ratio = after.quantile(0.1) / before.quantile(0.1)
    if 1 / _ILI_BREAK < ratio < _ILI_BREAK:
        return []
    text = (
        f"A quiet week's ILI since 2023 is {ratio:.2g} times that before 2020. If the series has changed, one curve "
        "cannot serve both: fit the periods apart, or leave ILI out."
    )
    return [Note(text, Kind.DRIVER_BREAK, driver="ili")]


def _resolve_psi(psi: Psi, names: list[str], panel: Panel) -> tuple[dict[str, float], list[str]]:
    """A number for each term, and the terms whose number BIC should choose."""
    if isinstance(psi, Mapping):
        for name in psi:
            check_choice("driver in psi", name, dict.fromkeys([*panel.drivers, "temperature", "ili", *_DEFAULT_PSI]))
    weights = {}
    to_search = []
    for name in names:
        value = psi.get(name) if isinstance(psi, Mapping) else psi
        if value is None or value == "bic":
            weights[name] = _DEFAULT_PSI.get(name, OTHER_PSI)
            if value == "bic":
                to_search.append(name)
        elif isinstance(value, Real) and 0 <= float(value) < np.inf:
            weights[name] = float(value)
        else:
            raise DataError(f"psi must be 'bic' or a number that is not negative, not {value!r}.")
    return weights, to_search
