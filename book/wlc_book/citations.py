"""The book's references as plain text, for pages that Sphinx does not build."""

import functools

from pybtex.database import BibliographyData, parse_file
from pybtex.richtext import Text

from wlc.base.files import ROOT


@functools.cache
def _bibliography() -> BibliographyData:
    return parse_file(str(ROOT / "book" / "references.bib"))


def _plain(latex: str) -> str:
    return str(Text.from_latex(latex).render_as("text"))


def cite(key: str, in_text: bool = False) -> str:
    """Write `Lee and Carter 1992`, or within a sentence `Lee and Carter (1992)`."""
    entry = _bibliography().entries[key]
    names = [_plain(" ".join(person.last_names)) for person in entry.persons["author"]]
    authors = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
    year = entry.fields["year"]
    return f"{authors} ({year})" if in_text else f"{authors} {year}"


def reference(key: str) -> str:
    entry = _bibliography().entries[key]
    fields = entry.fields
    authors = ", ".join(
        f"{_plain(' '.join(person.last_names))} {''.join(_plain(name)[0] for name in person.bibtex_first_names)}"
        for person in entry.persons["author"]
    )
    source = " ".join(fields[name] for name in ("journal", "volume", "note") if name in fields)
    pages = f", {fields['pages']}" if "pages" in fields else ""
    return _plain(f"{authors} ({fields['year']}). {fields['title']}. {source}{pages}.")
