"""From Eurostat, GISCO, E-OBS and WHO to a data set."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wlc.base.errors import DataError, check_choice, import_extra, listing, quietly
from wlc.panel import weeks
from wlc.panel.reading.geodata import read_outlines
from wlc.panel.reading.loading import check_years, load
from wlc.panel.regions import Regions
from wlc.sources.catalogue import EUROSTAT, Source, read_catalogue
from wlc.sources.download import Refused, has_changed, local_path, obtain, was_downloaded
from wlc.sources.europe.api import Service
from wlc.sources.europe.counts import regional_counts
from wlc.sources.folder import RECORD, Say, check_free, record, write_data_set
from wlc.sources.readers import eobs
from wlc.sources.readers.fluid import read_fluid

# Eurostat's codes, each followed by WHO's.
_COUNTRIES = (
    "ADAND ALALB AMARM ATAUT BEBEL BGBGR CHCHE CYCYP CZCZE DEDEU "
    "DKDNK EEEST ELGRC ESESP FIFIN FRFRA GEGEO HRHRV HUHUN IEIRL "
    "ISISL ITITA LILIE LTLTU LULUX LVLVA MEMNE MKMKD MTMLT NLNLD "
    "NONOR PLPOL PTPRT ROROU RSSRB SESWE SISVN SKSVK TRTUR UKGBR"
)
_WHO_CODES = {pair[:2]: pair[2:] for pair in _COUNTRIES.split()}
# Far enough for Malta or Crete, and not for the Azores.
_REACH_DEGREES = 2.5


def fetch_eurostat(
    country: str,
    out: Path,
    downloads: Path,
    sources: Path | None = None,
    level: int | None = None,
    ages: Sequence[int] | None = None,
    years: Sequence[int | None] | None = None,
    grid: str = "0.1",
    mirror: str | None = None,
    say: Say = print,
) -> None:
    """Write a data set for both sexes to `out`. `grid` is E-OBS's step in degrees, or `"none"` for no temperature."""
    country = {"GR": "EL", "GB": "UK"}.get(country.upper(), country.upper())
    if not re.fullmatch("[A-Z]{2}", country):
        raise DataError(f"A country is a code of two letters, such as IT, unlike {country!r}.")
    check_choice("NUTS level", level or 0, range(4))
    check_years(years)
    check_free(out)
    catalogue = {
        name: each[0] for name, each in read_catalogue(sources, EUROSTAT, mirror, grid.replace("none", "0.1")).items()
    }
    for name, source in catalogue.items():
        if grid != "none" or name not in ("temperature", "population_grid"):
            say(f"{name}: {source.size}; {source.licence}")
    if grid != "none":
        import_extra("netCDF4", "sources")
        import_extra("rasterio", "sources")
    service = Service(catalogue["eurostat"], downloads, say)
    records = dict[str, list[Any]]()

    def fetched(name: str, afresh: bool = False, **fields: object) -> Path:
        source = _filled(catalogue[name], fields)
        path = obtain(source, downloads, afresh)
        records.setdefault(name, []).append(record(source, path))
        return path

    def outlines(edition: int, of_level: int) -> Regions:
        return read_outlines(fetched("outlines", edition=edition, level=of_level), country)

    def latest_ili() -> Path:
        code = _WHO_CODES.get(country, country)
        try:
            return fetched("ili", afresh=True, country=code)
        except Refused as refusal:
            if not (kept := local_path(_filled(catalogue["ili"], {"country": code}), downloads)).exists():
                if (out / "ili.csv.gz").exists():
                    raise ConnectionError(f"{refusal}\n{out} has ILI, so it is left as it was.") from refusal
                raise
            say(f"WHO's file could not be fetched, so {kept} is used.")
            return fetched("ili", country=code)

    starts = sorted(set(ages)) if ages else None
    deaths, population, regions, left_out = regional_counts(service, outlines, country, level, starts, say)
    deaths = deaths.assign(monday=weeks.monday(deaths["year"], deaths["week"]))
    tables = {}
    documents = {}
    credit = "Deaths and population: Eurostat. Outlines: © EuroGeographics."
    if grid != "none":
        path = fetched("temperature")
        start = f"{deaths['monday'].min() - 52 * weeks.WEEK:%Y-%m-%d}"
        if catalogue["temperature"].is_remote and was_downloaded(path) and has_changed(catalogue["temperature"], path):
            path = fetched("temperature", afresh=True)
        daily = eobs.regional_temperature(path, regions.outlines, fetched("population_grid"), start, _REACH_DEGREES)
        tables["temperature"] = _without_gaps(daily, regions, say)
        regions = regions.only(sorted(set(daily["region"])))
        documents[eobs.GRID_FILE] = eobs.day_grid(
            path, regions.outlines, daily.groupby("date")["temperature"].mean().idxmax()
        )
        credit += " Temperature: E-OBS (Cornes et al. 2018), weighted by a population grid."
    is_reached = deaths["region"].isin(regions.codes)
    left_out["regions that E-OBS does not reach"] = deaths["deaths"][~is_reached].sum()
    deaths = deaths[is_reached]
    population = population[population["region"].isin(regions.codes)]
    kept = _in_span(deaths, population, tables.get("temperature"), years, say)
    left_out["weeks outside the chosen span"] = deaths["deaths"].sum() - kept["deaths"].sum()
    tables = {"deaths": kept, "population": population} | tables
    try:
        people = population.groupby("year")["population"].sum().max()
        ili = read_fluid(latest_ili(), people)
        with quietly():
            load({"deaths": tables["deaths"], "ili": ili})
        tables["ili"] = ili
        credit = f"{credit} Influenza-like illness: WHO FluID."
        if ili.attrs["covered"]:
            say("ILI is national.")
        else:
            say("ILI is national, and on an arbitrary scale: FluID seldom gives the population covered.")
    except ConnectionError as outage:
        raise DataError(str(outage)) from outage
    except DataError as reason:
        say(f"There is no ILI for all these years, so it is left out; --years may bring it in. The cause: {reason}")
    documents[RECORD] = {"sources": {"eurostat": service.records, **records}}
    write_data_set(out, tables, regions, credit, documents, say, left_out)


def _filled(source: Source, fields: dict[str, object]) -> Source:
    def fill(text: str) -> str:
        return re.sub(r"\{(\w+)\}", lambda match: str(fields.get(match[1], match[0])), text)

    return replace(source, address=fill(source.address), filename=fill(source.filename))


def _without_gaps(daily: pd.DataFrame, regions: Regions, say: Say) -> pd.DataFrame:
    """Where E-OBS lacks a region's days, it takes the others' departure from their usual for the month."""
    wide = daily.pivot(index="date", columns="region", values="temperature")
    if daily.attrs["borrowed"]:
        say(f"E-OBS has no cell in {listing(daily.attrs['borrowed'])}, so the nearest cell is used.")
    if beyond := sorted(set(regions.codes) - set(wide)):
        say(f"Left out {listing(beyond)}, which E-OBS does not reach; --grid none keeps them.")
    usual = wide.groupby(wide.index.month).transform("mean")
    filled = wide.fillna(usual.add((wide - usual).mean(axis="columns"), axis="index"))
    if n_filled := int(filled.count().sum() - wide.count().sum()):
        say(f"Filled {n_filled:,} regional days of temperature from the other regions.")
    return filled.round(2).melt(value_name="temperature", ignore_index=False).reset_index().dropna()


def _in_span(
    deaths: pd.DataFrame,
    population: pd.DataFrame,
    temperature: pd.DataFrame | None,
    years: Sequence[int | None] | None,
    say: Say,
) -> pd.DataFrame:
    """The weeks for which nearly every series has deaths, a population and a temperature."""
    counts = deaths["monday"].value_counts()
    full = counts.index[counts >= 0.9 * counts.max()]
    known = population.groupby(["region", "sex", "age"])["year"].agg(["min", "max"])
    limits = {
        "the deaths": (full.min(), full.max()),
        "the population": (
            weeks.monday(known["min"].max(), 1)[0],
            weeks.monday(known["max"].min() + 3, 1)[0] - weeks.WEEK,
        ),
        "--years": (
            weeks.monday((years and years[0]) or 1900, 1)[0],
            weeks.monday(((years and years[1]) or 2199) + 1, 1)[0] - weeks.WEEK,
        ),
    }
    if temperature is not None:
        limits["E-OBS (--grid none does without it)"] = (
            temperature["date"].min(),
            temperature["date"].max() + 11 * weeks.WEEK,
        )
    (first, starts), (last, ends) = (
        pick((span[k], name) for name, span in limits.items()) for k, pick in enumerate((max, min))
    )
    kept = deaths[deaths["monday"].between(first, last)]
    if kept.empty:
        spans = (f"{name}: {np.datetime64(a, 'D')} to {np.datetime64(b, 'D')}" for name, (a, b) in limits.items())
        raise DataError(f"No week has all the tables ({'; '.join(spans)}).")
    say(
        f"Chose {weeks.week_label(kept['monday'].min())}, as set by {starts}, "
        f"to {weeks.week_label(kept['monday'].max())}, as set by {ends}."
    )
    return kept.drop(columns="monday")
