"""The notebooks, their parameters, and running one through papermill."""

import ast
import os
import re
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from zmq import ZMQError

from wlc.base.errors import DataError, check_choice
from wlc.base.files import ROOT
from wlc.base.outputs import Output, read_object
from wlc.panel.reading.files import find_data
from wlc_book import page
from wlc_book.chapter import NotApplicable
from wlc_book.kernels import KernelPool, running
from wlc_book.standalone import web_page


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

    def execute(self, parameters: Mapping[str, Any]) -> NotebookNode:
        """Run in a kernel of its own, inside `running()`."""
        with closing(Kernels()) as kernels:
            return kernels.execute(self, parameters)


class Kernels(KernelPool):
    def execute(self, notebook: Notebook, parameters: Mapping[str, Any]) -> NotebookNode:
        """Run inside `running()`. A chapter that does not apply to the data ends early, with the reason."""
        from papermill import PapermillExecutionError

        content = notebook.read()
        try:
            with self.kernel() as kernel:
                try:
                    return kernel.run(content, parameters)
                except PapermillExecutionError as error:
                    if error.ename != NotApplicable.__name__:
                        raise
                    return _left_out(content, error.evalue)
        except PapermillExecutionError as error:
            last_line = error.source.strip().rpartition("\n")[2]
            cause = "\n  ".join(f"{error.ename}: {error.evalue}".splitlines()[:8])
            raise NotebookError(
                f"{notebook.name} failed in code cell {error.exec_count}, `{last_line}`:\n  {cause}"
            ) from None
        except (RuntimeError, OSError, ZMQError) as error:
            raise NotebookError(
                f"{notebook.name} failed: {error}. The machine may have run out of memory, or of open files."
            ) from error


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
    has_table = "csv" in notebook.parameters and "csv" not in parameters
    names = [notebook.name + suffix for suffix in (".ipynb", ".html", ".csv")[: 3 if has_table else 2]]
    output = Output(out, f"run-{notebook.name}", names if _was_run_by_wlc(target) else ())
    output.check(names)
    # A study has a folder of its own, which keeps its own record.
    if "folder" in notebook.parameters and not parameters.get("folder"):
        Output(out / notebook.name, "study").check_folder()
        parameters = {**parameters, "folder": str((out / notebook.name).resolve())}
    with running(out), output.writing() as draft:
        table = {"csv": str(draft.resolve() / names[-1])} if has_table else {}
        executed = notebook.execute(table | dict(parameters))
        if has_table:
            # The notebook's own record of its parameters should name the table's lasting place.
            executed = nbformat.reads(re.sub(rf"{re.escape(draft.name)}[/\\]+", "", nbformat.writes(executed)), 4)
        nbformat.write(executed, draft / names[0])
        (draft / names[1]).write_text(web_page(executed), encoding="utf-8")
    return target


def _was_run_by_wlc(path: Path) -> bool:
    """Run by anyone else, papermill records where it wrote the notebook."""
    match read_object(path):
        case {"metadata": {"papermill": {"output_path": None}}}:
            return True
    return False


def _left_out(notebook: NotebookNode, reason: str) -> NotebookNode:
    shown = page.note(f"This chapter is left out: {reason}")
    output = nbformat.v4.new_output("display_data", {"text/html": shown._repr_html_(), "text/plain": shown.text})
    # MyST-NB drops a cell that has no source, and its outputs with it.
    cell = nbformat.v4.new_code_cell("# Left out", outputs=[output], metadata={"tags": ["remove-input"]})
    return nbformat.v4.new_notebook(cells=[notebook.cells[0], cell], metadata=notebook.metadata)
