"""Each table on its own: rows of region, sex, age, time and value."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from wlc.base.errors import DataError, listing, quietly
from wlc.panel import labels
from wlc.panel.reading import calendar, readings, stations, units, values
from wlc.panel.reading.account import Account, suspect
from wlc.panel.reading.calendar import DAY
from wlc.panel.reading.columns import EXTREMES
from wlc.panel.reading.files import Options
from wlc.panel.reading.headers import column_name
from wlc.panel.reading.layouts import TIME_COLUMNS
from wlc.panel.reading.repeats import without_repeats
from wlc.panel.reading.rows import ALL_AGES, WHOLE, Tidy
from wlc.panel.reading.sheets import Sheet

_UNKNOWN_CODES = {
    "sex": r"u|9(\.0)?|\?|other|indeterminate",
    "age": r"999(\.0)?|\?||na|n/a|nan",
    "region": r"(?!xx)[a-z]{2}x{2,3}",
    "week": r"(\d{4}[-_ ]?)?w?99(\.0)?",
    "date": r"\?",
}


def read_counts(
    sheet: Sheet,
    column: str,
    sex: str | None,
    options: Options,
    notes: list[str],
    *,
    dated_by: Collection[str] = (),
    parts: Collection[str] = (),
) -> tuple[Tidy, str]:
    """Give the `deaths` or `population` of one sex, and which sex that is.

    Further columns of dates, `dated_by`, may tell rows apart. `parts` are the columns that the deaths have.
    """
    if column not in sheet:
        sheet.lack(column)
    sheet = values.without_missing(sheet, column, options.missing)
    if column == "deaths":
        sheet = _without_spare_weeks(sheet)
        sheet = replace(sheet, amounts=values.rough_numbers(sheet, column).fillna(0).to_numpy())
        sheet.account.came_in = float(np.sum(sheet.amounts))  # type: ignore[arg-type]
    whole = values.without_unwanted(sheet)
    sheet, sexes, present, chosen = _of_one_sex(_without_totals(whole, column, notes), sex)
    if column == "deaths" and sex is None and len(present) > 1:
        notes.append(
            f"This is the sex {chosen}, but the deaths also have {listing(present[1:])}. "
            "Choose with sex=; 'total' is both."
        )
    ages = pd.Series(ALL_AGES, sheet.cells.index)
    if "age" in sheet:
        ages = values.each_text(sheet, "age", lambda text: ALL_AGES if labels.is_total(text) else labels.age(text))
        cause = "is not an age group like 50-54 or 95+ (did a spreadsheet turn it into a date?); write it so"
        sheet.refuse_codes(ages == "", cause, "age")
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
    keys = {name: calendar.dates(sheet, name, options.timezone) for name in dated_by}
    table = _timed(sheet, column, options, notes, parts, sex=sexes, age=ages, **keys, value=counts)
    if (n_sexes := sexes.nunique()) > 1:
        table = table.combined(n_sexes, sex=chosen)
    totals = dict(_stated_totals(whole, chosen, options)) if column == "deaths" and not dated_by else {}
    return replace(table, rows=table.rows.drop(columns="sex"), sexes=present, totals=totals), chosen


def _without_spare_weeks(sheet: Sheet) -> Sheet:
    """Drop a week 0 or 53 that has no count at all. A form has room for it in every year, and it is no split week."""
    if "week" not in sheet:
        return sheet
    is_spare = values.each_text(sheet, "week", lambda text: bool(re.fullmatch(r"(\d{4})?\D*(00?|53)(\.0)?", text)))
    if not is_spare.any():
        return sheet
    has_count = values.each_text(sheet, "deaths", lambda text: bool(re.search(r"\d", text)))
    week = [sheet.cells[name] for name in ("year", "week") if name in sheet]
    is_spare &= ~has_count.groupby(week, observed=True).transform("any")
    return sheet.keep(~is_spare) if has_count.any() else sheet


def _stated_totals(sheet: Sheet, sex: str, options: Options) -> Iterator[tuple[str, pd.DataFrame]]:
    """Read the rows of totals over regions and over ages, against which the other rows are checked."""
    for key in ("region", "age"):
        if key in sheet and 0 < (is_total := values.each_text(sheet, key, labels.is_total)).mean() < 1:
            with suppress(DataError), quietly():
                totals, _ = read_counts(replace(sheet.keep(is_total), account=Account()), "deaths", sex, options, [])
                yield key, totals.rows


def read_driver(sheet: Sheet, name: str, options: Options, notes: list[str]) -> Tidy:
    """A daily or weekly series, by region or for all."""
    column = column_name(name)
    read = list(EXTREMES) if column not in sheet and all(each in sheet for each in EXTREMES) else [column]
    if read[0] not in sheet:
        sheet.lack(column)
    sheet = _without_totals(values.without_unwanted(sheet), read[0], notes, is_driver=True)
    if len(read) > 1:
        notes.append(
            f"{sheet.path.name}: the {name} is the mean of {listing(repr(sheet.title(each)) for each in read)}."
        )
    tables = [
        _timed(sheet, column, options, notes, value=_driver_values(sheet, each, name, options, notes)) for each in read
    ]
    if len(tables) == 1:
        return tables[0]
    # The mean would hide a fault of one thermometer.
    low, high = (_without_runs(table, sheet.title(each), notes) for table, each in zip(tables, read))
    return replace(tables[0], rows=tables[0].rows.assign(value=(low + high) / 2))


def _without_runs(table: Tidy, title: str, notes: list[str]) -> pd.Series:
    wide = table.rows.pivot(index="time", columns="region", values="value")
    wide = stations.without_runs(wide, f"{table.step}s", f"{table.name}, column {title}", notes)
    places = wide.index.get_indexer(table.rows["time"]), wide.columns.get_indexer(table.rows["region"])
    return pd.Series(wide.to_numpy()[places], table.rows.index)


def _driver_values(sheet: Sheet, column: str, name: str, options: Options, notes: list[str]) -> pd.Series:
    sheet = values.without_missing(sheet, column, options.missing)
    series, on_codes = values.without_codes(values.numbers(sheet, column, counts=name == "ili"), name)
    if on_codes:
        notes.append(f"{sheet.path.name}: {on_codes}")
    if name == "ili":
        sheet.refuse(series < 0, "is negative; leave a missing value empty", column)
    return units.in_celsius(sheet, column, series, notes) if name == "temperature" else series


def _of_one_sex(sheet: Sheet, wanted: str | None) -> tuple[Sheet, pd.Series, tuple[str, ...], str]:
    """The rows that make up a sex, the sex of each, the sexes that there are, and the one chosen."""
    if "sex" not in sheet:
        return sheet, pd.Series("", sheet.cells.index), (), wanted or "total"
    sexes = values.each_text(sheet, "sex", labels.sex)
    sheet.refuse_codes(sexes == "", "is not a sex; write female, male or total", "sex")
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
        unknown = values.each_text(sheet, key, partial(_is_unknown, re.compile(code)))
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


def _is_unknown(code: re.Pattern[str], text: str) -> bool:
    return labels.is_unknown(text) or bool(code.fullmatch(text.lower()))


def _timed(
    sheet: Sheet, column: str, options: Options, notes: list[str], parts: Collection[str] = (), /, **columns: pd.Series
) -> Tidy:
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
    if keys.duplicated().any():
        is_driver = column not in ("deaths", "population")
        hours = calendar.clock_hours(sheet, options.timezone) if is_driver and step == "day" else None
        if hours is None:
            table = without_repeats(table, column, keys, options, notes, parts)
        else:
            once = ~readings.repeats_of_the_clock(table, hours)
            without_repeats(table.keep(once), column, keys.assign(hour=hours)[once], options, notes)
            table = readings.daily_means(table, hours, sheet.table, notes)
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
