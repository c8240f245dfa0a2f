"""Rerun the notebooks from their py:percent files, and store the outputs: python tools/refresh.py [NAME]...

A chapter keeps only the text that nbval compares, as every build redraws it. A Real data page keeps its figures too,
because they are what a reader without the data sees.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jupytext
import nbformat

from wlc.base.files import ROOT, atomic
from wlc_book.kernels import running
from wlc_book.notebooks import Notebook, all_notebooks

KERNEL = {"kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}}


def refresh(notebook: Notebook) -> str:
    fresh = jupytext.read(notebook.path.with_suffix(".py"))
    draft = Notebook(ROOT / "_build" / "refresh" / notebook.path.name)
    write(fresh, draft.path)
    if draft.can_run:
        cells = [cell for cell in draft.execute({}).cells if cell.cell_type == "code"]
    else:
        cells = [cell for cell in notebook.read().cells if cell.cell_type == "code"]
        if [cell.source for cell in cells] != [cell.source for cell in fresh.cells if cell.cell_type == "code"]:
            raise SystemExit(f"{notebook.name} has changed, and needs {draft.real_data} under $WLC_DATA to run.")
    kept = ("text/plain", "text/html") if draft.real_data else ("text/plain",)
    for cell, executed in zip([cell for cell in fresh.cells if cell.cell_type == "code"], cells):
        cell.execution_count = executed.execution_count
        cell.outputs = executed.outputs
        for output in cell.outputs:
            if "data" not in output:
                raise SystemExit(f"{notebook.name} printed or warned: {output.text}")
            output.data = {kind: content for kind, content in output.data.items() if kind in kept}
    write(fresh, notebook.path)
    return f"{notebook.name}: {'rerun' if draft.can_run else 'outputs kept, as its data is not at hand'}"


def write(content: nbformat.NotebookNode, path: Path) -> None:
    """Without timings or random cell ids, so that a file changes only when its content does."""
    content.metadata = nbformat.from_dict(KERNEL | {"language_info": {"name": "python"}})
    for number, cell in enumerate(content.cells):
        cell.id = f"cell-{number}"
        cell.metadata = {key: value for key, value in cell.metadata.items() if key == "tags"}
    with atomic(path) as draft:
        nbformat.write(content, draft)


if __name__ == "__main__":
    notebooks = all_notebooks()
    with running(ROOT / "_build"), ThreadPoolExecutor(2) as pool:
        for line in pool.map(refresh, [notebooks[name] for name in sys.argv[1:] or notebooks]):
            print(line, flush=True)
