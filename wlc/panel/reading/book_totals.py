"""Rows of totals in a table of lives, which must not be insured a second time."""

import re

import numpy as np
import pandas as pd

from wlc.panel import labels
from wlc.panel.reading import values
from wlc.panel.reading.account import suspect
from wlc.panel.reading.sheets import Sheet

AMOUNTS = ("sum_insured", "annuity")
_KEYS = ("region", "sex", "age")
# So many lives do not equal the sum of some other rows by chance.
_FEWEST_LIVES = 20


def without_totals(sheet: Sheet, notes: list[str]) -> Sheet:
    """Leave out each row that is the sum of others. One that is called a total, and is not, is refused.

    A row for all regions, or for a wide band, stays if it holds lives of its own.
    """
    keys = pd.DataFrame({key: _labels(sheet, key) if key in sheet else "" for key in _KEYS}, sheet.cells.index)
    is_called = pd.Series(False, sheet.cells.index)
    for name in sheet.cells.columns.difference(["lives", *AMOUNTS]):
        called = values.each_text(sheet, name, _is_called_total)
        is_called |= called & (not called.all())
    if "age" in sheet:
        # A spreadsheet's row of totals may have summed the ages too.
        keys["age"] = keys["age"].mask(
            is_called & values.each_text(sheet, "age", lambda text: text.isdigit() and int(text) > 120), ""
        )
    is_wide = is_called.copy()
    for _, own in keys.items():
        distinct = set(own.unique())
        could_hold = (label for label in distinct if not label or label.startswith("@"))
        is_wide |= own.isin([label for label in could_hold if any(_holds(label, each) for each in distinct - {label})])
    if not is_wide.any() or is_wide.all():
        return sheet
    amounts = pd.DataFrame(
        {name: values.rough_numbers(sheet, name) for name in ("lives", *AMOUNTS) if name in sheet}, keys.index
    )
    own_sums = amounts.assign(n_rows=1)
    parts = own_sums[~is_wide].join(keys).groupby(list(keys), as_index=False).sum()
    is_sum = pd.Series(False, keys.index)
    has_parts = is_sum.copy()
    for label, rows in keys[is_wide].groupby(list(keys)):
        inside = np.ones(len(parts), dtype=bool)
        for key, wide in zip(keys, label):
            inside &= parts[key].map({own: _holds(str(wide), own) for own in parts[key].unique()}).to_numpy(bool)
        sums = parts.loc[inside, own_sums.columns].sum()
        has_parts[rows.index] = sums["n_rows"] > 0
        if len(amounts.columns):
            stated = amounts.loc[rows.index].iloc[:, 0]
            agrees = np.isclose(stated, sums.iloc[0], rtol=1e-3) & (stated > 0)
            is_sum[rows.index] = agrees & (is_called[rows.index] | ((sums["n_rows"] > 1) & (stated >= _FEWEST_LIVES)))
    # A total with no number to check, such as the foot of a list of policies, is still no life.
    is_sum |= is_called & has_parts & amounts.iloc[:, :1].isna().all(axis="columns")
    sheet.refuse(
        is_called & has_parts & ~is_sum,
        "is called a total, but the other rows do not add up to it; if some are missing, add them, and else remove it",
    )
    if (unnamed := is_sum & ~is_called).any():
        notes += suspect(
            f"lives: {sheet.place(unnamed.idxmax())} is the sum of other rows, and is left out as a total."
        )
    if is_sum.any():
        notes.append(f"lives: left out {is_sum.sum():,} rows of totals.")
    return sheet.leave_out(is_sum, "rows of totals")


def _is_called_total(text: str) -> bool:
    return bool(re.search(r"^((grand|sub)[ -]?)?tota(ls?|ux)\b|^sum$|^ensemble$| total$", labels.plain(text)))


def _labels(sheet: Sheet, key: str) -> pd.Series:
    """Give each row's label, which is empty if it stands for all."""
    read = {"region": labels.region_key, "sex": labels.sex, "age": labels.age}[key]

    def label(text: str) -> str:
        # A subtotal such as "North total" holds the rows of North.
        text = re.sub(r"(?i)(?<!grand)(?<!sub) total$", "", text)
        is_all = labels.is_total(text) or _is_called_total(text) or (key == "sex" and read(text) == "total")
        # @ marks ages, so that a region such as 10-19 is not taken for a band.
        return "" if is_all or not text else f"{'@' * (key == 'age' and bool(read(text)))}{read(text) or text}"

    return values.each_text(sheet, key, label)


def _holds(wide: str, narrow: str) -> bool:
    if wide.startswith("@") and narrow.startswith("@"):
        (first, past), (start, end) = labels.age_span(wide), labels.age_span(narrow)
        return first <= start and end <= past
    return wide in ("", narrow)
