"""The state of a fitted model, and draws of its parameters."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import joblib
import pandas as pd

from wlc.base.errors import DataError
from wlc.model.solver.problem import Assessment, Model, Problem
from wlc.model.terms import Parameters
from wlc.panel.panel import Panel


@dataclass(frozen=True, eq=False, repr=False)
class Draws:
    """Parameter vectors from `wlc.bootstrap` or `wlc.fisher_draws`. Pass them as `draws=` to get intervals.

    `failed` lists the replicates that did not converge. They are not among the `parameters`.
    """

    parameters: Parameters
    source: str
    fit_fingerprint: str
    failed: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.parameters.level)

    def __repr__(self) -> str:
        return f"{len(self):,} draws from {self.source}; {len(self.failed)} failed"


@dataclass(frozen=True, eq=False, repr=False)
class Fitted:
    panel: Panel
    model: Model
    parameters: Parameters
    converged: bool
    n_iterations: int
    search: pd.DataFrame | None = None

    @cached_property
    def problem(self) -> Problem:
        return Problem.build(self.panel, self.model)

    @cached_property
    def assessment(self) -> Assessment:
        return self.problem.assess(self.parameters)

    @cached_property
    def fingerprint(self) -> str:
        arrays = [array.tobytes() for array in self.parameters.arrays().values()]
        return joblib.hash((self.panel.fingerprint, self.model.method, repr(self.psi), b"".join(arrays)))

    def __getstate__(self) -> dict[str, Any]:
        # The large arrays above are quicker to rebuild than to send to a worker.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def drivers(self) -> list[str]:
        """The names of the drivers in the model."""
        return list(self.model.bases)

    @property
    def psi(self) -> dict[str, float]:
        """The smoothing parameter of each driver's term."""
        return dict(self.model.psi)

    @property
    def loglik(self) -> float:
        """The log-likelihood, without the penalty."""
        return float(self.assessment.point.loglik)

    @property
    def penalized_loglik(self) -> float:
        """The log-likelihood less the spatial penalty."""
        return self.loglik - float(self.assessment.point.penalty)

    @property
    def n_parameters(self) -> int:
        """The number of parameters, less the constraints."""
        return self.problem.n_parameters

    @property
    def edf(self) -> float:
        """Effective degrees of freedom: tr(H H_p⁻¹), for the Hessians without and with the penalty."""
        return self.assessment.edf

    @property
    def bic(self) -> float:
        """-2 · loglik + log(cells) · EDF."""
        return float(self.assessment.bic)

    def drawn(self, draws: Draws | None) -> Parameters | None:
        if draws is not None and draws.fit_fingerprint != self.fingerprint:
            raise DataError("These draws were made from another fit.")
        return None if draws is None else draws.parameters
