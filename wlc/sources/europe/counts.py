"""A country's deaths and population, at the finest level and ages that Eurostat really has."""

import functools
from collections.abc import Callable, Sequence
from contextlib import suppress

import pandas as pd

from wlc.base.errors import DataError, listing
from wlc.panel import labels
from wlc.panel.reading.groups import merge_ages
from wlc.panel.regions import Regions
from wlc.sources.download import Refused
from wlc.sources.europe.api import Service
from wlc.sources.europe.nuts import steady_regions, summed
from wlc.sources.folder import Say
from wlc.sources.readers.eurostat import regrouped

EDITIONS = (2024, 2021, 2016)
_USUAL_STARTS = range(50, 95, 5)
# The share of a table's cells in which an age group must be known, and of a year's in which a region must.
_ENOUGH = 0.8
Outlines = Callable[[int, int], Regions]


def regional_counts(
    service: Service, outlines: Outlines, country: str, level: int | None, starts: Sequence[int] | None, say: Say
) -> tuple[pd.DataFrame, pd.DataFrame, Regions, dict[str, float]]:
    """Give the deaths, the population, the regions, and by reason the deaths that were left out.

    With no `level`, NUTS 2, 1 and the whole country are tried in turn.
    """
    for each in (2, 1, 0) if level is None else (level,):
        service.undated.clear()
        deaths = _values(service, "demo_r_mweek3" if each == 3 else "demo_r_mwk2_05", country, each, starts)
        tables = ["demo_r_pjangrp3"] if each == 3 else ["demo_r_pjangroup", "demo_r_d2jan"]
        people = (
            []
            if deaths is None
            else [table for name in tables if (table := _values(service, name, country, each, starts)) is not None]
        )
        if deaths is None or not people:
            continue
        # A country that has left, as the UK has, is only in older editions.
        for edition in EDITIONS:
            if (drawn := outlines(edition, each)).codes:
                break
        else:
            raise DataError(f"GISCO has no outlines of {country} at NUTS level {each}; try another --level.")
        if (
            level is None
            and each
            and (len(drawn.codes) < 2 or deaths["region"].nunique() < _ENOUGH * len(drawn.codes) / 2)
        ):
            continue
        groups, population = _ages(deaths, people, starts)
        undated = pd.concat(service.undated).groupby(["region", "age"])["deaths"].sum().unstack()
        left_out = {"an unknown week (W99)": float(merge_ages(undated, groups).sum(axis=None))}
        received = deaths["deaths"].sum()
        deaths = regrouped(deaths, groups).dropna()
        left_out["ages that overlap others, or make up no group"] = received - deaths["deaths"].sum()
        population = regrouped(population, groups).dropna()
        say(f"Chose NUTS level {each}, and the ages {listing(groups, 30)}.")
        older = functools.partial(_edition, outlines, each)
        steady, population, regions = _on_steady_regions(deaths, population, drawn, older, say)
        reason = "regions that repeat others, or lack an outline or a population"
        left_out[reason] = deaths["deaths"].sum() - steady["deaths"].sum()
        return steady, population, regions, left_out
    known = sorted({geo[:2] for geo in service.codes("demo_r_mwk2_05")["geo"]})
    hint = "try another --level" if country in known else f"its countries are {', '.join(known)}"
    raise DataError(
        "Eurostat has no weekly deaths and population by age for "
        f"{country}{'' if level is None else f' at NUTS level {level}'}; {hint}."
    )


def _edition(outlines: Outlines, level: int, edition: int) -> Regions:
    return outlines(edition, level)


def _values(
    service: Service, table: str, country: str, level: int, starts: Sequence[int] | None
) -> pd.DataFrame | None:
    try:
        codes = service.codes(table)
    except Refused as refusal:
        # Single years are only a way to a higher last age.
        if table == "demo_r_d2jan" and refusal.status == 404:
            return None
        raise
    geos = [
        geo for geo in codes["geo"] if geo.startswith(country) and len(geo) == 2 + level and not geo[2:].endswith("X")
    ]
    first = min(starts or _USUAL_STARTS)
    ages = [
        age
        for age in codes["age"]
        if age == "Y_OPEN" or (labels.age(age) and labels.age_span(labels.age(age))[1] > first)
    ]
    found = service.values(table, geos, ages) if geos and ages else None
    return None if found is None or found.empty else found


def _ages(
    deaths: pd.DataFrame, people: list[pd.DataFrame], starts: Sequence[int] | None
) -> tuple[list[str], pd.DataFrame]:
    """The groups, and the population table that gives the most of them."""

    def can_open_at(table: pd.DataFrame, start: int) -> bool:
        recent = table[table["year"] >= deaths["year"].min()]
        return bool(len(recent)) and regrouped(recent, [f"{start}+"]).iloc[:, -1].notna().mean() > _ENOUGH

    in_deaths = [start for start in starts or _USUAL_STARTS if can_open_at(deaths, start)]
    options = [([start for start in in_deaths if can_open_at(table, start)], table) for table in people]
    usable, population = max(options, key=lambda option: len(option[0]))
    if not usable or (starts and len(usable) < len(starts)):
        raise DataError(
            "Eurostat's deaths and population can both start a group at "
            f"{listing(usable, 30) or 'none'} of these ages; choose other --ages."
        )
    return labels.age_groups(usable), population


def _on_steady_regions(
    deaths: pd.DataFrame, population: pd.DataFrame, latest: Regions, older: Callable[[int], Regions], say: Say
) -> tuple[pd.DataFrame, pd.DataFrame, Regions]:
    editions = [latest]
    short = set()
    for table in (deaths, population[population["year"] >= deaths["year"].min()]):
        sizes = table["region"].value_counts().reindex(latest.codes, fill_value=0)
        if set(table["region"]) - set(latest.codes):
            short |= set(sizes.index[sizes < 0.95 * table["region"].value_counts().max()])
    for edition in EDITIONS[1:]:
        if short and set(deaths["region"]).union(population["region"]).difference(*(each.codes for each in editions)):
            with suppress(Refused):
                editions.append(older(edition))
    regions, makeup = steady_regions(editions, short)
    for code, parts in makeup.items():
        if len(parts) > 1:
            say(f"Borders or codes changed, so {code} is one region, continued back by {listing(parts[-1])}.")
    deaths = summed(deaths, makeup)
    population = summed(population, makeup)
    kept = [code for code in regions.codes if code in set(deaths["region"]) & set(population["region"])]
    if not kept:
        raise DataError("No region of GISCO's outlines has both deaths and a population; try another --level.")
    if absent := sorted(set(regions.codes) - set(kept)):
        say(f"Left out {listing(absent)}, for which Eurostat has no deaths or no population.")
    return deaths[deaths["region"].isin(kept)], population[population["region"].isin(kept)], regions.only(kept)
