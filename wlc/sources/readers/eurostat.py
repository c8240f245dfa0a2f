"""Eurostat's weekly deaths and population, as wide TSV or as SDMX-CSV."""

import csv
import io
import re
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from wlc.base.errors import DataError
from wlc.base.notes import caution
from wlc.panel import labels, weeks
from wlc.panel.reading import calendar, layouts, text, values
from wlc.panel.reading.groups import merge_ages
from wlc.panel.reading.headers import column_name
from wlc.panel.reading.sheets import Sheet

_DIMENSIONS = ["geo", "sex", "age"]
_HEADER = re.compile(r"(?=.*\bgeo\b)(?=.*\bage\b).*[,;\t]", re.IGNORECASE)
_MOST_TITLES = 30
_OPEN = "Y_OPEN"


def read_eurostat(
    path: str | Path, country: str | None = None, nuts_level: int | None = None, age_starts: Sequence[int] | None = None
) -> pd.DataFrame:
    """Read one of Eurostat's tables of weekly deaths or of population.

    Parameters
    ----------
    path : str or Path
        The table, as wide TSV or as SDMX-CSV.
    country : str, optional
        Keep only this country, such as ``"ES"``.
    nuts_level : int, optional
        Keep only this level. Eurostat's tables mix them.
    age_starts : list of int, optional
        Merge the ages into the groups that start here. A group that lacks one of its parts is NaN.

    Returns
    -------
    pandas.DataFrame
        A tidy table of `deaths` if the periods are weeks, and of `population` if they are years.

    Notes
    -----
    Regions that end in ``XX``, and the ages ``TOTAL`` and ``UNK``, are left out. So is week 99, with a warning if
    it has over 1% of the deaths; ``attrs["undated"]`` lists its counts. ``:`` becomes NaN, and flags are dropped.
    ``Y_OPEN`` starts after the last single age with a value.
    """
    path = Path(path)

    def is_wanted(geo: str) -> bool:
        is_unknown = len(geo) > 3 and geo.endswith("XX") or len(geo) == 3 and geo[2] == "X"
        return geo.startswith(country or "") and (nuts_level is None or len(geo) == 2 + nuts_level) and not is_unknown

    sheet = _read(path, country or "", is_wanted)
    codes = {name: values.each_text(sheet, name, _code) for name in (*_DIMENSIONS, "time_period")}
    sheet = replace(sheet, cells=sheet.cells.assign(**codes))
    sheet = replace(sheet, cells=sheet.cells.assign(obs_value=values.each_text(sheet, "obs_value", _without_flags)))
    wanted = values.each_text(sheet, "geo", is_wanted)
    wanted &= ~values.each_text(sheet, "age", lambda age: labels.is_total(age) or labels.is_unknown(age))
    is_undated = values.each_text(sheet, "time_period", lambda period: period.endswith("W99"))
    of_week_99 = sheet.keep(wanted & is_undated)
    counts = values.numbers(of_week_99, "obs_value").fillna(0)
    undated = list(zip(of_week_99.cells["geo"], map(labels.age, of_week_99.cells["age"]), counts))
    wanted &= ~is_undated
    if not wanted.any():
        sheet.fail(
            f"no rows are left for country {country} at NUTS level {nuts_level}; geo must hold codes, not only labels"
        )
    sheet = sheet.keep(wanted)
    periods = sheet.cells["time_period"]

    table = pd.DataFrame({
        "region": sheet.cells["geo"].astype(str),
        "sex": values.each_text(sheet, "sex", labels.sex),
        "age": values.each_text(sheet, "age", lambda x: x if x == _OPEN else labels.age(x.removeprefix("From "))),
    })  # fmt: skip
    sheet.refuse(table["age"] == "", "is not an age code like Y50-54 or Y_GE90", "age")
    sheet.refuse(table["sex"] == "", "is not a sex code: F, M or T", "sex")
    if "W" in periods.iloc[0]:
        table["year"], table["week"] = weeks.year_and_week(
            calendar.week_starts(replace(sheet, cells=periods.to_frame("week")))[0]
        )
    else:
        table["year"] = calendar.years(replace(sheet, cells=periods.to_frame("year")))
    sheet.refuse(table.duplicated(), "repeats another row; keep one unit and one frequency")
    column = "deaths" if "week" in table else "population"
    table[column] = values.numbers(sheet, "obs_value")
    table = _with_open_age(table, column).reset_index(drop=True)
    if (share := counts.sum() / max(counts.sum() + table[column].sum(), 1)) > 0.01:
        caution(f"{path.name}: {share:.1%} of the deaths have an unknown week (W99), and are left out.")
    table.attrs["undated"] = undated
    if age_starts is None:
        return table
    merged = regrouped(table, labels.age_groups(age_starts))
    if empty := [age for age, counts in merged.groupby("age")[column] if not counts.count() and table[column].count()]:
        sheet.fail(f"its age groups cannot make up {empty[0]}; choose other starts")
    merged.attrs["undated"] = undated
    return merged


def regrouped(table: pd.DataFrame, groups: list[str]) -> pd.DataFrame:
    column = table.columns[-1]
    keys = table.columns.drop(["age", column]).tolist()
    merged = merge_ages(table.pivot(index=keys, columns="age", values=column), groups)
    long = merged.melt(var_name="age", value_name=column, ignore_index=False).reset_index()[table.columns]
    return long.sort_values(table.columns[:-1].tolist(), ignore_index=True)


def _code(cell: str) -> str:
    """The code in `ITC1:Piemonte`."""
    return cell.partition(":")[0].strip()


def _without_flags(cell: str) -> str:
    return re.sub(r"\s+[A-Za-z@|]+$", "", cell)


def _read(path: Path, country: str, is_wanted: Callable[[str], bool]) -> Sheet:
    """One value a row. Lines are filtered as text, as a table may hold millions of other countries' cells."""
    try:
        raw = text.unpack(path)[0]
    except (OSError, EOFError, zlib.error) as error:
        raise DataError(f"{path}: the file cannot be read ({error})") from error
    if raw.startswith((b"PK", b"\xd0\xcf")):
        raise DataError(f"{path}: this is a workbook; download the table as TSV or SDMX-CSV")
    lines = text.decode(path, raw)[0].replace("\r\n", "\n").replace("\r", "\n").split("\n")
    # A table saved from a spreadsheet may have titles above its header, and rows of bare separators.
    place = next((k for k, line in enumerate(lines[:_MOST_TITLES]) if _HEADER.match(line)), 0)
    header = lines[place]
    below = enumerate(lines[place + 1 :], start=place + 2)
    numbered = {row: line for row, line in below if country in line and line.strip(" ,;\t")}
    empty = Sheet(path, pd.DataFrame())
    is_wide = "\\" in header.partition("\t")[0]
    delimiter = max(",;\t", key=header.count)
    titles = header.partition("\\")[0].split(",") if is_wide else next(csv.reader([header], delimiter=delimiter), [])
    names = [column_name(_code(title)) for title in titles]
    needed = _DIMENSIONS if is_wide else [*_DIMENSIONS, "time_period", "obs_value"]
    if absent := [name for name in needed if name not in names]:
        empty.fail(f"the header lacks {absent[0]!r}; download the table as TSV or SDMX-CSV")
    places = [names.index(name) for name in needed]
    if is_wide:
        numbered = {
            row: line
            for row, line in numbered.items()
            if is_wanted([*line.partition("\t")[0].split(","), *[country] * len(names)][places[0]].strip())
            or line.count(",") < len(names) - 1
        }
    if not numbered:
        empty.fail(f"no rows are left for country {country or None} at this NUTS level")
    if not is_wide:
        try:
            cells = pd.read_csv(
                io.StringIO("\n".join(numbered.values())),
                sep=delimiter,
                names=range(len(names)),
                dtype=str,
                na_filter=False,
                index_col=False,
                skipinitialspace=True,
            )
            return Sheet(path, cells[places].set_axis(needed, axis="columns").set_axis(list(numbered)), delimiter)
        except ValueError as error:
            empty.fail(f"its rows do not fit the header ({error})")
    periods = [cell.strip() for cell in header.split("\t")[1:]]
    rows = [
        [*key.split(","), *map(str.strip, cells)] for key, *cells in (line.split("\t") for line in numbered.values())
    ]
    ragged = pd.Series([len(row) != len(names) + len(periods) for row in rows])
    replace(empty, cells=pd.DataFrame(index=list(numbered))).refuse(ragged, "is not as long as the header")
    wide = pd.DataFrame(rows, list(numbered), [*names, *periods], dtype=object)[needed + periods].astype(
        dict.fromkeys(needed, "category")
    )
    return layouts.melt(Sheet(path, wide), dict(zip(periods, periods)), "time_period", "obs_value")


def _with_open_age(table: pd.DataFrame, column: str) -> pd.DataFrame:
    if not (is_open := table["age"] == _OPEN).any():
        return table
    ends = table["age"].map(
        {age: labels.age_span(age)[1] for age in table["age"].unique() if age != _OPEN and age[-1] != "+"}
    )
    keys = [table[key] for key in table.columns.drop(["age", column])]
    start = ends.where(table[column].notna()).groupby(keys).transform("max")
    table = table.assign(age=table["age"].mask(is_open, start.fillna(0).astype(int).astype(str) + "+"))
    # The empty ages above it are within it.
    within = (ends > start) & (is_open & table[column].notna()).groupby(keys).transform("any")
    return table[~within & ~(is_open & start.isna())].drop_duplicates(list(table.columns.drop(column)))
