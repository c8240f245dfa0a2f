import re

import nbformat
import pandas as pd
import pytest
from helpers import toy_tables, write_tables

import wlc
from wlc.base.outputs import Output
from wlc.cli import main, parse_value


@pytest.fixture
def data(tmp_path):
    return str(write_tables(tmp_path / "toy", toy_tables()))


def shown(path):
    return str(
        [output["data"]["text/plain"] for cell in nbformat.read(path, 4).cells for output in cell.get("outputs", ())]
    )


def test_check(data, tmp_path, capsys):
    assert main(["check", data]) == 0
    assert "2019-W01 to 2020-W53" in capsys.readouterr().out
    assert main(["check", str(tmp_path)]) == 1
    assert "there is no table deaths" in capsys.readouterr().err


def test_run_takes_other_parameters(data, tmp_path):
    # What an earlier release left there is no obstacle.
    (tmp_path / "data.ipynb").write_text('{"metadata": {"papermill": {"output_path": null}}}')
    assert (
        main(["run", "data", "--data", data, "--out", str(tmp_path), "-p", "years", "2020-2020", "-p", "regions", "02"])
        == 0
    )
    assert "“toy” (female, 2020–2020)" in shown(tmp_path / "data.ipynb")
    page = (tmp_path / "data.html").read_text(encoding="utf-8").partition("<script>")[0]
    assert (
        "in Région 02" in page and "Robben and Barigou (2025)" in page and not re.search('(src|href)="(?!data:)', page)
    )


def test_a_bulletin_is_one_page_and_one_table(tmp_path):
    folder = write_tables(tmp_path / "toy", toy_tables(years=(2014, 2019)))
    assert main(["run", "bulletin", "--data", str(folder), "--out", str(tmp_path), "-p", "weeks", "4"]) == 0
    assert ".draft" not in (tmp_path / "bulletin.ipynb").read_text(encoding="utf-8")
    table = pd.read_csv(tmp_path / "bulletin.csv")
    assert len(table) == 4 * (1 + 3 + 2) and "2019-W52" in (tmp_path / "bulletin.html").read_text(encoding="utf-8")
    assert table.query("region == 'all' and age == 'all'")["observed"].sum() == wlc.load(folder).deaths[:, -4:].sum()


@pytest.mark.slow
def test_a_chapter_that_does_not_apply_says_why(data, tmp_path):
    assert main(["run", "forecasting", "--data", data, "--out", str(tmp_path)]) == 0
    assert "needs at least 6 years" in shown(tmp_path / "forecasting.ipynb")


@pytest.mark.parametrize(
    ("arguments", "nearest"),
    [
        (["run", "calibraton"], "calibration"),
        (["run", "data", "-p", "sed", "1"], "seed"),
        (["book", "-p", "yeras", "1"], "years"),
    ],
)
def test_unknown_names_get_the_nearest_match(arguments, nearest, tmp_path, capsys):
    assert main([*arguments, "--out", str(tmp_path)]) == 1
    assert f"Did you mean '{nearest}'?" in capsys.readouterr().err


@pytest.mark.slow
def test_a_failing_notebook_is_reported_briefly_and_keeps_the_last_book(data, tmp_path, capsys):
    with Output(tmp_path / "html", "book").writing() as draft:
        (draft / "build.json").write_text("the last good book")
    assert main(["book", "--data", data, "--out", str(tmp_path), "-p", "regions", "Atlantis"]) == 1
    report = capsys.readouterr().err
    assert "data failed in code cell" in report and "'Atlantis'" in report
    assert len(report.splitlines()) <= 3
    assert (tmp_path / "html" / "build.json").read_text() == "the last good book"


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("run data", "data.ipynb"),
        ("run data", "data.html"),
        ("run bulletin", "bulletin.csv"),
        ("sweep", "sweep.csv"),
        ("book", "html/build.json"),
        ("fetch spain --mirror unused", "sources.json"),
    ],
)
def test_a_users_file_stops_a_command_before_it_begins(command, name, tmp_path, capsys):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text('{"mine": 1}')
    assert main([*command.split(), "--out", str(tmp_path)]) == 1
    assert "choose another" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ['{"mine": 1}']


@pytest.mark.warns("under three years", "It is kept")
def test_a_sweep_gives_one_table(data, tmp_path):
    assert (
        main(["sweep", "--data", data, "--out", str(tmp_path), "-p", "sex", "female", "male", "-p", "model", "3", "6"])
        == 1
    )
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert table["error"].notna().tolist() == [False, False, True, True]
    assert table.at[1, "bic"] == pytest.approx(wlc.fit(wlc.load(data)).bic, abs=0.06)


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("years", "1990-2019", [1990, 2019]),
        ("psi", '{"ili": 1e4}', {"ili": 1e4}),
        ("models", "6,plus", [6, "plus"]),
        ("data", "2020", "2020"),
    ],
)
def test_parameter_values(name, text, value):
    assert parse_value(name, text) == value
