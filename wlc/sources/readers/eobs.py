"""E-OBS gridded temperature, averaged over regions."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from shapely.geometry import shape

from wlc.base.errors import DataError, import_extra
from wlc.base.workers import progress
from wlc.sources.readers.population_grid import cell_weights

GRID_FILE = "temperature_grid.json"
_DAYS_AT_ONCE = 366


def regional_temperature(
    path: str | Path,
    outlines: Mapping[str, Any],
    population_grid: str | Path | None = None,
    start: str | None = None,
    reach: float = 0,
) -> pd.DataFrame:
    """Average E-OBS's daily mean temperature over regions.

    Parameters
    ----------
    path : str or Path
        E-OBS's NetCDF file of ``tg``.
    outlines : dict
        Each region's GeoJSON geometry, by its code.
    population_grid : str or Path, optional
        A GeoTIFF of population, to weight the cells by. The default is by area.
    start : str, optional
        The first date.
    reach : float
        The degrees within which an island with no cell takes the nearest. One that has none is then left out.

    Returns
    -------
    pandas.DataFrame
        The `region`, `date` and `temperature`. ``attrs["borrowed"]`` lists the regions that took the nearest cell.

    Notes
    -----
    A cell that lacks a day is taken at its own mean for that month, plus the departure of the cells that have the day.
    So cells that lapse do not shift a region's level. A day with no cell at all is NaN.
    """
    with _around(Path(path), outlines, reach) as field:
        field = field.sel(time=slice(start, None))
        if not field.sizes["time"]:
            raise DataError(f"{path}: there are no days from {start} on")
        grid = Path(population_grid) if population_grid else None
        latitudes = field["latitude"].values
        longitudes = field["longitude"].values
        borrowed = []
        if reach:
            has_values = np.isfinite(field[:: max(len(field) // 40, 1)].values).mean(axis=0).ravel() > 0.5
            cells = shapely.points(*(axis.ravel() for axis in np.meshgrid(longitudes, latitudes)))[has_values]
            tree = shapely.STRtree(cells)
            areas = {code: shape(outline) for code, outline in outlines.items()}
            nearest = {code: tree.query_nearest(area, max_distance=reach) for code, area in areas.items()}
            outlines = {code: outlines[code] for code in outlines if nearest[code].size}
            if not outlines:
                raise DataError(f"{path}: the grid does not reach the regions")
        weights = cell_weights(grid, outlines, latitudes, longitudes).reshape(len(outlines), -1).T
        for code, own in zip(outlines, weights.T):
            if reach and not own[has_values].any():
                own[np.flatnonzero(has_values)[nearest[code][0]]] = 1
                borrowed.append(code)
            if not own.any():
                raise DataError(f"{path}: no cell with any weight lies in region {code}")
        means = _weighted_means(field, weights)
        wide = pd.DataFrame(means.round(2), field.indexes["time"].normalize().rename("date"), list(outlines))
    table = wide.reset_index().melt("date", var_name="region", value_name="temperature")
    table.attrs["borrowed"] = borrowed
    return table[["region", "date", "temperature"]]


def _weighted_means(field: xr.DataArray, weights: np.ndarray) -> np.ndarray:
    """Give (day, region) from weights (cell, region)."""
    month = field.indexes["time"].month.to_numpy() - 1
    has_weight = weights.any(axis=1)
    weights = weights[has_weight]
    means = []
    present = []
    # By month: each cell's summed gap to its regions' mean of the day, and the weight of those gaps.
    gaps = np.zeros((12, len(weights)))
    n_days = np.zeros((12, len(weights)))
    own_region = weights.argmax(axis=1)
    for first in progress(range(0, len(month), _DAYS_AT_ONCE), "Temperature"):
        days = field[first : first + _DAYS_AT_ONCE].values.reshape(-1, has_weight.size)[:, has_weight]
        is_known = np.isfinite(days)
        known = is_known @ weights
        means.append(np.nan_to_num(days) @ weights / np.where(known > 0, known, np.nan))
        present.append(is_known)
        # Days on which most of a region is missing say little about how its cells differ from the whole.
        trust = is_known * ((known / weights.sum(axis=0)) ** 20)[:, own_region]
        in_month = np.eye(12)[month[first : first + _DAYS_AT_ONCE]].T
        gaps += in_month @ (trust * np.nan_to_num(days - means[-1][:, own_region]))
        n_days += in_month @ trust
    usual_gaps = np.divide(gaps, n_days, out=np.zeros_like(gaps), where=n_days > 0)
    whole = (usual_gaps @ weights) / np.maximum((n_days > 0) @ weights, 1e-300)
    corrected = []
    for first, mean, is_known in zip(range(0, len(month), _DAYS_AT_ONCE), means, present):
        own_month = month[first : first + _DAYS_AT_ONCE]
        of_present = (is_known * usual_gaps[own_month]) @ weights / np.maximum(is_known @ weights, 1e-300)
        corrected.append(mean - of_present + whole[own_month])
    return np.concatenate(corrected)


def day_grid(path: str | Path, outlines: Mapping[str, Any], date: pd.Timestamp) -> dict[str, Any]:
    """One day's cells around the regions, ready for JSON."""
    with _around(Path(path), outlines) as field:
        day = field.sel(time=date, method="nearest").astype(float).round(1)
        axes = {axis: day[axis].values.round(4).tolist() for axis in ("latitude", "longitude")}
        return {"date": f"{date:%Y-%m-%d}", **axes, "celsius": np.where(day.notnull(), day.values, None).tolist()}  # type: ignore[call-overload]


@contextmanager
def _around(path: Path, outlines: Mapping[str, Any], reach: float = 0) -> Iterator[xr.DataArray]:
    import_extra("netCDF4", "sources")
    west, south, east, north = shapely.total_bounds([shape(outline) for outline in outlines.values()])
    try:
        dataset = xr.open_dataset(path, engine="netcdf4", cache=False)
    except (OSError, ValueError) as error:
        raise DataError(f"{path}: this is not a NetCDF file, or it is damaged ({error})") from error
    with dataset:
        if "tg" not in dataset or dataset["tg"].dims != ("time", "latitude", "longitude"):
            raise DataError(f"{path}: expected the variable tg(time, latitude, longitude)")
        field = dataset["tg"]
        if field["latitude"][0] > field["latitude"][-1]:
            field = field.isel(latitude=slice(None, None, -1))
        margin = reach + 2 * float(field["longitude"][1] - field["longitude"][0])
        field = field.sel(latitude=slice(south - margin, north + margin), longitude=slice(west - margin, east + margin))
        if min(field.shape[1:]) < 2:
            raise DataError(f"{path}: the grid does not reach the regions")
        yield field
