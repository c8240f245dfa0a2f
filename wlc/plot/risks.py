"""Figures of relative risks."""

import itertools
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch
from matplotlib.ticker import FuncFormatter

from wlc.base.errors import DataError, choose
from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.model.risk import ALL, Curve
from wlc.plot import style
from wlc.plot.style import Labels, styled

# As a share of the axes.
_HISTOGRAM_HEIGHT = 0.16


def _risks(fit: Fit, driver: str | None, regions: Labels, **options: Any) -> tuple[str, xr.DataArray]:
    driver = driver or next(iter(fit.drivers), "")
    if options.get("pooled"):
        return driver, fit.relative_risk(driver, regions=regions, **options).expand_dims("region")
    return driver, fit.relative_risk(driver, regions=style.shown_regions(fit.panel, regions), **options)


def _title(fit: Fit, risk: xr.DataArray) -> str:
    return fit.panel.regions.names.get(
        risk["region"].item(), "All regions together" if len(fit.panel.regions.codes) > 1 else ""
    )


def _curves(fit: Fit, risks: xr.DataArray, along: str, xlabel: str, ages: Labels, ax: Axes | None) -> np.ndarray:
    asked = [] if ages is None else choose("age group", ages, [*fit.panel.ages, ALL])
    groups = [age for age in asked if age != ALL]
    shown = style.shown_ages(fit.panel, groups or None) if groups or not asked else []
    if ALL in asked:
        if ALL not in risks["age"]:
            raise DataError("The curve for all ages is a pooled one: pass pooled=True.")
        shown.insert(0, ALL)
    axes = style.panels(risks.sizes["region"], 2.7, ax, sharey=True)
    for each, risk in zip(axes.flat, risks):
        for age, colour in zip(shown, style.colours(len(shown))):
            style.band(each, risk[along], risk.sel(age=age), colour, "All ages" if age == ALL else f"Ages {age}")
        each.set(title=_title(fit, risk), xlabel=xlabel)
        each.locator_params(axis="x", integer=True, nbins=9 if len(risks) == 1 else 5)
    return axes


def _value_axis(risks: xr.DataArray) -> str:
    return style.driver_axis(risks.attrs["driver"], risks.attrs["time_step"] == "day")


@styled
def relative_risk(
    fit: Fit,
    driver: str | None = None,
    draws: Draws | bool | None = None,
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
    draws : Draws or bool, optional
        The draws for 95% confidence intervals. A plus fit uses its own unasked, and ``False`` gives none.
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
    draws = fit.draws_for(draws)
    driver, risks = _risks(fit, driver, regions, draws=draws or False, **options)
    axes = _curves(fit, risks, "value", _value_axis(risks), ages, ax)
    intervals = style.intervals(draws, options.get("confidence", 0.95))
    description = f"Relative risk of {style.driver_name(driver)}, summed over the lags{intervals}."
    style.risk_axis(axes)
    if options.get("pooled"):
        has_own_reference = any(options.get(name) is not None for name in ("reference", "reference_quantile"))
        name = "MMT" if driver == "temperature" and not has_own_reference else "Reference"
        # The pooled curve need not be lowest at the mean of the regions' own lowest points.
        name = "Mean MMT" if name == "MMT" and len(choose("region", regions, fit.panel.regions.codes)) > 1 else name
        reference = risks["reference"].values.item()
        label = f"{name}, {reference:.3g}{' °C' if driver == 'temperature' else ''}"
        axes[0, 0].axvline(reference, color=style.INK, linewidth=0.7, linestyle=":", label=label)
        _histogram_under(axes[0, 0], fit, risks, choose("region", regions, fit.panel.regions.codes))
        description += " The grey bars show how common each value is."
    return style.finish(axes, description, source=fit)


def _histogram_under(ax: Axes, fit: Fit, risks: xr.DataArray, regions: list[str]) -> None:
    """Draw the values as the pooled curve counts them: each percentile at its mean over the regions."""
    chosen = [fit.panel.regions.codes.index(region) for region in regions]
    weights = fit.problem.counts.deaths.sum(axis=(1, 2))[chosen] + 1e-9
    quantiles = Curve(fit, risks.attrs["driver"]).quantiles(np.linspace(0, 1, 1001))
    counts, edges = np.histogram(np.average(quantiles[chosen], axis=0, weights=weights), 40, ax.get_xlim())
    heights = _HISTOGRAM_HEIGHT * counts / max(counts.max(), 1)
    # Its heights are shares of the axes, and it sets no limit, so that a later call can still widen the view.
    steps = StepPatch(heights, edges, color=style.GREY, alpha=0.5, linewidth=0, zorder=0)
    ax.add_artist(steps).set_transform(ax.get_xaxis_transform())
    scale = ax.yaxis.get_transform()
    bands = [each.get_datalim(ax.transData).intervaly for each in ax.collections]
    values = np.concatenate([*bands, *(np.ravel(line.get_ydata()) for line in ax.lines if line.get_linestyle() == "-")])
    low, high = scale.transform(np.array([np.nanmin(values), np.nanmax(values)]))
    floor = scale.inverted().transform(np.array([low - 1.2 * _HISTOGRAM_HEIGHT * (high - low)]))
    ax.update_datalim([(edges[0], max(floor[0], 0))], updatex=False)
    ax.autoscale_view()


@styled
def lag_risk(
    fit: Fit,
    driver: str | None = None,
    draws: Draws | bool | None = None,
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
    draws : Draws or bool, optional
        The draws for 95% confidence intervals. A plus fit uses its own unasked, and ``False`` gives none.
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
    draws = fit.draws_for(draws)
    driver, risks = _risks(fit, driver, regions, quantile=quantile, by_lag=True, draws=draws or False, **options)
    step = risks.attrs["time_step"]
    extreme = f"one at the {100 * quantile:g}th percentile of {style.driver_name(driver)}"
    axes = _curves(fit, risks, "lag", f"Lag ({step}s)", ages, ax)
    style.risk_axis(axes)
    intervals = style.intervals(draws, options.get("confidence", 0.95))
    return style.finish(axes, f"Relative risk in each {step} after {extreme}{intervals}.", source=fit)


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
    driver, risks = _risks(fit, driver, regions, by_lag=True, draws=False)
    step = risks.attrs["time_step"]
    age = style.shown_ages(fit.panel, age or fit.panel.ages[-1])[0]
    log_risks = xr.ufuncs.log(risks.sel(age=age))
    axes = style.panels(len(risks), 2.3, ax, sharey=True)
    norm = CenteredNorm(0, float(abs(log_risks).quantile(0.99)))
    for each, own in zip(axes.flat, log_risks):
        mesh = each.pcolormesh(
            own["value"], own["lag"], own.values.T, cmap="RdBu_r", norm=norm, edgecolors="face", linewidth=0.2
        )
        each.set(
            title=_title(fit, own),
            xlabel=_value_axis(risks).replace("mean t", "mean\nt") if len(risks) > 2 else _value_axis(risks),
            yticks=own["lag"][:: 7 if step == "day" else 1],
        )
    for first in axes[:, 0]:
        first.set_ylabel(f"Lag ({step}s)")
    each.figure.colorbar(
        mesh,
        ax=axes.flat[: len(risks)],
        label="Relative risk",
        format=FuncFormatter(lambda value, _: f"{np.exp(value):.2f}"),
        extend="both",
    )
    return style.finish(
        axes, f"Relative risk by {style.driver_name(driver)} and lag at ages {age}. Red is above one, and blue below."
    )


@styled
def risk_by_age(
    fit: Fit, draws: Draws | bool | None = None, quantile: float = 0.995, regions: Labels = None, ax: Axes | None = None
) -> Figure:
    """Draw each driver's pooled risk against age.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    draws : Draws or bool, optional
        The draws for 95% confidence intervals. A plus fit uses its own unasked, and ``False`` gives none.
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
    draws = fit.draws_for(draws)
    axes = style.panels(len(fit.drivers), ax=ax)
    for each, driver, colour in zip(axes.flat, fit.drivers, itertools.cycle((style.RED, *style.COLOURS))):
        risk = fit.relative_risk(driver, quantile, draws=draws or False, regions=regions, pooled=True)
        style.band(each, style.age_axis(each, fit.panel.ages), risk.sel(age=fit.panel.ages), colour)
        style.risk_axis(np.array([[each]]))
        each.set_title(f"High {style.driver_name(driver)}")
    return style.finish(
        axes,
        f"Relative risk by age at each driver's {100 * quantile:g}th percentile{style.intervals(draws)}.",
        source=fit,
    )


@styled
def drift(
    fit: Fit,
    driver: str | None = None,
    draws: Draws | bool | None = None,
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
    draws : Draws or bool, optional
        The draws for 95% confidence intervals. A plus fit uses its own unasked, and ``False`` gives none.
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
    draws = fit.draws_for(draws)
    years = fit.yearly_levels["year"].values
    axes = style.grid(ax=ax)
    options: dict[str, Any] = {"reference_quantile": reference_quantile, "pooled": True, "draws": draws or False}
    risks = xr.concat(
        [fit.relative_risk(driver, quantile, year=year, **options).sel(age="all") for year in years], "year"
    )
    style.band(axes[0, 0], years, risks, style.RED)
    style.risk_axis(axes)
    axes[0, 0].set_xlabel("Year")
    axes[0, 0].locator_params(axis="x", integer=True, nbins=6)
    levels = (
        f"the {100 * quantile:g}th percentile of {style.driver_name(driver)} against the {100 * reference_quantile:g}th"
    )
    return style.finish(
        axes, f"Each year's risk at {levels}, over all regions and ages{style.intervals(draws)}.", source=fit
    )
