"""The sheet of an Excel workbook that holds a table."""

import io
import struct
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wlc.base.errors import DataError, listing
from wlc.panel.reading.headers import MOST_TITLE_ROWS, USUAL_TITLE_ROWS, Match, best_header, is_number
from wlc.panel.reading.refusals import Unclear, preview
from wlc.panel.reading.text import check_size

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# Each cell of the grid takes a pointer, filled or not, so this is about 400 MB.
_MOST_CELLS = 50_000_000
_ERRORS = ("#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A")
Rows = Iterable[Sequence[object]]


def open_workbook(path: Path, raw: bytes | None = None, ragged: bool = False) -> pd.ExcelFile:
    raw = path.read_bytes() if raw is None else raw
    if raw.startswith(OLD_EXCEL):
        import xlrd

        try:
            book = xlrd.open_workbook(file_contents=raw, logfile=io.StringIO(), ragged_rows=ragged)
        except (xlrd.XLRDError, xlrd.compdoc.CompDocError, IndexError, AssertionError, struct.error) as error:
            raise ValueError(error) from error
        return pd.ExcelFile(book, engine="xlrd")
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_size(path, sum(member.file_size for member in archive.infolist()))
    return pd.ExcelFile(io.BytesIO(raw), engine="openpyxl")


def read_workbook(
    path: Path, raw: bytes, match: Match, sheet: str | None, header: int | None
) -> tuple[pd.DataFrame, str]:
    """Give the table from its header on, by Excel's row and column numbers, and a note that names the other sheets."""
    with closing(open_workbook(path, raw, ragged=True)) as workbook:
        names = list(map(str, workbook.sheet_names))
        asked = [name for name in names if sheet is None or name.strip() == sheet.strip()]
        if not asked:
            cause = f"it has no sheet {sheet!r}, only {listing(map(repr, names), 12)}"
            raise Unclear(f"{path}: {cause}", ({"sheet": name} for name in names))
        rows_of = _old_rows if raw.startswith(OLD_EXCEL) else _new_rows
        grids = {name: _grid(path, rows_of(workbook.book, name)) for name in asked}
    scores = {}
    for name, grid in grids.items():
        if grid.empty or (header and header not in grid.index):
            continue
        top = grid.loc[[header]] if header else grid.head(MOST_TITLE_ROWS)
        found, place = best_header(top.to_numpy().tolist(), match)
        grids[name] = grid.loc[top.index[place] :]
        # A cover sheet may name the columns too, but has no rows of numbers under them.
        has_number = grids[name].head(USUAL_TITLE_ROWS).map(is_number).any(axis="columns")
        scores[name] = (has_number.mean() >= 0.5, found.n_known)
    if not scores:
        raise DataError(f"{path}: {f'row {header}, which was given as the header,' if header else 'it'} is empty")
    best = [name for name in scores if scores[name] == max(scores.values())]
    if len(best) > 1:
        first_rows = grids[best[0]].head(4)
        raise Unclear(
            f"{path}: any of the sheets {listing(map(repr, best), 12)} could hold this table; choose with sheet="
            + preview(dict(zip(first_rows.index, first_rows.to_numpy().tolist()))),
            ({"sheet": name} for name in best),
        )
    others = [repr(name) for name in names if name != best[0] and (name not in grids or not grids[name].empty)]
    return grids[best[0]], f"read the sheet {best[0]!r}, and not {listing(others)}." if others else ""


def _new_rows(book: Any, name: str) -> Iterator[Sequence[object]]:
    # Or each row would be as wide as the widest.
    book[name].reset_dimensions()
    return book[name].iter_rows(values_only=True)


def _old_rows(book: Any, name: str) -> Iterator[Sequence[object]]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        return "nan" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for row in book.sheet_by_name(name).get_rows():
        yield list(map(value, row))


def _grid(path: Path, rows: Rows) -> pd.DataFrame:
    """Keep only the rows and columns that hold something, as one stray cell may lie a million rows away."""
    places = []
    texts = []
    n_seen = 0
    for r, row in enumerate(rows, start=1):
        if (n_seen := n_seen + len(row)) > _MOST_CELLS:
            break
        for c, cell in enumerate(row, start=1):
            if cell is not None and (text := _as_text(cell)).strip():
                places.append((r, c))
                texts.append(text)
    (index, down), (columns, along) = (np.unique(each, return_inverse=True) for each in np.reshape(places, (-1, 2)).T)
    if max(n_seen, len(index) * len(columns)) > _MOST_CELLS:
        raise DataError(f"{path}: a sheet spans over {_MOST_CELLS:,} cells; clear those outside the table, or save CSV")
    grid = np.full((len(index), len(columns)), "", dtype=object)
    grid[down, along] = texts
    return pd.DataFrame(grid, index.astype(int), columns.astype(int), dtype=object)


def _as_text(cell: object) -> str:
    if isinstance(cell, str):
        return "nan" if cell in _ERRORS else cell
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
