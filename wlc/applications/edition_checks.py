"""What can be wrong with an office's editions, or with the final counts that they lead to."""

import numpy as np
import pandas as pd

from wlc.applications.delays import Editions, Estimate, is_out_of_proportion
from wlc.base.errors import DataError, listing
from wlc.base.notes import Kind, Note
from wlc.panel.reading.align import mondays_of
from wlc.panel.weeks import week_label

# Counts that differ by less than this share are the same: it is within an ordinary week's noise in a large country.
SAME = 0.02
# Outside a disaster, deaths do not change by this multiple from one week to the next.
_SUDDEN = 4 / 3
# Three steps of growth are the fewest in which an odd one can be outweighed.
_ENOUGH_EDITIONS = 4


def without_repeats(editions: Editions) -> tuple[Editions, list[Note]]:
    """Drop each edition that only repeats the one before, which would teach that counts had stopped growing."""
    counts = editions.counts
    is_repeat = np.r_[False, (np.isnan(counts[1:]) | (counts[1:] == counts[:-1])).all(axis=(1, 2))]
    if not is_repeat.any():
        return editions, []
    note = Note(
        f"reports: the edition of {_days(editions.dates[is_repeat])} repeats the one before, and is left out.",
        Kind.SUSPECT_DATA if is_repeat[-1] else Kind.REMARK,
    )
    return Editions(counts[~is_repeat], editions.dates[~is_repeat], editions.starts), [note]


def check_editions(editions: Editions, regions: list[str]) -> list[Note]:
    """Refuse editions that no nowcast can be made from, and name what is odd in the others."""
    if not editions.n_comparable:
        lack = f"there is only that of {_days(editions.dates)}"
        if len(editions.dates) > 1:
            lack = "none of these gives a recent week of the one before"
        raise DataError(
            f"reports: a nowcast needs two different editions that give the same weeks, but {lack}. Without editions, "
            "use wlc.monitor(provisional=)."
        )
    highest = np.fmax.reduce(editions.counts, axis=0)
    is_revised = np.isfinite(editions.counts).sum(axis=0) > 1
    if np.sum(editions.known[-1], where=is_revised) < np.sum(highest, where=is_revised) / 2:
        raise DataError(
            "reports: the weeks' counts fall by over half in later editions. Each row must be a week's whole count as "
            "of that edition. If they are new registrations, take each week's cumulative sum."
        )
    before, after = editions.settled[:, -1]
    if (is_absurd := is_out_of_proportion(after, before) | is_out_of_proportion(before, after)).any():
        r = int(is_absurd.argmax())
        raise DataError(
            f"reports: the edition of {_days(editions.dates[-1:])} revises old weeks{_where(regions, is_absurd)} out "
            f"of all proportion, from {before[r]:,.0f} deaths to {after[r]:,.0f}. Does it count something else?"
        )

    notes = []
    if (n_editions := editions.n_comparable + 1) < _ENOUGH_EDITIONS:
        notes.append(Note(f"There are only {n_editions} editions to learn the delays from.", Kind.THIN_DATA))
    delay, growth = editions.last_growth()
    if growth > SAME:
        text = (
            f"reports: counts still grow by {growth:.0%} a week at the longest delay that the editions show, {delay} "
            "days. Later growth is not seen, so the estimates may be too low. Give more weeks in each edition."
        )
        notes.append(Note(text, Kind.THIN_DATA))
    if editions.usual_gap >= 14:
        text = (
            f"reports: editions {editions.usual_gap:.0f} days apart blur the growth of the first weeks. The newest "
            "week's estimate tends to be too low, and those just before it too high."
        )
        notes.append(Note(text, Kind.THIN_DATA))
    if (has_backlog := editions.has_backlog).any():
        notes.append(
            Note(
                f"reports: the edition of {_days(editions.dates[has_backlog.any(axis=1)][::-1])} revises old weeks"
                f"{_where(regions, has_backlog.any(axis=0))} unusually, as a backlog would. It is not taken to recur.",
                Kind.SUSPECT_DATA if has_backlog[-1].any() else Kind.REMARK,
            )
        )
    return notes


def check_estimate(editions: Editions, regions: list[str], estimate: Estimate) -> list[Note]:
    """Refuse final counts that cannot be, and name the weeks whose own counts were not used or are out of line."""
    labels = np.array([week_label(monday) for monday in mondays_of(editions.starts)])
    final, counts = np.exp(estimate.logs), editions.known[-1]
    refuse_out_of_proportion(final, counts, regions, labels)
    before = np.pad(final[:, :-1], ((0, 0), (1, 0)), constant_values=np.nan)
    is_sudden = is_out_of_proportion(final, before, _SUDDEN) | is_out_of_proportion(before, final, _SUDDEN)
    # A leap in a count that is nearly complete is the deaths' own.
    is_sudden &= is_out_of_proportion(final, counts, _SUDDEN)
    findings = {
        "came too early to tell anything: the week was still running, or has hardly any deaths by then. It is "
        "estimated from the weeks before.": (estimate.is_too_early, Kind.INCOMPLETE),
        "is far below what is usually in by then, as if registration had stalled. It is estimated from the weeks "
        "before.": (estimate.is_stalled, Kind.SUSPECT_DATA),
        "is out of line with the week before, once corrected. Either deaths or the speed of registration changed "
        "suddenly, and the last weeks' estimates may be far off.": (is_sudden, Kind.SUSPECT_DATA),
    }
    notes = []
    for text, (marked, kind) in findings.items():
        if weeks := labels[marked.any(axis=0)].tolist():
            where = _where(regions, marked.any(axis=1))
            notes.append(Note(f"The count of {listing(weeks)}{where} {text}", kind, weeks=weeks))
    return notes


def refuse_out_of_proportion(final: np.ndarray, counts: np.ndarray, regions: list[str], labels: np.ndarray) -> None:
    """Compare each (region, week)'s corrected count with the region's highest count."""
    highest = np.fmax.reduce(counts, axis=1, keepdims=True)
    if (is_absurd := is_out_of_proportion(final, highest)).any():
        r, t = np.argwhere(is_absurd)[-1]
        raise DataError(
            f"reports: they would correct {labels[t]}{_where(regions, np.arange(len(regions)) == r)} to "
            f"{final[r, t]:,.0f} deaths, out of all proportion to the highest count, {highest[r, 0]:,.0f}. Check the "
            "last editions, or do without them and use wlc.monitor(provisional=)."
        )


def _days(dates: pd.DatetimeIndex) -> str:
    return listing(dates.strftime("%Y-%m-%d"), 3)


def _where(regions: list[str], marked: np.ndarray | np.bool_) -> str:
    return "" if marked.all() else f" in {listing(np.array(regions)[marked], 3)}"
