"""Notes: what a user should know of a panel, a fit or a result. Code reads a note's kind and scope, never its text."""

import functools
import warnings
from collections.abc import Callable, Collection, Iterable
from enum import StrEnum
from typing import Any, ParamSpec, Self, TypeVar

import pandas as pd

from wlc.base.errors import ConvergenceWarning, DataWarning, outside_level

P = ParamSpec("P")
T = TypeVar("T")


class Kind(StrEnum):
    """What a note is about. Saved fits hold these values, so none may be renamed."""

    # These only inform.
    REMARK = "remark"
    NO_NEIGHBOUR = "no neighbour"

    # The data.
    SUSPECT_DATA = "suspect data"
    INCOMPLETE = "incomplete"
    DRIVER_GAP = "driver gap"
    DRIVER_BREAK = "driver break"

    # The fit.
    CRISIS_LEFT_OUT = "crisis left out"
    CRISIS_KEPT = "crisis kept"
    NOT_CONVERGED = "not converged"
    THIN_DATA = "thin data"
    MISFIT = "misfit"

    # The result.
    ONE_YEAR = "rests on one year"
    INTERVAL = "interval"
    EXTRAPOLATION = "extrapolation"
    PART_PERIOD = "part of a period"
    UNUSED_ARGUMENT = "unused argument"
    CAUTION = "caution"

    @property
    def warns(self) -> bool:
        return self not in (Kind.REMARK, Kind.NO_NEIGHBOUR)

    @property
    def spoils_results(self) -> bool:
        """Whether each later result warns again. Other notes warn where they arise, and then only travel."""
        of_data = (Kind.DRIVER_GAP, Kind.DRIVER_BREAK)
        return self in (*of_data, Kind.CRISIS_KEPT, Kind.NOT_CONVERGED, Kind.THIN_DATA, Kind.MISFIT)


class Note(str):
    """A sentence, with its kind and with the driver, regions and weeks that it bears on. No scope means all."""

    kind: Kind
    driver: str | None
    regions: tuple[str, ...]
    weeks: tuple[str, ...]

    def __new__(
        cls,
        text: str,
        kind: Kind | str = Kind.REMARK,
        *,
        driver: str | None = None,
        regions: Iterable[str] = (),
        weeks: Iterable[str] = (),
    ) -> Self:
        """Make a note. `weeks` holds the label of each week, such as ``"2018-W30"``."""
        note = super().__new__(cls, text)
        note.kind = Kind(kind)
        note.driver = driver
        note.regions = tuple(map(str, regions))
        note.weeks = tuple(weeks)
        return note

    def bears_on(
        self,
        drivers: Collection[str] | None = None,
        regions: Collection[str] | None = None,
        weeks: Collection[str] | None = None,
    ) -> bool:
        """Tell whether the note concerns a result about these drivers, regions and weeks. None stands for all."""
        scopes = (((self.driver,) if self.driver else (), drivers), (self.regions, regions), (self.weeks, weeks))
        return all(not own or asked is None or not set(own).isdisjoint(asked) for own, asked in scopes)

    def record(self) -> dict[str, Any]:
        """Give the note as plain data, from which ``Note(**record)`` makes it again."""
        return {"text": str(self), **vars(self)}


def as_notes(texts: Iterable[str], kind: Kind = Kind.REMARK) -> tuple[Note, ...]:
    """Drop empty and repeated texts, and give this kind to those that have none."""
    return tuple(text if isinstance(text, Note) else Note(text, kind) for text in dict.fromkeys(filter(None, texts)))


def caution(*texts: str) -> list[Note]:
    """Warn of each note, unless it only informs, and return the notes. A plain text is a caution."""
    notes = as_notes(texts, Kind.CAUTION)
    for note in notes:
        if note.kind.warns:
            category = ConvergenceWarning if note.kind is Kind.NOT_CONVERGED else DataWarning
            warnings.warn(category(note), stacklevel=outside_level())
    return list(notes)


def unused(argument: str, reason: str) -> Note:
    return Note(f"`{argument}` has no effect here, as {reason}.", Kind.UNUSED_ARGUMENT)


def bearing(
    notes: Iterable[str],
    drivers: Collection[str] | None = None,
    regions: Collection[str] | None = None,
    weeks: Collection[str] = (),
) -> list[Note]:
    """Pick out the notes that concern a result about these drivers and regions, which counts these weeks."""
    return [
        note
        for note in as_notes(notes, Kind.CAUTION)
        # A break in a driver bends its curve, and so reaches every week.
        if note.bears_on(drivers, regions, None if note.kind is Kind.DRIVER_BREAK else weeks)
    ]


def of_short_counts(notes: Iterable[str], weeks: Collection[str]) -> list[Note]:
    """Pick out the notes that name any of these weeks as incomplete."""
    return [note for note in bearing(notes, weeks=weeks) if note.kind is Kind.INCOMPLETE and note.weeks]


def passed_on(inherited: Iterable[str], *own: str) -> list[Note]:
    """Join the notes that a result inherits to its own, and warn of its own and of those that spoil it."""
    earlier = as_notes(inherited, Kind.CAUTION)
    warned = caution(*(note for note in earlier if note.kind.spoils_results), *own)
    return list(dict.fromkeys([*earlier, *warned]))


def noted(result: T, inherited: Iterable[str], *own: str, sex: str | None = None) -> T:
    """Keep the notes, and the sex that was modelled, in the ``attrs`` of an array or a table."""
    attrs = result.attrs  # type: ignore[attr-defined]
    attrs["notes"] = passed_on(inherited, *own)
    if sex:
        attrs["sex"] = sex
    return result


def joined(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Join the tables of several workers, and warn here of what they kept, as a worker's own warnings are lost."""
    tables = list(tables)
    notes = [note for table in tables for note in table.attrs.pop("notes", ())]
    return noted(pd.concat(tables, ignore_index=True), (), *notes)


def warns_once(function: Callable[P, T]) -> Callable[P, T]:
    """Mark a call with several steps, which may each warn of one cause. Its result keeps all their notes."""

    @functools.wraps(function)
    def gather(*args: P.args, **kwargs: P.kwargs) -> T:
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always", DataWarning)
            result = function(*args, **kwargs)
        ours = [each.message for each in heard if isinstance(each.message, DataWarning)]
        notes = caution(*(message.args[0] for message in ours))
        for each in heard:
            if each.message not in ours:
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        for part in result if isinstance(result, tuple) else [result]:
            if hasattr(part, "attrs"):
                part.attrs["notes"] = list(dict.fromkeys([*part.attrs.get("notes", ()), *notes]))
        return result

    return gather
