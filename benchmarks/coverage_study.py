"""How often 95% intervals cover a simulation's truth: python benchmarks/coverage_study.py [DATA SETS] [REPLICATES]

Each data set is a fresh draw of deaths for four regions, five ages and ten years of the embedded simulation.
"""

import functools
import sys
from dataclasses import replace

import pandas as pd

import wlc
from wlc.base.workers import generator, run_each
from wlc.model.likelihood import draw_deaths
from wlc.simulate import embedded_truth

REGIONS, AGES = ["11", "24", "27", "28"], ["75-79", "80-84", "85-89", "90-94", "95+"]
YEARS = (2000, 2009)
LOADINGS = {"beta": "trend", "gamma": "season", "delta": "temperature", "epsilon": "ili"}
# Fixed values and references, so that the fit and the truth answer the same question.
RISKS = {"heat": ("temperature", 23, 15), "cold": ("temperature", 0, 15), "ILI": ("ili", 500, 0)}


def covered(n_replicates: int, number: int) -> list[dict]:
    truth = embedded_truth().fit
    panel = truth.panel.select(YEARS, REGIONS, AGES)
    cells = {dim: panel.deaths[dim].values for dim in panel.deaths.dims}
    deaths = draw_deaths(generator(2024, number), truth.expected().sel(cells).values, truth.phi.sel(cells).values)
    panel, rows = replace(panel, deaths=panel.deaths.copy(data=deaths.astype(float))), []
    for method, psi in (("joint", 0), ("joint", None), ("two-round", 0)):
        fit = wlc.fit(panel, psi=psi, method=method)
        sources = {
            "bootstrap": wlc.bootstrap(fit, n_replicates, number),
            "information": wlc.fisher_draws(fit, 1000, number),
        }
        for source, draws in sources.items():
            row = {"method": method, "psi": "default" if psi is None else "0", "intervals": source}
            table = fit.estimates(draws)
            for name, term in LOADINGS.items():
                true, own = truth.parameters.loadings[term][-len(AGES) :], table[table["parameter"] == name][1:]
                row[name] = ((own["lower"] <= true[1:] / true[0]) & (true[1:] / true[0] <= own["upper"])).mean()
            for name, (driver, value, reference) in RISKS.items():
                true = truth.relative_risk(driver, value=value, reference=reference, regions=REGIONS).sel(age=AGES)
                risk = fit.relative_risk(driver, value=value, reference=reference, draws=draws)
                row[name] = float(((risk.sel(bound="lower") <= true) & (true <= risk.sel(bound="upper"))).mean())
            rows.append(row | {"failed": len(draws.failed) / n_replicates})
    return rows


if __name__ == "__main__":
    n_sets, n_replicates = (int(text) for text in (sys.argv[1:] or (100, 200)))
    results = run_each(functools.partial(covered, n_replicates), range(n_sets), "Data sets", n_jobs=-1)
    groups = pd.DataFrame([row for rows in results for row in rows]).groupby(["method", "psi", "intervals"])
    print(f"Per cent covered\n{(100 * groups.mean()).round(1)}\nStandard errors\n{(100 * groups.sem()).round(1)}")
