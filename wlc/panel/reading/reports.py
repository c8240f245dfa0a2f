"""An office's past editions: each week's count, as it was published on each date."""

from dataclasses import replace

import pandas as pd

from wlc.panel import labels
from wlc.panel.reading import calendar, columns, layouts, tidy, values
from wlc.panel.reading.edition_totals import summed_over_ages
from wlc.panel.reading.files import Options, Source
from wlc.panel.reading.leftovers import name_leftovers
from wlc.panel.reading.tidy import Tidy


def read_reports(source: Source, sex: str | None, options: Options, notes: list[str]) -> Tidy:
    """Give rows of `region`, `time` (a week's first day), `reported` and `value`, summed over ages.

    With no `sex`, both are taken together if the table has them.
    """
    sheet = columns.read_table("reports", source, options)
    if "reported" not in sheet:
        sheet.lack("reported", ", the date on which each count was published")
    sheet = values.without_missing(layouts.lengthen(sheet, "deaths"), "deaths", options.missing)
    notes += name_leftovers(sheet, (*layouts.KEYS, "deaths", "reported"), holds_counts=True)
    if sex is None and "sex" in sheet:
        present = set(map(labels.sex, sheet.cells["sex"].unique())) - {""}
        sex = "total" if len(present) > 1 else None
    reported = calendar.dates(sheet, "reported", options.timezone)
    table, _ = tidy.read_counts(sheet, "deaths", sex, options, notes, reported=reported)
    # Editions repeat the same deaths, so their sum means nothing.
    sheet.account.came_in = None
    table.refuse(table.rows["reported"] < table.rows["time"], "lies before the week that it reports on", "reported")
    rows = table.rows
    if rows["age"].nunique() > 1:
        rows = summed_over_ages(rows, table.name, notes)
    rows = rows[["region", "time", "reported", "value"]].dropna()
    if rows.empty:
        sheet.fail("every count is missing")
    return replace(table, rows=pd.DataFrame(rows))
