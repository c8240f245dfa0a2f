"""A period set against the weeks that the data has, and what counts as a whole year."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wlc.base.errors import DataError, listing
from wlc.base.notes import Kind, Note
from wlc.panel import weeks

# With this many weeks a year has had every season, and so shows its own level.
WHOLE_YEAR = 40
# Two years make a line. The third gives that line an error.
FEWEST_YEARS = 3


def in_words(time: pd.DatetimeIndex) -> str:
    """Write consecutive weeks as `2010-W01 to 2019-W52`."""
    return " to ".join(dict.fromkeys(map(weeks.week_label, time[[0, -1]])))


def within(
    period: weeks.Period | None, time: pd.DatetimeIndex, owner: str, advice: str = ""
) -> tuple[np.ndarray, Note]:
    """Mark the weeks of `time` in a period, with a note if it lacks some of them. Refuse a period with none."""
    first, last = weeks.read_period(period)
    inside = (time >= (first or time[0])) & (time <= (last or time[-1]))
    if not inside.any():
        raise DataError(f"{owner} has no weeks in {_asked(first, last)}: it covers {in_words(time)}. {advice}".strip())
    text = ""
    if (first and first < time[0]) or (last and last > time[-1]):
        text = f"The period {_asked(first, last)} reaches beyond {owner}: only {in_words(time[inside])} is counted."
    return inside, Note(text, Kind.PART_PERIOD)


def read_years(given: Any, what: str = "years") -> tuple[int | None, int | None]:
    """Read a period that must be made of whole years, as its first and last. None is an open end."""
    first, last = weeks.read_period(given)
    if (first and first.week != 1) or (last and (last + weeks.WEEK).week != 1):
        raise DataError(f"{what} must be a first and a last year, like (1990, 2019), not {given!r}.")
    return (first.isocalendar().year if first else None), (last.isocalendar().year if last else None)


def read_year(given: Any, what: str) -> int:
    first, last = read_years(given, what)
    if first is None or first != last:
        raise DataError(f"{what} must be one year, like 2019, not {given!r}.")
    return first


def whole_years(time: ArrayLike) -> np.ndarray:
    """List the years of which these weeks are enough to show the level."""
    years, n_weeks = np.unique(weeks.year_and_week(time)[0], return_counts=True)
    return years[n_weeks >= WHOLE_YEAR]


def part_years(time: ArrayLike, first_week: int = 1) -> Note:
    """Name the years, or the seasons that begin in `first_week`, of which these weeks are only a part."""
    years, counts = np.unique(weeks.year_from(time, first_week), return_counts=True)
    names = years if first_week == 1 else map(weeks.season_label, years)
    parts = [f"{name} ({n} of {all_} weeks)" for name, n, all_ in zip(names, counts, weeks.weeks_in(years)) if n < all_]
    unit = "year" if first_week == 1 else "season"
    return Note(f"Only part of a {unit} is counted in {listing(parts)}." if parts else "", Kind.PART_PERIOD)


def _asked(first: pd.Timestamp | None, last: pd.Timestamp | None) -> str:
    if first and last:
        return in_words(pd.DatetimeIndex([first, last]))
    return f"the time from {weeks.week_label(first)}" if first else f"the time up to {weeks.week_label(last)}"
