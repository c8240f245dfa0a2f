"""Weekly, regional Lee-Carter models with distributed-lag effects of temperature and influenza."""

from importlib.metadata import version as _version

from wlc import _moved  # noqa: F401
from wlc.applications.excess import excess
from wlc.applications.life import life_table
from wlc.base.cache import cached
from wlc.base.errors import ConvergenceWarning, DataError, DataWarning
from wlc.evaluation.backtest import backtest
from wlc.evaluation.models import fit_model
from wlc.evaluation.rolling import compare, evaluate
from wlc.evaluation.scores import score
from wlc.forecast.paths import Forecast
from wlc.forecast.plus.forecaster import PlusSettings
from wlc.forecast.predict import predict
from wlc.forecast.series.processes import choose_orders
from wlc.forecast.series.sarima import Sarima, fit_sarima
from wlc.inference.attribution import attributable_deaths, scenario, severest_season
from wlc.inference.diagnostics import chi_square_test
from wlc.inference.draws import bootstrap, fisher_draws, fitted_bounds
from wlc.inference.placebo import placebo_test
from wlc.inference.robust import robust_draws
from wlc.model.drivers import Dlnm
from wlc.model.fitted import Draws
from wlc.model.fitting import fit
from wlc.model.result import Fit, load_fit
from wlc.panel.panel import Panel
from wlc.panel.reading.loading import load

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
    "robust_draws",
    "placebo_test",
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
    "DataWarning",
    "ConvergenceWarning",
]
