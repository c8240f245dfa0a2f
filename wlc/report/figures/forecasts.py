"""Figures of forecasts and of excess deaths."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from wlc.base.workers import generator
from wlc.forecast.paths import Forecast
from wlc.forecast.series.processes import driver_series, sarima_paths
from wlc.panel import weeks
from wlc.panel.panel import Panel
from wlc.report import labels, page
from wlc.report.figures import style
from wlc.report.figures.style import styled


def _fan(ax: Axes, summary: xr.Dataset, colour: str, label: str) -> None:
    lower, upper = summary["quantiles"].isel(level=[0, -1]).transpose("level", ...)
    ax.fill_between(summary["time"], lower, upper, color=colour, alpha=0.28, linewidth=0)
    ax.plot(summary["time"], summary["mean"], color=colour, linewidth=0.9, label=label)


@styled
def driver_paths(panel: Panel, region: str, seed: int) -> page.Shown:
    if not panel.drivers:
        return page.note(f"Left out: {panel.origin.name} has no drivers to simulate.")
    drawing, axes = style.grid(len(panel.drivers), 1, height=1.7, sharex=True)
    for ax, (name, series) in zip(axes[:, 0], panel.drivers.items()):
        past = driver_series(series.sel(region=[region]), panel.time[0])
        ahead = pd.date_range(past["time"].values[-1], periods=157, freq="7D")[1:]
        ax.plot(past["time"][-260:], past[0, -260:], color=style.INK, linewidth=0.8, label="Data")
        ax.plot(ahead, sarima_paths(name, past, len(ahead))(generator(seed), 3)[:, 0].T, linewidth=0.6)
        ax.set_ylabel({"temperature": "Temperature (°C)", "ili": "ILI per 100,000"}.get(name, name))
        style.date_axis(ax, 9)
    caption = f"The drivers' last years in {panel.regions.names[region]} (black), and three simulated paths."
    return page.figure(drawing, caption, "Each driver's recent past, continued by three simulated paths.")


@styled
def forecast_rates(
    forecast: Forecast, panel: Panel, regions: Sequence[str], ages: Sequence[str], n_paths: int, seed: int, caption: str
) -> page.Shown:
    chosen = forecast.select(regions, ages)
    summary = xr.ufuncs.log(
        chosen.summary(n_paths=n_paths, seed=seed).clip(min=0.5) / chosen.exposure.drop_vars(["year", "week"])
    )
    start = chosen.exposure.indexes["time"][0] - 104 * weeks.WEEK
    observed = style.log_rate(panel.deaths, panel.exposure).sel(time=slice(start, summary["time"][-1]))
    drawing, axes = style.grid(len(ages), len(regions), height=1.8, sharex=True, sharey="row")
    for (i, j), ax in np.ndenumerate(axes):
        cell = {"region": regions[j], "age": ages[i]}
        ax.plot(observed["time"], observed.sel(cell), color=style.INK, linewidth=0.35, alpha=0.7, label="Deaths")
        _fan(ax, summary.sel(cell), style.BLUE, "Forecast, with its 95% interval")
        style.date_axis(ax, 5)
        axes[i, 0].set_ylabel(f"Log rate, ages {ages[i]}")
    style.title_regions(axes, panel, regions)
    style.legend(drawing)
    return page.figure(drawing, caption, "Weekly log death rates with a forecast band, for several regions and ages.")


@styled
def forecast_totals(
    forecasts: Mapping[str, Forecast], panel: Panel, n_paths: int, seed: int, caption: str, weeks_before: int = 52
) -> page.Shown:
    drawing, axes = style.grid(len(forecasts), 1, height=2.1, sharex=True, sharey=True)
    total, findings = panel.deaths.sum(["region", "age"], skipna=False), []
    for ax, colour, (name, forecast) in zip(axes[:, 0], style.COLOURS, forecasts.items()):
        summary = forecast.summary("time", n_paths=n_paths, seed=seed)
        time = summary.indexes["time"]
        shown = total.sel(time=slice(time[0] - weeks_before * weeks.WEEK, time[-1]))
        ax.plot(shown["time"], shown, "o", color=style.INK, markersize=1.6 if len(shown) > 60 else 3, label="Deaths")
        _fan(ax, summary, colour, name)
        style.count_axis(ax, "Deaths a week")
        style.date_axis(ax, 8)
        later, bounds = total.reindex(time=time).values, summary["quantiles"].values
        if n_known := np.isfinite(later).sum():
            inside = np.sum((bounds[0] <= later) & (later <= bounds[-1]))
            findings.append(
                f"The interval of {name} holds {inside} of {n_known} weekly totals, "
                f"with {np.sum(later > bounds[-1])} above it and {np.sum(later < bounds[0])} below."
            )
    style.legend(drawing)
    shown_figure = page.figure(drawing, caption, "Weekly total deaths with a forecast and its 95% band.")
    return shown_figure + page.say(*findings) if findings else shown_figure


@styled
def pit_histograms(scores: Mapping[str, xr.Dataset]) -> page.Shown:
    drawing, axes = style.grid(1, len(scores), height=2, sharey=True)
    for ax, (title, scored) in zip(axes[0], scores.items()):
        ax.hist(scored["pit"].to_series().dropna(), bins=20, range=(0, 1), density=True, color=style.SKY, rwidth=0.92)
        ax.axhline(1, color=style.INK, linewidth=0.7)
        ax.set(title=title, xlabel="Randomised PIT")
    axes[0, 0].set_ylabel("Density")
    caption = "Where the deaths fell in their forecasts. Flat is calibrated; a U is too narrow, and a slope is biased."
    return page.figure(drawing, caption, "Histograms of the probability integral transform, against a flat line.")


@styled
def excess_over_time(weekly: xr.Dataset, cumulative: xr.Dataset, truth: xr.DataArray | None = None) -> page.Shown:
    drawing, axes = style.grid(2, 1, height=2, sharex=True)
    for ax, excess, label in zip(axes[:, 0], (weekly, cumulative), ("Excess deaths a week", "Cumulative excess")):
        style.band(ax, excess["time"], excess["excess"], style.RED, "Estimate, with its 95% interval")
        ax.axhline(0, color=style.GREY, linewidth=0.7, zorder=0)
        style.count_axis(ax, label)
        style.date_axis(ax, 8)
    last, peak = cumulative.isel(time=-1), weekly["excess"].sel(bound="estimate").idxmax("time")
    findings = [
        f"From {weeks.week_label(weekly['time'].values[0])} to {weeks.week_label(last['time'].values)} the excess is "
        f"{page.interval(last['excess'])} deaths, or {page.interval(last['percent'], 1)} per cent of those expected.",
        f"It peaks in {weeks.week_label(peak.values)}, "
        f"at {float(weekly['percent'].sel(time=peak, bound='estimate')):.0f}%.",
    ]
    if truth is not None:
        true = truth.sum(["region", "age"]).sel(time=weekly["time"])
        for ax, series in zip(axes[:, 0], (true, true.cumsum())):
            ax.plot(true["time"], series, "--", color=style.INK, linewidth=0.9, label="The simulation's truth")
        covered = last["excess"].sel(bound="lower") <= true.sum() <= last["excess"].sel(bound="upper")
        findings.append(
            f"The simulated pandemic is {float(true.sum()):,.0f}, {'inside' if covered else 'outside'} the interval."
        )
    style.legend(drawing)
    caption = "Observed less expected deaths, over all regions and ages."
    shown = page.figure(drawing, caption, "Weekly and cumulative excess deaths with intervals.")
    return shown + page.say(*findings) + page.note(*weekly.attrs["notes"])


@styled
def skill_by_horizon(results: pd.DataFrame) -> page.Shown:
    """`results` has a row for each data set, model and number of weeks ahead."""
    sets = results["data"].unique()
    drawing, axes = style.grid(1, len(sets), sharey=True)
    for ax, name in zip(axes[0], sets):
        for colour, (model, rows) in zip(style.COLOURS, results[results["data"] == name].groupby("model", sort=False)):
            ax.plot(
                rows["ahead"], rows["change"], color=colour, marker="o", markersize=3, label=labels.model_name(model)
            )
            ax.fill_between(rows["ahead"], rows["lower"], rows["upper"], color=colour, alpha=0.15, linewidth=0)
        ax.set(title=name, xlabel="Weeks ahead")
    axes[0, 0].set_ylabel("CRPS against Model 6 (%)")
    style.legend(drawing)
    caption = "CRPS of the weekly total, as a change from Model 6's, with 95% intervals. Below zero is better."
    return page.figure(drawing, caption, "The change in CRPS against the number of weeks ahead, for each model.")
