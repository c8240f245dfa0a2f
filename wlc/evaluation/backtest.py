"""The paper's backtest: train on the early years, and score the rest."""

import functools
from collections.abc import Sequence

import pandas as pd
import xarray as xr

from wlc.base.cache import cacheable
from wlc.base.errors import DataError, check_choice, check_count
from wlc.base.workers import run_each
from wlc.evaluation.models import ModelName, forecaster, model_drivers, paper_models
from wlc.evaluation.scores import LEVELS, score
from wlc.model.fitting import Psi
from wlc.panel.panel import Panel


def default_train_end(panel: Panel) -> int:
    """Hold out five years, or a third of them if that is fewer."""
    first, last = panel.years
    return last - max(1, min(5, (last - first + 1) // 3))


@cacheable
def backtest(
    panel: Panel,
    train_end: int | None = None,
    models: Sequence[ModelName] | None = None,
    covariates: str | Sequence[str] = "observed",
    level: str = "cell",
    n_paths: int = 5000,
    seed: int = 1,
    *,
    psi: Psi = None,
    method: str = "joint",
    n_jobs: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Fit each model on the years up to `train_end`, and score its forecast of all the later ones.

    `models` are from 1-6 (see `fit_model`), `"plus"`, `"five-year mean"`, `"serfling"` and `"li-lee"`; by default,
    the paper's. `covariates` is `"observed"`, `"simulated"` or both, in a list.
    `level` is `"cell"`, `"week"` or `"year"`.
    The result has the columns score, model, covariates, age and value, with the age `Overall` for all together.

    The scores are the means of those in `wlc.score`, and: `rmse` and `mae` of the central path; `process_share`, the
    summed interval width without count noise over that with it; `pit_mean`; and `pit_coverage`, the share of
    randomised PIT values between 0.025 and 0.975.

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
    work = functools.partial(_score_column, panel, train_end, level, n_paths, seed, psi, method)
    return pd.concat(run_each(work, columns, "Backtest", n_jobs, scheduler), ignore_index=True)


def _score_column(
    panel: Panel,
    train_end: int,
    level: str,
    n_paths: int,
    seed: int,
    psi: Psi,
    method: str,
    column: tuple[ModelName, str],
) -> pd.DataFrame:
    model, covariates = column
    forecast = forecaster(panel, train_end, model, psi, method)(covariates=None if covariates == "none" else covariates)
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
