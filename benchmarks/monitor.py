"""Score the bulletin beside three baselines, on the observed sets under $WLC_DATA: python benchmarks/monitor.py

Each method sees only the data known in each week of 2015-2019, and leaves the last eight weeks out of its baseline.
The scores are of the national total in the latest week. The tables go to data/results.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import statsmodels.api as sm
from observed import OBSERVED, observed, store

import wlc
from wlc.base.workers import run_each
from wlc.evaluation.baselines import five_year_mean, serfling
from wlc.panel import weeks

WINDOW = 8
# The first week of each is the first in which deaths were plainly above those of other years.
CRISES = {"france-national": "2003-W32", "france-totals": "2003-W32", "spain": "2020-W11", "poland": "2020-W41"}


def farrington(panel: wlc.Panel) -> tuple[float, float, float]:
    """Quasi-Poisson on seven like weeks of each of five past years, with a trend and past outbreaks weighed down."""
    deaths = panel.deaths.sum(["region", "age"]).values
    back = np.array([round(years * weeks.WEEKS_PER_YEAR) + k for years in range(1, 6) for k in range(-3, 4)])
    back = back[back < len(deaths)]
    counts = deaths[-1 - back]
    design = sm.add_constant(-back / 52.18)
    weights = np.ones(len(back))
    for _ in range(2):
        fit = sm.GLM(counts, design, sm.families.Poisson(), var_weights=weights).fit(scale="X2")
        residuals = 1.5 * (counts ** (2 / 3) - fit.mu ** (2 / 3)) / (fit.mu ** (1 / 6) * np.sqrt(max(fit.scale, 1)))
        weights = np.where(residuals > 2.58, 1 / np.maximum(residuals, 1) ** 2, 1)
        weights /= weights.mean()
    mean = np.exp(fit.params[0])
    spread = 1.96 * 2 / 3 * np.sqrt((max(fit.scale, 1) + mean * fit.bse[0] ** 2) / mean)
    return mean, mean * (1 - spread) ** 1.5, mean * (1 + spread) ** 1.5


def one_week(task: tuple[str, str, str]) -> list[dict]:
    name, week, part = task
    warnings.simplefilter("ignore", wlc.DataWarning)
    panel = observed(name, 2022).until(week)
    bounds = {"monitor": wlc.monitor(panel, WINDOW)["expected"].values[-1], "farrington": farrington(panel)}
    for method, baseline in {"serfling": serfling, "five-year mean": five_year_mean}.items():
        forecast = baseline(panel.until(weeks.week_label(panel.time[-WINDOW - 1])), panel.exposure[:, -1:])
        summary = forecast.summary([], (0.025, 0.975), n_paths=1000)
        bounds[method] = (summary["mean"].item(), *summary["quantiles"].values)
    known = {"part": part, "data": name, "week": week, "observed": float(panel.deaths[:, -1].sum())}
    return [known | {"method": method} | dict(zip(("mean", "lower", "upper"), each)) for method, each in bounds.items()]


def run(tasks: list[tuple[str, str, str]]) -> pd.DataFrame:
    rows = pd.DataFrame([row for rows in run_each(one_week, tasks, "Weeks", n_jobs=-1) for row in rows])
    missed = (rows["lower"] - rows["observed"]).clip(lower=0) + (rows["observed"] - rows["upper"]).clip(lower=0)
    return rows.assign(
        covered=100.0 * (missed == 0),
        alerts=100.0 * (rows["observed"] > rows["upper"]),
        error=100 * (rows["observed"] - rows["mean"]).abs() / rows["observed"],
        interval_score=100 * (rows["upper"] - rows["lower"] + 40 * missed) / rows["observed"],
    )


def scores(years: tuple[int, int], every: int = 1) -> pd.DataFrame:
    labels = list(map(weeks.week_label, weeks.mondays_of_years(*years)[::every]))
    rows = run([(name, week, "") for name in OBSERVED for week in labels])
    both = pd.concat([rows, rows.assign(data="pooled")])
    return both.groupby(["data", "method"], sort=False)[["covered", "alerts", "error", "interval_score"]].mean()


def delays() -> pd.DataFrame:
    """Weeks from each crisis's start to the first alert."""
    tasks = [
        (name, weeks.week_label(weeks.mondays_in(start)[0] + k * weeks.WEEK), str(k))
        for name, start in CRISES.items()
        for k in range(4)
    ]
    first = run(tasks).query("alerts > 0").groupby(["data", "method"], sort=False)["part"].min().astype(int)
    return first.unstack().assign(start=pd.Series(CRISES))


if __name__ == "__main__":
    if sys.argv[1:] == ["choices"]:
        print(scores((2009, 2014), every=5).round(1))
    else:
        store("monitor_scores", scores((2015, 2019)))
        store("monitor_delays", delays())
