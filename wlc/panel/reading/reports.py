"""An office's past editions: each week's count, as it was published on each date."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from wlc.base.errors import DataError, listing
from wlc.panel import labels
from wlc.panel.reading import align, columns, groups, layouts, tidy
from wlc.panel.reading.account import suspect
from wlc.panel.reading.advice import with_advice
from wlc.panel.reading.edition_totals import summed_over_ages
from wlc.panel.reading.files import OF_ONE_FILE, Options, Source, check_used, find_data, read_about, read_options
from wlc.panel.reading.leftovers import name_leftovers
from wlc.panel.reading.rows import Tidy


def read_reports(source: Source, sex: str | None, options: Options, notes: list[str]) -> Tidy:
    """Give rows of `region`, `time` (a week's first day), `reported` and `value`, summed over ages.

    With no `sex`, both are taken together if the table has them.
    """
    sheet = columns.read_table("reports", source, options)
    if "reported" not in sheet:
        sheet.lack("reported", ", the date on which each count was published")
    sheet = layouts.lengthen(sheet, "deaths", options)
    if sex is None and "sex" in sheet:
        present = set(map(labels.sex, sheet.cells["sex"].unique())) - {""}
        sex = "total" if len(present) > 1 else None
    table, _ = tidy.read_counts(sheet, "deaths", sex, options, notes, dated_by=["reported"])
    notes += name_leftovers(sheet, (*layouts.KEYS, *columns.DATE_PARTS, "deaths", "reported"), holds_counts=True)
    notes += suspect(sheet.account.loss_note(table.name))
    # Editions repeat the same deaths, so their sum means nothing.
    sheet.account.came_in = None
    table.refuse(table.rows["reported"] < table.rows["time"], "lies before the week that it reports on", "reported")
    rows = groups.as_one_age_if_overlapping(table).rows
    if rows["age"].nunique() > 1:
        rows = summed_over_ages(rows, table.name, notes)
    rows = rows[["region", "time", "reported", "value"]].dropna()
    if rows.empty:
        sheet.fail("every count is missing")
    return replace(table, rows=pd.DataFrame(rows))


def open_reports(reports: Source | str, sex: str | None, given: dict[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    """Read editions on their own, with the options of `load`. A folder's ``about.json`` may hold those."""
    source = reports if isinstance(reports, pd.DataFrame) else find_data(reports)
    about = {}
    if isinstance(source, Path) and source.is_dir():
        about = read_about(source)
        if any(source.glob("deaths.*")):
            about = {name: each for name, each in about.items() if name not in OF_ONE_FILE or isinstance(each, dict)}
        if not (found := sorted(source.glob("reports.*"))):
            raise DataError(f"{source}: there is no table reports in this folder")
        source = found[0]

    def read(given: dict[str, Any]) -> tuple[pd.DataFrame, list[str]]:
        notes: list[str] = []
        table = read_reports(source, given.get("sex"), read_options(given, about), notes)
        notes += check_used(read_options(given), [table.sheet.account])
        return table.rows, notes

    try:
        return read(given := {"sex": sex, **given})
    except DataError as problem:
        call = f"wlc.nowcast({'reports' if isinstance(reports, pd.DataFrame) else repr(str(reports))}"
        raise with_advice(
            problem, call, given, lambda each: f"{read(each)[0]['reported'].nunique()} editions"
        ) from None


def check_against_deaths(reports: Tidy, deaths: Tidy, notes: list[str]) -> None:
    """The editions must be of the deaths' regions, and their last counts must rise and fall with the deaths."""
    latest = reports.rows.sort_values("reported").drop_duplicates(["region", "time"], keep="last")
    latest = latest.assign(time=align.mondays_of(latest["time"]))
    theirs, ours = (
        rows["value"]
        .groupby([rows["region"].map({c: labels.region_key(c) for c in rows["region"].unique()}), rows["time"]])
        .sum(min_count=1)
        for rows in (latest, deaths.rows[deaths.rows["time"].isin(latest["time"])])
    )
    codes = latest["region"].unique()
    if len(codes) == 1 and ours.size and theirs.index[0][0] not in ours.index:
        theirs, ours = theirs.droplevel(0), ours.groupby("time").sum()
    elif len(codes) > 1 and set(map(labels.region_key, deaths.rows["region"].unique())).isdisjoint(
        theirs.index.unique(0)
    ):
        notes += suspect(f"{reports.name}: its regions, such as {listing(codes, 3)}, are not those of {deaths.name}.")
    # The editions may hold more ages or both sexes, so only fewer deaths than the table's are a fault.
    ratio = (theirs / ours[ours > 0]).dropna()
    if len(ratio) >= 20 and ratio.quantile(0.75) < 0.4:
        notes += suspect(
            f"{reports.name}: even its last counts are only {ratio.median():.0%} of those in {deaths.name}. Each row "
            "must be a week's whole count as of that edition, and not what the edition added."
        )
