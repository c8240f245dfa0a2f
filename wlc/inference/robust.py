"""Intervals that allow for any dependence within a year: a jackknife that leaves out one year at a time."""

import functools
from dataclasses import replace

import numpy as np

from wlc.base.cache import cacheable
from wlc.base.errors import DataError, check_count, listing
from wlc.base.notes import caution
from wlc.base.workers import generator, run_each
from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.model.risk import Curve, one_year_note
from wlc.model.solver.problem import Problem, Stage
from wlc.model.terms import TREND, Parameters
from wlc.panel import weeks
from wlc.panel.periods import FEWEST_YEARS
from wlc.panel.seasons import spring_week

_ENOUGH_YEARS = 8
# The refits' spread is all that is used, so a fiftieth of a standard error is close enough.
_TOLERANCE = 1e-2
# A refit starts near its maximum. With very few deaths there may be none, and more steps would only wander.
_MOST_ITERATIONS = 40
# Near the Poisson limit log φ is all but free, and a draw as far to the other side would give absurd variances.
_MOST_DISPERSION_SHIFT = 2.0


def robust_draws(
    fit: Fit, n: int = 1000, seed: int = 1, n_jobs: int | None = None, scheduler: str | None = None
) -> Draws:
    """Draw parameters whose intervals hold when errors are shared across ages, regions and weeks.

    Parameters
    ----------
    fit : Fit
        The fitted model. It needs three years or more, and under eight there is a warning.
    n : int
        The number of draws.
    seed : int
        The seed. The result does not depend on the workers.
    n_jobs : int, optional
        The number of workers. See `set_config`.
    scheduler : str, optional
        The address of a Dask scheduler, to use in their place.

    Returns
    -------
    Draws
        To pass as ``draws=``. If one year carries a curve, the `notes` name it, and results that read that curve warn.

    Notes
    -----
    This is a jackknife. The model is fitted again without each of its G years, which run from spring to spring. With
    θ_g those estimates, the draws follow Student's law with G - 1 degrees of freedom and the scale matrix (G - 1)/G · Σ
    (θ_g - θ̄)(θ_g - θ̄)ᵀ. The intervals do not show any bias that smoothing brings.

    Examples
    --------
    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2010, 2019)))
    >>> intervals = fit.conf_int(wlc.robust_draws(fit))
    """
    check_count("n", n)
    problem = fit.problem
    rng = generator(seed)
    name = fit.panel.origin.name
    year_of = jackknife_years(fit)
    years = np.unique(year_of[problem.exposure.any(axis=(0, 1))])
    if len(years) < FEWEST_YEARS:
        raise DataError(f"Robust intervals need {FEWEST_YEARS} years or more, but {name} has {len(years)}.")
    refits, converged = refits_without(fit, years, n_jobs, scheduler)

    objective = problem.objective(fit.parameters)
    count = len(years)
    vectors = np.array([objective.pack(each) for each in refits])
    mixing = rng.standard_normal((n, count)) * (count - 1) / np.sqrt(count * rng.chisquare(count - 1, (n, 1)))
    shifts = mixing @ (vectors - vectors.mean(axis=0))
    shifts[:, objective.n_mean :] = shifts[:, objective.n_mean :].clip(-_MOST_DISPERSION_SHIFT, _MOST_DISPERSION_SHIFT)
    drawn = objective.unpack(objective.pack(fit.parameters) + shifts)
    drawn = _with_doubt_of_short_years(fit, drawn, year_of, rng)
    left_out = objective.unpack(vectors)
    stuck = years[~np.array(converged)]
    notes: list[str] = []
    if count < _ENOUGH_YEARS:
        notes += caution(f"{name} has only {count} years, so robust intervals are wide and rough.")
    if stuck.size:
        notes += caution(f"Without {listing(stuck)} the fit did not converge, so the intervals are rough.")
    notes += _carried_curves(fit, years.tolist(), left_out)
    source = f"a jackknife of {count} years"
    return Draws(problem.finished(drawn), source, fit.fingerprint, (), tuple(notes), tuple(years.tolist()), left_out)


def jackknife_years(fit: Fit) -> np.ndarray:
    """Give each of the problem's weeks its year. The months before the first spring complete the last year."""
    year = weeks.year_from(fit.panel.time, spring_week(fit.panel))
    counted = fit.training.deaths.notnull().any(["region", "age"]).values
    first, last = year[counted][[0, -1]]
    if np.sum(counted & np.isin(year, (first, last))) < 1.5 * weeks.WEEKS_PER_YEAR:
        year[year == first] = last
    return np.resize(year, fit.problem.exposure.shape[2])


@cacheable
def refits_without(
    fit: Fit, years: np.ndarray, n_jobs: int | None = None, scheduler: str | None = None
) -> tuple[list[Parameters], list[bool]]:
    """Fit again without each of these years, and say whether each fit converged."""
    year_of = jackknife_years(fit)
    work = functools.partial(_refit, fit.problem, fit.stages, fit.parameters)
    results = list(run_each(work, [year_of == year for year in years], "Years left out", n_jobs, scheduler))
    return [parameters for parameters, _ in results], [converged for _, converged in results]


def _with_doubt_of_short_years(
    fit: Fit, drawn: Parameters, year_of: np.ndarray, rng: np.random.Generator
) -> Parameters:
    """Add the error of a κ whose weeks all lie in one of the jackknife's years, which no refit can move.

    Such a κ is as uncertain as the same weeks of the other years are far from their own years' level.
    """
    if fit.model.national:
        return drawn
    problem = fit.problem
    year, week = weeks.year_and_week(fit.panel.time)
    counted = problem.exposure.any(axis=(0, 1))
    fitted = problem.exposure * np.exp(fit.parameters.log_rates(problem.curves(fit.parameters)))
    beta = fit.parameters.loadings[TREND]
    scores = beta @ (problem.counts.deaths - fitted)
    information = beta**2 @ fitted
    kappa = drawn.coefficients[TREND].copy()
    for short in np.unique(year[counted]):
        own = counted & (year == short)
        if len(np.unique(year_of[own])) > 1:
            continue
        same_weeks = counted & np.isin(week, week[own]) & (year != short)
        by_year = same_weeks[:, None] & (year[:, None] == np.unique(year[same_weeks]))
        if (n_years := by_year.shape[1]) > 1:
            gaps = (scores @ by_year) / (information @ by_year + 1)
            mixing = rng.standard_normal((len(kappa), n_years)) / np.sqrt(rng.chisquare(n_years - 1, (len(kappa), 1)))
            kappa[..., short - fit.panel.years[0]] += mixing @ gaps.T
    return replace(drawn, coefficients=drawn.coefficients | {TREND: kappa})


def _refit(problem: Problem, warm: list[Stage], own: Parameters, dropped: np.ndarray) -> tuple[Parameters, bool]:
    estimate = problem.without(dropped).estimate(warm, _TOLERANCE, _MOST_ITERATIONS, restart=False)
    return problem.finished(estimate.parameters).normalised(like=own), estimate.converged


def _carried_curves(fit: Fit, years: list[int], refits: Parameters) -> list[str]:
    deaths = fit.problem.counts.deaths.sum(axis=2)
    notes = []
    for driver in fit.drivers:
        curve = Curve(fit, driver)
        low, middle, high = np.moveaxis(curve.columns(curve.quantiles([0.005, 0.5, 0.995])), 1, 0)
        for side, columns in {"low": low, "high": high}.items():
            by_region = np.sum(curve.weights(refits)[..., 0] * (columns - middle), axis=-1)
            typical = np.sum(by_region @ deaths * refits.loadings[driver], axis=-1) / deaths.sum()
            if side == "high" or curve.basis.spec.anomaly is None:
                notes.append(one_year_note(years, typical, f"The risk of very {side} {driver}", driver))
    return list(filter(None, notes))
