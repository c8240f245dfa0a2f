"""Intervals that allow for any dependence within a year: a jackknife that leaves out one year at a time."""

import functools
from dataclasses import replace

import numpy as np

from wlc.base.cache import cacheable
from wlc.base.errors import DataError, check_count, listing
from wlc.base.notes import Kind, Note, as_notes, caution
from wlc.base.workers import generator, run_each
from wlc.model.fitted import Draws, Fitted, jackknife_deviations, jackknife_freedom
from wlc.model.risk import Curve, LogRisks, one_year_notes
from wlc.model.solver.problem import Problem, Stage
from wlc.model.terms import TREND, Parameters
from wlc.panel import weeks
from wlc.panel.periods import FEWEST_YEARS

_ENOUGH_YEARS = 8
# Less than a season is no year to leave out: it joins the nearest.
_FEWEST_WEEKS = 13
# Leaving out one of G years moves P parameters by a squared distance of about P/G standard errors. A refit stops when
# this share of that is left, and takes one more step. Standard errors are then within a few percent.
_TOLERANCE = 0.002
# A plus fit's second stage moves no curve, and is all but linear: from within this many such distances, one step
# gives the attributable deaths' standard errors to a percent.
_BASELINE_TOLERANCE = 2.0
# A plus fit has two stages to refit. With more cells than this they use single precision, which halves the time but
# lets a bound's sixth digit differ between processors.
_EXACT_CELLS = 50_000
# A refit starts near its maximum. With very few deaths there may be none, and more steps would only wander.
_MOST_ITERATIONS = 40
# Near the Poisson limit log φ is all but free, and a draw as far to the other side would give absurd variances.
_MOST_DISPERSION_SHIFT = 2.0


def robust_draws(
    fit: Fitted, n: int = 1000, seed: int = 1, n_jobs: int | None = None, scheduler: str | None = None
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
    This is a jackknife. The model is fitted again without each of its G years, which run from spring to spring, with ψ
    and the shock's variances held. A risk's or a toll's interval is Student's with G - 1 degrees of freedom, for the
    variance (G - 1)/G · Σ (y_g - ȳ)² of its value y_g in each refit. Part of a year counts for its share of the cells.
    The parameters and the minimum-mortality temperature take the percentiles of `n` draws from that law. No interval
    shows the bias that smoothing brings.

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
    years = years_left_out(fit)
    shares = year_shares(fit, years)
    refits, converged = refits_without(fit, years, n_jobs, scheduler)

    objective = problem.objective(fit.parameters)
    vectors = np.array([objective.pack(each) for each in refits])
    freedom = jackknife_freedom(shares)
    mixing = rng.standard_normal((n, len(years))) / np.sqrt(rng.chisquare(freedom, (n, 1)) / freedom)
    shifts = mixing @ jackknife_deviations(vectors, shares)
    shifts[:, objective.n_mean :] = shifts[:, objective.n_mean :].clip(-_MOST_DISPERSION_SHIFT, _MOST_DISPERSION_SHIFT)
    drawn = objective.unpack(objective.pack(fit.parameters) + shifts)
    drawn = _add_variance_of_partial_years(fit, drawn, year_of, rng)
    left_out = objective.unpack(vectors)
    stuck = years[~np.array(converged)]
    count = n_years(fit)
    texts = []
    if count < _ENOUGH_YEARS:
        texts.append(f"{name} has only {count} years, so robust intervals are wide and imprecise.")
    if stuck.size:
        texts.append(f"Without {listing(stuck)} the fit did not converge, so the intervals are imprecise.")
    labels = tuple(years.tolist())
    notes = (*caution(*as_notes(texts, Kind.INTERVAL)), *_carried_curves(fit, labels, left_out))
    source = f"a jackknife of {count} years"
    return Draws(problem.finished(drawn), source, fit.fingerprint, (), notes, labels, left_out, shares)


def _fitted_weeks(fit: Fitted) -> np.ndarray:
    """Give the share of each week's cells that have weight, against the fullest week."""
    cells = np.count_nonzero(fit.problem.exposure, axis=(0, 1)).reshape(-1, len(fit.panel.time)).sum(axis=0)
    return cells / cells.max()


def n_years(fit: Fitted) -> int:
    return round(np.count_nonzero(_fitted_weeks(fit)) / weeks.WEEKS_PER_YEAR)


def jackknife_years(fit: Fitted) -> np.ndarray:
    """Give each of the panel's weeks its year, which is named after the spring that begins it."""
    year = fit.spring_years
    sizes = np.bincount(year - year[0], _fitted_weeks(fit))
    large = year[0] + np.flatnonzero(sizes >= min(_FEWEST_WEEKS, sizes.max() / 2))
    return large[np.abs(year[:, None] - large).argmin(axis=1)]


def years_left_out(fit: Fitted) -> np.ndarray:
    years = np.unique(jackknife_years(fit))
    if (count := min(n_years(fit), len(years))) < FEWEST_YEARS:
        raise DataError(f"Robust intervals need {FEWEST_YEARS} years or more, but {fit.panel.origin.name} has {count}.")
    return years


def year_shares(fit: Fitted, years: np.ndarray) -> np.ndarray:
    """Give the share of the fitted cells that each of these years has."""
    fitted = _fitted_weeks(fit)
    return (jackknife_years(fit) == years[:, None]) @ fitted / fitted.sum()


@cacheable
def refits_without(
    fit: Fitted, years: np.ndarray, n_jobs: int | None = None, scheduler: str | None = None
) -> tuple[list[Parameters], list[bool]]:
    """Fit again without each of these years, and say whether each fit converged."""
    year_of = np.resize(jackknife_years(fit), fit.problem.exposure.shape[2])
    distance = fit.problem.n_parameters / len(years)
    # Every refit steers by the whole fit's Hessian, unless its year carries a curve.
    warm = fit.problem.estimate(fit.stages, _TOLERANCE * distance, restart=False).stages
    work = functools.partial(_refit, fit.problem, warm, fit.parameters, distance)
    results = list(run_each(work, [year_of == year for year in years], "Years left out", n_jobs, scheduler))
    return [parameters for parameters, _ in results], [converged for _, converged in results]


def _add_variance_of_partial_years(
    fit: Fitted, drawn: Parameters, year_of: np.ndarray, rng: np.random.Generator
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
        if (n_others := by_year.shape[1]) > 1:
            gaps = (scores @ by_year) / (information @ by_year + 1)
            mixing = rng.standard_normal((len(kappa), n_others)) / np.sqrt(rng.chisquare(n_others - 1, (len(kappa), 1)))
            kappa[..., short - fit.panel.years[0]] += mixing @ gaps.T
    return replace(drawn, coefficients=drawn.coefficients | {TREND: kappa})


def _refit(
    problem: Problem, warm: list[Stage], own: Parameters, distance: float, dropped: np.ndarray
) -> tuple[Parameters, bool]:
    rest, warm = problem.without(dropped, warm)
    single_precision = problem.shared is not None and problem.exposure.size > _EXACT_CELLS
    tolerance, of_baseline = _TOLERANCE * distance, _BASELINE_TOLERANCE * distance
    estimate = rest.estimate(
        warm, tolerance, _MOST_ITERATIONS, single_precision, restart=False, baseline_tolerance=of_baseline
    )
    return problem.finished(estimate.parameters).normalised(like=own), estimate.converged


def _carried_curves(fit: Fitted, years: tuple[int, ...], refits: Parameters) -> list[Note]:
    """Name the years that carry either end of a driver's curve, against its median."""
    notes = []
    for driver in fit.drivers:
        curve = Curve(fit, driver)
        values = curve.quantiles([0.005, 0.995, 0.5])
        # An anomaly's low end is no exposure.
        is_high = np.array([False, True] if curve.basis.spec.anomaly is None else [True])
        ends = LogRisks(curve, values[:, is_high.astype(int)], values[:, -1], list(range(len(values))), pooled=True)
        own, refitted = (ends(each)[..., 0, -1, :, 0] for each in (fit.parameters, refits))
        notes += one_year_notes(driver, is_high, own, refitted, years)
    return notes
