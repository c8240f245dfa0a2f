"""Several calls on one axes: each gets colours of its own, a place for its bars, and a name in the legend."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

# Of the distance between two categories.
BAR_WIDTH = 0.8


@dataclass
class Bars:
    places: Sequence[int]
    patches: Sequence[Rectangle]
    whiskers: LineCollection | None
    horizontal: bool

    def share_room(self, number: int, among: int) -> None:
        width = BAR_WIDTH / among
        starts = [place - BAR_WIDTH / 2 + number * width for place in self.places]
        for patch, start in zip(self.patches, starts):
            patch.set(**({"y": start, "height": width} if self.horizontal else {"x": start, "width": width}))
        if self.whiskers:
            segments = self.whiskers.get_segments()
            for segment, start in zip(segments, starts):
                segment.reshape(-1, 2)[:, int(self.horizontal)] = start + width / 2
            self.whiskers.set_segments(segments)


@dataclass
class Call:
    """What one call drew, and the `traits` of its data, such as the sex, that may tell it from another."""

    earlier: list[Artist]
    labels: dict[Artist, str] = field(default_factory=dict)
    traits: dict[str, str] = field(default_factory=dict)
    bars: Bars | None = None


def calls_on(ax: Axes) -> list[Call]:
    return vars(ax).setdefault("wlc_calls", [])  # type: ignore[no-any-return]


def _artists(ax: Axes) -> list[Artist]:
    return [*ax.lines, *ax.patches, *ax.collections]


def begin(ax: Axes) -> None:
    present = set(_artists(ax))
    # The axes may have been cleared since.
    calls_on(ax)[:] = [*(call for call in calls_on(ax) if present & call.labels.keys()), Call(list(present))]


def end(ax: Axes, traits: Mapping[str, str], palette: Sequence[str]) -> None:
    calls = calls_on(ax)
    if not calls or calls[-1].labels:
        return
    call = calls[-1]
    earlier = set(call.earlier)
    call.labels = {each: str(each.get_label() or "_") for each in _artists(ax) if each not in earlier}
    call.traits = {"title": ax.get_title("left"), **traits}
    palette = [to_hex(colour) for colour in palette]
    if earlier:
        _recolour(call, palette)
    if len(calls) > 1:
        _name(calls, palette)
        if len({each.traits["title"] for each in calls}) > 1:
            ax.set_title("", loc="left")
        all_bars = [each.bars for each in calls if each.bars]
        for number, bars in enumerate(all_bars):
            bars.share_room(number, len(all_bars))


def _colour(artist: Any) -> str | None:
    if isinstance(artist, Line2D):
        return to_hex(artist.get_color())
    if isinstance(artist, Rectangle | PolyCollection) and len(fills := to_rgba_array(artist.get_facecolor())):
        return to_hex(fills[0])
    return None


def _recolour(call: Call, palette: Sequence[str]) -> None:
    """Replace the colours that are taken, but leave the greys of guides, which have no label."""
    taken = set(map(_colour, call.earlier))
    own = {artist: _colour(artist) for artist in call.labels}
    free = itertools.cycle([colour for colour in palette if colour not in {*taken, *own.values()}] or palette)
    clashes = dict.fromkeys(colour for colour in own.values() if colour in taken and colour in palette)
    replacements = dict(zip(clashes, free))
    first = next((replacements.get(colour, colour) for colour in own.values() if colour in palette), None)
    for artist, colour in own.items():
        if colour in replacements:
            artist.set(color=replacements[colour])
        elif colour and colour in taken and not call.labels[artist].startswith("_"):
            artist.set(color=first or next(free))


def _name(calls: list[Call], palette: Sequence[str]) -> None:
    names = [", ".join(_differences(call, calls)) for call in calls]
    entries = [
        (name, *(label for label in call.labels.values() if label[0] != "_")) for name, call in zip(names, calls)
    ]
    for number, (name, call, entry) in enumerate(zip(names, calls, entries), start=1):
        count = f" ({number})" if entries.count(entry) > 1 else ""
        labelled = {artist: label for artist, label in call.labels.items() if label[0] != "_"}
        coloured = [artist for artist in call.labels if _colour(artist) in palette]
        if coloured and not labelled.keys() & coloured:
            labelled[coloured[0]] = ""
        for artist, label in labelled.items():
            artist.set_label((": ".join(filter(None, [name, label])) + count).strip())


def _differences(call: Call, calls: list[Call]) -> Iterator[str]:
    """Give as few traits as tell the calls apart, so that two countries are not named by their years too."""
    told: list[tuple[str, ...]] = [()] * len(calls)
    for trait, value in call.traits.items():
        longer = [(*so_far, each.traits.get(trait, "")) for so_far, each in zip(told, calls)]
        if len(set(longer)) > len(set(told)):
            told = longer
            yield from filter(None, [value])
