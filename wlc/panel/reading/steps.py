"""The steps from tables to a Panel, in turn."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wlc.base.errors import DataError, check_choice
from wlc.base.notes import as_notes, caution
from wlc.panel import labels, weeks
from wlc.panel.ledger import Entry
from wlc.panel.panel import Panel, cell_array
from wlc.panel.periods import read_years
from wlc.panel.reading import align, calendar, checks, columns, completeness, gaps, groups, layouts, reports, sums, tidy
from wlc.panel.reading.account import Account, suspect
from wlc.panel.reading.files import Data, check_used, open_data
from wlc.panel.reading.headers import column_name
from wlc.panel.reading.leftovers import name_leftovers
from wlc.panel.reading.new_year import part_weeks
from wlc.panel.reading.refusals import Unclear
from wlc.panel.reading.regions import read_regions
from wlc.panel.reading.rows import WHOLE, Tidy
from wlc.panel.reading.sheets import HeaderNotFound, Sheet

Years = Sequence[int | None] | int | str | None
_LAST_BEFORE_PANDEMIC = 2019
_MAX_CELLS = 50_000_000


def check_years(years: Years) -> tuple[int | None, int | None] | None:
    """Give the first and the last year, or None for ``"ordinary"``, which depends on the data."""
    return None if isinstance(years, str) and years == "ordinary" else read_years(years)


class Reading:
    """One load. What was read stays in `tables` and `notes`, even if a later step fails."""

    def __init__(self, data: Data, sex: str | None, years: Years, options: Mapping[str, Any]) -> None:
        if sex is not None:
            sex = labels.sex(str(sex)) or sex
            check_choice("sex", sex, labels.SEXES)
        self.years = check_years(years)
        self.notes: list[str] = []
        self.tables: dict[str, Tidy] = {}
        self._accounts: dict[str, Account] = {}
        self._reports: Tidy | None = None
        self._outlines = Account()
        self._problems: list[DataError] = []
        self.data = open_data(data, options, self.notes)
        self.sex = sex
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
        deaths, wholes = sums.without_sums(groups.without_overlaps(self._in_years(deaths), notes), notes)
        notes += checks.check_totals(deaths)
        if self._reports:
            reports.check_against_deaths(self._reports, deaths, notes)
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
        series = {}
        for name, table in tables.items():
            with self._noting_problems():
                if name == "population":
                    exposure = align.weekly_exposure(table, codes, ages, time, notes)
                else:
                    series[name] = align.weekly_driver(table, name, codes, time, offset, notes)
        with self._noting_problems():
            regions = read_regions(codes, regions_sheet, self.data.outlines, self.options, self._outlines, notes)
        self._stop_on_problems(time)
        notes += check_used(
            self.options, [*self._accounts.values(), self._outlines, *(each.sheet.account for each in tables.values())]
        )

        counts = self._counts(deaths, exposure if "population" in tables else None, codes, time, ages)
        notes += checks.check_series(counts, codes, deaths.name)
        notes += caution(*part_weeks(counts, time))
        if not self.options.keep_incomplete:
            before = np.nansum(counts)
            if on_blanks := completeness.blank_incomplete(counts, exposure, codes, time, time[-1] == latest):
                deaths.sheet.account.leave_out("weeks that look unfinished", before - np.nansum(counts))
                notes += caution(*on_blanks)
        measures = {name: align.weekly_measures(each) for name, each in series.items()}
        is_daily = "temperature" in series and "day" in series["temperature"].dims
        panel = Panel(
            deaths=cell_array(counts, codes, time, ages),
            exposure=cell_array(exposure, codes, time, ages),
            drivers={name: weekly["mean"] for name, weekly in measures.items()},
            regions=regions,
            origin=self.data.origin,
            sex=str(self.sex),
            temperature_measures=measures.get("temperature", {}),
            has_population="population" in tables,
            entries=self._ledger(float(np.nansum(counts))),
            reports=self._reports.rows if self._reports else None,
            week_system=self.options.weeks,
            daily_temperature=series["temperature"] if is_daily else None,
        )
        if panel.has_population:
            notes += checks.check_rates(panel, tables["population"])
        else:
            notes.append("There is no population, so the counts are modelled, and the trend takes in its growth.")
        return replace(panel, notes=as_notes(notes))

    def _ledger(self, used: float) -> tuple[Entry, ...]:
        deaths = self._accounts["deaths"]
        deaths.close(used)
        entries = []
        if before := self.data.left_out_before:
            download = Account(came_in=(deaths.came_in or 0) + sum(before.values()))
            for reason, count in before.items():
                download.leave_out(reason, count, count / (download.came_in or 1) if "unknown" in reason else 0)
            entries += download.entries("download", deaths.came_in)
            self.notes += suspect(download.loss_note("The download"))
        self.notes += suspect(deaths.loss_note(self.tables["deaths"].name))
        for name, account in self._accounts.items():
            entries += account.entries(name, used if name == "deaths" else None)
        if (outlines := self.data.outlines) is not None:
            source = outlines.name if isinstance(outlines, Path) else "a GeoDataFrame"
            entries += self._outlines.entries(f"outlines ({source})")
        return tuple(entries)

    @contextmanager
    def _noting_problems(self) -> Iterator[None]:
        try:
            yield
        except DataError as problem:
            self._problems.append(problem)

    def _stop_on_problems(self, time: pd.DatetimeIndex | None = None) -> None:
        lines = list(map(str, self._problems))
        uncovered = [problem.years for problem in self._problems if isinstance(problem, gaps.Uncovered)]
        first = next((problem for problem in self._problems if isinstance(problem, Unclear)), Unclear(""))
        if uncovered and time is not None:
            fine = np.array(sorted(set(weeks.year_and_week(time)[0].tolist()).difference(*uncovered)))
            longest = max(np.split(fine, np.flatnonzero(np.diff(fine) > 1) + 1), key=len)
            lines.append(
                f"The years {longest[0]}-{longest[-1]} would work: pass years=({longest[0]}, {longest[-1]})."
                if len(longest)
                else "No year has all the tables."
            )
            if len(longest) and isinstance(first, gaps.Uncovered):
                first.remedies = [{"years": (int(longest[0]), int(longest[-1]))}]
        if lines:
            # The first problem that an option could mend keeps its kind, so that calls can be tried.
            first.args = ("\n".join(lines),)
            raise first

    def _read_tables(self) -> Sheet | None:
        """Fill `tables`, and return the table of regions if there is one."""
        sources = dict(self.data.tables)
        regions = None
        for name in (waiting := list(sources)):
            is_loose = name in self.data.loose
            sheet = None
            with self._noting_problems():
                try:
                    if name == "reports":
                        self._read_reports(sources[name])
                        continue
                    # What the deaths' own file holds is read as they are.
                    options = self.options.of(
                        "deaths" if name not in self.data.tables and sources[name] is sources["deaths"] else name
                    )
                    sheet = columns.read_table(name, sources[name], options, is_loose)
                    if name == "regions":
                        regions = sheet
                        used = ["region", "name", "neighbours", "longitude", "latitude"]
                    else:
                        used = [*layouts.KEYS, column_name(name), "ageinterval", "hour", "time"]
                        used += calendar.PARTS_OF_A_YEAR if name == "population" else ()
                        used += columns.EXTREMES if name == "temperature" and name not in sheet else ()
                        if all(part in sheet for part in columns.DATE_PARTS):
                            used += columns.DATE_PARTS
                        if name == "deaths":
                            more, their_columns = self._beside_deaths(sheet, sources)
                            sources |= more
                            waiting[1:1] = more
                            used += their_columns
                        sheet = self._parse(name, sheet, is_loose)
                    # A table that the deaths' file holds has had its columns entered with theirs.
                    if name == "deaths" or name in self.data.tables:
                        is_own_file = name == "deaths" or "deaths" not in sheet
                        on_columns = name_leftovers(sheet, used, is_own_file and name in ("deaths", "population"))
                        if is_own_file and name != "regions":
                            self.notes += on_columns
                        self._accounts[name] = sheet.account
                    self.notes += [f"{sheet.path.name}: {note}" for note in sheet.notes]
                except DataError as problem:
                    # A file that names a driver's columns is meant as one, and its faults count.
                    is_unknown_file = is_loose and (sheet is None or isinstance(problem, HeaderNotFound))
                    is_other_reports = name == "reports" and isinstance(problem, HeaderNotFound)
                    if not is_unknown_file and not is_other_reports:
                        raise
                    needs = f"a driver needs the columns date (or year and week) and {name}"
                    if is_other_reports:
                        needs = "past editions need the columns of the deaths, and reported"
                    self.notes.append(f"{getattr(sources[name], 'name', name)}: ignored, as {needs}.")
                    self._accounts[name] = Account(left_out={f"the whole table, as {needs}": 0})
        return regions

    def _read_reports(self, source: Any) -> None:
        self._reports = reports.read_reports(source, self.sex, self.options, self.notes)
        self._accounts["reports"] = self._reports.sheet.account

    def _beside_deaths(self, sheet: Sheet, sources: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
        """Find other tables that the deaths' own table holds, and their columns."""
        more = {}
        their_columns: list[str] = []
        for name, own in columns.other_tables(sheet, self.options).items():
            their_columns += own
            if self.data.single:
                more[name] = sources["deaths"]
                continue
            sheet.account.unused_columns |= {sheet.titles[each]: f"belongs in the table {name}" for each in own}
            if name not in sources:
                self.notes.append(
                    f"{sheet.path.name}: its column of {name} is not used; to use it, give the file as that table too."
                )
        if "population" not in sources and (implied := layouts.stmf_population(sheet)) is not None:
            self.notes.append(f"{sheet.path.name}: the population is taken from its deaths and rates.")
            more["population"] = implied
            their_columns += [name for name in sheet.cells if name[0] == "r" and f"d{name[1:]}" in sheet]
        return more, their_columns

    def _parse(self, name: str, sheet: Sheet, is_loose: bool) -> Sheet:
        deaths = self.tables.get("deaths")
        if name not in ("deaths", "population"):
            codes = [WHOLE] if deaths is None else deaths.rows["region"].unique().tolist()
            if column_name(name) in sheet or not is_loose:
                sheet = layouts.lengthen(sheet, column_name(name), self.options, codes)
            self.tables[name] = tidy.read_driver(sheet, name, self.options, self.notes)
            return sheet
        sheet = layouts.lengthen(sheet, name, self.options)
        if (
            name == "population"
            and deaths is not None
            and "sex" not in sheet
            and self.sex != "total"
            and len(deaths.sexes) > 1
        ):
            sheet.lack("sex", f", which the {self.sex} deaths need unless you load sex='total'")
        if name == "deaths" and "sex" not in sheet and self.sex not in (None, "total"):
            self.notes += suspect(
                f"{sheet.path.name}: it has no column sex, and is taken to be of the sex {self.sex}. "
                "If it holds both, leave out sex=; if not, add that column."
            )
        parts = list(deaths.sheet.cells) if deaths else []
        self.tables[name], self.sex = tidy.read_counts(sheet, name, self.sex, self.options, self.notes, parts=parts)
        return sheet

    def _in_years(self, deaths: Tidy) -> Tidy:
        counted = deaths.rows.dropna()["time"]
        own = weeks.year_and_week([counted.min(), counted.max()])[0].tolist()
        asked = self.years or (None, _LAST_BEFORE_PANDEMIC if own[0] + 4 <= _LAST_BEFORE_PANDEMIC < own[1] else None)
        first, last = (end if year is None else year for year, end in zip(asked, own))
        wanted = counted[
            counted.between(weeks.monday(max(first, 1800), 1)[0], weeks.monday(min(last, 2200) + 1, 1)[0] - weeks.WEEK)
        ]
        if wanted.empty:
            covered = f"{weeks.week_label(counted.min())} to {weeks.week_label(counted.max())}"
            period = f"in {first}-{last}" if first <= last else f"up to {last}" if asked[1] else f"from {first} on"
            deaths.sheet.fail(f"there are no deaths {period}; the table covers {covered}, so choose among those years")
        if first < own[0] or last > own[1]:
            self.notes.append(f"The years {first}-{last} were asked for, but the deaths cover only {own[0]}-{own[1]}.")
        outside = ~deaths.rows["time"].between(wanted.min(), wanted.max())
        deaths = deaths.keep(~(is_empty := outside & deaths.rows["value"].isna()))
        return deaths.leave_out(outside[~is_empty.to_numpy()], f"weeks outside {first}-{last}")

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
                self.notes += suspect(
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
