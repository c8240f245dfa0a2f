"""Wide tables, and the Human Mortality Database's, as one value a row."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from wlc.panel import labels
from wlc.panel.reading import values
from wlc.panel.reading.files import Options
from wlc.panel.reading.headers import column_name
from wlc.panel.reading.sheets import COLUMN_STEP, Sheet

TIME_COLUMNS = ("year", "week", "date", "week_start", "week_end")
KEYS = ("region", "sex", "age", *TIME_COLUMNS)


def lengthen(sheet: Sheet, column: str, options: Options | None = None, regions: Collection[str] = ()) -> Sheet:
    """Put a sheet's values in one `column`. They may run across the header."""
    options = (options or Options()).of(sheet.table)
    sheet = _with_stmf_ages(without_units(sheet))
    key, across = _as_told(sheet, column, options.across) or _by_titles(sheet, column, regions) or ("", {})
    if across:
        if column in sheet:
            sheet.account.unused_columns[sheet.title(column)] = "a total of other columns"
        sheet = values.decoded(melt(sheet, across, key, column), (key, column))
    return sheet


def value_columns(sheet: Sheet, column: str) -> list[str]:
    """Find the columns that could run across the header: those with a title and numbers, that are not wlc's own."""
    own = (*KEYS, column, "reported", "month", "day", "hour", "time")
    titled = [name for name in sheet.cells if name not in own and not name.startswith("untitled_")]
    return [name for name in titled if values.holds_numbers(sheet, name)]


def _numbers_the_rows(sheet: Sheet, name: str) -> bool:
    # A few years' counts of one week may rise by one by chance, and a week's title has a digit.
    fewest = 10 if re.search(r"\d", name) else 3
    numbers = pd.to_numeric(sheet.cells[name].astype(str), errors="coerce").dropna()
    # An office may start again from 1 with each year or region.
    return len(numbers) >= fewest and numbers.nunique() > 2 and bool(((numbers.diff() == 1) | (numbers == 1))[1:].all())


def _as_told(sheet: Sheet, column: str, key: str | None) -> tuple[str, dict[str, str]] | None:
    """`across=` serves each table that has no such column, and none of values unless that is the deaths' total."""
    if key is None or key in sheet or (column in sheet and column != "deaths") or "temperature_min" in sheet:
        return None
    if not (names := [name for name in value_columns(sheet, column) if not _numbers_the_rows(sheet, name)]):
        return None
    sheet.account.options_used.add("across")
    coded = _coded(sheet, key)
    tidied = {"age": partial(_age, column=column), "year": partial(_year, column=column)}.get(key, lambda name: "")
    titles = {name: sheet.title(name) for name in names}
    return key, {
        name: title if values.code_key(title) in coded else tidied(name) or title for name, title in titles.items()
    }


def _coded(sheet: Sheet, key: str) -> set[str]:
    return set(map(values.code_key, sheet.codes.get(key, ())))


def _by_titles(sheet: Sheet, column: str, regions: Collection[str]) -> tuple[str, dict[str, str]] | None:
    """Find ages, sexes, weeks, years or known `regions` across the header, where their titles leave no doubt."""
    others = [name for name in sheet.cells if name not in (*KEYS, column)]
    has_dates = any(name in sheet for name in ("date", "week_start", "week_end"))
    readers: dict[str, Callable[[str], str]] = {}
    if not has_dates and "week" not in sheet:
        readers["week"] = lambda name: _week(name, "year" in sheet, len(others))
        readers["date"] = _date
    if not has_dates and ("week" not in sheet or not re.match(r"\d{4}.", sheet.cells["week"].iloc[0])):
        readers["year"] = lambda name: _year(name, column)
    if regions:
        by_name = {column_name(code): code for code in regions}
        readers["region"] = lambda name: by_name.get(name, "")
    elif has_dates or "week" in sheet or "year" in sheet:
        readers["age"] = lambda name: _age(name, column)
        readers["sex"] = lambda name: "" if name.isdigit() else labels.sex(name.removeprefix(f"{column}_"))
    for key, read in readers.items():
        coded = _coded(sheet, key)
        across = {
            name: label
            for name in others
            if (label := sheet.title(name) if coded and values.code_key(sheet.title(name)) in coded else read(name))
        }
        if key not in sheet and len(across) > 1 and (column not in sheet or key == "age"):
            return key, across
    return None


def melt(sheet: Sheet, across: dict[str, str], key: str, column: str) -> Sheet:
    """A row for each cell of the columns `across`, which maps them to their `key`."""
    n_rows = len(sheet.cells)
    kept = sheet.cells.drop(columns=[*across, column], errors="ignore")
    long = kept.iloc[np.tile(np.arange(n_rows), len(across))]
    texts = np.concatenate([sheet.cells[name].to_numpy(object) for name in across])
    places = np.repeat(np.arange(len(across)), n_rows)
    long = long.assign(**{key: pd.Categorical(list(across.values()))[places], column: pd.Categorical(texts)})
    long = long.set_axis(long.index + COLUMN_STEP * places)
    sheet = replace(sheet, cells=long, across=tuple(map(sheet.title, across)))
    if key not in ("week", "year") or "week" not in sheet:
        return sheet
    # A year with 52 weeks leaves the 53rd empty.
    is_53 = values.each_text(sheet, "week", lambda text: bool(re.fullmatch(r"\D*53(\.0)?", text)))
    is_empty = values.each_text(sheet, column, lambda text: text.lower() in values.MISSING | {"0"})
    return sheet.keep(~(is_53 & is_empty))


def stmf_population(sheet: Sheet) -> pd.DataFrame | None:
    """The output layout gives deaths (D0_14 …) and rates a person-year (R0_14 …), and so the mean population."""
    ages = [name[1:] for name in sheet.cells if re.fullmatch(r"d\d+(_\d+|p)", name) and f"r{name[1:]}" in sheet]
    if not ages or "year" not in sheet:
        return None
    keys = sheet.cells[[name for name in ("region", "sex", "year") if name in sheet]].astype(str)
    people = {
        labels.age(age): 52 * values.numbers(sheet, f"d{age}") / values.numbers(sheet, f"r{age}").replace(0, np.nan)
        for age in ages
    }
    yearly = (
        keys.assign(**people)
        .groupby(list(keys))
        .median()
        .rename_axis(columns="age")
        .stack()
        .rename("population")
        .reset_index()
    )
    return yearly.assign(date=yearly.pop("year") + "-07-02")


def _week(name: str, has_year: bool, n_columns: int) -> str:
    if re.fullmatch(r"(19|20)\d\d_?[ws]?\d\d?", name):
        return name
    numbered = re.fullmatch(r"(w|wk|week)?_?(\d\d?)", name)
    return str(int(numbered[2])) if has_year and numbered and (numbered[1] or 52 <= n_columns <= 56) else ""


def _date(name: str) -> str:
    if re.fullmatch(r"\d{4}[_/.]\d\d?[_/.]\d\d?(_00:00:00)?|\d\d?[_/.](\d\d?|[a-z]{3,9})[_/.]\d{2,4}", name):
        return name.replace("_", "-", 2).replace("_", " ")
    return ""


def _year(name: str, column: str) -> str:
    match = re.fullmatch(rf"(?:y|year_?|{column}_?)?((?:19|20)\d\d)(?:\.0|_?[*p]+)?", name)
    return match[1] if match else ""


def _age(name: str, column: str) -> str:
    bare = re.sub(rf"^({column}_?|aged?_?|d(?=\d))+", "", name)
    return labels.age(re.sub(r"(?<=\d)_(?=\d)", "-", bare).replace("_", " "))


def without_units(sheet: Sheet, dated_by: Collection[str] = TIME_COLUMNS) -> Sheet:
    """A first row with no digit where the time should be gives units, or the header again in another language."""
    time = [name for name in dated_by if name in sheet]
    first = sheet.cells.iloc[0]
    if (
        len(sheet.cells) < 2
        or not time
        or re.search(r"\d", "".join(first[time]))
        or any(re.fullmatch(r"-?[\d.,]+", cell) for cell in first)
    ):
        return sheet
    note = f"left out row {sheet.cells.index[0]}, which gives units: {', '.join(filter(None, first))[:80]}."
    return replace(sheet, cells=sheet.cells.iloc[1:], notes=(*sheet.notes, note))


def _with_stmf_ages(sheet: Sheet) -> Sheet:
    """The input layout gives a group's first age, and its width or `+`."""
    if "age" not in sheet or "ageinterval" not in sheet:
        return sheet

    def label(text: str) -> str:
        first, width = (part.removesuffix(".0") for part in text.split("|"))
        if first.isdigit() and width.isdigit() and width != "1":
            return f"{first}-{int(first) + int(width) - 1}"
        return f"{first}+" if first.isdigit() and width == "+" else first

    both = sheet.cells["age"].astype(str) + "|" + sheet.cells["ageinterval"].astype(str)
    return replace(sheet, cells=sheet.cells.assign(age=both.map({text: label(text) for text in both.unique()})))
