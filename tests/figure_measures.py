"""What a reader would see of a drawn figure."""

import itertools

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.text import Text


def drawn_texts(figure):
    """Each text that is really drawn, with its box in pixels."""
    found, draw = [], Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            found.append((text.get_text(), text.get_window_extent(renderer)))

    Text.draw = record
    try:
        FigureCanvasAgg(figure).draw()
    finally:
        Text.draw = draw
    return found


def faults(figure):
    """Texts that meet, texts that leave the page, and intervals that leave their axes."""
    texts = [(words, box.padded(-0.5)) for words, box in drawn_texts(figure)]
    found = [f"{a!r} meets {b!r}" for (a, one), (b, two) in itertools.combinations(texts, 2) if one.overlaps(two)]
    page = figure.bbox.padded(1)
    found += [f"{words!r} is cut" for words, box in texts if not (page.contains(*box.min) and page.contains(*box.max))]
    for ax in figure.axes:
        bands = [each for each in ax.collections if isinstance(each, PolyCollection | LineCollection)]
        points = [path.vertices for each in bands if ax.get_label() != "<colorbar>" for path in each.get_paths()]
        pixels = ax.transData.transform(np.concatenate([np.zeros((0, 2)), *points]))
        if ((pixels < ax.bbox.min - 1) | (pixels > ax.bbox.max + 1)).any():
            found.append(f"a band of {ax.get_title('left')!r} is clipped")
    return found
