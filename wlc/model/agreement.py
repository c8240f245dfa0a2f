"""Whether the ages agree with the one curve that each driver gives them.

Where they do not, the season and the temperature can each take one age's shape, in either order. The likelihood then
has two maxima, which divide the deaths between heat and cold quite differently.
"""

from dataclasses import replace

import numpy as np

from wlc.base.notes import Kind, Note
from wlc.model.drivers import INTERACTION, SEASON_DRIFT
from wlc.model.solver.problem import Estimate, Problem
from wlc.model.terms import SEASON, Parameters

# With loadings closer than this, in degrees, the season and the temperature do not compete for ages.
_WIDE_ANGLE = 12
_SAME_MAXIMUM = 2
# Weekly deaths are not independent, so a gap in log-likelihood must be large to choose between two maxima.
_CLEAR_GAP = 100
# Observed sets with one shape for all ages reach about a third of this.
_LARGE_MISFIT = 0.12
_ADVICE = "Fit each age group alone, with panel.select(ages=...)."


def best_maximum(problem: Problem, first: Estimate, max_iterations: int) -> tuple[Estimate, list[Note]]:
    """Where a second maximum may exist, start again from the mirror image of the temperature's loadings."""
    loadings = first.parameters.loadings
    if problem.method != "joint" or not first.converged or not {SEASON, "temperature"} <= loadings.keys():
        return first, []
    shares = problem.counts.age_shares
    season = loadings[SEASON]
    own = loadings["temperature"]
    if _angle(season, own, shares) < _WIDE_ANGLE:
        return first, []
    mirrored = 2 * season * (shares @ (season * own)) / (shares @ season**2) - own
    flat = problem.flat_start()
    start = replace(flat, loadings=loadings | {"temperature": mirrored})
    second = problem.estimate(max_iterations=min(max_iterations, 40), start=start)
    if not second.converged or _angle(own, second.parameters.loadings["temperature"], shares) < _SAME_MAXIMUM:
        return first, []
    gain = problem.assess(second.parameters).point.value - problem.assess(first.parameters).point.value
    best = second if gain > 0 else first
    if abs(gain) > _CLEAR_GAP:
        return best, []
    note = (
        f"The ages disagree about the temperature curve: a second maximum, {abs(gain):.1f} lower in log-likelihood, "
        f"follows other ages, so the deaths due to heat and cold cannot be trusted. {_ADVICE}"
    )
    return best, [Note(note, Kind.MISFIT, driver="temperature")]


def misfit_notes(problem: Problem, parameters: Parameters) -> list[Note]:
    """Name each driver for which a curve of each age's own would explain much more, by a score test."""
    n_ages = problem.exposure.shape[1]
    drivers = problem.driver_terms
    if n_ages == 1 or not drivers or problem.method != "joint":
        return []
    curves = problem.curves(parameters)
    mean = problem.exposure * np.exp(parameters.log_rates(curves))
    phi = problem.phi(parameters)
    shrinkage = 1 if phi is None else 1 / (1 + mean / phi)
    scores = (problem.counts.deaths - mean) * shrinkage
    weights = mean * shrinkage
    by_week = weights.sum(axis=1)
    by_age = weights.sum(axis=(0, 2)) / weights.sum() + 1e-12
    notes = []
    for term in drivers:
        design = term.centred.design
        gradient = (design @ scores.transpose(0, 2, 1)).sum(axis=0)
        information = ((design * by_week[:, None]) @ design.transpose(0, 2, 1)).sum(axis=0)
        statistic = np.sum(gradient * np.linalg.lstsq(information, gradient)[0] / by_age)
        freedom = len(gradient) * (n_ages - 1)
        curve = term.centred.curve(parameters.coefficients[term.name])
        explained = np.sum(by_week * curve**2) * (by_age @ parameters.loadings[term.name] ** 2)
        if statistic > 3 * freedom + 30 and statistic - freedom > _LARGE_MISFIT * explained:
            text = (
                f"The ages disagree about the shape of the {term.name} curve, which one loading for each cannot "
                f"express. {_ADVICE}"
            )
            notes.append(
                Note(text, Kind.MISFIT, driver=None if term.name in (INTERACTION, SEASON_DRIFT) else term.name)
            )
    return notes


def _angle(first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> float:
    cosine = abs(weights @ (first * second)) / np.sqrt((weights @ first**2) * (weights @ second**2))
    return float(np.degrees(np.arccos(min(cosine, 1))))
