"""The deaths, population and driver tables, each checked on its own."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from wlc.panel import labels
from wlc.panel.reading import values
from wlc.panel.reading.sheets import Sheet, column_name, read_sheet

_TEMPERATURE_RANGE = (-70, 60)


@dataclass(frozen=True)
class Tidy:
    """Rows of `region`, `time`, `value` and perhaps `age`, beside the cells that they were read from."""

    sheet: Sheet
    rows: pd.DataFrame

    def keep(self, wanted: pd.Series) -> "Tidy":
        return replace(self, sheet=self.sheet.keep(wanted), rows=self.rows[wanted])


def read_counts(path: Path, column: str, sex: str | None, notes: list[str]) -> tuple[Tidy, str]:
    """The `deaths` or `population` of one sex, and which sex that is."""
    sheet = _without_totals(read_sheet(path, ["region", "sex", "age", column]), notes)
    sexes = values.each_text(sheet, "sex", labels.sex)
    sheet.refuse(sexes == "", "is not a sex; write female, male or total", "sex")
    present = [name for name in labels.SEXES if (sexes == name).any()]
    chosen = sex or present[0]
    if chosen not in present:
        sheet.fail(f"there are no rows for the sex {chosen!r}, only for {', '.join(present)}")
    sheet = sheet.keep(sexes == chosen)

    ages = values.each_text(sheet, "age", labels.age)
    sheet.refuse(ages == "", "is not an age group like 50-54 or 95+; did a spreadsheet turn it into a date?", "age")
    if column == "deaths":
        time = values.week_starts(sheet)
    elif "date" in sheet:
        time = values.dates(sheet)
    elif "year" in sheet:
        time = pd.to_datetime(values.years(sheet).astype(str), format="%Y").dt.as_unit("ns")
    else:
        sheet.fail("the header lacks the column 'date' (or 'year', for 1 January)")
    counts = values.numbers(sheet, column, counts=True)
    sheet.refuse(counts < 0, "is negative", column)
    if column == "population" and (n_empty := counts.isna().sum()):
        notes.append(f"{path.name}: {n_empty:,} empty counts are filled in from the dates around them.")
    return _without_summed_ages(_tidy(sheet, time=time, age=ages, value=counts), notes), chosen


def read_driver(path: Path, name: str, notes: list[str]) -> Tidy:
    """A daily or weekly series by region."""
    column = column_name(name)
    sheet = _without_totals(read_sheet(path, ["region", column]), notes)
    if "date" not in sheet and "week" not in sheet:
        sheet.fail("the header lacks the column 'date' (or 'year' and 'week')")
    series = values.numbers(sheet, column, counts=name == "ili")
    if name == "ili":
        sheet.refuse(series < 0, "is negative", column)
    if name == "temperature":
        _check_celsius(sheet, series)
    return _tidy(sheet, time=values.dates(sheet) if "date" in sheet else values.week_starts(sheet), value=series)


def without_summed_region(deaths: Tidy, notes: list[str]) -> tuple[Tidy, str | None]:
    """Drop a region, such as the whole country, whose deaths are the sum of the others'."""
    totals = deaths.rows.groupby("region")["value"].sum()
    if len(totals) < 3 or not totals.max() or abs(2 * totals.max() / totals.sum() - 1) > 0.02:
        return deaths, None
    whole = totals.idxmax()
    cells = deaths.rows.pivot(index=["time", "age"], columns="region", values="value").dropna()
    gap = (2 * cells[whole] - cells.sum(axis="columns")).abs()
    # A large region may hold half of all deaths, but not in nearly every cell.
    if not (gap <= 0.001 * cells[whole]).mean() > 0.8:
        return deaths, None
    notes.append(f"{deaths.sheet.path.name}: left out region {whole}, which is the sum of the others.")
    return deaths.keep(deaths.rows["region"] != whole), whole


def _tidy(sheet: Sheet, **columns: pd.Series) -> Tidy:
    regions = values.each_text(sheet, "region", labels.region)
    sheet.refuse(regions == "", "the region is empty")
    spelling = {labels.region_key(code): code for code in sorted(regions.unique(), key=len)}
    regions = regions.map({code: spelling[labels.region_key(code)] for code in regions.unique()})
    rows = pd.DataFrame({"region": regions, **columns})
    keys = rows.drop(columns="value")
    repeated = keys.duplicated()
    if repeated.any():
        row = repeated.idxmax()
        first = (keys == keys.loc[row]).all(axis="columns").idxmax()
        count = f" ({repeated.sum():,} rows repeat another)" if repeated.sum() > 1 else ""
        sheet.refuse(keys.index == row, f"is a duplicate of the cell in row {first}{count}")
    return Tidy(sheet, rows)


def _without_totals(sheet: Sheet, notes: list[str]) -> Sheet:
    columns = [column for column in ("region", "age", "year", "week", "date") if column in sheet]
    marks = [values.each_text(sheet, c, lambda text: labels.is_total(text) or labels.is_unknown(text)) for c in columns]
    # A table of one region may well call it "Total".
    marks[0] &= not marks[0].all()
    total = pd.concat(marks, axis="columns").any(axis="columns")
    if total.all():
        sheet.fail("every row is a total; write an age group such as 0+ for all ages")
    if total.any():
        notes.append(f"{sheet.path.name}: left out {total.sum():,} rows of totals or of unknown age.")
    return sheet.keep(~total)


def _without_summed_ages(table: Tidy, notes: list[str]) -> Tidy:
    spans = {label: labels.age_span(label) for label in table.rows["age"].unique()}
    for label, (first, past) in sorted(spans.items(), key=lambda item: (item[1][0], -item[1][1])):
        others = sorted(span for other, span in spans.items() if other != label and span[0] < past and span[1] > first)
        if not others:
            continue
        starts, ends = {span[0] for span in others}, {span[1] for span in others}
        if min(starts) != first or max(ends) != past or not ends - {past} <= starts:
            table.sheet.refuse(table.rows["age"] == label, "overlaps another age group", "age")
        notes.append(f"{table.sheet.path.name}: left out ages {label}, which the table also gives in parts.")
        table = table.keep(table.rows["age"] != label)
        del spans[label]
    return table


def _check_celsius(sheet: Sheet, degrees: pd.Series) -> None:
    outside = ~degrees.between(*_TEMPERATURE_RANGE) & degrees.notna()
    if degrees.between(200, 335).sum() > 0.99 * degrees.count() and degrees.std() < 20:
        sheet.refuse(outside, "looks like kelvin; subtract 273.15 to give °C", "temperature")
    if outside.sum() > 0.05 * degrees.count() and degrees.between(-700, 600).sum() == degrees.count():
        unit = (
            "tenths of a degree; divide by 10" if degrees.max() > 125 else "Fahrenheit or tenths of a degree; convert"
        )
        sheet.refuse(outside, f"looks like {unit} to give °C", "temperature")
    sheet.refuse(outside, "is not a temperature in °C; leave a missing value empty", "temperature")
