"""A fetched data set on disk, with the record of where it came from."""

import json
import shutil
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from wlc.base.errors import DataError, quietly
from wlc.base.files import atomic, sha256, write_table
from wlc.panel.reading.loading import load
from wlc.panel.regions import Regions
from wlc.sources.catalogue import Source

Say = Callable[[str], None]
RECORD = "sources.json"
# Files that a fetch may write, which are not the user's to keep if the next fetch has none.
_OWN = ("ili.csv.gz", "temperature.csv.gz", "temperature_grid.json")


def check_free(out: Path) -> None:
    if out.exists() and any(out.iterdir()) and not (out / RECORD).exists():
        raise DataError(f"{out}: this folder holds other files; choose a new one")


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
    with atomic(out) as draft:
        for name, table in tables.items():
            write_table(table, draft / (f"{name}.csv" if name in ("population", "regions") else f"{name}.csv.gz"))
        for name, document in documents.items():
            (draft / name).write_text(json.dumps(document, indent=2 if name == RECORD else None) + "\n")
        with quietly():
            described = repr(load(draft)).replace(draft.name, out.name)
        for path in out.iterdir() if out.exists() else ():
            if not (draft / path.name).exists() and path.name not in _OWN:
                (shutil.copytree if path.is_dir() else shutil.copy2)(path, draft / path.name)
    say(f"Wrote {out}\n{described}")
