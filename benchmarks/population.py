"""Backtest the projected population on observed ones.

Usage: python benchmarks/population.py

From each year's end with six years behind it, each age group is projected five years on, nationally. The error is the
groups' mean absolute one, weighted by their deaths. Five-year groups are also joined into ten-year ones. The series
are today's revised ones, which an office did not yet have at the origin.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from halves import half
from observed import OWN_SETS, both_sexes, quiet, store

import wlc
from wlc.forecast.population import projected_growth
from wlc.panel.labels import age_span

YEARS_AHEAD = 5
COUNTRIES = ("France", "Spain", "Poland", "Germany", "Netherlands", "Puerto Rico")


def in_tens(panel: wlc.Panel, start: int) -> wlc.Panel:
    """Join the five-year groups from an age on in pairs. One that is left over goes into the open group."""
    firsts = np.array([age_span(age)[0] for age in panel.ages])
    kept = firsts[(firsts < start) | ((firsts - start) % 10 == 0)]
    names = [f"{first}-{past - 1}" for first, past in zip(kept, kept[1:])] + [f"{kept[-1]}+"]
    group = xr.DataArray(np.searchsorted(kept, firsts, "right") - 1, dims="age", name="group")

    def joined(cells: xr.DataArray) -> xr.DataArray:
        return cells.groupby(group).sum(min_count=1).rename(group="age").assign_coords(age=names)

    return replace(panel, deaths=joined(panel.deaths), exposure=joined(panel.exposure))


def groupings(panel: wlc.Panel) -> Iterator[tuple[str, wlc.Panel]]:
    if len(panel.ages) < 6:
        yield "wider", panel
    else:
        yield from (("five-year", panel), ("ten-year", in_tens(panel, 50)), ("ten-year", in_tens(panel, 55)))


def errors(panel: wlc.Panel, origin: int) -> dict[str, float]:
    known = panel.until(origin)
    people = known.exposure.values
    then = panel.until(origin + YEARS_AHEAD).exposure.values[:, -1].sum(axis=0)
    growth = {
        "frozen": 1,
        "last five years' growth": people[:, -1] / people[:, -1 - 52 * YEARS_AHEAD],
        "projected": projected_growth(known, np.array([float(YEARS_AHEAD)]))[:, 0],
    }
    deaths = np.nansum(known.deaths.values[:, -52:], axis=(0, 1))
    return {
        method: 100 * np.average(np.abs((people[:, -1] * each).sum(axis=0) / then - 1), weights=deaths)
        for method, each in growth.items()
    }


def backtest(panels: dict[str, wlc.Panel]) -> pd.DataFrame:
    rows = [
        {"half": half(country), "country": country, "groups": groups} | errors(panel, origin)
        for country, whole in panels.items()
        for groups, panel in groupings(whole)
        for origin in range(panel.years[0] + 5, panel.years[1] - YEARS_AHEAD + 1)
    ]
    return pd.DataFrame(rows).groupby(["half", "country", "groups"]).mean()


if __name__ == "__main__":
    quiet()
    store("population", backtest({country: both_sexes(OWN_SETS[country]) for country in COUNTRIES}))
