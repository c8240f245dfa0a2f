"""The columns of a table that no step has used."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from wlc.base.errors import listing
from wlc.panel import labels
from wlc.panel.reading import values
from wlc.panel.reading.account import suspect
from wlc.panel.reading.sheets import Sheet

_NOT_A_COUNT = (
    r"(.*_)?(month|quarter|day|doy|yday|dow|weekday|week|year|time|date|season|id|code|fips|index|flag)"
    r"|unnamed:?_\d+|split|splitsex|forecast|area|interval|ageinterval|holiday|r(total|\d+(_\d+|p))"
)


def name_leftovers(sheet: Sheet, used: Collection[str], holds_counts: bool) -> list[str]:
    """Enter each other column in the account. In a table that `holds_counts`, warn of those that could be more."""
    could_be_counts = []
    other_numbers = []
    for name in sheet.cells:
        if name in used:
            continue
        title = sheet.title(name)
        if sheet.across and labels.is_total(re.sub(r"^d(?=total)|_?(deaths|population)_?", "", name).replace("_", " ")):
            reason = "a total of other columns"
        elif re.fullmatch(_NOT_A_COUNT, name) or not values.holds_numbers(sheet, name):
            reason = "labels that wlc does not use"
        elif holds_counts and _could_be_counts(sheet, values.rough_numbers(sheet, name)):
            reason = "numbers that could be counts"
            could_be_counts.append(repr(title))
        else:
            reason = "numbers that wlc does not use"
            other_numbers.append(repr(title))
        sheet.account.unused_columns[title] = reason
    notes = []
    if other_numbers:
        notes.append(
            f"{sheet.path.name}: it also has {listing(other_numbers, 12)}. To use such a column, name it with columns=."
        )
    if could_be_counts:
        notes += suspect(
            f"{sheet.path.name}: left out {listing(could_be_counts, 12)}, whose numbers could be counts. Give such a "
            f"column a title that wlc knows, or drop it on purpose, as with columns={{{could_be_counts[0]}: None}}."
        )
    return notes


def _could_be_counts(sheet: Sheet, numbers: pd.Series) -> bool:
    known = numbers.dropna()
    if not (known > 0).any() or (known < 0).mean() > 0.01:
        return False
    # Among counts that run across the header, any other numbers are likely to be more of them.
    if sheet.across:
        return not _is_row_number(known.groupby(known.index % sheet.column_step).first())
    if (known % 1 > 0).mean() > 0.5 or _is_row_number(known):
        return False
    # A number that never changes within a region is a code.
    regions = sheet.cells["region"].loc[known.index] if "region" in sheet else np.zeros(len(known))
    return bool(known.groupby(regions, observed=True).nunique().max() > 1)


def _is_row_number(numbers: pd.Series) -> bool:
    return len(numbers) > 2 and bool((np.diff(numbers) == 1).all())
