"""Counts that are plainly not final: weeks filled with zeros, and last weeks that are still being registered."""

import warnings

import numpy as np
import pandas as pd

from wlc.base.errors import listing
from wlc.base.notes import Kind, Note
from wlc.panel import weeks

# A Poisson count with this mean is zero once in 10¹¹ weeks.
NEVER_ZERO = 25
_YEARS_BACK = 5
# The last week must fall below this share of a mild year's count, and by this many standard deviations.
_WHOLE_COUNTRY = (0.8, 3.5)
_ONE_REGION = (0.6, 4.5)
# The weeks before it go too, for as long as they are this low.
_EARLIER = (0.92, 1.5)


def blank_incomplete(
    deaths: np.ndarray, exposure: np.ndarray, codes: list[str], time: pd.DatetimeIndex, is_latest: bool
) -> list[Note]:
    """Make such counts missing, in place, and say so. `is_latest` if the table holds no later weeks than these."""
    notes = []

    def blank(marked: np.ndarray, cause: str) -> None:
        if marked.any():
            deaths[marked] = np.nan
            when = time[marked.any(axis=0)]
            regions = np.array(codes)[marked.any(axis=1)]
            where = "" if len(regions) == len(codes) else f" in region {listing(regions)}"
            first, last = map(weeks.week_label, when[[0, -1]])
            span = f"The counts of {first}" if len(when) == 1 else f"{len(when)} weeks from {first} to {last}"
            text = (
                f"{span}{where} {cause}, and are taken as missing. If they are right, load with keep_incomplete=True."
            )
            notes.append(Note(text, Kind.INCOMPLETE, regions=regions, weeks=map(weeks.week_label, when)))

    blank(unreported(deaths), "have no deaths at all where many are usual")
    if is_latest:
        end = np.flatnonzero(np.isfinite(deaths).any(axis=(0, 2))).max(initial=0) + 1
        late = np.pad(still_coming(deaths[:, :end], exposure[:, :end]), ((0, 0), (0, len(time) - end)))
        blank(late, "have far fewer deaths than in other years, as if still being registered")
    return notes


def unreported(deaths: np.ndarray) -> np.ndarray:
    """(region, week): runs of weeks with no death at any age, in which the region would have had many."""
    totals = np.nansum(deaths, axis=2)
    marked = np.zeros(deaths.shape[:2], dtype=bool)
    counted = np.isfinite(deaths).any(axis=2)
    for r, (total, known) in enumerate(zip(totals, counted)):
        runs = np.cumsum(total > 0)
        zeros = known & (total == 0)
        # The mean takes in the other runs of zeros, but not this one.
        lengths = np.bincount(runs, zeros)[runs]
        usual = 0.7 * total.sum() / np.maximum(known.sum() - lengths, 1)
        marked[r] = zeros & (lengths * usual >= NEVER_ZERO)
    return marked


def still_coming(deaths: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """(region, week): the last weeks, if they are far below the same weeks of the five years before."""
    mild = _mild_year(deaths, exposure)
    usable = np.isfinite(deaths + mild)
    seen = np.where(usable, deaths, 0).sum(axis=2)
    mild = np.where(usable, mild, 0).sum(axis=2)
    marked = np.array([_low_tail(*series, *_ONE_REGION) for series in zip(seen, mild)])
    # One late region must not take the others' weeks with it.
    is_widespread = np.mean(seen[:, -1] < _EARLIER[0] * mild[:, -1]) > 0.5
    return (marked | is_widespread & _low_tail(seen.sum(axis=0), mild.sum(axis=0), *_WHOLE_COUNTRY)) & usable.any(
        axis=2
    )


def _mild_year(deaths: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Each cell of the last year as it would be in the mildest recent years, and NaN before that."""
    n = deaths.shape[1]
    mild = np.full(deaths.shape, np.nan)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        level = np.nanmean((deaths / exposure)[:, -104:], axis=1, keepdims=True) * exposure
        ratio = np.nansum(deaths, axis=(0, 2)) / np.where(np.isfinite(deaths), level, 0).sum(axis=(0, 2))
        yearly = np.array([np.nanmedian(ratio[max(t - 52, 0) : t]) for t in range(n, 26, -52)][: _YEARS_BACK + 1])
        for t in range(max(n - 52, 13), n):
            centres = t - np.round(weeks.WEEKS_PER_YEAR * np.arange(1, _YEARS_BACK + 1)).astype(int)
            nearby = np.array([ratio[c - 1 : c + 2] for c in centres if c >= 1]).reshape(-1, 3)
            same = np.nanmean(nearby, axis=1)
            # Registrations dip in a holiday week every year, and that is no delay.
            dip = np.nanmedian(np.fmin.reduce(nearby, axis=1) / same)
            if dip < 0.9 - 2 / np.sqrt(np.nansum(level[:, t]) + 1):
                same *= dip
            # Mortality may have fallen since; and a year or two may both have been bad ones.
            fallen = min(1, yearly[0] / np.nanmin(yearly[1:])) if len(yearly) > 1 else 1
            floor = np.nanquantile(ratio[max(t - 52, 0) : t], 0.25) if np.isfinite(same).sum() < 3 else np.inf
            mild[:, t] = level[:, t] * np.nanmin([*(same * fallen), floor])
    return mild


def _low_tail(seen: np.ndarray, mild: np.ndarray, share: float, deviations: float) -> np.ndarray:
    def below(share: float, deviations: float) -> np.ndarray:
        return (seen < share * mild) & (seen < mild - deviations * np.sqrt(mild))

    counted = np.flatnonzero(mild > 0)
    if not counted.size or not below(share, deviations)[counted[-1]]:
        return np.zeros(len(seen), dtype=bool)
    return np.arange(len(seen)) > counted[~below(*_EARLIER)[counted]].max(initial=counted[0] - 1)
