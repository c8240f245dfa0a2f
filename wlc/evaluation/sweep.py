"""`wlc sweep`: one fit for each combination of settings, and one table of them all."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from wlc.base.errors import DataError, check_choice
from wlc.base.workers import run_each
from wlc.evaluation.backtest import backtest
from wlc.evaluation.models import fit_model
from wlc.inference.attribution import attributable_deaths
from wlc.panel.reading.loading import load

DEFAULTS: dict[str, Any] = {
    "data": "simulated",
    "sex": None,
    "years": None,
    "model": 6,
    "psi": None,
    "method": "joint",
    "train_end": None,
    "n_paths": 500,
    "seed": 1,
}


def sweep(
    choices: Mapping[str, Sequence[Any]], n_jobs: int | None = None, scheduler: str | None = None
) -> pd.DataFrame:
    """A row for each combination. With `train_end`, it has backtest scores too. A bad one gets an `error`."""
    for name in choices:
        check_choice("parameter of a sweep", name, DEFAULTS)
    combinations = [dict(zip(choices, values)) for values in itertools.product(*choices.values())]
    return pd.DataFrame(run_each(_row, combinations, "Sweep", n_jobs, scheduler))


def _row(given: dict[str, Any]) -> dict[str, Any]:
    settings = DEFAULTS | given
    row = given | {"data": Path(settings["data"]).name}
    try:
        panel = load(settings["data"], settings["sex"], settings["years"])
        row |= {"kind": panel.origin.kind, "sex": panel.sex, "years": "{}-{}".format(*panel.years)}
        fit = fit_model(panel, settings["model"], settings["psi"], settings["method"])
        row |= {
            "converged": fit.converged,
            "loglik": round(fit.loglik, 1),
            "edf": round(fit.edf, 1),
            "bic": round(fit.bic, 1),
        }
        if "temperature" in fit.drivers:
            row["median_heat_risk"] = round(float(fit.relative_risk("temperature", 0.995, draws=False).median()), 3)
        if fit.drivers:
            shares = 100 * attributable_deaths(fit, by=[], draws=False).to_series() / float(panel.deaths.sum())
            row |= shares.round(2).add_prefix("percent_due_to_").to_dict()
        if settings["train_end"]:
            options = {name: settings[name] for name in ("n_paths", "seed", "psi", "method")}
            scores = backtest(panel, settings["train_end"], [settings["model"]], **options).query("age == 'Overall'")
            row |= scores.set_index("score")["value"][["rmse", "crps", "coverage"]].round(3).to_dict()
    except DataError as error:
        row["error"] = str(error).splitlines()[0]
    return row
