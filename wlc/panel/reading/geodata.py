"""Regions' outlines from a GeoDataFrame, a shapefile, a GeoPackage or GeoParquet, in any projection."""

import json
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from wlc.base.errors import DataError, listing
from wlc.panel import labels
from wlc.panel.regions import Regions

SUFFIXES = (".geojson", ".json", ".shp", ".gpkg", ".geoparquet", ".fgb")
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")
NAMES = ("name", "nom", "name_latn", "nuts_name", "region_name", "label")


def is_geodata(source: object) -> bool:
    if isinstance(source, pd.DataFrame):
        return _geometry_column(source) is not None
    if not isinstance(source, Path):
        return False
    suffix = source.suffix.lower()
    if suffix == ".zip" and zipfile.is_zipfile(source):
        with zipfile.ZipFile(source) as archive:
            return any(name.lower().endswith(".shp") for name in archive.namelist())
    if suffix == ".parquet" and source.is_file():
        from pyarrow import ArrowInvalid, parquet

        try:
            return b"geo" in (parquet.read_schema(source).metadata or {})
        except ArrowInvalid:
            return False
    return suffix in SUFFIXES


def read_geodata(source: Path | pd.DataFrame, codes: Collection[str]) -> tuple[Regions, pd.DataFrame]:
    """Give the outlines or centres in degrees, and each region's attributes. Its code is in whichever column has it."""
    import shapely

    place = source if isinstance(source, Path) else "the DataFrame regions"
    frame = _open(source)
    if frame.crs is not None:
        frame = frame.to_crs(4326)
    wanted = set(map(labels.region_key, codes))
    shapes = frame.geometry.to_numpy()
    attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    attributes = attributes.reset_index(drop=isinstance(frame.index, pd.RangeIndex) or frame.index.name in attributes)
    texts = {name: column.map(lambda value: labels.region(str(value))) for name, column in attributes.items()}
    n_found = {name: len(wanted & set(own.map(labels.region_key))) for name, own in texts.items()}
    if not any(n_found.values()):
        raise DataError(
            f"{place}: none of its columns ({listing(texts, 12)}) holds the regions of the deaths, such as "
            f"{listing(codes, 3)}; add a column region that does"
        )
    # A column of row numbers can match numeric codes by chance.
    key = max(n_found, key=lambda name: (n_found[name], name == "region", "code" in str(name).lower()))
    named = next((texts[name] for known in NAMES for name in texts if str(name).lower() == known), texts[key])
    regions = Regions({})
    for code, rows in texts[key].groupby(texts[key], sort=False).indices.items():
        shape = shapes[rows[0]] if len(rows) == 1 else shapely.union_all(shapely.make_valid(shapes[rows]))
        if shape is None or shape.is_empty:
            if labels.region_key(code) in wanted:
                raise DataError(f"{place}, row {rows[0]}: region {code} has no geometry")
            continue
        name = named.iloc[rows[0]]
        regions.names[code] = code if name in ("", "None", "nan", "<NA>") else name
        if shape.area > 0:
            regions.outlines[code] = json.loads(shapely.to_geojson(shapely.force_2d(shape)))
        else:
            regions.centres[code] = [shape.centroid.x, shape.centroid.y]
    return regions, attributes.assign(region=texts[key]).drop_duplicates("region")


def _geometry_column(frame: pd.DataFrame) -> Any:
    for name, column in frame.items():
        if str(column.dtype) == "geometry" or (len(column) and hasattr(column.iloc[0], "__geo_interface__")):
            return name
    return None


def _open(source: Path | pd.DataFrame) -> Any:
    import geopandas

    if isinstance(source, geopandas.GeoDataFrame) and source.active_geometry_name:
        return source
    if isinstance(source, pd.DataFrame):
        return geopandas.GeoDataFrame(source, geometry=_geometry_column(source))
    if not source.is_file():
        raise DataError(f"{source}: no such file")
    if source.suffix.lower() == ".shp":
        beside = {path.suffix.lower() for path in source.parent.iterdir() if path.stem == source.stem}
        if absent := [source.stem + part for part in (".shx", ".dbf") if part not in beside]:
            raise DataError(f"{source}: a shapefile is several files; put {listing(absent)} beside it")
    try:
        if source.suffix.lower().endswith("parquet"):
            return geopandas.read_parquet(source)
        layers = geopandas.list_layers(source).dropna()["name"].tolist()
        if len(layers) == 1 or "regions" in layers:
            return geopandas.read_file(source, layer="regions" if "regions" in layers else layers[0])
    except (OSError, ValueError, RuntimeError) as error:
        raise DataError(f"{source}: its outlines cannot be read ({error})") from error
    raise DataError(f"{source}: it has the layers {listing(layers)}; read one with geopandas, and pass that")
