"""One table's account, which each step of a load writes to as it leaves something out."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from wlc.base.errors import listing
from wlc.base.notes import Kind, Note, caution
from wlc.panel.ledger import Entry

_MOST_QUIET_LOSS = 0.01


def suspect(text: str, *, regions: Iterable[str] = (), weeks: Iterable[str] = ()) -> list[Note]:
    """Warn that some counts may not be what they seem. An empty text says nothing."""
    return caution(Note(text, Kind.SUSPECT_DATA, regions=regions, weeks=weeks))


@dataclass
class Account:
    """`came_in` and `left_out` are deaths, and only a table of deaths has them.

    `losses` are the shares of the deaths that belong in the panel and cannot be placed. A total that repeats other
    rows, or a sex that was not asked for, is left out but is no loss.
    """

    titles: list[str] = field(default_factory=list)
    came_in: float | None = None
    left_out: dict[str, float] = field(default_factory=dict)
    losses: dict[str, float] = field(default_factory=dict)
    options_used: set[str] = field(default_factory=set)
    unused_columns: dict[str, str] = field(default_factory=dict)

    def leave_out(self, reason: str, deaths: float = 0.0, share_lost: float = 0.0) -> None:
        self.left_out[reason] = self.left_out.get(reason, 0.0) + float(deaths)
        if share_lost:
            self.losses[reason] = self.losses.get(reason, 0.0) + float(share_lost)

    def close(self, used: float) -> None:
        """Check the deaths that arrived against those that came in, so that no step can drop any unnamed."""
        if self.came_in is not None:
            rest = self.came_in - used - sum(self.left_out.values())
            if abs(rest) > 1e-3 + 1e-9 * self.came_in:
                self.leave_out("not accounted for", rest, abs(rest) / max(used, 1))

    def loss_note(self, name: str) -> str:
        total = sum(self.losses.values())
        if total <= _MOST_QUIET_LOSS:
            return ""
        causes = listing(f"{reason} ({share:.1%})" for reason, share in self.losses.items() if share >= 0.0005)
        return f"{name}: {total:.1%} of the deaths are left out: {causes}. Totals are too low by that much."

    def entries(self, table: str, used: float | None = None) -> list[Entry]:
        kept = [title for title in self.titles if title not in self.unused_columns]
        entries = [
            Entry(table, "came in", "", ", ".join(self.titles), self.came_in),
            Entry(table, "used", "", ", ".join(kept), used),
        ]
        for reason, deaths in self.left_out.items():
            entries.append(Entry(table, "left out", reason, deaths=None if self.came_in is None else deaths))
        for reason in dict.fromkeys(self.unused_columns.values()):
            titles = [title for title, own in self.unused_columns.items() if own == reason]
            entries.append(Entry(table, "left out", reason, ", ".join(titles)))
        return entries
