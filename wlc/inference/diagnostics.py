"""Checks of a fit against its own data."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from wlc.model.result import Fit
from wlc.panel.panel import Panel

CELL_LIMIT = float(special.chdtri(1, 0.05))


def dispersion_index(panel: Panel) -> pd.DataFrame:
    """Give the variance over the mean of each series of weekly deaths, as in the paper's Table 1.

    Parameters
    ----------
    panel : Panel
        The data.

    Returns
    -------
    pandas.DataFrame
        The index by region and age. It is 1 for Poisson counts with a steady mean.

    Examples
    --------
    >>> import wlc
    >>> index = wlc.dispersion_index(wlc.load("simulated", years=(2010, 2019)))
    """
    return (panel.deaths.var("time", ddof=1) / panel.deaths.mean("time")).to_pandas()


def parameter_counts(fit: Fit) -> pd.DataFrame:
    """Count each term's free parameters, once the identifiability constraints are met.

    Parameters
    ----------
    fit : Fit
        The fitted model.

    Returns
    -------
    pandas.DataFrame
        By term, the regional parameters and the age loadings. Those of the dispersion are left out.

    Examples
    --------
    >>> import wlc
    >>> counts = wlc.parameter_counts(wlc.fit(wlc.load("simulated", years=(2010, 2019))))
    """
    rows = {"level": (int(fit.problem.exposure.any(axis=2).sum()), 0)}
    rows |= {term.name: (int(term.free.sum()), len(fit.panel.ages) - 1) for term in fit.problem.terms}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["regional", "age loadings"]).rename_axis("term")


def compare_fits(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Set fits of the same cells side by side.

    Parameters
    ----------
    fits : dict of Fit
        The fits, by name.

    Returns
    -------
    pandas.DataFrame
        Each one's parameters, effective degrees of freedom, log-likelihood and BIC.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2010, 2019))
    >>> wlc.compare_fits({"baseline": wlc.fit(panel, []), "full": wlc.fit(panel)})["BIC"].idxmin()
    'full'
    """
    rows = {name: (fit.n_parameters, fit.edf, fit.loglik, fit.bic, fit.converged) for name, fit in fits.items()}
    return pd.DataFrame.from_dict(
        rows, orient="index", columns=["parameters", "EDF", "loglik", "BIC", "converged"]
    ).rename_axis("fit")


def chi_square_test(fit: Fit) -> pd.Series:
    """Test the sum of squared Pearson residuals against χ² with (cells - EDF) degrees of freedom.

    Parameters
    ----------
    fit : Fit
        The fitted model.

    Returns
    -------
    pandas.Series
        The `statistic`, its `critical_value` and `p_value`, and `share_large`: the share of cells above the 95th
        percentile of χ²(1), which should be near 5%.

    Examples
    --------
    >>> import wlc
    >>> test = wlc.chi_square_test(wlc.fit(wlc.load("simulated", years=(2010, 2019))))
    """
    squares = fit.residuals() ** 2
    statistic = float(squares.sum())
    freedom = fit.problem.n_cells - fit.edf
    return pd.Series({
        "statistic": statistic,
        "critical_value": special.chdtri(freedom, 0.05),
        "p_value": special.chdtrc(freedom, statistic),
        "share_large": float((squares > CELL_LIMIT).sum() / squares.count()),
    })  # fmt: skip


def large_residual_share(fit: Fit) -> pd.Series:
    """By region, the share of cells whose squared residual exceeds the 95th percentile of χ²(1)."""
    squares = fit.residuals() ** 2
    return ((squares > CELL_LIMIT).sum(["time", "age"]) / squares.count(["time", "age"])).to_series()


def weekly_total_check(fit: Fit) -> pd.Series:
    """Check the cells' independence on their weekly totals.

    Parameters
    ----------
    fit : Fit
        The fitted model.

    Returns
    -------
    pandas.Series
        The `coverage` of the totals' 95% intervals, and the `lag_1_correlation` of their residuals. With independent
        cells they are 0.95 and 0.

    Examples
    --------
    >>> import wlc
    >>> check = wlc.weekly_total_check(wlc.fit(wlc.load("simulated", years=(2010, 2019))))
    """
    mean = fit.expected().where(fit.residuals().notnull())
    spread = np.sqrt((mean + mean**2 / fit.phi).sum(["region", "age"], min_count=1))
    residuals = ((fit.panel.deaths - mean).sum(["region", "age"]) / spread).to_series().dropna()
    return pd.Series({"coverage": (residuals**2 <= CELL_LIMIT).mean(), "lag_1_correlation": residuals.autocorr()})
