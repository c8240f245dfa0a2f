"""Counts in any layout that `wlc.load` reads, the Human Mortality Database's STMF files among them."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from wlc.panel import weeks
from wlc.panel.reading import columns, layouts, tidy
from wlc.panel.reading.files import Options


def read_counts(path: str | Path, table: str = "deaths", names: Mapping[str, str] | None = None) -> pd.DataFrame:
    """Read counts in any layout that `wlc.load` reads, such as the Human Mortality Database's STMF files.

    Parameters
    ----------
    path : str or Path
        The file.
    table : {"deaths", "population"}
        What it holds.
    names : dict, optional
        The file's titles, mapped to wlc's names.

    Returns
    -------
    pandas.DataFrame
        A tidy table for women and men.
    """
    options = Options(names or {})
    sheet = layouts.lengthen(columns.read_table(table, Path(path), options), table)
    rows = pd.concat(
        tidy.read_counts(sheet, table, sex, options, [])[0].rows.assign(sex=sex) for sex in ("female", "male")
    )
    when = (
        dict(zip(("year", "week"), weeks.year_and_week(rows["time"])))
        if table == "deaths"
        else {"date": rows["time"].to_numpy()}
    )
    return rows[["region", "sex", "age"]].assign(**when, **{table: rows["value"].to_numpy()}).reset_index(drop=True)
