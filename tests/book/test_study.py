import numpy as np
import pandas as pd
import pytest
from helpers import small_fit, small_panel
from matplotlib.figure import Figure

import wlc
from wlc_book import study


def test_the_methods_are_those_of_the_fit():
    panel = small_panel().select(regions="11", ages="85-89")
    spec = wlc.Dlnm.default("temperature", daily=True, max_lag=2, basis="bs", degree=2, knots=(0.02, 0.75))
    ours = study.methods(wlc.fit(panel, [spec], family="poisson", plus=True, crises=[2001]))
    papers = study.methods(small_fit())
    only_ours = ["0 to 14 days", "quadratic B-spline with knots at the 2nd and 75th", "Poisson", "2001-W52", "shock"]
    only_papers = ["0 to 3 weeks", "negative binomial", "10,000 for ILI", "in 4 regions", "Serfling 1963"]
    assert all(part in ours and part not in papers for part in only_ours)
    assert all(part in papers and part not in ours for part in only_papers)
    assert f"{float(panel.deaths.sum()):,.0f} simulated deaths of women aged 85-89" in ours
    cited = [line.split()[0] for line in study.references(ours)]
    assert cited == ["Basagaña", "Gasparrini", "Gasparrini", "Lee", "Robben"]


def test_table_1_adds_up_to_the_panel():
    panel = small_panel()
    table = study.description(small_fit())
    assert table.at["All", "deaths"] == table["deaths"][:-1].sum() == panel.deaths.sum()
    assert table.at["All", "per 1,000 a year"] == pytest.approx(float(1000 * panel.deaths.sum() / panel.exposure.sum()))
    weekly = panel.drivers["temperature"].sel(time=panel.time)
    np.testing.assert_allclose(table["temperature (°C), 99th"][:-1], weekly.quantile(0.99, "time"))


@pytest.mark.parametrize(
    ("first", "last", "whole"),
    [
        ("2000-W01", "2003-W52", ("2000-W19", "2003-W18")),
        ("2000-W19", "2003-W18", ("2000-W19", "2003-W18")),
        ("2000-W20", "2003-W17", ("2001-W19", "2002-W18")),
    ],
)
def test_only_part_seasons_are_dropped(first, last, whole):
    assert study.whole_seasons(small_panel().select((first, last))) == whole


def test_the_sensitivity_table_names_the_drivers_and_keeps_their_bic():
    index = pd.MultiIndex.from_tuples([("temperature", "a"), ("ili", "b")], names=["component", "specification"])
    table = study.sensitivity(pd.DataFrame({"heat_fraction": [0.01, 0.02], "bic_change": [3.0, -4.0]}, index))
    assert table["ΔBIC"].to_dict() == {("Temperature", "a"): 3, ("ILI", "b"): -4}


def test_the_saved_files_have_captions(tmp_path):
    fit = small_fit()
    tables = {"table-1": study.description(fit), "warming": pd.DataFrame({"estimate": [1.0]})}
    study.save(tmp_path, tables, {"curve": Figure(label="A curve.")}, "", study.more_captions(fit, 0.5, 2010))
    text = (tmp_path / "methods.txt").read_text(encoding="utf-8")
    assert "table-1.csv: The deaths" in text and "curve.pdf: A curve. The values and the dotted reference" in text
    assert "warming.csv: Deaths added in 2010 by a steady rise of 0.5 °C" in text


def test_a_study_is_saved_and_keeps_a_table_that_was_edited(tmp_path):
    deaths = wlc.attributable_deaths(small_fit(), "year")
    figure = Figure(label="A curve.")
    figure.subplots().plot([1, 2])
    study.save(tmp_path, {"deaths": deaths}, {"curve": figure}, study.methods(small_fit()))
    np.testing.assert_allclose(pd.read_csv(tmp_path / "deaths.csv").iloc[:, -1], deaths.values.ravel(), atol=1e-4)
    assert (tmp_path / "curve.pdf").read_bytes().startswith(b"%PDF")
    assert "curve.pdf: A curve." in (tmp_path / "methods.txt").read_text(encoding="utf-8")
    (tmp_path / "deaths.csv").write_text("mine")
    with pytest.raises(wlc.DataError, match="will not replace deaths.csv"):
        study.save(tmp_path, {"deaths": deaths}, {}, "")
