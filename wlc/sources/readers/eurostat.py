"""Eurostat's weekly deaths and population, as wide TSV or as SDMX-CSV."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from wlc.panel import labels, weeks
from wlc.panel.reading import values
from wlc.panel.reading.sheets import Sheet, read_sheet
from wlc.panel.reading.text import read_text


def read_eurostat(
    path: str | Path, country: str | None = None, nuts_level: int | None = None, age_starts: Sequence[int] | None = None
) -> pd.DataFrame:
    """A tidy `deaths` table from weekly periods, or a `population` table from yearly ones.

    `geo` mixes levels, so choose a `country` (such as `"ES"`) and a `nuts_level`. Week 99 and the ages `TOTAL`, `UNK`
    and `Y_OPEN` are left out; `:` becomes NaN, and flags are dropped. With `age_starts`, ages are merged into the
    groups that start there, as when the population's last group is wider than that of the deaths.
    """
    sheet = _as_long(Path(path))
    geo = sheet.cells["geo"].astype(str)
    wanted = geo.str.startswith(country or "") & (nuts_level is None or geo.str.len() == 2 + nuts_level)
    no_group = values.each_text(sheet, "age", lambda text: text.upper() in ("TOTAL", "UNK", "Y_OPEN"))
    wanted &= ~no_group & ~sheet.cells["time_period"].str.endswith("W99")
    if not wanted.any():
        sheet.fail(f"no rows are left for country {country} at NUTS level {nuts_level}")
    sheet = sheet.keep(wanted)
    periods = sheet.cells["time_period"]
    unflagged = values.each_text(sheet, "obs_value", lambda text: re.sub(r"\s+[a-z@]+$", "", text))
    sheet = replace(sheet, cells=sheet.cells.assign(obs_value=unflagged))
    table = pd.DataFrame({
        "region": sheet.cells["geo"].astype(str),
        "sex": values.each_text(sheet, "sex", labels.sex),
        "age": values.each_text(sheet, "age", labels.age),
    })  # fmt: skip
    sheet.refuse(table["age"] == "", "is not an age code like Y50-54 or Y_GE90", "age")
    sheet.refuse(table["sex"] == "", "is not a sex code: F, M or T", "sex")
    if periods.str.contains("W").any():
        table["year"], table["week"] = weeks.year_and_week(
            values.week_starts(replace(sheet, cells=periods.to_frame("week")))
        )
    else:
        table["year"] = values.years(replace(sheet, cells=periods.to_frame("year")))
    column = "deaths" if "week" in table else "population"
    table[column] = values.numbers(sheet, "obs_value")
    return table.reset_index(drop=True) if age_starts is None else _regrouped(sheet, table, column, sorted(age_starts))


def _as_long(path: Path) -> Sheet:
    header, _, body = read_text(path).replace("\r", "").partition("\n")
    if "\\" not in header.partition("\t")[0]:
        return read_sheet(path, ["geo", "sex", "age", "time_period", "obs_value"])
    dimensions, *periods = (cell.strip() for cell in header.split("\t"))
    names = dimensions.partition("\\")[0].lower().split(",")
    numbered = {row: line.split("\t") for row, line in enumerate(body.split("\n"), start=2) if line.strip()}
    empty = Sheet(path, pd.DataFrame(index=list(numbered)))
    if absent := {"geo", "sex", "age"} - set(names):
        empty.fail(f"the header lacks the dimension {min(absent)!r}")
    rows = [[*cells[0].split(","), *cells[1:]] for cells in numbered.values()]
    empty.refuse(pd.Series([len(row) != len(names) + len(periods) for row in rows]), "is not as long as the header")
    wide = pd.DataFrame(rows, list(numbered), [*names, *periods]).map(str.strip)
    long = wide.melt(names, var_name="time_period", value_name="obs_value", ignore_index=False)
    return Sheet(path, long.set_axis([f"{row}, {period}" for row, period in zip(long.index, long["time_period"])]))


def _regrouped(sheet: Sheet, table: pd.DataFrame, column: str, starts: list[int]) -> pd.DataFrame:
    groups = {label: labels.age_span(label) for label in labels.age_groups(starts)}
    spans = {labels.age_span(age): age for age in table["age"].unique()}
    merged = {}
    for label, (reached, past) in groups.items():
        # Tables mix overlapping groups such as 85-89, 85+ and 90+: walk through the narrowest that tile the new one.
        while reached < past:
            pieces = [span for span in spans if span[0] == reached and span[1] <= past]
            if not pieces:
                sheet.fail(f"its age groups cannot make up {label}")
            merged[spans[min(pieces)]], reached = label, min(pieces)[1]  # type: ignore[assignment]
    keys = table.columns.drop(column).tolist()
    grouped = table.assign(age=table["age"].map(merged), unknown=table[column].isna()).groupby(keys)
    return grouped[column].sum().mask(grouped["unknown"].any()).reset_index()
