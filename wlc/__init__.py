"""Weekly, regional Lee-Carter models with distributed-lag effects of temperature and influenza."""

from importlib.metadata import version as _version

from wlc.base.cache import cached
from wlc.base.errors import ConvergenceWarning, DataError
from wlc.forecast.backtest import backtest
from wlc.forecast.evaluation import compare, evaluate
from wlc.forecast.excess import excess
from wlc.forecast.life import life_table
from wlc.forecast.models import fit_model
from wlc.forecast.paths import Forecast
from wlc.forecast.plus import PlusSettings
from wlc.forecast.predict import predict
from wlc.forecast.processes import choose_orders
from wlc.forecast.sarima import Sarima, fit_sarima
from wlc.forecast.scores import score
from wlc.model.attribution import attributable_deaths, scenario, severest_season
from wlc.model.diagnostics import chi_square_test
from wlc.model.drivers import Dlnm
from wlc.model.fitting import fit
from wlc.model.result import Draws, Fit, load_fit
from wlc.model.uncertainty import bootstrap, fisher_draws, fitted_bounds
from wlc.panel.loading import load
from wlc.panel.panel import Panel

__version__ = _version("wlc")
# In the order of the book's reference page.
__all__ = [
    "load",
    "Panel",
    "fit",
    "fit_model",
    "Dlnm",
    "Fit",
    "load_fit",
    "chi_square_test",
    "bootstrap",
    "fisher_draws",
    "Draws",
    "fitted_bounds",
    "attributable_deaths",
    "scenario",
    "severest_season",
    "predict",
    "Forecast",
    "PlusSettings",
    "excess",
    "life_table",
    "fit_sarima",
    "Sarima",
    "choose_orders",
    "backtest",
    "score",
    "evaluate",
    "compare",
    "cached",
    "DataError",
    "ConvergenceWarning",
]
