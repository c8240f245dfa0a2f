"""Numbers as people write them. What could be read two ways is refused."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wlc.base.errors import DataError
from wlc.panel.reading.headers import column_name
from wlc.panel.reading.sheets import Sheet

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", ":", "-", "–", "—", ".", "..", "..."}
# What a cell holds if `values=` maps its code to None.
UNWANTED = "(not wanted)"


def each_text(sheet: Sheet, column: str, read: Callable[[str], Any]) -> pd.Series:
    """Apply `read` once to each distinct text of a column."""
    codes, texts = pd.factorize(sheet.cells[column])
    return pd.Series([read(text) for text in texts.tolist()]).take(codes).set_axis(sheet.cells.index)


def numbers(sheet: Sheet, column: str, *, counts: bool = False) -> pd.Series:
    """A column of numbers, NaN where one is marked as missing. In `counts`, 1,234 is likely a thousand and more."""
    bare = {
        text: re.sub(r"(?<=\d)[\s'’](?=\d{3})", "", text).replace("−", "-") for text in sheet.cells[column].unique()
    }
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
    sheet.refuse(
        np.isinf(values),
        f"is not a number (this column's decimal mark is {decimal!r}); correct it, or leave it empty",
        column,
    )
    return values


def rough_numbers(sheet: Sheet, column: str) -> pd.Series:
    """Read counts for the account, with NaN for any cell that is no number."""
    with suppress(DataError):
        return with_suppressed(sheet, column)[0]
    readable = each_text(sheet, column, lambda text: bool(re.fullmatch(r"-?[\d\s.,'’]*\d", text)))
    with suppress(DataError):
        return numbers(sheet.keep(readable), column, counts=True).reindex(sheet.cells.index)
    return each_text(sheet, column, lambda text: pd.to_numeric(text, errors="coerce")).astype(float)


def without_missing(sheet: Sheet, column: str, codes: Sequence[object]) -> Sheet:
    """Empty the cells that hold one of the user's codes for a missing value."""
    if not codes or column not in sheet:
        return sheet
    return _replaced(sheet, column, {code_key(code): "" for code in codes})


def decoded(sheet: Sheet, columns: Iterable[str]) -> Sheet:
    """Put in the meaning of each code that `values=` gives for these columns, by wlc's name or by their own."""
    for name, codes in sheet.codes.items():
        if any(meaning is ... for meaning in codes.values()):
            sheet.fail(f"values= still has a ... for {name}; put in its place what that code means")
        meanings = {code_key(code): UNWANTED if new is None else str(new) for code, new in codes.items()}
        for column in columns:
            is_meant = column_name(name) in (column, column_name(sheet.title(column)))
            if is_meant and not meanings.keys().isdisjoint(map(code_key, sheet.cells[column].unique())):
                sheet.account.options_used.add(f"values of {name}")
                sheet = _replaced(sheet, column, meanings)
    return sheet


def without_unwanted(sheet: Sheet) -> Sheet:
    if not sheet.codes:
        return sheet
    unwanted = (sheet.cells == UNWANTED).any(axis="columns")
    if unwanted.all():
        sheet.fail("values= leaves out all its rows")
    return sheet.leave_out(unwanted, "rows on request, with values=")


def code_key(code: object) -> str:
    return re.sub(r"(?<=\d)\.0*$", "", str(code).strip().lower().replace(",", "."))


def _replaced(sheet: Sheet, column: str, meanings: dict[str, str]) -> Sheet:
    cells = each_text(sheet, column, lambda text: meanings.get(code_key(text), text)).astype("category")
    return replace(sheet, cells=sheet.cells.assign(**{column: cells}))


def holds_numbers(sheet: Sheet, column: str) -> bool:
    texts = [text for text in sheet.cells[column].unique()[:200] if text.lower() not in MISSING]
    return sum(bool(re.fullmatch(r"[<+−-]?[\d\s.,'’]+(e[+-]?\d+)?", text)) for text in texts) >= max(len(texts) / 2, 1)


def with_suppressed(sheet: Sheet, column: str) -> tuple[pd.Series, str]:
    """Counts, some of which a publisher has hidden because they are small, and a note of what was done with those."""
    limits = each_text(sheet, column, _hidden_range)
    hidden = limits.notna()
    if not hidden.any():
        return numbers(sheet, column, counts=True), ""
    counts = numbers(sheet.keep(~hidden), column, counts=True).reindex(sheet.cells.index)
    # Where zeros are printed, a hidden count is at least one.
    least = int((counts == 0).any())
    counts[hidden] = [(max(low, least) + high) / 2 for low, high in limits[hidden]]
    bounded = counts[hidden].notna()
    done = []
    if bounded.any():
        done.append(f"{bounded.sum():,} are set to the middle of their range, which understates their variance")
    if not bounded.all():
        done.append(f"{(~bounded).sum():,} have no stated range and get no weight, which biases rates upwards")
    return counts, (
        f"{hidden.sum():,} counts ({hidden.mean():.1%}) are suppressed, "
        f"such as {sheet.cells[column][hidden].iloc[0]!r}. "
        "They are the smallest, and not missing at random: "
        f"{'; '.join(done)}. Wider groups avoid this bias."
    )


def _hidden_range(text: str) -> tuple[float, float] | None:
    if match := re.fullmatch(r"(<=?|≤|less than|under) ?(\d+)", text.lower()):
        return 0, int(match[2]) - (match[1] not in ("<=", "≤"))
    if match := re.fullmatch(r"([01]) ?(?:-|–|to) ?(\d\d?)", text):
        return int(match[1]), int(match[2])
    return (0, np.nan) if re.fullmatch(r"\*+|\[?[cxs]\]?|suppressed|confidential|masked", text.lower()) else None


def without_codes(series: pd.Series, name: str) -> tuple[pd.Series, str]:
    """A driver without codes such as -9999: runs of nines and their like, far from all its other values."""
    distinct = series.dropna().unique()
    pattern = r"-?(9{2,}\.9*0?|8{4,}\.0|3276[78]\.0|9\.969\d*e\+36|1e\+(20|3\d))|-[19]\.0"
    codes = [
        value
        for value in distinct[(np.abs(distinct) >= 99) | np.isin(distinct, (-1, -9))]
        if re.fullmatch(pattern, repr(float(value)))
    ]
    others = series[~series.isin(codes)]
    low = others.min()
    high = others.max()

    def is_code(value: float) -> bool:
        if value < 0:
            return value <= min(-99, low - (high - low) / 2) or (low >= 0 and (name == "ili" or value <= -99))
        return value > 2 * high - low and (value > 9000 or name == "temperature" or (series == value).sum() > 2)

    found = series.isin([value for value in codes if is_code(value)])
    note = (
        f"{found.sum():,} values such as {series[found].iloc[0]:g} are codes for no value, and are missing."
        if found.any()
        else ""
    )
    return series.mask(found), note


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
    # Counts just under a thousand, beside none but 1.012 and its like, show that the mark parts thousands.
    if counts and len(marked) > 2 and 500 <= max(unmarked, default=0) < 1000 and max(map(len, marked)) == 5:
        return "," if mark == "." else "."
    if (mark == "." and sheet.delimiter == ",") or column.startswith("temperature") or max(unmarked, default=0) >= 1000:
        return mark
    if padded and column != "population":
        return mark
    if counts and (column == "population" or sheet.delimiter == "," or max(unmarked, default=0) >= 500):
        return "," if mark == "." else "."
    unclear = each_text(sheet, column, lambda text: mark in text)
    sheet.refuse(unclear, f"is ambiguous: {mark!r} could mark thousands or decimals; save it without grouping", column)
    return mark
