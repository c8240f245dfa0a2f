"""The saved-fit format: a NumPy archive of plain arrays, with a JSON header."""

import json
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wlc.base.errors import DataError
from wlc.base.files import atomic
from wlc.base.notes import Kind, Note, as_notes
from wlc.model.bases import Basis
from wlc.model.drivers import CrossBasis, Dlnm, Model
from wlc.model.fitted import Fitted
from wlc.model.shock import Shock
from wlc.model.terms import Parameters, under
from wlc.panel.crisis import Spell
from wlc.panel.ledger import Entry
from wlc.panel.origin import Origin
from wlc.panel.panel import Panel, cell_array, series_array
from wlc.panel.regions import Regions

FORMAT = "wlc-fit"
# Version 2 adds drift (a Dlnm's flag, its centre, the model's span) and has_population. Version 3 adds the crises
# that were left out, the fit's doubts and the ledger. Version 4 adds the notes' kinds, the editions, the daily
# temperatures and the plus fit. Their defaults give the earlier versions.
VERSION = 4
_SERIES = ("drivers", "temperature_measures")


def write(fit: Fitted, path: Path) -> None:
    panel = fit.panel
    model = fit.model
    header = {
        "format": FORMAT,
        "version": VERSION,
        "converged": bool(fit.converged),
        "n_iterations": fit.n_iterations,
        "doubts": [note.record() for note in as_notes(fit.doubts, Kind.CAUTION)],
        "search": None if fit.search is None else fit.search.to_dict("list"),
        "model": {name: value for name, value in vars(model).items() if name not in ("bases", "shock")},
        "bases": [{"spec": asdict(each.spec), "basis": asdict(each.basis)} for each in model.bases.values()],
        "panel": {
            "sex": panel.sex,
            "ages": panel.ages,
            "notes": [note.record() for note in as_notes(panel.notes)],
            "has_population": panel.has_population,
            "origin": asdict(panel.origin),
            "ledger": panel.entries,
            "week_system": panel.week_system,
        },
        "regions": asdict(panel.regions),
        "series": {group: list(getattr(panel, group)) for group in _SERIES},
    }
    arrays: dict[str, Any] = {"header": json.dumps(header, default=np.generic.item).encode(), **fit.parameters.arrays()}
    arrays |= {"deaths": panel.deaths.values, "exposure": panel.exposure.values, "time": panel.time.values}
    for group in _SERIES:
        for name, series in getattr(panel, group).items():
            arrays |= {f"{group}/{name}/values": series.values, f"{group}/{name}/time": series["time"].values}
    if (days := panel.daily_temperature) is not None:
        arrays |= {"days/values": days.values, "days/time": days["time"].values}
    if panel.reports is not None:
        for name, column in panel.reports.items():
            values = column.to_numpy()
            arrays[f"reports/{name}"] = values.astype(str) if values.dtype == object else values
    if model.shock and fit.given_shock:
        arrays |= {f"shock/{name}": value for name, value in vars(model.shock).items() if value is not None}
        arrays |= {f"given_shock/{name}": array for name, array in fit.given_shock.arrays().items()}
    for name, basis in model.bases.items():
        arrays |= {f"thresholds/{name}": basis.thresholds, f"scales/{name}": basis.scales}
        arrays |= {} if basis.centre is None else {f"centre/{name}": basis.centre}
    with atomic(path) as draft, draft.open("wb") as stream:
        np.savez_compressed(stream, **arrays)


def read(path: Path) -> dict[str, Any]:
    """The fields of the Fit in a file."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(arrays["header"].item())
        if header["format"] != FORMAT or header["version"] not in range(1, VERSION + 1):
            found = f"{header['format']} version {header['version']}"
            raise DataError(
                f"{path}: this is {found}, but this wlc reads {FORMAT} up to version {VERSION}; upgrade wlc"
            )
        return _fields(header, arrays)
    except DataError:
        raise
    except OSError as error:
        raise DataError(f"{path}: {error.strerror or error}") from error
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise DataError(f"{path}: this is not a saved wlc fit, or it is damaged ({type(error).__name__})") from error


def _notes(records: Sequence[str | dict[str, Any]], kind_before_version_4: Kind) -> tuple[Note, ...]:
    return tuple(Note(each, kind_before_version_4) if isinstance(each, str) else Note(**each) for each in records)


def _fields(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    def with_tuples(record: dict[str, Any]) -> dict[str, Any]:
        return {key: tuple(value) if isinstance(value, list) else value for key, value in record.items()}

    regions = Regions(**header["regions"])
    described = header["panel"]
    cells = (regions.codes, arrays["time"], described["ages"])
    series = {
        group: {
            name: series_array(arrays[f"{group}/{name}/values"], regions.codes, arrays[f"{group}/{name}/time"])
            for name in names
        }
        for group, names in header["series"].items()
    }
    days = series_array(arrays["days/values"], regions.codes, arrays["days/time"]) if "days/time" in arrays else None
    reports = under("reports/", arrays)
    panel = Panel(
        deaths=cell_array(arrays["deaths"], *cells),
        exposure=cell_array(arrays["exposure"], *cells),
        regions=regions,
        origin=Origin(**described["origin"]),
        sex=described["sex"],
        notes=_notes(described["notes"], Kind.REMARK),
        has_population=described.get("has_population", True),
        entries=tuple(Entry(*entry) for entry in described.get("ledger", ())),
        week_system=described.get("week_system"),
        daily_temperature=days,
        reports=pd.DataFrame(reports) if reports else None,
        **series,
    )
    bases = {}
    for record in header["bases"]:
        spec = Dlnm(**with_tuples(record["spec"]))
        basis = Basis(**with_tuples(record["basis"]))
        centre = arrays[f"centre/{spec.name}"] if spec.drift else None
        bases[spec.name] = CrossBasis(
            spec, basis, arrays[f"thresholds/{spec.name}"], arrays[f"scales/{spec.name}"], centre
        )
    model = with_tuples(header["model"])
    model["crises"] = tuple(Spell(*spell) for spell in model.get("crises", ()))
    if model.get("plus"):
        shock: dict[str, Any] = {name: array[()] for name, array in under("shock/", arrays).items()}
        model["shock"] = Shock(**shock)
    return {
        "panel": panel,
        "model": Model(bases, **model),
        "parameters": Parameters.from_arrays(arrays),
        "given_shock": Parameters.from_arrays(under("given_shock/", arrays)) if model.get("plus") else None,
        "converged": header["converged"],
        "n_iterations": header["n_iterations"],
        "doubts": _notes(header.get("doubts", ()), Kind.MISFIT),
        "search": header["search"] and pd.DataFrame(header["search"]),
    }
