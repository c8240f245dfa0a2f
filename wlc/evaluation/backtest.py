"""The paper's backtest: train on the early years, and score the rest."""

import functools
from collections.abc import Callable, Sequence
from typing import Literal

import pandas as pd
import xarray as xr

from wlc.base.cache import cacheable
from wlc.base.errors import DataError, check_choice, check_count
from wlc.base.notes import joined, warns_once
from wlc.base.workers import run_each
from wlc.evaluation.models import ModelName, Population, forecaster, model_drivers, paper_models
from wlc.evaluation.scores import LEVELS, Level, score
from wlc.forecast.paths import Forecast
from wlc.model.drivers import Method
from wlc.model.fitting import Psi
from wlc.panel.crisis import Crises
from wlc.panel.panel import Panel


def default_train_end(panel: Panel) -> int:
    """Choose the last year to train on: five years are held out, or a third of them if that is fewer.

    Parameters
    ----------
    panel : Panel
        The data.

    Returns
    -------
    int
        The year.

    Examples
    --------
    >>> import wlc
    >>> wlc.default_train_end(wlc.load("simulated", years=(1990, 2019)))
    2014
    """
    first, last = panel.years
    return last - max(1, min(5, (last - first + 1) // 3))


@cacheable
@warns_once
def backtest(
    panel: Panel,
    train_end: int | None = None,
    models: Sequence[ModelName] | None = None,
    covariates: Literal["observed", "simulated"] | Sequence[str] = "observed",
    level: Level = "cell",
    n_paths: int = 5000,
    seed: int = 1,
    *,
    psi: Psi = None,
    method: Method = "joint",
    population: Population = "observed",
    crises: Crises = "find",
    n_jobs: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run the paper's backtest: fit each model on the early years, and score its forecast of all the later ones.

    Parameters
    ----------
    panel : Panel
        The data.
    train_end : int, optional
        The last year to fit. The default is `default_train_end`.
    models : list, optional
        Any of 1 to 6 (see `fit_model`), ``"plus"``, ``"five-year mean"``, ``"serfling"``, ``"last year"`` and
        ``"li-lee"``. The default is the paper's. ``"plain serfling"``, ``"plain five-year mean"`` and ``"plain last
        year"`` have no yearly error or crisis overlay, and the last repeats a crisis too.
    covariates : {"observed", "simulated"} or list
        Where the drivers' future comes from. A list of both scores each.
    level : {"cell", "week", "year"}
        Score each region, age and week, or the totals of weeks or of years.
    n_paths : int
        The number of paths.
    seed : int
        The seed.
    psi : float, "bic" or dict, optional
        The weight of the spatial penalty, as for `fit`.
    method : {"joint", "two-round"}
        The method, as for `fit`.
    population : {"observed", "projected"}
        The paper hands each model the population that followed. ``"projected"`` does not, and is the fairer test.
    crises : "find", "keep", list of periods or DataFrame
        The weeks that every model leaves out of its training, as for `fit`. All the test weeks are scored.
    n_jobs : int, optional
        The number of workers. See `set_config`.
    scheduler : str, optional
        The address of a Dask scheduler, to use in their place.

    Returns
    -------
    pandas.DataFrame
        A `value` for each `score`, `model`, `covariates` and `age`, with the age ``"Overall"`` for all together.

    See Also
    --------
    evaluate : The same from many origins, without the future population.

    Notes
    -----
    The scores are the means of those of `score`, and these: `rmse` and `mae` of the central path; `process_share`, the
    intervals' width without the noise of the counts over that with it; `pit_mean`; and `pit_coverage`, the share of
    randomised PIT values between 0.025 and 0.975.

    Examples
    --------
    >>> import wlc
    >>> scores = wlc.backtest(wlc.load("simulated", years=(2000, 2010)), 2009, models=[3, 6], n_paths=100)
    >>> scores.columns.tolist()
    ['score', 'model', 'covariates', 'age', 'value']
    """
    check_choice("level", level, LEVELS)
    check_count("n_paths", n_paths)
    settings = [covariates] if isinstance(covariates, str) else list(covariates)
    for setting in settings:
        check_choice("covariates", setting, ("observed", "simulated"))
    columns = [
        (model, setting)
        for model in (paper_models(panel) if models is None else models)
        for setting in (settings if model_drivers(panel, model) else ["none"])
    ]
    if not columns:
        raise DataError("Give at least one model, and one kind of covariates.")
    train_end = default_train_end(panel) if train_end is None else train_end
    train = functools.partial(
        forecaster, panel, train_end, psi=psi, method=method, population=population, crises=crises
    )
    work = functools.partial(_score_column, panel, train, level, n_paths, seed)
    return joined(run_each(work, columns, "Backtest", n_jobs, scheduler))


@warns_once
def _score_column(
    panel: Panel,
    train: Callable[[ModelName], Callable[..., Forecast]],
    level: Level,
    n_paths: int,
    seed: int,
    column: tuple[ModelName, str],
) -> pd.DataFrame:
    model, covariates = column
    forecast = train(model)(covariates=None if covariates == "none" else covariates)
    scores = score(forecast, panel, level, n_paths, seed)
    groups = {age: scores.sel(age=age) for age in panel.ages if level == "cell"} | {"Overall": scores}
    table = pd.DataFrame({age: averages(group) for age, group in groups.items()}).rename_axis("score")
    tidy = table.stack().rename_axis(["score", "age"]).rename("value").reset_index()
    return tidy.assign(model=model, covariates=covariates)[["score", "model", "covariates", "age", "value"]]


def averages(scores: xr.Dataset) -> dict[str, float]:
    error = scores["observed"] - scores["point"]
    pit = scores["pit"]
    as_they_are = ("crps", "log_score", "coverage", "coverage_strict", "interval_score")
    means = {
        "rmse": (error**2).mean() ** 0.5,
        "mae": abs(error).mean(),
        **{name: scores[name].mean() for name in as_they_are},
        "process_share": scores["process_width"].sum() / (scores["upper"] - scores["lower"]).sum(),
        "pit_mean": pit.mean(),
        "pit_coverage": (abs(pit - 0.5) <= 0.475).where(pit.notnull()).mean(),
    }
    return {name: float(value) for name, value in means.items()}
