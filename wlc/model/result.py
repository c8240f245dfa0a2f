"""What a user can ask of a fitted model."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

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
        table = reporting.estimates(self, self.drawn(draws), confidence)
        return reporting.noted(table, self, draws, confidence=confidence)

    def rates(self, baseline: bool = False) -> xr.DataArray:
        """Fitted deaths per person-year, as (region, time, age). The `baseline` has each driver at its mean effect."""
        self.panel.need_population("Fit.rates")
        return reporting.rates(self, baseline)

    def expected(self, baseline: bool = False) -> xr.DataArray:
        """Fitted deaths: the rates times the exposure."""
        return reporting.rates(self, baseline) * self.panel.exposure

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
        reference_quantile: float | None = None,
        within: risk.Within = None,
        pooled: bool = False,
        year: int | tuple[int, int] | None = None,
    ) -> xr.DataArray:
        """exp(a[x] · (f_r(ξ) - f_r(reference))) by age, in all or some `regions`; lags are summed unless `by_lag`.

        ξ is each region's `quantile` of the driver, or a `value` in its unit; either may be a list, and the default
        is a grid over the region's range. For ILI, ξ is the excess over the week's 90th percentile. With `draws`,
        the result has one more dimension, `bound`: estimate, lower and upper. `attrs["notes"]` holds its warnings.

        The reference is a value, or each region's `reference_quantile`. By default it is zero for ILI, and otherwise
        `minimum_mortality(within=within)`, held fixed across the draws. `pooled` averages the regions' log risks,
        weighted by their deaths, and adds the age `"all"`. A curve that drifts is read in `year`, by default at the
        fit's end; two years, as `(2000, 2019)`, give the second's risk over the first's.

        >>> import wlc
        >>> fit = wlc.fit(wlc.load("simulated", years=(2000, 2009)))
        >>> fit.relative_risk("temperature", quantile=0.995).dims
        ('region', 'age')
        """
        where = {"regions": regions, "pooled": pooled, "year": year, "by_lag": by_lag}
        against = {"reference": reference, "reference_quantile": reference_quantile, "within": within}
        options: dict[str, Any] = {**where, **against, "draws": draws, "confidence": confidence}
        return risk.relative_risk(self, driver, quantile, value, **options)

    def minimum_mortality(
        self,
        driver: str = "temperature",
        draws: Draws | None = None,
        confidence: float = 0.95,
        *,
        within: risk.Within = None,
        year: int | None = None,
    ) -> xr.DataArray:
        """The value at which the driver's risk, summed over the lags, is lowest in each region.

        It is sought `within` two of the region's quantiles: by default 0.25 and 0.99 for temperature, and the whole
        range for other drivers. `attrs["on_edge"]` lists the regions where it lands on one of the two.
        """
        return risk.minimum_mortality(self, driver, draws, confidence, within, year)

    def save(self, path: str | Path) -> None:
        """Write the fit, with its panel, to a versioned NumPy archive that `wlc.load_fit` reads."""
        storage.write(self, Path(path))


def load_fit(path: str | Path) -> Fit:
    """Read what `Fit.save` wrote. The file holds arrays and JSON, and no code is run from it."""
    return Fit(**storage.read(Path(path)))
