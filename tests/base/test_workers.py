import threading
import warnings

import pytest
from distributed import LocalCluster

import wlc
from wlc.base import workers


@pytest.mark.slow
def test_work_waits_for_a_clusters_first_worker(capsys):
    """Left alone, joblib gives up after ten seconds."""
    with LocalCluster(
        n_workers=0, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        threading.Timer(11, cluster.scale, [1]).start()
        assert list(workers.run_each(abs, [-1, -2], "Work", scheduler=cluster.scheduler_address)) == [1, 2]
    assert "waiting for a worker" in capsys.readouterr().err


def test_progress_in_a_log_is_whole_lines(monkeypatch, capsys):
    monkeypatch.delenv("WLC_QUIET")
    with workers.progress(None, "Steps", total=2, delay=0) as bar:
        bar.update(1), bar.refresh()
    assert capsys.readouterr().err == "Steps: 0 of 2\nSteps: 1 of 2\n"


def test_a_cached_result_warns_again():
    calls = []

    def doubtful(number):
        calls.append(number)
        warnings.warn("Doubtful.", wlc.DataWarning, stacklevel=2)

    for _ in range(2):
        with pytest.warns(wlc.DataWarning, match="Doubtful"):
            wlc.cached(doubtful)(1)
    assert calls == [1]
