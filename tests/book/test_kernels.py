"""Kernels that start slowly, die or are stopped, and what they leave open."""

import json
import os
import sys

import nbformat
import psutil
import pytest

from wlc_book.build import run_side_by_side
from wlc_book.kernels import running
from wlc_book.notebooks import Notebook, NotebookError

# These chapters need nothing of the book's, whose import would be most of a kernel's start.
LIGHT = "import sys; sys.modules['wlc_book'] = sys; from ipykernel import kernelapp; kernelapp.launch_new_instance()"
PYTHON = {"kernelspec": {"name": "python3", "language": "python", "display_name": "Python 3"}}


@pytest.fixture
def start_with(tmp_path):
    def set_script(script):
        path = tmp_path / "cache" / "jupyter" / "kernels" / "python3" / "kernel.json"
        spec = json.loads(path.read_text())
        path.write_text(json.dumps(spec | {"argv": [sys.executable, "-c", script, *spec["argv"][3:]]}))

    with running(tmp_path):
        set_script(LIGHT)
        yield set_script
    assert not [child for child in psutil.Process().children() if str(tmp_path) in str(environment(child))]


def environment(process):
    try:
        return process.environ()
    except psutil.Error:
        return {}


@pytest.fixture
def chapter(tmp_path):
    def write(name, code):
        cells = [nbformat.v4.new_code_cell(code)]
        nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=PYTHON), tmp_path / f"{name}.ipynb")
        return Notebook(tmp_path / f"{name}.ipynb")

    return write


def test_a_slow_kernel_is_waited_for_and_serves_chapters_that_leave_nothing_behind(start_with, chapter):
    start_with(f"import time; time.sleep(1.5); {LIGHT}")
    notebook = chapter("one", "assert 'pid' not in dir(); import os; pid = os.getpid(); pid")
    shown, open_files = [], []

    def work(notebook, kernels):
        shown.append(kernels.execute(notebook, {}).cells[0].outputs[0].data["text/plain"])
        open_files.append(len(os.listdir("/dev/fd")))

    run_side_by_side(work, [notebook] * 4, 1)
    assert len(shown) == 4 and len(set(shown)) == 1
    # Sockets close in the background. Left open, one chapter's channels alone would take a dozen files.
    assert open_files[-1] - open_files[0] < 12


def test_a_kernel_that_cannot_start_is_reported(start_with, chapter):
    start_with("raise SystemExit(1)")
    with pytest.raises(NotebookError, match="one failed: Kernel died"):
        chapter("one", "1").execute({})


@pytest.mark.parametrize(("code", "cause"), [("import os; os._exit(1)", "Kernel died"), ("1 / 0", "ZeroDivision")])
def test_a_failure_stops_the_other_chapters(start_with, chapter, tmp_path, code, cause):
    begun, ended = tmp_path / "begun", tmp_path / "ended"
    long = chapter("long", f"import time; open({str(begun)!r}, 'w'); time.sleep(100); open({str(ended)!r}, 'w')")
    wait = f"import os, time\nwhile not os.path.exists({str(begun)!r}): time.sleep(0.05)\n"
    notebooks = [long, chapter("bad", wait + code), long, long]
    with pytest.raises(NotebookError, match=f"(?s)bad failed.*{cause}"):
        run_side_by_side(lambda notebook, kernels: kernels.execute(notebook, {}), notebooks, 2)
    assert not ended.exists()
