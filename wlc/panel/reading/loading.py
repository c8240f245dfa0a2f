"""`wlc.load` and `wlc.check`: the steps from tables to a Panel, in turn."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wlc.base.cache import cacheable
from wlc.base.errors import DataError, caution, check_choice, quietly
from wlc.panel import labels, weeks
from wlc.panel.panel import Panel, Summary, cell_array, series_array
from wlc.panel.reading import align, checks, columns, completeness, groups, layouts, tidy
from wlc.panel.reading.files import Data, open_data
from wlc.panel.reading.regions import read_regions
from wlc.panel.reading.sheets import HeaderNotFound, Sheet, column_name
from wlc.panel.reading.tidy import Tidy

Years = Sequence[int | None] | str | None
_LAST_BEFORE_PANDEMIC = 2019
_FEWEST_WEEKS = 9
_MAX_CELLS = 50_000_000


@cacheable
def load(
    data: Data = "simulated",
    sex: str | None = None,
    years: Years = None,
    *,
    columns: Mapping[str, Any] | None = None,
    weeks: str | None = None,
    encoding: str | None = None,
    timezone: str | None = None,
    keep_incomplete: bool | None = None,
) -> Panel:
    """Read a data set. Bad input raises one `DataError` that lists the problems of all the tables.

    `data` maps the names of tables to DataFrames or paths. It may also be a folder, `"simulated"`, the name of a folder
    under $WLC_DATA, or one table that holds the deaths and their drivers. `sex` defaults to the first of female, male
    and total that the deaths have. `years` is the first and last ISO year, either of which may be None; `"ordinary"`
    stops at 2019, before the pandemic, if that leaves five years.

    `columns` maps the tables' names to wlc's. `weeks` is `"iso"` or the American `"mmwr"`. `encoding` is that of
    files which are not Unicode, and `timezone` turns timestamps into local days. `keep_incomplete` keeps last weeks
    that look unfinished, and weeks filled with zeros. A folder's `about.json` may hold these five.

    >>> import wlc
    >>> wlc.load("simulated", sex="female", years=(1990, 2019)).deaths.shape
    (12, 1565, 10)
    """
    options = {"columns": columns, "weeks": weeks, "encoding": encoding, "timezone": timezone}
    return Reading(data, sex, years, options | {"keep_incomplete": keep_incomplete}).panel()


def _files_read(arguments: Mapping[str, Any]) -> list[Any]:
    notes: list[str] = []
    return [open_data(arguments["data"], arguments, notes).content(), notes]


load.files_read = _files_read  # type: ignore[attr-defined]


def check(data: Data, sex: str | None = None, years: Years = None, **options: Any) -> Summary:
    """What `wlc.load` can read of each sex, what deserves a look, and every problem, as `wlc check` prints it."""
    lines, problem = report(data, sex, years, **options)
    return Summary("\n".join([*lines, *([f"Problems:\n{problem}"] if problem else [])]))


def report(data: Data, sex: str | None, years: Years, **options: Any) -> tuple[list[str], str]:
    """The lines of `check`, and its problems. It also refuses a panel that is too short for the paper's lags."""
    lines: list[str] = []
    waiting = [sex]
    reading = None
    try:
        for each in waiting:
            with quietly():
                panel = (reading := Reading(data, each, years, options)).panel()
            lines += [repr(panel), *(f"  look     {line}" for line in checks.survey(panel))]
            waiting += [other for other in reading.tables["deaths"].sexes if each is None and other != panel.sex]
            for name, driver in panel.drivers.items():
                if (n_weeks := int(driver.sel(time=panel.time).count("time").min())) < _FEWEST_WEEKS:
                    reading.tables[name].sheet.fail(
                        f"too few weeks for the lags: {n_weeks} have both deaths and {name}"
                    )
    except DataError as problem:
        if reading:
            lines += [
                *(f"Read {table}" for table in reading.tables.values()),
                *(f"  note     {note}" for note in reading.notes),
            ]
        return lines, str(problem)
    return lines, ""


def check_years(years: Years) -> None:
    if years is None or (isinstance(years, str) and years == "ordinary"):
        return
    ends = [year for year in years if year is not None] if isinstance(years, tuple | list) and len(years) == 2 else [""]
    if not all(isinstance(year, int | np.integer) for year in ends) or ends != sorted(ends):
        raise DataError(f"years must be a first and a last year, like [1990, 2019], not {years!r}.")


class Reading:
    """One load. What was read stays in `tables` and `notes`, even if a later step fails."""

    def __init__(self, data: Data, sex: str | None, years: Years, options: Mapping[str, Any]) -> None:
        if sex is not None:
            sex = labels.sex(str(sex)) or sex
            check_choice("sex", sex, labels.SEXES)
        check_years(years)
        self.notes: list[str] = []
        self.tables: dict[str, Tidy] = {}
        self._problems: list[DataError] = []
        self.data = open_data(data, options, self.notes)
        self.sex = sex
        self.years = years
        self.options = self.data.options

    def panel(self) -> Panel:
        regions_sheet = self._read_tables()
        notes = self.notes
        self._stop_on_problems()
        tables = groups.respelled(self.tables)
        deaths = tables.pop("deaths")
        if deaths.rows["value"].count() == 0:
            deaths.sheet.fail("every count is missing, or no week is whole")
        mondays = align.mondays_of(deaths.rows["time"])
        offset = deaths.rows["time"].iloc[0] - mondays[0]
        deaths = replace(deaths, rows=deaths.rows.assign(time=mondays))
        latest = deaths.rows.dropna()["time"].max()
        deaths, wholes = groups.without_sums(groups.without_overlaps(self._in_years(deaths), notes), notes)
        for name in tables:
            with self._noting_problems():
                tables[name] = groups.with_regions(tables[name], deaths, wholes, notes, is_driver=name != "population")
                if name == "population":
                    checks.check_zeros(tables[name], deaths)
                    deaths, tables[name] = groups.common_ages(deaths, tables[name], notes)
        self._stop_on_problems()

        codes = sorted(deaths.rows["region"].unique())
        ages = sorted(deaths.rows["age"].unique(), key=labels.age_span)
        time = weeks.mondays(deaths.rows["time"].min(), deaths.rows["time"].max())
        if len(codes) * len(time) * len(ages) > _MAX_CELLS:
            deaths.sheet.fail(
                f"{len(codes)} regions, {len(ages)} ages and {len(time)} weeks exceed {_MAX_CELLS:,} cells; give fewer"
            )
        exposure = np.ones((len(codes), len(time), len(ages)))
        measures = {}
        for name, table in tables.items():
            with self._noting_problems():
                if name == "population":
                    exposure = align.weekly_exposure(table, codes, ages, time, notes)
                else:
                    weekly = align.weekly_driver(table, name, codes, time, offset, notes)
                    measures[name] = {m: series_array(v.to_numpy().T, codes, v.index) for m, v in weekly.items()}
        with self._noting_problems():
            regions = read_regions(codes, regions_sheet, self.data.outlines, notes)
        self._stop_on_problems(time)

        counts = self._counts(deaths, exposure if "population" in tables else None, codes, time, ages)
        if not self.options.keep_incomplete:
            notes += caution(*completeness.blank_incomplete(counts, exposure, codes, time, time[-1] == latest))
        panel = Panel(
            deaths=cell_array(counts, codes, time, ages),
            exposure=cell_array(exposure, codes, time, ages),
            drivers={name: weekly["mean"] for name, weekly in measures.items()},
            regions=regions,
            origin=self.data.origin,
            sex=str(self.sex),
            temperature_measures=measures.get("temperature", {}),
            has_population="population" in tables,
        )
        if panel.has_population:
            notes += checks.check_rates(panel, tables["population"])
        else:
            notes.append("There is no population, so the counts are modelled, and the trend takes in its growth.")
        return replace(panel, notes=tuple(dict.fromkeys(notes)))

    @contextmanager
    def _noting_problems(self) -> Iterator[None]:
        try:
            yield
        except DataError as problem:
            self._problems.append(problem)

    def _stop_on_problems(self, time: pd.DatetimeIndex | None = None) -> None:
        lines = list(map(str, self._problems))
        uncovered = [problem.years for problem in self._problems if isinstance(problem, align.Uncovered)]
        if uncovered and time is not None:
            fine = np.array(sorted(set(weeks.year_and_week(time)[0].tolist()).difference(*uncovered)))
            longest = max(np.split(fine, np.flatnonzero(np.diff(fine) > 1) + 1), key=len)
            lines.append(
                f"The years {longest[0]}-{longest[-1]} would work: pass years=({longest[0]}, {longest[-1]})."
                if len(longest)
                else "No year has all the tables."
            )
        if lines:
            raise DataError("\n".join(lines))

    def _read_tables(self) -> Sheet | None:
        """Fill `tables`, and return the table of regions if there is one."""
        sources = dict(self.data.tables)
        regions = None
        for name in (waiting := list(sources)):
            is_loose = name in self.data.loose
            sheet = None
            with self._noting_problems():
                try:
                    sheet = columns.read_table(name, sources[name], self.options, is_loose)
                    if name == "regions":
                        regions = sheet
                    elif name == "deaths":
                        sources |= (more := self._beside_deaths(sheet, sources))
                        waiting[1:1] = more
                    if name != "regions":
                        sheet = self._parse(name, sheet, is_loose)
                    self.notes += [f"{sheet.path.name}: {note}" for note in sheet.notes]
                except DataError as problem:
                    # A file that names a driver's columns is meant as one, and its faults count.
                    if not is_loose or (sheet is not None and not isinstance(problem, HeaderNotFound)):
                        raise
                    self.notes.append(
                        f"{getattr(sources[name], 'name', name)}: "
                        f"ignored, as a driver needs the columns date (or year and week) and {name}."
                    )
        return regions

    def _beside_deaths(self, sheet: Sheet, sources: Mapping[str, Any]) -> dict[str, Any]:
        """Other tables that the deaths' own table holds."""
        others = [name for name in columns.other_tables(sheet, self.options) if name not in sources]
        if others and not self.data.single:
            self.notes.append(
                f"{sheet.path.name}: its column of {others[0]} is not used; to use it, give the file as that table too."
            )
        more = dict.fromkeys(others * self.data.single, sources["deaths"])
        if "population" not in sources and (implied := layouts.stmf_population(sheet)) is not None:
            self.notes.append(f"{sheet.path.name}: the population is taken from its deaths and rates.")
            more["population"] = implied
        return more

    def _parse(self, name: str, sheet: Sheet, is_loose: bool) -> Sheet:
        deaths = self.tables.get("deaths")
        if name not in ("deaths", "population"):
            codes = [tidy.WHOLE] if deaths is None else deaths.rows["region"].unique().tolist()
            sheet = (
                sheet
                if is_loose and column_name(name) not in sheet
                else layouts.lengthen(sheet, column_name(name), codes)
            )
            self.tables[name] = tidy.read_driver(sheet, name, self.options, self.notes)
            return sheet
        sheet = layouts.lengthen(sheet, name)
        if (
            name == "population"
            and deaths is not None
            and "sex" not in sheet
            and self.sex != "total"
            and len(deaths.sexes) > 1
        ):
            sheet.lack("sex", f", which the {self.sex} deaths need unless you load sex='total'")
        if name == "deaths" and "sex" not in sheet and self.sex not in (None, "total"):
            self.notes.append(f"{sheet.path.name}: it has no column sex, and is taken to be of the sex {self.sex}.")
        self.tables[name], self.sex = tidy.read_counts(sheet, name, self.sex, self.options, self.notes)
        return sheet

    def _in_years(self, deaths: Tidy) -> Tidy:
        counted = deaths.rows.dropna()["time"]
        own = weeks.year_and_week([counted.min(), counted.max()])[0].tolist()
        asked = (
            [None, _LAST_BEFORE_PANDEMIC if own[0] + 4 <= _LAST_BEFORE_PANDEMIC < own[1] else None]
            if isinstance(self.years, str)
            else self.years
        )
        first, last = (end if year is None else int(year) for year, end in zip(asked or (None, None), own))
        wanted = counted[
            counted.between(weeks.monday(max(first, 1800), 1)[0], weeks.monday(min(last, 2200) + 1, 1)[0] - weeks.WEEK)
        ]
        if wanted.empty:
            covered = f"{weeks.week_label(counted.min())} to {weeks.week_label(counted.max())}"
            deaths.sheet.fail(
                f"there are no deaths in {first}-{last}; the table covers {covered}, so choose among those years"
            )
        if first < own[0] or last > own[1]:
            self.notes.append(f"The years {first}-{last} were asked for, but the deaths cover only {own[0]}-{own[1]}.")
        return deaths.keep(deaths.rows["time"].between(wanted.min(), wanted.max()))

    def _counts(
        self, deaths: Tidy, exposure: np.ndarray | None, codes: list[str], time: pd.DatetimeIndex, ages: list[str]
    ) -> np.ndarray:
        axes = {"region": pd.Index(codes), "time": time, "age": pd.Index(ages)}
        place = tuple(axis.get_indexer(deaths.rows[name]) for name, axis in axes.items())
        if exposure is not None:
            too_many = deaths.rows["value"] > exposure[place] * weeks.WEEKS_PER_YEAR
            deaths.refuse(too_many, "is more than the population; is that zero, or given in thousands?", "deaths")
        counts = np.full([len(axis) for axis in axes.values()], np.nan)
        counts[place] = deaths.rows["value"]
        if (missing := np.argwhere(np.isnan(counts))).size:
            r, t, x = missing[0]
            first = f"region {codes[r]}, ages {ages[x]}, {weeks.week_label(time[t])}"
            self.notes.append(f"{deaths.name}: {len(missing):,} missing cells get weight zero (the first: {first}).")
            if np.nanmin(counts) == 1 and np.mean(counts == 1) > 0.01:
                self.notes += caution(
                    f"{deaths.name}: it has many ones and no zero. "
                    "If rows without deaths were left out, add them, or rates will be too high."
                )
            year, week = weeks.year_and_week(time)
            if not self.options.weeks and (unseen := year[(week == 53) & np.isnan(counts).all(axis=(0, 2))]).size:
                self.notes.append(
                    f"{deaths.name}: {unseen[0]} lacks its ISO week 53. If these are American weeks, pass weeks='mmwr'."
                )
        if fractional := int(np.sum(counts % 1 > 0)):
            self.notes.append(f"{deaths.name}: {fractional:,} counts are fractional, and are used as they are.")
        return counts
