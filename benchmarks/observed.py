"""The observed data sets under $WLC_DATA, and the folder of results that the book shows."""

import functools

import pandas as pd

import wlc
from wlc.base.files import ROOT, write_table

OBSERVED = ("france-totals", "france-national", "spain", "poland")


@functools.cache
def observed(name: str, last_year: int = 2019) -> wlc.Panel:
    """Women, unless the name ends in " men"."""
    return wlc.load(name.removesuffix(" men"), "male" if name.endswith(" men") else "female", (None, last_year))


def store(name: str, table: pd.DataFrame) -> None:
    print(table.round(3).to_string())
    write_table(table.round(4).reset_index(), ROOT / "data" / "results" / f"{name}.csv")
