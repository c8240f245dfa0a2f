import ast
import re

import jupytext
import pandas as pd
import pytest
from helpers import toy_tables, write_tables
from matplotlib import pyplot
from matplotlib.figure import Figure

import wlc
from wlc.base.files import ROOT
from wlc.panel.reading.files import find_data
from wlc_book.chapter import NotApplicable
from wlc_book.notebooks import all_notebooks
from wlc_book.tables import stored_results

NOTEBOOKS = all_notebooks()
RELEASED = [
    pytest.param(path, marks=() if path.stem in ("forecasting", "actuaries", "bulletin") else pytest.mark.slow)
    for path in sorted((ROOT / "tests" / "data").glob("release-*/*.py"))
]
# A chapter shows its cautions on its page, and on toy data it has many. nbval compares those of the book's own data.
gives_cautions = pytest.mark.filterwarnings("ignore::wlc.DataWarning")


@pytest.fixture(autouse=True)
def figures_closed():
    yield
    pyplot.close("all")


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
    # The bulletin is a report, which opens with its finding and ends with its sources.
    is_report = name == "bulletin"
    assert "Computed from" in cells[-1 if is_report else 0].outputs[0].data["text/plain"]
    for cell in cells:
        if "remove-input" not in cell.metadata.get("tags", ()):
            assert not is_report
            assert not re.search(r"\b(chapter|findings|tables|cached)\b|from wlc", cell.source), (
                "not the public interface"
            )
    assert sum(bool(cell.outputs) for cell in cells) > 1, "nbval would have nothing to compare"
    assert is_report or stored.cells[-1].cell_type == "markdown", "a chapter ends in words"
    for cell, following in zip(stored.cells, stored.cells[1:]):
        if "[Figure]" in str(cell.get("outputs")) and "hide-cell" not in cell.metadata.get("tags", ()):
            has_sentence = not cell.outputs[-1].data["text/plain"].splitlines()[-1].startswith("[Figure]")
            is_read = following.cell_type == "markdown" and not re.match("## (?!The answer)", following.source)
            assert has_sentence or is_read or "remove-input" in following.metadata.get("tags", ()), cell.source


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@pytest.mark.parametrize("name", ["model", "relative-risk", "forecasting"])
@pytest.mark.slow
@gives_cautions
def test_the_visible_cells_run_as_a_script_and_give_figures_and_tables(name):
    parameters, *cells = code_cells(NOTEBOOKS[name].read())
    names, shown = {}, []
    exec(f"{parameters.source}\nyears, psi = [2008, 2015], None", names)
    for cell in (cell for cell in cells if "remove-input" not in cell.metadata.get("tags", ())):
        *steps, last = ast.parse(cell.source).body
        exec(ast.unparse(ast.Module(steps, [])), names)
        shown.append((eval if isinstance(last, ast.Expr) else exec)(ast.unparse(last), names))
    assert all(any(isinstance(value, kind) for value in shown) for kind in (Figure, pd.DataFrame))
    assert pyplot.get_fignums(), "plt.show() would show nothing"


def test_the_chapters_draw_every_plot_for_the_gallery():
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "notebooks").glob("*.py"))
    assert set(re.findall(r"^wlc\.plot\.(\w+)", sources, re.MULTILINE)) == set(wlc.plot.__all__)


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: f"{path.parent.name}/{path.stem}")
@gives_cautions
def test_a_released_notebook_still_runs_and_its_parameters_remain(path, tmp_path):
    parameters, *cells = (cell.source for cell in code_cells(jupytext.read(path)))
    exec(parameters, names := {})
    assert set(names) - {"__builtins__"} <= set(NOTEBOOKS[path.stem].parameters)
    folder = write_tables(tmp_path, toy_tables(years=(2012, 2019)))
    exec("\n".join([f"data, psi = {str(folder)!r}, None", *cells]), names)
    assert names["chapter"].panel.years == (2012, 2019)


@pytest.mark.parametrize(
    "name",
    [
        "choices",
        "claims",
        "long_range",
        "monitor_alerts",
        "nowcast",
        "outside_cold",
        "outside_maria",
        "outside_schoeley",
        "placebo",
        "placebo_shares",
        "placebo_widths",
        "short_range",
        "today_crises",
        "today_five_years",
        "today_next_year",
        "uses_halves",
        "uses_life",
        "uses_portfolio",
        "uses_sexes",
    ],
)
def test_the_stored_results_that_released_notebooks_read_remain(name):
    assert len(stored_results(name))


def test_the_scorecard_has_a_row_and_a_chapter_for_each_item_of_the_paper():
    items = [f"Figure {n}" for n in (*range(1, 15), *"CDF")] + [
        f"Table {n}" for n in (*range(1, 7), "A.1", *"BCE", "G.1", "G.2")
    ]
    (cell,) = (cell for cell in NOTEBOOKS["scorecard"].read().cells if "scorecard.show" in cell.source)
    card = cell.outputs[0].data["text/html"]
    for item in items:
        chapter = re.search(rf'href="([a-z-]+).html">{item}<', card)[1]
        cells = str(NOTEBOOKS[chapter].read().cells).replace("\\n", " ").replace("paper-figure-", "Figure ")
        assert re.search(rf"{item}\b", cells), f"{chapter} does not show {item}"


@pytest.mark.parametrize(
    ("years", "kept", "left_out"),
    [
        ((2010, 2019), ["temperature"], {"actuaries"}),
        (
            (2010, 2019),
            ["population"],
            {"by-hand", "relative-risk", "intervals", "questions", *(f"supplement-{x}" for x in "acg")},
        ),
    ],
)
@pytest.mark.slow
@gives_cautions
def test_chapters_adapt_to_one_series_with_no_population_or_no_driver(tmp_path, years, kept, left_out):
    tables = toy_tables(regions=("A",), ages=("65+",), years=years)
    folder, stopped = write_tables(tmp_path, {name: tables[name] for name in ("deaths", *kept)}), set()
    for name, notebook in NOTEBOOKS.items():
        if not notebook.real_data:
            parameters, *cells = (cell.source for cell in notebook.read().cells if cell.cell_type == "code")
            try:
                exec("\n".join([parameters, f"data = {str(folder)!r}", *cells]), {})
            except NotApplicable:
                stopped.add(name)
    assert stopped == left_out


def test_an_output_folder_is_not_taken_for_the_data_set_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WLC_DATA", str(tmp_path / "store"))
    (tmp_path / "spain").mkdir()
    assert not NOTEBOOKS["real-spain"].can_run
    (tmp_path / "store").mkdir()
    stored = write_tables(tmp_path / "store" / "spain", toy_tables())
    assert NOTEBOOKS["real-spain"].can_run and find_data("spain") == stored
