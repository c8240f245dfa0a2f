"""How the book shows what a visible cell returns: figures, tables and warnings."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from wlc.base.errors import DataWarning
from wlc.plot.drawing import Drawing
from wlc_book import page

# A life table's rates are small, and are multiplied up by whoever uses them.
_LIFE_TABLE_DIGITS = {"m": 5, "q": 5, "death_probability": 5, "l": 0, "d": 0, "e": 2, "life_expectancy": 2}


def use_in(shell: Any, stamp: str = "") -> None:
    from IPython.display import display

    page.STAMP.set(stamp)
    printers = shell.display_formatter.ipython_display_formatter
    said = set()
    usual = warnings.showwarning
    printers.for_type(Drawing, lambda drawing: display(page.figure(drawing)))
    printers.for_type(pd.DataFrame, lambda frame: display(table(frame)))
    printers.for_type(pd.Series, lambda series: display(table(series.to_frame(series.name or "value"))))

    def show(message: Any, category: type[Warning], *rest: Any) -> None:
        if not issubclass(category, DataWarning):
            usual(message, category, *rest)
        elif str(message) not in said:
            said.add(str(message))
            display(page.note(f"Caution: {message}"))

    # An earlier chapter in this kernel may have heard the same warning.
    warnings.simplefilter("always", DataWarning)
    warnings.showwarning = show  # type: ignore[assignment]


def table(frame: pd.DataFrame, caption: str = "") -> page.Shown:
    """With about three significant digits, and each interval in one cell."""
    shown = frame.copy()
    digits = {}
    for column in frame.select_dtypes("float"):
        sizes = frame[column].abs().fillna(0)
        # The median counts too, so that one large value does not round the small ones away.
        size = min(sizes.max(), 5 * sizes.median() or np.inf)
        digits[column] = sum(size < limit for limit in (100, 10, 0.2, 0.02)) if size else 0
    if {"q", "death_probability", "life_expectancy"} & set(frame.columns):
        digits |= _LIFE_TABLE_DIGITS
    for place, column in enumerate(frame.columns[:-2]):
        trio = frame.columns[place : place + 3]
        if str(trio[1]).endswith("lower") and str(trio[2]).endswith("upper") and column != "mean":
            shown[column] = frame[trio].apply(page.interval, axis="columns", places=digits.get(column, 0))
            shown = shown.drop(columns=trio[1:])
    return page.table(shown, caption, digits, download=frame.round(6).reset_index())
