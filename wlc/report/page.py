"""What a notebook cell shows: HTML for the book, and plain text for nbval to compare. All text is escaped."""

import base64
import hashlib
import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from wlc.base.files import spreadsheet_csv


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


def say(*sentences: str) -> Shown:
    """A paragraph whose numbers were computed."""
    text = " ".join(filter(None, sentences))
    return Shown(f"<p>{escape(text)}</p>", text)


def note(*sentences: str) -> Shown:
    text = " ".join(filter(None, sentences))
    return Shown(f'<p class="wlc-note">{escape(text)}</p>', text) if text else NOTHING


def figure(drawing: Figure, caption: str, alt: str) -> Shown:
    raw, small = io.BytesIO(), io.BytesIO()
    drawing.savefig(raw, format="png", dpi=130, pil_kwargs={"compress_level": 1})
    # A palette makes the image a third of the size, and stored outputs are part of the repository.
    Image.open(raw).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(small, format="png")
    image = f'<img src="data:image/png;base64,{base64.b64encode(small.getvalue()).decode()}" alt="{escape(alt)}">'
    return Shown(f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>", f"[Figure] {caption}")


def table(
    values: pd.DataFrame,
    caption: str,
    digits: int | Mapping[Any, int] = 2,
    best: pd.DataFrame | None = None,
    download: pd.DataFrame | None = None,
    links: Mapping[str, str] | None = None,
) -> Shown:
    """A rounded table, with the cells marked in `best` in bold and a link to its CSV (or to that of `download`).

    `digits` may be given by column, or by the last level of the columns. `links` maps a row's label to a page.
    """
    rounded = values.astype(object)
    for place, column in enumerate(values.columns):
        last = column[-1] if isinstance(column, tuple) else column
        places = digits if isinstance(digits, int) else digits.get(column, digits.get(last, 2))
        rounded.iloc[:, place] = [number(value, places) for value in values.iloc[:, place].tolist()]
    cells = rounded.map(escape)
    if best is not None:
        cells = cells.mask(best.reindex_like(values).eq(True), "<b>" + cells + "</b>")

    def safe(label: object) -> str:
        text = escape(str(label))
        return f'<a href="{links[str(label)]}">{text}</a>' if links and label in links else text

    # The rows' names go in the corner, where pandas would give them a line of their own.
    corner = [None] * (values.columns.nlevels - 1) + [" / ".join(filter(None, values.index.names)) or None]
    cells = cells.rename(index=safe, columns=safe).rename_axis(index=[None] * values.index.nlevels, columns=corner)
    grid = cells.to_html(escape=False, border=0, classes="wlc-table")
    exported = values.round(6).reset_index() if download is None else download
    exported = exported.set_axis(
        [" ".join(map(str, c)).strip() if isinstance(c, tuple) else c for c in exported], axis=1
    )
    content = base64.b64encode(spreadsheet_csv(exported).encode("utf-8-sig")).decode()
    name = "-".join(re.findall(r"[a-z0-9]+", caption.lower())[:6])
    link = f'<a download="{name}.csv" href="data:text/csv;base64,{content}">Download CSV</a>'
    compact = re.sub(r">\s+<", "><", grid)
    html = f'<figure><figcaption>{escape(caption)} {link}</figcaption><div class="wlc-scroll">{compact}</div></figure>'
    return Shown(html, f"{caption}\n{rounded.to_string()}")


def number(value: Any, places: int = 0) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}".replace("-", "−")
    if isinstance(value, float):
        return "–" if np.isnan(value) else f"{value:z,.{places}f}".replace("-", "−")
    return "–" if pd.isna(value) else str(value)


def interval(bounds: Any, places: int = 0) -> str:
    """An estimate, a lower and an upper bound as `12 (10 to 15)`."""
    estimate, lower, upper = (number(float(value), places) for value in np.asarray(bounds))
    return f"{estimate} ({lower} to {upper})"


def tabs(panes: Mapping[str, Shown]) -> Shown:
    """Tabs in the markup of sphinx-design, which needs no script."""
    group = hashlib.sha256("".join(panes).encode() + "".join(p.text for p in panes.values()).encode()).hexdigest()[:8]
    items = [
        f'<input type="radio" name="tabs-{group}" id="tab-{group}-{k}"{" checked" * (k == 0)}>'
        f'<label class="sd-tab-label" for="tab-{group}-{k}">{escape(label)}</label>'
        f'<div class="sd-tab-content">{pane.html}</div>'
        for k, (label, pane) in enumerate(panes.items())
    ]
    text = "\n".join(f"{label}\n{pane.text}" for label, pane in panes.items())
    return Shown(f'<div class="sd-tab-set">{"".join(items)}</div>', text)
