"""Names on a map, placed when it is drawn so that none covers another."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import Bbox
from scipy.optimize import isotonic_regression

from wlc.plot import style

_DIRECTIONS = np.exp(2j * np.pi * np.arange(16) / 16)
# In points from a region's centre, the nearest first.
_MOVES = np.concatenate([[0], np.outer(np.arange(4, 200, 4), _DIRECTIONS).ravel()])
_GAP_POINTS = 2.5
_LEADER_POINTS = 18
# A country must be this many names wide to have them written on it.
_THINNEST = 2.5


class Names(Artist):
    """Each name is on its region, or else beside it at the end of a line. With no room at all it is left out."""

    # After the regions, and before the lines and texts that it moves.
    zorder = 1.5

    def __init__(self, ax: Axes, centres: np.ndarray, labels: Sequence[str], fontsize: float) -> None:
        super().__init__()
        box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "boxstyle": "round,pad=0.15"}
        options: dict[str, Any] = {
            "ha": "center",
            "va": "center",
            "fontsize": fontsize,
            "color": style.INK,
            "bbox": box,
        }
        self.ax = ax
        self.centres = centres
        self.texts = [ax.text(x, y, label, in_layout=False, **options) for (x, y), label in zip(centres, labels)]
        self.leaders = LineCollection([], colors=style.INK, linewidths=0.5, zorder=2.5, in_layout=False)
        ax.add_collection(self.leaders, autolim=False)
        self.set_in_layout(False)
        ax.add_artist(self)

    def draw(self, renderer: Any) -> None:
        point = renderer.points_to_pixels(1)
        homes = self.ax.transData.transform(self.centres)
        moves = point * np.column_stack([_MOVES.real, _MOVES.imag])
        for text in self.texts:
            text.set_visible(True)
        halves = np.array([text.get_window_extent(renderer).size for text in self.texts]) / 2 + _GAP_POINTS * point / 2
        # Until its name is placed, a region holds only its centre, which no other name may hide.
        places, reach = homes.copy(), np.zeros_like(halves)
        leaders = []
        land = self.ax.dataLim.transformed(self.ax.transData)
        # Names would hide a thin country, so they all stand beside it.
        is_thin = (land.size < _THINNEST * 2 * np.median(halves, axis=0)).any()
        wanted = _beside(land, homes, halves, _LEADER_POINTS * point, self.ax.bbox) if is_thin else homes
        to_data = self.ax.transData.inverted().transform
        for k, text in enumerate(self.texts):
            tried = wanted[k] + moves
            others = np.arange(len(homes)) != k
            obstacles = np.vstack([places[others], homes[others]])
            sizes = np.vstack([reach[others], np.zeros_like(reach[others])])
            is_free = (abs(tried[:, None] - obstacles) >= halves[k] + sizes).any(axis=2).all(axis=1)
            is_free &= ((tried - halves[k] >= self.ax.bbox.min) & (tried + halves[k] <= self.ax.bbox.max)).all(axis=1)
            text.set_visible(is_free.any())
            if is_free.any():
                places[k], reach[k] = tried[is_free.argmax()], halves[k]
                text.set_position(tuple(to_data(places[k])))
                nearest = homes[k].clip(places[k] - halves[k], places[k] + halves[k])
                leaders.append(to_data([homes[k], nearest]))
        self.leaders.set_segments(leaders)


def _beside(land: Bbox, homes: np.ndarray, halves: np.ndarray, distance: float, room: Bbox) -> np.ndarray:
    """Line the names up on both sides, in the regions' order so that no two lines cross."""
    along = int(np.argmax(land.size))
    across = 1 - along
    order = homes[:, along].argsort()
    places = homes.copy()
    for own, edge, sign in ((order[::2], land.max[across], 1), (order[1::2], land.min[across], -1)):
        sizes = 2 * halves[own, along] + 1
        packed = sizes.cumsum() - sizes / 2
        # The nearest places that keep the order and leave each name its length.
        slack = isotonic_regression(homes[own, along] - packed).x if len(own) else packed
        places[own, along] = packed + slack.clip(room.min[along], room.max[along] - sizes.sum())
        places[own, across] = edge + sign * (distance + halves[own, across])
    return places
