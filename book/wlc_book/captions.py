"""Captions and their numbers, given when the pages are made so that stored outputs have them too."""

import itertools
import re
from collections.abc import Iterable, Iterator
from html import escape

from nbformat import NotebookNode

_GIVEN = re.compile(r"^# Caption: (.+)\n", re.MULTILINE)
_MISSING = re.compile(r'(</table><figcaption>(?:<span class="wlc-stamp">[^<]*</span> )?)(?= <a download)')
# A figure's or a table's caption, and the number that it has in the paper.
_CAPTION = re.compile(
    r'(?P<start><figcaption data-figure>|</table><figcaption>)(?P<stamp><span class="wlc-stamp">[^<]*</span> )?'
    r"(?:(?:Table|Figure) (?P<papers>[A-Z\d][\d.]*)\. )?"
)


def _pages(cell: NotebookNode) -> Iterator[NotebookNode]:
    return (output.data for output in cell.get("outputs", ()) if "text/html" in output.get("data", ()))


def caption_tables(content: NotebookNode) -> None:
    """Move a cell's line `# Caption: ...` under the table that it returns. With none, the section's heading serves."""
    heading = ""
    for cell in content.cells:
        if cell.cell_type == "markdown":
            heading = [heading, *re.findall(r"^#+ (.+)", cell.source, re.MULTILINE)][-1]
            continue
        is_solution = "hide-cell" in cell.metadata.get("tags", ())
        given = _GIVEN.search(cell.source)
        caption = escape(given[1] if given else "The solution." if is_solution else heading)
        cell.source = _GIVEN.sub("", cell.source)
        for data in _pages(cell):
            data["text/html"] = _MISSING.sub(lambda found, text=caption: found[1] + text, data["text/html"])  # type: ignore[misc]


def number(chapters: Iterable[NotebookNode]) -> None:
    """Number the figures and the tables in reading order, but not those of folded solutions.

    The paper's own number is added from a cell's tag, such as `paper-figure-7`, or a caption that starts `Table 2.`
    """
    counters = {"Figure": itertools.count(1), "Table": itertools.count(1)}

    def numbered(found: re.Match[str]) -> str:
        kind = "Figure" if "data-figure" in found["start"] else "Table"
        prefix = f"paper-{kind.lower()}-"
        papers = found["papers"] or next((tag.removeprefix(prefix) for tag in tags if tag.startswith(prefix)), None)
        theirs = f" (the paper's {kind} {papers})" if papers else ""
        return f"{found['start']}<b>{kind} {next(counters[kind])}</b>{theirs}. {found['stamp'] or ''}"

    for cell in (cell for content in chapters for cell in content.cells):
        tags = cell.metadata.get("tags", ())
        for data in () if {"hide-cell", "remove-cell", "remove-output"} & set(tags) else _pages(cell):
            data["text/html"] = _CAPTION.sub(numbered, data["text/html"])
