"""The `wlc` command."""

import argparse
import functools
import io
import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import wlc
from wlc.base.files import spreadsheet_csv
from wlc.base.outputs import Output
from wlc.evaluation.sweep import DEFAULTS, sweep
from wlc.panel.reading.files import find_data
from wlc.panel.reading.loading import report
from wlc.sources.catalogue import GRIDS
from wlc.sources.europe.recipe import fetch_eurostat
from wlc.sources.france import PAPER_AGES, fetch_france
from wlc.sources.pinned import fetch_pinned
from wlc_book.build import build_book
from wlc_book.notebooks import NotebookError, run_notebook

_DATA = "a folder, a table, 'simulated' (the default), or the name of a folder under $WLC_DATA"
_SHAPE = ("sources", "level", "ages", "first_year", "grid")
# Each data set that can be fetched, and the options that only some of them take.
_FETCHED = {"spain": (), "france-national": (), "france": _SHAPE, "eurostat": (*_SHAPE, "country", "years")}
_OF_ONE_FILE = {
    "sheet": "the workbook's sheet",
    "header": "the row that names the columns, counted from 1",
    "across": "what runs across the header: region, age, sex, week, year or date",
}
_TEXT_PARAMETERS = ("data", "sex", "scheduler", "lives", "csv", "reports")


def main(arguments: Sequence[str] | None = None) -> int:
    # A redirected output may have a code page that lacks the letters of a region's name.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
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
    for name, summary in _OF_ONE_FILE.items():
        check.add_argument(f"--{name}", nargs="+", action="append", metavar=f"[TABLE] {name.upper()}", help=summary)
    check.add_argument(
        "--value",
        nargs=3,
        action="append",
        default=[],
        metavar=("COLUMN", "CODE", "MEANING"),
        help="say what a code means; None leaves its rows out",
    )
    check.add_argument("--keep-incomplete", action="store_true", default=None, help="keep last weeks that look low")
    check.add_argument("--missing", nargs="+", action="extend", metavar="CODE", help="codes for a missing value")
    check.add_argument("--sum-repeats", action="store_true", default=None, help="add up rows for the same cell")

    fetch = command("fetch", _fetch, "download public sources, and write a data set for both sexes")
    fetch.add_argument("name", choices=_FETCHED, help="france is the paper's panel; eurostat takes --country")
    fetch.add_argument("--out", type=Path, help="the data set (default: data/NAME, or data/eurostat-COUNTRY)")
    fetch.add_argument("--downloads", type=Path, help="where downloads are kept (default: OUT-downloads)")
    fetch.add_argument("--mirror", metavar="URL", help="ask this server in place of each address's host")
    fetch.add_argument("--sources", type=Path, help="a JSON file that gives other addresses or local files")
    fetch.add_argument("--country", help="Eurostat's code, such as IT")
    fetch.add_argument("--level", "--nuts-level", help="france: region or department; eurostat: NUTS level 0 to 3")
    fetch.add_argument("--ages", type=int, nargs="+", help="where groups start (default: every five years from 50)")
    fetch.add_argument("--years", help="eurostat: such as 2005-2019 (default: all that every source has)")
    fetch.add_argument("--first-year", type=int, help="the first year (default for france: 1990)")
    fetch.add_argument("--grid", choices=[*GRIDS, "none"], help="E-OBS's step: 0.1 (the default, several GB) or 0.25")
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
    target = options.out / "sweep.csv"
    is_a_sweep = target.is_file() and re.match(rb"data,.*\b(loglik,edf,bic|error)\b", target.read_bytes())
    output = Output(options.out, "sweep", [target.name] if is_a_sweep else ())
    output.check([target.name])
    table = sweep(choices, n_jobs=-1, scheduler=options.scheduler)
    with output.writing() as draft:
        (draft / target.name).write_text(spreadsheet_csv(table), encoding="utf-8")
    print(f"{table.to_string(index=False, na_rep='')}\nWrote {target}")
    return int("error" in table)


def _by_table(name: str, given: list[list[str]]) -> Any:
    """Read ``--sheet T1``, or ``--sheet deaths T1 --sheet population T2``."""
    if any(len(each) > 2 for each in given):
        raise wlc.DataError(f"--{name} takes one value, or a table's name and a value.")
    values = [int(each[-1]) if name == "header" and each[-1].isdigit() else each[-1] for each in given]
    if len(given) == len(given[0]) == 1:
        return values[0]
    return {each[0] if len(each) == 2 else "deaths": value for each, value in zip(given, values)}


def _check(options: argparse.Namespace) -> None:
    names = ("weeks", "encoding", "timezone", "missing", "sum_repeats", "keep_incomplete")
    reading = {name: getattr(options, name) for name in names}
    reading |= {name: _by_table(name, given) for name in _OF_ONE_FILE if (given := getattr(options, name))}
    for column, code, meaning in options.value:
        reading.setdefault("values", {}).setdefault(column, {})[code] = None if meaning == "None" else meaning
    reading["columns"] = {theirs: None if ours == "None" else ours for theirs, ours in options.column} or None
    years = options.years and parse_value("years", options.years)
    lines, problem = report(options.data, options.sex, years, **reading)
    print("\n".join(lines), flush=True)
    if problem:
        raise wlc.DataError(problem)


def _fetch(options: argparse.Namespace) -> None:
    name = options.name
    grid = options.grid or GRIDS[0]
    for option in set().union(*_FETCHED.values()).difference(_FETCHED[name]):
        if getattr(options, option) is not None:
            raise wlc.DataError(f"wlc fetch {name} does not take --{option.replace('_', '-')}.")
    if name == "eurostat" and not options.country:
        raise wlc.DataError("wlc fetch eurostat needs --country, such as --country IT.")
    out = (options.out or Path("data", "-".join(filter(None, [name, options.country])).lower())).resolve()
    downloads = options.downloads or out.with_name(f"{out.name}-downloads")
    say = functools.partial(print, flush=True)
    if name == "france":
        shape = (options.level or "region", options.ages or PAPER_AGES, options.first_year or 1990, options.seed)
        fetch_france(out, downloads, options.sources, *shape, say, options.mirror, grid)
    elif name == "eurostat":
        level = int(options.level) if (options.level or "").isdigit() else options.level
        years = parse_value("years", options.years) if options.years else [options.first_year, None]
        fetch_eurostat(
            options.country, out, downloads, options.sources, level, options.ages, years, grid, options.mirror, say
        )
    else:
        fetch_pinned(name, out, downloads, options.mirror, say)
