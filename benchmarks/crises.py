"""Test the search for crises on observed deaths.

Usage: python benchmarks/crises.py

`today_crises` lists what `wlc.crises` gives. `crises_moved` sets each country's calendar back by eleven years, so that
the stated period cannot help, and counts the pandemic's weeks that the search finds. It also adds those weeks one at a
time, and gives the most that one of them relabels.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from halves import COUNTRIES, half
from observed import OWN_SETS, both_sexes, members, quiet, store

import wlc
from wlc.base.workers import run_each
from wlc.panel import weeks
from wlc.panel.crisis import PANDEMIC, chosen_spells, marked_weeks

# A whole number of weeks that keeps the seasons in place.
ELEVEN_YEARS = pd.Timedelta(weeks=574)
WITH_OWN_SET = OWN_SETS | {"United States": "usa"}


def every_country() -> dict[str, str]:
    """Give each country's own set or, failing that, the one that runs latest."""
    collected = [*members("europe-20").values(), *members("europe-totals").values()]
    return {COUNTRIES[name.partition("/")[2]]: name for name in collected} | WITH_OWN_SET


def moved_back(panel: wlc.Panel) -> wlc.Panel:
    def move(series: xr.DataArray) -> xr.DataArray:
        return series.assign_coords(weeks.time_coords(series.indexes["time"] - ELEVEN_YEARS))

    drivers = {name: move(series) for name, series in panel.drivers.items()}
    return replace(panel, deaths=move(panel.deaths), exposure=move(panel.exposure), drivers=drivers)


def marked(panel: wlc.Panel) -> np.ndarray:
    return marked_weeks(panel, chosen_spells(panel, "find"))


def one_moved(task: tuple[str, str]) -> dict[str, object]:
    quiet()
    country, name = task
    panel = moved_back(both_sexes(name, None))
    pandemic = weeks.mondays_in(PANDEMIC) - ELEVEN_YEARS
    is_pandemic = panel.time.isin(pandemic)
    as_of = [marked(panel.until(weeks.week_label(monday))) for monday in panel.time[is_pandemic]]
    found = marked(panel).any(axis=0)
    return {
        "country": country,
        "half": half(country),
        "weeks of pandemic": is_pandemic.sum(),
        "found": found[is_pandemic].sum(),
        "found before it": found[panel.time < pandemic[0]].sum(),
        "most relabelled": max((old != new[:, :-1]).sum(axis=1).max() for old, new in zip(as_of, as_of[1:])),
    }


def found() -> pd.DataFrame:
    quiet()
    rows = []
    for country, name in WITH_OWN_SET.items():
        panel = both_sexes(name, None)
        spells = wlc.crises(panel).sort_values("first")
        is_new = spells["first"] > spells["last"].cummax().shift(fill_value="")
        for _, own in spells.groupby(is_new.cumsum()):
            regions = f"{own['region'].nunique()} of {len(panel.regions.codes)}"
            rows.append((country, own["first"].min(), own["last"].max(), regions, round(own["excess"].sum(), -2)))
    return pd.DataFrame(rows, columns=["country", "first", "last", "regions", "excess"]).set_index("country")


if __name__ == "__main__":
    store("today_crises", found())
    rows = run_each(one_moved, sorted(every_country().items()), "Countries")
    store("crises_moved", pd.DataFrame(rows).set_index("country"))
