import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import real, real_panel, toy_tables, write_tables

import wlc
from wlc.panel.regions import neighbours_from_outlines


@pytest.fixture
def tables():
    return toy_tables()


def test_exposure_is_the_mean_of_two_mondays(tmp_path, tables):
    population = tables["population"]
    population["population"] = 1e6 + 100 * (pd.to_datetime(population["date"]) - pd.Timestamp("2019-01-01")).dt.days
    exposure = wlc.load(write_tables(tmp_path, tables)).exposure.sel(region="01", age="55+")
    # The first Monday, 31 December 2018, is extrapolated.
    np.testing.assert_allclose(exposure, (1e6 + 100 * (2.5 + 7 * np.arange(105))) / 52.18)


def test_exposures_match_the_papers_figure_2():
    theirs = pd.read_csv(real("../paper/figure02_weekly_totals.csv"), dtype={"region": str})
    ours = real_panel("france-reconstructed").exposure.sum("age").to_dataframe("ours").reset_index()
    both = theirs.merge(ours)
    assert len(both) == 18_780
    np.testing.assert_allclose(both["ours"], both["exposure"], rtol=1e-3)


def test_the_four_weekly_temperatures(tmp_path, tables):
    week = tables["temperature"].query("region == '02' and '2019-01-07' <= date <= '2019-01-13'").index
    tables["temperature"].loc[week, "temperature"] = [1, 9, 2, 3, 7, 8, -2]
    measures = wlc.load(write_tables(tmp_path, tables)).temperature_measures
    found = {name: float(each.sel(region="02", time="2019-01-07")) for name, each in measures.items()}
    assert found == {"mean": 4, "max": 9, "min": -2, "max_3day": 6}


def test_zero_is_a_count_and_gaps_are_reported(tmp_path, tables):
    tables["deaths"] = tables["deaths"].astype({"deaths": float})
    tables["deaths"].loc[[3, 4], "deaths"] = [0, np.nan]
    tables["deaths"] = tables["deaths"].drop(5)
    tables["ili"] = tables["ili"].astype({"ili": float})
    tables["ili"].loc[10:13, "ili"] = [10, np.nan, np.nan, 40]
    panel = wlc.load(write_tables(tmp_path, tables))
    np.testing.assert_array_equal(panel.deaths[0, 3:6, 0], [0, np.nan, np.nan])
    np.testing.assert_allclose(panel.drivers["ili"].sel(time=panel.time)[0, 10:14], [10, 20, 30, 40])
    assert "2 missing cells" in repr(panel) and "interpolated 2 missing weeks" in repr(panel)
    assert wlc.fit(panel, [], crises="keep").problem.n_cells == panel.deaths.size - 2


def changed(table, row, column, value):
    def change(tables):
        tables[table] = tables[table].astype(object)
        tables[table].loc[row, column] = value

    return change


def replaced(table, function):
    return lambda tables: tables.update({table: function(tables[table])})


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (
            replaced("deaths", lambda t: t.rename(columns={"age": "Alter"})),
            r"deaths.csv, row 107: is a duplicate .* name it age with columns=",
        ),
        (
            replaced("deaths", lambda t: t.rename(columns={"deaths": "Anzahl"})),
            r"deaths.csv, row 1: .* lacks the column 'deaths'",
        ),
        (changed("deaths", 7, "week", 1), r"deaths.csv, row 9: is a duplicate of the cell in row 2"),
        (changed("deaths", 7, "deaths", -1), r"deaths.csv, row 9: deaths '-1' is negative"),
        (changed("deaths", 7, "deaths", "1O"), r"row 9: deaths '1O' is not a number"),
        (changed("deaths", 7, "deaths", "inf"), r"row 9: deaths 'inf' is not a number"),
        (changed("deaths", 7, "week", 54), r"row 9: week '54' is not an ISO week"),
        (changed("deaths", 7, "week", 53), r"row 9: week '53' .* calendar-year weeks"),
        (changed("deaths", 7, "region", "99"), r"deaths.csv, row 9: region '99' is not in population.csv"),
        (changed("deaths", 7, "age", "45-49"), r"deaths.csv, row 9: age '45-49' is not in population.csv"),
        (changed("deaths", 7, "age", "52-56"), r"overlaps another age group"),
        (changed("deaths", 7, "age", "05-Sep"), r"row 9: age '05-Sep' is not an age group"),
        (changed("deaths", 7, "sex", "x"), r"row 9: sex 'x' is not a sex"),
        (changed("ili", 0, "region", "99"), r"ili.csv, row 2: region '99' is not in deaths.csv"),
        (changed("regions", 0, "neighbours", "99"), r"regions.csv, row 2: .* unlisted region"),
        (changed("temperature", 3, "temperature", -80), r"row 5: .* is not a temperature"),
        (changed("population", 1, "date", "01/07/2020"), r"row 3: date '01/07/2020' is ambiguous"),
        (replaced("temperature", lambda t: t.assign(temperature=t["temperature"] + 273.15)), "kelvin"),
        (replaced("temperature", lambda t: t.assign(temperature=t["temperature"] * 10)), "tenths of a degree"),
        (replaced("temperature", lambda t: t.drop(range(100, 700))), r"region 01 has no temperature for most"),
        (
            replaced("population", lambda t: t[t["date"] < "2020"].assign(date="2016-06-01")),
            "(?s)at most three years.*No year",
        ),
        (replaced("population", lambda t: t.assign(population=t["population"] // 10_000)), "more than the population"),
        (replaced("deaths", lambda t: t.query("year == 2019 and week < 4")), "too few weeks for the lags"),
    ],
)
def test_bad_input_names_the_file_the_row_and_the_cause(tmp_path, tables, damage, message):
    damage(tables)
    assert re.search(message, wlc.check(write_tables(tmp_path, tables)).partition("Problems:")[2])


def test_one_error_lists_the_problems_of_every_table(tmp_path, tables):
    changed("deaths", 0, "deaths", -1)(tables)
    changed("ili", 0, "ili", "many")(tables)
    with pytest.raises(wlc.DataError, match=r"(?s)deaths.csv, row 2.*ili.csv, row 2"):
        wlc.load(write_tables(tmp_path, tables))


def test_one_more_table_is_one_more_driver(tmp_path, tables):
    tables["ozone"] = tables["temperature"].rename(columns={"temperature": "Ozone (µg/m³)"})
    tables["remarks"] = pd.DataFrame({"text": ["not a driver"]})
    panel = wlc.load(write_tables(tmp_path, tables))
    assert list(panel.drivers) == ["temperature", "ili", "ozone"]
    assert "remarks.csv: ignored" in repr(panel)


def test_neighbours_from_outlines(tmp_path, tables):
    def square(x):
        return {"type": "Polygon", "coordinates": [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]]}

    del tables["regions"]
    features = [{"properties": {"region": code}, "geometry": square(x)} for code, x in ((1, 0), ("02", 1), (11, 5))]
    (write_tables(tmp_path, tables) / "regions.geojson").write_text(json.dumps({"features": features}))
    np.testing.assert_array_equal(wlc.load(tmp_path).laplacian, [[1, -1, 0], [-1, 1, 0], [0, 0, 0]])


def test_french_outlines_give_the_23_listed_borders():
    regions = real_panel("france-totals").regions
    assert neighbours_from_outlines(regions.outlines) == regions.neighbours
    assert np.trace(regions.laplacian) == 2 * 23


def test_an_empty_population_is_reported_and_a_null_credit_is_none(tmp_path):
    tables = toy_tables()
    tables["population"].loc[1, "population"] = np.nan
    folder = write_tables(tmp_path, tables)
    (folder / "about.json").write_text('{"kind": "Observed", "credit": null}')
    panel = wlc.load(folder)
    assert "population.csv: 1 empty counts" in " ".join(panel.notes)
    assert (panel.origin.kind, panel.origin.credit) == ("observed", "")
