"""Intervals that allow for any dependence within a year: a jackknife that leaves out one year at a time."""

import functools

import numpy as np

from wlc.base.errors import DataError, caution, check_count, listing
from wlc.base.workers import generator, run_each
from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.model.risk import Curve, one_year_note
from wlc.model.solver.problem import Problem, Stage
from wlc.model.terms import Parameters
from wlc.panel import weeks

# Early May cuts neither a winter nor a summer in two, in either hemisphere.
_FIRST_WEEK = 19
_FEWEST_YEARS, _ENOUGH_YEARS = 3, 8
# The refits' spread is all that is used, so a fiftieth of a standard error is close enough.
_TOLERANCE = 1e-2
# Near the Poisson limit log φ is all but free, and a draw as far to the other side would give absurd variances.
_MOST_DISPERSION_SHIFT = 2.0


def robust_draws(fit: Fit, n: int = 1000, seed: int = 1, n_jobs: int = 1, scheduler: str | None = None) -> Draws:
    """Draws whose intervals hold when errors are shared across ages, regions and weeks, as they are in real data.

    The model is fitted again without each of its G years, which run from May to April. With θ_g those estimates, the
    draws follow Student's law with G - 1 degrees of freedom and scale matrix (G - 1)/G · Σ (θ_g - θ̄)(θ_g - θ̄)ᵀ.
    If one year carries a curve, its interval is wide and the `notes` name the year. Under eight years there is a
    warning, and under three an error. The intervals do not show any bias that smoothing brings.

    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2005, 2014)), drivers=["temperature"])
    >>> fit.relative_risk("temperature", quantile=0.99, draws=wlc.robust_draws(fit, n=200)).dims
    ('region', 'age', 'bound')
    """
    check_count("n", n)
    problem, rng, name = fit.problem, generator(seed), fit.panel.origin.name
    year_of = _years_from_may(fit)
    years = np.unique(year_of[problem.exposure.any(axis=(0, 1))])
    if len(years) < _FEWEST_YEARS:
        raise DataError(f"Robust intervals need {_FEWEST_YEARS} years or more, but {name} has {len(years)}.")
    work = functools.partial(_refit, problem, fit.stages, fit.parameters)
    refits, converged = zip(*run_each(work, [year_of == year for year in years], "Years left out", n_jobs, scheduler))

    objective, count = problem.objective(fit.parameters), len(years)
    vectors = np.array([objective.pack(each) for each in refits])
    mixing = rng.standard_normal((n, count)) * (count - 1) / np.sqrt(count * rng.chisquare(count - 1, (n, 1)))
    shifts = mixing @ (vectors - vectors.mean(axis=0))
    shifts[:, objective.n_mean :] = shifts[:, objective.n_mean :].clip(-_MOST_DISPERSION_SHIFT, _MOST_DISPERSION_SHIFT)
    drawn = objective.unpack(objective.pack(fit.parameters) + shifts)
    left_out, stuck = objective.unpack(vectors), years[~np.array(converged)]
    notes = caution(
        f"{name} has only {count} years, so robust intervals are wide and rough." * (count < _ENOUGH_YEARS),
        f"Without {listing(stuck)} the fit did not converge, so the intervals are rough." * bool(stuck.size),
    )
    notes += _carried_curves(fit, years.tolist(), left_out)
    source = f"a jackknife of {count} years"
    return Draws(problem.finished(drawn), source, fit.fingerprint, (), tuple(notes), tuple(years.tolist()), left_out)


def _years_from_may(fit: Fit) -> np.ndarray:
    """The year of each of the problem's weeks. The months before the first May complete the last year."""
    year, week = weeks.year_and_week(fit.panel.time)
    year = year - (week < _FIRST_WEEK)
    counted = fit.panel.deaths.notnull().any(["region", "age"]).values
    first, last = year[counted][[0, -1]]
    if np.sum(counted & np.isin(year, (first, last))) < 1.5 * weeks.WEEKS_PER_YEAR:
        year[year == first] = last
    return np.resize(year, fit.problem.exposure.shape[2])


def _refit(problem: Problem, warm: list[Stage], own: Parameters, dropped: np.ndarray) -> tuple[Parameters, bool]:
    estimate = problem.without(dropped).estimate(warm, _TOLERANCE)
    return problem.finished(estimate.parameters).normalised(like=own), estimate.converged


def _carried_curves(fit: Fit, years: list[int], refits: Parameters) -> list[str]:
    deaths, notes = fit.problem.counts.deaths.sum(axis=2), []
    for driver in fit.drivers:
        curve = Curve(fit, driver)
        low, middle, high = np.moveaxis(curve.columns(curve.quantiles([0.005, 0.5, 0.995])), 1, 0)
        for side, columns in {"low": low, "high": high}.items():
            by_region = np.sum(curve.weights(refits)[..., 0] * (columns - middle), axis=-1)
            typical = np.sum(by_region @ deaths * refits.loadings[driver], axis=-1) / deaths.sum()
            if side == "high" or curve.basis.spec.anomaly is None:
                notes.append(one_year_note(years, typical, f"The risk of very {side} {driver}"))
    return list(filter(None, notes))
