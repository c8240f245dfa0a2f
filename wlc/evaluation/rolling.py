"""Rolling-origin evaluation, and whether one model's scores really differ from another's."""

import functools
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.cache import cacheable
from wlc.base.errors import check_choice, check_count
from wlc.base.workers import generator, run_each
from wlc.evaluation.models import ModelName, forecaster
from wlc.evaluation.scores import LEVELS, score_levels
from wlc.model.fitting import Psi
from wlc.panel import weeks
from wlc.panel.panel import Panel

_KEPT = ["crps", "log_score", "coverage", "interval_score"]
_BLOCK_WEEKS = 26


@cacheable
def evaluate(
    panel: Panel,
    train_ends: Sequence[int],
    models: Sequence[ModelName] = (6, "plus", "five-year mean", "serfling"),
    *,
    years_ahead: int = 5,
    weeks_ahead: int | None = None,
    every: int = 1,
    covariates: str = "observed",
    n_paths: int = 1000,
    seed: int = 1,
    psi: Psi = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Refit each model at each of `train_ends`, and score up to `years_ahead` years by cell, week and year.

    With `weeks_ahead`, forecast that many weeks instead, from `every` week of the year after each training end.
    A row holds the mean scores of one model, training end, level, target `time`, and weeks or years `ahead`.

    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2000, 2010))
    >>> scores = wlc.evaluate(panel, [2008, 2009], models=[6, "serfling"], n_paths=100)
    >>> wlc.compare(scores, reference=6).index.names
    FrozenList(['level', 'model'])
    """
    check_count("years_ahead", years_ahead)
    check_count("every", every)
    work = functools.partial(_evaluate_one, panel, years_ahead, weeks_ahead, every, covariates, n_paths, seed, psi)
    tasks = [(model, int(train_end)) for train_end in train_ends for model in models]
    return pd.concat(run_each(work, tasks, "Rolling origins", n_jobs, scheduler), ignore_index=True)


def _evaluate_one(
    panel: Panel,
    years_ahead: int,
    weeks_ahead: int | None,
    every: int,
    covariates: str,
    n_paths: int,
    seed: int,
    psi: Psi,
    task: tuple[ModelName, int],
) -> pd.DataFrame:
    model, train_end = task
    predict = functools.partial(forecaster(panel, train_end, model, psi, "joint"), covariates=covariates)
    runs: list[dict[str, int | str]]
    if weeks_ahead is None:
        levels = list(LEVELS)
        runs = [{"weeks": len(panel.until(train_end + years_ahead).time) - len(panel.until(train_end).time)}]
    else:
        starts = weeks.mondays_in(train_end + 1).intersection(panel.time)[::every]
        levels = ["cell", "week"]
        runs = [
            {
                "origin": weeks.week_label(start - weeks.WEEK),
                "weeks": min(weeks_ahead, int(np.sum(panel.time >= start))),
            }
            for start in starts
        ]
    tables = []
    for number, options in enumerate(runs):
        forecast = predict(**options)
        if panel.deaths.reindex(time=forecast.exposure["time"]).count():
            # Each origin has its own paths, so that their sampling errors average out.
            scored = score_levels(forecast, panel, levels, n_paths, seed + number)
            tables += [_by_target(scores).assign(level=level) for level, scores in scored.items()]
    return pd.concat(tables).assign(model=model, train_end=train_end)


def _by_target(scores: xr.Dataset) -> pd.DataFrame:
    time = scores["time"].values if "time" in scores.dims else weeks.monday(scores["year"].values, 1)
    means = scores[_KEPT].mean([dim for dim in scores.dims if dim in ("region", "age")])
    columns = {name: means[name].values for name in _KEPT}
    return pd.DataFrame({"time": time, "ahead": np.arange(1, len(time) + 1), **columns}).dropna()


def compare(
    scores: pd.DataFrame, reference: ModelName = 6, score: str = "crps", n: int = 2000, seed: int = 1
) -> pd.DataFrame:
    """Each model's mean score in a table from `evaluate`, and its `change` from the reference's, in per cent.

    `lower` and `upper` bound the change at 95%, by a circular block bootstrap of the target weeks in blocks of half
    a year (of single years at the level `year`). Forecasts of one target from several origins stay together.
    """
    check_choice("reference", reference, scores["model"].unique())
    check_choice("score", score, _KEPT)
    rows = {}
    for level, of_level in scores.groupby("level", sort=False):
        sums = of_level.pivot_table(score, "time", "model", aggfunc="sum", sort=False).sort_index()
        block = 1 if level == "year" else min(_BLOCK_WEEKS, max(len(sums) // 4, 1))
        starts = generator(seed).integers(len(sums), size=(n, -(-len(sums) // block), 1))
        picks = ((starts + np.arange(block)) % len(sums)).reshape(n, -1)[:, : len(sums)]
        resampled = {model: sums[model].to_numpy()[picks].sum(axis=1) for model in sums}
        for model, own in of_level.groupby("model", sort=False):
            changes = 100 * (resampled[model] / resampled[reference] - 1)
            change = 100 * (sums[model].sum() / sums[reference].sum() - 1)
            rows[level, model] = (
                own[score].mean(),
                change,
                *np.quantile(changes, [0.025, 0.975]),
                own["coverage"].mean(),
            )
    index = pd.MultiIndex.from_tuples(rows, names=["level", "model"])
    return pd.DataFrame(rows.values(), index, [score, "change", "lower", "upper", "share_covered"])
