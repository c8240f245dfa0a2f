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
    """Weekly deaths over all ages, stacked by region; with `exposure`, the person-years beside them."""
    axes = style.grid(1, 1 + exposure, 3.3, ax)
    names = list(panel.regions.names.values())
    for ax, cells, label in zip(axes[0], (panel.deaths, panel.exposure), ("Deaths a week", "Person-years a week")):
        layers = cells.sum("age").where(cells.notnull().any(["region", "age"])).values
        ax.stackplot(
            panel.time,
            layers,
            colors=style.age_colours(len(names) + 1)[1:],
            labels=names * (1 < len(names) <= _MOST_LAYERS),
        )
        style.count_axis(ax, label)
        style.date_axis(ax)
    return style.finish(axes, f"Weekly deaths{' and exposure' * exposure} over all ages, stacked by region.", 3)


@styled
def rates(panel: Panel, region: Labels = None) -> Figure:
    """A region's weekly log death rates by age, and their mean course over the year."""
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
    axes[0, 1].set(xlabel="Week of the year", ylabel="Log rate, less the year's")
    style.date_axis(axes[0, 0])
    return style.finish(
        axes, f"Weekly death rates in {panel.regions.names[region]} by age, and their mean course over the year.", 7
    )


@styled
def driver(panel: Panel, name: str | None = None, regions: Labels = None, ax: Axes | None = None) -> Figure:
    """A driver's weekly values, by default the panel's last driver."""
    name = name or next(reversed(panel.drivers), "")
    regions = style.shown_regions(panel, regions)
    check_choice("driver", name, panel.drivers)
    axes = style.grid(1, len(regions), ax=ax, sharey=True)
    for ax, region in zip(axes[0], regions):
        ax.plot(
            panel.time, panel.drivers[name].sel(region=region).reindex(time=panel.time), color=style.BLUE, linewidth=0.7
        )
        ax.set_title(panel.regions.names[region])
        style.date_axis(ax, 5)
    style.count_axis(axes[0, 0], "ILI per 100,000" if name == "ili" else style.driver_axis(name))
    return style.finish(axes, f"Weekly {style.driver_name(name)} over the years.")


@styled
def cross_basis(panel: Panel, driver: str | Dlnm | None = None) -> Figure:
    """The curves in a driver's value, those in the lag, and their products after one extreme week."""
    spec = driver if isinstance(driver, Dlnm) else Dlnm.default(driver or next(iter(panel.drivers), ""))
    basis = CrossBasis.from_panel(spec, panel)
    axes = style.grid(1, 3)
    values = np.linspace(*basis.basis.boundary, 200)
    lag_columns = basis.lag_columns
    axes[0, 0].plot(values * basis.scales[0], basis.basis(values))
    axes[0, 0].set(title="Columns in the value, bⱼ", xlabel=style.driver_axis(spec.name))
    axes[0, 1].plot(lag_columns, marker="o", markersize=3)
    axes[0, 1].set(title="Columns in the lag, cₖ", xlabel="Lag (weeks)", xticks=range(len(lag_columns)))
    after = np.arange(-len(lag_columns) - 1, len(lag_columns) + 3)
    columns = basis.basis(np.where(after == 0, values[-10], values[120]))
    response = bases.cross_basis(columns - columns[0], lag_columns)
    axes[0, 2].plot(after, response, linewidth=0.8, marker="o", markersize=2)
    axes[0, 2].set(title=f"All {response.shape[1]} products, Z", xlabel="Weeks after one extreme week")
    return style.finish(axes, f"The cross-basis for {style.driver_name(spec.name)}, and its two sets of curves.")
