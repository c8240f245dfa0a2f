"""Maps: true outlines if the data set has them, else schematic cells, else a diagram of the neighbours."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path
from scipy.sparse.csgraph import shortest_path
from shapely.geometry import shape

from wlc.base.errors import DataError, listing
from wlc.panel.panel import Panel
from wlc.panel.regions import Regions, are_degrees, polygons
from wlc.plot import style
from wlc.plot.names import Names
from wlc.plot.style import styled

# With more regions than these, the values and then the names would hide the map.
_MOST_VALUES, _MOST_NAMES = 25, 50
_LABELS = {"attributable_rate": "Attributable deaths per 100,000 person-years", "temperature": "Temperature (°C)"}


def _shapes(regions: Regions) -> tuple[np.ndarray, str]:
    """A polygon for each region, and what kind of map they make."""
    if len(regions.outlines) == len(regions.codes):
        return np.array([polygons(shape(outline)) for outline in regions.outlines.values()]), "true outlines"
    if len(regions.codes) == 1:
        return shapely.buffer(shapely.points([[0, 0]]), 1), "a diagram of one region, which has no outline"
    if len(regions.centres) == len(regions.codes):
        points = np.array(list(regions.centres.values()))
        kind = "a diagram of cells around the centres, not a true map"
    else:
        points = _layout(regions.laplacian)
        kind = "a diagram of cells placed by their neighbours, not a true map"
    apart = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(len(points), np.inf))
    discs = shapely.buffer(shapely.points(points), 0.85 * np.median(apart.min(axis=1)))
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=shapely.union_all(discs)).geoms
    own = [min(cells, key=point.distance) for point in shapely.points(points)]
    return shapely.intersection(own, discs), kind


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


def _draw(ax: Axes, regions: Regions, labels: list[str], **options: Any) -> tuple[PathCollection, np.ndarray, str]:
    shapes, kind = _shapes(regions)
    rings = (shapely.get_rings(shapely.get_parts(each)) for each in shapely.normalize(shapes))
    paths = [
        Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in own)) for own in rings
    ]
    areas = PathCollection(paths, edgecolor="white", **options)
    centres = shapely.get_coordinates(shapely.point_on_surface(shapes))
    ax.add_collection(areas)
    if len(labels) <= _MOST_NAMES:
        Names(ax, centres, labels, 7 if len(labels) <= _MOST_VALUES else 6)
    if "diagram" in kind:
        # A saved figure loses its caption, so this is drawn on it.
        ax.set_title("A diagram, not a map: the data has no outlines", fontsize=8, color="#666666")
    # Degrees of longitude are shorter than degrees of latitude. Other coordinates are left alone.
    in_degrees = are_degrees(shapes) and np.abs(centres[:, 1]).max() < 85
    ax.set_aspect(1 / np.cos(np.radians(centres[:, 1].mean())) if in_degrees else 1)
    ax.autoscale_view()
    # The axes keeps its width, so that a thin country has room for its names and its scale.
    ax.set_adjustable("datalim")
    ax.set_axis_off()
    return areas, centres, kind


def _names(panel: Panel) -> list[str]:
    return [textwrap.fill(name, 14, break_long_words=False) for name in panel.regions.names.values()]


@styled
def neighbours(panel: Panel, ax: Axes | None = None) -> Figure:
    """Draw the regions, with a line between each pair that the penalty ties together.

    Parameters
    ----------
    panel : Panel
        The data.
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
    >>> figure = wlc.plot.neighbours(panel)
    """
    axes = style.grid(height=4.6, ax=ax)
    _, centres, kind = _draw(axes[0, 0], panel.regions, _names(panel), facecolor="#DCE9F2")
    borders = np.argwhere(np.triu(panel.laplacian < 0))
    for pair in borders:
        axes[0, 0].plot(*centres[pair].T, color=style.BLUE, linewidth=0.7)
    lines = f"Lines join the {len(borders)} pairs of neighbours." if len(borders) else "None has a neighbour."
    return style.finish(axes, f"The regions ({kind}). {lines}")


@styled
def map(
    values: xr.DataArray | pd.Series,
    panel: Panel,
    label: str | None = None,
    cmap: str = "YlOrRd",
    ax: Axes | None = None,
) -> Figure:
    """Map any result by region. Without outlines it is a diagram, and says so.

    Parameters
    ----------
    values : xarray.DataArray or pandas.Series
        One value for each region. Of an interval, the estimate is drawn. A region with none is grey.
    panel : Panel
        The data.
    label : str, optional
        The title of the colour scale.
    cmap : str
        The name of one of Matplotlib's colour maps.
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
    >>> fit = wlc.fit(panel)
    >>> figure = wlc.plot.map(fit.minimum_mortality(), panel, "MMT (°C)")
    """
    if isinstance(values, xr.DataArray):
        values = values.sel(bound="estimate") if "bound" in values.dims else values
        values = values.squeeze([dim for dim in values.dims if dim != "region" and values.sizes[dim] == 1])
        if values.dims != ("region",):
            raise DataError(f"A map needs one value a region, but this has {listing(values.dims)}: choose with .sel().")
        values = values.to_series()
    if unknown := sorted(set(values.index) - set(panel.regions.codes), key=str):
        raise DataError(f"The panel has no region {listing(unknown)}.")
    label = label or _LABELS.get(str(values.name), str(values.name or "Value").replace("_", " ").capitalize())
    numbers = values.reindex(panel.regions.codes).to_numpy(float)
    axes = style.grid(height=5.2, ax=ax)
    places = max(0, 2 - int(np.log10(np.nanmax(np.abs(numbers)) + 1e-12) // 1))
    texts = [
        f"{name}\n{value:,.{places}f}" if np.isfinite(value) else name for name, value in zip(_names(panel), numbers)
    ]
    texts = texts if len(texts) <= _MOST_VALUES else _names(panel)
    colours = colormaps[cmap].with_extremes(bad=style.GREY)
    areas, _, kind = _draw(axes[0, 0], panel.regions, texts, array=np.ma.masked_invalid(numbers), cmap=colours)
    scale = axes[0, 0].inset_axes((0.15, -0.02, 0.7, 0.025))
    scale.figure.colorbar(areas, cax=scale, label=label, orientation="horizontal")
    return style.finish(axes, f"{label}, by region ({kind}).")
