"""Figures of relative risks and attributable deaths."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr
from matplotlib.colors import CenteredNorm
from matplotlib.ticker import FuncFormatter

from wlc.base.published import published
from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.panel import weeks
from wlc.report import labels, page
from wlc.report.figures import style
from wlc.report.figures.style import styled

# The paper gives ILI per 100 inhabitants.
PUBLISHED_UNITS = {"temperature": 1, "ili": 1000}


def _risk_panels(
    fit: Fit,
    risks: dict[str, xr.DataArray],
    regions: Sequence[str],
    ages: Sequence[str],
    table: str,
    axis_label: Callable[[str], str],
    caption: str,
) -> page.Shown:
    """Drivers × regions; for a single region, the drivers side by side."""
    along = "lag" if "lag" in table else "value"
    theirs = published(table) if labels.has_paper_cells(fit.panel) else published(table).iloc[:0]
    theirs = theirs[theirs["region"].isin(regions)]
    drawing, axes = (
        style.grid(len(risks), len(regions), 2.1, sharey="row") if len(regions) > 1 else style.grid(1, len(risks))
    )
    axes = axes.reshape(len(risks), len(regions))
    for row, (driver, risk) in zip(axes, risks.items()):
        for ax, region in zip(row, regions):
            for age, colour in zip(ages, style.COLOURS):
                own = risk.sel(region=region, age=age)
                style.band(ax, own[along], own, colour, f"Ages {age}")
                printed = theirs[(theirs["driver"] == driver) & (theirs["region"] == region) & (theirs["age"] == age)]
                unit = PUBLISHED_UNITS.get(driver, 1) if along == "value" else 1
                ax.plot(printed[along] * unit, printed["rr"], ":", color=colour, linewidth=1.4)
            ax.axhline(1, color=style.GREY, linewidth=0.7, zorder=0)
            ax.set_xlabel(axis_label(driver))
            ax.locator_params(axis="x", integer=True, nbins=5)
        row[0].set_ylabel("Relative risk")
    style.title_regions(axes, fit.panel, regions)
    style.legend(drawing)
    caption += " Dotted lines are the published curves." * (not theirs.empty)
    return page.figure(drawing, caption, f"Relative risk against the {along} of each driver, one line for each age.")


@styled
def overall_risk(
    fit: Fit, draws: Draws, regions: Sequence[str], ages: Sequence[str], name: str = "Figure 10. "
) -> page.Shown:
    risks = {driver: fit.relative_risk(driver, draws=draws, regions=regions) for driver in fit.drivers}
    caption = f"{name}Relative risk summed over the lags, with 95% intervals."
    return _risk_panels(fit, risks, regions, ages, "figure10_overall_rr", labels.driver_axis, caption)


@styled
def lag_risk(
    fit: Fit, draws: Draws, regions: Sequence[str], ages: Sequence[str], name: str = "Figure 11. "
) -> page.Shown:
    risks = {d: fit.relative_risk(d, 0.995, by_lag=True, draws=draws, regions=regions) for d in fit.drivers}
    caption = f"{name}Relative risk in each week after one at the region's 99.5th percentile, with 95% intervals."
    return _risk_panels(
        fit, risks, regions, ages, "figure11_lag_rr", lambda d: f"Weeks after high {labels.driver_name(d)}", caption
    )


@styled
def risk_surface(fit: Fit, regions: Sequence[str], age: str, name: str = "Figure 12. ") -> page.Shown:
    n_drivers = len(fit.drivers)
    drawing, axes = (
        style.grid(n_drivers, len(regions), 2, sharey="row") if len(regions) > 1 else style.grid(1, n_drivers)
    )
    axes = axes.reshape(n_drivers, len(regions))
    for row, driver in zip(axes, fit.drivers):
        log_risks = xr.ufuncs.log(fit.relative_risk(driver, by_lag=True, regions=regions).sel(age=age))
        norm = CenteredNorm(0, float(abs(log_risks).quantile(0.99)))
        for ax, region in zip(row, regions):
            own = log_risks.sel(region=region)
            mesh = ax.pcolormesh(own["value"], own["lag"], own.values.T, cmap="RdBu_r", norm=norm)
            ax.set(xlabel=labels.driver_axis(driver), yticks=own["lag"])
        row[0].set_ylabel("Lag (weeks)")
        as_ratio = FuncFormatter(lambda value, _: f"{np.exp(value):.2f}")
        drawing.colorbar(mesh, ax=row, label="Relative risk", format=as_ratio, extend="both")
    style.title_regions(axes, fit.panel, regions)
    caption = f"{name}Relative risk by value and lag at ages {age}. Red is above one, and blue below."
    return page.figure(drawing, caption, "Coloured grids of relative risk, by the driver's value and the lag.")


@styled
def risk_by_age(fit: Fit, draws: Draws, region: str, quantile: float = 0.995) -> page.Shown:
    drawing, axes = style.grid(1, len(fit.drivers))
    findings = []
    for ax, driver, colour in zip(axes[0], fit.drivers, (style.RED, *style.COLOURS)):
        risk = fit.relative_risk(driver, quantile, draws=draws).sel(region=region)
        style.band(ax, range(risk.sizes["age"]), risk, colour)
        style.age_axis(ax, fit.panel.ages)
        ax.axhline(1, color=style.GREY, linewidth=0.7)
        ax.set(title=f"High {labels.driver_name(driver)}", ylabel="Relative risk")
        top, first = risk.sel(bound="estimate").idxmax("age").item(), fit.panel.ages[0]
        findings.append(
            f"For {labels.driver_name(driver)}, the risk is highest at ages {top}: "
            f"{page.interval(risk.sel(age=top), 2)}, against {page.interval(risk.sel(age=first), 2)} at ages {first}."
        )
    caption = f"Relative risk by age at the {100 * quantile:g}th percentile of each driver, with 95% intervals."
    return page.figure(drawing, caption, "Relative risk against age for each driver.") + page.say(*findings)


@styled
def attributable_by_year(deaths: xr.DataArray) -> page.Shown:
    drawing, axes = style.grid(1, deaths.sizes["cause"])
    colours, findings = {"heat": style.RED, "cold": style.BLUE}, []
    for ax, cause in zip(axes[0], deaths["cause"].values.tolist()):
        own = deaths.sel(cause=cause)
        estimate, lower, upper = own.transpose("bound", ...)
        ax.bar(own["year"], estimate, color=colours.get(cause, style.GREEN))
        ax.vlines(own["year"], lower, upper, color=style.INK, linewidth=0.6)
        ax.set_title(labels.driver_name(cause))
        ax.locator_params(axis="x", integer=True, nbins=4)
        style.count_axis(ax, "Deaths a year")
        worst = int(estimate.idxmax("year"))
        findings.append(
            f"To {labels.driver_name(cause)} the model ascribes {float(estimate.mean()):,.0f} deaths "
            f"in an average year, and the most in {worst}: {page.interval(own.sel(year=worst))}."
        )
    caption = "Attributable deaths by ISO year, with 95% intervals. Each panel has its own scale."
    return page.figure(drawing, caption, "Bars of yearly deaths for each cause.") + page.say(*findings)


@styled
def episode(fit: Fit, period: weeks.Period, title: str) -> page.Shown:
    """The weekly total over a stretch of time, beside the baseline and the full model."""
    time = weeks.mondays_in(period).intersection(fit.panel.time)
    observed, full, baseline = (
        cells.sel(time=time).sum(["region", "age"])
        for cells in (fit.panel.deaths, fit.expected(), fit.expected(baseline=True))
    )
    drawing, axes = style.grid(height=2.7)
    ax = axes[0, 0]
    ax.plot(time, observed, "o", color=style.INK, markersize=2.6, label="Deaths", zorder=3)
    ax.plot(time, baseline, color=style.BLUE, label="Seasonal baseline")
    ax.plot(time, full, color=style.RED, label=f"With {' and '.join(map(labels.driver_name, fit.drivers))}")
    style.count_axis(ax, "Deaths a week")
    style.date_axis(ax, 10)
    style.legend(drawing)
    worst = (observed - baseline).idxmax("time")
    counts = [f"{float(series.sel(time=worst)):,.0f}" for series in (observed, baseline, full)]
    finding = "In {} there were {} deaths. The baseline expects {}, and the full model {}.".format(
        weeks.week_label(worst.values), *counts
    )
    return page.figure(drawing, f"{title}: all regions and ages together.", finding) + page.say(finding)
