"""Notes: what a user should know of a panel, a fit or a result. Code reads a note's kind and scope, never its text."""

import warnings
from collections.abc import Collection, Iterable
from enum import StrEnum
from typing import Any, Self

from wlc.base.errors import ConvergenceWarning, DataWarning, outside_level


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
    CAUTION = "caution"

    @property
    def warns(self) -> bool:
        return self not in (Kind.REMARK, Kind.NO_NEIGHBOUR)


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
