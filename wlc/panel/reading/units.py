"""Units: those that a column's title states, and those that its numbers betray."""

import re

import pandas as pd

from wlc.panel.labels import plain
from wlc.panel.reading.sheets import Sheet

_CELSIUS_RANGE = (-70, 60)
_SCALES = {
    r"per |pour |/ ?1[0 ,.]+|%|\brates?\b": None,
    r"million|\bmio\b|\bmln\b": 1e6,
    r"thousand|millier|\bmiles\b|tausend|\btys\b|\bths\b|\b1[ ,.']?000s?\b|(?<![\d,.])'?000s?\b": 1e3,
    r"hundreds": 1e2,
}


def stated_unit(sheet: Sheet, column: str) -> str:
    title = "" if sheet.across else plain(sheet.titles.get(column, ""))
    return " ".join(re.findall(r"[(\[](.*?)[)\]]", title)) or title


def as_counts(sheet: Sheet, column: str, counts: pd.Series, notes: list[str]) -> pd.Series:
    """Multiply out counts that the title gives in thousands or millions, and refuse rates."""
    unit = re.sub(r"per (week|day)|per 1\.? ?jan\w*", "", stated_unit(sheet, column))
    for pattern, scale in _SCALES.items():
        if re.search(pattern, unit):
            title = sheet.titles[column]
            if scale is None:
                sheet.fail(f"the title {title!r} says that these are rates, but the {column} must be counts")
            notes.append(f"{sheet.path.name}: multiplied by {scale:,.0f}, as the title {title!r} says.")
            return counts * scale
    return counts


def in_celsius(sheet: Sheet, column: str, degrees: pd.Series, notes: list[str]) -> pd.Series:
    """Convert from a unit that the title states, and refuse what cannot be °C."""
    unit = stated_unit(sheet, column)
    before = degrees
    if re.search(r"tenth|0[.,]1|1/10|x ?10\b", unit):
        degrees = degrees / 10
    if re.search(r"fahrenheit|(\b|_|deg|°|o)f$", unit):
        degrees = (degrees - 32) / 1.8
    elif re.search(r"kelvin|(\b|_|deg)k$", unit):
        degrees = degrees - 273.15
    if degrees is not before:
        notes.append(f"{sheet.path.name}: converted to °C from the unit in the title {sheet.title(column)!r}.")

    outside = ~degrees.between(*_CELSIUS_RANGE) & degrees.notna()
    if degrees.between(200, 335).sum() > 0.99 * degrees.count() and degrees.std() < 20:
        cause = "looks like kelvin; subtract 273.15 to give °C"
        if (degrees.dropna() % 1 == 0).all() or degrees.mean() < 273:
            cause = "looks like tenths of a degree, to be divided by 10, or else like kelvin; give °C"
        sheet.refuse(outside, cause, column)
    if outside.sum() > 0.05 * degrees.count() and degrees.between(-700, 600).sum() == degrees.count():
        cause = "Fahrenheit or tenths of a degree; convert"
        if degrees.max() > 125:
            cause = "tenths of a degree; divide by 10"
        sheet.refuse(outside, f"looks like {cause} to give °C", column)
    sheet.refuse(outside, "is not a temperature in °C; leave a missing value empty, or pass missing=", column)
    return degrees
