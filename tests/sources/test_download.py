import gzip
import time
from email.utils import formatdate

import numpy as np
import pandas as pd
import pytest
import requests
from sources.invented import as_parquet, as_zip, write_eobs

import wlc
from wlc.sources import download
from wlc.sources.catalogue import Source

NOISE = np.random.default_rng(0).bytes(200_000)


def obtain(server, folder, name="a.bin", **options):
    return download.obtain(Source(f"{server.url}/a", name, "", "", **options), folder)


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ([b"<!DOCTYPE html><p>Sign in"], "a web page"),
        ([b'{"message": "No such resource"}'], "No such resource"),
        ([b"Service temporarily unavailable"], "a message"),
        ([503] * 6, "6 times"),
        (["cut", 403], "403"),
        ([(503, {"Retry-After": "7200"})], "try again in 120 minutes"),
        ([(429, {"Retry-After": formatdate(time.time() + 86_400, usegmt=True)})], r"try again in 14\d\d minutes"),
    ],
)
def test_a_failed_download_leaves_nothing_that_looks_whole(server, tmp_path, faults, message):
    server.files["a"], server.faults["a"] = NOISE, list(faults)
    with pytest.raises(wlc.DataError, match=message):
        obtain(server, tmp_path)
    assert not (tmp_path / "a.bin").exists() and len(server.asked) == len(faults)


@pytest.mark.parametrize("name", ["a.parquet", "a.zip", "a.csv.gz", "a.geojson", "a.csv", "a.nc"])
def test_a_file_cut_off_without_a_stated_length_is_finished_or_refused(server, tmp_path, name):
    write_eobs(tmp_path / "whole.nc", np.zeros((99, 9, 9)), pd.date_range("2020", periods=99))
    whole = {
        "a.parquet": as_parquet([["x"] * 7]), "a.zip": as_zip({"a": NOISE}), "a.csv.gz": gzip.compress(NOISE),
        "a.geojson": b'{"features": [' + b"1," * 999 + b"1]}", "a.csv": b"a,b\n" + b"10,20\n" * 999,
        "a.nc": (tmp_path / "whole.nc").read_bytes(),
    }[name]  # fmt: skip
    server.files["a"], server.faults["a"] = whole, ["cut, no length"]
    assert obtain(server, tmp_path, name).read_bytes() == whole
    if name != "a.csv":
        (tmp_path / name).write_bytes(whole[:-20])
        with pytest.raises(wlc.DataError, match="cut off"):
            obtain(server, tmp_path, name)


def test_a_file_that_changed_is_not_spliced_onto_the_old_part(server, tmp_path):
    server.files["a"], server.faults["a"] = b"old" * 99_999, ["cut", 404]
    with pytest.raises(wlc.DataError):
        obtain(server, tmp_path)
    server.files["a"] = b"new" * 99_999
    assert obtain(server, tmp_path).read_bytes() == server.files["a"]
    assert server.asked[-1][1] and [path.name for path in tmp_path.iterdir()] == ["a.bin"]


@pytest.mark.parametrize("cause", ["weak tag", "gzip encoding"])
def test_what_cannot_be_resumed_starts_again(server, tmp_path, cause):
    server.files["a"], server.encodes = NOISE, cause == "gzip encoding"
    server.faults["a"] = [("cut", {"ETag": 'W/"1"'} if cause == "weak tag" else {})]
    assert obtain(server, tmp_path).read_bytes() == NOISE and [span for _, span in server.asked] == [None, None]


def test_a_short_pause_given_as_a_date_is_kept(server, tmp_path, monkeypatch):
    pauses = []
    monkeypatch.setattr(time, "sleep", pauses.append)
    server.files["a"], server.faults["a"] = NOISE, [(503, {"Retry-After": formatdate(time.time() + 60, usegmt=True)})]
    obtain(server, tmp_path)
    assert 30 < max(pauses) <= 60


@pytest.mark.parametrize(
    "fault",
    [
        (429, {"x-ratelimit-reset": 1800}),
        ("cut", {"x-ratelimit-remaining": 0, "x-ratelimit-reset": int(time.time()) + 3600}),
    ],
)
def test_a_rate_limit_holds_across_runs(server, tmp_path, fault):
    server.files["a"], server.faults["a"] = NOISE, [fault]
    for _ in range(2):
        with pytest.raises(wlc.DataError, match=r"\d+ (more )?minutes"):
            obtain(server, tmp_path, retry_when_limited=False)
    assert len(server.asked) == 1


def test_a_bad_certificate_is_not_tried_again(server, tmp_path, monkeypatch):
    calls = []

    def refuse(*_, **__):
        calls.append(1)
        raise requests.exceptions.SSLError("[SSL: CERTIFICATE_VERIFY_FAILED] certificate verify failed")

    monkeypatch.setattr(requests, "get", refuse)
    with pytest.raises(wlc.DataError, match="certificate"):
        obtain(server, tmp_path)
    assert len(calls) == 1


def test_a_large_file_is_shared_between_data_sets(server, tmp_path):
    server.files["a"] = NOISE
    first, second = (obtain(server, tmp_path / f"{name}-downloads", is_shared=True) for name in ("se", "it"))
    assert first.samefile(second) and second.read_bytes() == NOISE and len(server.asked) == 1


def test_a_shared_file_is_not_taken_from_another_address_or_once_deleted(server, tmp_path):
    server.files |= {"a": b"first edition", "b": b"another grid"}
    obtain(server, tmp_path / "se-downloads", is_shared=True)
    other = Source(f"{server.url}/b", "a.bin", "", "", is_shared=True)
    assert download.obtain(other, tmp_path / "fr-downloads").read_bytes() == b"another grid"
    obtain(server, tmp_path / "it-downloads", is_shared=True).unlink()
    server.files["a"] = b"later edition"
    assert obtain(server, tmp_path / "it-downloads", is_shared=True).read_bytes() == b"later edition"
    assert (tmp_path / "se-downloads" / "a.bin").read_bytes() == b"first edition"


def test_a_fresh_download_goes_beside_a_file_that_was_put_there_by_hand(server, tmp_path):
    source = Source(f"{server.url}/a", "a.bin", "", "")
    (tmp_path / "a.bin").write_bytes(b"by hand")
    for edition in (b"first", b"second"):
        server.files["a"] = edition
        assert download.obtain(source, tmp_path, afresh=True).read_bytes() == edition
    assert download.obtain(source, tmp_path).read_bytes() == b"second"
    assert sorted(path.read_bytes() for path in tmp_path.glob("*.bin")) == [b"by hand", b"second"]
