"""Test the intervals with drivers that can have no effect: python benchmarks/placebo.py [PART]...

`risks` runs `wlc.placebo_test` on each observed set and on the simulation. `shares` asks whether the placebo gets a
significant share of the deaths, and how often a planted effect is found. `widths` compares the kinds of interval for
real effects.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from observed import OBSERVED, OWN_SETS, both_sexes, observed, quiet, store

import wlc
from wlc.base.workers import run_each
from wlc.inference.placebo import PLACEBO, shifted_anomalies

SETS = [*OBSERVED, "poland men", "poland-ili", "london", "simulated", "simulated, one age"]
PLANTED_RISK = 1.03


def panel_of(name: str) -> wlc.Panel:
    if name == "london":
        return wlc.load("raw/london-daily-1993-2006.csv.gz")
    if name == "simulated, one age":
        return observed("simulated").select(ages=["85-89"])
    return observed(name)


def risks() -> pd.DataFrame:
    tables = {name: wlc.placebo_test(wlc.fit(panel_of(name)), n_shifts=16, n_jobs=-1) for name in SETS}
    return pd.concat(tables, names=["data"])


def one_share(task: tuple[str, str, int]) -> dict:
    country, name, shift = task
    quiet()
    panel = both_sexes(name)
    placebo = shifted_anomalies(panel.drivers["temperature"], shift, panel.years[1] - panel.years[0] + 1)
    panel = replace(panel, drivers=panel.drivers | {PLACEBO: placebo})
    fit = wlc.fit(panel)
    _, lower, upper = wlc.attributable_deaths(fit, [], wlc.robust_draws(fit, 400)).sel(cause=PLACEBO).values

    # The same placebo now raises the deaths of its own week, by this risk at its 95th percentile.
    own_weeks = placebo.sel(time=panel.time)
    factor = PLANTED_RISK ** (own_weeks / own_weeks.quantile(0.95, "time")).values
    planted = wlc.fit(replace(panel, deaths=panel.deaths * factor[..., None]))
    risk = planted.relative_risk(PLACEBO, 0.95, reference=0, pooled=True, draws=wlc.robust_draws(planted, 400))
    return {
        "country": country,
        "significant": lower > 0 or upper < 0,
        "planted_found": risk.sel(age="all", bound="lower").item() > 1,
    }


def shares() -> pd.DataFrame:
    tasks = []
    for country, name in OWN_SETS.items():
        first, last = both_sexes(name).years
        tasks += [(country, name, int(shift)) for shift in np.unique(np.linspace(2, last - first - 1, 12).round())]
    rows = pd.DataFrame(run_each(one_share, tasks, "Placebos", n_jobs=-1)).groupby("country", sort=False)
    return rows.sum().assign(tests=rows.size())


def widths() -> pd.DataFrame:
    rows = {}
    for name in SETS:
        fit = wlc.fit(panel_of(name))
        options = {"quantile": [0.05, 0.95], "reference_quantile": 0.75, "pooled": True}
        robust, information = (
            np.log(fit.relative_risk("temperature", draws=draws, **options).sel(age="all", bound=["lower", "upper"]))
            .diff("bound")
            .mean()
            for draws in (wlc.robust_draws(fit, n_jobs=-1), wlc.fisher_draws(fit, 1000))
        )
        rows[name] = float(robust / information)
    return pd.Series(rows, name="ratio").rename_axis("data").to_frame()


if __name__ == "__main__":
    quiet()
    parts = {part.__name__: part for part in (risks, shares, widths)}
    for part in sys.argv[1:] or parts:
        store("placebo" if part == "risks" else f"placebo_{part}", parts[part]())
