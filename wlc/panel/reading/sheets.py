"""A table as someone saved it, read as text with its row numbers."""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from wlc.base.errors import DataError
from wlc.panel.labels import plain

SUFFIXES = (".csv", ".csv.gz", ".xlsx", ".parquet")
MAX_BYTES = 1_000_000_000
MAX_ROWS = 40_000_000
_TITLE_ROWS = 50
_ROWS_TO_NAME = 5


class HeaderNotFound(DataError):
    """No row of the file names the columns that were asked for."""


@dataclass(frozen=True)
class Sheet:
    """Cells as stripped text, indexed by their row in the file."""

    path: Path
    cells: pd.DataFrame
    delimiter: str = ","

    def __contains__(self, column: str) -> bool:
        return column in self.cells.columns

    def keep(self, rows: pd.Series | np.ndarray) -> "Sheet":
        return replace(self, cells=self.cells[np.asarray(rows)])

    def fail(self, cause: str) -> NoReturn:
        raise DataError(f"{self.path}: {cause}")

    def refuse(self, bad: pd.Series | np.ndarray, cause: str, column: str | None = None) -> None:
        """Raise for the rows marked `bad`, if any, quoting their cell in `column`."""
        rows = self.cells.index[np.asarray(bad, dtype=bool)]
        lines = []
        for row in rows[:_ROWS_TO_NAME]:
            quoted = f"{column} {self.cells.at[row, column][:40]!r} " if column else ""
            lines.append(f"{self.path}, row {row}: {quoted}{cause}")
        if len(rows) > _ROWS_TO_NAME:
            lines.append(f"{self.path}: and {len(rows) - _ROWS_TO_NAME:,} more rows like these")
        if lines:
            raise DataError("\n".join(lines))


def column_name(text: str) -> str:
    """A header without case, spaces or a unit in brackets."""
    return re.sub(r"[\s_-]+", "_", re.sub(r"[(\[].*[)\]]", "", plain(text)).strip(" \"'\ufeff"))


def read_sheet(path: Path, columns: Collection[str]) -> Sheet:
    """Read the table whose header holds `columns`, skipping title rows and empty rows."""
    delimiter = ","
    try:
        if path.name.lower().endswith(".parquet"):
            grid = _read_parquet(path)
            _find_header(path, [grid.iloc[0].tolist()], columns)
        elif path.name.lower().endswith(".xlsx"):
            grid = _read_workbook(path, columns)
        else:
            grid, delimiter = _read_delimited(path, columns)
    except DataError:
        raise
    except (OSError, EOFError, KeyError, ValueError, SyntaxError, csv.Error, zipfile.BadZipFile, zlib.error) as error:
        raise DataError(f"{path}: the file is damaged, or is not what its name says ({str(error).strip()})") from error

    header = [column_name(cell) for cell in grid.iloc[0]]
    cells = grid.iloc[1:].astype("category").apply(lambda column: column.map(str.strip).astype("category"))
    sheet = Sheet(path, cells.set_axis(header, axis="columns"), delimiter)
    if repeated := {name for name in header if name and header.count(name) > 1}:
        sheet.fail(f"the header in row {grid.index[0]} has {min(repeated)!r} twice")
    if delimiter == "," and not header[-1]:
        sheet.refuse(cells.iloc[:, -1] != "", "has more cells than the header; is there an unquoted decimal comma?")
    named = sheet.cells.loc[:, [bool(name) for name in header]]
    sheet = replace(sheet, cells=named[(named != "").any(axis="columns")])
    if sheet.cells.empty:
        sheet.fail("there are no rows under the header")
    return sheet


def read_text(path: Path) -> str:
    """A text file in UTF-8, UTF-16 or the Western Windows code page, compressed or not."""
    check_size(path, path.stat().st_size)
    with path.open("rb") as stream:
        compressed = stream.read(2) == b"\x1f\x8b"
    if compressed:
        # The size that a gzip file states can be wrong, so count without keeping anything.
        with gzip.open(path) as unpacked:
            check_size(path, unpacked.seek(MAX_BYTES + 1))
    raw = gzip.decompress(path.read_bytes()) if compressed else path.read_bytes()
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    if raw[:200].count(0) > len(raw[:200]) / 3:
        return raw.decode("utf-16-le" if raw[0] else "utf-16-be")
    if 0 in raw:
        raise DataError(f"{path}: this is not a text file; it holds a zero byte at offset {raw.index(0)}")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise DataError(f"{path}: the table is over the limit of {MAX_BYTES / 1e9:g} GB, uncompressed")


def open_workbook(path: Path) -> pd.ExcelFile:
    with zipfile.ZipFile(path) as archive:
        check_size(path, sum(member.file_size for member in archive.infolist()))
    return pd.ExcelFile(path, engine="openpyxl")


def _find_header(path: Path, rows: Iterable[list[str]], columns: Collection[str]) -> int:
    named = [[column_name(cell) for cell in row] for row in rows] or [[]]
    best = max(range(len(named)), key=lambda row: len(set(columns) & set(named[row])))
    if missing := [column for column in columns if column not in named[best]]:
        found = ", ".join(filter(None, named[best]))[:200] or "nothing"
        raise HeaderNotFound(f"{path}, row {best + 1}: the header lacks the column {missing[0]!r}; it has {found}")
    return best


def _read_delimited(path: Path, columns: Collection[str]) -> tuple[pd.DataFrame, str]:
    text = read_text(path).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    top = text[:100_000].split("\n")[:_TITLE_ROWS]
    splits = {mark: [next(csv.reader([line], delimiter=mark), []) for line in top] for mark in ",;\t|"}

    def columns_found(mark: str) -> int:
        return max(len(set(columns) & set(map(column_name, row))) for row in splits[mark])

    delimiter = max(splits, key=columns_found)
    header = _find_header(path, splits[delimiter], columns)
    # Blank lines stand in for the title, so that pandas counts lines as the file does.
    body = b"\n" * header + text.split("\n", header)[-1].encode()
    grid = pd.read_csv(
        io.BytesIO(body),
        sep=delimiter,
        names=range(len(splits[delimiter][header]) + 1),
        dtype="category",
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
    )
    return grid.set_axis(grid.index + 1).iloc[header:], delimiter


def _read_workbook(path: Path, columns: Collection[str]) -> pd.DataFrame:
    grids, refusals = {}, []
    with open_workbook(path) as workbook:
        for name in workbook.sheet_names:
            grid = pd.read_excel(workbook, name, header=None, dtype=object, na_filter=False).map(str)
            try:
                header = _find_header(path, grid.head(_TITLE_ROWS).to_numpy().tolist(), columns)
                grids[name] = grid.set_axis(grid.index + 1).iloc[header:]
            except HeaderNotFound as refusal:
                refusals.append(refusal)
    if len(grids) > 1:
        raise DataError(f"{path}: the sheets {', '.join(map(repr, grids))} all hold this table; keep one")
    if not grids:
        raise refusals[0]
    return next(iter(grids.values()))


def _read_parquet(path: Path) -> pd.DataFrame:
    from pyarrow import parquet

    metadata = parquet.read_metadata(path)
    check_size(path, sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups)))
    if metadata.num_rows > MAX_ROWS:
        raise DataError(f"{path}: the table is over the limit of {MAX_ROWS:,} rows")
    table = parquet.read_table(path).to_pandas(ignore_metadata=True)
    text = table.astype(str).where(table.notna(), "")
    return pd.concat([pd.DataFrame([table.columns], columns=table.columns), text], ignore_index=True)
