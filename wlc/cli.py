"""The `wlc` command."""

import argparse
import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import wlc
from wlc.base.files import atomic, spreadsheet_csv
from wlc.compendium.book import build_book
from wlc.compendium.notebooks import NotebookError, run_notebook
from wlc.compendium.sweep import DEFAULTS, sweep
from wlc.panel.reading.files import find_data
from wlc.panel.reading.loading import report
from wlc.sources.france import LEVELS, PAPER_AGES, fetch_france

_DATA = "a folder, a table, 'simulated' (the default), or the name of a folder under $WLC_DATA"
_TEXT_PARAMETERS = ("data", "sex", "scheduler")


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        return options.command(options) or 0
    except (wlc.DataError, NotebookError, OSError) as error:
        print(f"wlc: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("wlc: interrupted; the same command will go on from what is finished", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="wlc", description=wlc.__doc__)
    parser.add_argument("--version", action="version", version=wlc.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, function: Any, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary)
        added.set_defaults(command=function)
        return added

    book = command("book", _book, "run the notebooks and build the book in OUT/html")
    run = command("run", _run, "run one notebook, and write it to OUT as a notebook and as a web page")
    run.add_argument("notebook", help="a name such as relative-risk")
    for each in (book, run):
        each.add_argument("--data", help=_DATA)
        each.add_argument(
            "--profile", choices=wlc.PROFILES, help="few replicates and paths (the default), or the paper's"
        )
        each.add_argument("-p", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"), help="set a parameter")
    many = command("sweep", _sweep, "fit every combination of some settings, and write OUT/sweep.csv")
    many.add_argument("--data", nargs="+", action="extend", help=_DATA)
    many.add_argument(
        "-p", nargs="+", action="append", default=[], metavar=("NAME", "VALUE"), help=f"values of {', '.join(DEFAULTS)}"
    )
    for each in (book, run, many):
        each.add_argument("--out", type=Path, default=Path("_build"), help="where to write (default: _build)")
        each.add_argument("--scheduler", metavar="ADDRESS", help="send parallel work to this Dask scheduler")

    check = command("check", _check, "say what a data set holds, and every problem in it")
    check.add_argument("data", help=_DATA)
    check.add_argument("--sex", help="check one sex only")
    check.add_argument("--years", help="check some years only, such as 1990-2019")
    check.add_argument(
        "--column", nargs=2, action="append", default=[], metavar=("THEIRS", "OURS"), help="name a column"
    )
    check.add_argument("--weeks", choices=["iso", "mmwr"], help="how weeks are numbered (default: iso)")
    check.add_argument("--encoding", help="that of files which are not Unicode, such as cp1250")
    check.add_argument("--timezone", help="turn timestamps into this zone's days, such as Europe/Zurich")

    fetch = command("fetch", _fetch, "download the official sources, and write the paper's panel")
    fetch.add_argument("country", choices=["france"])
    fetch.add_argument("--out", type=Path, default=Path("data/france"), help="the data set (default: data/france)")
    fetch.add_argument("--downloads", type=Path, help="where downloads are kept (default: OUT-downloads)")
    fetch.add_argument("--sources", type=Path, help="a JSON file that gives other addresses or local files")
    fetch.add_argument("--level", choices=LEVELS, default="region")
    fetch.add_argument(
        "--ages", type=int, nargs="+", default=PAPER_AGES, help="where groups start (default: 50 55 ... 95)"
    )
    fetch.add_argument("--first-year", type=int, default=1990)
    fetch.add_argument("--seed", type=int, default=1, help="for imputing unknown months and days")
    return parser


def parse_value(name: str, text: str) -> Any:
    """JSON if it is JSON, `1990-2019` for years, `a,b` for a list, and otherwise the text itself."""
    if name in _TEXT_PARAMETERS:
        return text
    if name == "years" and (span := re.fullmatch(r"\(?(\d{4}) ?[-:,] ?(\d{4})\)?", text)):
        return [int(span[1]), int(span[2])]
    try:
        return json.loads({"None": "null", "True": "true", "False": "false"}.get(text, text))
    except ValueError:
        return [parse_value("", item.strip()) for item in text.split(",")] if "," in text else text


def _parameters(options: argparse.Namespace) -> dict[str, Any]:
    flags = {name: getattr(options, name) for name in ("data", "profile", "scheduler")}
    parameters = {name: value for name, value in flags.items() if value}
    parameters |= {name: parse_value(name, text) for name, text in options.p}
    if parameters.get("data", "simulated") != "simulated":
        parameters["data"] = str(find_data(parameters["data"]).resolve())
    return parameters


def _book(options: argparse.Namespace) -> None:
    print(f"Open {build_book(_parameters(options), options.out, lambda line: print(line, flush=True))}")


def _run(options: argparse.Namespace) -> None:
    written = run_notebook(options.notebook, _parameters(options), options.out)
    print(f"Wrote {written} and {written.with_suffix('.html')}")


def _sweep(options: argparse.Namespace) -> int:
    choices = {"data": options.data or ["simulated"]}
    for name, *texts in options.p:
        if not texts:
            raise wlc.DataError(f"-p {name} needs at least one value.")
        choices[name] = [parse_value(name, text) for text in texts]
    table = sweep(choices, n_jobs=-1, scheduler=options.scheduler)
    with atomic(options.out / "sweep.csv") as draft:
        draft.write_text(spreadsheet_csv(table), encoding="utf-8")
    print(f"{table.to_string(index=False, na_rep='')}\nWrote {options.out / 'sweep.csv'}")
    return int("error" in table)


def _check(options: argparse.Namespace) -> None:
    reading = {name: getattr(options, name) for name in ("weeks", "encoding", "timezone")}
    years = options.years and parse_value("years", options.years)
    lines, problem = report(options.data, options.sex, years, columns=dict(options.column), **reading)
    print("\n".join(lines), flush=True)
    if problem:
        raise wlc.DataError(problem)


def _fetch(options: argparse.Namespace) -> None:
    out = options.out.resolve()
    downloads = options.downloads or out.with_name(f"{out.name}-downloads")
    fetch_france(out, downloads, options.sources, options.level, options.ages, options.first_year, options.seed)
