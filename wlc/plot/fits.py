"""Figures of a fit: its parameters, its fitted rates and its residuals."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from wlc.base.errors import DataError
from wlc.base.notes import caution
from wlc.inference.diagnostics import CELL_LIMIT
from wlc.inference.draws import fitted_bounds
from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.panel import weeks
from wlc.panel.periods import within
from wlc.plot import style, ticks
from wlc.plot.style import Labels, styled

_PANELS = {
    "alpha": ("α: level", "age"),
    "kappa": ("κ: trend", "year"),
    "lambda": ("λ: season", "week"),
    "beta": ("β: loading on the trend", "age"),
    "gamma": ("γ: loading on the season", "age"),
    "delta": ("δ: loading on temperature", "age"),
    "epsilon": ("ε: loading on ILI", "age"),
}


@styled
def parameters(
    fit: Fit, draws: Draws | bool | None = None, regions: Labels = None, marks: pd.DataFrame | None = None
) -> Figure:
    """Draw the level, the trend, the season and the age loadings.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    draws : Draws or bool, optional
        The draws for 95% confidence intervals. A plus fit uses its own unasked, and ``False`` gives none.
    regions : list of str, optional
        The regions' codes. The default is the paper's three, or the three largest.
    marks : pandas.DataFrame, optional
        A table like that of `wlc.Fit.estimates`, to draw as circles.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2010, 2019))
    >>> fit = wlc.fit(panel)
    >>> figure = wlc.plot.parameters(fit)
    """
    panel = fit.panel
    draws = fit.draws_for(draws)
    ours = fit.estimates(draws or False)
    regions = ["all"] if fit.model.national else style.shown_regions(panel, regions)
    shown = [
        p for p, (_, axis) in _PANELS.items() if p in set(ours["parameter"]) and (axis != "age" or len(panel.ages) > 1)
    ]
    axes = style.grid(-(-len(shown) // 3), min(len(shown), 3), height=2.2)
    for ax, parameter in zip(axes.flat, shown):
        title, axis = _PANELS[parameter]
        rows, marked = (
            table.assign(
                x=table["age"].map(dict(zip(panel.ages, range(len(panel.ages)))))
                if axis == "age"
                else table[axis].astype(float)
            )
            .query("parameter == @parameter", local_dict={"parameter": parameter})
            .fillna({"region": ""})
            for table in (ours, ours.iloc[:0] if marks is None else marks)
        )
        for region, own in rows.groupby("region"):
            if region and region not in regions:
                ax.plot(own["x"], own["estimate"], color=style.GREY, linewidth=0.5, zorder=0, label="Other regions")
                continue
            colour = style.colours(len(regions))[regions.index(region)] if region else style.INK
            if draws is not None:
                ax.fill_between(own["x"], own["lower"], own["upper"], color=colour, alpha=0.2, linewidth=0)
            ax.plot(own["x"], own["estimate"], color=colour, label=panel.regions.names.get(region))
            circles = marked[marked["region"] == region]
            ax.plot(
                circles["x"],
                circles["estimate"],
                "o",
                color=colour,
                markersize=2.6,
                markerfacecolor="white",
                markeredgewidth=0.6,
            )
        ax.set(title=title, xlabel=axis.capitalize())
        if axis == "age":
            style.age_axis(ax, panel.ages)
        else:
            ax.locator_params(axis="x", integer=True, nbins=5)
    for ax in axes.flat[len(shown) :]:
        ax.remove()
    what = "level, trend, season and age loadings" if len(panel.ages) > 1 else "trend and season"
    return style.finish(axes, f"The {what} under the paper's constraints{style.intervals(draws)}.")


@styled
def bic_surface(fit: Fit, ax: Axes | None = None) -> Figure:
    """Draw the BIC over the grid of ψ.

    Parameters
    ----------
    fit : Fit
        A model fitted with ``psi="bic"``.
    ax : matplotlib.axes.Axes, optional
        Draw the first panel there, and not in a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2010, 2019))
    >>> fit = wlc.fit(panel.select(regions=["11", "24"]), ["temperature"], psi="bic")
    >>> figure = wlc.plot.bic_surface(fit)
    """
    if fit.search is None:
        raise DataError("No ψ was searched for: it was given, or no two regions share a border.")
    search = fit.search.assign(above=fit.search["bic"] - fit.search.at[0, "bic"])
    names = [name for name in fit.psi if name in search]
    axes = style.grid(height=3.3, ax=ax)
    first = axes[0, 0]
    if len(names) == 2:
        surface = search.pivot(index=names[1], columns=names[0], values="above")
        norm = BoundaryNorm([0, 5, 20, 50, 100, 200, 400, 800, 1600], 256, extend="max")
        mesh = first.pcolormesh(surface.columns, surface.index, surface, cmap="cividis_r", norm=norm)
        first.figure.colorbar(mesh, label="BIC above the lowest")
        first.plot(*search.loc[0, names], "x", color=style.INK, markersize=9)
        first.set(**{f"{axis}label": f"log₁₀ ψ for {style.driver_name(name)}" for axis, name in zip("xy", names)})
    else:
        for name in names:
            first.plot(search.groupby(name)["above"].min(), marker="o", label=style.driver_name(name))
        first.set(xlabel="log₁₀ ψ", ylabel="BIC above the lowest")
    return style.finish(axes, "BIC for each value of the smoothing parameters ψ.", source=fit)


@styled
def fitted(
    fit: Fit,
    regions: Labels = None,
    ages: Labels = None,
    draws: Draws | xr.DataArray | bool | None = None,
    ax: Axes | None = None,
    *,
    period: weeks.Period | None = None,
) -> Figure:
    """Draw weekly log rates with the full model, and either its baseline or its prediction interval.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    regions : list of str, optional
        The regions' codes. The default is the paper's three, or the three largest.
    ages : list of str, optional
        The age groups. The default is three of them.
    draws : Draws, xarray.DataArray or bool, optional
        Draws from the fit, or the result of `wlc.fitted_bounds`, to show the interval. A plus fit uses its own
        unasked, and ``False`` shows the baseline.
    ax : matplotlib.axes.Axes, optional
        Draw the first panel there, and not in a new figure.
    period : int, str or pair, optional
        A year, a week, or a range of either. The default is all the fitted weeks.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2010, 2019))
    >>> fit = wlc.fit(panel)
    >>> figure = wlc.plot.fitted(fit, ages=["90-94"], period=(2015, 2019))
    """
    draws = draws if isinstance(draws, xr.DataArray) else fit.draws_for(draws)
    time = _weeks_in(fit, period)
    axes, cells = style.rate_panels(fit.panel, regions, ages, ax, slice(time[0], time[-1]))
    exposure = fit.panel.exposure.sel(time=time)
    full = style.log_rate(fit.expected(), exposure)
    baseline = style.log_rate(fit.expected(baseline=True), exposure)
    for each, cell in zip(axes.flat, cells):
        each.plot(time, full.sel(cell), color=style.RED, linewidth=0.8, label="Full model")
        if draws is None:
            each.plot(time, baseline.sel(cell), color=style.BLUE, linewidth=0.8, label="Baseline")
            continue
        bounds = fitted_bounds(fit, draws, [cell["region"]], [cell["age"]]) if isinstance(draws, Draws) else draws
        _, lower, upper = np.log(bounds.sel(cell).sel(time=time).clip(min=0.5).values.T / exposure.sel(cell).values)
        each.fill_between(time, lower, upper, color=style.SKY, alpha=0.45, linewidth=0, label="95% bounds")
    beside = "its seasonal baseline" if draws is None else "its 95% bounds; a bound of zero is drawn at half a death"
    return style.finish(axes, f"Weekly log death rates, with the full model and {beside}.", source=fit)


def _weeks_in(fit: Fit, period: weeks.Period | None) -> pd.DatetimeIndex:
    inside, on_period = within(period, fit.panel.time, "The fit")
    caution(on_period)
    return fit.panel.time[inside]


@styled
def totals(fit: Fit, period: weeks.Period | None = None, ax: Axes | None = None) -> Figure:
    """Draw the weekly total beside the seasonal baseline and the full model.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    period : int, str or pair, optional
        A year, a week, or a range of either. The default is all the fitted weeks.
    ax : matplotlib.axes.Axes, optional
        Draw the first panel there, and not in a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2010, 2019))
    >>> fit = wlc.fit(panel)
    >>> figure = wlc.plot.totals(fit, (2018, 2019))
    """
    time = _weeks_in(fit, period)
    axes = style.grid(height=2.7, ax=ax)
    observed = fit.panel.deaths.sel(time=time).sum(["region", "age"], skipna=False)
    full = fit.expected().sel(time=time).sum(["region", "age"], skipna=False)
    baseline = fit.expected(baseline=True).sel(time=time).sum(["region", "age"], skipna=False)
    axes[0, 0].plot(
        time, observed, "o", color=style.INK, markersize=2.6 if len(time) < 200 else 1, label="Deaths", zorder=3
    )
    axes[0, 0].plot(time, baseline, color=style.BLUE, label="Seasonal baseline")
    axes[0, 0].plot(time, full, color=style.RED, label="Full model")
    style.count_axis(axes[0, 0], "Deaths a week")
    style.date_axis(axes[0, 0], 8)
    return style.finish(
        axes, "Weekly deaths over all regions and ages, with the seasonal baseline and the full model.", source=fit
    )


@styled
def residuals(fit: Fit, regions: Labels = None, ax: Axes | None = None) -> Figure:
    """Draw each cell's squared Pearson residual, by week and age.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    regions : list of str, optional
        The regions' codes. The default is the paper's three, or the three largest.
    ax : matplotlib.axes.Axes, optional
        Draw the first panel there, and not in a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2010, 2019))
    >>> fit = wlc.fit(panel)
    >>> figure = wlc.plot.residuals(fit)
    """
    panel = fit.panel
    squares = fit.residuals() ** 2
    regions = style.shown_regions(fit.panel, regions)
    axes = style.grid(len(regions), 1, 1.35 if len(regions) > 1 else 2, ax, sharex=True)
    colours = ListedColormap(["#EAF2F8", style.ORANGE, style.INK])
    norm = BoundaryNorm([0, CELL_LIMIT, 10.83, 1e9], 3)
    extent = (*date2num(panel.time[[0, -1]]), -0.5, len(panel.ages) - 0.5)
    for each, region in zip(axes[:, 0], regions):
        cells = squares.sel(region=region).values.T
        image = each.imshow(cells, colours, norm, aspect="auto", origin="lower", extent=extent, interpolation="none")
        ticks.category_axis(each.yaxis, panel.ages)
        each.set(title=panel.regions.names[region], ylabel="Age")
        style.date_axis(each, 6)
    each.figure.colorbar(
        image, ax=axes, label="Squared residual", ticks=norm.boundaries[:-1], format="%.3g"
    ).minorticks_off()
    return style.finish(axes, "Squared Pearson residuals by week and age. By chance, 5% pass 3.84 and 0.1% pass 10.8.")
