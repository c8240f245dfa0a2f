"""Figures of wlc's objects. Each function returns a Matplotlib `Figure`, and leaves the global style alone.

`regions` and `ages` default to three of each. Given `ax`, a function draws its first panel there, and a second call
on the same axes gets other colours and its own name in the legend. A saved PDF embeds TrueType fonts.
"""

from wlc.plot.applications import excess, life_table, monitor, portfolio
from wlc.plot.attribution import attributable
from wlc.plot.data import cross_basis, deaths, driver, rates
from wlc.plot.fits import bic_surface, fitted, parameters, residuals, totals
from wlc.plot.forecasts import driver_paths, forecast, forecast_rates, pit
from wlc.plot.maps import map, neighbours
from wlc.plot.risks import drift, lag_risk, relative_risk, risk_by_age, risk_surface

__all__ = ["deaths", "rates", "driver", "map", "neighbours", "cross_basis", "parameters", "bic_surface", "fitted"]
__all__ += ["totals", "residuals", "relative_risk", "lag_risk", "risk_surface", "risk_by_age", "attributable"]
__all__ += ["forecast", "forecast_rates", "driver_paths", "pit"]
__all__ += ["drift", "excess", "monitor", "portfolio", "life_table"]
