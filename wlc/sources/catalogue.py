"""The addresses of the official sources. They move, so `wlc fetch --sources FILE` can replace any of them."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import urlsplit

from wlc.base.errors import DataError, check_choice
from wlc.panel.reading.text import read_text


@dataclass(frozen=True)
class Source:
    """`address` is a URL or a local path. A download is kept as `filename`."""

    address: str
    filename: str
    size: str
    licence: str
    # Sentinelles blocks, for days, a client that goes on after being told to slow down.
    retry_when_limited: bool = True

    @property
    def is_remote(self) -> bool:
        return urlsplit(self.address).scheme in ("http", "https")


_INSEE = "https://www.insee.fr/fr/statistiques/fichier"
_OUTLINES = "https://raw.githubusercontent.com/gregoiredavid/france-geojson/5d34ee6d0140c29f785fdb047d9329f1aab58833"
_GHSL = "GHS_POP_E2020_GLOBE_R2023A_4326_30ss"
FRANCE = {
    "deaths": Source(
        "https://www.data.gouv.fr/api/1/datasets/r/d7aed239-8dc1-46dd-bc66-3d18097cb7ea",
        "deces.parquet",
        "about 660 MB",
        "INSEE, Licence Ouverte; the records name people",
    ),
    "population": Source(
        f"{_INSEE}/8721456/estim-pop-dep-sexe-aq-1975-2026.xlsx",
        "population.xlsx",
        "2 MB",
        "INSEE, free reuse with credit",
    ),
    "departments": Source(
        f"{_INSEE}/8740222/v_departement_2026.csv", "v_departement.csv", "6 kB", "INSEE, free reuse with credit"
    ),
    "ili": Source(
        "https://www.sentiweb.fr/datasets/all/inc-3-RDD.csv",
        "inc-3-RDD.csv",
        "1.3 MB",
        "Réseau Sentinelles (INSERM, Sorbonne Université), non-commercial use only",
        retry_when_limited=False,
    ),
    "temperature": Source(
        "https://knmi-ecad-assets-prd.s3.amazonaws.com/ensembles/data/Grid_0.1deg_reg_ensemble/"
        "tg_ens_mean_0.1deg_reg_v33.0e.nc",
        "tg_ens_mean.nc",
        "several GB",
        "E-OBS (Cornes et al. 2018), non-commercial research and education only",
    ),
    "population_grid": Source(
        f"https://jeodpp.jrc.ec.europa.eu/ftp/jrc-opendata/GHSL/GHS_POP_GLOBE_R2023A/{_GHSL}/V1-0/{_GHSL}_V1_0.zip",
        "population_grid.zip",
        "a world grid; expect hundreds of MB",
        "GHSL, European Commission Joint Research Centre; see its terms of reuse",
    ),
    "region_outlines": Source(
        f"{_OUTLINES}/regions-version-simplifiee.geojson", "regions.geojson", "230 kB", "IGN, Licence Ouverte"
    ),
    "department_outlines": Source(
        f"{_OUTLINES}/departements-version-simplifiee.geojson",
        "departements.geojson",
        "about 1 MB",
        "IGN, Licence Ouverte",
    ),
}


def read_catalogue(overrides: Path | None = None) -> dict[str, list[Source]]:
    """The sources by name. `overrides` is a JSON object that maps a name to an address; `deaths` may have a list."""
    catalogue = {name: [source] for name, source in FRANCE.items()}
    if overrides is None:
        return catalogue
    try:
        given = dict(json.loads(read_text(overrides)))
    except (OSError, ValueError, TypeError) as error:
        raise DataError(f"{overrides}: expected a JSON object that maps sources to addresses ({error})") from error
    for name, value in given.items():
        check_choice(f"source in {overrides}", name, FRANCE)
        addresses = value if isinstance(value, list) and name == "deaths" else [value]
        if not addresses or not all(isinstance(address, str) for address in addresses):
            raise DataError(f"{overrides}: {name} needs an address or a path, as text")
        catalogue[name] = [_moved(FRANCE[name], address, overrides.parent) for address in addresses]
    return catalogue


def _moved(source: Source, address: str, folder: Path) -> Source:
    moved = replace(source, address=address, size="size unknown")
    if not moved.is_remote:
        return replace(moved, address=str(folder / Path(address).expanduser()))
    name = Path(urlsplit(address).path).name
    return replace(moved, filename=name if Path(name).suffix else source.filename)
