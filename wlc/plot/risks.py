"""Figures of relative risks and attributable deaths."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from wlc.base.errors import DataError, choose
from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.model.risk import ALL, Curve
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
    asked = [] if ages is None else choose("age group", ages, [*fit.panel.ages, ALL])
    groups = [age for age in asked if age != ALL]
    shown = style.shown_ages(fit.panel, groups or None) if groups or not asked else []
    if ALL in asked:
        if ALL not in risks["age"]:
            raise DataError("The curve for all ages is a pooled one: pass pooled=True.")
        shown.insert(0, ALL)
    axes = style.grid(1, risks.sizes["region"], 2.7, ax, sharey=True)
    for each, risk in zip(axes[0], risks):
        for k, age in enumerate(shown):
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
        low = float(np.min(risks.sel(bound="estimate", age=shown)))
        high = float(np.max(risks.sel(bound="estimate", age=shown)))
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
    """Draw the risk, summed over the lags, against a driver's value.

    A pooled curve has its reference marked, and the histogram of the driver under it.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    driver : str, optional
        The driver's name. The default is the first.
    draws : Draws, optional
        Draws from the fit, for 95% confidence intervals.
    regions : list of str, optional
        The regions' codes. The default is the paper's three, or the three largest.
    ages : list of str, optional
        The age groups. The default is three of them. A pooled curve also has ``"all"``.
    ax : matplotlib.axes.Axes, optional
        Draw the first panel there, and not in a new figure.
    **options
        Passed to `wlc.Fit.relative_risk`, such as ``pooled=True``.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2000, 2009))
    >>> fit = wlc.fit(panel)
    >>> figure = wlc.plot.relative_risk(fit, "temperature", pooled=True, ages=["all"])
    """
    driver, risks = _risks(fit, driver, regions, draws=draws, **options)
    axes = _curves(fit, risks, "value", style.driver_axis(driver), ages, ax)
    description = f"Relative risk of {style.driver_name(driver)}, summed over the lags{style.intervals(draws)}."
    if options.get("pooled"):
        has_own_reference = any(options.get(name) is not None for name in ("reference", "reference_quantile"))
        name = "MMT" if driver == "temperature" and not has_own_reference else "Reference"
        reference = risks["reference"].values.item()
        axes[0, 0].axvline(reference, color=style.INK, linewidth=0.7, linestyle=":", label=f"{name}, {reference:.3g}")
        _histogram_under(axes[0, 0], fit, driver, choose("region", regions, fit.panel.regions.codes))
        description += " The grey bars show how common each value is."
    return style.finish(axes, description)


def _histogram_under(ax: Axes, fit: Fit, driver: str, regions: list[str]) -> None:
    """Draw the weeks as the pooled curve counts them: each percentile at its mean over the regions."""
    chosen = [fit.panel.regions.codes.index(region) for region in regions]
    weights = fit.problem.counts.deaths.sum(axis=(1, 2))[chosen] + 1e-9
    values = np.average(Curve(fit, driver).quantiles(np.linspace(0, 1, 1001))[chosen], axis=0, weights=weights)
    counts, edges = np.histogram(values, bins=40, range=ax.get_xlim())
    bottom, top = ax.get_ylim()
    room = 0.22 * (top - bottom)
    ax.bar(edges[:-1], 0.9 * room * counts / counts.max(), np.diff(edges), bottom - room, align="edge", color="#D5D5D5")
    ax.set_yticks([tick for tick in ax.get_yticks() if bottom <= tick <= top])
    ax.set(ylim=(bottom - room, top), xlim=edges[[0, -1]])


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
    """Draw the risk in each week, or day, after an extreme one.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    driver : str, optional
        The driver's name. The default is the first.
    draws : Draws, optional
        Draws from the fit, for 95% confidence intervals.
    regions : list of str, optional
        The regions' codes. The default is the paper's three, or the three largest.
    ages : list of str, optional
        The age groups. The default is three of them.
    quantile : float
        The quantile of each region's values at which to read the risk.
    ax : matplotlib.axes.Axes, optional
        Draw the first panel there, and not in a new figure.
    **options
        Passed to `wlc.Fit.relative_risk`, such as ``pooled=True``.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2000, 2009))
    >>> fit = wlc.fit(panel)
    >>> figure = wlc.plot.lag_risk(fit, "ili", pooled=True)
    """
    driver, risks = _risks(fit, driver, regions, quantile=quantile, by_lag=True, draws=draws, **options)
    step = risks.attrs["time_step"]
    extreme = f"one at the {100 * quantile:g}th percentile of {style.driver_name(driver)}"
    return style.finish(
        _curves(fit, risks, "lag", f"{step.title()}s later", ages, ax),
        f"Relative risk in each {step} after {extreme}{style.intervals(draws)}.",
    )


@styled
def risk_surface(
    fit: Fit, driver: str | None = None, regions: Labels = None, age: str | None = None, ax: Axes | None = None
) -> Figure:
    """Draw the risk by a driver's value and by lag.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    driver : str, optional
        The driver's name. The default is the first.
    regions : list of str, optional
        The regions' codes. The default is the paper's three, or the three largest.
    age : str, optional
        The age group. The default is the oldest.
    ax : matplotlib.axes.Axes, optional
        Draw the first panel there, and not in a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2000, 2009))
    >>> fit = wlc.fit(panel)
    >>> figure = wlc.plot.risk_surface(fit, "temperature")
    """
    driver, risks = _risks(fit, driver, regions, by_lag=True)
    step = risks.attrs["time_step"]
    age = style.shown_ages(fit.panel, age or fit.panel.ages[-1])[0]
    log_risks = xr.ufuncs.log(risks.sel(age=age))
    axes = style.grid(1, len(risks), 2.3, ax, sharey=True)
    norm = CenteredNorm(0, float(abs(log_risks).quantile(0.99)))
    for each, own in zip(axes[0], log_risks):
        mesh = each.pcolormesh(own["value"], own["lag"], own.values.T, cmap="RdBu_r", norm=norm)
        each.set(
            title=_title(fit, own), xlabel=style.driver_axis(driver), yticks=own["lag"][:: 7 if step == "day" else 1]
        )
    axes[0, 0].set_ylabel(f"Lag ({step}s)")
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
    """Draw each driver's pooled risk against age.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    draws : Draws, optional
        Draws from the fit, for 95% confidence intervals.
    quantile : float
        The quantile of each region's values at which to read the risk.
    regions : list of str, optional
        The regions to pool. The default is all.
    ax : matplotlib.axes.Axes, optional
        Draw the first panel there, and not in a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2000, 2009))
    >>> fit = wlc.fit(panel)
    >>> figure = wlc.plot.risk_by_age(fit)
    """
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
    """Draw attributable deaths as bars, with a panel for each cause.

    Parameters
    ----------
    deaths : xarray.DataArray
        A result of `wlc.attributable_deaths`, by at most one of year, age and region.
    ax : matplotlib.axes.Axes, optional
        Draw the first panel there, and not in a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2000, 2009))
    >>> fit = wlc.fit(panel)
    >>> figure = wlc.plot.attributable(wlc.attributable_deaths(fit, by="age"))
    """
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
            each.set_xticks(x, map(style.driver_name, labels), rotation=90 if len(labels) > 5 else 0)
        each.set_title(style.driver_name(causes[0]) if dims else "")
        style.count_axis(each, {"fraction": "Share of all deaths", "rate": "Deaths per 100,000"}.get(unit, "Deaths"))
    description = f"Attributable deaths by {dim}, with 95% intervals." if bounds else f"Attributable deaths by {dim}."
    if len(parts) > 1:
        description += " Each panel has its own scale."
    return style.finish(axes, description)


@styled
def drift(
    fit: Fit,
    driver: str | None = None,
    draws: Draws | None = None,
    quantile: float = 0.99,
    reference_quantile: float = 0.75,
    ax: Axes | None = None,
) -> Figure:
    """Draw the pooled risk year by year. It is flat unless the curve may drift.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    driver : str, optional
        The driver's name. The default is the first.
    draws : Draws, optional
        Draws from the fit, for 95% confidence intervals.
    quantile : float
        The quantile of each region's values at which to read the risk.
    reference_quantile : float
        The quantile to compare with.
    ax : matplotlib.axes.Axes, optional
        Draw the first panel there, and not in a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2000, 2009))
    >>> fit = wlc.fit(panel, [wlc.Dlnm.default("temperature", drift=True)])
    >>> figure = wlc.plot.drift(fit)
    """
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
