"""What a user can ask of a fitted model."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from wlc.model import reporting, risk, storage
from wlc.model.fitted import Draws, Fitted


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Fitted):
    """What `wlc.fit` returns. `search` holds the BIC of each log₁₀ ψ tried, if ψ was chosen that way."""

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

    def save(self, path: str | Path) -> None:
        """Write the fit, with its panel, to a versioned NumPy archive that `wlc.load_fit` reads."""
        storage.write(self, Path(path))


def load_fit(path: str | Path) -> Fit:
    """Read what `Fit.save` wrote. The file holds arrays and JSON, and no code is run from it."""
    return Fit(**storage.read(Path(path)))
