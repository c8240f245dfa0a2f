"""The named models: the paper's six, `plus`, and three baselines."""

from collections.abc import Callable
from typing import Any

from wlc.base.errors import DataError, check_choice
from wlc.evaluation.baselines import five_year_mean, serfling
from wlc.evaluation.li_lee import li_lee
from wlc.forecast.outlook import forecast_weeks, future_exposure
from wlc.forecast.paths import Forecast
from wlc.forecast.predict import predict
from wlc.model.fitting import Psi, fit
from wlc.model.result import Fit
from wlc.panel.panel import Panel

ModelName = int | str
PLUS = "plus"
BASELINES = {"five-year mean": five_year_mean, "serfling": serfling, "li-lee": li_lee}
MODELS: tuple[ModelName, ...] = (1, 2, 3, 4, 5, 6, PLUS, *BASELINES)
_DRIVERS: dict[ModelName, tuple[str, ...]] = {4: ("temperature",), 5: ("ili",), 6: ("temperature", "ili")}


def model_drivers(panel: Panel, model: ModelName) -> list[str]:
    check_choice("model", model, MODELS)
    drivers = [name for name in panel.drivers if model == PLUS or name in _DRIVERS.get(model, ())]
    if model in (4, 5) and not drivers:
        raise DataError(f"Model {model} needs the table {_DRIVERS[model][0]}, which {panel.origin.name} lacks.")
    return drivers


def paper_models(panel: Panel) -> list[ModelName]:
    """Those of Models 1-6 that the panel allows, and that differ from each other on it."""
    has = [name in panel.drivers for name in _DRIVERS[6]]
    return [1, *[2] * (len(panel.regions.codes) > 1 and panel.has_population), 3, *[4, 5] * all(has), *[6] * any(has)]


def fit_model(panel: Panel, model: ModelName = 6, psi: Psi = None, method: str = "joint") -> Fit:
    """Fit one of the paper's models, or the joint fit that `"plus"` starts from.

    Model 1 has a regional trend and no season; 2 has a national trend and season; 3 has both by region. Model 4 adds
    temperature to 3, and 5 adds ILI. Model 6 adds whichever of the two the panel has; `"plus"` takes all its drivers.

    >>> import wlc
    >>> wlc.fit_model(wlc.load("simulated", years=(1990, 2019)), 3).n_parameters
    1131
    """
    check_choice("model", model, [name for name in MODELS if name not in BASELINES])
    method = "joint" if model == PLUS else method
    return fit(panel, model_drivers(panel, model), psi, method, season=model != 1, national=model == 2)


def forecaster(panel: Panel, train_end: int, model: ModelName, psi: Psi, method: str) -> Callable[..., Forecast]:
    """Train a model on the years up to `train_end`. The result takes `wlc.predict`'s options."""
    check_choice("model", model, MODELS)
    if not isinstance(train_end, int) or not panel.years[0] <= train_end < panel.years[1]:
        raise DataError(f"train_end must be a year before the last of {panel.origin.name}, {panel.period}.")
    if model not in BASELINES:
        trained = fit_model(panel.until(train_end), model, psi, method)
        return lambda **options: predict(trained, panel, plus=model == PLUS, **options)

    def baseline(origin: str | None = None, weeks: int | None = None, until: int | None = None, **_: Any) -> Forecast:
        known = panel.until(origin or train_end)
        exposure = future_exposure(panel, forecast_weeks(known, panel, weeks, until), None, 0.0)[0]
        return BASELINES[str(model)](known, exposure)

    return baseline
