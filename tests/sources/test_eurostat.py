import gzip
import json

import numpy as np
import pandas as pd
import pytest
from sources.europe import Europe
from sources.invented import box

import wlc
from wlc import sources
from wlc.cli import main


@pytest.fixture
def fetch(server, tmp_path):
    server.answer = Europe(tmp_path)
    common = ["--out", str(tmp_path / "set"), "--mirror", server.url, "--grid", "0.25"]
    return lambda *options: main(["fetch", "eurostat", *common, "--country", *options])


def test_a_country_with_regions(fetch, server, tmp_path, capsys):
    assert fetch("NL") == 0 and main(["check", str(tmp_path / "set")]) == 0
    said, panel, europe = capsys.readouterr().out, wlc.load(tmp_path / "set", "male"), server.answer
    assert europe.seen == {"too big", "status", "data"}
    for line in (
        "non-commercial",
        "Chose NUTS level 2",
        "no cell in NL41",
        "Left out NL99",
        "Filled 100",
        "2012-W01, as set by the deaths",
    ):
        assert line in said
    assert (panel.regions.codes, panel.ages) == (
        ["NL11", "NL12", "NL35+NL36", "NL41"],
        ["75-79", "80-84", "85-89", "90+"],
    )
    assert panel.regions.neighbours["NL12"] == ["NL11", "NL35+NL36"] and list(panel.drivers) == ["temperature", "ili"]
    joined, n = panel.deaths.sel(region="NL35+NL36", age="90+"), len(panel.time)
    old, new = (
        sum(europe.deaths(geo, "M", "Y_GE90")[:n] for geo in pair) for pair in (("NL31", "NL33"), ("NL35", "NL36"))
    )
    np.testing.assert_array_equal(joined, np.where(joined["year"] < 2017, old, new))
    np.testing.assert_allclose(52.18 * panel.exposure.sel(region="NL11").mean("time"), [5000, 5000, 5000, 11_000])
    celsius = panel.drivers["temperature"].sel(time=panel.time)
    np.testing.assert_allclose(
        celsius - celsius.sel(region="NL12"), np.broadcast_to([[-1], [0], [1], [1]], celsius.shape), atol=0.3
    )
    assert float(panel.drivers["ili"].min()) == 20

    europe.last_week = "2020-W01"
    assert fetch("NL", "--ages", "75", "85", "--years", "2015-2020") == 0
    later = wlc.load(tmp_path / "set")
    assert (later.period, later.ages) == ("2015-W01 to 2020-W01", ["75-84", "85+"])


def test_a_country_without_regions(fetch, tmp_path, capsys):
    assert fetch("mt") == 0 and main(["check", str(tmp_path / "set")]) == 0
    said, panel = capsys.readouterr().out, wlc.load(tmp_path / "set")
    assert (
        "NUTS level 0" in said
        and "no ILI" in said
        and panel.regions.codes == ["MT"]
        and wlc.fit(panel).drivers == ["temperature"]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["XY"], "its countries are MT, NL"),
        (["NL", "--ages", "77"], "other --ages"),
        (["NL", "--years", "1990-1995"], "No week has"),
    ],
)
def test_what_eurostat_lacks_is_said(fetch, tmp_path, capsys, options, message):
    assert fetch(*options) == 1 and message in capsys.readouterr().err and not (tmp_path / "set").exists()


def tsv(tmp_path, periods, *rows):
    (tmp_path / "t.tsv").write_text(
        "\n".join([f"freq,unit,sex,age,geo\\TIME_PERIOD\t{periods}", *(f"A,NR,F,{row}" for row in rows)])
    )
    return tmp_path / "t.tsv"


def test_the_open_age_starts_after_each_years_last_single_age(tmp_path):
    path = tsv(tmp_path, "2000 \t2019 ", "Y90,AA11\t1 \t1 ", "Y91,AA11\t: \t2 ", "Y_OPEN,AA11\t30 \t40 ")
    assert sources.read_eurostat(path, age_starts=[90, 91])["population"].tolist() == [1, 1, 30, 42]


def test_absent_ages_confidential_cells_and_unknown_regions(tmp_path):
    path = tsv(
        tmp_path,
        "2019-W01 \t2019-W02 ",
        "Y85-89,AA11\t1 \t: @C",
        "Y_GE90,AA11\t2 \t2 ",
        "Y85-89,AA12\t5 \t5 ",
        "Y_GE90,AAXX\t1 \t1 ",
    )
    table = sources.read_eurostat(path, age_starts=[85])
    assert table.dropna()[["region", "week", "deaths"]].values.tolist() == [["AA11", 1, 3]]


@pytest.mark.parametrize(
    "lines",
    [
        [
            "age: Age class,sex,geo,TIME_PERIOD,OBS_VALUE",
            'Y_GE90: 90 years or over,F: Females,"AA11: Here, or there",2019-W01,25',
        ],
        [
            "sex,Sex,age,Age class,geo,Geopolitical entity,TIME_PERIOD,Time,OBS_VALUE",
            "F,Females,Y_GE90,90 or over,AA11,Here,2019-W01,,25",
        ],
    ],
)
def test_labelled_sdmx_csv(tmp_path, lines):
    (tmp_path / "t.csv.gz").write_bytes(gzip.compress("\n".join(lines).encode()))
    assert sources.read_eurostat(tmp_path / "t.csv.gz", "AA", 2).values.tolist() == [
        ["AA11", "female", "90+", 2019, 1, 25]
    ]


def test_a_workbook_is_refused_with_the_way_out(tmp_path):
    pd.DataFrame({"geo": ["AA"]}).to_excel(tmp_path / "t.xlsx")
    with pytest.raises(wlc.DataError, match="t.xlsx: this is a workbook; download"):
        sources.read_eurostat(tmp_path / "t.xlsx")


def test_giscos_outlines_from_a_path_given_as_text(tmp_path):
    features = [
        {"properties": {"NUTS_ID": code, "NAME_LATN": "Name "}, "geometry": box(0, 0, 1, 1)}
        for code in ("AA11", "BB11")
    ]
    (tmp_path / "n.geojson").write_text(json.dumps({"features": features}))
    assert sources.read_outlines(str(tmp_path / "n.geojson"), "AA").names == {"AA11": "Name"}


@pytest.mark.parametrize(
    ("above", "comma", "newline"),
    [("Deaths by week\n\n", ",", "\n"), ("sep=;\n", ";", "\r\n"), ("", ", ", "\n"), ("", ",", "\r")],
)
def test_a_table_saved_again_from_a_spreadsheet(tmp_path, above, comma, newline):
    rows = "age,sex,geo,TIME_PERIOD,OBS_VALUE\nY_GE90,F,ES11,2020-W01,12\n,,,,\nY_GE90,F,ES11,2020-W02,15\n"
    (path := tmp_path / "deaths.csv").write_text(above + rows.replace(",", comma), newline=newline)
    assert sources.read_eurostat(path)["deaths"].tolist() == [12, 15]


def answering(server, pattern, change):
    """Let `change` alter the imitation's replies to the addresses that hold `pattern`."""
    usual = server.answer
    server.answer = lambda path: change(usual(path)) if pattern in path else usual(path)


def test_an_outage_at_who_keeps_a_sets_ili(fetch, server, tmp_path):
    assert fetch("NL") == 0
    before = wlc.load(tmp_path / "set").drivers["ili"]
    answering(server, "FLUMART", lambda _: 403)
    assert fetch("NL") == 0 and wlc.load(tmp_path / "set").drivers["ili"].equals(before)


def test_a_rejected_query_is_an_error_and_not_a_lack_of_data(fetch, server, tmp_path, capsys):
    answering(server, "NL11", lambda _: 400)
    assert fetch("NL") == 1 and "400" in capsys.readouterr().err and not (tmp_path / "set").exists()


def test_a_country_that_the_last_edition_lacks_takes_earlier_outlines(fetch, server, tmp_path):
    answering(server, "NUTS_RG_03M_2024", lambda _: json.dumps({"features": []}).encode())
    assert fetch("NL", "--years", "2012-2016") == 0
    assert {"NL11", "NL12"} <= set(wlc.load(tmp_path / "set").regions.outlines)


def test_deaths_of_an_unknown_week_are_in_the_ledger(fetch, server, tmp_path):
    def add_week_99(reply):
        if not isinstance(reply, bytes) or not reply.startswith(b"\x1f\x8b"):
            return reply
        header, *rows = gzip.decompress(reply).decode().splitlines()
        return gzip.compress("\n".join([f"{header}\t2015-W99", *(f"{row}\t7" for row in rows)]).encode())

    answering(server, "async/data", add_week_99)
    assert fetch("MT") == 0
    ledger = wlc.load(tmp_path / "set", "total").ledger
    assert ledger[ledger["reason"].str.contains("99")]["deaths"].sum() == 7 * 2 * 4
