"""The choice of the smoothing parameters ψ by BIC."""

import functools
import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from wlc.base.workers import run_each
from wlc.model.solver.problem import Problem, Stage

LOG_PSI_GRID = tuple(np.arange(0, 6.5, 0.5))
_WIDEST = (-3, 10)
# Widening further is pointless once BIC has levelled off.
_FLAT_BIC = 0.5
# With the last step, this leaves each BIC within about 0.1 of its exact value.
_TOLERANCE = 3e-3

GridPoint = tuple[float, ...]
Scores = dict[GridPoint, dict[str, float]]
Step = tuple[GridPoint, dict[str, float], list[Stage]]


def search_psi(
    problem: Problem,
    names: Sequence[str],
    n_jobs: int | None = None,
    scheduler: str | None = None,
    first_grid: Sequence[float] = LOG_PSI_GRID,
) -> pd.DataFrame:
    """A row for each log₁₀ ψ tried for the terms in `names`, with its loglik, EDF and BIC, the best first.

    One or two terms get the whole grid. More are searched one at a time, until none moves.
    """
    # With a shock, the first stage settles the curves.
    start = problem.estimate().stages[: 1 if problem.shared else None]
    score_line = functools.partial(_score_line, problem, names)
    grids = [list(first_grid) for _ in names]
    scores: Scores = {}
    best = tuple(3.0 for _ in names)
    while True:
        if len(names) <= 2:
            lines = [[(*outer, inner) for inner in grids[-1]] for outer in itertools.product(*grids[:-1])]
        else:
            lines = [[(*best[:k], value, *best[k + 1 :]) for value in grid] for k, grid in enumerate(grids)]
        lines = [fresh for line in lines if (fresh := [point for point in line if point not in scores])]
        if not lines:
            break
        # The lines' first points are neighbours too: walk across them, so that every line starts warm.
        tasks = []
        for line, (point, score, warm) in zip(lines, _walk(problem, names, start, [line[0] for line in lines])):
            scores[point] = score
            tasks.append((warm, line[1:]))
        for walked in run_each(score_line, tasks, "Choosing ψ", n_jobs, scheduler):
            scores |= walked
        best = min(scores, key=lambda point: (not scores[point]["converged"], scores[point]["bic"]))
        for k, grid in enumerate(grids):
            for edge, outward in ((grid[0], -0.5), (grid[-1], 0.5)):
                inner = scores.get((*best[:k], edge - outward, *best[k + 1 :]))
                falling = best[k] == edge and inner and inner["bic"] - scores[best]["bic"] > _FLAT_BIC
                if falling and _WIDEST[0] < edge < _WIDEST[1]:
                    grids[k] = sorted([*grid, edge + outward, edge + 2 * outward])
    table = pd.DataFrame([{**dict(zip(names, point)), **score} for point, score in scores.items()])
    return table.sort_values(["converged", "bic"], ascending=[False, True], ignore_index=True)


def _walk(problem: Problem, names: Sequence[str], warm: list[Stage], line: list[GridPoint]) -> Iterator[Step]:
    """Fit along one line of the grid, each point starting from the one before."""
    held = {term.name: term.psi or 0.0 for term in problem.driver_terms}
    for point in line:
        smoothed = problem.with_psi(held | {name: 10**exponent for name, exponent in zip(names, point)})
        estimate = smoothed.estimate(warm, _TOLERANCE, single_precision=True)
        fit = smoothed.assess(estimate.parameters)
        score = {"loglik": fit.loglik, "edf": fit.edf, "bic": fit.bic, "converged": estimate.converged}
        # The factor that gave the EDF is also the best guide for the next joint fit.
        warm = estimate.stages if len(warm) > 1 else [Stage(estimate.parameters, fit.curvature)]
        yield point, score, warm


def _score_line(problem: Problem, names: Sequence[str], task: tuple[list[Stage], list[GridPoint]]) -> Scores:
    return {point: score for point, score, _ in _walk(problem, names, *task)}
