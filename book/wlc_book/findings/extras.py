"""Figures that only the book has: published curves, stored results, and a tab for every region."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wlc import plot
from wlc.base.published import published
from wlc.base.workers import progress
from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.panel import weeks
from wlc.panel.panel import Panel
from wlc.plot import style
from wlc_book import labels, page


def published_estimates(fit: Fit) -> pd.DataFrame | None:
    return published("figure06_parameters") if labels.has_paper_cells(fit.panel) else None


def beside_published(fit: Fit, draws: Draws, regions: style.Labels) -> page.Shown:
    marks = published_estimates(fit)
    return page.figure(
        plot.parameters(fit, draws, regions, marks),
        ("Circles are the published estimates." if marks is not None else ""),
    )


@style.styled
def published_risks(fit: Fit) -> page.Shown:
    """The paper's Figure 10 has its own axes here, as its record heat would flatten any other curve."""
    if not labels.has_paper_cells(fit.panel):
        return page.NOTHING
    curves = published("figure10_overall_rr").query("driver == 'temperature'")
    axes = style.grid(1, curves["region"].nunique(), sharey=True)
    for ax, (region, rows) in zip(axes[0], curves.groupby("region")):
        for age in style.shown_ages(fit.panel):
            ax.plot("value", "rr", data=rows[rows["age"] == age], label=f"Ages {age}")
        ax.set(title=fit.panel.regions.names[region], xlabel=style.driver_axis("temperature"))
    axes[0, 0].set_ylabel("Relative risk")
    drawing = style.finish(axes, "The temperature curves that Robben and Barigou published, from their own data.")
    return page.figure(drawing) + page.say(
        f"The published curves have that shape too. They climb to {curves['rr'].max():.1f} at the record heat of 2003,",
        "so compare them with ours by the numbers on the axes.",
    )


def hottest_week(panel: Panel, cells: dict[str, Any] | None = None) -> page.Shown:
    if "temperature" not in panel.drivers:
        return page.note(f"Left out: {panel.origin.name} has no temperature table.")
    temperature = panel.drivers["temperature"].reindex(time=panel.time)
    hottest = temperature.isel(time=int(np.nanargmax(temperature.mean("region").values)))
    week = weeks.week_label(hottest["time"].values)
    shown = (
        page.figure(plot.map(hottest, panel, f"Mean temperature in {week} (°C)")) if len(hottest) > 1 else page.NOTHING
    )
    if cells:
        axes = style.grid(height=4)
        mesh = axes[0, 0].pcolormesh(
            cells["longitude"], cells["latitude"], np.array(cells["celsius"], float), cmap="YlOrRd"
        )
        axes[0, 0].figure.colorbar(mesh, label="°C")
        shown += page.figure(style.finish(axes, f"The E-OBS cells of {cells['date']}, from which such means are made."))
    return shown + page.say(
        f"The hottest week is {week}, with a mean of {float(hottest.mean()):.1f} °C over the regions."
    )


@style.styled
def every_region(fit: Fit, draws: Draws, ages: Sequence[str], seed: int) -> page.Shown:
    panes = {}
    for code, name in progress(fit.panel.regions.names.items(), "Regions"):
        axes = style.grid(1 + len(fit.drivers), 1, height=1.9)[:, 0]
        axes[0].figure.set_figwidth(4.6)
        for ax in axes:
            ax.set_label("")
        plot.fitted(fit, [code], ages[-1:], draws, ax=axes[0])
        for ax, driver in zip(axes[1:], fit.drivers):
            plot.relative_risk(fit, driver, draws, [code], ages, ax=ax)
        for ax in axes:
            ax.set_title("")
            ax.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, fontsize=8, columnspacing=1, handlelength=1)
        axes[0].figure.set_label(
            f"{name}: the fitted rates at ages {ages[-1]}, and each driver's risk{style.intervals(draws)}."
        )
        panes[name if name not in panes else f"{name} ({code})"] = page.figure(axes[0].figure, for_phones=False)
    return page.tabs(panes)


@style.styled
def skill_by_horizon(results: pd.DataFrame) -> page.Shown:
    """`results` has a row for each data set, model and number of weeks ahead."""
    axes = style.grid(1, results["data"].nunique(), sharey=True)
    for ax, (name, of_set) in zip(axes[0], results.groupby("data", sort=False)):
        for colour, (model, rows) in zip(style.COLOURS, of_set.groupby("model", sort=False)):
            ax.plot(
                rows["ahead"], rows["change"], color=colour, marker="o", markersize=3, label=labels.model_name(model)
            )
            ax.fill_between(rows["ahead"], rows["lower"], rows["upper"], color=colour, alpha=0.15, linewidth=0)
        ax.set(title=labels.set_name(name), xlabel="Weeks ahead")
    axes[0, 0].set_ylabel("CRPS against Model 6 (%)")
    return page.figure(
        style.finish(
            axes, "CRPS of the weekly total, as a change from Model 6's, with 95% intervals. Below zero is better."
        )
    )
