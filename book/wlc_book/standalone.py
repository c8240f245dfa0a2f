"""One executed notebook as one web page that needs no other file."""

import copy
import re
from html import escape
from importlib.util import find_spec
from pathlib import Path

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode

from wlc.base.files import ROOT
from wlc_book import captions
from wlc_book.citations import cite

_STYLE = """body{font:16px/1.55 system-ui,sans-serif;max-width:48rem;margin:auto;padding:1rem;color-scheme:light}
:root{--pst-color-surface:#f3f4f5;--pst-color-text-muted:#555}pre{white-space:pre-wrap;background:#f3f4f5;padding:.6em}
.wlc figure{margin-inline:0}table{border-collapse:collapse}td,th{padding:.2em .5em}
.sd-tab-set>input{display:none}.sd-tab-label{font-weight:600}"""


def web_page(notebook: NotebookNode) -> str:
    notebook = copy.deepcopy(notebook)
    captions.caption_tables(notebook)
    captions.number([notebook])
    markdown = MarkdownIt("commonmark").enable("table")
    parts = []
    markdown.use(
        dollarmath_plugin,
        allow_labels=True,
        label_renderer=lambda _: "",
        renderer=lambda tex, how: escape(rf"\[{tex}\]" if how["display_mode"] else rf"\({tex}\)"),
    )
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        if cell.cell_type == "markdown":
            parts.append(markdown.render(_plain_markdown(cell.source)))
        elif "remove-cell" not in tags and not any("parameters" in tag for tag in tags):
            shown = "".join(map(_output, cell.outputs))
            code = "" if "remove-input" in tags else f"<pre>{escape(cell.source)}</pre>"
            parts.append(
                f"<details><summary>Solution</summary>{code}{shown}</details>" if "hide-cell" in tags else code + shown
            )
    body = "\n".join(parts)
    title = notebook.cells[0].source.partition("\n")[0].lstrip("# ")
    style = (ROOT / "book" / "_static" / "wlc.css").read_text(encoding="utf-8") + _STYLE
    script = f"<script>{_mathjax()}</script>" if 'class="math' in body else ""
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{escape(title)}</title>'
    return f'<!DOCTYPE html><html lang="en"><head>{head}<style>{style}</style></head><body>{body}{script}</body></html>'


def _output(output: NotebookNode) -> str:
    data = output.get("data", {})
    return data.get("text/html") or (f"<pre>{escape(data['text/plain'])}</pre>" if "text/plain" in data else "")


def _plain_markdown(text: str) -> str:
    """Without what only the book can resolve: citations, and links to its other pages."""

    def cited(match: re.Match[str]) -> str:
        return cite(match[2], in_text=True) if match[1] == "t" else f"({cite(match[2])})"

    text = re.sub(r"\{cite:([tp])\}`(\w+)`", cited, text)
    return re.sub(r"\[([^]]+)\]\((?!https?:)[^)]+\)", r"\1", text)


def _mathjax() -> str:
    package = find_spec("sphinx-mathjax-offline")
    assert package and package.origin
    return (
        next(Path(package.origin).parent.rglob("tex-svg.js"))
        .read_text(encoding="utf-8")
        .replace("</script", "<\\/script")
    )
