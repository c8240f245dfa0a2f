"""Maps: true outlines if the data set has them, else schematic cells, else a diagram of the neighbours."""

import textwrap
from typing import Any

import geopandas
import numpy as np
import shapely
import xarray as xr
from matplotlib.axes import Axes
from scipy.sparse.csgraph import shortest_path
from shapely.geometry import shape

from wlc.model.result import Fit
from wlc.panel import weeks
from wlc.panel.panel import Panel
from wlc.panel.regions import Regions
from wlc.report import page
from wlc.report.figures.style import BLUE, INK, grid, styled

_MOST_LABELS = 25


def shapes_of(regions: Regions) -> tuple[geopandas.GeoSeries, str]:
    """A polygon for each region, and what kind of map they make."""
    if len(regions.outlines) == len(regions.codes):
        outlines = geopandas.GeoSeries([shape(outline) for outline in regions.outlines.values()])
        return outlines.scale(_squeeze(regions), 1, origin=(0, 0)), "true outlines"
    if len(regions.centres) == len(regions.codes):
        points, kind = (
            np.array(list(regions.centres.values())) * [_squeeze(regions), 1],
            "schematic cells around the centres",
        )
    else:
        points, kind = _layout(regions.laplacian), "schematic cells placed by their neighbours, not a true map"
    apart = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(len(points), np.inf))
    discs = shapely.buffer(shapely.points(points), 0.85 * np.median(apart.min(axis=1)))
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=shapely.union_all(discs)).geoms
    own = [min(cells, key=point.distance) for point in shapely.points(points)]
    return geopandas.GeoSeries(shapely.intersection(own, discs)), kind


def _squeeze(regions: Regions) -> float:
    """Degrees of longitude are shorter than degrees of latitude. Other coordinates are left alone."""
    latitudes = [shape(outline).centroid.y for outline in regions.outlines.values()] or [
        y for _, y in regions.centres.values()
    ]
    return float(np.cos(np.radians(np.mean(latitudes)))) if np.max(np.abs(latitudes)) < 85 else 1.0


def _layout(laplacian: np.ndarray) -> np.ndarray:
    """Points whose distances follow the number of borders between regions."""
    steps = shortest_path(laplacian < 0, unweighted=True)
    steps = np.where(np.isinf(steps), steps[np.isfinite(steps)].max() * 0.7 + 1, steps)
    centred = steps**2 - np.mean(steps**2, axis=0)
    values, vectors = np.linalg.eigh(np.mean(centred, axis=1, keepdims=True) - centred)
    turn = 2.4 * np.arange(len(steps))
    points = vectors[:, -2:] * np.sqrt(np.abs(values[-2:]) / 2) + 0.05 * np.column_stack([np.cos(turn), np.sin(turn)])
    weights = np.divide(1, steps**2, out=np.zeros_like(steps), where=steps > 0)
    for _ in range(100):
        away = points[:, None] - points
        wanted = points + steps[..., None] * away / (np.linalg.norm(away, axis=2, keepdims=True) + 1e-9)
        points = (points + np.einsum("ij,ijk->ik", weights, wanted) / weights.sum(axis=1, keepdims=True)) / 2
    # Any mirror image is as good, and codes often start in the north-west.
    return points * np.where(points[0] < points.mean(axis=0), [1, -1], [-1, 1])


def _draw(ax: Axes, panel: Panel, labels: list[str], values: Any = None, **options: Any) -> str:
    shapes, kind = shapes_of(panel.regions)
    geopandas.GeoDataFrame(geometry=shapes).plot(values, ax=ax, edgecolor="white", aspect="equal", **options)
    if len(labels) <= _MOST_LABELS:
        box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "boxstyle": "round,pad=0.15"}
        for point, label in zip(shapes.representative_point(), labels):
            ax.text(point.x, point.y, label, ha="center", va="center", fontsize=6.5, color=INK, bbox=box)
    ax.set_axis_off()
    return kind


def _names(panel: Panel) -> list[str]:
    return [textwrap.fill(name, 14, break_long_words=False) for name in panel.regions.names.values()]


def _no_map(panel: Panel) -> page.Shown:
    return page.note(f"No map: {panel.origin.name} has one region, {panel.regions.names[panel.regions.codes[0]]}.")


@styled
def region_map(panel: Panel) -> page.Shown:
    if len(panel.regions.codes) == 1:
        return _no_map(panel)
    drawing, axes = grid(height=5)
    kind = _draw(axes[0, 0], panel, _names(panel), color="#DCE9F2")
    centres = shapely.get_coordinates(shapes_of(panel.regions)[0].representative_point())
    borders = np.argwhere(np.triu(panel.laplacian < 0))
    for pair in borders:
        axes[0, 0].plot(*centres[pair].T, color=BLUE, linewidth=0.7)
    caption = f"Figure 1. The {len(centres)} regions ({kind}). Lines join the {len(borders)} pairs of neighbours."
    return page.figure(drawing, caption, "A map of the regions, with a line between each pair of neighbours.")


@styled
def hottest_week(panel: Panel, cells: dict[str, Any] | None = None) -> page.Shown:
    if "temperature" not in panel.drivers:
        return page.note(f"Left out: {panel.origin.name} has no temperature table.")
    temperature = panel.drivers["temperature"].reindex(time=panel.time)
    hottest = temperature.isel(time=int(np.nanargmax(temperature.mean("region").values)))
    week = weeks.week_label(hottest["time"].values)
    finding = page.say(f"The hottest week is {week}, with a mean of {float(hottest.mean()):.1f} °C over the regions.")
    if len(panel.regions.codes) == 1:
        return _no_map(panel) + finding
    drawing, axes = grid(1, 2 if cells else 1, height=3.8)
    drawing.set_layout_engine("compressed")
    scale = {"cmap": "YlOrRd", "legend": True, "legend_kwds": {"label": "°C", "shrink": 0.7}}
    kind = _draw(axes[0, -1], panel, [f"{value:.1f}" for value in hottest.values], hottest.values, **scale)
    caption = f"Figure 4. Mean temperature by region in {week} ({kind})."
    if cells:
        x, celsius = np.array(cells["longitude"]) * _squeeze(panel.regions), np.array(cells["celsius"], dtype=float)
        mesh = axes[0, 0].pcolormesh(x, cells["latitude"], celsius, cmap="YlOrRd")
        drawing.colorbar(mesh, label="°C", shrink=0.7)
        _draw(axes[0, 0], panel, [], facecolor="none")
        caption += f" On the left, the E-OBS cells of {cells['date']}, from which such means are made."
    else:
        caption += " The paper also draws a day of E-OBS cells; a data set from wlc fetch has one."
    return page.figure(drawing, caption, f"A map of regional mean temperatures in {week}.") + finding


@styled
def heat_map(fit: Fit, age: str, quantile: float = 0.995) -> page.Shown:
    if "temperature" not in fit.drivers:
        return page.note(f"No map of heat risk: {fit.panel.origin.name} has no temperature table.")
    if len(fit.panel.regions.codes) == 1:
        return _no_map(fit.panel)
    risk: xr.DataArray = fit.relative_risk("temperature", quantile).sel(age=age)
    drawing, axes = grid(height=5)
    drawing.set_layout_engine("compressed")
    labels = [f"{name}\n{value:.2f}" for name, value in zip(_names(fit.panel), risk.values)]
    scale = {"cmap": "YlOrRd", "vmin": 1, "legend": True, "legend_kwds": {"label": "Relative risk", "shrink": 0.6}}
    kind = _draw(axes[0, 0], fit.panel, labels, risk.values, **scale)
    highest, lowest = (fit.panel.regions.names[str(pick("region").item())] for pick in (risk.idxmax, risk.idxmin))
    caption = f"Heat risk at ages {age}, in a week at each region's {100 * quantile:g}th percentile ({kind})."
    finding = (
        f"The risk is highest in {highest} ({float(risk.max()):.2f}) and lowest in {lowest} ({float(risk.min()):.2f})."
    )
    return page.figure(drawing, caption, f"A map of heat risk. {finding}") + page.say(finding)
