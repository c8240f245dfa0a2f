"""A folder of tables, checked against each other and turned into a Panel."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from wlc.base.errors import DataError, caution, check_choice
from wlc.base.files import ROOT
from wlc.panel import labels, weeks
from wlc.panel.origin import read_origin
from wlc.panel.panel import Panel, cell_array, series_array
from wlc.panel.reading import completeness, series, tidy
from wlc.panel.reading.sheets import SUFFIXES, HeaderNotFound, read_sheet
from wlc.panel.reading.tidy import Tidy
from wlc.panel.regions import read_regions

_PAPER_DRIVERS = ("temperature", "ili")
_FEWEST_WEEKS = 9
_MAX_CELLS = 50_000_000


def load(
    data: str | Path = "simulated",
    sex: str | None = None,
    years: Sequence[int] | None = None,
    *,
    keep_incomplete: bool = False,
) -> Panel:
    """Read a data set.

    `data` is a folder, `"simulated"`, or the name of a folder under `$WLC_DATA`. `sex` defaults to the first of
    female, male and total that the deaths have. `years` is the first and last ISO year, by default all of them.
    Bad input raises one `DataError` that lists the problems of all the tables.

    >>> import wlc
    >>> wlc.load("simulated", sex="female", years=(1990, 2019)).deaths.shape
    (12, 1565, 10)
    """
    folder = find_data(data)
    files = find_tables(folder)
    if sex is not None:
        sex = labels.sex(str(sex)) or sex
        check_choice("sex", sex, labels.SEXES)
    ordinary, years = years == "ordinary", None if years == "ordinary" else years
    open_ended = years and years[1] is None
    years = (years[0], 2199) if open_ended else years
    check_years(years)
    notes: list[str] = []
    problems: list[str] = []

    @contextmanager
    def noting_problems() -> Iterator[None]:
        try:
            yield
        except DataError as problem:
            problems.append(str(problem))

    def stop_on_problems() -> None:
        if problems:
            raise DataError("\n".join(problems))

    tables: dict[str, Tidy] = {}
    for name, path in files.items():
        with noting_problems():
            if name in ("deaths", "population"):
                tables[name], sex = tidy.read_counts(path, name, sex, notes)
            elif name in _PAPER_DRIVERS:
                tables[name] = tidy.read_driver(path, name, notes)
            elif name != "regions":
                with suppress(HeaderNotFound):
                    tables[name] = tidy.read_driver(path, name, notes)
                if name not in tables:
                    notes.append(f"{path.name}: ignored, as a driver needs the columns region and {name}.")
    stop_on_problems()

    tables["deaths"], summed = tidy.without_summed_region(tables["deaths"], notes)
    tables = _spell_regions_alike(tables, summed)
    last_week = tables["deaths"].rows.dropna()["time"].max()
    deaths = _in_years(tables.pop("deaths"), years, notes)
    codes = sorted(deaths.rows["region"].unique())
    ages = sorted(deaths.rows["age"].unique(), key=labels.age_span)
    time = weeks.mondays(deaths.rows["time"].min(), deaths.rows["time"].max())
    if len(codes) * len(time) * len(ages) > _MAX_CELLS:
        deaths.sheet.fail(f"{len(codes)} regions, {len(ages)} ages and {len(time)} weeks exceed {_MAX_CELLS:,} cells")

    measures = {}
    for name, table in tables.items():
        with noting_problems():
            _check_shared(deaths, table)
            if name == "population":
                exposure = series.weekly_exposure(table, codes, ages, time)
            else:
                weekly = series.weekly_driver(table, codes, time, notes)
                measures[name] = {m: series_array(v.to_numpy().T, codes, v.index) for m, v in weekly.items()}
    with noting_problems():
        geojson = folder / "regions.geojson"
        regions = read_regions(codes, files.get("regions"), geojson if geojson.exists() else None, notes)
    with noting_problems():
        origin = read_origin(folder)
    stop_on_problems()

    counts = _count_array(deaths, exposure, codes, time, ages, notes)
    if not keep_incomplete:
        notes += caution(*completeness.blank_incomplete(counts, exposure, codes, time, time[-1] == last_week))
    panel = Panel(
        deaths=cell_array(counts, codes, time, ages),
        exposure=cell_array(exposure, codes, time, ages),
        drivers={name: weekly["mean"] for name, weekly in measures.items()},
        regions=regions,
        origin=origin,
        sex=str(sex),
        temperature_measures=measures.get("temperature", {}),
        notes=tuple(notes),
    )
    return panel.until(2019) if ordinary and panel.years[0] <= 2015 else panel


def check_data(data: str | Path, sex: str | None = None, years: Sequence[int] | None = None) -> list[Panel]:
    """Load every sex that the deaths have, or just `sex`, and also refuse a panel too short for the paper's lags."""
    panels = [load(data, sex, years)]
    if sex is None:
        written = read_sheet(find_tables(find_data(data))["deaths"], ["sex"]).cells["sex"].unique()
        others = {labels.sex(text) for text in written} - {panels[0].sex}
        panels += [load(data, name, years) for name in labels.SEXES if name in others]
    for name, driver in panels[0].drivers.items():
        n_weeks = int(driver.sel(time=panels[0].time).count("time").min())
        if n_weeks < _FEWEST_WEEKS:
            place = find_tables(find_data(data))[name]
            raise DataError(f"{place}: too few weeks for the lags: {n_weeks} have both deaths and {name}")
    return panels


def check_years(years: Sequence[int] | None) -> None:
    if years is None:
        return
    is_pair = isinstance(years, tuple | list) and len(years) == 2
    if not (is_pair and all(isinstance(year, int | np.integer) for year in years) and years[0] <= years[1]):
        raise DataError(f"years must be a first and a last year, like [1990, 2019], not {years!r}.")


def find_data(data: str | Path) -> Path:
    if data == "simulated":
        return ROOT / "data" / "simulated"
    store = os.environ.get("WLC_DATA")
    places = (Path(data).expanduser(), *([Path(store) / data] if store else []))
    if folders := [place for place in places if place.is_dir()]:
        # A folder of outputs may share its name with a data set.
        return max(folders, key=lambda each: any(file.name.lower().startswith("deaths.") for file in each.iterdir()))
    where = f"in $WLC_DATA ({store})" if store else "under $WLC_DATA, which is not set"
    raise DataError(f"{data}: no such data set. Give a folder, 'simulated', or the name of a folder {where}.")


def find_tables(folder: Path) -> dict[str, Path]:
    """The folder's tables by name: deaths, population, the paper's drivers, then the rest."""
    found: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        suffix = next((suffix for suffix in SUFFIXES if path.name.lower().endswith(suffix)), None)
        if suffix and not path.name.startswith((".", "~$")):
            name = path.name.lower().removesuffix(suffix)
            if name in found:
                raise DataError(f"{folder}: both {found[name].name} and {path.name} hold the table {name}; keep one")
            found[name] = path
    for name in ("deaths", "population"):
        if name not in found:
            raise DataError(f"{folder}: there is no table {name} ({', '.join(SUFFIXES)})")
    return {name: found[name] for name in ("deaths", "population", *_PAPER_DRIVERS, *found) if name in found}


def _spell_regions_alike(tables: dict[str, Tidy], summed: str | None) -> dict[str, Tidy]:
    """Give each region its longest spelling, the one that kept its leading zeros."""
    written = [code for table in reversed(tables.values()) for code in table.rows["region"].unique()]
    spelling = {labels.region_key(code): code for code in sorted(written, key=len)}
    respell: Callable[[str], str] = {code: spelling[labels.region_key(code)] for code in written}.__getitem__
    whole = spelling.get(labels.region_key(summed)) if summed else None
    alike = {}
    for name, table in tables.items():
        regions = table.rows["region"].map(respell)
        alike[name] = replace(table, rows=table.rows.assign(region=regions)).keep(regions != whole)
    return alike


def _in_years(deaths: Tidy, years: Sequence[int] | None, notes: list[str]) -> Tidy:
    counted = deaths.rows.dropna()["time"]
    if counted.empty:
        deaths.sheet.fail("every count is missing")
    wanted = counted[counted.isin(weeks.mondays_of_years(*years))] if years else counted
    if years and wanted.empty:
        covered = f"{weeks.week_label(counted.min())} to {weeks.week_label(counted.max())}"
        deaths.sheet.fail(f"there are no deaths in {years[0]}-{years[1]}; the table covers {covered}")
    first, last = weeks.year_and_week([wanted.min(), wanted.max()])[0]
    if years and (first > years[0] or last < years[1]):
        notes.append(f"The years {years[0]}-{years[1]} were asked for, but the deaths cover only {first}-{last}.")
    return deaths.keep(deaths.rows["time"].between(wanted.min(), wanted.max()))


def _check_shared(deaths: Tidy, other: Tidy) -> None:
    for column in ("region", "age"):
        if column not in other.rows:
            continue
        for table, counterpart in ((deaths, other), (other, deaths)):
            labelled = table.rows[column]
            unshared = ~labelled.isin(counterpart.rows[column].unique()) & ~labelled.duplicated()
            table.sheet.refuse(unshared, f"is not in {counterpart.sheet.path.name}", column)


def _count_array(
    deaths: Tidy, exposure: np.ndarray, codes: list[str], time: pd.DatetimeIndex, ages: list[str], notes: list[str]
) -> np.ndarray:
    axes = {"region": pd.Index(codes), "time": time, "age": pd.Index(ages)}
    place = tuple(axis.get_indexer(deaths.rows[name]) for name, axis in axes.items())
    too_many = deaths.rows["value"] > exposure[place] * weeks.WEEKS_PER_YEAR
    deaths.sheet.refuse(too_many, "is more than the population; is that given in thousands?", "deaths")
    counts = np.full(exposure.shape, np.nan)
    counts[place] = deaths.rows["value"]
    name = deaths.sheet.path.name
    if (missing := np.argwhere(np.isnan(counts))).size:
        r, t, x = missing[0]
        first = f"region {codes[r]}, ages {ages[x]}, {weeks.week_label(time[t])}"
        notes.append(f"{name}: {len(missing):,} missing cells get weight zero (the first: {first}).")
    if fractional := int(np.sum(counts % 1 > 0)):
        notes.append(f"{name}: {fractional:,} counts are fractional, and are used as they are.")
    return counts
