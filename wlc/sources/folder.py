"""A fetched data set on disk, with the record of where it came from."""

import json
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from wlc.base.errors import quietly
from wlc.base.files import sha256, write_table
from wlc.base.outputs import Output, read_object
from wlc.panel.reading.loading import load
from wlc.panel.regions import Regions
from wlc.sources.catalogue import Source

Say = Callable[[str], None]
RECORD = "sources.json"
# What releases up to 0.3 wrote for every data set, and what they wrote if the record names its source.
_ALWAYS = (RECORD, "about.json", "deaths.csv.gz", "population.csv", "regions.csv", "regions.geojson")
_BY_SOURCE = {"ili.csv.gz": "ili", "temperature.csv.gz": "temperature", "temperature_grid.json": "population_grid"}


def check_free(out: Path) -> None:
    _output(out).check_folder()


def _output(out: Path) -> Output:
    sources = read_object(out / RECORD).get("sources")
    if not isinstance(sources, dict) or sources.keys().isdisjoint({"deaths", "eurostat"}):
        return Output(out, "data-set")
    return Output(out, "data-set", [*_ALWAYS, *(name for name, source in _BY_SOURCE.items() if source in sources)])


def record(source: Source, path: Path) -> dict[str, Any]:
    obtained = datetime.fromtimestamp(path.stat().st_mtime, UTC)
    address = source.address if source.is_remote else f"local file {path.name}"
    return {"address": address, "date": f"{obtained:%Y-%m-%d}", "sha256": sha256(path), "licence": source.licence}


def write_data_set(
    out: Path,
    tables: Mapping[str, pd.DataFrame],
    regions: Regions | None,
    credit: str,
    documents: Mapping[str, Any],
    say: Say,
    left_out: Mapping[str, float] | None = None,
) -> None:
    """Replace `out`, but only by a data set that loads. What the user added to an earlier fetch stays."""
    about: dict[str, Any] = {"kind": "observed", "credit": credit}
    if left_out := {reason: float(deaths) for reason, deaths in (left_out or {}).items() if deaths > 0.5}:
        about["left_out"] = left_out
        for reason, deaths in left_out.items():
            say(f"Left out {deaths:,.0f} deaths: {reason}.")
    documents = {"about.json": about, **documents}
    if regions:
        features = [
            {"type": "Feature", "properties": {"region": code, "name": name}, "geometry": regions.outlines[code]}
            for code, name in regions.names.items()
        ]
        documents["regions.geojson"] = {"type": "FeatureCollection", "features": features}
    with _output(out).writing() as draft:
        for name, table in tables.items():
            write_table(table, draft / (f"{name}.csv" if name in ("population", "regions") else f"{name}.csv.gz"))
        for name, document in documents.items():
            (draft / name).write_text(json.dumps(document, indent=2 if name == RECORD else None) + "\n")
        with quietly():
            described = repr(load(draft)).replace(draft.name, out.name)
    say(f"Wrote {out}\n{described}")
