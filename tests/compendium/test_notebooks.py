import ast
import re

import jupytext
import pytest
from helpers import toy_tables, write_tables

from wlc.base.files import ROOT
from wlc.compendium.notebooks import all_notebooks
from wlc.panel.reading.files import find_data
from wlc.report.chapter import NotApplicable

NOTEBOOKS = all_notebooks()


def test_every_notebook_is_in_the_book():
    for suffix in ("py", "ipynb"):
        assert {path.stem for path in (ROOT / "notebooks").glob(f"*.{suffix}")} == set(NOTEBOOKS)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_pair_is_in_step_and_keeps_the_house_rules(name):
    def content(notebook):
        return [(cell.cell_type, cell.source, cell.metadata.get("tags")) for cell in notebook.cells]

    notebook, stored = NOTEBOOKS[name], NOTEBOOKS[name].read()
    assert content(stored) == content(jupytext.read(notebook.path.with_suffix(".py"))), "run make refresh"
    parameters, *cells = (cell for cell in stored.cells if cell.cell_type == "code")
    assert list(notebook.parameters) == [line.targets[0].id for line in ast.parse(parameters.source).body]
    assert list(notebook.parameters)[:5] == ["data", "sex", "years", "seed", "profile"]
    assert "Computed from" in cells[0].outputs[0].data["text/plain"]
    for cell in cells:
        assert cell.outputs, "nbval would have nothing to compare"
        assert not any(isinstance(node, ast.FunctionDef | ast.For) for node in ast.walk(ast.parse(cell.source)))


def test_the_scorecard_has_a_row_and_a_chapter_for_each_item_of_the_paper():
    items = [f"Figure {n}" for n in (*range(1, 15), *"CDF")] + [f"Table {n}" for n in (*range(1, 7), "A.1", *"BCEG")]
    card = NOTEBOOKS["scorecard"].read().cells[-2].outputs[0].data["text/html"]
    for item in items:
        chapter = re.search(rf'href="([a-z-]+).html">{item}<', card)[1]
        assert f"{item}. " in str(NOTEBOOKS[chapter].read().cells), f"{chapter} does not show {item}"


@pytest.mark.parametrize(
    ("years", "kept", "left_out"),
    [
        ((2010, 2019), ["temperature"], set()),
        ((2018, 2019), [], {"relative-risk", "forecasting", "questions", "supplement-a", "supplement-g"}),
    ],
)
def test_chapters_adapt_to_one_region_one_age_and_no_ili(tmp_path, years, kept, left_out):
    tables = toy_tables(regions=("A",), ages=("65+",), years=years)
    folder, stopped = write_tables(tmp_path, {name: tables[name] for name in ("deaths", "population", *kept)}), set()
    for name, notebook in NOTEBOOKS.items():
        if not notebook.real_data:
            parameters, *cells = (cell.source for cell in notebook.read().cells if cell.cell_type == "code")
            try:
                exec("\n".join([parameters, f"data = {str(folder)!r}", *cells]), {})
            except NotApplicable:
                stopped.add(name)
    assert left_out <= stopped if left_out else not stopped
    assert not stopped & {"data", "model", "calibration", "goodness-of-fit"}


def test_an_output_folder_is_not_taken_for_the_data_set_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WLC_DATA", str(tmp_path / "store"))
    (tmp_path / "spain").mkdir()
    assert not NOTEBOOKS["real-spain"].can_run
    (tmp_path / "store").mkdir()
    stored = write_tables(tmp_path / "store" / "spain", toy_tables())
    assert NOTEBOOKS["real-spain"].can_run and find_data("spain") == stored
