"""A fitted model, and draws of its parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.errors import DataError
from wlc.model import reporting, risk, storage
from wlc.model.estimation import Assessment, Model, Problem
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
class Fit:
    """What `wlc.fit` returns. `search` holds the BIC of each log₁₀ ψ tried, if ψ was chosen that way."""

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

    def summary(self) -> reporting.Summary:
        """The data, the model and its measures of fit, as text."""
        return reporting.summary(self)

    def __repr__(self) -> str:
        return self.summary()

    def estimates(self, draws: Draws | None = None, confidence: float = 0.95) -> pd.DataFrame:
        """A tidy table of the parameters under the paper's constraints, with `lower` and `upper` if given `draws`.

        Loadings are 1 at the youngest age; κ is 0 in the first year, λ in week 1 and φ_x at the youngest age.
        α includes each driver's regional mean effect. `eta_…` are the cross-basis coefficients, by `column`.
        """
        return reporting.estimates(self, self.drawn(draws), confidence)

    def rates(self, baseline: bool = False) -> xr.DataArray:
        """Fitted deaths per person-year, as (region, time, age). The `baseline` has each driver at its mean effect."""
        return reporting.rates(self, baseline)

    def expected(self, baseline: bool = False) -> xr.DataArray:
        """Fitted deaths: the rates times the exposure."""
        return self.rates(baseline) * self.panel.exposure

    @property
    def phi(self) -> xr.DataArray:
        """The dispersion of each cell: the variance is m + m²/φ, so φ is infinite for Poisson."""
        phi = self.problem.phi(self.parameters)
        return reporting.as_cells(self, np.broadcast_to(np.inf if phi is None else phi, self.problem.exposure.shape))

    def residuals(self) -> xr.DataArray:
        """Pearson residuals (d - m) / √(m + m²/φ), NaN in cells without weight."""
        mean = self.expected().where(self.panel.exposure > 0)
        return (self.panel.deaths - mean) / np.sqrt(mean + mean**2 / self.phi)

    def relative_risk(
        self,
        driver: str,
        quantile: float | Sequence[float] | None = None,
        value: float | Sequence[float] | np.ndarray | None = None,
        *,
        by_lag: bool = False,
        reference: float | None = None,
        regions: Sequence[str] | None = None,
        draws: Draws | None = None,
        confidence: float = 0.95,
    ) -> xr.DataArray:
        """exp(a[x] · (f_r(ξ) - f_r(reference))) by age, in all or some `regions`; lags are summed unless `by_lag`.

        ξ is each region's `quantile` of the driver, or a `value` in its unit; either may be a list, and the default
        is a grid over the region's range. For ILI, ξ is the excess over the week's 90th percentile. The reference is
        zero for ILI, and otherwise `minimum_mortality`, held fixed across `draws`. With draws, the result has one
        more dimension, `bound`: estimate, lower and upper.

        >>> import wlc
        >>> fit = wlc.fit(wlc.load("simulated", years=(2000, 2009)))
        >>> fit.relative_risk("temperature", quantile=0.995).dims
        ('region', 'age')
        """
        drawn = self.drawn(draws)
        return risk.relative_risk(self, driver, quantile, value, by_lag, reference, regions, drawn, confidence)

    def minimum_mortality(
        self, driver: str = "temperature", draws: Draws | None = None, confidence: float = 0.95
    ) -> xr.DataArray:
        """The value, within each region's range, at which the driver's risk summed over the lags is lowest."""
        return risk.minimum_mortality(self, driver, self.drawn(draws), confidence)

    def drawn(self, draws: Draws | None) -> Parameters | None:
        if draws is not None and draws.fit_fingerprint != self.fingerprint:
            raise DataError("These draws were made from another fit.")
        return None if draws is None else draws.parameters

    def save(self, path: str | Path) -> None:
        """Write the fit, with its panel, to a versioned NumPy archive that `wlc.load_fit` reads."""
        storage.write(self, Path(path))


def load_fit(path: str | Path) -> Fit:
    """Read what `Fit.save` wrote. The file holds arrays and JSON, and no code is run from it."""
    return Fit(**storage.read(Path(path)))
