"""Checks of a fit against its own data."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from wlc.base.errors import DataError, listing
from wlc.base.notes import bearing, caution, noted, warns_once
from wlc.model.fitting import estimate
from wlc.model.reporting import as_cells
from wlc.model.result import Fit
from wlc.panel.panel import Panel
from wlc.panel.weeks import week_labels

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


@warns_once
def compare_fits(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Set fits of the same cells side by side.

    Parameters
    ----------
    fits : dict of Fit
        The fits of one data set, by name. If their cells differ, each is fitted again to those that all of them have.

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
    if not isinstance(fits, Mapping) or not fits or not all(isinstance(fit, Fit) for fit in fits.values()):
        raise DataError("wlc.compare_fits takes fits by name, as in {'baseline': first, 'full': second}.")
    fits = _on_the_same_cells(fits)
    rows = {name: (fit.n_parameters, fit.edf, fit.loglik, fit.bic, fit.converged) for name, fit in fits.items()}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["parameters", "EDF", "loglik", "BIC", "converged"])
    return noted(table.rename_axis("fit"), bearing(note for fit in fits.values() for note in fit.notes))


def _on_the_same_cells(fits: Mapping[str, Fit]) -> Mapping[str, Fit]:
    """A likelihood is a sum over cells, so a fit that has fewer of them would seem the better."""
    first = next(iter(fits.values()))
    for fit in fits.values():
        first.panel.check_same_cells(fit.panel)
    counted = [fit.panel.deaths.where(as_cells(fit, fit.problem.exposure > 0)) for fit in fits.values()]
    deaths = xr.concat([each.reset_coords(drop=True) for each in counted], "fit", join="inner")
    shared = deaths.notnull().all("fit")
    if not shared.any() or (deaths.max("fit") != deaths.min("fit")).where(shared, False).any():
        raise DataError(f"The fits {listing(fits)} are not of the same deaths, so their likelihoods do not compare.")
    n_cells = int(shared.sum())
    if all(fit.problem.n_cells == n_cells for fit in fits.values()):
        return fits
    caution(f"The fits differ in their cells, so each is fitted again to the {n_cells:,} that all of them have.")
    first_week, last_week = week_labels(shared["time"].values[[0, -1]])
    refits = {}
    for name, fit in fits.items():
        panel = fit.panel.select((first_week, last_week))
        refits[name] = estimate(replace(panel, deaths=panel.deaths.where(shared.values)), fit.model)
    return refits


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
    test = pd.Series({
        "statistic": statistic,
        "critical_value": special.chdtri(freedom, 0.05),
        "p_value": special.chdtrc(freedom, statistic),
        "share_large": float((squares > CELL_LIMIT).sum() / squares.count()),
    })  # fmt: skip
    return noted(test, bearing(fit.notes))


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
    deviation = np.sqrt((mean + mean**2 / fit.phi).sum(["region", "age"], min_count=1))
    residuals = ((fit.panel.deaths - mean).sum(["region", "age"]) / deviation).to_series().dropna()
    check = pd.Series({"coverage": (residuals**2 <= CELL_LIMIT).mean(), "lag_1_correlation": residuals.autocorr()})
    return noted(check, bearing(fit.notes))
