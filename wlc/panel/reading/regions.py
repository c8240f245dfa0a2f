"""The table of regions, and their outlines."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from wlc.base.errors import DataError, listing
from wlc.base.notes import Kind, Note
from wlc.panel import labels
from wlc.panel.reading import values
from wlc.panel.reading.account import Account
from wlc.panel.reading.files import Options, Source
from wlc.panel.reading.geodata import read_geodata
from wlc.panel.reading.sheets import Sheet, from_frame
from wlc.panel.regions import Regions, neighbours_from_outlines


def read_regions(
    codes: list[str], sheet: Sheet | None, geodata: Source | None, options: Options, account: Account, notes: list[str]
) -> Regions:
    """Describe the regions that have deaths. Neighbours come from the table, or else from the outlines.

    `account` is that of the outlines.
    """
    spelling = {labels.region_key(code): code for code in codes}

    def respell(text: str) -> str:
        return spelling.get(labels.region_key(labels.region(text)), labels.region(text))

    def check_listed(path: Path, listed: Iterable[str]) -> None:
        extra = sorted(set(listed) - set(codes))
        if absent := sorted(set(codes) - set(listed)):
            hint = f", or correct one of those that have none: {listing(extra)}" if extra else ""
            raise DataError(f"{path}: region {listing(absent)} has deaths but is not listed here; add it{hint}")
        if extra:
            notes.append(f"{path.name}: left out {listing(extra)}, which have no deaths.")

    names = {code: code for code in codes}
    outlines = {}
    centres = {}
    neighbours = None
    if geodata is not None:
        drawn, attributes = read_geodata(geodata, codes, options, account, notes)
        place = geodata if isinstance(geodata, Path) else Path("the DataFrame regions")
        outlines = {respell(code): outline for code, outline in drawn.outlines.items()}
        centres = {respell(code): centre for code, centre in drawn.centres.items()}
        names |= {respell(code): name for code, name in drawn.names.items()}
        check_listed(place, outlines | centres)
        if sheet is None and "neighbours" in attributes:
            sheet = from_frame(place, attributes)
    if sheet:
        sheet = values.without_unwanted(sheet)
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


def _split_codes(text: str) -> list[str]:
    return [] if text.lower() in values.MISSING else re.findall(r"[^\s,;|]+", labels.region(text))
