"""The addresses of the official sources. They move, so `wlc fetch --sources FILE` can replace any of them."""

import csv
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from urllib.parse import urlsplit

from wlc.base.errors import DataError, check_choice
from wlc.panel.reading.text import read_text


@dataclass(frozen=True)
class Source:
    """`address` is a URL or a local path. A download is kept as `filename`, and must match `sha256` if that is set."""

    address: str
    filename: str
    size: str
    licence: str
    # Sentinelles blocks, for days, a client that goes on after being told to slow down.
    retry_when_limited: bool = True
    sha256: str = ""
    # The large grids serve every country, so data sets share one copy.
    is_shared: bool = False

    @property
    def is_remote(self) -> bool:
        return urlsplit(self.address).scheme in ("http", "https")

    def mirrored(self, mirror: str | None) -> "Source":
        """The same path and query on another host."""
        if not mirror or not self.is_remote:
            return self
        if urlsplit(mirror).scheme not in ("http", "https"):
            raise DataError(f"A mirror is an address such as http://localhost:8000, unlike {mirror!r}.")
        return replace(self, address=f"{mirror.rstrip('/')}/{self.address.split('/', 3)[3]}")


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
        is_shared=True,
    ),
    "population_grid": Source(
        f"https://jeodpp.jrc.ec.europa.eu/ftp/jrc-opendata/GHSL/GHS_POP_GLOBE_R2023A/{_GHSL}/V1-0/{_GHSL}_V1_0.zip",
        "population_grid.zip",
        "a world grid; expect hundreds of MB",
        "GHSL, European Commission Joint Research Centre; see its terms of reuse",
        is_shared=True,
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


_FREE = "free reuse with credit"
_NOT_FOR_PROFIT = "non-commercial use only"
_GISCO = f"GISCO, © EuroGeographics for the boundaries; {_NOT_FOR_PROFIT}"
EUROSTAT = {
    "eurostat": Source("https://ec.europa.eu/eurostat/api/dissemination/", "", "a few MB", f"Eurostat, {_FREE}"),
    "outlines": Source(
        "https://gisco-services.ec.europa.eu/distribution/v2/nuts/geojson/NUTS_RG_03M_{edition}_4326_LEVL_{level}.geojson",
        "nuts-{edition}-{level}.geojson",
        "a few MB",
        _GISCO,
    ),
    "ili": Source(
        "https://xmart-api-public.who.int/FLUMART/VIW_FID_EPI?$format=csv&$filter=COUNTRY_CODE eq '{country}'",
        "fluid-{country}.csv",
        "about 1 MB",
        "WHO FluID; see WHO's terms of use",
    ),
    "temperature": FRANCE["temperature"],
    "population_grid": FRANCE["population_grid"],
}
GRIDS = ("0.1", "0.25")
_PINNED_TERMS: dict[object, str] = {
    ("spain", "deaths"): f"Eurostat, {_FREE}",
    ("spain", "population"): f"INE, {_FREE}",
    ("france-national", "deaths"): "INSEE, through the Human Mortality Database (STMF); see its user agreement",
    "outlines": _GISCO,
    "temperature": "ECA&D (Klein Tank et al. 2002), non-commercial research and education only",
}


def pinned(data_set: str) -> list[tuple[str, str, Source]]:
    """The table, the region (of a weather station) and the source of each public copy that a data set is made from."""
    rows = csv.DictReader(files("wlc.sources").joinpath("pinned.csv").read_text(encoding="utf-8").splitlines())
    listed = []
    for name, table, region, digest, path in (row.values() for row in rows):
        if name == data_set:
            terms = _PINNED_TERMS.get((name, table)) or _PINNED_TERMS.get(table) or FRANCE[table].licence
            source = Source(f"https://raw.githubusercontent.com/{path}", Path(path).name, "", terms, sha256=digest)
            listed.append((table, region, source))
    return listed


def read_catalogue(
    overrides: Path | None = None, known: Mapping[str, Source] = FRANCE, mirror: str | None = None, grid: str = "0.1"
) -> dict[str, list[Source]]:
    """The sources by name. `overrides` is a JSON object that maps a name to an address; `deaths` may have a list."""
    check_choice("grid", grid, GRIDS)
    known = dict(known)
    if grid != "0.1":
        address = known["temperature"].address.replace("0.1deg", f"{grid}deg")
        known["temperature"] = replace(
            known["temperature"],
            address=address,
            filename=f"tg_ens_mean_{grid}.nc",
            size="about a sixth of the fine grid",
        )
    catalogue = {name: [source.mirrored(mirror)] for name, source in known.items()}
    try:
        given = dict(json.loads(read_text(overrides))) if overrides else {}
    except (OSError, ValueError, TypeError) as error:
        raise DataError(f"{overrides}: expected a JSON object that maps sources to addresses ({error})") from error
    for name, value in given.items():
        check_choice(f"source in {overrides}", name, known)
        addresses = value if isinstance(value, list) and name == "deaths" else [value]
        if not addresses or not all(isinstance(address, str) for address in addresses):
            raise DataError(f"{overrides}: {name} needs an address or a path, as text")
        catalogue[name] = [
            _moved(known[name], address, Path(overrides or "").parent) for address in dict.fromkeys(addresses)
        ]
    names = [source.filename for each in catalogue.values() for source in each]
    return {name: [_apart(s) if names.count(s.filename) > 1 else s for s in each] for name, each in catalogue.items()}


def _moved(source: Source, address: str, folder: Path) -> Source:
    moved = replace(source, address=address, size="size unknown")
    if not moved.is_remote:
        return replace(moved, address=str(folder / Path(address).expanduser()))
    name = Path(urlsplit(address).path).name
    return replace(moved, filename=name if Path(name).suffix else source.filename)


def _apart(source: Source) -> Source:
    """A name of its own, for one of several addresses that end alike."""
    return replace(source, filename=f"{hashlib.sha256(source.address.encode()).hexdigest()[:8]}-{source.filename}")
