"""A table of insured lives, placed in a model's regions and ages."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wlc.base.errors import DataError, listing
from wlc.base.notes import caution
from wlc.panel import labels
from wlc.panel.ledger import Entry
from wlc.panel.panel import Panel
from wlc.panel.reading import calendar, layouts, values
from wlc.panel.reading.advice import with_advice
from wlc.panel.reading.book_totals import AMOUNTS, without_totals
from wlc.panel.reading.columns import read_table
from wlc.panel.reading.files import check_used, read_options
from wlc.panel.reading.sheets import Sheet

# The place of a life that has no region. Rates for all regions together come last.
ANYWHERE = -1
_USED = ("region", "sex", "age", "lives", *AMOUNTS)
_BIRTHS = ("date_of_birth", "year_of_birth")
_IDENTIFIER = r"(.*_)?(id|ref|reference|code|index)|(policy|member|contract|serial)(_?(no|nr|number))?|untitled_\d+"
# Columns which say that a life has left the book, or that its amounts are not like the others'.
_TERMS = r"(.*_)?(status|death|died|dod|deceased|lapsed?|exit|freq(uency)?|currency)(_.*)?"
# Hardly anyone is older, but 1 January 1900 often stands for an unknown birth.
_OLDEST = 110


@dataclass(frozen=True, eq=False)
class Lives:
    """`rows` has each one's `region` (a place), `sex`, ages from `first` to `past`, `count` and any `AMOUNTS`."""

    rows: pd.DataFrame
    notes: list[str]
    entries: list[Entry]

    def of_sex(self, sex: str) -> "Lives":
        return replace(self, rows=self.rows[self.rows["sex"] == sex])

    def by_cell(self, panel: Panel, claims: bool = False) -> np.ndarray:
        """Give the lives, or else their sums insured, as (region, age). A wide band is spread as the population is."""
        if claims and "sum_insured" not in self.rows:
            raise DataError("lives: claims need the column sum_insured.")
        amounts = self.rows["count"] * self.rows["sum_insured"] if claims else self.rows["count"]
        starts, ends = np.minimum([labels.age_span(age) for age in panel.ages], 121).T
        density = panel.exposure.values[:, -1] / (ends - starts) + 1e-12
        cells = np.zeros(density.shape)
        keys = [self.rows[key] for key in ("region", "first", "past")]
        for (region, first, past), amount in amounts.groupby(keys).sum().items():
            weights = density * np.maximum(np.minimum(past, ends) - np.maximum(first, starts), 0)
            if region != ANYWHERE:
                weights[np.arange(len(cells)) != region] = 0
            cells += amount * weights / weights.sum()
        return cells


def read_lives(
    table: pd.DataFrame | str | Path,
    regions: Mapping[str, str],
    ages: Sequence[str],
    sexes: Sequence[str],
    columns: Mapping[str, str | None] | None = None,
    *,
    on: pd.Timestamp | None = None,
    call: str = "wlc.portfolio(forecast, ",
    **options: Any,
) -> Lives:
    """Read lives for models of these `sexes`, whose `regions` map codes to names.

    Dates of birth give the ages `on` a day, by default today. `call` starts the call that a refusal prints.
    """
    if not isinstance(table, pd.DataFrame | str | Path) or (isinstance(table, pd.DataFrame) and table.empty):
        raise DataError("lives must be a DataFrame with a row for each life, or for each group of like lives.")
    source = table if isinstance(table, pd.DataFrame) else Path(table).expanduser()

    def read(given: dict[str, Any]) -> Lives:
        chosen = read_options(given)
        sheet = read_table("lives", source, chosen)
        # One mapping of titles may serve several books, and a slip in it leaves a column over, which is named.
        check_used(replace(chosen, columns={}), [sheet.account])
        return _read(sheet, regions, ages, sexes, on or pd.Timestamp.today(), bool(chosen.columns))

    given = {"columns": columns, **options}
    try:
        return read(given)
    except DataError as problem:
        call += "lives" if isinstance(table, pd.DataFrame) else repr(str(table))
        raise with_advice(problem, call, given, lambda each: f"{read(each).rows['count'].sum():,.0f} lives") from None


def _read(
    sheet: Sheet, regions: Mapping[str, str], ages: Sequence[str], sexes: Sequence[str], on: pd.Timestamp, is_told: bool
) -> Lives:
    sheet = layouts.without_units(sheet, ("age", *_BIRTHS))
    notes = [f"lives: {note}" for note in sheet.notes]
    sheet = without_totals(values.without_unwanted(sheet), notes)
    first, past = _ages(_with_ages_from_births(sheet, on, notes), ages)
    notes += _name_leftovers(sheet)
    notes += caution(*_doubts(sheet, first))
    rows = pd.DataFrame(
        {"region": _regions(sheet, regions), "sex": _sexes(sheet, sexes, notes), "first": first, "past": past}
    )
    rows["count"] = _amounts(sheet, "lives") if "lives" in sheet else 1.0
    for name in (name for name in AMOUNTS if name in sheet):
        rows[name] = _amounts(sheet, name)
    title = sheet.titles.get("lives", "")
    if labels.plain(title) == "number" and not is_told:
        if len(rows) > 1 and rows["count"].is_unique and np.ptp(rows["count"]) < 3 * len(rows):
            sheet.fail(
                f"its column {title!r} looks like a serial number, and not like a count of lives; "
                "say which with columns=",
                [{"columns": {title: None}}, {"columns": {title: "lives"}}],
            )
        notes += caution(
            f"lives: the column {title!r} is taken as the count of lives in each row. If it is a policy's number, "
            f"pass columns={{{title!r}: None}}."
        )
    return Lives(rows, notes, sheet.account.entries("lives"))


def _doubts(sheet: Sheet, ages: pd.Series) -> Iterator[str]:
    """Name the rows that are counted as lives in force, and may not be."""
    if (is_too_old := ages > _OLDEST).any():
        yield (
            f"lives: the age is over {_OLDEST} in {is_too_old.sum():,} of the rows (the first: "
            f"{sheet.place(is_too_old.idxmax())}). Does a date stand for an unknown birth?"
        )
    has_ids = any(
        re.fullmatch(_IDENTIFIER, name) and sheet.cells[name].nunique() > len(ages) / 4 for name in sheet.cells
    )
    if has_ids and "lives" not in sheet and (is_repeat := sheet.cells.duplicated()).any():
        yield (
            f"lives: {is_repeat.sum():,} of the rows repeat another, with its identifier, and count again (the first: "
            f"{sheet.place(is_repeat.idxmax())})."
        )


def _name_leftovers(sheet: Sheet) -> list[str]:
    doubtful: list[str] = []
    others: list[str] = []
    terms: list[str] = []
    for name in sheet.cells.columns.difference([*_USED, *_BIRTHS], sort=False):
        texts = [text for text in sheet.cells[name].unique()[:200] if text]
        is_number = values.holds_numbers(sheet, name)
        is_sex = not is_number and all(labels.sex(text) in ("female", "male") for text in texts)
        title = sheet.titles.get(name, name)
        sheet.account.unused_columns[title] = "a column that wlc does not know"
        could_matter = texts and (is_sex or is_number) and not re.fullmatch(_IDENTIFIER, name)
        is_term = re.fullmatch(_TERMS, name) and (sheet.cells[name].nunique() > 1 or "freq" in name)
        (doubtful if could_matter else terms if is_term else others).append(title)
    if doubtful and "lives" not in sheet and not any(name in sheet for name in AMOUNTS):
        sheet.fail(
            f"name the column of counts lives, and that of amounts sum_insured or annuity; it has {listing(doubtful)}",
            [{"columns": dict.fromkeys(doubtful, ...)}],
        )
    notes = [f"lives: {listing(map(repr, others), 12)} is not used."] if others else []
    if terms:
        notes += caution(
            f"lives: {listing(map(repr, terms), 12)} is not used, so every row is in force, and its amounts are taken "
            f"as they stand, an annuity as a year's. Leave rows out with values=, "
            f"or pass columns={{{terms[0]!r}: None}}."
        )
    if doubtful:
        counted = "" if "lives" in sheet else ", so each row is one life"
        notes += caution(
            f"lives: {listing(map(repr, doubtful), 12)} is not used{counted}. If it holds the count of lives, the "
            f"sum_insured, the annuity, the sex or the age, say so, as with columns={{{doubtful[0]!r}: 'lives'}}; "
            "None drops it."
        )
    return notes


def _regions(sheet: Sheet, names: Mapping[str, str]) -> pd.Series:
    if "region" not in sheet:
        return pd.Series(ANYWHERE, sheet.cells.index)
    places = {labels.plain(name): r for r, name in enumerate(names.values())}
    places |= {labels.region_key(code): r for r, code in enumerate(names)}

    def place(text: str) -> float:
        fallback = ANYWHERE if not text or labels.is_total(text) else np.nan
        return places.get(labels.region_key(labels.region(text)), places.get(labels.plain(text), fallback))

    found = values.each_text(sheet, "region", place)
    sheet.refuse_codes(found.isna(), f"is not within the model's {listing(names, 12)}; correct it", "region")
    return found.astype(int)


def _with_ages_from_births(sheet: Sheet, on: pd.Timestamp, notes: list[str]) -> Sheet:
    """Give each life its age last birthday. A stated age goes first, and is checked against it."""
    if not (column := next((name for name in _BIRTHS if name in sheet), None)):
        return sheet
    try:
        if column == "year_of_birth" or sheet.cells[column].astype(str).str.fullmatch(r"\d{4}(\.0)?").all():
            ages = on.year - calendar.years(sheet, column) - (on.month < 7)
        else:
            born = calendar.dates(sheet, column)
            ages = on.year - born.dt.year - (100 * born.dt.month + born.dt.day > 100 * on.month + on.day)
            # A year of two digits that would lie ahead is of the century before.
            ages += 100 * ((ages < 0) & values.each_text(sheet, column, lambda text: not re.search(r"\d{4}", text)))
    except DataError:
        if "age" in sheet:
            return sheet
        raise
    if "age" not in sheet:
        sheet.refuse(ages < 0, f"lies after {on:%Y-%m-%d}, the day of the ages", column)
        notes.append(f"lives: the ages are those on {on:%Y-%m-%d}, from {sheet.title(column)!r}.")
        return replace(sheet, cells=sheet.cells.assign(age=ages.astype(str)))
    if (n_apart := ((values.rough_numbers(sheet, "age") - ages).abs() > 1.5).sum()) > 0:
        notes += caution(
            f"lives: {n_apart:,} ages are not those that {sheet.title(column)!r} gives on {on:%Y-%m-%d}, and are used "
            f"as stated. If they are ages at entry, pass columns={{{sheet.title('age')!r}: None}}."
        )
    return sheet


def _ages(sheet: Sheet, groups: Sequence[str]) -> tuple[pd.Series, pd.Series]:
    lowest = labels.age_span(groups[0])[0]
    highest = labels.age_span(groups[-1])[1]
    if "age" not in sheet:
        if len(groups) > 1:
            sheet.lack("age", " (or 'date_of_birth')")
        return pd.Series(lowest, sheet.cells.index), pd.Series(highest, sheet.cells.index)
    bands = values.each_text(sheet, "age", lambda text: labels.age(re.sub(r"^(\d+)[.,]\d*$", r"\1", text)))
    sheet.refuse_codes(bands == "", "is not an age like 67, or a band like 65-69 or 90+; write it so", "age")
    first, past = (bands.map({band: labels.age_span(band)[end] for band in bands.unique()}) for end in (0, 1))
    is_outside = (first < lowest) | (past > highest) | (first > 120)
    sheet.refuse(is_outside, f"is not within the model's {listing(groups, 12)}", "age")
    return first, past


def _sexes(sheet: Sheet, modelled: Sequence[str], notes: list[str]) -> pd.Series:
    if "sex" not in sheet:
        if len(modelled) > 1:
            sheet.lack("sex", ", which says whose forecast each life follows")
        if modelled[0] != "total":
            notes.append(f"lives: there is no column sex, so all are taken to be {modelled[0]}.")
        return pd.Series(modelled[0], sheet.cells.index)
    sexes = values.each_text(sheet, "sex", labels.sex)
    unmatched = ~sexes.isin(modelled)
    remedy = "pass a forecast for each sex, as {'female': women, 'male': men}"
    if "total" not in modelled:
        sheet.refuse_codes(sexes == "", "is not a sex; write female or male", "sex")
        sheet.refuse(unmatched, f"is not the model's, {listing(modelled)}; {remedy}", "sex")
    elif sexes[unmatched].isin(["female", "male"]).any():
        notes += caution(
            "lives: their sex is ignored, as the model is of both sexes together. That understates men's deaths and "
            f"overstates women's; {remedy}."
        )
    return sexes.mask(unmatched, "total")


def _amounts(sheet: Sheet, column: str) -> pd.Series:
    amounts = values.numbers(sheet, column, counts=True)
    if column in AMOUNTS and all(name in sheet for name in AMOUNTS):
        # In a mixed book, a life has one amount and leaves the other empty.
        amounts = amounts.mask(amounts.isna() & (sheet.cells[list(AMOUNTS)] != "").any(axis="columns"), 0)
    sheet.refuse(~(amounts >= 0), "is not a number of zero or more", column)
    return amounts
