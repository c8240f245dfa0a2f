"""ISO weeks. A week is known by the date of its Monday."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wlc.base.errors import DataError, listing

Period = int | str | tuple[int | str, int | str]
WEEK = pd.Timedelta(days=7)
WEEKS_PER_YEAR = 52.18


def _weekday(days: np.ndarray) -> np.ndarray:
    """From 0 for Monday. NumPy's day zero, 1 January 1970, was a Thursday."""
    return (days.astype(int) + 3) % 7


def monday(year: ArrayLike, week: ArrayLike) -> pd.DatetimeIndex:
    """The Mondays of ISO weeks. Week 1 is the week of 4 January."""
    january_4 = (np.atleast_1d(year).astype(int) - 1970).astype("datetime64[Y]").astype("datetime64[D]") + 3
    return pd.DatetimeIndex(january_4 - _weekday(january_4) + 7 * (np.asarray(week, dtype=int) - 1)).as_unit("ns")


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
    thursdays = days - _weekday(days) + 3
    years = thursdays.astype("datetime64[Y]")
    return years.astype(int) + 1970, (thursdays - years).astype(int) // 7 + 1


def time_coords(time: ArrayLike) -> dict[str, Any]:
    """The coordinates of a `time` axis: Mondays, with their ISO year and week."""
    year, week = year_and_week(time)
    return {"time": pd.DatetimeIndex(time).as_unit("ns").rename("time"), "year": ("time", year), "week": ("time", week)}


def in_years(dates: ArrayLike) -> np.ndarray:
    """Dates as numbers such as 2003.6."""
    return 1970 + np.asarray(dates, dtype="datetime64[D]").astype(float) / 365.2425


def part_years(time: ArrayLike) -> str:
    """A note that names the years of which these weeks are only a part, if there are any."""
    years, counts = np.unique(year_and_week(time)[0], return_counts=True)
    parts = [f"{year} ({n} of {whole} weeks)" for year, n, whole in zip(years, counts, weeks_in(years)) if n < whole]
    return f"Only part of a year is counted in {listing(parts)}." if parts else ""


def week_label(date: Any) -> str:
    return pd.Timestamp(date).strftime("%G-W%V")


def mondays_in(period: Period) -> pd.DatetimeIndex:
    """The weeks of a year (`2020`), a week (`"2020-W05"`), or a range (first, last) of either."""
    if isinstance(period, tuple | list) and len(period) == 2:
        return mondays(mondays_in(period[0])[0], mondays_in(period[1])[-1])
    match = re.fullmatch(r"((?:19|20|21)\d\d)(?:-W(\d\d?))?", str(period))
    if not match:
        raise DataError(f"{period!r} is neither a year like 2020 nor a week like '2020-W05'.")
    of_year = mondays_of_years(int(match[1]), int(match[1]))
    if match[2] and not 1 <= int(match[2]) <= len(of_year):
        raise DataError(f"{match[1]} has no ISO week {match[2]}.")
    return of_year[int(match[2]) - 1 : int(match[2])] if match[2] else of_year


def harmonics(years: np.ndarray, n: int) -> np.ndarray:
    """(time, 2n): the sines and cosines of the year and of its first overtones."""
    return np.column_stack([wave(2 * np.pi * k * years) for k in range(1, n + 1) for wave in (np.sin, np.cos)])
