"""Figures of the data, before any model."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wlc.base.errors import check_choice
from wlc.model import bases
from wlc.model.drivers import CrossBasis, Dlnm
from wlc.panel.panel import Panel
from wlc.plot import style
from wlc.plot.style import Labels, styled

_MOST_LAYERS = 16


@styled
def deaths(panel: Panel, exposure: bool = False, ax: Axes | None = None) -> Figure:
    """Draw the weekly deaths over all ages, stacked by region.

    Parameters
    ----------
    panel : Panel
        The data.
    exposure : bool
        Add the person-years under them.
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
    >>> figure = wlc.plot.deaths(panel)
    """
    axes = style.grid(2, 1, 2.3, ax, sharex=True, height_ratios=(2, 1)) if exposure else style.grid(1, 1, 3.3, ax)
    names = list(panel.regions.names.values())
    for ax, cells, label in zip(axes[:, 0], (panel.deaths, panel.exposure), ("Deaths a week", "Person-years a week")):
        layers = cells.sum("age").where(cells.notnull().any(["region", "age"])).values
        ax.stackplot(
            panel.time,
            layers,
            colors=style.age_colours(len(names) + 1)[1:],
            labels=names if 1 < len(names) <= _MOST_LAYERS else (),
        )
        style.count_axis(ax, label)
        style.date_axis(ax)
    what = "deaths and exposure" if exposure else "deaths"
    stacked = ", stacked by region" if len(names) > 1 else ""
    return style.finish(axes, f"Weekly {what} over all ages{stacked}.", 3, panel)


@styled
def rates(panel: Panel, region: Labels = None) -> Figure:
    """Draw a region's weekly log death rates by age, and their mean course over the year.

    Parameters
    ----------
    panel : Panel
        The data.
    region : str, optional
        The region's code. The default is one of the largest.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2010, 2019))
    >>> figure = wlc.plot.rates(panel, "11")
    """
    region = style.shown_regions(panel, region)[0]
    axes = style.grid(1, 2, 3, width_ratios=(3, 2))
    counts = panel.deaths.sel(region=region)
    exposure = panel.exposure.sel(region=region)
    counted = exposure.where(counts.notnull())
    usual = counted.groupby("year") * (counts.groupby("year").sum() / counted.groupby("year").sum())
    season = style.log_rate(counts.groupby("week").sum(), usual.groupby("week").sum())
    for age, colour in zip(panel.ages, style.age_colours(len(panel.ages) + 1)[1:]):
        axes[0, 0].plot(panel.time, style.log_rate(counts, exposure).sel(age=age), color=colour, linewidth=0.4)
        axes[0, 1].plot(season["week"], season.sel(age=age), color=colour, label=age if len(panel.ages) <= 20 else None)
    axes[0, 0].set_ylabel(style.rate_axis(panel))
    axes[0, 1].set(xlabel="Week of the year", ylabel="Log ratio to the year's rate")
    style.date_axis(axes[0, 0])
    return style.finish(
        axes, f"Weekly death rates in {panel.regions.names[region]} by age, and their mean course over the year.", 7
    )


@styled
def driver(panel: Panel, name: str | None = None, regions: Labels = None, ax: Axes | None = None) -> Figure:
    """Draw a driver's weekly values.

    Parameters
    ----------
    panel : Panel
        The data.
    name : str, optional
        The driver's name. The default is the panel's last.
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
    >>> figure = wlc.plot.driver(panel, "ili")
    """
    name = name or next(reversed(panel.drivers), "")
    regions = style.shown_regions(panel, regions)
    check_choice("driver", name, panel.drivers)
    axes = style.panels(len(regions), ax=ax, sharey=True)
    for ax, region in zip(axes.flat, regions):
        ax.plot(
            panel.time, panel.drivers[name].sel(region=region).reindex(time=panel.time), color=style.BLUE, linewidth=0.7
        )
        ax.set_title(panel.regions.names[region])
        style.date_axis(ax, 5)
    for first in axes[:, 0]:
        style.count_axis(first, "ILI per 100,000 a week" if name == "ili" else style.driver_axis(name))
    return style.finish(axes, f"Weekly {style.driver_name(name)} over the years.", source=panel)


@styled
def cross_basis(panel: Panel, driver: str | Dlnm | None = None) -> Figure:
    """Draw the curves in a driver's value, those in the lag, and their products after one extreme week.

    Parameters
    ----------
    panel : Panel
        The data.
    driver : str or Dlnm, optional
        The driver, or its specification. The default is the first.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2010, 2019))
    >>> figure = wlc.plot.cross_basis(panel, "temperature")
    """
    spec = driver if isinstance(driver, Dlnm) else Dlnm.default(driver or next(iter(panel.drivers), ""))
    basis = CrossBasis.from_panel(spec, panel)
    axes = style.grid(1, 3)
    values = np.linspace(*basis.basis.boundary, 200)
    lag_columns = basis.lag_columns
    step = "day" if spec.daily else "week"
    axes[0, 0].plot(values * basis.scales[0], basis.basis(values))
    axes[0, 0].set(title="Columns in the value, bⱼ", xlabel=style.driver_axis(spec.name, spec.daily))
    axes[0, 1].plot(lag_columns, marker="o", markersize=3)
    axes[0, 1].set(
        title="Columns in the lag, cₖ", xlabel=f"Lag ({step}s)", xticks=range(0, len(lag_columns), spec.steps)
    )
    after = np.arange(-len(lag_columns) - 1, len(lag_columns) + 3)
    columns = basis.basis(np.where(after == 0, values[-10], values[120]))
    response = bases.cross_basis(columns - columns[0], lag_columns)
    axes[0, 2].plot(after, response, linewidth=0.8, marker="o", markersize=2)
    axes[0, 2].set(title=f"All {response.shape[1]} products, Z", xlabel=f"{step.title()}s after one extreme {step}")
    return style.finish(axes, f"The cross-basis for {style.driver_name(spec.name)}, and its two sets of curves.")
