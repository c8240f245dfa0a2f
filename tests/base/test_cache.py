import functools
import importlib.util
import shutil
import threading

import numpy as np
import pandas as pd
import pytest
from helpers import small_panel

import wlc
from wlc.base import cache


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("WLC_CACHE", str(tmp_path / "cache"))


def test_the_cache_is_keyed_by_data_and_settings():
    calls = []

    @wlc.cached
    def total(panel, scale=1, n_jobs=1):
        calls.append(scale)
        return scale * float(panel.deaths.sum())

    panel = small_panel()
    assert total(panel) == total(panel.select(), scale=1, n_jobs=2)
    assert len(calls) == 1
    assert total(panel, 2) == 2 * total(panel) > total(panel.without(2003), 2)
    total(panel)
    assert len(calls) == 3


def test_a_cached_load_sees_a_change_in_any_file_that_it_read(tmp_path):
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


def test_a_change_in_wlcs_code_is_another_key(tmp_path):
    """Each call stands for a new process, which reads the cache's module from a copy of the package."""
    (tmp_path / "wlc" / "base").mkdir(parents=True)
    copy = shutil.copy(cache.__file__, tmp_path / "wlc" / "base")
    calls = []

    def work():
        calls.append(1)

    def times_computed_after(source):
        (tmp_path / "wlc" / "solver.py").write_text(source)
        spec = importlib.util.spec_from_file_location("copied", copy)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        calls.clear()
        module.cached(work)()
        return len(calls)

    assert [times_computed_after(source) for source in ("step = 1", "step = 1", "step = 2")] == [1, 0, 1]


def enclosing(k):
    return lambda x: k * x


def by_default(k):
    return lambda x, k=k: k * x


def by_keyword(k):
    return lambda x, *, k=k: k * x


def nested(k):
    inner = enclosing(k)
    return lambda x: inner(x)


def recursive(k):
    def times(x):
        return k + times(x - 1) if x else 0

    return times


def decorated(k):
    return functools.wraps(enclosing(0))(lambda x: k * x)


def appending(k):
    terms = [k]

    def total(x):
        terms.append(x - 1)
        return (lambda: sum(terms))()

    return total


class Scale:
    def __init__(self, k):
        self.k = k

    def __call__(self, x):
        return self.k * x


MAKERS = [enclosing, by_default, by_keyword, nested, recursive, decorated, appending, Scale]
MAKERS += [
    pytest.param(lambda k: Scale(k).__call__, id="method"),
    pytest.param(lambda k: functools.partial(enclosing(k)), id="partial"),
    pytest.param(lambda k: functools.cache(enclosing(k)), id="memoised"),
]


@pytest.mark.parametrize("make", MAKERS)
def test_two_functions_of_one_code_are_told_apart_and_equal_ones_are_not(make, tmp_path):
    apply = wlc.cached(lambda functions: functions[0](1))
    assert [apply([make(k)]) for k in (1, 2, 1)] == [1, 2, 1]
    assert len(list(tmp_path.rglob("*.pkl"))) == 2
    assert [wlc.cached(make(k))(1) for k in (3, 4, 3)] == [3, 4, 3]
    assert len(list(tmp_path.rglob("*.pkl"))) == 4


def test_a_change_from_outside_in_what_a_function_encloses_is_seen():
    terms = [1]
    total = wlc.cached(lambda: sum(terms))
    assert total() == 1
    terms.append(2)
    assert total() == 3


def test_what_cannot_be_keyed_is_computed_each_time():
    lock = threading.Lock()
    is_locked = wlc.cached(lambda: lock.locked())
    with pytest.warns(RuntimeWarning, match="not cached"):
        assert not is_locked()
        with lock:
            assert is_locked()


@pytest.mark.parametrize("damage", ["empty", "cut off", "one bit"])
def test_a_damaged_entry_is_computed_again(damage, tmp_path):
    calls = []

    @wlc.cached
    def ones():
        calls.append(1)
        return np.ones(1000)

    ones()
    (entry,) = tmp_path.rglob("*.pkl")
    content = bytearray(entry.read_bytes())
    content[4000] ^= 1
    entry.write_bytes({"cut off": content[:1000], "one bit": content}.get(damage, b""))
    assert (ones() == 1).all() and ones().flags.writeable and len(calls) == 2
