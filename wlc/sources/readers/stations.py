"""ECA&D's files of one weather station each."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from wlc.panel.reading import values
from wlc.panel.reading.sheets import read_sheet


def read_station(path: str | Path) -> pd.Series:
    """Read an ECA&D station's daily mean temperatures.

    Parameters
    ----------
    path : str or Path
        The station's file.

    Returns
    -------
    pandas.Series
        The temperatures in °C by date, without those marked as suspect or missing.
    """
    sheet = read_sheet(Path(path), ["date", "tg", "q_tg"])
    sheet = sheet.keep(values.numbers(sheet, "q_tg") == 0)
    days = pd.to_datetime(sheet.cells["date"].astype(str), format="%Y%m%d", errors="coerce")
    sheet.refuse(days.isna() | days.duplicated(), "is not a day like 20030812, or comes twice", "date")
    tenths = pd.Series(values.numbers(sheet, "tg").to_numpy(), days.dt.as_unit("ns"))
    return tenths[tenths != -9999] / 10


def station_mean(stations: Sequence[pd.Series], days: pd.DatetimeIndex) -> pd.Series:
    """The mean of the departures from each station's own mean, so that a station's gap does not shift the level."""
    wide = pd.concat([each.reindex(days) for each in stations], axis="columns")
    return ((wide - wide.mean()).mean(axis="columns") + wide.mean().mean()).interpolate(limit_area="inside")
