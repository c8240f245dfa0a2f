"""The notebooks, their parameters, and running one through papermill."""

import ast
import json
import logging
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client import BlockingKernelClient, KernelManager
from nbformat import NotebookNode

from wlc.base.errors import DataError, check_choice
from wlc.base.files import ROOT, atomic
from wlc.panel.reading.files import find_data
from wlc_book import page
from wlc_book.chapter import NotApplicable
from wlc_book.standalone import web_page

_START_SECONDS = 120
# Frozen, the libraries' million objects are not searched for garbage again and again.
_PREPARE = "import gc, wlc_book; gc.freeze()"
_FORGET = "get_ipython().reset(new_session=True)"
# glibc would hand each large array back to the system, and then fault its pages in again for the next one.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}


class NotebookError(RuntimeError):
    """A notebook failed. The message gives the chapter, the cell and the cause."""


@dataclass(frozen=True)
class Parameter:
    default: Any
    meaning: str


@dataclass(frozen=True)
class Notebook:
    path: Path

    @property
    def name(self) -> str:
        return self.path.stem

    def read(self) -> NotebookNode:
        return nbformat.read(self.path, as_version=4)

    @property
    def parameters(self) -> dict[str, Parameter]:
        """From the lines `name = default  # meaning` of the parameters cell."""
        source = next(cell.source for cell in self.read().cells if "parameters" in cell.metadata.get("tags", ()))
        lines = re.findall(r"^(\w+) = (.*?)  # (.*)$", source, re.MULTILINE)
        return {name: Parameter(ast.literal_eval(default), meaning) for name, default, meaning in lines}

    @property
    def real_data(self) -> str | None:
        """The data set that a page of the Real data part is about. The other chapters take any."""
        default = self.parameters["data"].default
        return None if default == "simulated" else default

    @property
    def can_run(self) -> bool:
        store = os.environ.get("WLC_DATA")
        return not self.real_data or bool(store and Path(store, self.real_data).exists())

    def execute(self, parameters: Mapping[str, Any], kernel: KernelManager | None = None) -> NotebookNode:
        """Run inside `running()`. A chapter that does not apply to the data ends early, with the reason."""
        import papermill

        notebook = self.read()
        try:
            return papermill.execute_notebook(
                notebook, None, dict(parameters), kernel_name="python3", progress_bar=False, km=kernel
            )
        except papermill.PapermillExecutionError as error:
            if error.ename == NotApplicable.__name__:
                return _left_out(notebook, error.evalue)
            last_line = error.source.strip().rpartition("\n")[2]
            cause = "\n  ".join(f"{error.ename}: {error.evalue}".splitlines()[:8])
            raise NotebookError(
                f"{self.name} failed in code cell {error.exec_count}, `{last_line}`:\n  {cause}"
            ) from None
        except RuntimeError as error:
            raise NotebookError(f"{self.name} failed: {error}. The machine may have run out of memory.") from None


def all_notebooks() -> dict[str, Notebook]:
    """By name, in the order of the book."""
    names = re.findall(r"file: notebooks/([\w-]+)", (ROOT / "_toc.yml").read_text(encoding="utf-8"))
    return {name: Notebook(ROOT / "notebooks" / f"{name}.ipynb") for name in names}


def run_notebook(name: str, parameters: Mapping[str, Any], out: Path) -> Path:
    """Run one notebook, and write it with its outputs to `out`, as a notebook and as a web page."""
    notebooks = all_notebooks()
    check_choice("notebook", Path(name).stem, notebooks)
    notebook = notebooks[Path(name).stem]
    for parameter in parameters:
        check_choice(f"parameter of {notebook.name}", parameter, notebook.parameters)
    find_data(parameters.get("data") or notebook.parameters["data"].default)
    target = out / notebook.path.name
    if target.resolve() == notebook.path.resolve():
        raise DataError(f"{out}: this folder holds the notebooks themselves; choose another")
    with running(out):
        table = {"csv": str(target.with_suffix(".csv").resolve())} if "csv" in notebook.parameters else {}
        executed = notebook.execute(table | dict(parameters))
    with atomic(target) as draft:
        nbformat.write(executed, draft)
    with atomic(target.with_suffix(".html")) as draft:
        draft.write_text(web_page(executed), encoding="utf-8")
    return target


@contextmanager
def running(out: Path) -> Iterator[None]:
    """Kernels started in here use this Python, show no progress bars, and keep their files under `out`."""
    cache = out.resolve() / "cache"
    kernel = {"argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=50"]}
    with atomic(cache / "jupyter" / "kernels" / "python3" / "kernel.json") as draft:
        draft.write_text(json.dumps(kernel | {"display_name": "Python 3", "language": "python"}))
    before = dict(os.environ)
    for name, value in {"WLC_CACHE": str(cache), **_KEEP_MEMORY}.items():
        os.environ.setdefault(name, value)
    os.environ.update(WLC_QUIET="1", JUPYTER_PATH=str(cache / "jupyter"), IPYTHONDIR=str(cache / "jupyter"))
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


class Kernels:
    """Kernels that each run one chapter after another, since starting one takes longer than most chapters do."""

    def __init__(self) -> None:
        self._idle: list[KernelManager] = []

    def execute(self, notebook: Notebook, parameters: Mapping[str, Any]) -> NotebookNode:
        try:
            kernel = self._idle.pop()
            first_step = _FORGET
        except IndexError:
            kernel = KernelManager(kernel_name="python3", client_class="jupyter_client.AsyncKernelClient")
            kernel.start_kernel()
            first_step = _PREPARE
        try:
            client = BlockingKernelClient()
            client.load_connection_info(kernel.get_connection_info())
            client.start_channels()
            client.wait_for_ready(_START_SECONDS)
            client.execute(first_step, silent=True, reply=True, timeout=_START_SECONDS)
            client.stop_channels()
            return notebook.execute(parameters, kernel)
        finally:
            self._idle.append(kernel)

    def close(self) -> None:
        while self._idle:
            self._idle.pop().shutdown_kernel(now=True)


def _left_out(notebook: NotebookNode, reason: str) -> NotebookNode:
    shown = page.note(f"This chapter is left out: {reason}")
    output = nbformat.v4.new_output("display_data", {"text/html": shown._repr_html_(), "text/plain": shown.text})
    cell = nbformat.v4.new_code_cell(outputs=[output], metadata={"tags": ["remove-input"]})
    return nbformat.v4.new_notebook(cells=[notebook.cells[0], cell], metadata=notebook.metadata)
