"""Dates and weeks as people write them. What could be read two ways is refused."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from zoneinfo import ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from wlc.base.errors import DataError
from wlc.panel import weeks
from wlc.panel.labels import plain
from wlc.panel.reading.files import Options
from wlc.panel.reading.sheets import Sheet
from wlc.panel.reading.values import each_text

_FIRST_YEAR = 1800
_LAST_YEAR = 2200
_EXCEL_EPOCH = pd.Timestamp("1899-12-30")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
# In a column of weeks, any word beside the number means "week", unless it names a month or a quarter.
_WORD = rf"(?!{'|'.join(_MONTHS)}|[mq] ?\d)[a-z]+"
WEEK = rf"(?:(\d{{4}})[-_ /]?)?(?:{_WORD}[._-]? ?)?(\d\d?)(?:[.,]0+|\.? {_WORD})?"
# The months in each.
PARTS_OF_A_YEAR = {"month": 1, "quarter": 3, "half_year": 6}
_ZONED = r"\d:\d\d.*(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)$"
DAY = pd.Timedelta(days=1)


def times(
    sheet: Sheet, column: str, options: Options, amounts: pd.Series, notes: list[str]
) -> tuple[pd.Series, str, pd.Series]:
    """Each row's time, the table's step (day, week or date), and the rows that are the odd part of a split week."""
    if _is_numbered(sheet, "date"):
        sheet = replace(sheet, cells=sheet.cells.assign(week=sheet.cells["date"]).drop(columns="date"))
    if column == "population":
        sheet = _with_parts_of_years(sheet)
    source = _time_column(sheet, column, options)
    none = pd.Series(False, sheet.cells.index)
    if source == "year":
        return _first_days(sheet), "date", none
    if source == "week" and _is_numbered(sheet, "week"):
        if options.weeks == "mmwr" and _has_iso_numbers(sheet):
            notes.append(f"{sheet.path.name}: its weeks are taken to start on Sunday, but they bear ISO's numbers.")
            return week_starts(sheet)[0] - DAY, "week", none
        starts, odd = week_starts(sheet, options.weeks, amounts if column == "deaths" else None)
        return starts, "week", odd
    time = dates(sheet, source, options.timezone)
    if column == "population":
        return time, "date", none
    weekdays = time.dt.day_of_week
    usual = int(weekdays.mode()[0])
    odd = (weekdays != usual) & (time.dt.is_year_start | time.dt.is_year_end)
    if (stray := (weekdays != usual) & ~odd).any():
        if column == "deaths" and np.median(np.diff(np.sort(time.unique()))) > DAY:
            sheet.refuse(
                stray, "is on another weekday than most; deaths must be daily, or weekly from one weekday", source
            )
        return time, "day", none
    # A bare date is taken to lie in its own ISO week: a Thursday is its middle, and a later day its end.
    is_start = usual < 3 or (usual == 6 and options.weeks == "mmwr") or "/" in sheet.cells[source].iloc[0][10:]
    into_week = {"week_start": 0, "week_end": 6}.get(source, 0 if is_start else 3 if usual == 3 else 6)
    if source in ("date", "week") and usual:
        day = time[~odd].iloc[0]
        side = {0: "first", 3: "middle", 6: "last"}[into_week]
        notes.append(
            f"{sheet.path.name}: each {day:%A} is taken as the {side} day of its week; "
            "to say otherwise, name the column week_start or week_end."
        )
    return time - (weekdays - usual + into_week) % 7 * DAY, "week", odd


def _with_parts_of_years(sheet: Sheet) -> Sheet:
    """Take a date that is only `2015`, `2015-H1`, `2015-Q1`, `2015M03` or `2015-03` as a year and a part of it."""
    # With no column of years, a column of months or quarters must hold them too.
    dated = next((name for name in ("date", *(() if "year" in sheet else PARTS_OF_A_YEAR)) if name in sheet), None)
    pattern = r"(?i)(\d{4})?[ -]??(?:([qmhs-])(\d\d?))?$"
    if not dated or not all(text and re.fullmatch(pattern, text) for text in sheet.cells[dated].unique()):
        return sheet
    year, kind, part = (own for _, own in sheet.cells[dated].astype(str).str.extract(pattern).items())
    if kind.str.lower().nunique() > 1 or not ("year" in sheet or year.notna().all()):
        return sheet
    by_letter = {"q": "quarter", "h": "half_year", "s": "half_year", "m": "month"}
    unit = next((by_letter.get(each.lower()) for each in kind.dropna()), None) or dated.replace("date", "month")
    parts = {unit: part.fillna("1")}
    return replace(sheet, cells=sheet.cells.drop(columns=dated).assign(year=sheet.cells.get("year", year), **parts))


def _first_days(sheet: Sheet) -> pd.Series:
    """Date a population by its year, and by its month, quarter or half if it has one."""
    # The Human Mortality Database writes 1971- and 1971+ for the counts before and after a change of territory.
    is_before = each_text(sheet, "year", lambda text: text.endswith("-"))
    sheet = replace(sheet, cells=sheet.cells.assign(year=each_text(sheet, "year", lambda text: text.rstrip("+-"))))
    month = pd.Series(1, sheet.cells.index)
    if part := next((name for name in PARTS_OF_A_YEAR if name in sheet), None):
        month += (each_text(sheet, part, part_number) - 1) * PARTS_OF_A_YEAR[part]
        if sheet.cells[part].nunique() == 1:
            month = month.where(month.between(1, 12), 1)
        sheet.refuse_codes(~month.between(1, 12), f"is not a {part.replace('_', ' ')}; write its number", part)
    first = pd.to_datetime(pd.DataFrame({"year": years(sheet), "month": month, "day": 1})).dt.as_unit("ns")
    return first.mask(is_before, first - DAY)


def part_number(text: str) -> int:
    """Read `3`, `Q3`, `2019Q3`, `III` or `March` as 3, and anything else as -1."""
    text = plain(text)
    for names, own in ((_MONTHS, text[:3]), (["i", "ii", "iii", "iv"], text)):
        if own in names:
            return names.index(own) + 1
    return _whole(r"(?:\d{4})?\D*(\d\d?)(?:\.0|\D*)", text)


def clock_hours(sheet: Sheet, timezone: str | None) -> pd.Series | None:
    """Give each row's time of day in hours, from a column `hour` or `time` or from its date. None if there is none."""
    for column in (name for name in ("hour", "time", "date") if name in sheet):
        codes, distinct = pd.factorize(sheet.cells[column])
        texts = pd.Series(distinct.tolist(), dtype=str)
        if timezone and (zoned := texts.str.contains(_ZONED)).any():
            sheet.account.options_used.add("timezone")
            texts = texts.mask(zoned, _in_zone(texts[zoned], timezone).dt.strftime("%H:%M"))
        parts = texts.str.extract(r"(?i)(\d\d?):(\d\d)(?::[\d.]+)? ?([ap]m)?")
        hours = pd.to_numeric(parts[0]).where(parts[2].isna(), pd.to_numeric(parts[0]) % 12)
        hours += 12 * parts[2].isin(["pm", "PM"]) + pd.to_numeric(parts[1]) / 60
        if column != "date":
            bare = pd.to_numeric(texts, errors="coerce")
            hours = hours.fillna(bare // 100 + bare % 100 / 60 if bare.max() > 24 else bare)
        if hours.nunique() > 1:
            return hours.fillna(0).take(codes).set_axis(sheet.cells.index)
    return None


def _time_column(sheet: Sheet, column: str, options: Options) -> str:
    """Dates go before week numbers if they say more: that deaths are daily, or that weeks start on another day."""
    dated = next((name for name in ("week_start", "week_end", "date") if name in sheet), None)
    if dated and _is_numbered(sheet, "week") and ("year" in sheet or re.match(r"\d{4}.", sheet.cells["week"].iloc[0])):
        if dated == "date":
            n_weeks = len(sheet.cells.filter(["year", "week"]).drop_duplicates())
            return dated if column != "deaths" or sheet.cells[dated].nunique() > 2 * n_weeks else "week"
        with suppress(DataError):
            if (dates(sheet, dated, options.timezone).dt.day_of_week != 6 * (dated == "week_end")).mean() > 0.9:
                return dated
        return "week"
    if not dated and "week" not in sheet and not (column == "population" and "year" in sheet):
        sheet.lack("date", " (or 'year', for 1 January)" if column == "population" else " (or 'year' and 'week')")
    return dated or ("week" if "week" in sheet else "year")


def dates(sheet: Sheet, column: str = "date", timezone: str | None = None) -> pd.Series:
    """ISO dates, month names, Excel's day numbers, or day-first or month-first dates when the column shows which."""
    codes, distinct = pd.factorize(sheet.cells[column])

    def parsed(parts: pd.DataFrame, year: int, month: int, day: int) -> pd.Series:
        return pd.to_datetime(parts[year] + "-" + parts[month] + "-" + parts[day], format="%Y-%m-%d", errors="coerce")

    def by_row(values: pd.Series) -> pd.Series:
        return values.take(codes).set_axis(sheet.cells.index)

    texts = pd.Series(distinct.tolist(), dtype=str)
    if texts.str.fullmatch(r"(19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}").all():
        # Most files need none of the guessing below, which is slow.
        with suppress(ValueError):
            return by_row(pd.to_datetime(texts, format="%Y-%m-%d").dt.as_unit("ns"))
    texts = _in_local_time(sheet, column, texts, timezone)
    texts = texts.str.replace(r"[ T]\d\d?:\d\d.*$|(?<=^\d{4}-\d\d-\d\d)/.*", "", regex=True).map(_with_month_number)
    year_last = texts.str.extract(r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)$")
    is_short = year_last[2].str.len() == 2
    if is_short.any():
        last = year_last[2][is_short].astype(int)
        if last.nunique() >= 28 and last.between(1, 31).all():
            cause = "has a year of two digits, which could be first or last; write YYYY-MM-DD"
            sheet.refuse(by_row(is_short), cause, column)
        year_last.loc[is_short, 2] = year_last[2][is_short].map(_with_century)
    day_first = parsed(year_last, 2, 1, 0)
    month_first = parsed(year_last, 2, 0, 1)
    if day_first.count() == month_first.count() and not texts.str.contains(".", regex=False).any():
        unclear = day_first.notna() & (day_first != month_first)
        sheet.refuse(by_row(unclear), "is ambiguous: the day or the month could be first; write YYYY-MM-DD", column)
    is_day_number = texts.str.fullmatch(r"\d{5}(\.0+)?")
    if column == "date_of_birth" and is_day_number.mean() > 0.5:
        # Excel's days have four digits until 1927.
        is_day_number = texts.str.fullmatch(r"\d{4,5}(\.0+)?")
    day_number = pd.to_numeric(texts.where(is_day_number))
    result = (
        parsed(texts.str.extract(r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$"), 0, 1, 2)
        .fillna(parsed(texts.str.extract(r"^(\d{4})(\d\d)(\d\d)(?:\.0)?$"), 0, 1, 2))
        .fillna(day_first if day_first.count() >= month_first.count() else month_first)
        .fillna(_EXCEL_EPOCH + pd.to_timedelta(day_number, unit="D"))
    )
    known = result.dt.year.between(_FIRST_YEAR, _LAST_YEAR)
    sheet.refuse(by_row(~known), "is not a date; write YYYY-MM-DD", column)
    return by_row(result.dt.as_unit("ns"))


def _with_month_number(text: str) -> str:
    """`1 Oct 2015`, `01-Oct-15`, `Thursday, October 1st, 2015` or `2015 Oct 1` as `2015-10-1`."""
    months = [
        k for word in re.findall("[a-z]{3,}", text.lower()) for k, name in enumerate(_MONTHS, 1) if word[:3] == name
    ]
    if len(months) != 1 or len(parts := re.findall(r"\d+", text)) != 2:
        return text
    day, year = parts[::-1] if len(parts[0]) == 4 else parts
    return f"{_with_century(year)}-{months[0]}-{day}"


def _with_century(year: str) -> str:
    """Take a year of two digits as the latest that is at most ten years ahead."""
    if len(year) != 2:
        return year
    return f"20{year}" if int(year) <= date.today().year % 100 + 10 else f"19{year}"


def _in_zone(texts: pd.Series, timezone: str) -> pd.Series:
    try:
        return pd.to_datetime(texts, utc=True, format="mixed", errors="coerce").dt.tz_convert(timezone)
    except (ZoneInfoNotFoundError, ValueError, TypeError) as error:
        raise DataError(f"Unknown timezone {timezone!r}; give a name such as 'Europe/Zurich'.") from error


def _in_local_time(sheet: Sheet, column: str, texts: pd.Series, timezone: str | None) -> pd.Series:
    """East of Greenwich, a day that starts at local midnight starts on the day before in UTC."""
    zoned = texts.str.contains(_ZONED)
    if timezone and zoned.any():
        sheet.account.options_used.add("timezone")
        return texts.mask(zoned, _in_zone(texts[zoned], timezone).dt.strftime("%Y-%m-%d").fillna(texts))
    hours = pd.to_numeric(texts.str.extract(r"[ T](\d\d):[03]0(?::00(?:\.0+)?)? ?(?:Z|UTC|GMT|[+-]00(?::?00)?)$")[0])
    is_hourly = texts.str[:10].nunique() < len(texts) / 2
    if (late := hours >= 13).any() and not is_hourly:
        # An hour that shifts with summer time is a local clock's, and only midnight starts a day.
        if set(hours.dropna()) not in ({21, 22}, {22, 23}, {23, 0}, {13, 14}):
            cause = (
                "is in UTC, and may be local midnight of the next day; pass timezone=, such as 'Asia/Tokyo' or 'UTC'"
            )
            sheet.refuse(sheet.cells[column] == texts[late].iloc[0], cause, column, [{"timezone": ...}])
        next_day = pd.to_datetime(texts[late].str[:10], errors="coerce") + DAY
        return texts.mask(late, next_day.dt.strftime("%Y-%m-%d").fillna(texts))
    return texts


def years(sheet: Sheet, column: str = "year") -> pd.Series:
    year = each_text(sheet, column, lambda text: _whole(r"(\d{4})(?:[.,]0+)?", re.sub(r"[\s,'](?=\d{3})", "", text)))
    sheet.refuse(
        ~year.between(_FIRST_YEAR, _LAST_YEAR),
        "is not a year; write it with four digits, as two digits leave the century open",
        column,
    )
    return year


def _is_numbered(sheet: Sheet, column: str) -> bool:
    """Whether a column holds weeks such as `5` or `2020-W05`, rather than dates."""
    pattern = WEEK if column == "week" else r"\d{4}[-_ ]?w\d\d?"
    return bool(
        column in sheet
        and np.mean([bool(re.fullmatch(pattern, plain(text))) for text in sheet.cells[column].unique()[:200]]) > 0.5
    )


def week_numbers(sheet: Sheet) -> tuple[pd.Series, pd.Series]:
    """The year and the week, from `year` and `week` or from a `week` like 2020-W05 or 202005."""
    year = each_text(sheet, "week", partial(_whole, WEEK, group=1))
    week = each_text(sheet, "week", partial(_whole, WEEK, group=2))
    sheet.refuse(~week.between(0, 53), "is not an ISO week: those run from 1 to 52 or 53", "week")
    if "year" in sheet:
        stated = years(sheet)
        sheet.refuse((year >= 0) & (year != stated), "does not lie in the year of its row", "week")
        year = stated
    elif (year < 0).all():
        sheet.lack("year", ", and the weeks are not written like 2020-W05")
    sheet.refuse(~year.between(_FIRST_YEAR, _LAST_YEAR), "has no year; write it like 2020-W05", "week")
    return year, week


def _has_iso_numbers(sheet: Sheet) -> bool:
    """The Human Mortality Database numbers American weeks so. Only ISO has a week 53 in a year begun on Thursday."""
    year, week = week_numbers(sheet)
    return any(date(each, 1, 1).weekday() == 3 for each in year[week == 53].unique())


def week_starts(
    sheet: Sheet, system: str | None = None, counts: pd.Series | None = None
) -> tuple[pd.Series, pd.Series]:
    """The first day of each row's week, and whether the row is the odd part of a week that New Year splits.

    Such a part is a week 0, or a week 53 that the year lacks and whose `counts` are those of a few days.
    """
    year, week = week_numbers(sheet)
    span = np.arange(year.min() - 1, year.max() + 2)
    # An MMWR week starts on Sunday, and is the year's first if it holds 4 January.
    fourth = pd.to_datetime([f"{each}-01-04" for each in span]).as_unit("ns")
    first = fourth - pd.to_timedelta((fourth.day_of_week + (system == "mmwr")) % 7, unit="D")
    lengths = np.asarray(np.diff(first) // weeks.WEEK.to_timedelta64())
    place = (year - span[0]).to_numpy()
    starts = pd.Series(first[place] + pd.to_timedelta(7 * (week.to_numpy() - 1), unit="D"), sheet.cells.index)
    early = week == 0
    extra = week > lengths[place]
    sheet.refuse(
        early & (first[place].day_of_year > 4),
        "stands before a week 1 that holds 1 January, so these are not ISO weeks; "
        "give each week's first date, as week_start",
        "week",
    )
    is_split = early.any() and counts is None
    if counts is not None and extra.any():
        sizes = counts.groupby([year, week]).agg(["sum", "size"])
        odd = sizes.loc[sizes.index.isin(list(zip(year[extra], week[extra])))] / sizes.median()
        is_split = bool(odd["sum"].max() < 0.7 and odd["size"].min() > 0.5)
    hint = (
        "pass weeks='mmwr' for American MMWR weeks"
        if system != "mmwr"
        else "are they ISO weeks? Then leave out weeks='mmwr'"
    )
    sheet.refuse(
        extra & (not is_split),
        f"falls in a year with 52 weeks; {hint}, and give calendar-year weeks as dates",
        "week",
        [{"weeks": "iso" if system == "mmwr" else "mmwr"}],
    )
    # The first days of January, filed under their calendar year, end the year before's week 53.
    return starts.mask(extra & (lengths[place - 1] == 53), first[place] - weeks.WEEK), early | extra


def _whole(pattern: str, text: str, group: int = 1) -> int:
    match = re.fullmatch(pattern, plain(text), re.ASCII)
    return int(match[group]) if match and match[group] else -1
