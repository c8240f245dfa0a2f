"""Should a curve be a natural spline, or drift? On the observed sets: python benchmarks/curves.py [PART]...

`backtest` refits each variant every New Year from 2009 to 2018, and forecasts a year with `plus` and observed drivers.
`tails` reads the risk at each region's record low, `drift` the plus fit's change over the years, and `drift_coverage`
checks that change's interval on simulated deaths, of the kind on which the daily drift's prior was set.
"""

import functools
import itertools
import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from observed import OBSERVED, observed, store

import wlc
from wlc.base.bounds import BOUNDS
from wlc.base.workers import generator, run_each
from wlc.model.solver.likelihood import draw_deaths

NATURAL = {"basis": "ns", "knots": (0.1, 0.75, 0.9), "margins": (0, 0)}
VARIANTS = {"paper": ({}, False), "natural spline": (NATURAL, False), "temperature drift": ({"drift": True}, False)}
VARIANTS |= {"season drift": ({}, True), "both drifts": ({"drift": True}, True)}
HEAT = {"quantile": 0.99, "reference_quantile": 0.75, "pooled": True}


def fit_variant(panel: wlc.Panel, variant: str, plus: bool = False) -> wlc.Fit:
    warnings.simplefilter("ignore", wlc.DataWarning)
    changes, season_drift = VARIANTS[variant]
    others = [name for name in panel.drivers if name != "temperature"]
    temperature = wlc.Dlnm.default("temperature", daily=plus, **changes)
    return wlc.fit(panel, [temperature, *others], plus=plus, season_drift=season_drift)


def one_year(task: tuple[str, str, int]) -> pd.DataFrame:
    name, variant, origin = task
    panel = observed(name).until(origin + 1)
    forecast = wlc.predict(fit_variant(panel.until(origin), variant), panel, plus=True)
    scores = wlc.score(forecast, panel, "week", 500)[["crps", "coverage"]].to_dataframe().reset_index()
    celsius = observed(name).drivers["temperature"].mean("region").to_series()
    rank = scores["time"].map(celsius.rank(pct=True))
    levels = {"all weeks": scores, "hottest tenth": scores[rank > 0.9], "coldest tenth": scores[rank < 0.1]}
    return pd.concat(rows.assign(level=level, model=variant, data=name) for level, rows in levels.items())


def backtest() -> pd.DataFrame:
    tasks = list(itertools.product(OBSERVED, VARIANTS, range(2009, 2019)))
    scores = pd.concat(run_each(one_year, tasks, "Years", n_jobs=-1))
    return pd.concat(
        {name: wlc.compare(rows, "paper") for name, rows in scores.groupby("data", sort=False)}, names=["data"]
    )


def tails() -> pd.DataFrame:
    rows = {}
    for name, variant in itertools.product([*OBSERVED, "poland men"], ["paper", "natural spline"]):
        fit = fit_variant(observed(name), variant)
        risk = fit.relative_risk("temperature", 0.0).isel(age=-1)
        rows[name, variant] = {
            "regions": len(risk),
            "below_one": int((risk < 1).sum()),
            "lowest": float(risk.min()),
            "bic": fit.bic,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["data", "basis"])


def season_change(fit: wlc.Fit) -> np.ndarray:
    """The last whole year's ratio of midwinter to midsummer rates, over the first's, for the average death."""
    term = fit.problem.terms[-1]
    first, last = fit.panel.years
    year = fit.panel.deaths["year"].values
    week = fit.panel.deaths["week"].values
    contrast = ((week <= 8) * 1 - ((week >= 27) & (week <= 34))) * ((year == last) * 1 - (year == first)) / 8
    shares = fit.problem.counts.deaths.sum(axis=2) / fit.problem.counts.deaths.sum()
    logs = [
        np.sum((term.curve(p.coefficients[term.name]) @ contrast) @ shares * p.loadings[term.name], -1)
        for p in (fit.parameters, fit.draws.replicates)
    ]
    return np.exp(fit.draws.bounds(*logs, 0.95))


def drift() -> pd.DataFrame:
    rows = {}
    for name, years in itertools.product(OBSERVED, ["all", "without 2003"]):
        panel = observed(name) if years == "all" else observed(name).without(("2003-W19", "2004-W18"))
        fit = fit_variant(panel, "temperature drift", plus=True)
        for label, year in {"first year": panel.years[0], "last year": panel.years[1], "change": panel.years}.items():
            rows[name, years, label] = fit.relative_risk("temperature", **HEAT, year=year).isel(age=-2).values
        rows[name, years, "season change"] = season_change(fit_variant(panel, "season drift", plus=True))
    return pd.DataFrame.from_dict(rows, orient="index", columns=BOUNDS).set_axis(
        pd.MultiIndex.from_tuples(rows, names=["data", "years", "quantity"])
    )


def one_simulation(truth: wlc.Fit, task: tuple[float, int]) -> dict:
    fade, seed = task
    scale = xr.DataArray(np.linspace(fade, -fade, len(truth.panel.time)), dims="time")
    mean = truth.expected() * (truth.rates() / truth.rates(baseline=True)) ** scale
    deaths = mean.copy(data=draw_deaths(generator(seed), mean.values, truth.phi.values).astype(float))
    fit = fit_variant(replace(truth.panel, deaths=deaths), "temperature drift", plus=True)
    _, lower, upper = fit.relative_risk("temperature", **HEAT, year=(2000, 2015)).sel(age="all").values
    true = truth.relative_risk("temperature", **HEAT, draws=False).sel(age="all").item() ** (-2 * fade * 15 / 16)
    return {
        "fade": fade,
        "true_change": true,
        "covered": 100.0 * (lower <= true <= upper),
        "reported": 100.0 * (not lower <= 1 <= upper),
    }


def drift_coverage() -> pd.DataFrame:
    panel = wlc.load("simulated").select((2000, 2015), ["11", "24", "27"], ["80-84", "85-89", "90-94"])
    truth = wlc.fit(panel, ["temperature"], plus=True)
    tasks = list(itertools.product([0.0, 0.6], range(100)))
    return (
        pd.DataFrame(run_each(functools.partial(one_simulation, truth), tasks, "Data sets", n_jobs=-1))
        .groupby("fade")
        .mean()
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tails, drift, drift_coverage, backtest)}
    for name in sys.argv[1:] or parts:
        store(f"curves_{name}", parts[name]())
