"""INSEE's population workbook and its table of departments."""

import re
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from wlc.base.errors import DataError
from wlc.panel import labels
from wlc.panel.reading.sheets import read_sheet
from wlc.panel.reading.workbooks import open_workbook

_BLOCKS = {"Hommes": "male", "Femmes": "female"}
_CORSICA = "94"


def read_departments(path: str | Path) -> dict[str, str]:
    """Read the region of each department of mainland France. As in the paper, Corsica is left out.

    Parameters
    ----------
    path : str or Path
        INSEE's table of departments.

    Returns
    -------
    dict
        The regions' codes, by department.
    """
    cells = read_sheet(Path(path), ["dep", "reg"]).cells
    pairs = ((labels.region(dep).zfill(2), labels.region(reg)) for dep, reg in zip(cells["dep"], cells["reg"]))
    return {department: region for department, region in pairs if len(department) == 2 and region != _CORSICA}


def read_region_names(path: str | Path) -> dict[str, str]:
    """Read the names of France's regions.

    Parameters
    ----------
    path : str or Path
        INSEE's table of regions.

    Returns
    -------
    dict
        The names, by code.
    """
    cells = read_sheet(Path(path), ["reg", "libelle"]).cells
    return {labels.region(code).zfill(2): name for code, name in zip(cells["reg"], cells["libelle"])}


def read_population(path: str | Path, region_of: Mapping[str, str], age_starts: Sequence[int]) -> pd.DataFrame:
    """Read INSEE's estimates of the population on 1 January.

    Parameters
    ----------
    path : str or Path
        The workbook by department, sex and age.
    region_of : dict
        Each department's region.
    age_starts : list of int
        Where the age groups start.

    Returns
    -------
    pandas.DataFrame
        The population by region, sex, age group and year.
    """
    path = Path(path)
    starts = sorted(age_starts)
    try:
        with open_workbook(path) as workbook:
            years = [name for name in workbook.sheet_names if re.fullmatch(r"\d{4}", str(name).strip())]
            sheets = pd.read_excel(workbook, years, header=None, dtype=object) if years else {}
    except (OSError, KeyError, zipfile.BadZipFile) as error:
        raise DataError(f"{path}: this is not an Excel workbook ({error})") from error
    if not sheets:
        raise DataError(f"{path}: no sheet is named after a year")
    table = pd.concat(
        _read_year(f"{path}, sheet {year}", sheet, region_of).assign(year=int(year)) for year, sheet in sheets.items()
    )
    if unknown := set(starts) - set(table["start"]):
        raise DataError(f"{path}: no age group starts at {min(unknown)}; choose from {sorted(set(table['start']))}")
    table["age"] = pd.cut(table["start"], [*starts, 999], right=False, labels=labels.age_groups(starts))
    summed = table.groupby(["region", "sex", "age", "year"], observed=True)["population"].sum()
    return summed.reset_index().astype({"age": str})


def _read_year(place: str, sheet: pd.DataFrame, region_of: Mapping[str, str]) -> pd.DataFrame:
    headers = sheet.index[sheet.isin(list(_BLOCKS)).sum(axis="columns") == len(_BLOCKS)]
    if headers.empty:
        raise DataError(f"{place}: no row opens the blocks {' and '.join(_BLOCKS)}")
    sexes = sheet.loc[headers[0]].ffill().map(_BLOCKS)
    ages = sheet.loc[headers[0] + 1].map(lambda cell: labels.age(str(cell)))
    codes = sheet[0].map(lambda cell: labels.region(str(cell)).zfill(2))
    rows = sheet[codes.isin(region_of) & ~codes.duplicated()]
    if absent := set(region_of) - set(codes):
        raise DataError(f"{place}: department {min(absent)} is missing")
    cells = rows.loc[:, sexes.notna() & (ages != "")]
    row, column = pd.MultiIndex.from_product([cells.index, cells.columns]).to_frame().to_numpy().T
    people = pd.to_numeric(cells.to_numpy().ravel(), errors="coerce")
    if (bad := pd.isna(people)).any():
        raise DataError(f"{place}, row {row[bad][0] + 1}, column {column[bad][0] + 1}: this is not a number")
    starts = ages[cells.columns].map(lambda age: labels.age_span(age)[0])
    known = {"region": codes.map(region_of)[row], "sex": sexes[column], "start": starts[column]}
    return pd.DataFrame({name: each.to_numpy() for name, each in known.items()} | {"population": people})
