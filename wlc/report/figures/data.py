"""Figures of the data, before any model."""

from collections.abc import Sequence

import numpy as np

from wlc.model.bases import cross_basis
from wlc.model.drivers import CrossBasis, Dlnm
from wlc.panel import weeks
from wlc.panel.panel import Panel
from wlc.report import labels, page
from wlc.report.figures import style
from wlc.report.figures.style import styled

_MOST_LAYERS = 16


@styled
def deaths_and_exposure(panel: Panel) -> page.Shown:
    drawing, axes = style.grid(1, 2, height=3.3)
    names = list(panel.regions.names.values())
    colours = style.age_colours(len(names))
    for ax, cells, label in zip(axes[0], (panel.deaths, panel.exposure), ("Deaths a week", "Person-years a week")):
        ax.stackplot(panel.time, cells.sum("age").values, colors=colours, labels=names * (len(names) <= _MOST_LAYERS))
        style.count_axis(ax, label)
        style.date_axis(ax)
    style.legend(drawing, columns=4)
    total = panel.deaths.sum(["region", "age"], min_count=1).to_series()
    finding = page.say(
        f"A typical week has {total.median():,.0f} deaths.",
        f"The worst, {weeks.week_label(total.idxmax())}, has {total.max():,.0f}.",
    )
    caption = "Figure 2. Weekly deaths and exposure over all ages, stacked by region from the bottom up."
    return (
        page.figure(drawing, caption, "Stacked areas of weekly deaths, with yearly peaks, and of exposure.") + finding
    )


@styled
def death_rates(panel: Panel, region: str) -> page.Shown:
    drawing, axes = style.grid(1, 2, height=3, width_ratios=(3, 2))
    deaths, exposure = panel.deaths.sel(region=region), panel.exposure.sel(region=region)
    counted = exposure.where(deaths.notnull())
    yearly = deaths.groupby("year").sum() / counted.groupby("year").sum()
    usual = (counted.groupby("year") * yearly).groupby("week").sum()
    season = style.log_rate(deaths.groupby("week").sum(), usual)
    for age, colour in zip(panel.ages, style.age_colours(len(panel.ages))):
        axes[0, 0].plot(panel.time, style.log_rate(deaths, exposure).sel(age=age), color=colour, linewidth=0.4)
        axes[0, 1].plot(season["week"], season.sel(age=age), color=colour, label=age if len(panel.ages) <= 20 else None)
    axes[0, 0].set_ylabel("Log deaths per person-year")
    axes[0, 1].set(xlabel="Week of the year", ylabel="Log rate, less the year's")
    style.date_axis(axes[0, 0])
    style.legend(drawing, columns=7)
    winter, summer = (season.sel(week=slice(first, first + 7)).mean("week").to_series() for first in (1, 27))
    swing = np.exp(winter - summer)
    ends = dict.fromkeys([panel.ages[0], panel.ages[-1]])
    ratios = " and ".join(f"{swing[age]:.2f} at ages {age}" for age in ends)
    caption = (
        f"Figure 3. Weekly death rates in {panel.regions.names[region]} by age, and their mean course over the year."
    )
    finding = page.say(f"The ratio of the rate in weeks 1–8 to that in weeks 27–34 is {ratios}.")
    return (
        page.figure(drawing, caption, "One line of log death rates for each age, and their seasonal shapes.") + finding
    )


@styled
def influenza(panel: Panel, regions: Sequence[str]) -> page.Shown:
    if "ili" not in panel.drivers:
        return page.note(f"Left out: {panel.origin.name} has no table of influenza-like illness.")
    drawing, axes = style.grid(1, len(regions), sharey=True)
    ili = panel.drivers["ili"].reindex(time=panel.time)
    for ax, region in zip(axes[0], regions):
        ax.plot(panel.time, ili.sel(region=region), linewidth=0.7)
        style.date_axis(ax, 5)
    style.title_regions(axes, panel, regions)
    style.count_axis(axes[0, 0], "Cases per 100,000")
    mean = ili.mean("region").to_series()
    finding = f"The mean over regions peaks at {mean.max():,.0f} per 100,000, in {weeks.week_label(mean.idxmax())}."
    caption = "Figure 5. Weekly incidence of influenza-like illness (ILI)."
    return page.figure(drawing, caption, "ILI incidence over time, with a spike in most winters.") + page.say(finding)


@styled
def cross_basis_parts(panel: Panel) -> page.Shown:
    if not panel.drivers:
        return page.note(f"Left out: {panel.origin.name} has no driver to build a cross-basis from.")
    name = next(iter(panel.drivers))
    basis = CrossBasis.from_panel(Dlnm.default(name), panel)
    values, lag_columns = np.linspace(*basis.basis.boundary, 200), basis.lag_columns
    drawing, axes = style.grid(1, 3)
    axes[0, 0].plot(values * basis.scales[0], basis.basis(values))
    axes[0, 0].set(title="Columns in the value, bⱼ", xlabel=labels.driver_axis(name))
    axes[0, 1].plot(lag_columns, marker="o", markersize=3)
    axes[0, 1].set(title="Columns in the lag, cₖ", xlabel="Lag (weeks)", xticks=range(len(lag_columns)))
    after = np.arange(-len(lag_columns) - 1, len(lag_columns) + 3)
    columns = basis.basis(np.where(after == 0, values[-10], values[120]))
    response = cross_basis(columns - columns[0], lag_columns)
    axes[0, 2].plot(after, response, linewidth=0.8, marker="o", markersize=2)
    axes[0, 2].set(title=f"All {response.shape[1]} products, Z", xlabel="Weeks after one extreme week")
    caption = (
        f"The cross-basis for {labels.driver_name(name)}. One extreme week among ordinary ones moves the "
        f"{response.shape[1]} columns for {len(lag_columns)} weeks; the fit chooses a weight for each column."
    )
    return page.figure(drawing, caption, "Curves in the driver's value, curves in the lag, and their products.")
