"""Figures of excess deaths, bulletins, portfolios and life tables."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wlc.applications.monitor import causes_in
from wlc.base.errors import DataError
from wlc.panel import periods, weeks
from wlc.panel.panel import Panel
from wlc.plot import style
from wlc.plot.bars import BarChart
from wlc.plot.style import styled


@styled
def excess(result: xr.Dataset, ax: Axes | None = None, *, panel: Panel | None = None) -> Figure:
    """Draw excess deaths with their interval.

    Parameters
    ----------
    result : xarray.Dataset
        A result of `wlc.excess`, by one of time, year, season, age and region.
    ax : matplotlib.axes.Axes, optional
        Draw the first panel there, and not in a new figure.
    panel : Panel, optional
        The panel whose region names replace the codes.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2000, 2009))
    >>> fit = wlc.fit(panel.until(2008))
    >>> figure = wlc.plot.excess(wlc.excess(fit, panel, plus=True, n_paths=200))
    """
    values = result["excess"] if result["observed"].dims else result["excess"].expand_dims(all=["All"])
    if values.ndim > 2:
        raise DataError(f"Draw the excess by one of {' and '.join(map(str, values.dims[:-1]))}: choose with .sel().")
    dim = str(values.dims[0])
    label = "Cumulative excess deaths" if result.attrs.get("cumulative") else "Excess deaths"
    if dim == "time":
        axes = style.grid(height=2.5, ax=ax)
        style.band(axes[0, 0], values["time"], values, style.RED)
        style.date_axis(axes[0, 0], 7)
        style.count_axis(axes[0, 0], label if result.attrs.get("cumulative") else f"{label} a week")
        axes[0, 0].axhline(0, color=style.GREY, linewidth=0.7, zorder=0)
    else:
        chart = BarChart.of(values, dim, panel.regions.names if panel is not None and dim == "region" else {})
        axes = chart.axes(1, ax)
        chart.draw(axes[0, 0], values, style.RED, label)
    return style.finish(axes, f"{label}: the observed less the expected, with the interval.", source=result)


@styled
def monitor(result: xr.Dataset, ax: Axes | None = None) -> Figure:
    """Draw a bulletin's deaths against their normal range, and under them what explains the gap.

    Parameters
    ----------
    result : xarray.Dataset
        A result of `wlc.monitor`, by time alone.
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
    >>> figure = wlc.plot.monitor(wlc.monitor(panel))
    """
    if result["observed"].dims != ("time",):
        raise DataError("Draw a bulletin by time alone: choose a region or an age with .sel().")
    baseline = f"{result.attrs.get('baseline', 'normal')} season"
    axes = style.grid(2, 1, 2.1, ax, sharex=True)
    x = np.arange(result.sizes["time"])
    style.band(axes[0, 0], x, result["expected"], style.BLUE, baseline.capitalize())
    deaths = result.get("corrected", result["observed"])
    marks = {
        "Deaths": (deaths, style.INK),
        "Alert": (deaths.where(result["alert"]), style.RED),
        "Incomplete": (result["observed"].fillna(result["expected"][:, 0]).where(result["incomplete"]), style.GREY),
    }
    for label, (values, colour) in marks.items():
        if values.count():
            axes[0, 0].plot(x, values, "x" if label == "Incomplete" else "o", color=colour, markersize=5, label=label)
    style.count_axis(axes[0, 0], "Deaths a week")
    causes = causes_in(result) if len(axes) > 1 else []
    above, below = np.zeros((2, len(x)))
    for cause in causes:
        part = result[cause].fillna(0).values
        colour = {"heat": style.ORANGE, "cold": style.SKY, "ili": style.GREEN, "unexplained": style.GREY}.get(
            cause, style.PINK
        )
        axes[1, 0].bar(x, part, bottom=np.where(part > 0, above, below), color=colour, label=style.driver_name(cause))
        above = above + part.clip(min=0)
        below = below + part.clip(max=0)
        style.count_axis(axes[1, 0], "Excess deaths")
    step = -(-len(x) // 4)
    axes[-1, 0].set_xticks(x[::-step], map(weeks.week_label, result["time"].values[::-step]))
    period = periods.in_words(result.indexes["time"])
    gap = ", and what explains the gap" if causes else ""
    return style.finish(axes, f"Deaths in {period} against the {baseline} and its interval{gap}.")


@styled
def portfolio(result: xr.Dataset, year: int | None = None, ax: Axes | None = None) -> Figure:
    """Draw the distribution of a year's claims, or else of its deaths.

    Parameters
    ----------
    result : xarray.Dataset
        A result of `wlc.portfolio`.
    year : int, optional
        The year. The default is the first.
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
    >>> import pandas as pd
    >>> lives = pd.DataFrame({"age": [70], "lives": 10_000})
    >>> figure = wlc.plot.portfolio(wlc.portfolio(wlc.predict(fit, until=2020, plus=True), lives, n_paths=1000))
    """
    quantity = result["quantity"].values[-1]
    axes = style.grid(height=2.5, ax=ax)
    own = result.sel(quantity=quantity, year=year or result["year"][0])
    axes[0, 0].hist(own[quantity], bins=40, color=style.SKY, alpha=0.7, rwidth=0.92)
    for name, colour in {"mean": style.INK, "value_at_risk": style.ORANGE, "expected_shortfall": style.RED}.items():
        axes[0, 0].axvline(float(own[name]), color=colour, label=name.replace("_", " ").capitalize())
    style.count_axis(axes[0, 0], f"{quantity.capitalize()} in {int(own['year'])}", horizontal=True)
    axes[0, 0].set_ylabel("Paths")
    return style.finish(
        axes,
        f"The portfolio's {quantity} over the paths, with the value at risk and the expected shortfall.",
        source=result,
    )


@styled
def life_table(table: pd.DataFrame, ax: Axes | None = None) -> Figure:
    """Draw the death probabilities of all regions together, in a life table's last year.

    Parameters
    ----------
    table : pandas.DataFrame
        A result of `wlc.life_table`.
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
    >>> figure = wlc.plot.life_table(wlc.life_table(fit, n_paths=200))
    """
    rows = table[(table["region"] == "all") & (table["year"] == table["year"].max())]
    axes = style.grid(height=2.6, ax=ax)
    is_single = pd.api.types.is_numeric_dtype(rows["age"])
    ages = rows["age"] if is_single else style.age_axis(axes[0, 0], rows["age"].tolist())
    axes[0, 0].fill_between(
        ages, rows["death_probability_lower"], rows["death_probability_upper"], color=style.BLUE, alpha=0.25
    )
    axes[0, 0].semilogy(ages, rows["death_probability"], color=style.BLUE, marker=".")
    axes[0, 0].yaxis.set_major_formatter("{x:g}")
    axes[0, 0].yaxis.set_minor_formatter("")
    axes[0, 0].set(xlabel="Age", ylabel="Chance of dying within a year")
    return style.finish(
        axes,
        f"One-year death probabilities in {table['year'].max()}, on a log scale, with their interval.",
        source=table,
    )
