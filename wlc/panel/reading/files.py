"""Which tables a data set has, and how they are to be read."""

import json
import os
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from wlc.base.errors import DataError, as_labels, check_choice, check_count, listing
from wlc.base.files import ROOT, sha256
from wlc.base.notes import Note, caution, unused
from wlc.panel.origin import Origin, describe
from wlc.panel.reading import geofiles
from wlc.panel.reading.account import Account
from wlc.panel.reading.headers import column_name, full_name
from wlc.panel.reading.text import read_text

Source: TypeAlias = Path | pd.DataFrame
Data: TypeAlias = str | Path | pd.DataFrame | Mapping[str, Any]
PAPER_DRIVERS = ("temperature", "ili")
KNOWN = ("deaths", "population", *PAPER_DRIVERS, "regions", "reports")
# If two files share a name, the first four kinds go before the rest.
SUFFIXES: tuple[str, ...] = (".csv", ".csv.gz", ".xlsx", ".parquet", ".tsv", ".txt", ".xls", ".tsv.gz", ".txt.gz")
SUFFIXES += (".csv.zip", ".tsv.zip", ".txt.zip", ".xlsx.zip", ".xls.zip", ".zip")
ACROSS = ("region", "age", "sex", "week", "year", "date")
# These options describe one file. A mapping by the tables' names gives them for several.
OF_ONE_FILE = ("sheet", "header", "across")
_NOT_TABLES = ("about.json", "sources.json", "temperature_grid.json")


@dataclass(frozen=True)
class Options:
    """The reading options of `wlc.load`, which `about.json` may hold too."""

    columns: Mapping[str, Any] = field(default_factory=dict)
    weeks: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    keep_incomplete: bool = False
    missing: tuple[object, ...] = ()
    sum_repeats: bool = False
    sheet: Any = None
    header: Any = None
    across: Any = None
    values: Mapping[str, Any] = field(default_factory=dict)

    def of(self, table: str) -> "Options":
        """Narrow the options that describe one file to those of this table."""
        by_table: dict[str, Any] = {
            name: given for name in OF_ONE_FILE if isinstance(given := getattr(self, name), Mapping)
        }
        return replace(self, **{name: given.get(table) for name, given in by_table.items()})

    def renames(self, table: str) -> dict[str, str]:
        """`columns` serves every table, but a table's name may hold a mapping of its own. None drops a column."""
        own = self.columns[table] if isinstance(self.columns.get(table), Mapping) else {}
        shared = {old: new for old, new in self.columns.items() if not isinstance(new, Mapping)}
        return {str(old): column_name(new or "") for old, new in (shared | dict(own)).items()}

    def codes(self, table: str) -> dict[str, Mapping[object, object]]:
        """Give `values` by column. As with `columns`, a table's name may hold a mapping of its own."""
        codes = {column: given for column, given in self.values.items() if not is_by_column(given)}
        for column, own in self.values[table].items() if is_by_column(self.values.get(table, {})) else ():
            codes[column] = {**codes.get(column, {}), **own}
        return codes


def is_by_column(codes: Mapping[Any, Any]) -> bool:
    return bool(codes) and all(isinstance(each, Mapping) for each in codes.values())


@dataclass(frozen=True)
class DataSet:
    """`loose` tables were found lying in a folder, and need not be meant as data. A `single` table may hold drivers."""

    tables: dict[str, Source]
    outlines: Source | None
    origin: Origin
    options: Options
    loose: frozenset[str] = frozenset()
    single: bool = False
    # By reason, the deaths that `wlc fetch` left out before it wrote the folder.
    left_out_before: Mapping[str, float] = field(default_factory=dict)

    def content(self) -> list[Any]:
        """List everything that a panel is made from, with each file as a hash of its bytes."""
        sources = [*self.tables.values(), self.outlines]
        if isinstance(self.outlines, Path):
            sources += [self.outlines.with_suffix(part) for part in geofiles.SHAPEFILE_PARTS]
            sources += sorted(self.outlines.glob("*"))
        files = [sha256(source) for source in sources if isinstance(source, Path) and source.is_file()]
        return [self.tables, self.outlines, files, repr((self.origin, self.options, self.left_out_before))]


def find_data(data: str | Path) -> Path:
    if data == "simulated":
        return ROOT / "data" / "simulated"
    store = os.environ.get("WLC_DATA")
    places = (Path(data).expanduser(), *([Path(store) / data] if store else []))
    if folders := [place for place in places if place.is_dir()]:
        # A folder of outputs may share its name with a data set.
        return max(folders, key=lambda each: any(file.name.lower().startswith("deaths.") for file in each.iterdir()))
    if files := [place for place in places if place.is_file()]:
        return files[0]
    where = f"in $WLC_DATA ({store})" if store else "under $WLC_DATA, which is not set"
    raise DataError(f"{data}: no such data set. Give a folder, a file, 'simulated', or the name of a folder {where}.")


def is_one_table(data: Data) -> bool:
    if isinstance(data, str | Path):
        with suppress(DataError):
            return find_data(data).is_file()
    return not isinstance(data, Mapping)


def open_data(data: Data, options: Mapping[str, Any], notes: list[str]) -> DataSet:
    """Find a data set's tables. `options` that are None give way to those of `about.json`."""
    data = find_data(data) if isinstance(data, str | Path) else data
    if isinstance(data, Path) and data.is_dir():
        return _open_folder(data, options, notes)
    given: dict[str, Any] = {"deaths": data}
    if isinstance(data, Mapping):
        given = {str(name).lower(): table for name, table in data.items() if table is not None}
    about = dict(given.pop("about", {}))
    tables = {}
    outlines = None
    for name, table in given.items():
        if isinstance(table, pd.Series):
            table = table.rename(name).to_frame()
        if not isinstance(table, pd.DataFrame | str | Path):
            raise DataError(f"The table {name} must be a DataFrame or a path, not a {type(table).__name__}.")
        source = table if isinstance(table, pd.DataFrame) else Path(table).expanduser()
        if name in ("regions", "outlines") and geofiles.is_geodata(source):
            outlines = source
        else:
            tables[name] = source
    notes += _slips_in(about, "about")
    if options.get("encoding") and not any(isinstance(each, Path) for each in [*tables.values(), outlines]):
        notes += caution(unused("encoding", "no table is a file"))
    origin = describe(data.name.partition(".")[0] if isinstance(data, Path) else "your tables", about, "about")
    single = not isinstance(data, Mapping)
    tables = _ordered(tables, "The tables")
    return DataSet(tables, outlines, origin, _by_table(read_options(options, about), tables, outlines), single=single)


def _open_folder(folder: Path, options: Mapping[str, Any], notes: list[str]) -> DataSet:
    place = folder / "about.json"
    about = read_about(folder)
    notes += _slips_in(about, place.name)
    chosen = {name: folder / str(file) for name, file in _mapping(place, about, "tables").items()}
    drawn = [chosen.pop(name) for name in ("regions", "outlines") if geofiles.is_geodata(chosen.get(name))]
    named_so = sorted(
        [*folder.glob("regions.*"), *folder.glob("regions")], key=lambda path: (path.suffix != ".geojson", path)
    )
    drawn += [path for path in named_so if geofiles.is_geodata(path)]
    parts = [path.with_suffix(part) for path in drawn[:1] for part in geofiles.SHAPEFILE_PARTS]
    notes += [
        f"{path.name}: passed over, as {drawn[0].name} has the outlines." for path in drawn[1:] if path != drawn[0]
    ]
    found = _tables_in(folder, notes, chosen, [*drawn, *parts])
    found = _ordered(found, folder)
    left_out = about.get("left_out") or {}
    if not isinstance(left_out, Mapping) or not all(isinstance(each, int | float) for each in left_out.values()):
        left_out = {}
    return DataSet(
        found,
        drawn[0] if drawn else None,
        describe(folder.resolve().name, about, place),
        _by_table(read_options(options, about, place), found, drawn[0] if drawn else None),
        loose=frozenset(found.keys() - chosen.keys() - set(KNOWN)),
        left_out_before=left_out,
    )


def _ordered(tables: Mapping[str, Source], where: object) -> dict[str, Source]:
    if "deaths" not in tables:
        raise DataError(
            f"{where}: there is no table deaths ({', '.join(SUFFIXES[:7])} or zipped), "
            f"only {listing(tables) or 'nothing'}. "
            'Rename your file, or put "tables": {"deaths": "its name"} in about.json'
        )
    return {name: tables[name] for name in (*KNOWN, *tables) if name in tables}


def _tables_in(folder: Path, notes: list[str], chosen: dict[str, Path], outlines: list[Path]) -> dict[str, Path]:
    found = dict(chosen)

    def rank(path: Path) -> int:
        return next((k for k, suffix in enumerate(SUFFIXES) if path.name.lower().endswith(suffix)), len(SUFFIXES))

    for path in sorted(folder.iterdir(), key=lambda path: (rank(path) > 3, path)):
        if (
            not path.is_file()
            or path.name.startswith((".", "~$"))
            or path.name in _NOT_TABLES
            or path in (*chosen.values(), *outlines)
        ):
            continue
        if rank(path) == len(SUFFIXES):
            notes.append(f"{path.name}: passed over, as it is not a kind of table that wlc reads.")
            continue
        name = path.name.lower().removesuffix(SUFFIXES[rank(path)])
        if name not in found:
            found[name] = path
        elif name in KNOWN and name not in chosen and (rank(path) > 3) == (rank(found[name]) > 3):
            raise DataError(f"{folder}: both {found[name].name} and {path.name} hold the table {name}; keep one")
        else:
            notes.append(f"{path.name}: passed over, as {found[name].name} has the same name.")
    if "deaths" not in found and len(stmf := [name for name in found if "stmf" in name]) == 1:
        found["deaths"] = found.pop(stmf[0])
    return found


def read_about(folder: Path) -> dict[str, Any]:
    path = folder / "about.json"
    if not path.exists():
        return {}
    try:
        return dict(json.loads(read_text(path)))
    except (ValueError, TypeError, RecursionError) as error:
        raise DataError(f'{path}: expected a JSON object, such as {{"kind": "observed"}} ({error})') from error


def _mapping(place: object, given: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    if not isinstance(value := given.get(key) or {}, Mapping):
        raise DataError(f'{place}: {key} must map names to names, like {{"Anzahl": "deaths"}}')
    return value


def read_options(given: Mapping[str, Any], about: Mapping[str, Any] | None = None, place: object = "about") -> Options:
    """Check the options of a call. Those that are None give way to those of `about`."""
    about = about or {}
    for name in given.keys() - {"data", "sex", "years"}:
        check_choice("option", name, (each.name for each in fields(Options)))
    merged: dict[str, Any] = {
        each.name: about.get(each.name) if given.get(each.name) is None else given[each.name]
        for each in fields(Options)
    }
    merged["columns"] = {**_mapping(place, about, "columns"), **_mapping("wlc.load", given, "columns")}
    merged["weeks"] = merged["weeks"] and str(merged["weeks"]).lower()
    check_choice("kind of weeks", merged["weeks"] or "iso", ("iso", "mmwr"))
    for name in ("keep_incomplete", "sum_repeats"):
        if isinstance(merged[name], str) and merged[name].lower() not in ("true", "yes"):
            raise DataError(f"{name} is true or false, without quotation marks, and not {merged[name]!r}.")
        merged[name] = bool(merged[name])
    if isinstance(merged["missing"], Mapping):
        raise DataError("missing is a code or a list of codes, such as [-99, 'X'], and serves every table.")
    merged["missing"] = tuple(as_labels(merged["missing"]))
    merged["values"] = {**_mapping(place, about, "values"), **_mapping("wlc.load", given, "values")}
    for column, codes in merged["values"].items():
        if not isinstance(codes, Mapping):
            raise DataError(
                f'values must map each column to its codes, like {{"{column}": {{"its code": "its meaning"}}}}'
            )
    for name in OF_ONE_FILE:
        if isinstance(about.get(name), Mapping) and isinstance(merged[name], Mapping):
            merged[name] = {**about[name], **merged[name]}
        for each in merged[name].values() if isinstance(merged[name], Mapping) else [merged[name]]:
            if name == "header" and each is not None:
                check_count("header, the number of the row that names the columns,", each)
            if name == "across" and each is not None:
                check_choice("kind of column for across", each, ACROSS)
    return Options(**merged)


def check_used(options: Options, accounts: Collection[Account]) -> list[Note]:
    """Refuse the options that served no table, or warn of them, as a slip in one would else go unseen."""
    used = set().union(*(account.options_used for account in accounts))
    if options.across and "across" not in used:
        raise DataError(f"across={options.across!r} fits no table: each has such a column, or a column of its values.")
    for name, codes in options.values.items():
        for column in codes if is_by_column(codes) else [name]:
            if f"values of {column}" not in used:
                raise DataError(f"values= has codes for {column!r}, but no table has such a column with any of them.")
    known = {read(title) for account in accounts for title in account.titles for read in (column_name, full_name)}
    titles = [
        str(title)
        for name, new in options.columns.items()
        for title, own in (new if isinstance(new, Mapping) else {name: new}).items()
        if own
    ]
    notes = [
        unused(f"columns={{{title!r}: ...}}", "no table has that title")
        for title in titles
        if known.isdisjoint([column_name(title), full_name(title)])
    ]
    if options.timezone and "timezone" not in used:
        notes.append(unused("timezone", "no timestamp says that it is in UTC; if they are, end each with Z"))
    return caution(*notes)


def _slips_in(about: Mapping[str, Any], place: object) -> list[Note]:
    """Warn of keys that look meant as options. Any other key is the user's own business."""
    known = [*(each.name for each in fields(Options)), "kind", "credit", "tables"]
    notes = []
    for key in (str(key) for key in about if key not in known):
        if key in ("sex", "years"):
            notes.append(unused(key, f"{place} cannot hold it; pass it in the call"))
        elif meant := get_close_matches(key.lower(), known, 1, 0.8):
            notes.append(unused(key, f"it is no key of {place}; is {meant[0]!r} meant?"))
    return caution(*notes)


def _by_table(options: Options, tables: Mapping[str, Source], outlines: Source | None) -> Options:
    """Say which tables a bare `sheet` or `header` is for: those in the deaths' file, or else in the only other file."""
    sources = {**tables, **({} if outlines is None else {"regions": outlines})}
    for name in OF_ONE_FILE:
        if isinstance(given := getattr(options, name), Mapping):
            for table in given:
                check_choice(f"table in {name}=", table, sources)
        elif given is not None and name != "across":
            pattern = r"\.(xlsx?|xlsm|zip|gpkg)" if name == "sheet" else r"\.(?!parquet)"
            files = {
                table: source
                for table, source in (sources if name == "sheet" else tables).items()
                if isinstance(source, Path) and (len(sources) == 1 or re.search(pattern, source.name.lower()))
            }
            if not files:
                raise DataError(f"{name}={given!r} is of no use here, as no table is in a file that has a {name}.")
            if "deaths" not in files and len(set(files.values())) > 1:
                raise DataError(f"Say which table {name}= is for, as in {name}={{{next(iter(files))!r}: {given!r}}}.")
            meant = next(iter(files.values()))
            options = replace(options, **{name: {table: given for table in files if files[table] == meant}})  # type: ignore[arg-type]
    return options
