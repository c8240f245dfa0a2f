"""The table of regions, and their outlines."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from wlc.base.errors import DataError, listing
from wlc.base.notes import Kind, Note
from wlc.panel import labels
from wlc.panel.reading import values
from wlc.panel.reading.columns import read_table
from wlc.panel.reading.files import Options, Source
from wlc.panel.reading.geodata import read_geodata
from wlc.panel.reading.sheets import Sheet
from wlc.panel.reading.text import read_text
from wlc.panel.regions import Regions, neighbours_from_outlines

_CODES = ("region", "code", "NUTS_ID", "id")
_NAMES = ("name", "nom", "NAME_LATN", "NUTS_NAME")


def read_regions(codes: list[str], sheet: Sheet | None, geodata: Source | None, notes: list[str]) -> Regions:
    """Describe the regions that have deaths. Neighbours come from the table, or else from the outlines."""
    spelling = {labels.region_key(code): code for code in codes}

    def respell(text: str) -> str:
        return spelling.get(labels.region_key(labels.region(text)), labels.region(text))

    def check_listed(path: Path, listed: Iterable[str]) -> None:
        if absent := sorted(set(codes) - set(listed)):
            raise DataError(f"{path}: region {absent[0]} has deaths but is not listed here; add it")
        if extra := sorted(set(listed) - set(codes)):
            notes.append(f"{path.name}: left out {listing(extra)}, which have no deaths.")

    names = {code: code for code in codes}
    outlines = {}
    centres = {}
    neighbours = None
    if geodata is not None:
        drawn, attributes = _read_shapes(geodata, codes)
        outlines = {respell(code): outline for code, outline in drawn.outlines.items()}
        centres = {respell(code): centre for code, centre in drawn.centres.items()}
        names |= {respell(code): name for code, name in drawn.names.items()}
        check_listed(geodata if isinstance(geodata, Path) else Path("the DataFrame regions"), outlines | centres)
        if sheet is None and attributes is not None:
            sheet = read_table("regions", attributes.filter(regex="(?i)^(region|neighbou?rs)$"), Options())
    if sheet:
        if "region" not in sheet:
            sheet.lack("region")
        listed = values.each_text(sheet, "region", respell)
        sheet.refuse(listed.duplicated(), "is listed twice; keep one", "region")
        check_listed(sheet.path, listed)
        if "name" in sheet:
            names |= {code: name for code, name in zip(listed, sheet.cells["name"]) if name}
        if "neighbours" in sheet:
            lists = [[respell(code) for code in _split_codes(text)] for text in sheet.cells["neighbours"]]
            is_unlisted = np.array([not set(each) <= set(listed) for each in lists])
            sheet.refuse(is_unlisted, "names an unlisted region; correct it, or add a row", "neighbours")
            neighbours = dict(zip(listed, lists))
        if "longitude" in sheet and "latitude" in sheet:
            points = zip(listed, values.numbers(sheet, "longitude"), values.numbers(sheet, "latitude"))
            centres = {code: [x, y] for code, x, y in points if np.isfinite(x + y)}
    if neighbours is None:
        neighbours = neighbours_from_outlines(outlines) if outlines else {}
    regions = Regions(names, neighbours, outlines, centres).only(codes)
    alone = [code for code, degree in zip(codes, np.diag(regions.laplacian)) if not degree]
    if alone and len(codes) > 1:
        notes.append(
            Note(f"No neighbour, and so no smoothing, for {', '.join(alone)}.", Kind.NO_NEIGHBOUR, regions=alone)
        )
    return regions


def _read_shapes(source: Source, codes: list[str]) -> tuple[Regions, pd.DataFrame | None]:
    """Read plain GeoJSON without geopandas, whose import takes longer than most loads."""
    if not (isinstance(source, Path) and source.suffix.lower().endswith("json")):
        return read_geodata(source, codes)
    try:
        drawn = read_outlines(source)
    except DataError as problem:
        try:
            return read_geodata(source, codes)
        except DataError:
            raise problem from None
    has_codes = set(map(labels.region_key, codes)) & set(map(labels.region_key, drawn.codes))
    is_projected = re.search(r'"crs"\s*:(?![^}]*(CRS84|4326))', read_text(source))
    return (drawn, None) if has_codes and not is_projected else read_geodata(source, codes)


def _split_codes(text: str) -> list[str]:
    return [] if text.lower() in values.MISSING else re.findall(r"[^\s,;|]+", labels.region(text))


def read_outlines(path: str | Path, country: str | None = None) -> Regions:
    """Read regions' outlines from GeoJSON.

    Parameters
    ----------
    path : str or Path
        Polygons with the property ``region``, ``code`` or ``NUTS_ID``.
    country : str, optional
        Keep only the codes that begin so.

    Returns
    -------
    Regions
        Their `codes`, `names` and `outlines`.
    """
    from shapely.errors import ShapelyError
    from shapely.geometry import shape

    try:
        features = list(json.loads(read_text(Path(path)))["features"])
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise DataError(f"{path}: this is not a GeoJSON feature collection ({error})") from error
    names = {}
    outlines = {}
    for number, feature in enumerate(features, start=1):
        try:
            properties = feature["properties"]
            code = labels.region(str(properties[next((key for key in _CODES if key in properties), "region")]))
            if not code.startswith(country or ""):
                continue
            is_area = shape(feature["geometry"]).area > 0
        except (KeyError, TypeError, ValueError, AttributeError, ShapelyError) as error:
            raise DataError(f"{path}, feature {number}: it needs a polygon and the property 'region'") from error
        if code in names or not is_area:
            raise DataError(f"{path}, feature {number}: region {code} {'comes twice' if is_area else 'has no area'}")
        names[code] = str(next((properties[key] for key in _NAMES if properties.get(key)), code)).strip()
        outlines[code] = feature["geometry"]
    return Regions(names, outlines=outlines)
