"""Each table on its own: rows of region, sex, age, time and value."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from wlc.base.errors import listing
from wlc.panel import labels
from wlc.panel.reading import calendar, units, values
from wlc.panel.reading.account import suspect
from wlc.panel.reading.calendar import DAY
from wlc.panel.reading.files import Options
from wlc.panel.reading.layouts import TIME_COLUMNS
from wlc.panel.reading.sheets import Sheet, column_name

WHOLE = "All"
ALL_AGES = "0+"

_UNKNOWN_CODES = {
    "sex": r"u|9(\.0)?|\?|other|indeterminate",
    "age": r"999(\.0)?|\?||na|n/a|nan",
    "region": r"(?!xx)[a-z]{2}x{2,3}",
    "week": r"(\d{4}[-_ ]?)?w?99(\.0)?",
    "date": r"\?",
}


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

    def leave_out(self, unwanted: pd.Series | np.ndarray, reason: str) -> "Tidy":
        """Drop some rows, and enter them in the account."""
        unwanted = np.asarray(unwanted)
        if unwanted.any():
            self.sheet.account.leave_out(reason, np.nansum(self.rows["value"].to_numpy()[unwanted]))
        return self.keep(~unwanted)

    def enter_loss(self, deaths: float, reason: str) -> None:
        if deaths > 1e-6 and self.sheet.account.came_in is not None:
            self.sheet.account.leave_out(reason, deaths, deaths / self.rows["value"].sum())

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
        is_whole = joined["known"] >= joined[["size", "needed"]].max(axis="columns")
        self.enter_loss(joined["value"][~is_whole].sum(), "weeks that lack a day, a sex or another part")
        joined["value"] = joined["value"].where(is_whole)
        return replace(self, rows=joined.reset_index().set_index("row").rename_axis(None)[self.rows.columns])

    def __str__(self) -> str:
        rows = self.rows
        what = [f"{len(self.rows):,} values by {self.step}"]
        what.append(f"{rows['time'].min():%Y-%m-%d} to {rows['time'].max():%Y-%m-%d}")
        what += [
            f"{rows[key].nunique()} {key}s" for key in ("region", "age") if key in rows and rows[key].nunique() > 1
        ]
        return f"{self.name}: {', '.join([*what, *self.sexes])}"


def read_counts(
    sheet: Sheet, column: str, sex: str | None, options: Options, notes: list[str], **keys: pd.Series
) -> tuple[Tidy, str]:
    """Give the `deaths` or `population` of one sex, and which sex that is. Further `keys` may tell rows apart."""
    if column not in sheet:
        sheet.lack(column)
    if column == "deaths":
        sheet = replace(sheet, amounts=values.rough_numbers(sheet, column).fillna(0).to_numpy())
        sheet.account.came_in = float(np.sum(sheet.amounts))  # type: ignore[arg-type]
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
    if suppressed:
        notes += suspect(f"{sheet.path.name}: {suppressed}")
    multiplied = units.as_counts(sheet, column, counts, notes)
    if multiplied is not counts and sheet.account.came_in is not None:
        sheet.account.came_in += multiplied.sum() - counts.sum()
    counts = multiplied
    sheet.refuse(counts < 0, "is negative; leave a missing count empty, or name its code with missing=", column)
    if column == "population" and (n_empty := counts.isna().sum()):
        notes.append(f"{sheet.path.name}: {n_empty:,} empty counts are filled in from the dates around them.")
    keys = {name: key[sheet.cells.index] for name, key in keys.items()}
    table = _timed(sheet, column, options, notes, sex=sexes, age=ages, **keys, value=counts)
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
    if on_codes:
        notes.append(f"{sheet.path.name}: {on_codes}")
    if name == "ili":
        sheet.refuse(series < 0, "is negative; leave a missing value empty", column)
    if name == "temperature":
        series = units.in_celsius(sheet, series, notes)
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
    wanted_rows = sexes.isin(parts)
    return sheet.leave_out(~wanted_rows, f"rows of another sex than {chosen}"), sexes[wanted_rows], present, chosen


def _without_totals(sheet: Sheet, column: str, notes: list[str], is_driver: bool = False) -> Sheet:
    """Drop rows of totals (unless there is nothing else), and those of an unknown sex, age, week or region."""
    for key in [key for key in ("region", "age", *TIME_COLUMNS) if key in sheet]:
        unwanted = values.each_text(sheet, key, labels.is_total)
        what = "totals"
        if is_driver and key == "region":
            # With its dates, a driver's total is a national series.
            unwanted &= (sheet.cells.filter(TIME_COLUMNS) == "").all(axis="columns")
        if is_driver and key == "age" and unwanted.any():
            # A driver that is given by age, as ILI often is, is wanted for all ages.
            unwanted = ~unwanted
            what = "single ages"
        if unwanted.any() and not unwanted.all():
            notes.append(f"{sheet.path.name}: left out {unwanted.sum():,} rows of {what}.")
            sheet = sheet.leave_out(unwanted, f"rows of {what}")
    if "age" in sheet and not is_driver and (blank := sheet.cells["age"] == "").mean() >= 0.5:
        sheet.refuse(blank, "the age is empty, as in most rows; if its cells were merged, fill each one in")
    for key, code in _UNKNOWN_CODES.items():
        if key not in sheet:
            continue
        unknown = values.each_text(sheet, key, partial(_is_unknown, code))
        if unknown.any() and not unknown.all():
            note = f"{sheet.path.name}: left out {unknown.sum():,} rows of unknown {key}"
            share = 0.0 if is_driver else _share(sheet, column, unknown)
            notes.append(f"{note}." if is_driver else f"{note}, with {share:.2%} of the {column}.")
            sheet = sheet.leave_out(unknown, f"rows of unknown {key}", share)
    return sheet


def _share(sheet: Sheet, column: str, rows: pd.Series) -> float:
    amounts = values.rough_numbers(sheet, column)
    if "sex" in sheet:
        is_total = values.each_text(sheet, "sex", lambda text: labels.sex(text) == "total")
        if not is_total.all():
            amounts = amounts.mask(is_total, 0)
    return amounts[rows].sum() / max(amounts.sum(), 1)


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
    if table.rows.drop(columns="value").assign(odd=odd).duplicated().any():
        table = _without_repeats(table, column, odd, options, notes)
        odd = odd[table.rows.index]
    if odd.any():
        notes.append(
            f"{table.name}: joined the two parts of {time[odd.index][odd].nunique()} weeks that New Year splits."
        )
        split = table.rows["time"].isin(table.rows["time"][odd])
        ends = table.rows["time"].isin([time.min(), time.max()]) & (
            table.rows["time"].dt.year < (table.rows["time"] + 6 * DAY).dt.year
        )
        table = table.combined(1 + (split | ends)) if column == "deaths" else table.combined(how="mean")
    if step == "day" and column == "deaths":
        starts = table.rows["time"] - (table.rows["time"].dt.day_of_week + (options.weeks == "mmwr")) % 7 * DAY
        whole = starts.between(time.min(), time.max() - 6 * DAY)
        dropped = "" if whole.all() else ", and dropped a partial first or last week"
        notes.append(f"{table.name}: summed the days into weeks{dropped}.")
        table = table.leave_out(~whole, "the days of a partial first or last week")
        table = replace(table.combined(7, time=starts[whole]), step="week")
    return table


def _without_repeats(table: Tidy, column: str, odd: pd.Series, options: Options, notes: list[str]) -> Tidy:
    """Join rows for the same cell, where the table or the user shows how, and refuse any others."""
    sheet = table.sheet
    is_count = column in ("deaths", "population")
    if column != "deaths" and "deaths" in sheet and not (is_count and options.sum_repeats):
        # One table for all repeats a week's weather at every age.
        table = table.keep(~table.rows.duplicated())
    keys = table.rows.drop(columns="value").assign(odd=odd[table.rows.index])
    repeated = keys.duplicated()
    if not repeated.any():
        return table
    groups = table.rows["value"].groupby([keys[key] for key in keys])
    if is_count and options.sum_repeats:
        notes.append(f"{table.name}: added {repeated.sum():,} rows to others for the same cell.")
        is_whole = groups.transform("count") == groups.transform("size")
        table.enter_loss(table.rows["value"][~is_whole].sum(), "cells with an empty count among their rows")
        return replace(table, rows=table.rows.assign(value=groups.transform("sum").where(is_whole))[~repeated])
    moments = sheet.cells.filter(["date", "hour", "time"]).loc[keys.index]
    if not is_count and table.step == "day" and not pd.concat([keys, moments], axis="columns").duplicated().any():
        notes.append(f"{table.name}: averaged each day's readings; a day with under three quarters of them is missing.")
        n_readings = groups.transform("count")
        means = groups.transform("mean").where(n_readings >= 0.75 * n_readings[~repeated].median())
        return replace(table, rows=table.rows.assign(value=means)[~repeated])

    row = repeated.idxmax()
    first = (keys == keys.loc[row]).all(axis="columns").idxmax()
    cause = f"is a duplicate of the cell in {sheet.place(first)}"
    if repeated.sum() > 1:
        cause += f" ({repeated.sum():,} rows repeat another)"
    remedy = "keep one, or add them up with sum_repeats=True" if is_count else "keep one"
    if absent := [key for key in ("region", "sex", "age") if key not in sheet and key in keys]:
        remedy = f"if a column tells them apart, name it {' or '.join(absent)} with columns=; else {remedy}"
    table.refuse(keys.index == row, f"{cause}; {remedy}")
    return table
