"""What is unclear is refused with the call that works, and that call gives the right panel."""

import json
import re
import warnings

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from helpers import warns_if

import wlc
from wlc.cli import main

MONDAYS = pd.date_range("2018-01-01", periods=104, freq="7D")
# By week, region and age.
CELLS = np.random.default_rng(0).poisson([[60, 210], [150, 320], [90, 500]], (104, 3, 2))
REGIONS = ["East", "North", "West"]
TOTALS = CELLS.sum(axis=(1, 2))
WEEKS = {"Jahr": np.repeat([2018, 2019], 52), "KW": np.tile(np.arange(1, 53), 2)}
WEEKLY = pd.DataFrame({"date": MONDAYS, "deaths": TOTALS})


def long(values, name, labels):
    wide = pd.DataFrame(values, pd.Index(MONDAYS, name="date"), pd.Index(labels, name=name))
    return wide.stack().rename("deaths").reset_index()


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        own = book.create_sheet(name)
        for row in rows:
            own.append(list(row))
    book.save(path)
    return path


def rows_of(table):
    return [list(table), *table.astype(object).values.tolist()]


def advised(data, answers=()):
    """Run each call that the refusal prints, with the answers in the place of its blanks."""
    with pytest.raises(wlc.DataError) as refusal:
        wlc.load(data)
    assert "wlc sees" in str(refusal.value)
    calls = re.findall(r"^  (wlc\.load\(.*)", str(refusal.value), re.MULTILINE)
    for answer in answers:
        calls = [call.replace("...", repr(answer), 1) for call in calls]
    assert calls
    return [eval(call, {"wlc": wlc, "data": data}) for call in calls]


BY_REGION = CELLS.sum(axis=2)
BY_AGE = CELLS.sum(axis=1)
UNCLEAR = {
    "foreign titles": (pd.DataFrame({**WEEKS, "Anzahl": TOTALS}), TOTALS),
    "regions across": (pd.DataFrame(BY_REGION, columns=REGIONS).assign(Total=TOTALS, date=MONDAYS), BY_REGION.T),
    "weeks across": (
        pd.DataFrame(TOTALS.reshape(2, 52), columns=[f"KW {k}" for k in range(1, 53)]).assign(Jahr=[2018, 2019]),
        TOTALS,
    ),
    "unnamed regions": (long(BY_REGION, "Land", REGIONS), BY_REGION.T),
    "unnamed ages": (long(BY_AGE, "Alter", ["0-64", "65+"]), BY_AGE),
    "stacked": (long(np.c_[TOTALS, BY_REGION, BY_AGE], "region", ["Land", *REGIONS, "0-64 J.", "65+ J."]), BY_REGION.T),
}


@pytest.mark.parametrize("case", UNCLEAR)
def test_the_printed_call_gives_the_right_panel(case, tmp_path):
    table, right = UNCLEAR[case]
    table.to_csv(tmp_path / "deaths.csv", index=False)
    first, *others = advised(tmp_path if case.startswith("unnamed") else tmp_path / "deaths.csv")
    np.testing.assert_array_equal(first.deaths.squeeze(), right)
    assert first.time.equals(MONDAYS)
    for other in others:
        np.testing.assert_array_equal(other.deaths.sum(["region", "age"]), TOTALS)


def test_each_sheet_that_could_be_the_table_has_its_call(tmp_path):
    path = workbook(tmp_path / "d.xlsx", Final=rows_of(WEEKLY), Early=rows_of(WEEKLY.assign(deaths=TOTALS - 9)))
    assert [int(panel.deaths[0, 0, 0]) for panel in advised(path)] == [TOTALS[0], TOTALS[0] - 9]


def test_only_the_user_can_say_what_a_code_means():
    table = long(BY_AGE, "sex", ["C11-1", "C11-2"])
    (panel,) = advised(table, ["male", "female"])
    np.testing.assert_array_equal(panel.deaths.squeeze(), BY_AGE[:, 1])
    with pytest.raises(wlc.DataError, match=r"still has a \.\.\."):
        wlc.load(table, values={"sex": {"C11-1": ...}})


def test_the_options_work_from_a_call_a_folder_and_the_command_line(tmp_path, capsys):
    wide = pd.DataFrame(BY_REGION, columns=REGIONS).assign(date=MONDAYS, sex="C11-2")
    rows = [["date", "deaths", "year", "week"], ["as of", 2020], [], *rows_of(wide)]
    path = workbook(tmp_path / "deaths.xlsx", Other=rows_of(WEEKLY), T1=rows)
    options = {"sheet": "T1", "header": 4, "across": "region", "values": {"sex": {"C11-2": "female"}}}
    (tmp_path / "about.json").write_text(json.dumps(options))
    for panel in (wlc.load(path, **options), wlc.load(tmp_path)):
        np.testing.assert_array_equal(panel.deaths.squeeze(), BY_REGION.T)
        assert (panel.sex, panel.regions.codes) == ("female", REGIONS)
    flags = "--sheet deaths T1 --header 4 --across region --value sex C11-2 female"
    assert main(["check", str(path), *flags.split()]) == 0
    assert f"{TOTALS.sum():,} in 312 cells" in capsys.readouterr().out


@pytest.mark.parametrize(
    "option",
    [
        {"sheet": "T1"},
        {"sheet": {"people": "T1"}},
        {"header": 0},
        {"header": 900},
        {"across": "region"},
        {"values": {"sex": {1: "male"}}},
    ],
)
def test_an_option_that_serves_nothing_is_refused(option, tmp_path):
    WEEKLY.to_csv(tmp_path / "deaths.csv", index=False)
    with pytest.raises(wlc.DataError, match=next(iter(option))):
        wlc.load(tmp_path / "deaths.csv", **option)


def test_rows_that_are_not_wanted_are_in_the_ledger():
    panel = wlc.load(long(BY_REGION, "region", REGIONS), values={"region": {"West": None}})
    assert panel.ledger.set_index("reason").loc["rows on request, with values=", "deaths"] == BY_REGION[:, 2].sum()


@pytest.mark.parametrize("whole", ["All causes", "Insgesamt"])
def test_a_total_among_the_causes_is_not_added_to_them(whole):
    panel = wlc.load(long(np.c_[BY_REGION, TOTALS], "cause", [*"ABC", whole]), sum_repeats=True)
    np.testing.assert_array_equal(panel.deaths.squeeze(), TOTALS)


def test_regions_that_exceed_the_tables_own_total_are_named():
    overlapping = np.c_[BY_REGION, CELLS[:, 0, 1], TOTALS]
    with pytest.warns(wlc.DataWarning, match="add up to 116% of its own totals"):
        wlc.load(long(overlapping, "region", [*REGIONS, "Capital", "Total"]))


@pytest.mark.parametrize(
    ("title", "labels"), [("quarter", [1, 2, 3, 4]), ("Quartal", ["I", "II", "III", "IV"]), ("Monat", range(1, 13))]
)
def test_a_population_counted_several_times_a_year_is_not_multiplied(title, labels):
    rows = [(year, label, 7_000_000 + 500 * k) for year in (2018, 2019, 2020) for k, label in enumerate(labels)]
    data = {"deaths": WEEKLY, "population": pd.DataFrame(rows, columns=["year", title, "population"])}
    panels = [wlc.load(data)] if title == "quarter" else advised(data)
    with warnings.catch_warnings(action="ignore", category=wlc.DataWarning):
        panels.append(wlc.load(data, sum_repeats=True))
    for panel in panels:
        np.testing.assert_allclose(52.18 * panel.exposure, 7e6, rtol=2e-3)


@pytest.mark.parametrize("dates", [["2018-Q1", "2019-Q3"], ["2018M01", "2019M07"], ["2018-01", "2019-07"]])
def test_a_population_dated_by_quarter_or_month(dates):
    people = pd.DataFrame({"period": dates, "population": [7e6, 7e6 + 546_000]})
    exposure = wlc.load({"deaths": WEEKLY, "population": people}).exposure.squeeze()
    np.testing.assert_allclose(52.18 * exposure, 7e6 + 1000 * (3.5 + 7 * np.arange(104)))


@pytest.mark.parametrize("more", [{"Land": 7e6}, {"0-64": 6e6, "65+": 1e6}, {"Land": 7e6, "young": 6e6, "old": 1e6}])
def test_a_populations_breakdowns_are_not_added_together(more):
    people = pd.Series({"A": 4e6, "B": 3e6} | more).rename_axis("region").reset_index(name="population")
    data = {"deaths": WEEKLY, "population": people.assign(year=2019)}
    panel = wlc.load(data) if "Land" in more else advised(data)[0]
    np.testing.assert_allclose(52.18 * panel.exposure, 7e6)


def test_breakdowns_are_not_added_together_in_a_short_table():
    with pytest.raises(wlc.DataError, match="2 times Land"):
        wlc.load(long(np.c_[TOTALS, BY_REGION, BY_AGE], "region", ["Land", *REGIONS, "young", "old"])[: 6 * 10])


def test_equal_parts_of_a_population_are_added_if_the_deaths_have_them_too():
    people = pd.DataFrame(
        [(year, part, 2e6 + k) for year in (2018, 2020) for k, part in enumerate("ABC")],
        columns=["year", "income", "population"],
    )
    panel = wlc.load({"deaths": long(BY_REGION, "income", list("ABC")), "population": people}, sum_repeats=True)
    np.testing.assert_allclose(52.18 * panel.exposure, 6e6, rtol=1e-5)


def test_a_change_of_territory_is_a_step_in_the_population():
    people = pd.DataFrame({"year": ["2018", "2019-", "2019+", "2020"], "population": [6e6, 6e6, 7e6, 7e6]})
    exposure = wlc.load({"deaths": WEEKLY, "population": people}).exposure.squeeze()
    np.testing.assert_allclose(52.18 * exposure[[50, 54]], [6e6, 7e6])


def test_stray_cells_far_from_a_table_cost_nothing(tmp_path):
    book = openpyxl.load_workbook(path := workbook(tmp_path / "d.xlsx", T=rows_of(WEEKLY)))
    book.active["XFD1048576"] = "x"
    book.save(path)
    np.testing.assert_array_equal(wlc.load(path).deaths.squeeze(), TOTALS)


def test_neither_a_legend_nor_a_row_of_data_is_the_header(tmp_path):
    legend = [f"V{k} = the deaths of a week , by date" for k in range(70)]
    rows = [f"{day:%Y-%m-%d};N;{count}" for day, count in zip(MONDAYS, TOTALS)]
    (path := tmp_path / "d.txt").write_text("\n".join([*legend, "Tag;Zone;Tote", *rows]))
    np.testing.assert_array_equal(
        wlc.load(path, header=71, columns={"Tag": "date", "Tote": "deaths"}).deaths.squeeze(), TOTALS
    )
    path.write_text("\n".join(["Tag;Zone;Tote", *rows]))
    np.testing.assert_array_equal(advised(path)[0].deaths.squeeze(), TOTALS)


def test_editions_are_checked_against_the_deaths():
    editions = pd.concat(WEEKLY.assign(reported=MONDAYS + pd.Timedelta(days=days)) for days in (11, 18))
    footed = pd.concat([editions.astype(str), pd.DataFrame({"date": ["Total"], "deaths": editions["deaths"].sum()})])
    assert len(wlc.load({"deaths": WEEKLY, "reports": footed}).reports) == len(editions)
    shares = {"0-64": 0.25, "65+": 0.75, "85+": 0.5}
    nested = pd.concat(editions.assign(age=age, deaths=share * editions["deaths"]) for age, share in shares.items())
    assert wlc.load({"deaths": WEEKLY, "reports": nested}).reports["value"].sum() == editions["deaths"].sum()
    with pytest.warns(wlc.DataWarning, match="only 10% of those"):
        wlc.load({"deaths": WEEKLY, "reports": editions.assign(deaths=editions["deaths"] / 10)})


def printed(call, **names):
    """Run the first call that a refusal prints, with its blanks filled in."""
    with pytest.raises(wlc.DataError) as refusal:
        call()
    text = re.search(r"^  (wlc\..*)", str(refusal.value), re.MULTILINE)[1]
    return eval(text.replace("...", "answer"), {"wlc": wlc, **names})


def test_the_call_for_american_weeks():
    weeks = [(year, week) for year, n in ((2014, 53), (2015, 51)) for week in range(1, n + 1)]
    data = pd.DataFrame(weeks, columns=["year", "week"]).assign(deaths=TOTALS)
    (panel,) = advised(data)
    assert (panel.week_system, panel.period) == ("mmwr", "2014-W01 to 2015-W52")
    np.testing.assert_array_equal(panel.deaths.squeeze(), TOTALS)


def test_the_call_for_a_time_zone():
    midnights = pd.date_range("2018-01-01", periods=7 * 104, tz="Asia/Tokyo").tz_convert("UTC")
    (panel,) = advised(pd.DataFrame({"date": midnights, "deaths": TOTALS.repeat(7)}), ["Asia/Tokyo"])
    assert panel.time.equals(MONDAYS)
    np.testing.assert_array_equal(panel.deaths.squeeze(), 7 * TOTALS)


def test_the_call_for_the_years_that_have_all_the_tables():
    data = {"deaths": WEEKLY, "population": pd.DataFrame({"year": [2015, 2016], "population": 7e6})}
    np.testing.assert_array_equal(printed(lambda: wlc.load(data), data=data).deaths.squeeze(), TOTALS[:52])


def test_the_calls_for_the_layers_of_outlines(tmp_path):
    for layer, order in (("old", REGIONS), ("new", ["North", "East", "West"])):
        squares = [shapely.box(k, 50, k + 1, 51) for k in range(3)]
        geopandas.GeoDataFrame({"region": order}, geometry=squares, crs=4326).to_file(tmp_path / "o.gpkg", layer=layer)
    data = {"deaths": long(BY_REGION, "region", REGIONS), "regions": tmp_path / "o.gpkg"}
    assert printed(lambda: wlc.load(data), data=data).regions.neighbours["West"] == ["North"]


def test_the_call_for_a_nowcast():
    rows = [
        (monday, edition + pd.Timedelta(days=11), round(total * (1 - 0.5 ** (1 + (edition - monday).days / 7))))
        for edition in MONDAYS[-30:]
        for monday, total in zip(MONDAYS, TOTALS)
        if 0 <= (edition - monday).days < 7 * 20
    ]
    reports = pd.DataFrame(rows, columns=["date", "Stand", "deaths"])
    right = wlc.nowcast(reports.rename(columns={"Stand": "reported"}))
    assert printed(lambda: wlc.nowcast(reports), reports=reports).equals(right)


def test_the_calls_for_two_stations():
    degrees = (10 - 8 * np.cos(np.arange(104) / 8.3) + TOTALS % 5).round(1)
    both = [pd.DataFrame({"date": MONDAYS, "station": name, "tmean": degrees + k}) for k, name in enumerate("AB")]
    panels = advised({"deaths": WEEKLY, "temperature": pd.concat(both)})
    firsts = [float(panel.drivers["temperature"].sel(time=MONDAYS[0])[0]) for panel in panels]
    assert firsts == [degrees[0], degrees[0] + 1]


@pytest.mark.parametrize("numbers", [np.arange(1, 105), WEEKS["KW"]])
def test_a_row_number_is_not_one_of_the_regions_across(numbers):
    wide = pd.DataFrame(BY_REGION, columns=REGIONS).assign(date=MONDAYS, Nr=numbers)
    with warns_if(numbers[-1] == 52, "left out 'Nr'"):
        np.testing.assert_array_equal(wlc.load(wide, across="region").deaths.squeeze(), BY_REGION.T)


def test_a_stacked_column_is_neither_added_up_nor_are_its_ages_regions():
    stacked = long(np.c_[TOTALS, BY_REGION, BY_AGE], "group", ["Land", *REGIONS, "0-64", "65+"])
    for panel in advised(stacked):
        assert "65+" not in panel.regions.codes
        np.testing.assert_array_equal(panel.deaths.sum(["region", "age"]), TOTALS)


def test_a_subtotal_among_repeats_is_named():
    causes = long(np.c_[BY_REGION, BY_REGION[:, :2].sum(axis=1)], "cause", ["lung", "skin", "heart", "cancer"])
    for table in (causes, pd.concat(causes.assign(place=place) for place in ("home", "hospital"))):
        with pytest.warns(wlc.DataWarning, match="cancer, lung and skin add up"):
            wlc.load(table, sum_repeats=True)


def test_months_are_not_offered_as_weeks():
    months = pd.period_range("2018-01", "2020-01", freq="M")
    with pytest.raises(wlc.DataError) as refusal:
        wlc.load(pd.DataFrame({"Monat": months.astype(str), "deaths": TOTALS[:25]}))
    assert "wlc.load(" not in str(refusal.value)


@pytest.mark.parametrize(
    ("title", "dates"),
    [
        ("month", ["2018-01", "2019-07"]),
        ("Monat", ["2018-01", "2019-07"]),
        ("quarter", ["2018Q1", "2019Q3"]),
        ("quarter", ["2018-1", "2019-3"]),
        ("date", ["2018-H1", "2019-H2"]),
    ],
)
def test_a_populations_part_of_a_year_may_hold_the_year(title, dates):
    data = {"deaths": WEEKLY, "population": pd.DataFrame({title: dates, "population": [7e6, 7e6 + 546_000]})}
    panel = advised(data)[0] if title == "Monat" else wlc.load(data)
    np.testing.assert_allclose(52.18 * panel.exposure.squeeze(), 7e6 + 1000 * (3.5 + 7 * np.arange(104)))


@pytest.mark.parametrize("option", [{"timezone": "Asia/Tokyo"}, {"encoding": "cp1250"}, {"columns": {"Ort": "region"}}])
def test_an_option_that_has_no_effect_is_named(option):
    with pytest.warns(wlc.DataWarning, match=f"{next(iter(option))}.* has no effect") as heard:
        panel = wlc.load(WEEKLY, **option)
    assert len(heard) == 1 and str(heard[0].message) in panel.notes


@pytest.mark.parametrize("key", ["week", "years"])
def test_a_slip_in_about_json_is_named(key, tmp_path):
    WEEKLY.to_csv(tmp_path / "deaths.csv", index=False)
    (tmp_path / "about.json").write_text(json.dumps({key: "mmwr", "source": "ours"}))
    with pytest.warns(wlc.DataWarning, match=f"`{key}` has no effect"):
        wlc.load(tmp_path)


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ({"sum_repeats": "false"}, "true or false"),
        ({"missing": {"deaths": -9}}, "list of codes"),
        ({"years": (2030, None)}, "from 2030 on"),
        ({"years": (None, 2000)}, "up to 2000"),
    ],
)
def test_a_refused_option_has_its_true_cause(option, cause):
    with pytest.raises(wlc.DataError, match=cause):
        wlc.load(WEEKLY, **option)


@pytest.mark.parametrize(("mark", "options"), [("X", {}), ("", {}), (-9, {"missing": -9})])
def test_an_empty_week_53_does_not_spoil_the_next(mark, options):
    wide = pd.DataFrame(TOTALS.reshape(2, 52), pd.Index([2018, 2019], name="year"), pd.RangeIndex(1, 53, name="week"))
    wide[53] = mark
    for table in (wide, wide.stack().rename("deaths")):
        np.testing.assert_array_equal(wlc.load(table.reset_index(), **options).deaths.squeeze(), TOTALS)


def test_coded_sexes_under_an_unknown_title_are_asked_about():
    both = pd.concat(long(CELLS[..., k], "region", REGIONS).assign(Geschl=code) for k, code in enumerate(["G1", "G2"]))
    added, women = advised(both, ["male", "female"])
    np.testing.assert_array_equal(added.deaths.squeeze(), BY_REGION.T)
    np.testing.assert_array_equal(women.deaths.squeeze(), CELLS[..., 1].T)
