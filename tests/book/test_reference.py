"""Everything public has a page, and its docstring names each parameter."""

import inspect
import re

import pytest

import wlc
from wlc.base.files import ROOT
from wlc_book import reference

PUBLIC = {f"wlc.{name}": getattr(wlc, name) for name in wlc.__all__}
PUBLIC |= {f"wlc.plot.{name}": getattr(wlc.plot, name) for name in wlc.plot.__all__}
TEMPLATE = (ROOT / "book" / "_templates" / "autosummary" / "class.rst").read_text()
NOT_SHOWN = re.search(r":exclude-members: (.*)", TEMPLATE)[1].split(", ")
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}
FUNCTIONS |= {
    f"{name}.{method}": function
    for name, kind in PUBLIC.items()
    if inspect.isclass(kind)
    for method, function in vars(kind).items()
    if inspect.isfunction(function) and function.__doc__ and not method.startswith("_") and method not in NOT_SHOWN
}


def test_every_public_name_has_a_page():
    listed = set(re.findall(r"[\w.]+", reference.page_list() + reference.interface()))
    assert [name for name in PUBLIC if name not in listed] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_lists_each_parameter(name):
    text = inspect.getdoc(FUNCTIONS[name])
    titles = " ".join(line.partition(" : ")[0] for line in text.splitlines() if re.match(r"[\w*, ]+ : |\*+\w+$", line))
    parameters = set(inspect.signature(FUNCTIONS[name]).parameters) - {"self"}
    assert parameters <= set(re.findall(r"\w+", titles))
