"""Weeks that an office has cut at New Year, and so given only the days of one year."""

import numpy as np
import pandas as pd
from scipy import special

from wlc.base.notes import Kind, Note
from wlc.panel import weeks

# Half a day's share of a week. A dip of less is no missing day, and a count this near to some days' has that many.
_HALF_DAY = 1 / 14
# A dip must be this many standard deviations of the weeks' noise, since every New Year of every panel is tried.
_DEVIATIONS = 4


def part_weeks(deaths: np.ndarray, time: pd.DatetimeIndex) -> list[Note]:
    """Name each week across New Year whose count is that of its days in only one of the two years.

    An office that dates deaths by their registration has a dip in the holidays of most years, which is not named.
    """
    around = (deaths[:, :-2] + deaths[:, 2:]) / 2
    is_known = np.isfinite(deaths[:, 1:-1] + around)
    seen, usual = (np.sum(each, axis=(0, 2), where=is_known) for each in (deaths[:, 1:-1], around))
    share = pd.Series(seen / np.where(usual > 0, usual, np.nan), time[1:-1]).dropna()
    if share.empty:
        return []
    mondays = pd.DatetimeIndex(share.index)
    noise = max((share - 1).abs().median() / special.ndtri(0.75), 1 / np.sqrt(usual.mean()))
    old_days = np.where(mondays.month == 12, np.minimum(32 - mondays.day, 7), 7)
    misfit = np.minimum(abs(share - old_days / 7), abs(share - 1 + old_days / 7))
    is_cut = (old_days < 7) & (share < 1 - max(_HALF_DAY, _DEVIATIONS * noise)) & (misfit < _HALF_DAY)

    from_christmas = mondays - pd.Timedelta(days=1)
    is_holiday = (from_christmas.month == 12) & (from_christmas.day >= 18) & ~is_cut
    deepest = share[is_holiday].groupby(from_christmas.year[is_holiday]).min()
    if not is_cut.any() or deepest.median() < 1 - _HALF_DAY:
        return []
    labels = [weeks.week_label(monday) for monday in mondays[is_cut]]
    return [
        Note(
            f"{label} has only {own:.0%} of the deaths of the weeks around it, as if it were a part week, cut at New "
            f"Year. Add the other year's days, or leave it out with panel.without({label!r}).",
            Kind.INCOMPLETE,
            weeks=[label],
        )
        for label, own in zip(labels, share[is_cut])
    ]
