import pandas as pd
import pytest
from helpers import small_panel

import wlc
from wlc.base.cache import code_version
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
    (tmp_path / code_version()).rename(tmp_path / "other code")
    total(panel)
    assert len(calls) == 4


def test_a_cached_load_sees_a_change_in_any_file_that_it_read(tmp_path, monkeypatch):
    monkeypatch.setenv("WLC_CACHE", str(tmp_path / "cache"))
    (tmp_path / "set" / "inner").mkdir(parents=True)
    (tmp_path / "set" / "about.json").write_text('{"tables": {"deaths": "inner/new.csv"}}')
    wlc.set_config(cache=True)
    for count in (70, 80):
        table = pd.DataFrame({"date": pd.date_range("2019-01-07", periods=9, freq="7D"), "deaths": count})
        table.to_csv(tmp_path / "set" / "inner" / "new.csv", index=False)
        assert wlc.load(tmp_path / "set").deaths.max() == count
    assert len(list((tmp_path / "cache").rglob("*.pkl"))) == 2


def test_a_cached_method_belongs_to_its_object():
    for panel in (small_panel().until(2003), small_panel().until(2005)):
        assert wlc.cached(panel.select)(ages=["80-84"]).years == panel.years
