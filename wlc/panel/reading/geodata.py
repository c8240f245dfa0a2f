"""Regions' outlines, under the codes that the deaths have."""

import json
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wlc.base.errors import DataError, listing
from wlc.panel import labels
from wlc.panel.reading import values
from wlc.panel.reading.account import Account, suspect
from wlc.panel.reading.files import Options, Source
from wlc.panel.reading.geofiles import read_shapes
from wlc.panel.reading.headers import column_name
from wlc.panel.reading.refusals import Unclear, preview
from wlc.panel.regions import Regions, polygons

_CODES = ("region", "code", "nuts_id", "id")
_NAMES = ("name", "nom", "name_latn", "nuts_name", "region_name", "label")
# What mapping programs call the number that they give each row.
_ROW_NUMBER = r"(object|ogc_f|cartodb_|f|g|o|feature_?)id(_?\d*)|index|level_0|row(_?(id|number))?"


def read_geodata(
    source: Source, codes: Collection[str], options: Options, account: Account, notes: list[str]
) -> tuple[Regions, pd.DataFrame]:
    """Give the outlines or centres, and a table of any neighbours that their attributes list."""
    place = source if isinstance(source, Path) else Path("the DataFrame regions")
    layer = options.of("regions").sheet
    attributes, shapes = read_shapes(source, None if layer is None else str(layer))
    texts = _as_texts(attributes)
    account.titles += [*texts, "geometry"]
    asked = {column_name(title): new for title, new in options.renames("regions").items()}
    names = {title: asked.get(column_name(title), column_name(title)) for title in texts}
    for title in texts:
        for column, meanings in options.codes("regions").items():
            if column_name(column) in (names[title], column_name(title)):
                known = {values.code_key(code): str(new or "") for code, new in meanings.items()}
                account.options_used.add(f"values of {column}")
                texts[title] = [known.get(values.code_key(text), text) for text in texts[title]]
    told = [title for title in texts if asked.get(column_name(title)) == "region"]
    key = _column_of_codes(place, texts[[title for title in texts if names[title]]], codes, told, notes)
    named = next((title for known in _NAMES for title in texts if names[title] == known), key)
    listed = [title for title in texts if names[title] in ("neighbours", "neighbors")][:1]
    account.unused_columns |= dict.fromkeys(
        texts.columns.difference([key, named, *listed]), "labels that wlc does not use"
    )
    regions = _as_regions(place, texts[key], texts[named], shapes, codes)
    neighbours = texts[[key, *listed]].set_axis(["region", "neighbours"][: 1 + len(listed)], axis="columns")
    return regions, neighbours.drop_duplicates("region")


def read_outlines(path: str | Path, country: str | None = None) -> Regions:
    """Read regions' outlines from GeoJSON, or from any other file of them that `wlc.load` reads.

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
    attributes, shapes = read_shapes(path := Path(path))
    if not len(shapes):
        return Regions({})
    texts = _as_texts(attributes).rename(columns=column_name)
    texts = texts.loc[:, ~texts.columns.duplicated()]
    if not (key := next((name for name in _CODES if name in texts), None)):
        raise DataError(f"{path}: its features need a polygon and the property 'region'")
    wanted = texts[key].str.startswith(country or "").to_numpy(bool)
    named = next((name for name in _NAMES if name in texts), key)
    regions = _as_regions(path, texts[key][wanted], texts[named][wanted], shapes[wanted], texts[key][wanted].tolist())
    if regions.centres:
        raise DataError(f"{path}: region {listing(regions.centres)} has no area")
    return regions


def _as_texts(attributes: pd.DataFrame) -> pd.DataFrame:
    def text(value: Any) -> str:
        if isinstance(value, list | tuple | np.ndarray):
            return " ".join(map(text, value))
        return "" if pd.isna(value) is True else labels.region(str(value))

    return attributes.astype(object).map(text).rename(columns=str)


def _column_of_codes(
    place: Path, texts: pd.DataFrame, codes: Collection[str], told: list[str], notes: list[str]
) -> str:
    """Find the column that holds the deaths' codes. Row numbers can match numeric codes by chance."""
    wanted = set(map(labels.region_key, codes))
    keys = texts.map(labels.region_key)
    n_found = {title: len(wanted.intersection(keys[title])) for title in texts}
    top = texts.head(3)
    first_rows = preview({"": list(top), **dict(zip(top.index, top.to_numpy().tolist()))})
    if not any(n_found.values()):
        raise Unclear(
            f"{place}: none of its columns ({listing(texts, 12)}) holds the regions of the deaths, such as "
            f"{listing(codes, 3)}; add a column region that does, or map its codes with values={first_rows}"
        )

    def is_row_number(title: str) -> bool:
        name = column_name(title)
        in_order = (pd.to_numeric(texts[title], errors="coerce").diff().iloc[1:] == 1).all()
        return bool(re.fullmatch(_ROW_NUMBER, name) or (name == "id" and in_order))

    # A column with a slip in it is still the column of codes, and the slip is then named.
    likely = [title for title in texts if n_found[title] > len(wanted) / 2] or [max(n_found, key=n_found.__getitem__)]
    best = max(n_found.values())
    for chosen in (told, [title for title in texts if column_name(title) == "region"]):
        if found := [
            title for title in chosen if title in likely and (n_found[title] == best or keys[title].is_unique)
        ]:
            return found[0]
    real = [title for title in likely if not is_row_number(title) and (n_found[title] == best or keys[title].is_unique)]
    rivals = [title for title in real if n_found[title] == max(map(n_found.__getitem__, real))] or likely
    rivals = [title for title in rivals if "code" in title.lower()] or rivals
    if any(
        not keys[title].where(keys[title].isin(wanted)).equals(keys[rivals[0]].where(keys[rivals[0]].isin(wanted)))
        for title in rivals
    ):
        raise Unclear(
            f"{place}: any of {listing(rivals)} could hold the regions' codes; choose with columns={first_rows}",
            ({"columns": {title: "region"}} for title in rivals),
            "regions",
        )
    if not real and column_name(rivals[0]) != "id":
        notes += suspect(
            f"{place.name}: only {rivals[0]}, which numbers its rows, matches the deaths' regions. If those are "
            f"their codes, say so with columns={{{rivals[0]!r}: 'region'}}; if not, every neighbour is wrong."
        )
    return rivals[0]


def _as_regions(place: Path, keys: pd.Series, names: pd.Series, shapes: np.ndarray, codes: Collection[str]) -> Regions:
    import shapely

    wanted = set(map(labels.region_key, codes))
    shapes = _in_one_piece(shapes)
    regions = Regions({})
    for code, rows in keys.groupby(keys, sort=False).indices.items():
        shape = shapes[rows[0]] if len(rows) == 1 else shapely.union_all(shapely.make_valid(shapes[rows]))
        if shape is None or shape.is_empty:
            if labels.region_key(code) in wanted:
                raise DataError(f"{place}, row {keys.index[rows[0]]}: region {code} has no geometry")
            continue
        if not np.isfinite(shapely.get_coordinates(shape)).all():
            raise DataError(f"{place}, row {keys.index[rows[0]]}: region {code} has a coordinate that is no number")
        regions.names[code] = names.iloc[rows[0]] or code
        # The two loops of a ring that crosses itself can cancel.
        if (area := polygons(shape if shape.area else shapely.make_valid(shape))).is_empty:
            regions.centres[code] = [shape.centroid.x, shape.centroid.y]
        else:
            regions.outlines[code] = json.loads(shapely.to_geojson(shapely.force_2d(area)))
    return regions


def _in_one_piece(shapes: np.ndarray) -> np.ndarray:
    """Let the longitudes of a country that the antimeridian cuts run on past 180°."""
    import shapely

    x, y = shapely.get_coordinates(shapes).T
    if not x.size or not (np.abs(x).max() < 180.001 and np.abs(y).max() <= 90 and np.ptp(x) > 300):
        return shapes
    longitudes = np.unique(x)
    gaps = np.diff(longitudes)
    # The map is cut where it has least, unless it goes round the world.
    if gaps.max() < max(60, 360 - np.ptp(x)):
        return shapes
    cut = longitudes[gaps.argmax()]
    turn = 360 * (np.median(x) <= cut)
    return shapely.transform(shapes, lambda points: points + np.outer(360 * (points[:, 0] <= cut) - turn, [1, 0]))
