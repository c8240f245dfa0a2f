"""The book's reference, written from the docstrings and the notebooks' parameters cells."""

import base64
import inspect
import re
from collections import defaultdict
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

import wlc
from wlc import plot, sources
from wlc_book.notebooks import Notebook

# Users make these themselves; wlc hands them the other classes.
_CONSTRUCTED = (wlc.Dlnm, wlc.PlusSettings)


def interface() -> str:
    sections = []
    for module in (wlc, plot, sources):
        for name in module.__all__:
            public = getattr(module, name)
            if name.isupper():
                sections.append(f"### `wlc.{name}`\n\n```python\n{public}\n```")
                continue
            sections.append(_entry("###", f"{module.__name__}.{name}", public))
            if isinstance(public, type) and is_dataclass(public):
                members = {
                    key: getattr(public, key, None)
                    for each in public.__mro__[-2::-1]
                    for key in vars(each)
                    if not key.startswith("_")
                }
                documented = {
                    key: each for key, each in members.items() if callable(each) or isinstance(each, property)
                }
                sections += [_entry("####", f"{name}.{key}", each) for key, each in documented.items() if each.__doc__]
    return "\n\n".join(sections) + "\n"


def _entry(heading: str, name: str, public: Any) -> str:
    parts = [f"{heading} `{name}`"]
    if inspect.isroutine(public) or public in _CONSTRUCTED:
        signature = inspect.signature(public)
        arguments = [
            each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"
        ]
        parts.append(f"```python\n{name}{inspect.Signature(arguments)}\n```")
    for paragraph in (inspect.getdoc(public) or "").split("\n\n"):
        is_example = paragraph.startswith(">>>")
        # Outside backticks, underscores and asterisks belong to formulas.
        prose = re.sub(r"(`[^`]*`)|([_*\[])", lambda match: match[1] or f"\\{match[2]}", paragraph.replace("\n", " "))
        parts.append(f"```pycon\n{paragraph}\n```" if is_example else prose)
    return "\n\n".join(parts)


def gallery(executed: dict[str, NotebookNode], folder: Path) -> str:
    """The first figure that each function of `wlc.plot` drew in the chapters, with a link to its chapter."""
    cards = {}
    for chapter, content in executed.items():
        for cell in content.cells:
            call = re.search(r"^wlc\.plot\.(\w+)", cell.source, re.MULTILINE)
            image = re.search(r'<img src="data:image/png;base64,([^"]+)"', str(cell.get("outputs")))
            if call and image and call[1] not in cards:
                (folder / f"plot-{call[1]}.png").write_bytes(base64.b64decode(image[1]))
                picture = f"![What wlc.plot.{call[1]} draws](generated/plot-{call[1]}.png)"
                cards[call[1]] = f":::{{grid-item-card}} [`{call[1]}`](../notebooks/{chapter}.ipynb)\n{picture}\n:::\n"
    return (
        "::::{grid} 1 2 3 3\n:gutter: 2\n\n"
        + "\n".join(cards[name] for name in plot.__all__ if name in cards)
        + "::::\n"
    )


def notebook_parameters(notebooks: dict[str, Notebook]) -> str:
    users = defaultdict(list)
    for name, notebook in notebooks.items():
        for parameter, described in notebook.parameters.items():
            users[parameter, repr(described.default), described.meaning].append(name)
    lines = ["| Parameter and default | Meaning, and the notebooks that have it |", "|---|---|"]
    order = list(dict.fromkeys(parameter for parameter, _, _ in users))
    for (parameter, default, meaning), names in sorted(users.items(), key=lambda item: order.index(item[0][0])):
        links = ", ".join(f"[{name}](../notebooks/{name}.ipynb)" for name in names)
        where = (
            "all"
            if len(names) == len(notebooks)
            else "all but those below"
            if len(names) > len(notebooks) / 2
            else links
        )
        lines.append(f"| `{parameter} = {default}` | {meaning} In {where}. |")
    return "\n".join(lines) + "\n"
