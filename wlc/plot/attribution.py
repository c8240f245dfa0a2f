"""The figure of attributable deaths."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wlc.base.errors import DataError
from wlc.panel.panel import Panel
from wlc.plot import style
from wlc.plot.bars import BarChart
from wlc.plot.style import styled

_UNITS = {"fraction": "Share of all deaths (%)", "rate": "Deaths per 100,000\nperson-years"}


@styled
def attributable(deaths: xr.DataArray, ax: Axes | None = None, *, panel: Panel | None = None) -> Figure:
    """Draw attributable deaths, with a panel for each cause: as bars, or by week as a line.

    Parameters
    ----------
    deaths : xarray.DataArray
        A result of `wlc.attributable_deaths`, by at most one of year, season, time, age and region.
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
    >>> fit = wlc.fit(panel)
    >>> figure = wlc.plot.attributable(wlc.attributable_deaths(fit, by="age"))
    """
    unit = str(deaths.name).rpartition("_")[2]
    values = deaths * 100 if unit == "fraction" else deaths
    values = values if "cause" in values.dims else values.expand_dims("cause")
    dims = [str(dim) for dim in values.dims if dim not in ("cause", "bound")]
    if len(dims) > 1:
        raise DataError(f"Bars show one of {' and '.join(dims)}: choose with .sel(), or with `by`.")
    dim = (dims or ["cause"])[0]
    causes = {cause: _capitalised(style.driver_name(cause)) for cause in map(str, values["cause"].values)}
    parts = list(values.transpose("cause", ...)) if dims else [values]
    regions = {} if panel is None else panel.regions.names
    chart = BarChart.of(values, dim, {"cause": causes, "region": regions}.get(dim, {}))
    if dim == "time":
        axes = style.grid(len(parts), 1, 1.55 if len(parts) > 1 else 2.4, ax, sharex=True)
    else:
        axes = chart.axes(len(parts), ax)
    for each, own, cause in zip(axes.flat, parts, causes):
        if dim == "time":
            style.band(each, own["time"], own, _colour(cause), linewidth=0.7)
            style.date_axis(each, 9)
            style.count_axis(each, _UNITS.get(unit, "Deaths a week"))
        else:
            chart.draw(each, own, _colour(cause) if dims else style.BLUE, _UNITS.get(unit, "Deaths"))
        each.set_title(causes[cause] if dims else "")
    description = f"Attributable deaths by {'week' if dim == 'time' else dim}"
    description += ", with 95% intervals." if "bound" in values.dims else "."
    if len(parts) > 1:
        description += " Each panel has its own scale."
    return style.finish(axes, description, source=deaths)


def _colour(cause: str) -> str:
    if cause == "heat and cold":
        return style.PINK
    return {"heat": style.RED, "cold": style.BLUE}.get(cause.split()[-1], style.GREEN)


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
