"""`wlc book`: run the notebooks in a copy of the sources, build the site there, and only then replace the last one."""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from datetime import UTC, datetime
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import Any

import joblib
import nbformat
from nbformat import NotebookNode

from wlc.base.cache import code_version
from wlc.base.errors import check_choice
from wlc.base.files import ROOT, sha256
from wlc.base.outputs import Output, read_object
from wlc.panel.reading.files import find_data, open_data
from wlc_book import captions, evidence, labels, page, reference, verdict
from wlc_book.chapter import Chapter
from wlc_book.kernels import running
from wlc_book.notebooks import Kernels, Notebook, NotebookError, all_notebooks

RECORD = "build.json"
_DEFAULTS = {"data": "simulated", "sex": None, "years": None, "seed": 1, "profile": "quick"}
_FOR_REAL_DATA_TOO = ("seed", "profile", "n_jobs", "scheduler")
_LIBRARIES = ("wlc", "numpy", "scipy", "pandas", "xarray", "matplotlib", "papermill", "jupyter-book")
_MOST_AT_ONCE = 4
# What releases up to 0.3 wrote in a site.
_SITE_FOLDERS = (
    "book",
    "notebooks",
    "_downloads",
    "_images",
    "_modules",
    "_sources",
    "_sphinx_design_static",
    "_static",
)
_SITE_FILES = (
    RECORD,
    ".buildinfo",
    "genindex.html",
    "index.html",
    "objects.inv",
    "py-modindex.html",
    "search.html",
    "searchindex.js",
)


def build_book(
    parameters: Mapping[str, Any], out: Path, say: Callable[[str], None] = print, already_run: Path | None = None
) -> Path:
    """Build `out/html`, and return its start page. Chapters in the folder `already_run` are not run again."""
    notebooks = all_notebooks()
    site = out / "html"
    known = dict.fromkeys(name for notebook in notebooks.values() for name in notebook.parameters)
    for name in parameters:
        check_choice("parameter", name, known)
    output = Output(site, "book", _earlier_book(site))
    output.check_folder()

    with running(out), tempfile.TemporaryDirectory(dir=out, prefix=".work-") as work:
        settings = {name: parameters.get(name, default) for name, default in _DEFAULTS.items()}
        chapter = Chapter(**settings)
        plan = {name: _parameters_for(notebook, parameters, chapter) for name, notebook in notebooks.items()}
        source = Path(work).resolve()
        shutil.copytree(
            ROOT / "book", source / "book", copy_function=shutil.copyfile, ignore=shutil.ignore_patterns("wlc_book")
        )
        for name in ("_config.yml", "_toc.yml"):
            shutil.copyfile(ROOT / name, source / name)
        if line := os.environ.get("WLC_ANNOUNCEMENT"):
            config = source / "_config.yml"
            key = "    html_theme_options:\n"
            config.write_text(config.read_text().replace(key, f"{key}      announcement: {json.dumps(escape(line))}\n"))
        (source / "notebooks").mkdir()

        def prepare(notebook: Notebook, kernels: Kernels) -> None:
            began = time.perf_counter()
            given = plan[notebook.name]
            if given is None:
                content = _with_stored_note(notebook)
            elif already_run and (already_run / notebook.path.name).exists():
                content = Notebook(already_run / notebook.path.name).read()
            else:
                content = kernels.execute(notebook, given)
            for warning in _tidy(content):
                say(f"{notebook.name} warns: {warning}")
            nbformat.write(content, source / "notebooks" / notebook.path.name)
            say(f"  {notebook.name}: {'stored outputs' if given is None else f'{time.perf_counter() - began:.0f} s'}")

        say(f"Running {len(notebooks)} notebooks on {chapter.panel.origin.name}")
        # At the paper's sizes a chapter has workers of its own, and a second one uses the cores that they leave idle.
        at_once = min(joblib.cpu_count(), _MOST_AT_ONCE if chapter.profile == "quick" else 2)
        run_side_by_side(prepare, _in_working_order(notebooks), at_once)

        record = _record(settings | dict(parameters), notebooks, plan)
        _write_generated(source, record, notebooks)
        say("Building the pages")
        _run_jupyter_book(source)
        with output.writing() as draft:
            for path in (source / "_build" / "html").glob("*"):
                shutil.move(path, draft)
            (draft / RECORD).write_text(json.dumps(record, indent=2) + "\n")
    return site / "index.html"


def run_side_by_side(work: Callable[[Notebook, Kernels], None], notebooks: list[Notebook], at_once: int) -> None:
    """The first failure, or an interrupt, stops the chapters that are under way and those that wait."""
    pool = ThreadPoolExecutor(at_once)
    kernels = Kernels()
    try:
        for finished in as_completed([pool.submit(work, notebook, kernels) for notebook in notebooks]):
            finished.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        kernels.close()
        pool.shutdown()


def _earlier_book(site: Path) -> list[str]:
    """The files of a book that was built with no record of them."""
    if not {"built", "parameters", "versions"} <= read_object(site / RECORD).keys():
        return []
    paths = [path for folder in _SITE_FOLDERS for path in (site / folder).rglob("*")]
    return [*_SITE_FILES, *(path.relative_to(site).as_posix() for path in paths)]


def _parameters_for(notebook: Notebook, given: Mapping[str, Any], chapter: Chapter) -> dict[str, Any] | None:
    """What to run a notebook with, or None to show its stored outputs."""
    own = {name: value for name, value in given.items() if name in notebook.parameters}
    panel = chapter.panel
    replicates_paper = labels.has_paper_cells(panel) and panel.years == (1990, 2019)
    has_paper_drivers = list(panel.drivers) == ["temperature", "ili"] and len(panel.temperature_measures) > 1
    if not notebook.real_data or (notebook.name == "scorecard" and replicates_paper and has_paper_drivers):
        return own
    return {name: own[name] for name in _FOR_REAL_DATA_TOO if name in own} if notebook.can_run else None


def _in_working_order(notebooks: dict[str, Notebook]) -> list[Notebook]:
    """Chapters that need the same costly fit would wait for each other, so start from far-apart places in the book."""
    listed = list(notebooks.values())
    third = -(-len(listed) // 3)
    return [notebook for start in range(third) for notebook in listed[start::third]]


def _with_stored_note(notebook: Notebook) -> NotebookNode:
    content = notebook.read()
    shown = page.Shown(
        '<p class="wlc-source">These are stored results: the data was not at hand for this build.</p>', ""
    )
    content.cells.insert(3, nbformat.v4.new_markdown_cell(shown._repr_html_()))
    return content


def _tidy(content: NotebookNode) -> list[str]:
    """Take local paths and warnings off the page, and return the warnings."""
    content.metadata.pop("papermill", None)
    content.cells = [cell for cell in content.cells if "injected-parameters" not in cell.metadata.get("tags", ())]
    warnings = []
    for cell in content.cells:
        cell.metadata = nbformat.from_dict({"tags": cell.metadata.get("tags", [])})
        if "parameters" in cell.metadata.tags:
            cell.metadata.mystnb = {
                f"code_prompt_{verb}": f"{verb.title()} the parameters" for verb in ("show", "hide")
            }
        if cell.cell_type == "code":
            warnings += [output.text.strip() for output in cell.outputs if output.get("name") == "stderr"]
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    return warnings


def _record(settings: dict[str, Any], notebooks: dict[str, Notebook], plan: dict[str, Any]) -> dict[str, Any]:
    ran = [
        given.get("data") or notebooks[name].parameters["data"].default
        for name, given in plan.items()
        if given is not None
    ]
    folders = [find_data(data).resolve() for data in dict.fromkeys(ran)]
    # A scheduler's address, like a path, says where the work ran and not what it was.
    public = {name: value for name, value in settings.items() if name != "scheduler"}
    return {
        "built": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        "parameters": public | {"data": find_data(settings["data"]).resolve().name},
        "stored outputs": [name for name, given in plan.items() if given is None],
        "versions": {"python": platform.python_version(), "code": code_version()} | {p: version(p) for p in _LIBRARIES},
        "sha256": {folder.name: data_hashes(folder) for folder in folders},
    }


def data_hashes(folder: Path) -> dict[str, str]:
    """Hash the files that a data set is read from."""
    data = open_data(folder, {}, [])
    files = [*data.tables.values(), data.outlines, folder / "about.json"]
    return {path.name: sha256(path) for path in files if isinstance(path, Path) and path.is_file()}


def _write_generated(source: Path, record: dict[str, Any], notebooks: dict[str, Notebook]) -> None:
    generated = source / "book" / "generated"
    generated.mkdir()
    (generated / "interface.txt").write_text(reference.interface(), encoding="utf-8")
    (generated / "pages.rst").write_text(reference.page_list(), encoding="utf-8")
    (generated / "parameters.txt").write_text(reference.notebook_parameters(notebooks), encoding="utf-8")
    (generated / RECORD).write_text(json.dumps(record, indent=2) + "\n")
    executed = {name: nbformat.read(source / "notebooks" / each.path.name, 4) for name, each in notebooks.items()}
    for content in executed.values():
        captions.caption_tables(content)
    (generated / "gallery.txt").write_text(reference.gallery(executed, generated), encoding="utf-8")
    # The start page repeats the outputs that are tagged for it, so that a number there is the chapter's own.
    # Their captions are numbered afterwards, in the chapters alone.
    for cell in (cell for content in executed.values() for cell in content.cells):
        for tag in filter(lambda tag: tag.startswith("start-"), cell.metadata.get("tags", ())):
            shown = [output.data["text/html"] for output in cell.outputs if "wlc-note" not in output.data["text/html"]]
            with (generated / f"{tag}.html").open("a", encoding="utf-8") as fragment:
                fragment.write("".join(shown))
    for name, start in {"placebo": evidence.placebo(), "verdict": verdict.summary() + verdict.picture()}.items():
        (generated / f"start-{name}.html").write_text(start._repr_html_(), encoding="utf-8")
    captions.number(executed.values())
    for name, content in executed.items():
        nbformat.write(content, source / "notebooks" / notebooks[name].path.name)


def _run_jupyter_book(source: Path) -> None:
    # Sphinx keeps nearly all that it makes, so frequent searches for garbage only cost time.
    script = "import gc; gc.set_threshold(200_000); from jupyter_book.cli.main import main; main()"
    command = [sys.executable, "-c", script, "build", str(source)]
    command += ["--quiet", "--warningiserror", "--keep-going"]
    built = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    if built.returncode:
        complaints = [line for line in built.stderr.splitlines() if re.search("WARNING|ERROR|Error", line)]
        cause = "\n  ".join(complaints[:12]).replace(f"{source}/", "") or f"it ended with status {built.returncode}"
        raise NotebookError(f"Jupyter Book failed:\n  {cause}")
