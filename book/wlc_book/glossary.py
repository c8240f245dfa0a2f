"""A Sphinx extension that links each page's first use of a term to the glossary."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.nodes import make_refnode

# Notebooks and weather grids have cells too.
_AMBIGUOUS = {"Cell"}
_PROSE = (nodes.paragraph, nodes.strong, nodes.emphasis)


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("doctree-resolved", _link_terms)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def pattern(term: str) -> re.Pattern[str]:
    """Match a term or its plural, as a word of its own. An abbreviation must be in capitals."""
    words = r"\s+".join(map(re.escape, term.split()))
    words = words.removesuffix("is") + "[ie]s" if term.endswith("sis") else words + "s?"
    return re.compile(rf"(?<![\w-]){words}(?![\w-])", 0 if term.isupper() else re.IGNORECASE)


def _link_terms(app: Sphinx, page: nodes.document, name: str) -> None:
    # The manual follows the glossary, and uses words such as "loading" in their everyday sense.
    contents = Path(app.srcdir, "_toc.yml").read_text(encoding="utf-8")
    if name not in re.findall(r"(?:root|file): (\S+)", contents.partition("book/glossary")[0]):
        return
    for (kind, term), (glossary, anchor) in app.env.domaindata["std"]["objects"].items():
        if kind != "term" or term in _AMBIGUOUS:
            continue
        search = pattern(term).search
        for text in page.findall(nodes.Text):
            if (found := search(text)) and _is_prose(text):
                link = make_refnode(app.builder, name, glossary, anchor, nodes.Text(found[0]))
                link["classes"].append("wlc-term")
                parts = [nodes.Text(text[: found.start()]), link, nodes.Text(text[found.end() :])]
                text.parent.replace(text, parts)
                break


def _is_prose(node: nodes.Node) -> bool:
    """Tell whether it is in a paragraph, and not in a link, code or a formula."""
    return isinstance(node.parent, nodes.paragraph) or (isinstance(node.parent, _PROSE) and _is_prose(node.parent))
