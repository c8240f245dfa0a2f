"""Each table on its own: rows of region, sex, age, time and value."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from wlc.base.errors import caution, listing
from wlc.panel import labels
from wlc.panel.reading import calendar, values
from wlc.panel.reading.calendar import DAY
from wlc.panel.reading.files import Options
from wlc.panel.reading.layouts import TIME_COLUMNS
from wlc.panel.reading.sheets import Sheet, column_name

WHOLE = "All"
ALL_AGES = "0+"
_TEMPERATURE_RANGE = (-70, 60)


@dataclass(frozen=True)
class Tidy:
    """Rows of `region`, `time`, `value` and perhaps `age`, indexed like the cells that they were read from.

    A weekly `time` is the first day of the week. `sexes` are those that the table has, if it has a column for them.
    """

    sheet: Sheet
    rows: pd.DataFrame
    step: str = "week"
    sexes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.sheet.path.name

    def keep(self, wanted: pd.Series | np.ndarray) -> "Tidy":
        return self if np.all(wanted) else replace(self, rows=self.rows[np.asarray(wanted)])

    def refuse(self, bad: pd.Series | np.ndarray, cause: str, column: str | None = None) -> None:
        if np.any(bad):
            self.sheet.refuse(self.sheet.cells.index.isin(self.rows.index[np.asarray(bad)]), cause, column)

    def combined(self, n_parts: int | pd.Series = 1, how: str = "sum", **changes: object) -> "Tidy":
        """Change some keys, and join the rows that then share theirs. With a part missing, the whole is missing."""
        rows = self.rows.assign(**changes, row=self.rows.index, needed=n_parts)
        groups = rows.groupby(list(self.rows.columns.drop("value")), sort=False)
        joined = groups.agg(
            value=("value", how),
            known=("value", "count"),
            size=("value", "size"),
            needed=("needed", "max"),
            row=("row", "first"),
        )
        joined["value"] = joined["value"].where(joined["known"] >= joined[["size", "needed"]].max(axis="columns"))
        return replace(self, rows=joined.reset_index().set_index("row").rename_axis(None)[self.rows.columns])

    def __str__(self) -> str:
        rows = self.rows
        what = [f"{len(self.rows):,} values by {self.step}"]
        what.append(f"{rows['time'].min():%Y-%m-%d} to {rows['time'].max():%Y-%m-%d}")
        what += [
            f"{rows[key].nunique()} {key}s" for key in ("region", "age") if key in rows and rows[key].nunique() > 1
        ]
        return f"{self.name}: {', '.join([*what, *self.sexes])}"


def read_counts(sheet: Sheet, column: str, sex: str | None, options: Options, notes: list[str]) -> tuple[Tidy, str]:
    """The `deaths` or `population` of one sex, and which sex that is."""
    if column not in sheet:
        sheet.lack(column)
    sheet, sexes, present, chosen = _of_one_sex(_without_totals(sheet, column, notes), sex)
    if column == "deaths" and sex is None and len(present) > 1:
        notes.append(
            f"This is the sex {chosen}, but the deaths also have {listing(present[1:])}. "
            "Choose with sex=; 'total' is both."
        )
    ages = pd.Series(ALL_AGES, sheet.cells.index)
    if "age" in sheet:
        ages = values.each_text(sheet, "age", lambda text: ALL_AGES if labels.is_total(text) else labels.age(text))
        sheet.refuse(ages == "", "is not an age group like 50-54 or 95+; did a spreadsheet turn it into a date?", "age")
    counts, suppressed = values.with_suppressed(sheet, column)
    notes += caution(suppressed and f"{sheet.path.name}: {suppressed}")
    sheet.refuse(counts < 0, "is negative; leave a missing count empty", column)
    if column == "population" and (n_empty := counts.isna().sum()):
        notes.append(f"{sheet.path.name}: {n_empty:,} empty counts are filled in from the dates around them.")
    table = _timed(sheet, column, options, notes, sex=sexes, age=ages, value=counts)
    if (n_sexes := sexes.nunique()) > 1:
        table = table.combined(n_sexes, sex=chosen)
    return replace(table, rows=table.rows.drop(columns="sex"), sexes=present), chosen


def read_driver(sheet: Sheet, name: str, options: Options, notes: list[str]) -> Tidy:
    """A daily or weekly series, by region or for all."""
    column = column_name(name)
    if column not in sheet:
        sheet.lack(column)
    sheet = _without_totals(sheet, column, notes, is_driver=True)
    series, on_codes = values.without_codes(values.numbers(sheet, column, counts=name == "ili"), name)
    notes += [f"{sheet.path.name}: {on_codes}"] * bool(on_codes)
    if name == "ili":
        sheet.refuse(series < 0, "is negative; leave a missing value empty", column)
    if name == "temperature":
        _check_celsius(sheet, series)
    return _timed(sheet, column, options, notes, value=series)


def _of_one_sex(sheet: Sheet, wanted: str | None) -> tuple[Sheet, pd.Series, tuple[str, ...], str]:
    """The rows that make up a sex, the sex of each, the sexes that there are, and the one chosen."""
    if "sex" not in sheet:
        return sheet, pd.Series("", sheet.cells.index), (), wanted or "total"
    sexes = values.each_text(sheet, "sex", labels.sex)
    sheet.refuse(sexes == "", "is not a sex; write female, male or total", "sex")
    present = tuple(name for name in labels.SEXES if name in set(sexes.unique()))
    chosen = wanted or present[0]
    parts = ["female", "male"] if chosen == "total" and "total" not in present else [chosen]
    if not set(parts) <= set(present):
        sheet.fail(f"there are no rows for the sex {chosen!r}, only for {', '.join(present)}; choose with sex=")
    return sheet.keep(sexes.isin(parts)), sexes[sexes.isin(parts)], present, chosen


def _without_totals(sheet: Sheet, column: str, notes: list[str], is_driver: bool = False) -> Sheet:
    """Without rows of totals (unless there is nothing else), or of an unknown sex, age, week or region."""
    for key in [key for key in ("region", "age", *TIME_COLUMNS) if key in sheet]:
        total = values.each_text(sheet, key, labels.is_total)
        if is_driver and key == "region":
            # With its dates, a driver's total is a national series.
            total &= (sheet.cells.filter(TIME_COLUMNS) == "").all(axis="columns")
        # A driver that is given by age, as ILI often is, is wanted for all ages.
        total = ~total & total.any() if is_driver and key == "age" else total
        if total.any() and not total.all():
            notes.append(
                f"{sheet.path.name}: "
                f"left out {total.sum():,} rows of {'single ages' if is_driver and key == 'age' else 'totals'}."
            )
            sheet = sheet.keep(~total)
    codes = {
        "week": r"(\d{4}[-_ ]?)?w?99(\.0)?",
        "sex": r"u|9(\.0)?|\?|other|indeterminate",
        "age": r"999(\.0)?|\?",
        "region": r"(?!xx)[a-z]{2}x{2,3}",
    }
    for key in [key for key in ("sex", "age", "region", "week", "date") if key in sheet]:
        unknown = values.each_text(sheet, key, partial(_is_unknown, codes.get(key, r"\?")))
        if unknown.any() and not unknown.all():
            amounts = values.each_text(
                sheet, column, lambda text: pd.to_numeric(re.sub(r"\s", "", text), errors="coerce")
            ).astype(float)
            parts = (
                ~values.each_text(sheet, "sex", lambda text: labels.sex(text) == "total")
                if "sex" in sheet
                else unknown | True
            )
            amounts = amounts.where(parts | ~parts.any(), 0)
            share = "" if is_driver else f", with {amounts[unknown].sum() / max(amounts.sum(), 1):.2%} of the {column}"
            notes.append(f"{sheet.path.name}: left out {unknown.sum():,} rows of unknown {key}{share}.")
            sheet = sheet.keep(~unknown)
    return sheet


def _is_unknown(code: str, text: str) -> bool:
    return labels.is_unknown(text) or bool(re.fullmatch(code, text.lower()))


def _timed(sheet: Sheet, column: str, options: Options, notes: list[str], **columns: pd.Series) -> Tidy:
    """Add the region and the time, refuse repeats, and join the parts of a week."""
    regions = pd.Series(WHOLE, sheet.cells.index)
    if "region" in sheet:
        regions = values.each_text(sheet, "region", labels.region)
        sheet.refuse(regions == "", "the region is empty; fill it in")
        spelling = {labels.region_key(code): code for code in sorted(regions.unique(), key=len)}
        regions = regions.map({code: spelling[labels.region_key(code)] for code in regions.unique()})
    time, step, odd = calendar.times(sheet, column, options, columns["value"], notes)
    table = Tidy(sheet, pd.DataFrame({"region": regions, "time": time, **columns}), step)
    keys = table.rows.drop(columns="value").assign(odd=odd)
    if (repeated := keys.duplicated()).any():
        if column != "deaths" and "deaths" in sheet:
            # One table for all repeats a week's weather at every age.
            table = table.keep(kept := ~table.rows.duplicated())
            odd = odd[kept]
            keys = keys[kept]
            repeated = keys.duplicated()
        _refuse_repeats(table, keys, repeated)
    if odd.any():
        notes.append(
            f"{table.name}: joined the two parts of {time[odd.index][odd].nunique()} weeks that New Year splits."
        )
        split = table.rows["time"].isin(table.rows["time"][odd])
        ends = table.rows["time"].isin([time.min(), time.max()]) & (
            table.rows["time"].dt.year < (table.rows["time"] + 6 * DAY).dt.year
        )
        table = table.combined(1 + (split | ends) * (column == "deaths"), "sum" if column == "deaths" else "mean")
    if step == "day" and column == "deaths":
        starts = table.rows["time"] - (table.rows["time"].dt.day_of_week + (options.weeks == "mmwr")) % 7 * DAY
        table = replace(table.combined(7, time=starts), step="week")
        whole = table.rows["time"].between(time.min(), time.max() - 6 * DAY)
        notes.append(
            f"{table.name}: "
            f"summed the days into weeks{'' if whole.all() else ', and dropped a partial first or last week'}."
        )
        table = table.keep(whole)
    return table


def _refuse_repeats(table: Tidy, keys: pd.DataFrame, repeated: pd.Series) -> None:
    if repeated.any():
        row = repeated.idxmax()
        first = (keys == keys.loc[row]).all(axis="columns").idxmax()
        cells = table.sheet.cells
        count = f" ({repeated.sum():,} rows repeat another)" if repeated.sum() > 1 else ""
        absent = [key for key in ("region", "sex", "age") if key not in cells and key in keys]
        hint = (
            f"if a column tells them apart, name it {listing(absent).replace(' and ', ' or ')} with columns=; else "
            * bool(absent)
        )
        table.refuse(
            keys.index == row,
            f"is a duplicate of the cell in {table.sheet.place(first)}{count}; {hint}keep one or add them up",
        )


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
