"""A table once it is parsed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from wlc.panel.reading.refusals import Remedy
from wlc.panel.reading.sheets import Sheet

WHOLE = "All"
ALL_AGES = "0+"


@dataclass(frozen=True)
class Tidy:
    """Rows of `region`, `time`, `value` and perhaps `age`, indexed like the cells that they were read from.

    A weekly `time` is the first day of the week. `sexes` are those that the table has, if it has a column for them.
    `totals` are the table's own totals of deaths, by the key that they sum over.
    """

    sheet: Sheet
    rows: pd.DataFrame
    step: str = "week"
    sexes: tuple[str, ...] = ()
    totals: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.sheet.path.name

    def keep(self, wanted: pd.Series | np.ndarray) -> "Tidy":
        return self if np.all(wanted) else replace(self, rows=self.rows[np.asarray(wanted)])

    def leave_out(self, unwanted: pd.Series | np.ndarray, reason: str) -> "Tidy":
        """Drop some rows, and enter them in the account."""
        unwanted = np.asarray(unwanted)
        if unwanted.any():
            self.sheet.account.leave_out(reason, np.nansum(self.rows["value"].to_numpy()[unwanted]))
        return self.keep(~unwanted)

    def enter_loss(self, deaths: float, reason: str) -> None:
        if deaths > 1e-6 and self.sheet.account.came_in is not None:
            self.sheet.account.leave_out(reason, deaths, deaths / self.rows["value"].sum())

    def refuse(
        self, bad: pd.Series | np.ndarray, cause: str, column: str | None = None, remedies: Iterable[Remedy] = ()
    ) -> None:
        if np.any(bad):
            self.sheet.refuse(self.sheet.cells.index.isin(self.rows.index[np.asarray(bad)]), cause, column, remedies)

    def combined(self, n_parts: int | pd.Series = 1, how: str = "sum", **changes: object) -> "Tidy":
        """Change some keys, and join the rows that then share theirs. With a part missing, the whole is missing."""
        rows = self.rows.assign(**changes, row=self.rows.index, needed=n_parts)
        groups = rows.groupby(list(self.rows.columns.drop("value")), sort=False)
        joined = groups.agg(
            value=("value", how),
            known=("value", "count"),
            size=("value", "size"),
            needed=("needed", "max"),
            row=("row", "first"),
        )
        is_whole = joined["known"] >= joined[["size", "needed"]].max(axis="columns")
        self.enter_loss(joined["value"][~is_whole].sum(), "weeks that lack a day, a sex or another part")
        joined["value"] = joined["value"].where(is_whole)
        return replace(self, rows=joined.reset_index().set_index("row").rename_axis(None)[self.rows.columns])

    def __str__(self) -> str:
        rows = self.rows
        what = [f"{len(self.rows):,} values by {self.step}"]
        what.append(f"{rows['time'].min():%Y-%m-%d} to {rows['time'].max():%Y-%m-%d}")
        what += [
            f"{rows[key].nunique()} {key}s" for key in ("region", "age") if key in rows and rows[key].nunique() > 1
        ]
        return f"{self.name}: {', '.join([*what, *self.sexes])}"
