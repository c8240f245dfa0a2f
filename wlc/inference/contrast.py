"""Risks with their jackknife errors: the ratio of two groups', and a pooled curve for a meta-analysis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from wlc.base.bounds import BOUNDS, tails
from wlc.base.errors import DataError, check_choice
from wlc.base.notes import Kind, as_notes, bearing, caution, noted, warns_once
from wlc.model.fitted import jackknife_deviations, jackknife_freedom
from wlc.model.jackknife import refits_without, year_shares, years_left_out
from wlc.model.result import Fit
from wlc.model.risk import ALL, log_risks_of
from wlc.model.terms import Parameters


@warns_once
def contrast(
    first: Fit,
    second: Fit | str,
    driver: str | float | Sequence[float] | None = None,
    quantile: float | Sequence[float] | None = None,
    value: float | Sequence[float] | None = None,
    *,
    ages: str | tuple[str, str] = ALL,
    regions: str | tuple[str, str] = ALL,
    reference: float | None = None,
    reference_quantile: float | None = None,
    confidence: float = 0.95,
) -> xr.DataArray:
    """Give the ratio of two groups' relative risks, with its confidence interval.

    Parameters
    ----------
    first : Fit
        The fit of the first group, such as women.
    second : Fit
        That of the second, such as men. To compare two ages or regions of one fit, leave it out.
    driver : str
        The driver's name.
    quantile : float or list of float, optional
        Read the curves at these quantiles of each region's values. The default is 0.99.
    value : float or list of float, optional
        Read them at these values instead.
    ages : str or (str, str)
        One age group for both, or the first group's and the second's. ``"all"`` pools the ages.
    regions : str or (str, str)
        The same for regions.
    reference : float, optional
        The value at which both risks are one. By default each has its own, as in `Fit.relative_risk`.
    reference_quantile : float, optional
        Take this quantile of each region as the reference.
    confidence : float
        The level of the interval.

    Returns
    -------
    xarray.DataArray
        The first group's risk over the second's, along `bound`. Its ``attrs`` hold `z`, the log ratio over its standard
        error, and the `p_value`.

    Notes
    -----
    The interval is from a jackknife that leaves the same year out of both groups. They share their weather and their
    epidemics, so this is much narrower than two separate intervals would suggest.

    Examples
    --------
    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2000, 2009)))
    >>> ratio = wlc.contrast(fit, "temperature", quantile=0.99, ages=("90-94", "60-64"))
    >>> bool(ratio.sel(bound="estimate") > 1)
    True
    """
    if isinstance(second, str):
        # With one fit, what is given by position stands one place early.
        if driver is not None:
            if isinstance(driver, str) or quantile is not None or value is not None:
                raise DataError(
                    "With one fit, give one driver and then a quantile: contrast(fit, 'temperature', 0.01)."
                )
            quantile = driver
        driver = second
        second = first
    if not isinstance(first, Fit) or not isinstance(second, Fit) or not isinstance(driver, str):
        raise DataError("wlc.contrast takes one or two fits and a driver, as in contrast(women, men, 'temperature').")
    groups = list(zip((first, second), _pair("ages", ages), _pair("regions", regions)))
    if groups[0] == groups[1]:
        raise DataError("The two groups are the same. Give a second fit, or a pair of ages= or of regions=.")
    if quantile is None and value is None:
        quantile = 0.99
    years = np.union1d(years_left_out(first), years_left_out(second))
    shares = (year_shares(first, years) + year_shares(second, years)) / 2
    freedom = jackknife_freedom(shares)
    refits = {fit: _refits(fit, years) for fit in (first, second)}
    options = {"reference": reference, "reference_quantile": reference_quantile}
    (ours, points, our_notes), (theirs, _, their_notes) = (
        _log_risks(fit, refits[fit], driver, quantile, value, age, region, options) for fit, age, region in groups
    )
    log_ratios = ours - theirs
    error = np.linalg.norm(jackknife_deviations(log_ratios[1:], shares), axis=0) + 1e-12
    margins = special.stdtrit(freedom, [0.5, *tails(confidence)])
    ratio = xr.DataArray(
        np.exp(log_ratios[0, :, None] + error[:, None] * margins),
        {"bound": BOUNDS, "value": ("point", points)},
        dims=("point", "bound"),
        name="risk_ratio",
    )
    z = log_ratios[0] / error
    if np.isscalar(quantile) or np.isscalar(value):
        ratio = ratio.isel(point=0)
        z = z[0]
    sexes = dict.fromkeys(fit.panel.sex for fit in (first, second))
    ratio.attrs = {
        "driver": driver,
        "z": z.tolist(),
        "p_value": (2 * special.stdtr(freedom, -np.abs(z))).tolist(),
    }
    return noted(
        ratio, bearing([*first.notes, *second.notes], [driver]), *our_notes, *their_notes, sex=" over ".join(sexes)
    )


@warns_once
def pooled_curve(
    fit: Fit,
    driver: str = "temperature",
    quantile: Sequence[float] = (0.01, 0.1, 0.9, 0.99),
    *,
    age: str = ALL,
    reference_quantile: float | None = None,
) -> xr.Dataset:
    """Give a pooled curve's log risks with their covariance, as the second stage of a meta-analysis needs them.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    driver : str
        The driver's name.
    quantile : list of float
        The quantiles of each region at which to read the curve.
    age : str
        An age group, or ``"all"``.
    reference_quantile : float, optional
        The quantile at which the risk is one. Give the same for every study. The default is `Fit.relative_risk`'s.

    Returns
    -------
    xarray.Dataset
        The `log_risk` by `quantile`, and its jackknife `covariance` by `quantile` and `other`. ``attrs["df"]`` is the
        degrees of freedom; the covariance is singular if there are more quantiles than that.

    Examples
    --------
    >>> import wlc
    >>> curve = wlc.pooled_curve(wlc.fit(wlc.load("simulated", years=(2000, 2009))), reference_quantile=0.75)
    >>> curve["covariance"].shape
    (4, 4)
    """
    years = years_left_out(fit)
    shares = year_shares(fit, years)
    levels = np.atleast_1d(quantile)
    options = {"reference_quantile": reference_quantile}
    log_risks, points, notes = _log_risks(fit, _refits(fit, years), driver, levels, None, age, ALL, options)
    deviations = jackknife_deviations(log_risks[1:], shares)
    curve = xr.Dataset(
        {
            "log_risk": ("quantile", log_risks[0]),
            "covariance": (("quantile", "other"), deviations.T @ deviations),
        },
        {"quantile": levels, "other": levels, "value": ("quantile", points)},
        {"driver": driver, "df": jackknife_freedom(shares)},
    )
    return noted(curve, bearing(fit.notes, [driver]), *notes, sex=fit.panel.sex)


def _pair(what: str, given: str | Sequence[str]) -> tuple[str, str]:
    pair = [given, given] if np.ndim(given) == 0 else list(given)
    if len(pair) != 2:
        raise DataError(f"{what} is one label for both groups, or a pair of them, unlike {given!r}.")
    return str(pair[0]), str(pair[1])


def _refits(fit: Fit, years: np.ndarray) -> list[Parameters]:
    if fit.model.plus and fit.draws.years == tuple(years):
        caution(*(note for note in as_notes(fit.draws.notes) if note.kind is Kind.INTERVAL))
        return [fit.draws.replicates[k] for k in range(len(years))]
    refits, converged = refits_without(fit, years)
    if not all(converged):
        caution(f"Some refits of {fit.panel.origin.name} did not converge, so the standard errors are unreliable.")
    return refits


def _log_risks(
    fit: Fit,
    refits: list[Parameters],
    driver: str,
    quantile: Any,
    value: Any,
    age: str,
    region: str,
    options: dict[str, Any],
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Give the log risks (fit and then refits, point), the driver's values there, and the notes."""
    ages = [*fit.panel.ages, ALL]
    check_choice("age group", age, ages)
    regions = None if region == ALL else [region]
    log_risks, notes = log_risks_of(fit, driver, quantile, value, regions=regions, pooled=True, **options)
    values = np.array([log_risks(each)[0, ages.index(age), :, 0] for each in (fit.parameters, *refits)])
    return values, log_risks.region_shares @ log_risks.points[log_risks.chosen], notes
