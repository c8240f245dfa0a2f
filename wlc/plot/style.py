"""One look for every figure, in colours that colour-blind readers can tell apart."""

import functools
import itertools
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ParamSpec, TypeVar

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from wlc.base.errors import choose
from wlc.base.notes import warns_once
from wlc.base.workers import in_notebook
from wlc.model.fitted import Draws, Fitted
from wlc.panel.panel import Panel
from wlc.plot import calls, ticks
from wlc.plot.drawing import Drawing, embed_truetype

# Okabe and Ito's palette.
BLUE, RED, GREEN, ORANGE, PINK, SKY = COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
# From Tol's palette, for when those are used up.
_PALETTE = (*COLOURS, "#332288", "#999933", "#882255", "#44AA99", "#AA4499", "#117733")
GREY = "#B4B4B4"
INK = "#222222"
WIDTH = 7.6
# Characters that fit across a figure's panels.
_LINE = 86
_MOST_COLUMNS = 3
_PAPER_REGIONS = ["32", "53", "84"]
_PAPER_AGES = ["50-54", "70-74", "90-94"]
_AXES = {"temperature": "Weekly mean temperature (°C)", "ili": "Weekly ILI above the usual (per 100,000)"}
_SEXES = {"female": "Women", "male": "Men", "total": "Both sexes"}
P = ParamSpec("P")
T = TypeVar("T")
Labels = Sequence[str] | None
looks = functools.partial(matplotlib.rc_context, {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    # To look for a title's place, Matplotlib would measure every tick again.
    "axes.titley": 1.0,
    "axes.formatter.limits": (-7, 12),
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


def grid(rows: int = 1, columns: int = 1, height: float = 2.4, ax: Axes | None = None, **options: Any) -> np.ndarray:
    """Axes as (row, column): those of a new figure, or else the user's one."""
    if ax is not None:
        calls.begin(ax)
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
        each.tick_params(labelsize=ticks.LABEL_POINTS)
        calls.begin(each)
    return axes


def panels(n: int, height: float = 2.4, ax: Axes | None = None, **options: Any) -> np.ndarray:
    """Like `grid`, for `n` panels in rows of at most three. They are the first `n` of the result's `flat`."""
    columns = 2 if n == 4 else min(n, _MOST_COLUMNS)
    axes = grid(-(-n // columns), columns, height, ax, **options)
    for spare in axes.flat[n:]:
        spare.remove()
    return axes


def finish(axes: np.ndarray, description: str, columns: int = 4, source: Any = None) -> Figure:
    """Add one legend with each label once. The figure's label says what it shows, for a caption or an alt text.

    The `source` is the panel, fit or result that was drawn. It names this call, if the axes has others.
    """
    first = axes.flat[0]
    drawing = first.figure.figure
    embed_truetype(drawing)
    for ax in (ax for ax in axes.flat if ax.figure):
        calls.end(ax, _traits(source), _PALETTE)
        if axes.shape[1] > 1:
            ax.set_title(_wrapped(ax.get_title("left"), axes.shape[1]), fontsize=8.5)
            ax.set_xlabel(_wrapped(ax.get_xlabel(), axes.shape[1]))
    if first.get_label() == "wlc":
        drawing.set_label(description)
        key = _entries([ax for ax in drawing.axes if ax.get_label() == "wlc"])
        legend(drawing, key, columns)
    elif key := _entries([first]):
        _thicken(first.legend(key.values(), key, fontsize=8))
    return drawing


def _wrapped(text: str, columns: int) -> str:
    return text if "\n" in text else textwrap.fill(text, _LINE // columns)


def _entries(axes: Sequence[Axes]) -> dict[str, Any]:
    return {label: handle for ax in axes for handle, label in zip(*ax.get_legend_handles_labels())}


def legend(drawing: Figure, entries: Mapping[str, Any], most_columns: int, fontsize: float = 9) -> None:
    """Put a legend above the panels, in place of any other, in as many columns as fit."""
    drawing.legends.clear()
    for columns in range(min(most_columns, len(entries)), 0, -1):
        key = drawing.legend(
            entries.values(), entries, loc="outside upper center", ncols=columns, fontsize=fontsize, columnspacing=1.2
        )
        _thicken(key)
        if columns == 1 or key.get_window_extent().width <= drawing.bbox.width:
            break
        key.remove()


def _thicken(key: Legend) -> None:
    for line in key.get_lines():
        line.set_linewidth(1.6)


def _traits(source: Any) -> dict[str, str]:
    panel = getattr(source, "panel", source)
    if not isinstance(panel, Panel):
        return {"sex": _SEXES.get(getattr(source, "attrs", {}).get("sex", ""), "")}
    traits = {"sex": _SEXES.get(panel.sex, panel.sex), "data": panel.origin.name, "years": "{}–{}".format(*panel.years)}
    return traits | {"model": "Plus" if isinstance(source, Fitted) and source.model.plus else "The paper's model"}


def colours(n: int) -> Sequence[Any]:
    return _PALETTE[:n] if n <= len(_PALETTE) else list(age_colours(n))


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


def driver_axis(driver: str, daily: bool = False) -> str:
    return "Daily mean temperature (°C)" if daily else _AXES.get(driver, driver)


def band(ax: Axes, x: Any, bounds: xr.DataArray, colour: str, label: str | None = None, **line: Any) -> None:
    """A line, and its interval if it has one."""
    if "bound" in bounds.dims:
        ax.fill_between(x, bounds.sel(bound="lower"), bounds.sel(bound="upper"), color=colour, alpha=0.22, linewidth=0)
        if bounds.size == bounds.sizes["bound"]:
            # One point's band would have no width.
            ax.plot(np.repeat(x, 2), bounds.sel(bound=["lower", "upper"]).values.ravel(), color=colour)
        bounds = bounds.sel(bound="estimate")
    ax.plot(x, bounds, color=colour, label=label, marker="o" if bounds.size == 1 else None, **line)


def risk_axis(axes: np.ndarray) -> None:
    """Show every band whole. Where they span more than a factor of four, only a log scale leaves the curves a shape."""
    drawn = [ax for ax in axes.flat if ax.has_data()]
    low, high = min(ax.dataLim.y0 for ax in drawn), max(ax.dataLim.y1 for ax in drawn)
    is_wide = high > 4 * low > 0
    for ax in drawn:
        ax.axhline(1, color=GREY, linewidth=0.7, zorder=0)
        if is_wide:
            ax.set_yscale("log")
            steps = (1, 1.5, 2, 3, 5, 7) if high < 12 * low else (1, 2, 5) if high < 500 * low else (1,)
            ax.yaxis.set(major_locator=LogLocator(subs=steps), minor_formatter=NullFormatter())
            ax.yaxis.set_major_formatter("{x:g}")
    for ax in axes[:, 0]:
        ax.set_ylabel("Relative risk (log scale)" if is_wide else "Relative risk")


def date_axis(ax: Axes, most: int = 6) -> None:
    locator = ticks.Dates(most)
    ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))


def count_axis(ax: Axes, label: str, horizontal: bool = False) -> None:
    axis = ax.xaxis if horizontal else ax.yaxis
    axis.set_label_text(label)
    axis.set_major_formatter(FuncFormatter(_count))
    if horizontal:
        axis.set_major_locator(ticks.Counts())


def _count(value: float, _: int | None) -> str:
    return f"{value:,.10g}".replace("-", "−")


def age_axis(ax: Axes, ages: Sequence[str]) -> list[int]:
    ax.set_xlabel("Age")
    return ticks.category_axis(ax.xaxis, ages)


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
    elif len(regions) > _MOST_COLUMNS + 1:
        axes = panels(len(ages) * len(regions), 1.9, ax)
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
        each.set_ylabel(rate_axis(panel).replace("deaths ", "deaths\n"))
    return axes, cells


def intervals(draws: Draws | None, confidence: float = 0.95) -> str:
    return "" if draws is None else f", with {100 * confidence:g}% intervals from {draws.source}"
