"""Sentences about risks and attributable deaths."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from wlc.base.errors import listing
from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.panel.panel import Panel
from wlc.plot.style import driver_name
from wlc_book.page import Shown, interval, roughly, say


def heat(risk: xr.DataArray, panel: Panel) -> Shown:
    """Of one age's risks by region."""
    estimates = (risk.sel(bound="estimate") if "bound" in risk.dims else risk).to_series().rename(panel.regions.names)
    ends = (
        f"The risk is highest in {estimates.idxmax()} ({estimates.max():.2f}) "
        f"and lowest in {estimates.idxmin()} ({estimates.min():.2f})."
    )
    if "bound" not in risk.dims:
        return say(ends)
    unclear = int(((risk.sel(bound="lower") <= 1) & (risk.sel(bound="upper") >= 1)).sum())
    return (
        say(ends, f"In {unclear} of the {len(estimates)} regions, the interval allows for no effect.")
        if len(estimates) > 1
        else say(f"The risk is {interval(risk[0], 2)}.")
    )


def by_age(fit: Fit, draws: Draws, quantile: float = 0.995, regions: Sequence[str] | None = None) -> Shown:
    sentences = []
    for driver in fit.drivers:
        risk = fit.relative_risk(driver, quantile, draws=draws, regions=regions, pooled=True)
        ends = (
            f"{interval(risk.sel(age=age), 2)} at ages {age}"
            for age in dict.fromkeys([fit.panel.ages[0], fit.panel.ages[-1]])
        )
        sentences.append(f"For {driver_name(driver)}, the risk is {' and '.join(ends)}.")
    return say(*sentences)


def attributable(deaths: xr.DataArray) -> Shown:
    """Of deaths by year or by season."""
    dim = "season" if "season" in deaths.dims else "year"
    sentences = []
    for own in deaths:
        estimate = own.sel(bound="estimate")
        cause = own["cause"].item()
        worst = estimate[dim].values[np.argmax(estimate.values)]
        # A year's ILI counts consultations, whatever the strain, so it cannot rank the years by their deaths.
        sentences.append(
            f"To {driver_name(cause)} the model ascribes {roughly(float(estimate.mean()))} deaths in an average {dim}"
            + ("." if cause == "ili" else f", and the most in {worst}: {interval(own.sel({dim: worst}))}.")
        )
    return say(*sentences)


def lowest(values: xr.DataArray) -> Shown:
    estimate, lower, upper = values.transpose("bound", ...).values
    unit = " °C" if values.name == "temperature" else ""
    span = (
        f"at {estimate[0]:.1f}{unit}"
        if len(estimate) == 1
        else f"between {estimate.min():.1f} and {estimate.max():.1f}{unit}, by region"
    )
    return say(
        f"Mortality is lowest {span}. "
        f"A typical interval is {np.median(upper - lower):.1f}{unit} wide, as a flat floor has no clear lowest point.",
        "The risks hold the reference at its estimate, so their own intervals leave this doubt out.",
    )


def lags(fit: Fit, driver: str, draws: Draws, quantile: float) -> Shown:
    risk = (
        fit.relative_risk(driver, quantile, by_lag=True, draws=draws, pooled=True)
        .sel(age="all")
        .transpose("lag", "bound")
    )
    dips = risk["lag"].values[risk.sel(bound="upper") < 1]
    return say(
        f"Over all regions and ages, the risk in the week itself is {interval(risk[0], 2)}.",
        f"At a lag of {listing(dips)} weeks, it is clearly below one."
        if dips.size
        else "No later week is clearly below one.",
    )


def shares(fractions: xr.DataArray) -> Shown:
    """Of fractions by cause alone."""
    estimates = fractions.sel(bound="estimate").to_series()
    totals = estimates.groupby(estimates.index.str.replace("moderate |extreme ", "", regex=True), sort=False).sum()
    return say(
        "In all, the model ascribes "
        f"{listing(f'{share:z.1%} of deaths to {driver_name(cause)}' for cause, share in totals.items())}."
    )


def drift(fit: Fit, draws: Draws, driver: str = "temperature") -> Shown:
    first, last = fit.yearly_levels["year"].values[[0, -1]].tolist()
    risks = (
        fit.relative_risk(driver, 0.99, reference_quantile=0.75, pooled=True, draws=draws, year=year)
        for year in (first, last, (first, last))
    )
    before, after, change = (risk.sel(age="all") for risk in risks)
    verdict = "a clear fall" if change[2] < 1 else "a clear rise" if change[1] > 1 else "no clear change"
    return say(
        f"Over all ages, the risk is {interval(before, 2)} in {first} and {interval(after, 2)} in {last}.",
        f"Their ratio is {interval(change, 2)}: {verdict}.",
    )
