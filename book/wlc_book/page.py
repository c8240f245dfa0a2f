"""What a notebook cell shows: HTML for the book, and plain text for nbval to compare. All text is escaped."""

import base64
import hashlib
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from wlc.base.files import spreadsheet_csv
from wlc.plot.style import looks
from wlc_book import images


@dataclass(frozen=True, repr=False)
class Shown:
    html: str
    text: str

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return f'<div class="wlc mathjax_ignore">{self.html}</div>'

    def __add__(self, other: "Shown") -> "Shown":
        return Shown(self.html + other.html, f"{self.text}\n{other.text}".strip())


NOTHING = Shown("", "")
_PHONE_CHARACTERS = 46
# What marks each figure, table and sentence of a chapter whose data is not observed.
STAMP = ContextVar("stamp", default="")


@contextmanager
def unstamped() -> Iterator[None]:
    """Show stored or published results, which do not come from the chapter's own data."""
    token = STAMP.set("")
    try:
        yield
    finally:
        STAMP.reset(token)


def _stamp() -> str:
    return f'<span class="wlc-stamp">{STAMP.get()}</span> ' if STAMP.get() else ""


def say(*sentences: str) -> Shown:
    """A paragraph whose numbers were computed."""
    text = re.sub(r"(?<= )-(?=\d)", "−", " ".join(filter(None, sentences)))
    return Shown(f"<p>{_stamp()}{escape(text)}</p>", text) if text else NOTHING


def note(*sentences: str) -> Shown:
    text = " ".join(filter(None, sentences))
    return Shown(f'<p class="wlc-note">{escape(text)}</p>', text) if text else NOTHING


def figure(drawing: Figure, caption: str = "", for_phones: bool = True) -> Shown:
    """One of `wlc.plot`'s figures. Narrow screens get a second image, with the panels under each other."""
    alt = str(drawing.get_label())
    if drawing.canvas.manager:
        sys.modules["matplotlib.pyplot"].close(drawing)
    with looks():
        if STAMP.get():
            images.stamp(drawing, STAMP.get())
        image = f'<img src="{images.png(drawing, 125)}" alt="{escape(alt)}">'
        if for_phones:
            with images.in_one_column(drawing):
                source = f'<source media="screen and (max-width: 600px)" srcset="{images.png(drawing, 150)}">'
            image = f"<picture>{source}{image}</picture>"
    caption = f"{caption} {alt}".strip()
    return Shown(
        f"<figure>{image}<figcaption data-figure>{escape(caption)}</figcaption></figure>", f"[Figure] {caption}"
    )


def table(
    values: pd.DataFrame,
    caption: str,
    digits: int | Mapping[Any, int] = 2,
    best: pd.DataFrame | None = None,
    download: pd.DataFrame | None = None,
    links: Mapping[str, str] | None = None,
    words: bool = False,
) -> Shown:
    """A rounded table, with the cells marked in `best` in bold and a link to its CSV (or to that of `download`).

    `digits` may be given by column, or by the last level of the columns. `links` maps a row's label to a page.
    A table of `words` is set flush left.
    """
    rounded = values.astype(object)
    for place, column in enumerate(values.columns):
        last = column[-1] if isinstance(column, tuple) else column
        places = digits if isinstance(digits, int) else digits.get(column, digits.get(last, 2))
        rounded.iloc[:, place] = [number(value, places) for value in values.iloc[:, place].tolist()]
    cells = rounded.map(escape)
    if best is not None:
        cells = cells.mask(best.reindex_like(values).eq(True), "<b>" + cells + "</b>")

    def title_of(label: object) -> str:
        return escape(" ".join(map(str, label)) if isinstance(label, tuple) else str(label).replace("_", " "))

    names = [title_of(name or "") for name in values.index.names]
    titles = [title_of(column) for column in values.columns]
    # On a phone a wide table's rows wrap, and each cell then needs its own label.
    widths = [max(map(len, [*title.split(), *own])) + 2 for title, own in zip(titles, rounded.to_numpy().T)]
    labels = [" ".join(map(str, values.index.unique(level))).split() for level in range(len(names))]
    wide = sum(widths) + sum(max([13, *map(len, each)]) for each in labels) > _PHONE_CHARACTERS
    rows = [f"<tr>{''.join(f'<th>{text}</th>' for text in names + titles)}</tr>"]
    before: tuple[Any, ...] = ()
    for label, own in zip(values.index, cells.to_numpy()):
        label = label if len(names) > 1 else (label,)
        row = ""
        for k, part in enumerate(label):
            text = escape(number(part) if isinstance(part, pd.Timestamp) else str(part))
            text = f'<a href="{links[part]}">{text}</a>' if links and part in links else text
            if k + 1 < len(label) and label[: k + 1] == before[: k + 1]:
                row += f'<th class="again">{text}</th>'
            else:
                # A week or an age group must not break at its hyphen.
                row += f'<th class="unbroken">{text}</th>' if re.fullmatch(r"\d+-\w+", text) else f"<th>{text}</th>"
        row += "".join(
            f'<td data-label="{title}">{cell}</td>' if wide else f"<td>{cell}</td>" for title, cell in zip(titles, own)
        )
        rows = [*rows, f"<tr>{row}</tr>"]
        before = label
    classes = " ".join(name for name, applies in {"wlc-table": True, "wide": wide, "words": words}.items() if applies)
    grid = f'<table class="{classes}"><thead>{rows[0]}</thead><tbody>{"".join(rows[1:])}</tbody></table>'
    exported = values.round(6).reset_index() if download is None else download
    link = csv_link(exported, "-".join(re.findall(r"[a-z0-9]+", caption.lower())[:6]) or "table")
    html = f"<figure>{grid}<figcaption>{_stamp()}{escape(caption)} {link}</figcaption></figure>"
    return Shown(html, f"{caption}\n{rounded.to_string()}".strip("\n"))


def csv_link(rows: pd.DataFrame, name: str) -> str:
    rows = rows.set_axis([" ".join(map(str, c)).strip() if isinstance(c, tuple) else c for c in rows], axis=1)
    content = base64.b64encode(spreadsheet_csv(rows).encode("utf-8-sig")).decode()
    return f'<a download="{name}.csv" href="data:text/csv;base64,{content}">Download CSV</a>'


def number(value: Any, places: int = 0) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}".replace("-", "−")
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, float):
        # A share such as 0.925 must round the same way whichever order it was summed in.
        return "–" if np.isnan(value) else f"{round(value, places + 8):z,.{places}f}".replace("-", "−")
    return "–" if pd.isna(value) else str(value)


def interval(bounds: Any, places: int = 0) -> str:
    """Write an estimate and its bounds as `12 (10 to 15)`, with no more digits than two of the interval's width."""
    values = np.asarray(bounds, dtype=float)
    if not places and (width := np.ptp(values)) >= 100:
        values = values.round(1 - int(np.log10(width)))
    estimate, lower, upper = (number(float(value), places) for value in values)
    return f"{estimate} ({lower} to {upper})"


def roughly(value: float) -> str:
    """Write a modelled count with three digits."""
    return number(float(f"{value:.3g}"))


def tabs(panes: Mapping[str, Shown]) -> Shown:
    """Tabs in the markup of sphinx-design, which needs no script."""
    group = hashlib.sha256("".join(panes).encode() + "".join(p.text for p in panes.values()).encode()).hexdigest()[:8]
    items = [
        f'<input type="radio" name="tabs-{group}" id="tab-{group}-{k}"{"" if k else " checked"}>'
        f'<label class="sd-tab-label" for="tab-{group}-{k}">{escape(label)}</label>'
        f'<div class="sd-tab-content">{pane.html}</div>'
        for k, (label, pane) in enumerate(panes.items())
    ]
    text = "\n".join(f"{label}\n{pane.text}" for label, pane in panes.items())
    return Shown(f'<div class="sd-tab-set">{"".join(items)}</div>', text)
