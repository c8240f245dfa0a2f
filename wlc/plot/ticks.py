"""Axes whose labels never meet, at whatever size the figure is drawn."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from matplotlib.axis import Axis, XAxis
from matplotlib.dates import AutoDateLocator
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator

LABEL_POINTS = 8.5
# A digit of the default font is 0.64 of its size wide, and a line of it is about 1.2 high.
_CHARACTER, _LINE = 0.64, 1.25


def inches_of(text: str, points: float) -> float:
    return len(text) * _CHARACTER * points / 72


def is_turned(axis: Any) -> bool:
    return bool(axis.majorTicks[0].label1.get_rotation() == 90)


def _room_for(axis: Any, characters: int) -> float:
    """Count the labels of this length that fit along the axis."""
    is_across = isinstance(axis, XAxis)
    pixels = axis.axes.bbox.width if is_across else axis.axes.bbox.height
    each = (characters + 1.5) * _CHARACTER if is_across and not is_turned(axis) else _LINE
    points = each * axis.majorTicks[0].label1.get_fontsize()
    return max(float(pixels * 72 / axis.axes.figure.dpi / points), 1)


class Categories(Locator):
    """A tick for each category, or for every second, third and so on where they would not all fit."""

    def __init__(self) -> None:
        self.names: dict[Any, str] = {}

    def __call__(self) -> Sequence[float]:
        assert self.axis
        low, high = self.axis.get_view_interval()
        room = _room_for(self.axis, max(map(len, self.names.values()), default=0))
        places = list(range(0, len(self.names), max(math.ceil(abs(high - low) / room), 1)))
        # A name is text, even with dollar signs, and also in a tick that is made after the style has ended.
        for tick in self.axis.get_major_ticks(len(places)):  # type: ignore[union-attr]
            tick.label1.set_parse_math(False)
        return places

    def name_at(self, place: float, _: int | None = None) -> str:
        return list(self.names.values())[round(place)] if 0 <= round(place) < len(self.names) else ""


def category_axis(axis: Axis, keys: Iterable[Any], names: Mapping[Any, str] | None = None) -> list[int]:
    """Label an axis with categories, after any that it has already, and give the place of each."""
    categories = axis.get_major_locator()
    if not isinstance(categories, Categories):
        axis.set_major_locator(categories := Categories())
        axis.set_major_formatter(FuncFormatter(categories.name_at))
    keys = list(keys)
    categories.names |= {key: str((names or {}).get(key, key)) for key in keys}
    places = {key: place for place, key in enumerate(categories.names)}
    return [places[key] for key in keys]


class Counts(MaxNLocator):
    """Round numbers, as few as their digits call for. Matplotlib takes every label to be three characters long."""

    def __call__(self) -> Sequence[float]:
        assert self.axis
        size = max(map(abs, self.axis.get_view_interval()))
        room = _room_for(self.axis, len(f"-{size:,.0f}" if size >= 10 else f"-{size:.2g}0"))
        self.set_params(nbins=min(int(room), 8), steps=[1, 2, 5, 10], min_n_ticks=1)
        return super().__call__()


class Dates(AutoDateLocator):
    """As many dates as fit, up to `most`. They are kept, since a layout asks for them dozens of times."""

    def __init__(self, most: int) -> None:
        super().__init__(minticks=2, maxticks=most)
        self._most = most
        self._known: dict[tuple[float, float, int], Sequence[float]] = {}

    def __call__(self) -> Sequence[float]:
        assert self.axis
        low, high = self.axis.get_view_interval()
        most = max(min(self._most, int(_room_for(self.axis, len("2000")))), 4)
        if (low, high, most) not in self._known:
            self.maxticks = dict.fromkeys(self.maxticks, most)
            self._known[low, high, most] = super().__call__()
        return self._known[low, high, most]
