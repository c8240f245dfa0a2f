"""`wlc fetch` against a server on this machine that misbehaves on request."""

import hashlib
import json
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest
from sources.invented import as_parquet, as_zip, box, write_eobs, write_raster, write_workbook

import wlc
from wlc.cli import main
from wlc.panel import weeks
from wlc.report import Chapter, figures
from wlc.sources import download
from wlc.sources.catalogue import FRANCE, Source


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.rsplit("/", 1)[1]
        self.server.asked.append((name, self.headers["Range"]))
        fault = self.server.faults[name].pop(0) if self.server.faults[name] else None
        if isinstance(fault, int) or name not in self.server.files:
            self.send_response(fault or 404)
            self.send_header("Location", f"/moved/{name}")
            return self.end_headers()
        body = b"<!DOCTYPE html><p>Sign in" if fault == "page" else self.server.files[name]
        tag = f'"{hashlib.sha256(body).hexdigest()}"'
        start = int(self.headers["Range"][6:-1]) if self.headers["If-Range"] == tag else 0
        self.send_response(206 if start else 200)
        self.send_header("ETag", tag)
        self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
        self.send_header("Content-Length", str(len(body) - start))
        self.end_headers()
        self.wfile.write(body[start : (start + len(body)) // 2] if fault == "cut" else body[start:])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(download, "FIRST_PAUSE_SECONDS", 0)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as served:
        served.files, served.faults, served.asked = {}, defaultdict(list), []
        served.url = f"http://127.0.0.1:{served.server_port}"
        threading.Thread(target=served.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
        yield served
        served.shutdown()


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
    assert main([*command, "--level", "department"]) == 0
    assert wlc.load(out).regions.neighbours == {"01": ["03"], "03": ["01", "75"], "75": ["03"]}
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("faults", "message"), [(["page"], "a web page"), ([503] * 6, "6 times"), (["cut", 403], "403")]
)
def test_a_failed_download_leaves_nothing_that_looks_whole(server, tmp_path, faults, message):
    server.files["a"], server.faults["a"] = bytes(range(256)) * 999, faults
    with pytest.raises(wlc.DataError, match=message):
        download.obtain(Source(f"{server.url}/a", "a.bin", "", ""), tmp_path)
    assert not (tmp_path / "a.bin").exists()


def test_a_file_that_changed_is_not_spliced_onto_the_old_part(server, tmp_path):
    source = Source(f"{server.url}/a", "a.bin", "", "")
    server.files["a"], server.faults["a"] = b"old" * 99_999, ["cut", 404]
    with pytest.raises(wlc.DataError):
        download.obtain(source, tmp_path)
    server.files["a"] = b"new" * 99_999
    assert download.obtain(source, tmp_path).read_bytes() == server.files["a"]
    assert server.asked[-1][1] and [path.name for path in tmp_path.iterdir()] == ["a.bin"]
