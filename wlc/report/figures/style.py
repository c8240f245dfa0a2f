"""One look for every figure, in colours that colour-blind readers can tell apart."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter

from wlc.panel.panel import Panel

# Okabe and Ito's palette.
BLUE, RED, GREEN, ORANGE, PINK, SKY = COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
GREY, INK = "#B4B4B4", "#222222"
WIDTH = 8.0
styled = matplotlib.rc_context({
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "figure.labelsize": 9,
    "font.size": 8.5,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    # A region's name is text, even with a dollar sign in it.
    "text.parse_math": False,
})  # fmt: skip


def grid(rows: int = 1, columns: int = 1, height: float = 2.4, **options: Any) -> tuple[Figure, np.ndarray]:
    drawing = Figure(figsize=(WIDTH, rows * height + 0.5), layout="constrained")
    return drawing, drawing.subplots(rows, columns, squeeze=False, **options)


def legend(drawing: Figure, columns: int = 5) -> None:
    """One legend above all the panels, with each label once."""
    entries = {label: handle for ax in drawing.axes for handle, label in zip(*ax.get_legend_handles_labels())}
    if entries:
        key = drawing.legend(entries.values(), entries, loc="outside upper center", ncols=columns)
        for line in key.get_lines():
            line.set_linewidth(1.6)


def title_regions(axes: np.ndarray, panel: Panel, regions: Sequence[str]) -> None:
    for ax, region in zip(axes[0], regions):
        ax.set_title(panel.regions.names[region])


def band(ax: Axes, x: Any, bounds: xr.DataArray, colour: str, label: str | None = None) -> None:
    """A line, and its interval if it has one."""
    if "bound" in bounds.dims:
        ax.fill_between(x, bounds.sel(bound="lower"), bounds.sel(bound="upper"), color=colour, alpha=0.22, linewidth=0)
        bounds = bounds.sel(bound="estimate")
    ax.plot(x, bounds, color=colour, label=label)


def date_axis(ax: Axes, most: int = 6) -> None:
    locator = AutoDateLocator(minticks=2, maxticks=most)
    ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))


def count_axis(ax: Axes, label: str) -> None:
    ax.set_ylabel(label)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "−")))


def age_axis(ax: Axes, ages: Sequence[str]) -> None:
    step = -(-len(ages) // 5)
    ax.set_xticks(range(0, len(ages), step), ages[::step])
    ax.set_xlabel("Age")


def age_colours(n: int) -> np.ndarray:
    return matplotlib.colormaps["viridis"](np.linspace(0.92, 0.02, n))


def log_rate(deaths: xr.DataArray, exposure: xr.DataArray) -> xr.DataArray:
    """A week with no death has no log rate."""
    return np.log(deaths.where(deaths > 0) / exposure)  # type: ignore[return-value]
