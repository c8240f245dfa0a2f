"""Numbers, dates and weeks as people write them. What could be read two ways is refused."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from wlc.panel import weeks
from wlc.panel.reading.sheets import Sheet, plain

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", ":", "-", "–", "—", ".", "..", "..."}
_FIRST_YEAR, _LAST_YEAR = 1800, 2200
_EXCEL_EPOCH = pd.Timestamp("1899-12-30")


def each_text(sheet: Sheet, column: str, read: Callable[[str], Any]) -> pd.Series:
    """Apply `read` once to each distinct text of a column."""
    codes, texts = pd.factorize(sheet.cells[column])
    return pd.Series([read(text) for text in texts]).take(codes).set_axis(sheet.cells.index)


def numbers(sheet: Sheet, column: str, *, counts: bool = False) -> pd.Series:
    """A column of numbers, NaN where one is marked as missing. In `counts`, 1,234 is likely a thousand and more."""
    bare = {text: re.sub(r"(?<=\d)[\s'’](?=\d{3})", "", text).replace("−", "-") for text in set(sheet.cells[column])}
    decimal = _decimal_mark(sheet, column, bare, counts)
    grouping = "," if decimal == "." else "."
    pattern = re.compile(rf"[+-]?(\d*|[1-9]\d{{0,2}}(\{grouping}\d{{3}})+)(\{decimal}\d*)?([eE][+-]?\d+)?", re.ASCII)

    def read(text: str) -> float:
        if text.lower() in MISSING:
            return np.nan
        try:
            well_formed = pattern.fullmatch(bare[text])
            return float(bare[text].replace(grouping, "").replace(decimal, ".")) if well_formed else np.inf
        except ValueError:
            return np.inf

    values = each_text(sheet, column, read).astype(float)
    sheet.refuse(np.isinf(values), f"is not a number (this column's decimal mark is {decimal!r})", column)
    return values


def _decimal_mark(sheet: Sheet, column: str, bare: dict[str, str], counts: bool) -> str:
    written = [text for text in bare.values() if re.fullmatch(r"[+-]?[\d.,]*\d([eE][+-]?\d+)?", text)]
    marked = [text for text in written if re.search("[.,]", text)]
    votes = {".": 0, ",": 0}
    for text in marked:
        last = re.findall("[.,]", text)[-1]
        if text.count(last) > 1:
            votes["," if last == "." else "."] += 1
        elif not re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text):
            votes[last] += 1
    if not marked or any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])

    # Every mark is followed by exactly three digits, so it may separate thousands or decimals.
    mark = "," if "," in marked[0] else "."
    unmarked = [abs(float(text)) for text in written if not re.search("[.,]", text)]
    padded = len(marked) > 1 and not unmarked and all(text.endswith("000") for text in marked)
    if (mark == "." and sheet.delimiter == ",") or column == "temperature" or max(unmarked, default=0) >= 1000:
        return mark
    if padded and column != "population":
        return mark
    if counts and (column == "population" or sheet.delimiter == "," or max(unmarked, default=0) >= 500):
        return "," if mark == "." else "."
    unclear = each_text(sheet, column, lambda text: mark in text)
    sheet.refuse(unclear, f"is ambiguous: {mark!r} could mark thousands or decimals; save it without grouping", column)
    return mark


def dates(sheet: Sheet, column: str = "date") -> pd.Series:
    """ISO dates, Excel's day numbers, or day-first or month-first dates when the column shows which."""
    codes, distinct = pd.factorize(sheet.cells[column])
    texts = pd.Series(list(distinct)).str.replace(r"[ T]\d\d?:\d\d.*$", "", regex=True)

    def parsed(parts: pd.DataFrame, year: int, month: int, day: int) -> pd.Series:
        return pd.to_datetime(parts[year] + "-" + parts[month] + "-" + parts[day], format="%Y-%m-%d", errors="coerce")

    def by_row(values: pd.Series) -> pd.Series:
        return values.take(codes).set_axis(sheet.cells.index)

    year_last = texts.str.extract(r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4})$")
    day_first, month_first = parsed(year_last, 2, 1, 0), parsed(year_last, 2, 0, 1)
    if day_first.count() == month_first.count() and not texts.str.contains(".", regex=False).any():
        unclear = day_first.notna() & (day_first != month_first)
        sheet.refuse(by_row(unclear), "is ambiguous: the day or the month could be first; write YYYY-MM-DD", column)
    day_number = pd.to_numeric(texts.where(texts.str.fullmatch(r"\d{5}(\.0+)?")))
    result = (
        parsed(texts.str.extract(r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$"), 0, 1, 2)
        .fillna(parsed(texts.str.extract(r"^(\d{4})(\d\d)(\d\d)$"), 0, 1, 2))
        .fillna(day_first if day_first.count() >= month_first.count() else month_first)
        .fillna(_EXCEL_EPOCH + pd.to_timedelta(day_number, unit="D"))
    )
    known = result.dt.year.between(_FIRST_YEAR, _LAST_YEAR)
    sheet.refuse(by_row(~known), "is not a date; write YYYY-MM-DD", column)
    return by_row(result.dt.as_unit("ns"))


def years(sheet: Sheet) -> pd.Series:
    year = each_text(sheet, "year", lambda text: _whole(r"(\d{4})(?:[.,]0+)?", re.sub(r"[\s,'](?=\d{3})", "", text)))
    sheet.refuse(~year.between(_FIRST_YEAR, _LAST_YEAR), "is not a year", "year")
    return year


def week_starts(sheet: Sheet) -> pd.Series:
    """The Monday of each row's ISO week, from `year` and `week` or from a `week` like 2020-W05 or 202005."""
    if "week" not in sheet:
        sheet.fail("the header lacks the column 'week'")
    year = each_text(sheet, "week", lambda text: _whole(r"(\d{4})[-_ ]?[ws]?\d\d?(?:[.,]0+)?", text))
    week = each_text(sheet, "week", lambda text: _whole(r"(?:\d{4}[-_ ]?)?(?:w|s|week )?(\d\d?)(?:[.,]0+)?", text))
    sheet.refuse(~week.between(1, 53), "is not an ISO week: those run from 1 to 52 or 53", "week")
    if "year" in sheet:
        stated = years(sheet)
        sheet.refuse((year >= 0) & (year != stated), "does not lie in the year of its row", "week")
        year = stated
    elif (year < 0).all():
        sheet.fail("the header lacks the column 'year', and the weeks are not written like 2020-W05")
    sheet.refuse(~year.between(_FIRST_YEAR, _LAST_YEAR), "has no year; write it like 2020-W05", "week")
    sheet.refuse(
        week > weeks.weeks_in(year),
        "falls in a year with 52 ISO weeks; these look like calendar-year weeks, and wlc needs ISO weeks",
        "week",
    )
    return pd.Series(weeks.monday(year, week), index=sheet.cells.index)


def _whole(pattern: str, text: str) -> int:
    match = re.fullmatch(pattern, plain(text), re.ASCII)
    return int(match[1]) if match else -1
