"""`wlc fetch spain` and `wlc fetch france-national`: two data sets from public copies, fixed by commit and hash."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import pandas as pd

from wlc.base.errors import check_choice
from wlc.base.files import atomic
from wlc.base.workers import progress
from wlc.panel import labels
from wlc.panel.origin import describe
from wlc.panel.reading.geodata import read_outlines
from wlc.panel.reading.text import unpack
from wlc.panel.regions import Regions
from wlc.sources.catalogue import Source, pinned
from wlc.sources.download import Refused, obtain
from wlc.sources.folder import RECORD, Say, check_free, record, write_data_set
from wlc.sources.readers.counts import read_counts
from wlc.sources.readers.eurostat import read_eurostat
from wlc.sources.readers.insee_population import read_departments, read_population
from wlc.sources.readers.sentinelles import read_sentinelles
from wlc.sources.readers.stations import read_station, station_mean

Files = dict[str, list[Path]]
Built = tuple[dict[str, pd.DataFrame], Regions | None]
_FIRST_AGE = 50
_LAST_DAY = "2021-01-03"
_NEVER_ZERO = 150


def fetch_pinned(name: str, out: Path, downloads: Path, mirror: str | None = None, say: Say = print) -> None:
    """Download what `downloads` lacks, and write the data set for both sexes to `out`."""
    check_choice("data set", name, RECIPES)
    check_free(out)
    listed = [(table, region, source.mirrored(mirror)) for table, region, source in pinned(name)]
    for table, terms in {table: source.licence for table, _, source in listed}.items():
        say(f"{table}: {terms}")
    files: Files = defaultdict(list)
    stations: Files = defaultdict(list)
    records = defaultdict(list)
    for table, region, source in progress(listed, "Files"):
        path = _obtain(source, downloads, bool(mirror))
        (stations[region] if region else files[table]).append(path)
        records[table].append(record(source, path))
    tables, regions = RECIPES[name](files, stations)
    write_data_set(out, tables, regions, describe(name, {}, name).credit, {RECORD: {"sources": records}}, say)


def _obtain(source: Source, downloads: Path, is_mirrored: bool) -> Path:
    try:
        return obtain(source, downloads)
    except Refused as refusal:
        if not is_mirrored or refusal.status != 404:
            raise
        # A mirror may keep its files compressed. The hash is still that of the content.
        compressed = replace(source, address=f"{source.address}.gz", filename=f"{source.filename}.gz", sha256="")
        was_there = (downloads / compressed.filename).exists()
        try:
            packed = obtain(compressed, downloads)
        except Refused:
            raise refusal from None
    with atomic(downloads / source.filename) as draft:
        draft.write_bytes(unpack(packed)[0])
    if not was_there:
        packed.unlink()
    return obtain(source, downloads)


def _temperatures(stations: Files, first_day: str) -> pd.DataFrame:
    days = pd.date_range(first_day, _LAST_DAY, name="date")
    return pd.DataFrame(
        {
            region: station_mean([read_station(path) for path in paths], days)
            for region, paths in progress(stations.items(), "Stations")
        }
    )


def _of_the_old(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["age"].map(lambda age: labels.age_span(age)[0] >= _FIRST_AGE)]


def _spain(files: Files, stations: Files) -> Built:
    """The regions that have stations: not the Canaries, Ceuta or Melilla."""
    codes = sorted(stations)
    deaths = pd.concat(read_eurostat(path, "ES") for path in files["deaths"]).replace({"region": {"ES3": "ES30"}})
    population = _of_the_old(read_counts(files["population"][0], "population", {"ccaa": "region"}))
    temperature = (
        _temperatures(stations, "2001-01-01")
        .round(2)
        .melt(var_name="region", value_name="temperature", ignore_index=False)
    )
    tables = {
        "deaths": deaths[deaths["region"].isin(codes) & (deaths["year"] >= 2002)],
        "population": population[population["region"].isin(codes)],
        "temperature": temperature.reset_index(),
    }
    return tables, read_outlines(files["outlines"][0], "ES").only(codes)


def _france(files: Files, stations: Files) -> Built:
    """The drivers are means over the mainland regions, weighted by their people aged 50 and over in 2010."""
    region_of = read_departments(files["departments"][0]) | {"2A": "94", "2B": "94"}
    people = read_population(files["population"][0], region_of, range(_FIRST_AGE, 100, 5))
    weights = people[people["year"] == 2010].groupby("region")["population"].sum()[list(stations)]
    weights /= weights.sum()
    ili = read_sentinelles(files["ili"][0]).pivot(index=["year", "week"], columns="region", values="ili")[weights.index]
    # This layout writes 0 for no estimate, which amid an epidemic cannot be a true count.
    ili = ili.mask((ili == 0) & (ili.replace(0, None).astype(float).interpolate() > _NEVER_ZERO))
    national = {
        "deaths": _of_the_old(read_counts(files["deaths"][0])).query("year <= 2020"),
        "population": people.query("2000 <= year <= 2021")
        .groupby(["sex", "age", "year"], as_index=False)["population"]
        .sum(),
        "temperature": (_temperatures(stations, "1989-01-02") @ weights)["1999-01-04":]
        .round(2)
        .rename("temperature")
        .reset_index(),
        "ili": (ili.interpolate() @ weights).loc[1999:2020].round(1).rename("ili").reset_index(),
        "regions": pd.DataFrame({"name": ["France métropolitaine"]}),
    }
    return {name: table.assign(region="FR") for name, table in national.items()}, None


RECIPES = {"spain": _spain, "france-national": _france}
