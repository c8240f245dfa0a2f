"""Regions: their names, outlines and neighbours."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from wlc.base.errors import DataError
from wlc.panel import labels
from wlc.panel.reading import values
from wlc.panel.reading.sheets import read_sheet, read_text


@dataclass(frozen=True)
class Regions:
    """Names and neighbours by region code, with GeoJSON outlines or (longitude, latitude) centres if known."""

    names: dict[str, str]
    neighbours: dict[str, list[str]] = field(default_factory=dict)
    outlines: dict[str, Any] = field(default_factory=dict)
    centres: dict[str, list[float]] = field(default_factory=dict)

    @property
    def codes(self) -> list[str]:
        return list(self.names)

    @property
    def laplacian(self) -> np.ndarray:
        """The number of neighbours on the diagonal, and -1 for each shared border."""
        borders = np.array([[other in self.neighbours.get(code, ()) for other in self.names] for code in self.names])
        borders = (borders | borders.T).astype(float)
        return np.diag(borders.sum(axis=1)) - borders

    def only(self, codes: Iterable[str]) -> "Regions":
        names = {code: self.names[code] for code in codes}
        return Regions(
            names,
            {code: [other for other in self.neighbours.get(code, ()) if other in names] for code in names},
            {code: self.outlines[code] for code in names if code in self.outlines},
            {code: self.centres[code] for code in names if code in self.centres},
        )


def read_regions(codes: list[str], table: Path | None, geojson: Path | None, notes: list[str]) -> Regions:
    """Describe the regions that have deaths. Neighbours come from the table, or else from the outlines."""
    spelling = {labels.region_key(code): code for code in codes}

    def respell(text: str) -> str:
        return spelling.get(labels.region_key(labels.region(text)), labels.region(text))

    def check_listed(path: Path, listed: Iterable[str]) -> None:
        if absent := sorted(set(codes) - set(listed)):
            raise DataError(f"{path}: region {absent[0]} has deaths but is not listed here")
        if extra := sorted(set(listed) - set(codes)):
            notes.append(f"{path.name}: left out {', '.join(extra)}, which have no deaths.")

    names = {code: code for code in codes}
    outlines, centres, neighbours = {}, {}, None
    if geojson:
        drawn = read_outlines(geojson)
        outlines = {respell(code): outline for code, outline in drawn.outlines.items()}
        names |= {respell(code): name for code, name in drawn.names.items()}
        check_listed(geojson, outlines)
    if table:
        sheet = read_sheet(table, ["region"])
        listed = values.each_text(sheet, "region", respell)
        sheet.refuse(listed.duplicated(), "is listed twice", "region")
        check_listed(table, listed)
        if "name" in sheet:
            names |= {code: name for code, name in zip(listed, sheet.cells["name"]) if name}
        if column := next((name for name in ("neighbours", "neighbors") if name in sheet), None):
            lists = [[respell(code) for code in _split_codes(text)] for text in sheet.cells[column]]
            sheet.refuse(np.array([not set(each) <= set(listed) for each in lists]), "names an unlisted region", column)
            neighbours = dict(zip(listed, lists))
        if "longitude" in sheet and "latitude" in sheet:
            points = zip(listed, values.numbers(sheet, "longitude"), values.numbers(sheet, "latitude"))
            centres = {code: [x, y] for code, x, y in points if np.isfinite(x + y)}
    if neighbours is None:
        neighbours = neighbours_from_outlines(outlines) if outlines else {}
    regions = Regions(names, neighbours, outlines, centres).only(codes)
    alone = [code for code, degree in zip(codes, np.diag(regions.laplacian)) if not degree]
    if alone and len(codes) > 1:
        notes.append(f"No neighbour, and so no smoothing, for {', '.join(alone)}.")
    return regions


def _split_codes(text: str) -> list[str]:
    return [] if text.lower() in values.MISSING else re.findall(r"[^\s,;|]+", labels.region(text))


def read_outlines(path: Path) -> Regions:
    """GeoJSON polygons with the property `region` (or `code`), and perhaps `name` (or `nom`)."""
    from shapely.errors import ShapelyError
    from shapely.geometry import shape

    try:
        features = list(json.loads(read_text(path))["features"])
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise DataError(f"{path}: this is not a GeoJSON feature collection ({error})") from error
    names, outlines = {}, {}
    for number, feature in enumerate(features, start=1):
        try:
            properties = feature["properties"]
            code = labels.region(str(properties["region" if "region" in properties else "code"]))
            is_area = shape(feature["geometry"]).area > 0
        except (KeyError, TypeError, ValueError, AttributeError, ShapelyError) as error:
            raise DataError(f"{path}, feature {number}: it needs a polygon and the property 'region'") from error
        if code in names or not is_area:
            raise DataError(f"{path}, feature {number}: region {code} {'comes twice' if is_area else 'has no area'}")
        names[code] = str(properties.get("name") or properties.get("nom") or code)
        outlines[code] = feature["geometry"]
    return Regions(names, outlines=outlines)


def neighbours_from_outlines(outlines: dict[str, Any]) -> dict[str, list[str]]:
    import shapely

    codes = list(outlines)
    shapes = shapely.make_valid([shapely.geometry.shape(outline) for outline in outlines.values()])
    # Simplified outlines leave slivers between regions that do touch.
    sliver = 1e-3 * float(np.sqrt(np.median(shapely.area(shapes))))
    pairs = shapely.STRtree(shapes).query(shapely.buffer(shapes, sliver, quad_segs=16), predicate="intersects").T
    return {code: sorted(codes[j] for i, j in pairs if i == own and j != own) for own, code in enumerate(codes)}
