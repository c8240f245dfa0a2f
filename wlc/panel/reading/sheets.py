"""A table as someone saved it, or as a DataFrame, read as text with its row numbers."""

import csv
import io
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar, NoReturn

import numpy as np
import pandas as pd

from wlc.base.errors import DataError, listing
from wlc.panel.labels import plain
from wlc.panel.reading import text
from wlc.panel.reading.account import Account
from wlc.panel.reading.text import check_size

MAX_ROWS = 40_000_000
# A cell that came from across the columns is indexed by its row, plus this for each column.
COLUMN_STEP = 10**9
_EDGE_ROWS = 50
_MOST_EDGE_ROWS = 500
_ROWS_TO_NAME = 5
_NOTE = r"(?i)^(\(?[\w*]{1,2}[).\]] |[*#©†:]|(foot)?notes?\b|sources?\b)|: |:$"
# How well a row of column names matches the table that is sought; zero if not at all.
Match = Callable[[list[str]], int]


class HeaderNotFound(DataError):
    """No row of the file names the columns that were asked for."""


@dataclass(frozen=True)
class Sheet:
    """Cells as stripped text, indexed by their row in the file. `across` names the columns that became rows.

    `titles` are the columns' own, by wlc's name for each. A table of deaths has each row's `amounts`, for its account.
    """

    path: Path
    cells: pd.DataFrame
    delimiter: str = ","
    header_row: int = 1
    across: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    titles: dict[str, str] = field(default_factory=dict)
    account: Account = field(default_factory=Account)
    amounts: np.ndarray | None = None
    column_step: ClassVar[int] = COLUMN_STEP

    def __contains__(self, column: str) -> bool:
        return column in self.cells.columns

    def keep(self, rows: pd.Series | np.ndarray) -> "Sheet":
        if np.all(rows):
            return self
        rows = np.asarray(rows)
        return replace(self, cells=self.cells[rows], amounts=None if self.amounts is None else self.amounts[rows])

    def leave_out(self, rows: pd.Series | np.ndarray, reason: str, share_lost: float = 0.0) -> "Sheet":
        """Drop some rows, and enter them in the account."""
        rows = np.asarray(rows)
        if rows.any():
            self.account.leave_out(reason, 0 if self.amounts is None else self.amounts[rows].sum(), share_lost)
        return self.keep(~rows)

    def place(self, index: int) -> str:
        column, row = divmod(index, COLUMN_STEP)
        return f"row {row}" + (f", column {self.across[column]}" if self.across else "")

    def fail(self, cause: str) -> NoReturn:
        raise DataError(f"{self.path}: {cause}")

    def lack(self, column: str, hint: str = "") -> NoReturn:
        raise HeaderNotFound(
            f"{self.path}, row {self.header_row}: the header lacks the column {column!r}{hint}; it has "
            f"{', '.join(self.cells.columns)[:200] or 'nothing'}. "
            f'If one of these is it, pass columns={{"its name": "{column}"}}'
        )

    def refuse(self, bad: pd.Series | np.ndarray, cause: str, column: str | None = None) -> None:
        """Raise for the rows marked `bad`, if any, quoting their cell in `column`."""
        rows = self.cells.index[np.asarray(bad, dtype=bool)]
        lines = []
        for row in rows[:_ROWS_TO_NAME]:
            quoted = f"{column} {self.cells.at[row, column][:40]!r} " if column in self.cells else ""
            lines.append(f"{self.path}, {self.place(row)}: {quoted}{cause}")
        if len(rows) > _ROWS_TO_NAME:
            lines.append(f"{self.path}: and {len(rows) - _ROWS_TO_NAME:,} more rows like these")
        if lines:
            raise DataError("\n".join(lines))


def column_name(title: str) -> str:
    """A header without case, spaces or a unit in brackets."""
    return re.sub(r"[\s_-]+", "_", re.sub(r"[(\[].*[)\]]", "", plain(title)).strip(" \"'\ufeff"))


def full_name(title: str) -> str:
    """Name a column with what its brackets hold, to tell it from another."""
    return column_name(re.sub(r"[()\[\]]", " ", title))


def read_sheet(path: Path, columns: Collection[str]) -> Sheet:
    """Read the table whose header holds exactly these `columns`."""
    sheet = read_file(path, lambda names: len(set(columns) & set(names)))
    for column in columns:
        if column not in sheet:
            raise HeaderNotFound(
                f"{path}, row {sheet.header_row}: the header lacks the column {column!r}; "
                f"it has {', '.join(sheet.cells.columns)[:200]}"
            )
    return sheet


def read_file(path: Path, match: Match, encoding: str | None = None) -> Sheet:
    """Read the table under the best header, without its title, its empty rows and the notes below it."""
    delimiter = ","
    note = ""
    try:
        raw, suffix = text.unpack(path)
        if suffix == ".parquet":
            return from_frame(path, _read_parquet(path, raw), first_row=1)
        if suffix == ".xlsx" or raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            grid, note = _read_workbook(path, raw, match)
        else:
            content, note = text.decode(path, raw, encoding)
            if not content.strip():
                raise DataError(f"{path}: the file is empty")
            del raw
            grid, delimiter = _read_delimited(path, content, match)
    except DataError:
        raise
    except FileNotFoundError as error:
        raise DataError(f"{path}: no such file") from error
    except (
        OSError,
        EOFError,
        KeyError,
        ValueError,
        SyntaxError,
        RuntimeError,
        csv.Error,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise DataError(f"{path}: the file is damaged, or is not what its name says ({str(error).strip()})") from error
    cells = grid.iloc[1:].astype("category").apply(lambda column: column.map(str.strip).astype("category"))
    sheet = Sheet(path, cells, delimiter, grid.index[0], notes=(note,) if note else ())
    return _under_header(sheet, grid.iloc[0].tolist())


def from_frame(path: Path, frame: pd.DataFrame, first_row: int = 0) -> Sheet:
    """A DataFrame's rows are numbered by position. An index with a name, or of dates, is a column too."""
    if len(frame) > MAX_ROWS:
        raise DataError(f"{path}: the table is over the limit of {MAX_ROWS:,} rows; give fewer years")
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and frame.index.name is None and "date" not in frame:
        frame = frame.rename_axis("date")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    columns = {}
    size = 0
    for place in range(frame.shape[1]):
        codes, distinct = pd.factorize(
            frame.iloc[:, place].map(str) if frame.dtypes.iloc[place] == "object" else frame.iloc[:, place]
        )
        texts = np.array([*(str(value).strip() for value in distinct), ""], dtype=object)
        codes[frame.iloc[:, place].isna().to_numpy()] = -1
        merged, kept = pd.factorize(texts)
        columns[place] = pd.Categorical.from_codes(merged[codes], kept)
        size += int(np.array([len(each) + 1 for each in texts])[codes].sum())
        check_size(path, size)
    header = [
        next((str(part) for part in reversed(name) if part != ""), "") if isinstance(name, tuple) else str(name)
        for name in frame.columns
    ]
    cells = pd.DataFrame(columns, pd.RangeIndex(first_row, first_row + len(frame)))
    return _under_header(Sheet(path, cells, header_row=0), header, has_notes=False)


def _under_header(sheet: Sheet, titles: list[str], has_notes: bool = True) -> Sheet:
    short = [column_name(title) for title in titles]
    header = [full_name(title) if short.count(name) > 1 or not name else name for name, title in zip(short, titles)]
    if repeated := {name for name in header if name and header.count(name) > 1}:
        sheet.fail(f"the header in row {sheet.header_row} has {min(repeated)!r} twice; rename or remove one")
    named = np.array([bool(name) for name in header], dtype=bool)
    sheet = sheet.keep((sheet.cells != "").any(axis="columns"))
    if has_notes and (n_notes := _count_notes(sheet.cells, named)):
        said = f"left out the notes under the table, from row {sheet.cells.index[-n_notes]}."
        sheet = replace(sheet, cells=sheet.cells.iloc[:-n_notes], notes=(*sheet.notes, said))
    if has_notes and sheet.delimiter == "," and named.any() and not named[-1]:
        beyond = sheet.cells.iloc[:, np.flatnonzero(named)[-1] + 1 :]
        sheet.refuse(
            (beyond != "").any(axis="columns"), "has more cells than the header; is there an unquoted decimal comma?"
        )
    has_cells = (sheet.cells != "").any().to_numpy()
    titles = [title.strip() if name else f"column {k}" for k, (name, title) in enumerate(zip(header, titles), start=1)]
    header = [name or f"untitled_{k}" for k, name in enumerate(header, start=1)]
    cells = sheet.cells.set_axis(header, axis="columns")
    sheet.account.titles += [title for title, is_kept in zip(titles, named | has_cells) if is_kept]
    sheet = replace(sheet, cells=cells.loc[:, named | has_cells], titles=dict(zip(header, titles)))
    sheet = sheet.keep((cells.loc[:, named] != "").any(axis="columns"))
    if sheet.cells.empty:
        sheet.fail("there are no rows under the header")
    return sheet


def _count_notes(cells: pd.DataFrame, named: np.ndarray) -> int:
    """How many of the last rows are prose. Such a row starts with text that no other row has, and is not data."""
    count = 0
    for row in cells.tail(_MOST_EDGE_ROWS).to_numpy()[::-1]:
        place = int(np.argmax(row != ""))
        first = row[place]
        filled = row != ""
        is_new = (cells.iloc[: len(cells) - count - 1, place] != first).all() or filled.sum() == 1
        is_ragged = filled[~named].any() or not filled[named].all()
        is_prose = filled.sum() == 1 < named.sum() or (is_ragged and len(first.split()) > 3)
        if not (is_new and re.search(r"[^\W\d]{2}|©", " ".join(row)) and (re.search(_NOTE, first) or is_prose)):
            break
        count += 1
    return count if count < len(cells) else 0


def open_workbook(path: Path, raw: bytes | None = None) -> pd.ExcelFile:
    content = io.BytesIO(path.read_bytes() if raw is None else raw)
    if content.getvalue().startswith(b"\xd0\xcf\x11\xe0"):
        import xlrd

        try:
            return pd.ExcelFile(
                xlrd.open_workbook(file_contents=content.getvalue(), logfile=io.StringIO()), engine="xlrd"
            )
        except (xlrd.XLRDError, xlrd.compdoc.CompDocError, IndexError, AssertionError, struct.error) as error:
            raise ValueError(error) from error
    with zipfile.ZipFile(content) as archive:
        check_size(path, sum(member.file_size for member in archive.infolist()))
    return pd.ExcelFile(content, engine="openpyxl")


def _best_header(rows: list[list[str]], match: Match) -> tuple[tuple[int, int], int]:
    """The score and the place of the row that names the most known columns, and then the most columns."""
    names = [[column_name(cell) for cell in row if cell.strip()] for row in rows] or [[]]
    scores = [(match(row), len(row)) for row in names]
    return max(scores), scores.index(max(scores))


def _split(lines: list[str], mark: str) -> list[list[str]]:
    return [
        next(csv.reader([line.strip(" ") if mark == " " else line], delimiter=mark, skipinitialspace=True), [])
        for line in lines
    ]


def _find_header(top: list[str], match: Match) -> tuple[int, int, str]:
    """Give the best header's score, its place, and the delimiter."""
    found = {mark: _best_header(_split(top, mark), match) for mark in ",;\t|"}
    delimiter = max(found, key=lambda mark: found[mark][0])
    (score, width), header = found[delimiter]
    if not score or width < 2:
        (spaced_score, _), spaced_header = _best_header(_split(top, " "), match)
        if spaced_score > 1:
            return spaced_score, spaced_header, " "
    return score, header, delimiter


def _read_delimited(path: Path, content: str, match: Match) -> tuple[pd.DataFrame, str]:
    content = content.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    top = content[:2_000_000].split("\n", _MOST_EDGE_ROWS)[:_MOST_EDGE_ROWS]
    score, header, delimiter = _find_header(top[:_EDGE_ROWS], match)
    if score < 2 and (further := _find_header(top, match))[0] > score:
        score, header, delimiter = further
    # Blank lines stand in for the title, so that pandas counts lines as the file does.
    # One more keeps it from reading any column as numbers.
    body = b"\n" * (header + 1) + content.split("\n", header)[-1].encode()

    def parse(widest_among: list[str]) -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(body),
            sep=r"\s+" if delimiter == " " else delimiter,
            names=range(max(map(len, _split(widest_among, delimiter))) + 1),
            dtype="category",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )

    try:
        grid = parse([top[header], *content[-20_000:].split("\n")[-_EDGE_ROWS:]])
    except pd.errors.ParserError:
        lines = content.split("\n")
        try:
            grid = parse(lines[header:])
        except pd.errors.ParserError as error:
            if unclosed := [row for row, line in enumerate(lines, start=1) if row > header and line.count('"') % 2]:
                raise DataError(f"{path}, row {unclosed[0]}: a quotation mark is never closed") from error
            raise
    return grid.iloc[header + 1 :], "," if delimiter == " " else delimiter


def _read_workbook(path: Path, raw: bytes, match: Match) -> tuple[pd.DataFrame, str]:
    """Give the sheet that holds the table, and a note that names the others."""
    grids = {}
    scores = {}
    with open_workbook(path, raw) as workbook:
        for name in workbook.sheet_names:
            grid = pd.read_excel(workbook, name, header=None, dtype=object, na_filter=False).map(str)
            if not grid.empty:
                (score, _), header = _best_header(grid.head(_EDGE_ROWS).to_numpy().tolist(), match)
                grids[name] = grid.set_axis(grid.index + 1).iloc[header:]
                # A cover sheet may name the columns too, but has no rows of numbers under them.
                has_number = grids[name].head(_EDGE_ROWS).map(lambda cell: bool(re.fullmatch(r"-?[\d\s.,]*\d", cell)))
                scores[name] = (has_number.any(axis="columns").mean() >= 0.5, score)
    if not grids:
        raise DataError(f"{path}: it is empty")
    top_score = max(scores.values())
    best = sorted((name for name in grids if scores[name] == top_score), key=lambda name: -grids[name].size)
    if len(best) > 1 and top_score[1]:
        tied = [name for name in grids if name in best]
        raise DataError(f"{path}: the sheets {', '.join(map(repr, tied))} all hold this table; keep one")
    others = [repr(name) for name in grids if name != best[0]]
    return grids[best[0]], f"read the sheet {best[0]!r}, and not {listing(others)}." if others else ""


def _read_parquet(path: Path, raw: bytes) -> pd.DataFrame:
    from pyarrow import parquet

    metadata = parquet.read_metadata(io.BytesIO(raw))
    check_size(path, sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups)))
    if metadata.num_rows > MAX_ROWS:
        raise DataError(f"{path}: the table is over the limit of {MAX_ROWS:,} rows; give fewer years")
    return parquet.read_table(io.BytesIO(raw)).to_pandas(ignore_metadata=True)
