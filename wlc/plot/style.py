"""One look for every figure, in colours that colour-blind readers can tell apart."""

import functools
import io
import itertools
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, TypeVar

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter

from wlc.base.errors import choose
from wlc.base.notes import warns_once
from wlc.base.workers import in_notebook
from wlc.model.fitted import Draws
from wlc.panel.panel import Panel

# Okabe and Ito's palette.
BLUE, RED, GREEN, ORANGE, PINK, SKY = COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
GREY = "#B4B4B4"
INK = "#222222"
WIDTH = 7.6
_PAPER_REGIONS = ["32", "53", "84"]
_PAPER_AGES = ["50-54", "70-74", "90-94"]
_AXES = {"temperature": "Weekly mean temperature (°C)", "ili": "ILI above the usual (per 100,000)"}
P = ParamSpec("P")
T = TypeVar("T")
Labels = Sequence[str] | None
looks = functools.partial(matplotlib.rc_context, {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "figure.labelsize": 9,
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    # A region's name is text, even with a dollar sign in it.
    "text.parse_math": False,
})  # fmt: skip


def styled(draw: Callable[P, T]) -> Callable[P, T]:
    """Draw in the book's style, and warn once of each cause, however many results the figure shows."""
    return looks()(warns_once(draw))


class Drawing(Figure):
    """A Figure that shows itself in a notebook, whether or not pyplot has been set up there."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=110)
        return image.getvalue()


def grid(rows: int = 1, columns: int = 1, height: float = 2.4, ax: Axes | None = None, **options: Any) -> np.ndarray:
    """Axes as (row, column): those of a new figure, or else the user's one."""
    if ax is not None:
        return np.array([[ax]])
    settings: dict[str, Any] = {"figsize": (WIDTH, rows * height + 0.5), "layout": "constrained"}
    if in_notebook():
        # A notebook would show one of pyplot's figures twice.
        drawing: Figure = Drawing(**settings)
    else:
        from matplotlib import pyplot

        drawing = pyplot.figure(FigureClass=Drawing, **settings)
    axes = drawing.subplots(rows, columns, squeeze=False, **options)
    for each in axes.flat:
        each.set_label("wlc")
        each.tick_params(labelsize=8.5)
    return axes


def finish(axes: np.ndarray, description: str, columns: int = 4) -> Figure:
    """Add one legend with each label once. The figure's label says what it shows, for a caption or an alt text."""
    first = axes.flat[0]
    drawing = first.figure.figure
    entries = {label: handle for ax in axes.flat for handle, label in zip(*ax.get_legend_handles_labels())}
    if entries:
        owner, place = (
            (drawing, {"loc": "outside upper center", "ncols": columns}) if first.get_label() == "wlc" else (first, {})
        )
        for line in owner.legend(entries.values(), entries, **place).get_lines():
            line.set_linewidth(1.6)
    if first.get_label() == "wlc":
        drawing.set_label(description)
    return drawing


def shown_regions(panel: Panel, wanted: Labels = None) -> list[str]:
    """Those asked for, or the paper's three, or else the three with the most deaths."""
    largest = sorted(panel.deaths.sum(["time", "age"]).to_series().nlargest(3).index)
    return _shown("region", wanted, panel.regions.codes, _PAPER_REGIONS, largest)


def shown_ages(panel: Panel, wanted: Labels = None) -> list[str]:
    """Those asked for, or the paper's three, or else the youngest, a middle one and the oldest."""
    ages = panel.ages
    return _shown("age group", wanted, ages, _PAPER_AGES, [ages[0], ages[len(ages) // 2], ages[-1]])


def _shown(what: str, wanted: Labels, known: list[str], papers: list[str], others: list[str]) -> list[str]:
    if wanted is None:
        wanted = papers if set(papers) <= set(known) else others
    return choose(what, wanted, known)


def driver_name(driver: str) -> str:
    return "ILI" if driver == "ili" else driver.replace("_", " ")


def driver_axis(driver: str) -> str:
    return _AXES.get(driver, driver)


def band(ax: Axes, x: Any, bounds: xr.DataArray, colour: str, label: str | None = None) -> None:
    """A line, and its interval if it has one."""
    if "bound" in bounds.dims:
        ax.fill_between(x, bounds.sel(bound="lower"), bounds.sel(bound="upper"), color=colour, alpha=0.22, linewidth=0)
        bounds = bounds.sel(bound="estimate")
    ax.plot(x, bounds, color=colour, label=label, marker="o" if bounds.size == 1 else None)


def date_axis(ax: Axes, most: int = 6) -> None:
    locator = AutoDateLocator(minticks=2, maxticks=most)
    ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))


def count_axis(ax: Axes, label: str) -> None:
    ax.set_ylabel(label)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "−")))


def age_axis(ax: Axes, ages: Sequence[str]) -> None:
    step = -(-len(ages) // 4)
    ax.set_xticks(range(0, len(ages), step), ages[::step])
    ax.set_xlabel("Age")


def age_colours(n: int) -> np.ndarray:
    return matplotlib.colormaps["viridis"](np.linspace(0.92, 0.02, n))


def log_rate(deaths: xr.DataArray, exposure: xr.DataArray) -> xr.DataArray:
    """A week with no death has no log rate."""
    return np.log(deaths.where(deaths > 0) / exposure)  # type: ignore[return-value]


def rate_axis(panel: Panel) -> str:
    return "Log deaths per person-year" if panel.has_population else "Log deaths a week"


def rate_panels(
    panel: Panel, regions: Labels, ages: Labels, ax: Axes | None, time: slice = slice(None)
) -> tuple[np.ndarray, list[dict[str, str]]]:
    """Draw observed log rates as ages × regions, and give each panel's cell. One age gets a row for each region."""
    regions = shown_regions(panel, regions)
    ages = shown_ages(panel, ages)
    if len(ages) == 1:
        axes = grid(len(regions), 1, 1.7 if len(regions) > 1 else 2.6, ax, sharex=True)
    else:
        axes = grid(len(ages), len(regions), 1.9, ax, sharex=True, sharey="row")
    cells = []
    observed = log_rate(panel.deaths, panel.exposure).sel(time=time)
    for each, (age, region) in zip(axes.flat, itertools.product(ages, regions)):
        cells.append({"region": region, "age": age})
        each.plot(observed["time"], observed.sel(cells[-1]), color="#888888", linewidth=0.5, label="Deaths")
        each.set_title(f"{panel.regions.names[region]}, {age}", fontsize=8.5)
        date_axis(each, 5 if axes.shape[1] > 1 else 9)
    for each in axes[:, 0]:
        each.set_ylabel("Log rate")
    return axes, cells


def intervals(draws: Draws | None) -> str:
    return "" if draws is None else f", with 95% intervals from {draws.source}"
