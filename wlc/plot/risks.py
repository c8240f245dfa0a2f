"""Figures of relative risks and attributable deaths."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from wlc.base.errors import DataError
from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.plot import style
from wlc.plot.style import Labels, styled


def _risks(fit: Fit, driver: str | None, regions: Labels, **options: Any) -> tuple[str, xr.DataArray]:
    driver = driver or next(iter(fit.drivers), "")
    if options.get("pooled"):
        return driver, fit.relative_risk(driver, regions=regions, **options).expand_dims("region")
    return driver, fit.relative_risk(driver, regions=style.shown_regions(fit.panel, regions), **options)


def _title(fit: Fit, risk: xr.DataArray) -> str:
    return fit.panel.regions.names.get(risk["region"].item(), "All regions together")


def _curves(fit: Fit, risks: xr.DataArray, along: str, xlabel: str, ages: Labels, ax: Axes | None) -> np.ndarray:
    axes = style.grid(1, risks.sizes["region"], 2.7, ax, sharey=True)
    for each, risk in zip(axes[0], risks):
        for k, age in enumerate(["all"] if ages == "all" else style.shown_ages(fit.panel, ages)):
            style.band(
                each,
                risk[along],
                risk.sel(age=age),
                style.COLOURS[k % 6],
                "All ages" if age == "all" else f"Ages {age}",
            )
        each.axhline(1, color=style.GREY, linewidth=0.7, zorder=0)
        each.set(title=_title(fit, risk), xlabel=xlabel)
        each.locator_params(axis="x", integer=True, nbins=5)
    axes[0, 0].set_ylabel("Relative risk")
    if "bound" in risks.dims:
        # The widest bands, at record values, would flatten the curves themselves.
        low = float(np.min(risks.sel(bound="estimate")))
        high = float(np.max(risks.sel(bound="estimate")))
        bottom, top = axes[0, 0].get_ylim()
        axes[0, 0].set_ylim(max(bottom, low - 0.4 * (high - low)), min(top, high + 0.6 * (high - low) + 1e-3))
    return axes


@styled
def relative_risk(
    fit: Fit,
    driver: str | None = None,
    draws: Draws | None = None,
    regions: Labels = None,
    ages: Labels = None,
    ax: Axes | None = None,
    **options: Any,
) -> Figure:
    """The risk, summed over the lags, against a driver's value. `options` go to `Fit.relative_risk`."""
    driver, risks = _risks(fit, driver, regions, draws=draws, **options)
    axes = _curves(fit, risks, "value", style.driver_axis(driver), ages, ax)
    return style.finish(
        axes, f"Relative risk of {style.driver_name(driver)}, summed over the lags{style.intervals(draws)}."
    )


@styled
def lag_risk(
    fit: Fit,
    driver: str | None = None,
    draws: Draws | None = None,
    regions: Labels = None,
    ages: Labels = None,
    quantile: float = 0.995,
    ax: Axes | None = None,
    **options: Any,
) -> Figure:
    """The risk in each week after one at a `quantile` of the driver."""
    driver, risks = _risks(fit, driver, regions, quantile=quantile, by_lag=True, draws=draws, **options)
    week = f"one at the {100 * quantile:g}th percentile of {style.driver_name(driver)}"
    return style.finish(
        _curves(fit, risks, "lag", "Weeks later", ages, ax),
        f"Relative risk in each week after {week}{style.intervals(draws)}.",
    )


@styled
def risk_surface(
    fit: Fit, driver: str | None = None, regions: Labels = None, age: str | None = None, ax: Axes | None = None
) -> Figure:
    """The risk by value and lag at one `age`, by default the oldest."""
    (driver, risks) = _risks(fit, driver, regions, by_lag=True)
    age = style.shown_ages(fit.panel, age or fit.panel.ages[-1])[0]
    log_risks = xr.ufuncs.log(risks.sel(age=age))
    axes = style.grid(1, len(risks), 2.3, ax, sharey=True)
    norm = CenteredNorm(0, float(abs(log_risks).quantile(0.99)))
    for each, own in zip(axes[0], log_risks):
        mesh = each.pcolormesh(own["value"], own["lag"], own.values.T, cmap="RdBu_r", norm=norm)
        each.set(title=_title(fit, own), xlabel=style.driver_axis(driver), yticks=own["lag"])
    axes[0, 0].set_ylabel("Lag (weeks)")
    each.figure.colorbar(
        mesh,
        ax=axes,
        label="Relative risk",
        format=FuncFormatter(lambda value, _: f"{np.exp(value):.2f}"),
        extend="both",
    )
    return style.finish(
        axes, f"Relative risk by {style.driver_name(driver)} and lag at ages {age}. Red is above one, and blue below."
    )


@styled
def risk_by_age(
    fit: Fit, draws: Draws | None = None, quantile: float = 0.995, regions: Labels = None, ax: Axes | None = None
) -> Figure:
    """Each driver's risk at a `quantile` against age, pooled over all or some `regions`."""
    if not fit.drivers:
        raise DataError("This fit has no drivers.")
    axes = style.grid(1, len(fit.drivers), ax=ax)
    for each, driver, colour in zip(axes[0], fit.drivers, (style.RED, *style.COLOURS)):
        risk = fit.relative_risk(driver, quantile, draws=draws, regions=regions, pooled=True).sel(age=fit.panel.ages)
        style.band(each, range(len(risk)), risk, colour)
        style.age_axis(each, fit.panel.ages)
        each.axhline(1, color=style.GREY, linewidth=0.7)
        each.set(title=f"High {style.driver_name(driver)}", ylabel="Relative risk")
    return style.finish(
        axes, f"Relative risk by age at each driver's {100 * quantile:g}th percentile{style.intervals(draws)}."
    )


@styled
def attributable(deaths: xr.DataArray, ax: Axes | None = None) -> Figure:
    """Bars of `wlc.attributable_deaths`: a panel for each cause, by at most one of year, age and region."""
    deaths = deaths if "cause" in deaths.dims else deaths.expand_dims("cause")
    dims = [str(dim) for dim in deaths.dims if dim not in ("cause", "bound")]
    if len(dims) > 1:
        raise DataError(f"Bars show one of {' and '.join(dims)}: choose with .sel(), or with `by`.")
    dim = (dims or ["cause"])[0]
    unit = str(deaths.name).rpartition("_")[2]
    parts = list(deaths) if dims else [deaths]
    axes = style.grid(1, len(parts), ax=ax)
    for each, own in zip(axes[0], parts):
        labels = own[dim].values.tolist()
        causes = np.atleast_1d(own["cause"].values)
        x = labels if dim == "year" else range(len(labels))
        colours = [style.RED if "heat" in cause else style.BLUE if "cold" in cause else style.GREEN for cause in causes]
        estimate, *bounds = own.transpose("bound", ...) if "bound" in own.dims else [own]
        each.bar(x, estimate, color=colours)
        if bounds:
            each.vlines(x, *bounds, color=style.INK, linewidth=0.6)
        if dim == "year":
            each.locator_params(axis="x", integer=True, nbins=4)
        else:
            each.set_xticks(x, map(style.driver_name, labels), rotation=90 * (len(labels) > 5))
        each.set_title(style.driver_name(causes[0]) if dims else "")
        style.count_axis(each, {"fraction": "Share of all deaths", "rate": "Deaths per 100,000"}.get(unit, "Deaths"))
    return style.finish(
        axes,
        "Attributable deaths by "
        f"{dim}{', with 95% intervals' * bool(bounds)}.{' Each panel has its own scale.' * (len(parts) > 1)}",
    )


@styled
def drift(
    fit: Fit,
    driver: str | None = None,
    draws: Draws | None = None,
    quantile: float = 0.99,
    reference_quantile: float = 0.75,
    ax: Axes | None = None,
) -> Figure:
    """The all-ages risk at a `quantile` against another, year by year. It is flat unless the curve may drift."""
    driver = driver or next(iter(fit.drivers), "")
    years = range(fit.panel.years[0], fit.panel.years[1] + 1)
    axes = style.grid(ax=ax)
    options: dict[str, Any] = {"reference_quantile": reference_quantile, "pooled": True, "draws": draws}
    risks = xr.concat(
        [fit.relative_risk(driver, quantile, year=year, **options).sel(age="all") for year in years], "year"
    )
    style.band(axes[0, 0], years, risks, style.RED)
    axes[0, 0].axhline(1, color=style.GREY, linewidth=0.7)
    axes[0, 0].set_ylabel("Relative risk")
    axes[0, 0].locator_params(axis="x", integer=True, nbins=6)
    levels = (
        f"the {100 * quantile:g}th percentile of {style.driver_name(driver)} against the {100 * reference_quantile:g}th"
    )
    return style.finish(axes, f"Each year's risk at {levels}, over all regions and ages{style.intervals(draws)}.")
