"""Each edition's weekly counts, summed over ages."""

from itertools import pairwise

import pandas as pd

from wlc.base.errors import listing
from wlc.base.notes import Kind, Note, caution
from wlc.panel import labels
from wlc.panel.reading.completeness import NEVER_ZERO

_KEYS = ["region", "time", "reported"]
# Offices hide the small counts of the young. A total can do without this share, as every edition's does.
_NEGLIGIBLE = 0.03


def summed_over_ages(rows: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """Sum the ages. A total is missing if it lacks an age that would have had many deaths."""
    counts = rows.groupby([*_KEYS, "age"])["value"].sum(min_count=1).unstack("age")
    totals = counts.sum(axis="columns", min_count=1)
    is_lacking = counts.isna()
    spans = sorted(map(labels.age_span, counts.columns))
    if any(later[0] < earlier[1] for earlier, later in pairwise(spans)):
        # The groups change between editions, so only an empty cell is a gap, and not an absent row.
        is_lacking &= rows.groupby([*_KEYS, "age"]).size().unstack("age").notna()
    usual = counts.groupby("region").transform("mean")
    lost = usual.where(is_lacking, 0).mul(totals / usual.where(counts.notna()).sum(axis="columns"), axis="index")
    is_short = lost.sum(axis="columns") > (_NEGLIGIBLE * totals).clip(lower=NEVER_ZERO)
    if is_short.any():
        dates = totals.index[is_short].unique("reported").sort_values(ascending=False)
        text = (
            f"{name}: the edition of {listing(dates.strftime('%Y-%m-%d'), 3)} has no count for the ages "
            f"{listing(lost[is_short].idxmax(axis='columns').unique(), 3)} in some weeks, whose totals are left out."
        )
        notes += caution(Note(text, Kind.INCOMPLETE))
    return totals.mask(is_short).rename("value").reset_index()
