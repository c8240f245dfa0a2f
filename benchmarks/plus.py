"""Compare the forecasters on the observed data sets under $WLC_DATA: python benchmarks/plus.py [PART]...

Each part writes a table to data/results, which the book's page on real forecasts shows.
"""

import itertools
import sys

import pandas as pd
from observed import OBSERVED, observed, store

import wlc
from wlc.base.workers import run_each
from wlc.evaluation.scores import score_levels

LAST_YEAR_FOR_CHOICES = 2014
ORIGINS = {
    "france-totals": [1999, 2002, 2005, 2007, 2009, 2011],
    "france-national": [2006, 2007, 2008, 2009, 2010, 2011],
    "spain": [2007, 2008, 2009, 2010, 2011],
}
MODELS = [6, 3, "plus", "li-lee", "serfling", "five-year mean", "last year"]
# poland-ili starts in 2015, and a forecast needs three years.
TEST_ORIGINS = dict.fromkeys(OBSERVED, range(2014, 2019)) | {"poland-ili": range(2017, 2019)}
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
}
SIMULATED_VARIANTS = {"simulated drivers: calendar": {}, "simulated drivers: SARIMA": {"calendar_drivers": False}}


def score_variants(task: tuple[str, int]) -> list[dict]:
    name, origin = task
    panel = observed(name, min(origin + 5, LAST_YEAR_FOR_CHOICES))
    papers, fit = (wlc.fit(panel.until(origin), plus=plus) for plus in (False, True))
    projected = 52.18 * wlc.predict(fit, until=panel.years[1]).exposure
    rows = []

    def scores(covariates: str, plus: bool | wlc.PlusSettings) -> dict[str, float]:
        forecast = wlc.predict(fit if plus else papers, panel, covariates=covariates, population=projected, plus=plus)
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
    rows = pd.DataFrame(itertools.chain(*run_each(score_variants, tasks, "Variants")))
    means = rows.groupby(["variant", "data"], sort=False).mean()
    changes = {level: 100 * (means[level] / means[f"{level}_6"] - 1) for level in ("week", "cell")}
    return means[["covered"]].assign(**changes)


def long_range(covariates: str = "observed") -> pd.DataFrame:
    scores = {
        name: wlc.evaluate(observed(name), origins, MODELS, covariates=covariates, n_paths=500)
        for name, origins in TEST_ORIGINS.items()
    }
    return pd.concat({name: wlc.compare(each) for name, each in scores.items()}, names=["data"])


def short_range() -> pd.DataFrame:
    tables = {}
    models = [model for model in MODELS if model not in (3, "last year")]
    for name in OBSERVED:
        scores = wlc.evaluate(observed(name), TEST_ORIGINS[name], models, weeks_ahead=8, every=3, n_paths=500)
        tables |= {(name, ahead): wlc.compare(rows).loc[["week"]] for ahead, rows in scores.groupby("ahead")}
    return pd.concat(tables, names=["data", "ahead"])


if __name__ == "__main__":
    parts = {"choices": choices, "long_range": long_range, "short_range": short_range}
    parts["long_range_simulated"] = lambda: long_range("simulated")
    for part in sys.argv[1:] or parts:
        store(part, parts[part]())
