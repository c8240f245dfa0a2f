"""A table as someone saved it, or as a DataFrame, read as text with its row numbers."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar, NoReturn

import numpy as np
import pandas as pd

from wlc.base.errors import DataError
from wlc.panel.reading import text
from wlc.panel.reading.account import Account
from wlc.panel.reading.headers import (
    MOST_TITLE_ROWS,
    USUAL_TITLE_ROWS,
    Match,
    column_name,
    find_header,
    full_name,
    split,
)
from wlc.panel.reading.refusals import Remedy, Unclear, preview
from wlc.panel.reading.text import check_size
from wlc.panel.reading.workbooks import OLD_EXCEL, read_workbook

MAX_ROWS = 40_000_000
# A cell that came from across the columns is indexed by its row, plus this for each column.
COLUMN_STEP = 10**9
_ROWS_TO_NAME = 5
_MOST_CODES = 25
_NOTE = r"(?i)^(\(?[\w*]{1,2}[).\]] |[*#©†:]|(foot)?notes?\b|sources?\b)|: |:$"


class HeaderNotFound(Unclear):
    """The header of a `sheet` lacks a `column`."""

    def __init__(self, message: str, sheet: "Sheet | None" = None, column: str = "") -> None:
        super().__init__(message, table=sheet.table if sheet else "")
        self.sheet = sheet
        self.column = column


@dataclass(frozen=True)
class Sheet:
    """Cells as stripped text, indexed by their row in the file. `across` names the columns that became rows.

    `titles` are the columns' own, by wlc's name for each. A table of deaths has each row's `amounts`, for its account.
    `table` is the table's name, and `codes` what the user has said of its coded values, by column.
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
    table: str = ""
    codes: Mapping[str, Mapping[object, object]] = field(default_factory=dict)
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

    def title(self, column: str) -> str:
        return self.titles.get(column, column)

    def first_rows(self) -> str:
        top = self.cells.head(3)
        rows = dict(zip(top.index % COLUMN_STEP, top.to_numpy().tolist()))
        return preview({self.header_row or "": list(map(self.title, top.columns)), **rows})

    def fail(self, cause: str, remedies: Iterable[Remedy] = ()) -> NoReturn:
        self._raise(f"{self.path}: {cause}", remedies)

    def lack(self, column: str, hint: str = "") -> NoReturn:
        raise HeaderNotFound(
            f"{self.path}, row {self.header_row}: the header lacks the column {column!r}{hint}; it has "
            f"{', '.join(map(self.title, self.cells.columns))[:200] or 'nothing'}. "
            f"If one of these is it, name it with columns=; if the header is another row, give that as header="
            + self.first_rows(),
            self,
            column,
        )

    def refuse(
        self, bad: pd.Series | np.ndarray, cause: str, column: str | None = None, remedies: Iterable[Remedy] = ()
    ) -> None:
        """Raise for the rows marked `bad`, if any, quoting their cell in `column`."""
        rows = self.cells.index[np.asarray(bad, dtype=bool)]
        lines = []
        for row in rows[:_ROWS_TO_NAME]:
            quoted = f"{column} {self.cells.at[row, column][:40]!r} " if column in self.cells else ""
            lines.append(f"{self.path}, {self.place(row)}: {quoted}{cause}")
        if len(rows) > _ROWS_TO_NAME:
            lines.append(f"{self.path}: and {len(rows) - _ROWS_TO_NAME:,} more rows like these")
        if lines:
            self._raise("\n".join(lines), remedies)

    def refuse_codes(self, bad: pd.Series | np.ndarray, cause: str, column: str) -> None:
        """Refuse labels that wlc cannot read, and ask what each of them means."""
        if np.any(bad):
            unknown = dict.fromkeys(sorted(self.cells[column][np.asarray(bad)].unique())[:_MOST_CODES], ...)
            self.refuse(bad, f"{cause}, or say what it means with values=", column, [{"values": {column: unknown}}])

    def _raise(self, message: str, remedies: Iterable[Remedy]) -> NoReturn:
        if remedies := list(remedies):
            raise Unclear(message + self.first_rows(), remedies, self.table)
        raise DataError(message)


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


def read_file(
    path: Path, match: Match, encoding: str | None = None, sheet_name: str | None = None, header: int | None = None
) -> Sheet:
    """Read the table under the given or the best header, without its title, its empty rows and the notes below it."""
    delimiter = ","
    note = ""
    try:
        raw, suffix = text.unpack(path)
        is_workbook = suffix == ".xlsx" or raw.startswith((b"PK\x03\x04", OLD_EXCEL))
        if sheet_name is not None and not is_workbook:
            raise DataError(f"{path}: it is no workbook, so leave out sheet=")
        if suffix == ".parquet":
            if header:
                raise DataError(f"{path}: Parquet names its own columns, so leave out header=")
            return from_frame(path, _read_parquet(path, raw), first_row=1)
        if is_workbook:
            grid, note = read_workbook(path, raw, match, sheet_name, header)
        else:
            content, note = text.decode(path, raw, encoding)
            if not content.strip():
                raise DataError(f"{path}: the file is empty")
            del raw
            grid, delimiter = _read_delimited(path, content, match, header)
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
    return _under_header(sheet, grid.iloc[0].tolist(), is_text=not is_workbook)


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


def _under_header(sheet: Sheet, titles: list[str], has_notes: bool = True, is_text: bool = False) -> Sheet:
    short = [column_name(title) for title in titles]
    header = [full_name(title) if short.count(name) > 1 or not name else name for name, title in zip(short, titles)]
    if repeated := {name for name in header if name and header.count(name) > 1}:
        raise Unclear(
            f"{sheet.path}: the header in row {sheet.header_row} has {min(repeated)!r} twice; rename or remove one, or "
            f"give another row as header={preview({sheet.header_row or '': titles})}"
        )
    named = np.array([bool(name) for name in header], dtype=bool)
    sheet = sheet.keep((sheet.cells != "").any(axis="columns"))
    if has_notes and (n_notes := _count_notes(sheet.cells, named)):
        said = f"left out the notes under the table, from row {sheet.cells.index[-n_notes]}."
        sheet = replace(sheet, cells=sheet.cells.iloc[:-n_notes], notes=(*sheet.notes, said))
    if is_text and sheet.delimiter == "," and named.any() and not named[-1]:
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
    for row in cells.tail(MOST_TITLE_ROWS).to_numpy()[::-1]:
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


def _read_delimited(path: Path, content: str, match: Match, header_row: int | None) -> tuple[pd.DataFrame, str]:
    content = content.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    n_top = header_row or MOST_TITLE_ROWS
    top = (content if header_row else content[:2_000_000]).split("\n", n_top)[:n_top]
    if header_row and (len(top) < header_row or not top[-1].strip()):
        raise DataError(f"{path}: row {header_row}, which was given as the header, is empty; rows count from 1")
    header, delimiter = (header_row - 1, find_header(top[-1:], match)[1]) if header_row else find_header(top, match)
    # Blank lines stand in for the title, so that pandas counts lines as the file does.
    # One more keeps it from reading any column as numbers.
    body = b"\n" * (header + 1) + content.split("\n", header)[-1].encode()

    def parse(widest_among: list[str]) -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(body),
            sep=r"\s+" if delimiter == " " else delimiter,
            names=range(max(map(len, split(widest_among, delimiter))) + 1),
            dtype="category",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )

    try:
        grid = parse([top[header], *content[-20_000:].split("\n")[-USUAL_TITLE_ROWS:]])
    except pd.errors.ParserError:
        lines = content.split("\n")
        try:
            grid = parse(lines[header:])
        except pd.errors.ParserError as error:
            if unclosed := [row for row, line in enumerate(lines, start=1) if row > header and line.count('"') % 2]:
                raise DataError(f"{path}, row {unclosed[0]}: a quotation mark is never closed") from error
            raise
    return grid.iloc[header + 1 :], "," if delimiter == " " else delimiter


def _read_parquet(path: Path, raw: bytes) -> pd.DataFrame:
    from pyarrow import parquet

    metadata = parquet.read_metadata(io.BytesIO(raw))
    check_size(path, sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups)))
    if metadata.num_rows > MAX_ROWS:
        raise DataError(f"{path}: the table is over the limit of {MAX_ROWS:,} rows; give fewer years")
    return parquet.read_table(io.BytesIO(raw)).to_pandas(ignore_metadata=True)
