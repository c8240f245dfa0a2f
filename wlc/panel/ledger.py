"""The account of a load: what came in, what is used, and what is left out, with the reason."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import pandas as pd

DEATHS = "deaths"


class Entry(NamedTuple):
    table: str
    entry: Literal["came in", "used", "left out"]
    reason: str = ""
    columns: str = ""
    deaths: float | None = None


def ledger_table(entries: Sequence[Entry], deaths_now: float) -> pd.DataFrame:
    """Tabulate the entries, with what was taken out of the panel after it was loaded."""
    rows = []
    for entry in entries:
        if entry[:2] == (DEATHS, "used") and entry.deaths is not None and abs(entry.deaths - deaths_now) > 1e-3:
            rows.append(entry._replace(deaths=deaths_now))
            rows.append(Entry(DEATHS, "left out", "on request, after loading", deaths=entry.deaths - deaths_now))
        else:
            rows.append(entry)
    return pd.DataFrame(rows, columns=list(Entry._fields)).astype({"deaths": float})


def ledger_lines(entries: Sequence[Entry]) -> list[str]:
    lines = []
    for table, entry, reason, columns, deaths in entries:
        parts = []
        if deaths is not None:
            parts.append(f"{deaths:,.0f} deaths")
        if columns:
            parts.append(f"columns {columns if len(columns) < 200 else columns[:200] + '…'}")
        if reason:
            parts.append(reason)
        lines.append(f"{table}, {entry}: {'; '.join(parts)}")
    return lines
