"""A figure as the images of a page. The figure is left as it was, so that it can still be saved."""

import base64
import io
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from wlc.plot import style
from wlc.plot.ticks import Categories, is_turned

# In inches.
_PHONE_WIDTH, _FIRST_PANEL, _LATER_PANEL, _MAP = 4, 2.4, 1.7, 4.2


def png(drawing: Figure, dpi: int) -> str:
    with ExitStack() as undo:
        undo.callback(drawing.set_canvas, drawing.canvas)
        _change(undo, drawing, dpi=dpi)
        (canvas := FigureCanvasAgg(drawing)).draw()
        pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    # A palette makes the image a third of the size, and stored outputs are part of the repository.
    pixels.quantize(200, Image.Quantize.FASTOCTREE).save(small := io.BytesIO(), format="png")
    return f"data:image/png;base64,{base64.b64encode(small.getvalue()).decode()}"


def stamp(drawing: Figure, text: str) -> None:
    """Write in a strip of its own, as the layout keeps one free for a figure's x label."""
    drawing.supxlabel(text.upper(), x=0.005, ha="left", fontsize=6.5, color="#B45309")


@contextmanager
def in_one_column(drawing: Figure) -> Iterator[None]:
    panels = [ax for ax in drawing.axes if ax.get_label() == "wlc"]
    first = panels[0]
    rows = first.get_gridspec().nrows  # type: ignore[union-attr]
    column = drawing.add_gridspec(len(panels), 1)
    with ExitStack() as undo:
        for row, ax in enumerate(panels):
            _change(undo, ax, subplotspec=column[row], ylabel=ax.get_ylabel() or first.get_ylabel())
            bottom, left = (axis.majorTicks[0].label1.get_visible() for axis in (ax.xaxis, ax.yaxis))
            undo.callback(ax.tick_params, labelbottom=bottom, labelleft=left)
            ax.tick_params(labelbottom=True, labelleft=True)
        for name in () if first.axison else first.texts:
            _change(undo, name, fontsize=float(name.get_fontsize()) - 1.5)
        if not first.axison:
            height = min(drawing.get_figheight(), _MAP)
            # A map's limits were widened to fill the other shape.
            first.autoscale_view()
            undo.callback(first.autoscale_view)
        elif isinstance(first.yaxis.get_major_locator(), Categories) or is_turned(first.xaxis):
            # Each panel now repeats the names that they shared.
            height = max(drawing.get_figheight() - _LATER_PANEL * (rows - 1), _LATER_PANEL) * len(panels)
        else:
            height = _FIRST_PANEL + _LATER_PANEL * (len(panels) - 1)
        entries = {
            text.get_text(): mark for key in drawing.legends for text, mark in zip(key.texts, key.legend_handles)
        }
        _change(undo, drawing, size_inches=(_PHONE_WIDTH, height + 0.09 * len(entries)))
        undo.callback(setattr, drawing, "legends", list(drawing.legends))
        style.legend(drawing, entries, 2, fontsize=7.5)
        yield


def _change(undo: ExitStack, artist: Any, **properties: Any) -> None:
    for name, value in properties.items():
        undo.callback(getattr(artist, f"set_{name}"), getattr(artist, f"get_{name}")())
        getattr(artist, f"set_{name}")(value)
