"""Refusals that an option can answer."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from wlc.base.errors import DataError

# Options that would answer a refusal. An Ellipsis stands for what only the user can know.
Remedy = Mapping[str, Any]
_WIDEST_CELL = 22
_MOST_COLUMNS = 9


class Unclear(DataError):
    """A `table` could be read in several ways, or in none. Each of the `remedies` chooses a way."""

    def __init__(self, message: str, remedies: Iterable[Remedy] = (), table: str = "") -> None:
        super().__init__(message)
        self.remedies = list(remedies)
        self.table = table


def preview(rows: Mapping[Any, Sequence[object]]) -> str:
    """Lay out some rows, each after its number, to end a message."""
    shown = {
        label: [" ".join(str(cell).split())[:_WIDEST_CELL] for cell in cells[:_MOST_COLUMNS]]
        + ["…"] * (len(cells) > _MOST_COLUMNS)
        for label, cells in rows.items()
    }
    widths = [max(map(len, column)) for column in zip(*shown.values())]
    lines = [f"{label:>8} | {' | '.join(map(str.ljust, cells, widths))}".rstrip() for label, cells in shown.items()]
    return "\n".join(["", "  wlc sees:", *lines])
