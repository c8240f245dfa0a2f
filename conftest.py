"""Settings for the tests, the docstring examples and nbval."""

import os
import re
import sys
import tempfile
import warnings
from contextlib import nullcontext
from pathlib import Path

import nbformat
import pytest
from forked_kernels import forking
from hypothesis import settings

import wlc
from wlc.base.files import atomic
from wlc_book.notebooks import Notebook

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")

# nbval starts its kernels in notebooks/, where a relative path would not lead to the data.
if os.environ.get("WLC_DATA"):
    os.environ["WLC_DATA"] = str(Path(os.environ["WLC_DATA"]).resolve())
os.environ["WLC_QUIET"] = "1"


def pytest_configure(config):
    if "WLC_CACHE" not in os.environ:
        cache = tempfile.TemporaryDirectory(prefix="wlc-test-cache-")
        os.environ["WLC_CACHE"] = cache.name
        config.add_cleanup(cache.cleanup)


@pytest.fixture(autouse=True)
def shared_results(request):
    """Examples and chapters share their costly results. Other tests must read and compute for themselves."""
    is_example = isinstance(request.node, pytest.DoctestItem)
    wlc.set_config(cache=is_example or request.path.name in ("test_manual.py", "test_notebooks.py"))


@pytest.hookimpl(wrapper=True)
def pytest_pyfunc_call(pyfuncitem):
    """A test marked `warns` must hear a DataWarning that matches each pattern. Any other is still an error."""
    patterns = [pattern for mark in pyfuncitem.iter_markers("warns") for pattern in mark.args]
    if not patterns:
        return (yield)
    with warnings.catch_warnings(record=True) as heard:
        for pattern in patterns:
            warnings.filterwarnings("always", f"(?s).*(?:{pattern})", wlc.DataWarning)
        result = yield
    assert [pattern for pattern in patterns if not any(re.search(pattern, str(each.message)) for each in heard)] == []
    return result


def pytest_collectstart(collector):
    # Every number in a cell's HTML is also in its plain text; the HTML adds only images and markup.
    if collector.path.suffix == ".ipynb":
        collector.skip_compare += ("text/html",)


def pytest_collection_modifyitems(items):
    # The slowest notebook starts first, so that no worker waits for it at the end.
    items.sort(key=lambda item: item.path.name != "scorecard.ipynb")
    notebooks = [Notebook(path) for path in {item.path for item in items if item.path.suffix == ".ipynb"}]
    lacking = {notebook.path: notebook.real_data for notebook in notebooks if not notebook.can_run}
    for item in items:
        if item.path in lacking:
            item.add_marker(pytest.mark.skip(reason=f"needs the data set {lacking[item.path]} under $WLC_DATA"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    # Only on Linux is it safe to fork a process that has loaded these libraries.
    with forking() if item.path.suffix == ".ipynb" and sys.platform == "linux" else nullcontext():
        return (yield)


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("WLC_SKIP_NOTHING") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_runtest_teardown(item):
    """Keep each chapter as nbval ran it, so that the book can be built without running it again."""
    if os.environ.get("WLC_OUTPUTS") and getattr(item, "test_outputs", None) is not None:
        item.cell.outputs = [
            nbformat.v4.new_output("display_data", output["data"]) for output in item.test_outputs if "data" in output
        ]
        with atomic(Path(os.environ["WLC_OUTPUTS"], item.path.name)) as draft:
            nbformat.write(item.parent.nb, draft)
