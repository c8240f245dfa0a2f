"""The observed data sets under $WLC_DATA, and the folder of results that the book shows."""

import functools
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import wlc
from wlc.base.files import ROOT, write_table

OBSERVED = ("france-totals", "france-national", "spain", "poland")
# Each country once, with its richest set. Those of `europe-20` that have no other are added by `countries`.
OWN_SETS = {
    "France": "france-national",
    "Spain": "spain",
    "Poland": "poland",
    "Germany": "germany",
    "Netherlands": "netherlands",
    "Japan": "japan",
    "New Zealand": "new-zealand",
    "Puerto Rico": "puerto-rico",
    "United States": "us-cities",
}


@functools.cache
def observed(name: str, last_year: int = 2019) -> wlc.Panel:
    """Load a set's women, unless its name ends in " men"."""
    return wlc.load(name.removesuffix(" men"), "male" if name.endswith(" men") else "female", (None, last_year))


def widest_sex(name: str) -> str:
    return "female" if name.startswith(("france", "spain")) else "total"


@functools.cache
def both_sexes(name: str, last_year: int | None = 2019) -> wlc.Panel:
    """Load a set for both sexes together, if it has them. `europe-20/AT` is one country of a collection."""
    if "/" not in name:
        return wlc.load(name, widest_sex(name), (None, last_year))
    tables = tables_of(name)
    return wlc.load(tables, "total", (None, last_year), keep_incomplete=last_year is not None)


@functools.cache
def read_tables(name: str) -> dict[str, pd.DataFrame]:
    folder = Path(os.environ["WLC_DATA"], name)
    return {
        table: pd.read_csv(path, dtype={"region": str, "neighbours": str})
        for table in ("deaths", "population", "temperature", "ili", "regions")
        for path in folder.glob(f"{table}.csv*")
    }


def tables_of(name: str) -> dict[str, pd.DataFrame]:
    collection, _, country = name.partition("/")
    tables = read_tables(collection)
    if not country:
        return tables
    return {table: rows[rows["region"] == country] for table, rows in tables.items() if table != "regions"}


def as_of(name: str, year: int) -> wlc.Panel:
    """Load only what was known at the end of a year: no later deaths, weather or population."""
    tables = {}
    for table, rows in tables_of(name).items():
        if "date" in rows:
            rows = rows[rows["date"] <= (f"{year + 1}-01-03" if table != "deaths" else f"{year}-12-31")]
        elif "year" in rows:
            rows = rows[rows["year"] <= (year + 1 if table == "population" else year)]
        tables[table] = rows
    return wlc.load(tables, widest_sex(name), weeks="mmwr" if name == "usa" else None)


def quiet() -> None:
    """Call this in each worker. A study's warnings are of cases that it tries on purpose."""
    warnings.simplefilter("ignore", wlc.DataWarning)


def members(collection: str) -> dict[str, str]:
    """Give the sets of a collection, by country."""
    tables = read_tables(collection)
    codes = tables["deaths"]["region"].unique()
    names = tables["regions"].set_index("region")["name"] if "regions" in tables else {}
    return {names.get(code, code): f"{collection}/{code}" for code in codes}


def countries() -> Iterator[tuple[str, str]]:
    """Yield each country that has temperatures, once and with France first, and its set."""
    yield from OWN_SETS.items()
    yield from ((name, each) for name, each in members("europe-20").items() if name not in OWN_SETS)


def store(name: str, table: pd.DataFrame) -> None:
    print(table.round(3).to_string())
    write_table(table.round(4).reset_index(), ROOT / "data" / "results" / f"{name}.csv")
