"""Sentences about risks and attributable deaths."""

from collections.abc import Sequence

import xarray as xr

from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.panel.panel import Panel
from wlc.plot.style import driver_name
from wlc.report.page import Shown, interval, say


def heat(risk: xr.DataArray, panel: Panel) -> Shown:
    """Of one age's risks by region."""
    estimates = (risk.sel(bound="estimate") if "bound" in risk.dims else risk).to_series().rename(panel.regions.names)
    ends = f"The risk is highest in {estimates.idxmax()} ({estimates.max():.2f}) and lowest in {estimates.idxmin()} ({estimates.min():.2f})."
    if "bound" not in risk.dims:
        return say(ends)
    unclear = int(((risk.sel(bound="lower") <= 1) & (risk.sel(bound="upper") >= 1)).sum())
    return (
        say(ends, f"The interval includes 1 in {unclear} of the {len(estimates)} regions.")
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
    """Of deaths by year."""
    sentences = []
    for own in deaths:
        estimate, cause = own.sel(bound="estimate"), own["cause"].item()
        worst = int(estimate.idxmax("year"))
        # A year's ILI counts consultations, whatever the strain, so it cannot rank the years by their deaths.
        sentences.append(
            f"To {driver_name(cause)} the model ascribes {float(estimate.mean()):,.0f} deaths in an average year"
            + ("." if cause == "ili" else f", and the most in {worst}: {interval(own.sel(year=worst))}.")
        )
    return say(*sentences)
