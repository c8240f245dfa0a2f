"""Weekly incidence from the Réseau Sentinelles."""

from pathlib import Path

import pandas as pd

from wlc.panel import labels, weeks
from wlc.panel.reading import calendar, values
from wlc.panel.reading.sheets import read_sheet

ILI_INDICATOR = 3


def read_sentinelles(path: str | Path, indicator: int = ILI_INDICATOR) -> pd.DataFrame:
    """Read the Réseau Sentinelles' weekly rates of influenza-like illness.

    Parameters
    ----------
    path : str or Path
        A file in any of its four layouts.
    indicator : int
        The indicator that the file must hold.

    Returns
    -------
    pandas.DataFrame
        The `region`, `year`, `week` and `ili` per 100,000, with NaN where no estimate was made.

    Notes
    -----
    Such a week is marked ``-``, or 0 with empty bounds. The API's layout writes a plain 0, which cannot be told apart.
    """
    sheet = read_sheet(Path(path), ["week", "geo_insee", "inc100"])
    if "indicator" in sheet:
        sheet.refuse(
            values.numbers(sheet, "indicator") != indicator, f"is not the one wanted, {indicator}", "indicator"
        )
    rates = values.numbers(sheet, "inc100", counts=True)
    if "inc100_up" in sheet:
        rates = rates.mask((rates == 0) & values.numbers(sheet, "inc100_up", counts=True).isna())
    year, week = weeks.year_and_week(calendar.week_starts(sheet)[0])
    table = pd.DataFrame(
        {"region": values.each_text(sheet, "geo_insee", labels.region), "year": year, "week": week, "ili": rates}
    )
    return table.sort_values(["region", "year", "week"], ignore_index=True)
