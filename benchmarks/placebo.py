"""Test the intervals with drivers that can have no effect: python benchmarks/placebo.py [PART]...

`risks` runs `wlc.placebo_test` on each observed set and on the simulation. `shares` asks whether the
placebo gets a significant pooled risk or share of the deaths, and how often a planted effect is found; `plus` asks the
same of the plus fit. `widths` compares the kinds of interval for real effects, and `gain` the two models' intervals and
forecasts.
"""

import functools
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from halves import half
from observed import OBSERVED, OWN_SETS, both_sexes, countries, observed, quiet, store

import wlc
from wlc.base.workers import run_each
from wlc.inference.placebo import PLACEBO, shifted_anomalies

SETS = [*OBSERVED, "poland men", "poland-ili", "london", "simulated", "simulated, one age"]
PLANTED_RISK = 1.03
HELD_OUT_YEARS = 4


def panel_of(name: str) -> wlc.Panel:
    if name == "london":
        return wlc.load("raw/london-daily-1993-2006.csv.gz")
    if name == "simulated, one age":
        return observed("simulated").select(ages=["85-89"])
    return observed(name)


def risks() -> pd.DataFrame:
    tables = {name: wlc.placebo_test(wlc.fit(panel_of(name)), n_shifts=16, n_jobs=-1) for name in SETS}
    return pd.concat(tables, names=["data"])


def one_share(task: tuple[bool, str, str, int]) -> dict:
    plus, country, name, shift = task
    quiet()
    panel = both_sexes(name)
    placebo = shifted_anomalies(panel.drivers["temperature"], shift, panel.years[1] - panel.years[0] + 1)
    panel = replace(panel, drivers=panel.drivers | {PLACEBO: placebo})

    def risk(fit: wlc.Fit) -> np.ndarray:
        return fit.relative_risk(PLACEBO, 0.95, reference=0, pooled=True, draws=fit.draws).sel(age="all").values

    fit = wlc.fit(panel, plus=plus)
    _, fewest, most = wlc.attributable_deaths(fit, [], fit.draws).sel(cause=PLACEBO).values
    _, lower, upper = risk(fit)

    # The same placebo now raises the deaths of its own week, by this risk at its 95th percentile.
    own_weeks = placebo.sel(time=panel.time)
    factor = PLANTED_RISK ** (own_weeks / own_weeks.quantile(0.95, "time")).values
    planted = wlc.fit(replace(panel, deaths=panel.deaths * factor[..., None]), plus=plus)
    return {
        "country": country,
        "significant": fewest > 0 or most < 0,
        "significant_risk": lower > 1 or upper < 1,
        "planted_found": risk(planted)[1] > 1,
    }


def shares(plus: bool = False) -> pd.DataFrame:
    tasks = []
    for country, name in OWN_SETS.items():
        first, last = both_sexes(name).years
        shifts = np.unique(np.linspace(2, last - first - 1, 12).round())
        tasks += [(plus, country, name, int(shift)) for shift in shifts]
    rows = pd.DataFrame(run_each(one_share, tasks, "Placebos", n_jobs=-1)).groupby("country", sort=False)
    return rows.sum().assign(tests=rows.size())


def log_widths(fit: wlc.Fit, quantile: list[float], **options: object) -> np.ndarray:
    risk = fit.relative_risk("temperature", quantile, pooled=True, **options).sel(age="all")
    return np.log(risk.sel(bound="upper") / risk.sel(bound="lower")).values


def next_year_error(panel: wlc.Panel, plus: bool) -> float:
    """Sum the weekly totals' absolute errors in the last years, each forecast from those before, with its weather."""
    first, last = panel.years
    error = 0.0
    for year in range(max(first + 5, last - HELD_OUT_YEARS + 1), last + 1):
        forecast = wlc.predict(wlc.fit(panel.until(year - 1), plus=plus), panel.until(year), plus=True)
        error += float(abs((forecast.point() - panel.deaths).sum(["region", "age"])).sum())
    return error


def gain() -> pd.DataFrame:
    """Give plus over the paper's model: the intervals' widths with weekly temperatures, and the forecasts' error."""
    rows = {}
    for country, name in countries():
        panel = both_sexes(name)
        weekly = replace(panel, daily_temperature=None)
        fits = [wlc.fit(weekly, plus=plus) for plus in (False, True)]
        paper, plus = (log_widths(fit, [0.01, 0.99], reference_quantile=0.75, draws=fit.draws) for fit in fits)
        error = next_year_error(panel, plus=True) / next_year_error(panel, plus=False)
        rows[country] = (half(country), len(panel.regions.codes), *(plus / paper), error)
    columns = ["half", "regions", "cold_width", "heat_width", "error"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("country")


def widths() -> pd.DataFrame:
    rows = {}
    for name in SETS:
        fit = wlc.fit(panel_of(name))
        robust, information = (
            log_widths(fit, [0.05, 0.95], reference_quantile=0.75, draws=draws).mean()
            for draws in (fit.draws, wlc.fisher_draws(fit, 1000))
        )
        rows[name] = robust / information
    return pd.Series(rows, name="ratio").rename_axis("data").to_frame()


if __name__ == "__main__":
    quiet()
    parts = {part.__name__: part for part in (risks, shares, widths, gain)} | {
        "plus": functools.partial(shares, plus=True)
    }
    for part in sys.argv[1:] or parts:
        store("placebo" if part == "risks" else f"placebo_{part}", parts[part]())
