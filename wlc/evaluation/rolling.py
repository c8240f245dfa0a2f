"""Rolling-origin evaluation, and whether one model's scores really differ from another's."""

import functools
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.cache import cacheable
from wlc.base.errors import DataError, as_labels, check_choice, check_count
from wlc.base.notes import caution, joined, noted, unused, warns_once
from wlc.base.workers import generator, run_each
from wlc.evaluation.models import ModelName, Population, forecaster
from wlc.evaluation.scores import LEVELS, score_levels
from wlc.forecast.paths import Forecast
from wlc.model.fitting import Psi
from wlc.panel import weeks
from wlc.panel.crisis import Crises
from wlc.panel.panel import Panel
from wlc.panel.periods import read_year, within

_KEPT = ["crps", "log_score", "coverage", "interval_score"]
_BLOCK_WEEKS = 26
_YEARS_AHEAD = 5


@cacheable
@warns_once
def evaluate(
    panel: Panel,
    train_ends: Sequence[int],
    models: Sequence[ModelName] = (6, "plus", "five-year mean", "serfling", "last year"),
    *,
    years_ahead: int = _YEARS_AHEAD,
    weeks_ahead: int | None = None,
    every: int = 1,
    covariates: Literal["observed", "simulated"] = "observed",
    population: Population = "projected",
    crises: Crises = "find",
    n_paths: int = 1000,
    seed: int = 1,
    psi: Psi = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run a rolling backtest: refit each model at several origins, and score it by cell, week and year.

    Parameters
    ----------
    panel : Panel
        The data.
    train_ends : list of int
        The last year to fit, for each origin.
    models : list
        The models, as for `backtest`.
    years_ahead : int
        The most years to score after each origin.
    weeks_ahead : int, optional
        Forecast this many weeks instead, from within the year after each origin.
    every : int
        The weeks between those forecasts.
    covariates : {"observed", "simulated"}
        Where the drivers' future comes from. With ``"simulated"``, nothing from after the origin is used.
    population : {"projected", "observed"}
        Project the population from the origin, or hand each model the one that followed.
    crises : "find", "keep", list of periods or DataFrame
        The weeks that every model leaves out of its training, as for `fit`. All the test weeks are scored.
    n_paths : int
        The number of paths.
    seed : int
        The seed.
    psi : float, "bic" or dict, optional
        The weight of the spatial penalty, as for `fit`.
    n_jobs : int, optional
        The number of workers. See `set_config`.
    scheduler : str, optional
        The address of a Dask scheduler, to use in their place.

    Returns
    -------
    pandas.DataFrame
        The mean scores of each `model`, `train_end`, `level` and target `time`, so many weeks or years `ahead`. Pass it
        to `compare`.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2000, 2010))
    >>> scores = wlc.evaluate(panel, [2008, 2009], models=[6, "serfling"], n_paths=100)
    >>> wlc.compare(scores, reference=6).index.names
    FrozenList(['level', 'model'])
    """
    check_count("years_ahead", years_ahead)
    check_count("every", every)
    if weeks_ahead is not None:
        check_count("weeks_ahead", weeks_ahead)
        caution(unused("years_ahead", "weeks_ahead is given") if years_ahead != _YEARS_AHEAD else "")
    elif every != 1:
        caution(unused("every", "it counts the weeks between the forecasts of weeks_ahead"))
    train = functools.partial(forecaster, panel, psi=psi, method="joint", population=population, crises=crises)
    work = functools.partial(_evaluate_one, panel, train, years_ahead, weeks_ahead, every, covariates, n_paths, seed)
    tasks = [(model, read_year(train_end, "train_ends")) for train_end in as_labels(train_ends) for model in models]
    if not tasks:
        raise DataError("Give at least one year in train_ends, and one model.")
    return joined(run_each(work, tasks, "Rolling origins", n_jobs, scheduler))


@warns_once
def _evaluate_one(
    panel: Panel,
    train: Callable[[int, ModelName], Callable[..., Forecast]],
    years_ahead: int,
    weeks_ahead: int | None,
    every: int,
    covariates: str,
    n_paths: int,
    seed: int,
    task: tuple[ModelName, int],
) -> pd.DataFrame:
    model, train_end = task
    predict = functools.partial(train(train_end, model), covariates=covariates)
    runs: list[dict[str, int | str]]
    if weeks_ahead is None:
        levels = list(LEVELS)
        runs = [
            {"weeks": int(within((train_end + 1, train_end + years_ahead), panel.time, panel.origin.name)[0].sum())}
        ]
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
    """Compare the models of a rolling backtest with one of them.

    Parameters
    ----------
    scores : pandas.DataFrame
        The result of `evaluate`.
    reference : int or str
        The model to compare with.
    score : {"crps", "log_score", "interval_score", "coverage"}
        The score.
    n : int
        The number of bootstrap samples.
    seed : int
        The seed.

    Returns
    -------
    pandas.DataFrame
        By level and model: the mean score, its `change` from the reference's in per cent, a 95% confidence interval of
        that change, and the share that the prediction intervals cover.

    Notes
    -----
    The interval is from a circular block bootstrap of the target weeks, in blocks of half a year, or of single years
    for yearly totals. Forecasts of one target from several origins stay together.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2000, 2010))
    >>> scores = wlc.evaluate(panel, [2008, 2009], models=[6, "serfling"], n_paths=100)
    >>> changes = wlc.compare(scores, reference="serfling")["change"]
    """
    check_choice("reference", reference, scores["model"].unique())
    check_choice("score", score, _KEPT)
    check_count("n", n)
    targets = scores.groupby([name for name in ("level", "train_end", "time", "ahead") if name in scores])
    is_shared = targets["model"].transform("nunique") == scores["model"].nunique()
    if not is_shared.any():
        raise DataError("The models have no forecast of the same weeks from the same origin, so they do not compare.")
    on_targets = "" if is_shared.all() else "Only the forecasts that every model made are compared."
    inherited = scores.attrs.get("notes", ())
    scores = scores[is_shared]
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
    table = pd.DataFrame(rows.values(), index, [score, "change", "lower", "upper", "share_covered"])
    return noted(table, inherited, on_targets)
