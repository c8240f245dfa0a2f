"""Checks of a fit against its own data."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from wlc.model.result import Fit
from wlc.panel.panel import Panel

CELL_LIMIT = float(special.chdtri(1, 0.05))


def dispersion_index(panel: Panel) -> pd.DataFrame:
    """Variance over mean of each series of weekly deaths: regions × ages."""
    return (panel.deaths.var("time", ddof=1) / panel.deaths.mean("time")).to_pandas()


def parameter_counts(fit: Fit) -> pd.DataFrame:
    """The free parameters of each term, once the constraints are met. The dispersion's are left out."""
    rows = {"level": (int(fit.problem.exposure.any(axis=2).sum()), 0)}
    rows |= {term.name: (int(term.free.sum()), len(fit.panel.ages) - 1) for term in fit.problem.terms}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["regional", "age loadings"]).rename_axis("term")


def compare_fits(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """A row for each named fit, with its size, its log-likelihood and its BIC."""
    rows = {name: (fit.n_parameters, fit.edf, fit.loglik, fit.bic, fit.converged) for name, fit in fits.items()}
    return pd.DataFrame.from_dict(
        rows, orient="index", columns=["parameters", "EDF", "loglik", "BIC", "converged"]
    ).rename_axis("fit")


def chi_square_test(fit: Fit) -> pd.Series:
    """The sum of squared Pearson residuals, against χ² with (cells - EDF) degrees of freedom.

    `share_large` is the share of cells above the 95th percentile of χ²(1); it should be near 5%.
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
    """If cells were independent, the total's 95% interval would cover 95% of weeks, with uncorrelated residuals."""
    mean = fit.expected().where(fit.residuals().notnull())
    spread = np.sqrt((mean + mean**2 / fit.phi).sum(["region", "age"], min_count=1))
    residuals = ((fit.panel.deaths - mean).sum(["region", "age"]) / spread).to_series().dropna()
    return pd.Series({"coverage": (residuals**2 <= CELL_LIMIT).mean(), "lag_1_correlation": residuals.autocorr()})
