"""`wlc fetch` against a server on this machine that misbehaves on request."""

import gzip
import hashlib
import io
import json
import runpy

import numpy as np
import pandas as pd
import pytest
from helpers import real, real_panel
from sources.invented import as_parquet, as_zip, box, write_eobs, write_raster, write_workbook

import wlc
from wlc.base.files import ROOT
from wlc.cli import main
from wlc.panel import weeks
from wlc.sources.catalogue import FRANCE, pinned
from wlc_book import Chapter, figures


def official_files(folder):
    rng, departments = np.random.default_rng(0), {"01": "84", "03": "84", "75": "11"}
    days = pd.date_range("2014-12-01", "2019-06-30")
    deaths = rng.choice(days[days >= "2016"].strftime("%Y%m%d"), 30_000)
    records = [
        (f"ZZNAME{k}", "ANA", "FM"[k % 2], f"{1920 + k % 41}0305", "75056", death, f"{list(departments)[k % 3]}001")
        for k, death in enumerate(deaths)
    ]
    season = 11 - 9 * np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365) + rng.normal(0, 3, len(days))
    write_eobs(folder / "tg.nc", season[:, None, None] + rng.normal(0, 1, (len(days), 2, 3)), days)
    write_raster(folder / "people.tif", rng.uniform(1, 100, (2, 3)))
    write_workbook(folder / "population.xlsx", departments, range(2015, 2020))
    calendar = list(zip(*weeks.year_and_week(weeks.mondays_of_years(2015, 2019))))
    ili = [f"{year}{week:02},3,{rng.integers(200)},300,{geo}" for year, week in calendar for geo in (84, 11, 94, 0)]

    def outlines(shapes):
        features = [
            {"properties": {"code": code, "nom": f"N{code}"}, "geometry": box(*edges)} for code, edges in shapes.items()
        ]
        return json.dumps({"features": features}).encode()

    return {
        "deaths": as_parquet(records),
        "population": (folder / "population.xlsx").read_bytes(),
        "departments": "\n".join(["DEP,REG", *map(",".join, departments.items()), "2A,94", "971,01"]).encode(),
        "ili": "\n".join(["# a, #comment", "week,indicator,inc100,inc100_up,geo_insee", *ili]).encode(),
        "temperature": (folder / "tg.nc").read_bytes(),
        "population_grid": as_zip({"people.tif": (folder / "people.tif").read_bytes()}),
        "region_outlines": outlines({"84": (0, 45, 2, 47), "11": (2, 45, 3, 47)}),
        "department_outlines": outlines({"01": (0, 45, 1, 47), "03": (1, 45, 2, 47), "75": (2, 45, 3, 47)}),
    }, deaths


def test_fetch_france_end_to_end(server, tmp_path, capsys):
    server.files, death_dates = official_files(tmp_path)
    # Every source is redirected to the test's own server.
    (tmp_path / "sources.json").write_text(json.dumps({name: f"{server.url}/{name}" for name in FRANCE}))
    out = tmp_path / "france"
    command = [
        "fetch",
        "france",
        "--out",
        str(out),
        "--sources",
        str(tmp_path / "sources.json"),
        "--first-year",
        "2016",
    ]
    command += ["--ages", "50", "75"]
    server.faults.update(deaths=[302, "cut", 503, "cut"], temperature=[404, 429], ili=[429])

    assert main(command) == 1
    assert "wait ten minutes" in capsys.readouterr().err and [name for name, _ in server.asked].count("ili") == 1
    assert main(command) == 1
    refusal = capsys.readouterr().err
    assert (
        "404" in refusal and "by hand" in refusal and str(tmp_path / "france-downloads" / "tg_ens_mean.nc") in refusal
    )
    assert not out.exists()
    assert main(command) == 0
    assert any(span for name, span in server.asked if name == "deaths")

    said = capsys.readouterr().out
    assert "non-commercial" in said and "30,000  records read" in said
    assert "ZZNAME" not in said + pd.read_csv(out / "deaths.csv.gz").to_csv() + (out / "sources.json").read_text()
    record = json.loads((out / "sources.json").read_text())["sources"]["deaths"][0]
    assert record["sha256"] == hashlib.sha256(server.files["deaths"]).hexdigest() and "Licence" in record["licence"]
    women, men = wlc.load(out, "female"), wlc.load(out, "male")
    assert (women.years, women.ages, women.regions.codes) == ((2016, 2018), ["50-74", "75+"], ["11", "84"])
    assert women.deaths.sum() + men.deaths.sum() == np.sum((death_dates >= "20160104") & (death_dates <= "20181230"))
    assert wlc.fit(women).converged
    chapter = Chapter(str(out), None, None, 1, "quick")
    assert "The E-OBS cells" in figures.hottest_week(chapter.panel, chapter.temperature_grid).text

    (out / "notes.txt").write_text("mine")
    (out / "about.json").write_text('{"credit": "edited"}')
    assert main(command) == 1 and "will not replace about.json" in capsys.readouterr().err
    # An earlier release kept no record of its files.
    (out / ".wlc-data-set.json").unlink()
    assert main([*command, "--level", "department"]) == 0
    assert wlc.load(out).regions.neighbours == {"01": ["03"], "03": ["01", "75"], "75": ["03"]}
    assert (out / "notes.txt").read_text() == "mine"
    assert "edited" in next(out.glob(".wlc-earlier-*/about.json")).read_text()


@pytest.mark.warns("times the usual for these ages")
def test_a_missing_year_of_records_is_not_a_year_without_deaths(server, tmp_path, capsys):
    server.files, _ = official_files(tmp_path)
    records = pd.read_parquet(io.BytesIO(server.files["deaths"]))
    years = records["date_deces"].str[:4]
    server.files |= {f"y{year}": part.to_parquet() for year, part in records.groupby(years)}

    def fetch(*kept):
        addresses = {name: f"{server.url}/{name}" for name in FRANCE} | {
            "deaths": [f"{server.url}/y{year}" for year in kept]
        }
        (tmp_path / "sources.json").write_text(json.dumps(addresses))
        return main(
            [
                "fetch",
                "france",
                "--out",
                str(tmp_path / "fr"),
                "--sources",
                str(tmp_path / "sources.json"),
                "--ages",
                "50",
            ]
        )

    assert fetch(2016, 2018, 2019) == 1 and "almost none for weeks of 2017" in capsys.readouterr().err
    # Addresses without a suffix are kept apart, and the years before the first file are not zeros either.
    assert fetch(2016, 2017, 2018, 2019) == 0 and wlc.load(tmp_path / "fr").years == (2016, 2018)


@pytest.mark.parametrize("name", ["spain", "france-national"])
@pytest.mark.slow
def test_a_pinned_set_is_the_reference_one(server, tmp_path, capsys, name):
    snapshots, reference = real("snapshots"), real_panel(name, (1990, 2020))
    server.answer = lambda path: gzip.decompress((snapshots / f"{path[1:]}.gz").read_bytes())
    command = ["fetch", name, "--out", str(tmp_path / name), "--mirror", server.url]
    first, second = (source.filename for *_, source in pinned(name)[:5:4])
    server.faults.update({first: [b"Year,Week\n1,2\n"], second: ["cut", 403]})
    assert main(command) == 1 and "wrong hash" in capsys.readouterr().err
    assert main(command) == 1 and not (tmp_path / name).exists()
    assert main(command) == 0 and "non-commercial" in capsys.readouterr().out
    assert [span for asked, span in server.asked if asked == second][-1].startswith("bytes=")
    women, men = wlc.load(tmp_path / name), wlc.load(tmp_path / name, "male")
    assert women.deaths.equals(reference.deaths) and women.exposure.equals(reference.exposure)
    np.testing.assert_allclose(women.drivers["temperature"], reference.drivers["temperature"], atol=0.05)
    assert women.regions.neighbours == reference.regions.neighbours and len(women.regions.outlines) == len(
        reference.regions.outlines
    )
    assert (
        men.deaths.notnull().all()
        and float((men.deaths / men.exposure).mean() / (women.deaths / women.exposure).mean()) > 1.1
    )


def test_the_weekly_probe_reports_what_has_moved(server, capsys):
    probe = runpy.run_path(str(ROOT / "tools" / "probe_addresses.py"))["main"]
    server.answer = lambda path: 404 if "inc-3" in path else b"<!DOCTYPE html>" if "GHS" in path else b"data"
    assert probe(server.url) == 1
    assert [line.split(":")[0] for line in capsys.readouterr().out.splitlines() if "fine" not in line] == [
        "- 404 Not Found",
        "- a web page",
    ]
    assert [name for name, _ in server.asked].count("inc-3-RDD.csv") == 1
