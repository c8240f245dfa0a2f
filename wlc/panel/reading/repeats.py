"""Several rows for one cell. Flows, such as deaths, are summed, and stocks, such as people, are averaged."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from wlc.base.errors import listing
from wlc.panel import labels
from wlc.panel.reading import calendar, values
from wlc.panel.reading.account import suspect
from wlc.panel.reading.files import Options
from wlc.panel.reading.layouts import KEYS
from wlc.panel.reading.refusals import Remedy
from wlc.panel.reading.rows import Tidy

# Counts of one population in one year differ by less than this share, and its parts seldom do.
_ALIKE = 0.03
_MOST_KINDS = 2000


def without_repeats(
    table: Tidy, column: str, keys: pd.DataFrame, options: Options, notes: list[str], parts: Collection[str] = ()
) -> Tidy:
    """Join rows with the same `keys`, where the user says so, and refuse any others.

    `parts` are the deaths' columns: one that splits the deaths splits the population too, and is no time of year.
    """
    if not (repeated := keys.duplicated()).any():
        return table
    counts = table.rows["value"]
    cell = keys.groupby(list(keys), sort=False).ngroup()
    groups = counts.groupby(cell)
    size = groups.transform("size")
    variation = ((groups.transform("max") - groups.transform("min")) / groups.transform("mean").abs())[size > 1].fillna(
        0
    )
    # One table for all repeats a week's weather and population in each row of its deaths.
    if column != "deaths" and "deaths" in table.sheet and not variation.any():
        return table.keep(~repeated)
    telling = _telling_columns(table, column, cell)
    is_one_stock = column == "population" and variation.median() < _ALIKE and not set(telling) & set(parts)
    is_one_stock = is_one_stock and not any(_are_sexes(table, name) for name in telling)
    if column not in ("deaths", "population") or not options.sum_repeats:
        _refuse(table, column, keys, telling, is_one_stock)
    if is_one_stock and (size.median() > 2 or not variation.any() or any(_part_of_year(table, n) for n in telling)):
        notes += suspect(
            f"{table.name}: its rows for one cell are so alike that they are averaged, as counts of the same people. "
            "Give each its date; or, if they are parts of the population, add them up beforehand."
        )
        return replace(table, rows=table.rows.assign(value=groups.transform("mean"))[~repeated])
    if is_one_stock:
        notes += suspect(
            f"{table.name}: it has two like rows for a cell, and they are added. Are they the same people?"
        )

    if (is_total := _totals(table, telling, cell)).any():
        notes.append(f"{table.name}: {is_total.sum():,} rows are the totals of their cells, and stand for the others.")
        is_part = is_total.groupby(cell).transform("any") & ~is_total
        table = table.leave_out(is_part, "rows that are parts of another row's total")
        cell = cell[~is_part]
        groups = table.rows["value"].groupby(cell)
        repeated = cell.duplicated()
    if repeated.any():
        for name in telling:
            notes += suspect(_overlap_note(table, name, cell))
        notes.append(f"{table.name}: added {repeated.sum():,} rows to others for the same cell.")
    is_whole = groups.transform("count") == groups.transform("size")
    table.enter_loss(table.rows["value"][~is_whole].sum(), "cells with an empty count among their rows")
    return replace(table, rows=table.rows.assign(value=groups.transform("sum").where(is_whole))[~repeated])


def _telling_columns(table: Tidy, column: str, cell: pd.Series) -> list[str]:
    """Find the columns of labels that tell the rows of a cell apart."""
    others = table.sheet.cells.drop(columns=[*KEYS, column, "reported"], errors="ignore").loc[cell.index]
    n_rows = cell.value_counts()
    return [
        str(name)
        for name, texts in others.items()
        if texts.nunique() <= min(3 * n_rows.max(), _MOST_KINDS)
        and texts.groupby(cell).nunique().sum() > 1.1 * len(n_rows)
    ]


def _totals(table: Tidy, telling: list[str], cell: pd.Series) -> pd.Series:
    """Mark the rows that hold their whole cell, as their labels or their numbers show."""
    counts = table.rows["value"]
    named = [values.each_text(table.sheet, name, labels.begins_as_total).loc[cell.index] for name in telling]
    if named := [each for each in named if each.any()]:
        is_total = pd.concat(named, axis="columns").all(axis="columns")
        is_total &= is_total.groupby(cell).transform("sum") == 1
        if is_total.any() and (counts >= counts.groupby(cell).transform("max"))[is_total & counts.notna()].all():
            return is_total
    groups = counts.groupby(cell)
    largest = groups.transform("max")
    # Small counts, and pairs of like ones, come near to this by chance; nearly all cells at once do not.
    is_large = (groups.transform("size") > 1) & (largest >= 10)
    # The other rows may split the total in several ways, such as by state and by age, each in two parts or more.
    times = groups.transform("sum") / largest
    n_ways = max(round(times[is_large].median()) - 1, 1) if is_large.any() else 1
    is_split = ((times - 1 - n_ways).abs() <= 0.005) & ((n_ways == 1) | (groups.transform("size") > 2 * n_ways))
    if is_large.sum() >= 20 and is_split[is_large].mean() > 0.9:
        return (counts == largest) & ~cell.where(counts == largest).duplicated()
    return pd.Series(False, cell.index)


def _overlap_note(table: Tidy, name: str, cell: pd.Series) -> str:
    """Name the labels whose counts are exactly the sum of others' in every cell, as a subtotal's are."""
    kinds = table.sheet.cells[name].loc[cell.index].astype(str)
    wide = table.rows["value"].groupby([cell, kinds]).sum().unstack(fill_value=0)
    # Rare kinds add up to one another by chance.
    wide = wide.loc[:, (wide > 0).sum() >= 20]
    if not 2 < wide.shape[1] < len(wide) / 2:
        return ""
    sizes, directions = np.linalg.svd(wide.to_numpy(float), full_matrices=False)[1:]
    relations = directions[sizes < 1e-9 * sizes[0]]
    # Fixed shares of one series are related too, and do not overlap.
    if len(relations) in (0, len(sizes) - 1):
        return ""
    related = wide.columns[np.abs(relations).max(axis=0) > 1e-6]
    return (
        f"{table.name}: in its column {table.sheet.title(name)!r}, some of {listing(related, 12)} add up to "
        "others, and so are counted twice. Leave out the subtotals, or all but one breakdown, with values=."
    ) * (len(related) > 2)


def _are_sexes(table: Tidy, name: str) -> bool:
    return all(labels.sex(text) and not text.isdigit() for text in table.sheet.cells[name].unique())


def _part_of_year(table: Tidy, name: str) -> str | None:
    texts = table.sheet.cells[name].unique()
    numbers = set(map(calendar.part_number, texts))
    if min(numbers) > 0 and all(text.isalpha() and len(text) > 2 and text.upper() != "III" for text in texts):
        return "month"
    parts = calendar.PARTS_OF_A_YEAR.items()
    return next((part for part, months in parts if numbers == set(range(1, 12 // months + 1))), None)


def _refuse(table: Tidy, column: str, keys: pd.DataFrame, telling: list[str], is_one_stock: bool) -> None:
    sheet = table.sheet
    repeated = keys.duplicated()
    row = repeated.idxmax()
    first = (keys == keys.loc[row]).all(axis="columns").idxmax()
    cause = f"is a duplicate of the cell in {sheet.place(first)}"
    if repeated.sum() > 1:
        cause += f" ({repeated.sum():,} rows repeat another)"
    # `nowcast` takes no such option, and an edition that was appended twice must not be added up.
    can_be_added = column in ("deaths", "population") and not is_one_stock and "reported" not in keys
    remedy = "keep one, or add them up with sum_repeats=True" if can_be_added else "keep one"
    if is_one_stock:
        remedy = "they look like the same people counted again, so give each row its date, quarter or month"
    elif absent := [key for key in ("region", "sex", "age") if key not in sheet and key in keys]:
        remedy = f"if a column tells them apart, name it {' or '.join(absent)} with columns=; else {remedy}"
    if telling:
        cause += f", but for its {listing(repr(sheet.title(name)) for name in telling)}"
    remedies = list(_meanings(table, telling, is_one_stock))
    if can_be_added and telling:
        remedies.append({"sum_repeats": True})
    elif len(telling) == 1 and column not in ("deaths", "population"):
        kinds = sorted(sheet.cells[telling[0]].unique())
        title = sheet.title(telling[0])
        remedies += [{"values": {title: {other: None for other in kinds if other != kept}}} for kept in kinds[:4]]
    table.refuse(keys.index == row, f"{cause}; {remedy}", remedies=remedies)


def _meanings(table: Tidy, telling: list[str], is_one_stock: bool) -> Iterator[Remedy]:
    for name in telling:
        texts = table.sheet.cells[name].unique()
        if is_one_stock:
            meaning = _part_of_year(table, name)
        elif _are_sexes(table, name):
            meaning = "sex"
        elif sum(bool(labels.age(text)) and not text.isdigit() for text in texts) > len(texts) / 2:
            meaning = "age"
        elif "region" in table.sheet and len(texts) <= len(labels.SEXES) and table.sheet.table == "deaths":
            # These may be the sexes' codes, whose meanings the user is then asked for.
            meaning = "sex"
        else:
            meaning = "region"
        if meaning and meaning not in table.sheet:
            yield {"columns": {table.sheet.title(name): meaning}}
