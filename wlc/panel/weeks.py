"""ISO weeks. A week is known by the date of its Monday."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wlc.base.errors import DataError

Period = int | str | tuple[int | str | None, int | str | None]
WEEK = pd.Timedelta(days=7)
WEEKS_PER_YEAR = 52.18
_DAY = np.timedelta64(1, "D")


def _weekday(days: np.ndarray) -> np.ndarray:
    """From 0 for Monday. NumPy's day zero, 1 January 1970, was a Thursday."""
    return (days.astype(int) + 3) % 7


def monday(year: ArrayLike, week: ArrayLike) -> pd.DatetimeIndex:
    """The Mondays of ISO weeks. Week 1 is the week of 4 January."""
    january_4 = (np.atleast_1d(year).astype(int) - 1970).astype("datetime64[Y]") + 3 * _DAY
    days_on = 7 * (np.asarray(week, dtype=int) - 1) - _weekday(january_4)
    return pd.DatetimeIndex(january_4 + days_on * _DAY).as_unit("ns")


def weeks_in(year: ArrayLike) -> np.ndarray:
    return np.asarray((monday(np.add(year, 1), 1) - monday(year, 1)) // WEEK)


def monday_of(dates: ArrayLike) -> pd.DatetimeIndex:
    days = pd.DatetimeIndex(dates).as_unit("ns").normalize()
    return days - pd.to_timedelta(days.day_of_week, unit="D")


def mondays(first: Any, last: Any) -> pd.DatetimeIndex:
    return pd.date_range(first, last, freq="7D", unit="ns")


def mondays_of_years(first: int, last: int) -> pd.DatetimeIndex:
    return mondays(monday(first, 1)[0], monday(last + 1, 1)[0] - WEEK)


def year_and_week(dates: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """ISO's: a week belongs to the year of its Thursday. pandas' `isocalendar` is too slow for every load."""
    days = pd.DatetimeIndex(dates).to_numpy().astype("datetime64[D]")
    thursdays = days + (3 - _weekday(days)) * _DAY
    years = thursdays.astype("datetime64[Y]")
    return years.astype(int) + 1970, (thursdays - years).astype(int) // 7 + 1


def time_coords(time: ArrayLike) -> dict[str, Any]:
    """The coordinates of a `time` axis: Mondays, with their ISO year and week."""
    year, week = year_and_week(time)
    return {"time": pd.DatetimeIndex(time).as_unit("ns").rename("time"), "year": ("time", year), "week": ("time", week)}


def in_years(dates: ArrayLike) -> np.ndarray:
    """Dates as numbers such as 2003.6."""
    return 1970 + np.asarray(dates, dtype="datetime64[D]").astype(float) / 365.2425


def year_from(dates: ArrayLike, first_week: int) -> np.ndarray:
    """Give each date's year, when years begin in this ISO week."""
    year, week = year_and_week(dates)
    return year - (week < first_week)


def season_label(year: int) -> str:
    return f"{year}/{(year + 1) % 100:02}"


def week_label(date: Any) -> str:
    return pd.Timestamp(date).strftime("%G-W%V")


def week_labels(dates: ArrayLike) -> list[str]:
    return [f"{year}-W{week:02}" for year, week in zip(*year_and_week(dates))]


def read_period(period: Any) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
    """Read a year (`2020`), a week (`"2020-W05"`), or a range (first, last) of either, as its first and last Monday.

    None is an open end. A range of years may also be written `"1990-2019"`.
    """
    if period is None:
        return None, None
    if isinstance(period, str) and (years := re.fullmatch(r"\(?(\d{4}) ?[-:,] ?(\d{4})\)?", period)):
        period = years.groups()
    if isinstance(period, tuple | list | range | np.ndarray) and len(period) == 2:
        first, last = read_period(period[0])[0], read_period(period[1])[1]
        if first and last and first > last:
            raise DataError(f"The period from {period[0]} to {period[1]} is reversed: give its first end first.")
        return first, last
    match = re.fullmatch(r"([1-9]\d{3})(?:-W(\d\d?))?", str(period))
    if re.fullmatch(r"\d{4}/\d\d", str(period)):
        raise DataError(f"When the season {period} begins depends on the place. Give its weeks, or use by='season'.")
    if not match:
        raise DataError(f"{period!r} is neither a year like 2020, nor a week like '2020-W05', nor a first and a last.")
    # Dates in nanoseconds end in 2262, and a year beyond them only ever means "to the end".
    year = int(np.clip(int(match[1]), 1700, 2200))
    of_year = mondays_of_years(year, year)
    if not match[2]:
        return of_year[0], of_year[-1]
    if not 1 <= int(match[2]) <= len(of_year):
        raise DataError(f"{match[1]} has no ISO week {match[2]}.")
    return of_year[int(match[2]) - 1], of_year[int(match[2]) - 1]


def mondays_in(period: Period) -> pd.DatetimeIndex:
    """The weeks of a period that has both its ends."""
    first, last = read_period(period)
    if first is None or last is None:
        raise DataError(f"This needs a period with a first and a last week, unlike {period!r}.")
    return mondays(first, last)


def harmonics(years: np.ndarray, n: int) -> np.ndarray:
    """(time, 2n): the sines and cosines of the year and of its first overtones."""
    return np.column_stack([wave(2 * np.pi * k * years) for k in range(1, n + 1) for wave in (np.sin, np.cos)])
