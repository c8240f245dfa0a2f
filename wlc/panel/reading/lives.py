"""A table of insured lives, placed in a panel's regions and age groups."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wlc.base.errors import DataError, listing
from wlc.panel import labels

_ALIASES = {"count": "lives", "number": "lives", "population": "lives", "n": "lives", "sum_assured": "sum_insured"}


@dataclass(frozen=True, eq=False)
class Lives:
    """A value for each row: its region and age group as places, its age if that is given, its number of
    lives, and each life's sum insured."""

    region: np.ndarray
    age: np.ndarray
    exact_age: np.ndarray
    count: np.ndarray
    sum_insured: np.ndarray | None
    shape: tuple[int, int]

    def by_cell(self, claims: bool = False) -> np.ndarray:
        """The lives, or else their sums insured, as (region, age)."""
        if claims and self.sum_insured is None:
            raise DataError("lives: claims need the column sum_insured.")
        cells = np.zeros(self.shape)
        np.add.at(cells, (self.region, self.age), self.count * (self.sum_insured if claims else 1))
        return cells


def read_lives(table: pd.DataFrame, regions: list[str], ages: list[str], sex: str | None = None) -> Lives:
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise DataError("lives must be a DataFrame with a row for each life, or for each group of like lives.")
    names = (labels.plain(str(name)).replace(" ", "_") for name in table.columns)
    table = table.set_axis([_ALIASES.get(name, name) for name in names], axis="columns")

    def refuse(bad: pd.Series, column: str, cause: str) -> None:
        if bad.any():
            place = int(bad.argmax())
            raise DataError(f"lives, row {table.index[place]}: {column} {str(table[column].iloc[place])!r} {cause}.")

    def group(text: str) -> float:
        first, past = labels.age_span(label) if (label := labels.age(text.partition(".")[0])) else (-1, 0)
        return next(
            (x for x, span in enumerate(map(labels.age_span, ages)) if span[0] <= first and past <= span[1]), np.nan
        )

    if table.columns.has_duplicates:
        raise DataError(f"lives: two columns both give {table.columns[table.columns.duplicated()][0]}; keep one.")
    # A count under another name would otherwise be read as one life a row.
    unused = table.select_dtypes("number").columns.difference(["region", "age", "sex", "lives", "sum_insured"])
    if {"lives", "sum_insured"}.isdisjoint(table.columns) and unused.size:
        raise DataError(
            f"lives: name the column of counts lives, and that of amounts sum_insured; it has {listing(unused)}."
        )
    keys = {labels.region_key(code): r for r, code in enumerate(regions)}
    readers = {
        "region": (regions, lambda text: keys.get(labels.region_key(labels.region(text)), np.nan)),
        "age": (ages, group),
    }
    places = {}
    for column, (known, read) in readers.items():
        if column not in table and len(known) > 1:
            raise DataError(f"lives: the column {column} is missing.")
        texts = table[column].map(str) if column in table else None
        found = pd.Series(0, table.index) if texts is None else texts.map({text: read(text) for text in texts.unique()})
        refuse(found.isna(), column, f"is not within the model's {listing(known, 12)}")
        places[column] = found.to_numpy(int)
    if "sex" in table and sex not in (None, "total"):
        refuse(table["sex"].map(lambda text: labels.sex(str(text))) != sex, "sex", f"is not the model's, {sex}")
    amounts = {}
    for column in table.columns.intersection(["lives", "sum_insured"]):
        amounts[column] = pd.to_numeric(table[column], errors="coerce").to_numpy(float)
        refuse(
            pd.Series(~np.isfinite(amounts[column]) | (amounts[column] < 0)), column, "is not a number of zero or more"
        )
    count = amounts.get("lives", np.ones(len(table)))
    exact = pd.to_numeric(table.get("age", pd.Series(np.nan, table.index)), errors="coerce").to_numpy(float)
    return Lives(
        places["region"], places["age"], np.floor(exact), count, amounts.get("sum_insured"), (len(regions), len(ages))
    )
