"""What a user can ask of a fitted model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.errors import quietly
from wlc.base.notes import Kind, Note, caution
from wlc.model import reporting, risk, storage
from wlc.model.fitted import Draws, Fitted
from wlc.model.jackknife import n_years, robust_draws
from wlc.model.summary import summary
from wlc.panel.panel import Summary
from wlc.panel.periods import FEWEST_YEARS


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Fitted):
    """A fitted model, as `fit` and `load_fit` return it.

    Attributes
    ----------
    panel : Panel
        The data, with the weeks that were left out.
    converged : bool
        Whether Newton's method reached the maximum.
    search : pandas.DataFrame or None
        The BIC of each log₁₀ ψ that was tried, if ψ was chosen that way.

    Examples
    --------
    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2010, 2019)))
    >>> text = fit.summary(wlc.robust_draws(fit))
    >>> round(float(fit.params["beta[50-54]"]))
    1
    """

    @cached_property
    def draws(self) -> Draws:
        """The fit's `robust_draws`, made when first needed and then kept."""
        return robust_draws(self)

    def draws_for(self, draws: Draws | bool | None) -> Draws | None:
        """Give the draws in force: those passed, or the fit's own if they are asked for or it is a plus fit."""
        if draws is None and self.model.plus:
            if n_years(self) >= FEWEST_YEARS:
                return self.draws
            caution(Note(f"There are no intervals, as they need {FEWEST_YEARS} years or more.", Kind.INTERVAL))
        if isinstance(draws, bool):
            return self.draws if draws else None
        self.drawn(draws)
        return draws

    def summary(self, draws: Draws | bool | None = None, confidence: float = 0.95) -> Summary:
        """Describe the data, the model, its measures of fit, and each driver's pooled risk.

        Parameters
        ----------
        draws : Draws or bool, optional
            The draws for a confidence interval. A plus fit uses its own unasked, and ``False`` gives none.
        confidence : float
            The level of the intervals.

        Returns
        -------
        str
            Text to print or to paste. Heat and cold are at each region's 99th and 1st percentile, against its MMT.
        """
        with quietly():
            return summary(self, self.draws_for(draws), confidence)

    @property
    def params(self) -> pd.Series:
        """The parameters under the paper's constraints, with labels such as ``kappa[11, 2003]``."""
        table = reporting.estimates(self, None, 0.95)
        return table["estimate"].set_axis(reporting.parameter_labels(table))

    def conf_int(self, draws: Draws | None = None, confidence: float = 0.95) -> pd.DataFrame:
        """Give a confidence interval for each parameter.

        Parameters
        ----------
        draws : Draws, optional
            Draws from this fit. The default is its own robust `draws`.
        confidence : float
            The level of the intervals.

        Returns
        -------
        pandas.DataFrame
            The columns `lower` and `upper`, with the index of `params`.
        """
        table = self.estimates(draws or True, confidence)
        return table[["lower", "upper"]].set_axis(reporting.parameter_labels(table))

    def __repr__(self) -> str:
        return self.summary()

    def estimates(self, draws: Draws | bool | None = None, confidence: float = 0.95) -> pd.DataFrame:
        """List the parameters under the paper's identifiability constraints, as a tidy table.

        Parameters
        ----------
        draws : Draws or bool, optional
            Draws from this fit, which add the columns `lower`, `upper` and `std_error`. A plus fit has its own.
        confidence : float
            The level of the intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each `parameter` and its region, age, year, week or column, with its `estimate`.

        Notes
        -----
        Loadings are 1 at the youngest age. κ is 0 in the first year, λ in week 1, and φ_x at the youngest age. α
        includes each driver's regional mean effect. ``eta_…`` are the coefficients of the cross-bases. A standard error
        is the standard deviation of the draws; for a loading, which is a ratio, the interval is the steadier guide.
        """
        draws = self.draws_for(draws)
        table = reporting.estimates(self, self.drawn(draws), confidence)
        return reporting.fit_noted(table, self, draws, confidence=confidence)

    def rates(self, baseline: bool = False) -> xr.DataArray:
        """Give the fitted deaths per person-year.

        Parameters
        ----------
        baseline : bool
            Hold each driver at its mean effect.

        Returns
        -------
        xarray.DataArray
            The rates by region, time and age.
        """
        self.panel.need_population("Fit.rates")
        return reporting.rates(self, baseline)

    def expected(self, baseline: bool = False) -> xr.DataArray:
        """Give the fitted deaths: the rates times the exposure.

        Parameters
        ----------
        baseline : bool
            Hold each driver at its mean effect.

        Returns
        -------
        xarray.DataArray
            The deaths by region, time and age.
        """
        return reporting.rates(self, baseline) * self.panel.exposure

    @property
    def phi(self) -> xr.DataArray:
        """The dispersion of each cell: the variance is m + m²/φ, so φ is infinite for Poisson."""
        phi = self.problem.phi(self.parameters)
        return reporting.as_cells(self, np.broadcast_to(np.inf if phi is None else phi, self.problem.exposure.shape))

    def residuals(self) -> xr.DataArray:
        """Give the Pearson residuals, (d - m) / √(m + m²/φ).

        Returns
        -------
        xarray.DataArray
            The residuals by region, time and age. They are NaN in cells without weight, such as those of a crisis.
        """
        mean = self.expected().where(self.panel.exposure > 0)
        return (self.training.deaths - mean) / np.sqrt(mean + mean**2 / self.phi)

    def relative_risk(
        self,
        driver: str,
        quantile: float | Sequence[float] | None = None,
        value: float | Sequence[float] | np.ndarray | None = None,
        *,
        by_lag: bool = False,
        reference: float | None = None,
        regions: Sequence[str] | None = None,
        draws: Draws | bool | None = None,
        confidence: float = 0.95,
        reference_quantile: float | None = None,
        within: risk.Within = None,
        pooled: bool = False,
        year: int | tuple[int, int] | None = None,
    ) -> xr.DataArray:
        """Give the relative risk of a driver's value, against a reference.

        Parameters
        ----------
        driver : str
            The driver's name.
        quantile : float or list of float, optional
            Read the curve at these quantiles of each region's values. The default is a grid over its range.
        value : float or list of float, optional
            Read it at these values instead. For ILI, they are the excess over the week's 90th percentile.
        by_lag : bool
            Keep the lags apart, in place of their sum.
        reference : float, optional
            The value at which the risk is one. The default is the minimum-mortality temperature (MMT), zero for ILI or
            another anomaly, and the region's 10th percentile for any other driver.
        regions : list of str, optional
            Only these regions.
        draws : Draws or bool, optional
            The draws for a confidence interval. A plus fit uses its own unasked, and ``False`` gives none.
            The reference is held fixed across them.
        confidence : float
            The level of the interval.
        reference_quantile : float, optional
            Take this quantile of each region as the reference.
        within : (float, float), optional
            Take the value of lowest mortality between these quantiles as the reference. See `minimum_mortality`.
        pooled : bool
            Average the regions' log risks, weighted by their deaths, and add the age ``"all"``.
        year : int or (int, int), optional
            The year in which to read a curve that drifts; by default, the fit's end. Two years give the second's risk
            over the first's.

        Returns
        -------
        xarray.DataArray
            The risks by region and age, and by `point` and `lag` if there are several. With `draws`, there is a
            dimension `bound`: estimate, lower and upper. The coordinates `value` and `reference` say what is compared.

        Notes
        -----
        The risk is exp(a[x] · (f_r(value) - f_r(reference))). With an interaction, ILI's is read at the mean
        temperature of the region's epidemic weeks, and temperature's at the ILI threshold.

        Examples
        --------
        >>> import wlc
        >>> fit = wlc.fit(wlc.load("simulated", years=(2000, 2009)))
        >>> heat = fit.relative_risk("temperature", quantile=0.99, pooled=True, draws=wlc.robust_draws(fit))
        >>> wlc.table(heat).columns.tolist()
        ['estimate', 'lower', 'upper']
        """
        return risk.relative_risk(
            self,
            driver,
            quantile,
            value,
            by_lag=by_lag,
            reference=reference,
            reference_quantile=reference_quantile,
            within=within,
            regions=regions,
            pooled=pooled,
            year=year,
            draws=self.draws_for(draws),
            confidence=confidence,
        )

    def minimum_mortality(
        self,
        driver: str = "temperature",
        draws: Draws | bool | None = None,
        confidence: float = 0.95,
        *,
        within: risk.Within = None,
        year: int | None = None,
        unit: Literal["value", "percentile"] = "value",
    ) -> xr.DataArray:
        """Find the minimum-mortality temperature (MMT), or the like for another driver.

        Parameters
        ----------
        driver : str
            The driver's name.
        draws : Draws or bool, optional
            The draws for a confidence interval. A plus fit uses its own unasked, and ``False`` gives none.
        confidence : float
            The level of the interval.
        within : (float, float), optional
            The quantiles of each region between which to search: by default 0.25 and 0.99 for temperature, and else 0
            and 1.
        year : int, optional
            The year in which to read a curve that drifts.
        unit : {"value", "percentile"}
            The driver's own unit, or the percentile of the region's values, from 0 to 100.

        Returns
        -------
        xarray.DataArray
            The value at which the risk, summed over the lags, is lowest in each region. ``attrs["on_edge"]`` lists the
            regions where that is an end of the search.
        """
        return risk.minimum_mortality(self, driver, self.draws_for(draws), confidence, within, year, unit)

    def save(self, path: str | Path) -> None:
        """Write the fit, with its panel, to a file that `load_fit` reads.

        Parameters
        ----------
        path : str or Path
            The file, a versioned NumPy archive. It holds the data, so share it only where you may share that.
        """
        storage.write(self, Path(path))


def load_fit(path: str | Path) -> Fit:
    """Read a fit that this or an earlier release saved.

    Parameters
    ----------
    path : str or Path
        A file from `Fit.save`. It holds arrays and JSON, and no code is run from it.

    Returns
    -------
    Fit
        The fit, with its panel.

    Examples
    --------
    >>> import tempfile, wlc
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     wlc.fit(wlc.load("simulated", years=(2015, 2019))).save(f"{folder}/fit.npz")
    ...     fit = wlc.load_fit(f"{folder}/fit.npz")
    """
    return Fit(**storage.read(Path(path)))
