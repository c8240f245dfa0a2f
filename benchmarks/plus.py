"""Evaluate `plus` on the observed data sets under $WLC_DATA: python benchmarks/plus.py [choices|long_range|short_range]

Each part writes a table to data/results, which the book's page on real forecasts shows.
"""

import itertools
import sys

import pandas as pd

import wlc
from wlc.base.files import ROOT, write_table
from wlc.base.workers import run_each
from wlc.evaluation.scores import score_levels

LAST_YEAR_FOR_CHOICES = 2014
ORIGINS = {
    "france-totals": [1999, 2002, 2005, 2007, 2009, 2011],
    "france-national": [2006, 2007, 2008, 2009, 2010, 2011],
    "spain": [2007, 2008, 2009, 2010, 2011],
}
VARIANTS = {
    "as chosen": {},
    "no weekly shocks": {"shocks": False},
    "shocks of one size all year": {"seasonal_shocks": False},
    "season not smoothed": {"season_smoothing": 0},
    "Lee-Carter's level alone": {"recent_share": 0},
    "each age's own trend alone": {"recent_share": 1},
    "slope not damped": {"damping": 1},
    "slope damped by 0.8": {"damping": 0.8},
    "no change of slope allowed for": {"bend": 0},
    "regional gaps fade by 0.8": {"gap_memory": 0.8},
    "no parameter uncertainty": {"parameter_uncertainty": False},
}
SIMULATED_VARIANTS = {"simulated drivers: calendar": {}, "simulated drivers: SARIMA": {"calendar_drivers": False}}


def score_variants(task: tuple[str, int]) -> list[dict]:
    name, origin = task
    panel = wlc.load(name, years=(1990, min(origin + 5, LAST_YEAR_FOR_CHOICES)))
    fit, rows = wlc.fit(panel.until(origin)), []

    def scores(covariates: str, plus: bool | wlc.PlusSettings) -> dict[str, float]:
        forecast = wlc.predict(fit, panel, covariates=covariates, plus=plus)
        levels = score_levels(forecast, panel, ["cell", "week"], n_paths=200, seed=1)
        crps = {level: float(scored["crps"].mean()) for level, scored in levels.items()}
        return crps | {"covered": 100 * float(levels["week"]["coverage"].mean())}

    for covariates, variants in (("observed", VARIANTS), ("simulated", SIMULATED_VARIANTS)):
        model_6 = {f"{key}_6": value for key, value in scores(covariates, False).items()}
        for variant, changes in variants.items():
            rows.append({"variant": variant, "data": name} | model_6 | scores(covariates, wlc.PlusSettings(**changes)))
    return rows


def choices() -> pd.DataFrame:
    tasks = [(name, origin) for name, origins in ORIGINS.items() for origin in origins]
    rows = pd.DataFrame(itertools.chain(*run_each(score_variants, tasks, "Variants", n_jobs=-1)))
    means = rows.groupby(["variant", "data"], sort=False).mean()
    changes = {level: 100 * (means[level] / means[f"{level}_6"] - 1) for level in ("week", "cell")}
    return means[["covered"]].assign(**changes).reset_index()


def long_range(names: tuple[str, ...] = tuple(ORIGINS), n_jobs: int = -1) -> pd.DataFrame:
    scores = {
        name: wlc.evaluate(wlc.load(name, years=(1990, 2019)), [2014], n_paths=2000, n_jobs=n_jobs) for name in names
    }
    return pd.concat({name: wlc.compare(each) for name, each in scores.items()}, names=["data"]).reset_index()


def short_range() -> pd.DataFrame:
    tables = {}
    for name in ORIGINS:
        scores = wlc.evaluate(
            wlc.load(name, years=(1990, 2019)), range(2014, 2019), weeks_ahead=8, n_paths=500, n_jobs=-1
        )
        tables |= {(name, ahead): wlc.compare(rows) for ahead, rows in scores.groupby("ahead")}
    return pd.concat(tables, names=["data", "ahead"]).reset_index()


if __name__ == "__main__":
    parts = {"choices": choices, "long_range": long_range, "short_range": short_range}
    for part in sys.argv[1:] or parts:
        write_table(parts[part]().round(4), ROOT / "data" / "results" / f"{part}.csv")
