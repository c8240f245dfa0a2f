"""Figures of forecasts."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wlc.base.errors import DataError
from wlc.base.workers import generator
from wlc.forecast.paths import Forecast
from wlc.forecast.series.processes import driver_series, sarima_paths
from wlc.panel import weeks
from wlc.panel.panel import Panel
from wlc.plot import style
from wlc.plot.style import Labels, styled


def _fan(ax: Axes, summary: xr.Dataset, colour: str, label: str) -> None:
    lower, upper = summary["quantiles"].isel(level=[0, -1]).transpose("level", ...)
    ax.fill_between(summary["time"], lower, upper, color=colour, alpha=0.28, linewidth=0)
    ax.plot(summary["time"], summary["mean"], color=colour, linewidth=0.9, label=label)


@styled
def forecast(
    forecast: Forecast | Mapping[str, Forecast],
    panel: Panel | None = None,
    n_paths: int = 500,
    seed: int = 1,
    weeks_before: int = 52,
    ax: Axes | None = None,
) -> Figure:
    """Draw a forecast's weekly total, with its 95% prediction interval.

    Parameters
    ----------
    forecast : Forecast or dict of Forecast
        One forecast, or several by name.
    panel : Panel, optional
        The data whose deaths to draw with it.
    n_paths : int
        The number of paths.
    seed : int
        The seed.
    weeks_before : int
        The weeks of deaths to show before the forecast.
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
    >>> figure = wlc.plot.forecast(wlc.predict(fit, until=2020, plus=True), panel)
    """
    forecasts = forecast if isinstance(forecast, Mapping) else {"Forecast": forecast}
    axes = style.grid(len(forecasts), 1, 2.1 if len(forecasts) > 1 else 2.7, ax, sharex=True, sharey=True)
    for k, (name, each) in enumerate(forecasts.items()):
        own = axes[min(k, len(axes) - 1), 0]
        time = each.exposure.indexes["time"]
        if panel is not None:
            cells = {dim: each.exposure[dim] for dim in ("region", "age")}
            total = panel.deaths.sel(cells).sum(["region", "age"], skipna=False)
            total = total.sel(time=slice(time[0] - weeks_before * weeks.WEEK, time[-1]))
            own.plot(
                total["time"], total, "o", color=style.INK, markersize=1.6 if len(total) > 60 else 3, label="Deaths"
            )
        _fan(own, each.summary("time", n_paths=n_paths, seed=seed), style.colours(len(forecasts))[k], name)
        style.count_axis(own, "Deaths a week")
        style.date_axis(own, 7)
    return style.finish(
        axes, "Weekly deaths over all regions and ages: the mean forecast, with its 95% interval.", source=each
    )


@styled
def forecast_rates(
    forecast: Forecast,
    panel: Panel,
    regions: Labels = None,
    ages: Labels = None,
    n_paths: int = 500,
    seed: int = 1,
    ax: Axes | None = None,
) -> Figure:
    """Draw a forecast's log rates in some regions and ages, beside those of the data.

    Parameters
    ----------
    forecast : Forecast
        The forecast.
    panel : Panel
        The data.
    regions : list of str, optional
        The regions' codes. The default is the paper's three, or the three largest.
    ages : list of str, optional
        The age groups. The default is three of them.
    n_paths : int
        The number of paths.
    seed : int
        The seed.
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
    >>> figure = wlc.plot.forecast_rates(wlc.predict(fit, until=2020, plus=True), panel, n_paths=200)
    """
    time = forecast.exposure.indexes["time"]
    axes, cells = style.rate_panels(panel, regions, ages, ax, slice(time[0] - 104 * weeks.WEEK, time[-1]))
    chosen = forecast.select([cell["region"] for cell in cells], [cell["age"] for cell in cells])
    counts = chosen.summary(n_paths=n_paths, seed=seed).clip(min=0.5)
    summary = xr.ufuncs.log(counts / chosen.exposure.drop_vars(["year", "week"]))
    for each, cell in zip(axes.flat, cells):
        _fan(each, summary.sel(cell), style.BLUE, "Forecast, with its 95% interval")
    return style.finish(axes, "Weekly log death rates, with the forecast and its 95% interval.", source=panel)


@styled
def driver_paths(panel: Panel, region: Labels = None, seed: int = 1) -> Figure:
    """Draw each driver's last five years in a region, and three paths from the paper's SARIMA model.

    Parameters
    ----------
    panel : Panel
        The data.
    region : str, optional
        The region's code. The default is one of the largest.
    seed : int
        The seed.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2010, 2019))
    >>> figure = wlc.plot.driver_paths(panel, "11")
    """
    if not panel.drivers:
        raise DataError(f"{panel.origin.name} has no drivers to simulate.")
    region = style.shown_regions(panel, region)[0]
    axes = style.grid(len(panel.drivers), 1, height=1.9, sharex=True)
    for ax, (name, series) in zip(axes[:, 0], panel.drivers.items()):
        past = driver_series(series.sel(region=[region]), panel.time[0])
        ahead = pd.date_range(past["time"].values[-1], periods=157, freq="7D")[1:]
        ax.plot(past["time"][-260:], past[0, -260:], color=style.INK, linewidth=0.8)
        ax.plot(ahead, sarima_paths(name, past, len(ahead))(generator(seed), 3)[:, 0].T, linewidth=0.6)
        ax.set_ylabel({"temperature": "Temperature (°C)", "ili": "ILI per 100,000\na week"}.get(name, name))
        style.date_axis(ax, 7)
    return style.finish(
        axes, f"The drivers' last years in {panel.regions.names[region]} (black), and three simulated paths."
    )


@styled
def pit(scores: xr.Dataset | Mapping[str, xr.Dataset], ax: Axes | None = None) -> Figure:
    """Draw where the deaths fell within their forecasts: the probability integral transform.

    Parameters
    ----------
    scores : xarray.Dataset or dict
        A result of `wlc.score`, or several by name.
    ax : matplotlib.axes.Axes, optional
        Draw the first panel there, and not in a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2000, 2009))
    >>> forecast = wlc.predict(wlc.fit(panel.until(2008)), panel)
    >>> figure = wlc.plot.pit(wlc.score(forecast, panel, n_paths=200))
    """
    named = {"": scores} if isinstance(scores, xr.Dataset) else scores
    axes = style.panels(len(named), 2, ax, sharey=True)
    for each, (title, scored) in zip(axes.flat, named.items()):
        each.hist(
            scored["pit"].to_series().dropna(),
            bins=20,
            range=(0, 1),
            density=True,
            color=style.SKY,
            alpha=0.7,
            rwidth=0.92,
        )
        each.axhline(1, color=style.INK, linewidth=0.7)
        each.set(title=title, xlabel="Randomised PIT")
    for first in axes[:, 0]:
        first.set_ylabel("Density")
    return style.finish(
        axes,
        "Where the deaths fell in their forecasts. Flat is calibrated; a U is too narrow, and a slope is biased.",
        source=scored,
    )
