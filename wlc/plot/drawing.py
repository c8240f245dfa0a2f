"""A figure that shows itself in a notebook, and saves itself as journals ask."""

import functools
import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure

# Matplotlib's default is Type 3 fonts, which publishers refuse. Type 42 is TrueType.
_TRUETYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}


def _save(figure: Figure, fname: Any, **options: Any) -> None:
    # PdfPages embeds its fonts when it closes, and text that was written for another type would be garbled.
    is_page = hasattr(fname, "attach_note")
    with matplotlib.rc_context({} if is_page else _TRUETYPE):
        Figure.savefig(figure, fname, **options)


class Drawing(Figure):
    """A Figure that shows itself in a notebook, whether or not pyplot has been set up there."""

    savefig = _save

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=110)
        return image.getvalue()


def embed_truetype(figure: Figure) -> None:
    """Let a user's own figure save as a `Drawing` does, without a change to the global settings."""
    if type(figure) is Figure:
        vars(figure).setdefault("savefig", functools.partial(_save, figure))
