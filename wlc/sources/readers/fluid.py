"""Influenza-like illness from the World Health Organization's FluID."""

from pathlib import Path

import pandas as pd

from wlc.panel.reading import values
from wlc.panel.reading.sheets import read_sheet


def read_fluid(path: str | Path, population: float) -> pd.DataFrame:
    """Read a country's influenza-like illness from WHO's FluID.

    Parameters
    ----------
    path : str or Path
        FluID's CSV file for one country.
    population : float
        The people to divide by, if the file seldom says how many are covered.

    Returns
    -------
    pandas.DataFrame
        The `year`, the `week` and `ili` per 100,000, from the rows for all ages or else the sum of the groups.
        ``attrs["covered"]`` says whether the file's own numbers of people were used.
    """
    sheet = read_sheet(Path(path), ["iso_year", "iso_week", "ili_case"])
    names = {"iso_year": "year", "iso_week": "week", "ili_case": "cases", "ili_pop_cov": "people"}
    table = pd.DataFrame(
        {new: values.numbers(sheet, old) if old in sheet else float("nan") for old, new in names.items()}
    )
    table["group"] = sheet.cells["agegroup_code"].astype(str).str.lower() if "agegroup_code" in sheet else "all"
    # No cases among no people is no report.
    table = table[~((table["cases"] == 0) & (table["people"] == 0))]
    # A week may be sent twice.
    table = (
        table.dropna(subset=["year", "week", "cases"])
        .sort_values("cases")
        .drop_duplicates(["year", "week", "group"], keep="last")
    )
    has_all = (table["group"] == "all").groupby([table["year"], table["week"]]).transform("any")
    weekly = table[(table["group"] == "all") | ~has_all].groupby(["year", "week"])[["cases", "people"]].sum(min_count=1)
    people = weekly["people"].where(weekly["people"] > 0)
    covered = bool(people.count() > len(people) / 3)
    rates = 1e5 * weekly["cases"] / (people.ffill().bfill() if covered else population)
    result = rates.round(3).rename("ili").reset_index().astype({"year": int, "week": int})
    result.attrs["covered"] = covered
    return result
