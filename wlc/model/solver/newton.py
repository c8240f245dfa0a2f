"""Newton's method that keeps a factorised Hessian for as long as it serves.

Between factorisations the steps are corrected as in L-BFGS. A bootstrap replicate or a neighbouring ψ starts from
another fit's factor, and often needs none of its own.
"""

from dataclasses import dataclass

import numpy as np

from wlc.model.solver.curvature import Curvature
from wlc.model.solver.objective import Objective, Point

TOLERANCE = 1e-6
MAX_ITERATIONS = 200
_SLOW = 0.5
_MEMORY = 8
# Beyond this squared distance the residuals mislead a Hessian. Without them, fits need up to half as many.
_NEAR = 30


@dataclass(frozen=True, eq=False)
class Maximum:
    vector: np.ndarray
    curvature: Curvature | None
    converged: bool
    n_iterations: int


def maximise(
    objective: Objective,
    vector: np.ndarray,
    curvature: Curvature | None = None,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
) -> Maximum:
    """Climb from `vector` until gᵀH⁻¹g < `tolerance`: the squared distance to the top, in standard errors."""
    point = objective.evaluate(vector)
    if curvature is not None:
        curvature = curvature.with_psi(objective.column_psi(vector))
    history: list[tuple[np.ndarray, np.ndarray]] = []
    previous = np.inf
    for iteration in range(max_iterations + 1):
        try:
            if curvature is not None:
                step = _direction(objective, point, curvature, history)
                distance = step[: objective.n_mean] @ point.gradient[: objective.n_mean]
                # Near the top it is often the dispersion that lags, and a new Hessian of the rest would not help.
                lagging = min(step @ point.gradient - distance, 2) if previous > 0 else 0.0
                stale = distance > max(_SLOW * previous, tolerance, lagging)
            if curvature is None or (stale and iteration < max_iterations):
                curvature = Curvature(objective.hessian(point, exact=0 < previous < _NEAR))
                history = []
                step = _direction(objective, point, curvature, history)
                distance = step[: objective.n_mean] @ point.gradient[: objective.n_mean]
        except np.linalg.LinAlgError:
            break
        if step @ point.gradient < tolerance:
            # A step this short needs no check.
            return Maximum(point.vector + step, curvature, True, iteration)
        if iteration == max_iterations:
            break
        better, whole_step = _line_search(objective, point, step)
        if better is None:
            if not history and previous == 0:
                break
            previous = 0.0
            continue
        moved = better.vector - point.vector
        flattened = point.gradient - better.gradient
        if moved @ flattened > 0:
            history = [*history[-_MEMORY:], (moved, flattened)]
        # Sampling noise alone moves the top by about one standard error a parameter; farther off, the Hessian is stale.
        point = better
        previous = distance if whole_step and distance < 3 * len(vector) else 0.0
    return Maximum(point.vector, curvature, False, iteration)


def _direction(
    objective: Objective, point: Point, curvature: Curvature, history: list[tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
    residual = point.gradient.copy()
    weights = []
    for moved, flattened in reversed(history):
        weights.append((moved @ residual) / (moved @ flattened))
        residual -= weights[-1] * flattened
    dispersion = np.linalg.solve(point.phi_curvature, residual[objective.n_mean :])
    step = np.concatenate([curvature.solve(residual[: objective.n_mean]), dispersion])
    for (moved, flattened), weight in zip(history, reversed(weights)):
        step += (weight - (flattened @ step) / (moved @ flattened)) * moved
    return step


def _line_search(objective: Objective, point: Point, step: np.ndarray) -> tuple[Point | None, bool]:
    dispersion_change = np.max(np.abs(step[objective.n_mean :]), initial=0)
    length = 1 / max(1.0, objective.loading_change(point.vector, step), dispersion_change / 3)
    rounding = 1e-13 * abs(point.value)
    for _ in range(30):
        trial = objective.evaluate(point.vector + length * step)
        # Without values, the slopes at the two ends give the gain.
        gain = (
            trial.value - point.value + rounding
            if objective.has_value
            else length * step @ (point.gradient + trial.gradient) / 2
        )
        if gain >= 1e-4 * length * (step @ point.gradient):
            return trial, length == 1
        length /= 2
    return None, False
