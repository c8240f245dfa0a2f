"""The named models: the paper's six, `plus`, and four baselines."""

import functools
from collections.abc import Callable
from typing import Any, Literal

from wlc.base.errors import DataError, check_choice
from wlc.evaluation.baselines import five_year_mean, last_year, serfling
from wlc.evaluation.li_lee import li_lee
from wlc.forecast.outlook import forecast_weeks, future_exposure
from wlc.forecast.paths import Forecast
from wlc.forecast.predict import predict
from wlc.model.drivers import Method
from wlc.model.fitting import Psi, crises_to_leave_out, fit
from wlc.model.result import Fit
from wlc.panel.crisis import Crises, chosen_spells, spell_table
from wlc.panel.panel import Panel
from wlc.panel.periods import read_year
from wlc.panel.weeks import WEEKS_PER_YEAR

ModelName = int | str

Population = Literal["projected", "observed"]
PLUS = "plus"
BASELINES: dict[str, Callable[..., Forecast]] = {
    "five-year mean": five_year_mean,
    "serfling": serfling,
    "li-lee": li_lee,
    "last year": last_year,
    "plain five-year mean": functools.partial(five_year_mean, plain=True),
    "plain serfling": functools.partial(serfling, plain=True),
    "plain last year": functools.partial(last_year, plain=True),
}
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
    has_driver = [name in panel.drivers for name in _DRIVERS[6]]
    has_regions = len(panel.regions.codes) > 1 and panel.has_population
    is_allowed = {1: True, 2: has_regions, 3: True, 4: all(has_driver), 5: all(has_driver), 6: any(has_driver)}
    return [model for model, allowed in is_allowed.items() if allowed]


def fit_model(
    panel: Panel, model: ModelName = 6, psi: Psi = None, method: Method = "joint", *, crises: Crises = "find"
) -> Fit:
    """Fit one of the paper's six models by its number.

    Parameters
    ----------
    panel : Panel
        The data.
    model : {1, 2, 3, 4, 5, 6, "plus"}
        Model 1 has a regional trend and no season, 2 a national trend and season, and 3 both by region. Model 4 adds
        temperature to 3, 5 adds ILI, and 6 whichever of the two the panel has. ``"plus"`` is the plus fit of all
        its drivers.
    psi : float, "bic" or dict, optional
        The weight of the spatial penalty, as for `fit`.
    method : {"joint", "two-round"}
        The method, as for `fit`. ``"plus"`` is always joint.
    crises : "find", "keep", list of periods or DataFrame
        The weeks to leave out, as for `fit`.

    Returns
    -------
    Fit
        The fitted model.

    Examples
    --------
    >>> import wlc
    >>> wlc.fit_model(wlc.load("simulated", years=(1990, 2019)), 3).n_parameters
    1131
    """
    check_choice("model", model, [name for name in MODELS if name not in BASELINES])
    method = "joint" if model == PLUS else method
    drivers = model_drivers(panel, model)
    return fit(panel, drivers, psi, method, plus=model == PLUS, crises=crises, season=model != 1, national=model == 2)


def forecaster(
    panel: Panel,
    train_end: int,
    model: ModelName,
    psi: Psi,
    method: Method,
    population: Population = "observed",
    crises: Crises = "find",
) -> Callable[..., Forecast]:
    """Train a model on the years up to `train_end`. The result takes `origin`, `weeks`, `until` and `covariates`."""
    check_choice("model", model, MODELS)
    check_choice("population", population, ("projected", "observed"))
    train_end = read_year(train_end, "train_end")
    if not panel.years[0] <= train_end < panel.years[1]:
        raise DataError(f"train_end must be a year before the last of {panel.origin.name}, {panel.period}.")
    if not (crises is None or isinstance(crises, str) and crises in ("find", "keep")):
        # A period that lies after one origin may lie before the next.
        crises = spell_table(chosen_spells(panel, crises))
    trained = None if model in BASELINES else fit_model(panel.until(train_end), model, psi, method, crises=crises)

    def forecast(
        origin: str | None = None, weeks: int | None = None, until: int | None = None, **options: Any
    ) -> Forecast:
        known = panel.until(origin or train_end)
        time = forecast_weeks(known, panel, weeks, until)
        is_projected = population == "projected" and panel.has_population
        exposure = future_exposure(known if is_projected else panel, time, None, None)[0]
        if trained is None:
            return BASELINES[str(model)](known, exposure, crises_to_leave_out(known, crises)[0])
        if is_projected:
            options["population"] = exposure * WEEKS_PER_YEAR
        if model == PLUS and known.time[-1] > trained.panel.time[-1]:
            options["crises"] = crises
        return predict(trained, panel, origin=origin, weeks=len(time), **options)

    return forecast
