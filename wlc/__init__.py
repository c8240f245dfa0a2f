"""Weekly, regional Lee-Carter models with distributed-lag effects of temperature and influenza."""

from importlib import import_module as _import_module
from importlib.metadata import version as _version
from typing import TYPE_CHECKING

from wlc import _moved  # noqa: F401
from wlc.applications.excess import excess
from wlc.applications.insurance import portfolio
from wlc.applications.life import annuity, life_table
from wlc.applications.monitor import monitor
from wlc.applications.nowcast import nowcast
from wlc.base.cache import cached
from wlc.base.config import set_config
from wlc.base.errors import ConvergenceWarning, DataError, DataWarning
from wlc.base.profiles import PROFILES
from wlc.evaluation.backtest import backtest, default_train_end
from wlc.evaluation.comparisons import penalty_comparison, regressor_comparison
from wlc.evaluation.models import fit_model
from wlc.evaluation.rolling import compare, evaluate
from wlc.evaluation.scores import score
from wlc.forecast.paths import Forecast
from wlc.forecast.plus.settings import PlusSettings
from wlc.forecast.predict import predict
from wlc.forecast.series.processes import choose_orders
from wlc.forecast.series.sarima import Sarima, fit_sarima
from wlc.inference.attribution import attributable_deaths, scenario, severest_season
from wlc.inference.contrast import contrast, pooled_curve
from wlc.inference.diagnostics import (
    chi_square_test,
    compare_fits,
    dispersion_index,
    parameter_counts,
    weekly_total_check,
)
from wlc.inference.draws import bootstrap, fisher_draws, fitted_bounds
from wlc.inference.placebo import placebo_test
from wlc.inference.variants import measure_comparison, sensitivity, term_comparison
from wlc.model.drivers import Dlnm
from wlc.model.fitted import Draws
from wlc.model.fitting import fit
from wlc.model.jackknife import robust_draws
from wlc.model.reporting import table
from wlc.model.result import Fit, load_fit
from wlc.model.shock import Shock
from wlc.panel.crisis import crises
from wlc.panel.panel import Panel
from wlc.panel.reading.loading import check, load

__version__ = _version("wlc")
# In the order of the book's reference page.
__all__ = ["load", "check", "Panel", "crises", "fit", "fit_model", "Dlnm", "Fit", "Shock", "load_fit", "table"]
__all__ += ["robust_draws", "placebo_test", "bootstrap", "fisher_draws", "Draws", "fitted_bounds"]
__all__ += ["attributable_deaths", "scenario", "severest_season", "contrast", "pooled_curve"]
__all__ += ["predict", "Forecast", "PlusSettings", "fit_sarima", "Sarima", "choose_orders"]
__all__ += ["excess", "monitor", "nowcast", "life_table", "annuity", "portfolio"]
__all__ += ["backtest", "default_train_end", "score", "evaluate", "compare"]
__all__ += ["chi_square_test", "weekly_total_check", "dispersion_index", "parameter_counts", "compare_fits"]
__all__ += ["sensitivity", "term_comparison", "measure_comparison", "penalty_comparison", "regressor_comparison"]
__all__ += ["PROFILES", "set_config", "cached", "DataError", "DataWarning", "ConvergenceWarning"]

if TYPE_CHECKING:
    from wlc import plot as plot
    from wlc import sources as sources
else:
    # Matplotlib and the readers' libraries take a second to import, which a fit alone should not pay.
    def __getattr__(name: str) -> object:
        if name in ("plot", "sources", "report", "compendium"):
            return _import_module(f"wlc.{name}")
        raise AttributeError(f"module 'wlc' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), "plot", "sources"})
