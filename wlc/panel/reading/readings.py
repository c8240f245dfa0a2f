"""A day's mean, from readings at any hours."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wlc.base.errors import listing
from wlc.base.notes import Kind, Note, caution
from wlc.panel.reading.rows import Tidy

# The share of the daily cycle's amplitude by which a day's mean may err. Readings at 7, 14 and 21 h reach 0.11, and
# hourly ones that lack eight hours in a row 0.15.
_MOST_BIAS = 0.16


def repeats_of_the_clock(table: Tidy, hours: pd.Series) -> pd.Series:
    """Mark the readings of the hour that comes twice when the clocks go back: at night, and once a year."""
    moments = table.rows[["region", "time"]].assign(hour=hours)
    again = moments[moments.duplicated()]
    is_one_hour = again.groupby(["region", "time"])["hour"].transform(lambda hour: hour.max() - hour.min() <= 1)
    n_days = again.groupby([again["region"], again["time"].dt.year])["time"].transform("nunique")
    is_clock = is_one_hour.astype(bool) & (n_days <= 2) & ~again["hour"].between(4.5, 22.5)
    return is_clock.reindex(moments.index, fill_value=False)


def daily_means(table: Tidy, hours: pd.Series, name: str, notes: list[str]) -> Tidy:
    """Weigh each reading by the hours that are nearer to it than to any other of its day."""
    days = table.rows.drop_duplicates(["region", "time"]).set_index(["region", "time"]).index
    read = table.rows.assign(hour=hours).dropna().groupby(["region", "time", "hour"], as_index=False)["value"].mean()
    keys = [read["region"], read["time"]]
    by_day = read["hour"].groupby(keys)
    # The day is taken as a circle, so that its last reading is next to its first.
    after = by_day.shift(-1).fillna(by_day.transform("first") + 24)
    before = by_day.shift(1).fillna(by_day.transform("last") - 24)
    weights = (after - before) / 48
    angle = 2 * np.pi * read["hour"] / 24
    terms = {"value": read["value"], "cos": np.cos(angle), "sin": np.sin(angle), "hour": read["hour"]}
    sums = pd.DataFrame(terms).mul(weights, axis="index").groupby(keys).sum()

    # Days in a row with one reading each, and no time to it, are daily means already.
    is_bare = (by_day.size() == 1) & (sums["hour"] == 0)
    is_daily = is_bare & (is_bare.shift(1, fill_value=False) | is_bare.shift(-1, fill_value=False))
    is_lopsided = (np.hypot(sums["cos"], sums["sin"]) > _MOST_BIAS) & ~is_daily
    notes.append(f"{table.name}: averaged each day's readings over its hours.")
    # A station that was never read round the clock is at least like itself.
    always = is_lopsided.groupby("region").transform("mean") > 0.95
    if always.any():
        regions = always.index[always].unique("region")
        text = f"{table.name}: region {listing(regions)} has readings of daytime or of night only, and so no true mean."
        notes += caution(Note(text, Kind.DRIVER_BREAK, driver=name, regions=regions))
    if (dropped := is_lopsided & ~always).any():
        first = dropped.idxmax()
        notes.append(
            f"{table.name}: {dropped.sum():,} days lack their night or their daytime, and are missing "
            f"(the first: region {first[0]}, {first[1]:%Y-%m-%d})."
        )
    means = sums["value"].mask(dropped).reindex(days).to_numpy()
    return replace(table, rows=table.rows.drop_duplicates(["region", "time"]).assign(value=means))
