import pandas as pd
import pytest
from helpers import small_panel

import wlc
from wlc.base.files import atomic, spreadsheet_csv


def test_a_failed_write_keeps_the_old_file(tmp_path):
    target = tmp_path / "result.txt"
    target.write_text("old")
    with pytest.raises(RuntimeError), atomic(target) as draft:
        draft.write_text("half")
        raise RuntimeError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_folder_is_replaced_whole(tmp_path):
    for name in ("first", "second"):
        with atomic(tmp_path / "site") as draft:
            draft.mkdir()
            (draft / name).touch()
    assert [path.name for path in tmp_path.rglob("*")] == ["site", "second"]


def test_labels_do_not_become_formulas_but_numbers_stay_numbers():
    assert spreadsheet_csv(pd.DataFrame({"=a": ["=1+1"], "b": [-2.5]})) == "'=a,b\n'=1+1,-2.5\n"


def test_the_cache_is_keyed_by_data_settings_and_code(tmp_path, monkeypatch):
    monkeypatch.setenv("WLC_CACHE", str(tmp_path))
    calls = []

    @wlc.cached
    def total(panel, scale=1, n_jobs=1):
        calls.append(scale)
        return scale * float(panel.deaths.sum())

    panel = small_panel()
    assert total(panel) == total(panel.select(), scale=1, n_jobs=2)
    assert len(calls) == 1
    assert total(panel, 2) == 2 * total(panel) > total(panel.without(2003), 2)
    monkeypatch.setattr("wlc.base.cache.code_version", lambda: "other")
    total(panel)
    assert len(calls) == 4
