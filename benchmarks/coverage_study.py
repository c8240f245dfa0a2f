"""How often 95% intervals cover a simulation's truth.

Usage: python benchmarks/coverage_study.py [DATA SETS] [REPLICATES]

The truth is the joint fit to four regions, five ages and ten years of the embedded simulation, so that it has the
knots and thresholds of the fits that look for it. Each data set is a fresh draw of deaths from that truth.
"""

import functools
import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from observed import store

import wlc
from wlc.base.workers import generator, run_each
from wlc.model.solver.likelihood import draw_deaths

REGIONS = ["11", "24", "27", "28"]
AGES = ["75-79", "80-84", "85-89", "90-94", "95+"]
YEARS = (2000, 2009)
LOADINGS = {"beta": "trend", "gamma": "season", "delta": "temperature", "epsilon": "ili"}
# Fixed values and references, so that the fit and the truth answer the same question.
RISKS = {"heat": ("temperature", 23, 15), "cold": ("temperature", 0, 15), "ILI": ("ili", 500, 0)}


def covered(truth: wlc.Fit, n_replicates: int, number: int) -> list[dict]:
    deaths = draw_deaths(generator(2024, number), truth.expected().values, truth.phi.values)
    panel = replace(truth.panel, deaths=truth.panel.deaths.copy(data=deaths.astype(float)))
    rows = []
    warnings.simplefilter("ignore", wlc.DataWarning)
    for method, psi in (("joint", None), ("two-round", 0)):
        fit = wlc.fit(panel, psi=psi, method=method)
        sources = {
            "bootstrap": wlc.bootstrap(fit, n_replicates, number),
            "information": wlc.fisher_draws(fit, 1000, number),
            "robust": wlc.robust_draws(fit, 1000, number),
        }
        for source, draws in sources.items():
            row = {"method": method, "intervals": source}
            table = fit.estimates(draws)
            widths = []
            for name, term in LOADINGS.items():
                true = truth.parameters.loadings[term]
                own = table[table["parameter"] == name][1:]
                row[name] = ((own["lower"] <= true[1:] / true[0]) & (true[1:] / true[0] <= own["upper"])).mean()
            for name, (driver, value, reference) in RISKS.items():
                true = truth.relative_risk(driver, value=value, reference=reference)
                risk = fit.relative_risk(driver, value=value, reference=reference, draws=draws)
                row[name] = float(((risk.sel(bound="lower") <= true) & (true <= risk.sel(bound="upper"))).mean())
                widths.append(float(np.log(risk.sel(bound="upper") / risk.sel(bound="lower")).median()))
            rows.append(row | {"width": np.mean(widths), "failed": len(draws.failed) / n_replicates})
    return rows


if __name__ == "__main__":
    n_sets, n_replicates = (int(text) for text in (sys.argv[1:] or (150, 99)))
    truth = wlc.fit(wlc.load("simulated").select(YEARS, REGIONS, AGES))
    results = run_each(functools.partial(covered, truth, n_replicates), range(n_sets), "Data sets", n_jobs=-1)
    groups = pd.DataFrame([row for rows in results for row in rows]).groupby(["method", "intervals"])
    store("coverage", 100 * groups.mean())
    print("Standard errors", (100 * groups.sem()).round(1).to_string(), sep="\n")
