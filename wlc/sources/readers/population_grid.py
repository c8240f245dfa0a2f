"""A population raster (GHSL or GPW), summed into the cells of a weather grid for each region."""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import xarray as xr
from shapely.geometry import shape

from wlc.base.errors import DataError, import_extra

# Population cells are split into points, so that borders and weather cells can cut through them.
_POINTS_PER_WEATHER_CELL = 4
_GPW_LAYERS = 5


def cell_weights(
    grid: Path | None, outlines: Mapping[str, Any], latitudes: np.ndarray, longitudes: np.ndarray
) -> np.ndarray:
    """People (or area, with no `grid`) by region and weather cell: (region, latitude, longitude), both ascending."""
    weights = np.zeros((len(outlines), len(latitudes), len(longitudes)))
    step = float(longitudes[1] - longitudes[0])
    edges = [
        np.r_[axis - (axis[1] - axis[0]) / 2, axis[-1] + (axis[1] - axis[0]) / 2] for axis in (latitudes, longitudes)
    ]
    for r, outline in enumerate(outlines.values()):
        area = shape(outline)
        if grid is None:
            people = np.outer(np.cos(np.radians(latitudes)), np.ones(len(longitudes)))
            y = latitudes
            x = longitudes
        else:
            people, y, x = _window(grid, area.bounds)
        size = abs(x[1] - x[0])
        split = int(np.ceil(_POINTS_PER_WEATHER_CELL * size / step - 1e-6))
        offsets = ((np.arange(split) + 0.5) / split - 0.5) * size
        point_y, point_x = np.meshgrid((y[:, None] + offsets).ravel(), (x[:, None] + offsets).ravel(), indexing="ij")
        inside = shapely.contains_xy(area, point_x, point_y)
        shares = people.repeat(split, axis=0).repeat(split, axis=1)[inside] / split**2
        weights[r] = np.histogram2d(point_y[inside], point_x[inside], edges, weights=shares)[0]
    return weights


def _window(path: Path, bounds: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """People, latitudes and longitudes around the bounds."""
    west, south, east, north = np.add(bounds, [-1, -1, 1, 1])
    try:
        people, y, x = (_netcdf_window if path.suffix == ".nc" else _raster_window)(path, west, south, east, north)
    except (OSError, ValueError, KeyError, StopIteration) as error:
        raise DataError(f"{path}: this is not a population grid in longitude and latitude ({error})") from error
    if min(people.shape) < 2:
        raise DataError(f"{path}: the grid does not reach the regions")
    return np.where(people > 0, people, 0).astype(float), y, x


def _netcdf_window(path: Path, west: float, south: float, east: float, north: float) -> tuple[np.ndarray, ...]:
    import_extra("netCDF4", "sources")
    with xr.open_dataset(path) as dataset:
        layers = next(array for array in dataset.data_vars.values() if array.ndim >= 2)
        if layers.ndim == 3:
            # GPW's first five layers are the populations of 2000 to 2020; the rest describe the data.
            layers = layers[min(len(layers), _GPW_LAYERS) - 1]
        y = layers["latitude"].values
        x = layers["longitude"].values
        rows = np.flatnonzero((y >= south) & (y <= north))
        columns = np.flatnonzero((x >= west) & (x <= east))
        return (
            layers.isel(latitude=rows, longitude=columns).transpose("latitude", "longitude").values,
            y[rows],
            x[columns],
        )


def _raster_window(path: Path, west: float, south: float, east: float, north: float) -> tuple[np.ndarray, ...]:
    rasterio = import_extra("rasterio", "sources")
    location = str(path)
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            location = f"/vsizip/{{{path}}}/{next(name for name in archive.namelist() if name.endswith('.tif'))}"
    with rasterio.open(location, driver="GTiff") as raster:
        if raster.crs is None or not raster.crs.is_geographic:
            raise ValueError(f"its projection is {raster.crs}")
        x = raster.transform.c + raster.transform.a * (np.arange(raster.width) + 0.5)
        y = raster.transform.f + raster.transform.e * (np.arange(raster.height) + 0.5)
        rows = np.flatnonzero((y >= south) & (y <= north))
        columns = np.flatnonzero((x >= west) & (x <= east))
        if not (rows.size and columns.size):
            return np.zeros((0, 0)), y, x
        window = ((rows[0], rows[-1] + 1), (columns[0], columns[-1] + 1))
        return raster.read(1, window=window, masked=True).filled(0), y[rows], x[columns]
