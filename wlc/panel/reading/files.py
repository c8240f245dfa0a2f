"""Which tables a data set has, and how they are to be read."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from wlc.base.errors import DataError, as_labels, check_choice, listing
from wlc.base.files import ROOT, sha256
from wlc.panel.origin import Origin, describe
from wlc.panel.reading import geodata
from wlc.panel.reading.text import read_text

Source: TypeAlias = Path | pd.DataFrame
Data: TypeAlias = str | Path | pd.DataFrame | Mapping[str, Any]
PAPER_DRIVERS = ("temperature", "ili")
KNOWN = ("deaths", "population", *PAPER_DRIVERS, "regions", "reports")
# If two files share a name, the first four kinds go before the rest.
SUFFIXES: tuple[str, ...] = (".csv", ".csv.gz", ".xlsx", ".parquet", ".tsv", ".txt", ".xls", ".tsv.gz", ".txt.gz")
SUFFIXES += (".csv.zip", ".tsv.zip", ".txt.zip", ".xlsx.zip", ".xls.zip", ".zip")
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
            sources += [self.outlines.with_suffix(part) for part in geodata.SHAPEFILE_PARTS]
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
        if name in ("regions", "outlines") and geodata.is_geodata(source):
            outlines = source
        else:
            tables[name] = source
    origin = describe(data.name.partition(".")[0] if isinstance(data, Path) else "your tables", about, "about")
    single = not isinstance(data, Mapping)
    return DataSet(_ordered(tables, "The tables"), outlines, origin, _options(about, options, "about"), single=single)


def _open_folder(folder: Path, options: Mapping[str, Any], notes: list[str]) -> DataSet:
    place = folder / "about.json"
    about = read_about(folder)
    chosen = {name: folder / str(file) for name, file in _mapping(place, about, "tables").items()}
    drawn = [chosen.pop(name) for name in ("regions", "outlines") if geodata.is_geodata(chosen.get(name))]
    named_so = sorted(folder.glob("regions.*"), key=lambda path: (path.suffix != ".geojson", path))
    drawn += [path for path in named_so if geodata.is_geodata(path)]
    parts = [path.with_suffix(part) for path in drawn[:1] for part in geodata.SHAPEFILE_PARTS]
    notes += [
        f"{path.name}: passed over, as {drawn[0].name} has the outlines." for path in drawn[1:] if path != drawn[0]
    ]
    found = _tables_in(folder, notes, chosen, [*drawn, *parts])
    left_out = about.get("left_out") or {}
    if not isinstance(left_out, Mapping) or not all(isinstance(each, int | float) for each in left_out.values()):
        left_out = {}
    return DataSet(
        _ordered(found, folder),
        drawn[0] if drawn else None,
        describe(folder.resolve().name, about, place),
        _options(about, options, place),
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


def _options(about: Mapping[str, Any], given: Mapping[str, Any], place: object) -> Options:
    merged: dict[str, Any] = {
        each.name: about.get(each.name) if given.get(each.name) is None else given[each.name]
        for each in fields(Options)
    }
    merged["columns"] = {**_mapping(place, about, "columns"), **_mapping("wlc.load", given, "columns")}
    merged["weeks"] = merged["weeks"] and str(merged["weeks"]).lower()
    check_choice("kind of weeks", merged["weeks"] or "iso", ("iso", "mmwr"))
    merged["keep_incomplete"] = bool(merged["keep_incomplete"])
    merged["sum_repeats"] = bool(merged["sum_repeats"])
    merged["missing"] = tuple(as_labels(merged["missing"]))
    return Options(**merged)
