"""Shapes and their attributes, from a GeoDataFrame or any file of them, in degrees where that can be."""

import json
import re
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wlc.base.errors import DataError, listing
from wlc.panel.reading.refusals import Unclear
from wlc.panel.reading.text import read_text

SUFFIXES = (".geojson", ".json", ".shp", ".gpkg", ".geoparquet", ".fgb")
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")


def is_geodata(source: object) -> bool:
    if isinstance(source, pd.DataFrame):
        return _geometry_column(source) is not None
    if not isinstance(source, Path):
        return False
    if source.suffix.lower() == ".parquet" and source.is_file():
        from pyarrow import ArrowInvalid, parquet

        try:
            return b"geo" in (parquet.read_schema(source).metadata or {})
        except ArrowInvalid:
            return False
    return source.suffix.lower() in SUFFIXES or bool(_members(source))


def read_shapes(source: Path | pd.DataFrame, layer: str | None = None) -> tuple[pd.DataFrame, np.ndarray]:
    """Give a row of attributes for each shape, and the shapes."""
    # Plain GeoJSON needs no geopandas, whose import takes longer than most loads.
    if isinstance(source, Path) and source.suffix.lower().endswith("json") and source.is_file() and layer is None:
        content = read_text(source)
        if '"features"' in content and not re.search(r'"crs"\s*:(?![^}]*(CRS84|4326))', content):
            # GDAL forgives some slips, such as a trailing comma.
            with suppress(json.JSONDecodeError):
                return _read_geojson(source, content)
    frame = _open(source, layer)
    # A local system, such as a site's own grid, has no place on the globe, and stays as it is.
    if frame.crs is not None and frame.crs.geodetic_crs is not None:
        in_degrees = frame.to_crs(4326)
        frame = in_degrees if np.isfinite(in_degrees.total_bounds).all() else frame
    attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    is_plain = isinstance(frame.index, pd.RangeIndex) or frame.index.name in attributes
    return attributes.reset_index(drop=is_plain), frame.geometry.to_numpy()


def _read_geojson(path: Path, content: str) -> tuple[pd.DataFrame, np.ndarray]:
    from shapely.errors import ShapelyError
    from shapely.geometry import shape

    try:
        features = list(json.loads(content)["features"])
    except (KeyError, TypeError, RecursionError) as error:
        raise DataError(f"{path}: this is not a GeoJSON feature collection ({error})") from error
    rows = []
    shapes = np.full(len(features), None)
    for k, feature in enumerate(features):
        try:
            rows.append({**({"id": feature["id"]} if "id" in feature else {}), **(feature.get("properties") or {})})
            shapes[k] = shape(feature["geometry"]) if feature["geometry"] else None
        except (KeyError, TypeError, ValueError, AttributeError, ShapelyError) as error:
            raise DataError(f"{path}, feature {k + 1}: its geometry cannot be read ({error})") from error
    return pd.DataFrame(rows, range(len(rows)), dtype=object), shapes


def _geometry_column(frame: pd.DataFrame) -> Any:
    for name, column in frame.items():
        if str(column.dtype) == "geometry" or (len(column) and hasattr(column.iloc[0], "__geo_interface__")):
            return name
    return None


def _members(source: Path) -> list[str]:
    """List the files of shapes in a folder or a zip, at any depth."""
    names = []
    if source.is_dir():
        names = [path.relative_to(source).as_posix() for path in source.rglob("*")]
    elif source.suffix.lower() == ".zip" and zipfile.is_zipfile(source):
        with zipfile.ZipFile(source) as archive:
            names = archive.namelist()
    return sorted(name for name in names if re.fullmatch(r"(?i)(.*/)?[^./][^/]*\.(shp|gpkg|geojson|fgb)", name))


def _open(source: Path | pd.DataFrame, layer: str | None) -> Any:
    import geopandas

    if isinstance(source, pd.DataFrame):
        if layer is not None:
            raise DataError("The outlines are a DataFrame, so they have no use for sheet=.")
        is_ready = isinstance(source, geopandas.GeoDataFrame) and source.active_geometry_name
        return source if is_ready else geopandas.GeoDataFrame(source, geometry=_geometry_column(source))
    if not source.exists():
        raise DataError(f"{source}: no such file")
    if source.suffix.lower() == ".shp":
        beside = {path.suffix.lower() for path in source.parent.iterdir() if path.stem == source.stem}
        if absent := [source.stem + part for part in (".shx", ".dbf") if part not in beside]:
            raise DataError(f"{source}: a shapefile is several files; put {listing(absent)} beside it")
    root = str(source) if source.is_dir() else f"/vsizip/{source.resolve()}"
    try:
        if source.suffix.lower().endswith("parquet"):
            return geopandas.read_parquet(source)
        places = [f"{root}/{member}" for member in _members(source)] or [str(source)]
        layers = {name: place for place in places for name in geopandas.list_layers(place).dropna()["name"]}
        if layer is None:
            layer = next(iter(layers)) if len(layers) == 1 else "regions"
        if layer in layers:
            return geopandas.read_file(layers[layer], layer=layer)
    except (OSError, ValueError, RuntimeError) as error:
        raise DataError(f"{source}: its outlines cannot be read ({error})") from error
    remedies = ({"sheet": name} for name in layers)
    raise Unclear(f"{source}: it has the layers {listing(layers)}; choose one with sheet=", remedies, "regions")
