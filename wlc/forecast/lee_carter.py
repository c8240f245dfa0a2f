"""The paper's forecast: fixed parameters, ARIMA paths of κ, and cells that are independent given the paths."""

import numpy as np

from wlc.forecast.outlook import Outlook
from wlc.forecast.paths import Forecast
from wlc.forecast.series.processes import Orders, fit_trend, trend_series
from wlc.model.result import Fit
from wlc.model.terms import SEASON, TREND
from wlc.panel import weeks


def paper_forecast(fit: Fit, outlook: Outlook, orders: Orders) -> Forecast:
    parameters, calendar = fit.parameters, fit.model.calendar(outlook.time)
    year, week = weeks.year_and_week(outlook.time)
    kappa, trend = trend_series(fit), fit_trend(fit, orders)
    # The rest of a year that the fit has nearly finished keeps that year's κ: it is zero years ahead.
    years_ahead = year - int(kappa["year"][-1])
    kappa_paths = trend.paths(max(years_ahead[-1], 1))
    shape = outlook.exposure.transpose("region", "age", "time").shape

    def log_rates(rng: np.random.Generator | None, n: int) -> np.ndarray:
        ahead = np.insert(kappa_paths(rng, n), 0, kappa.values[:, -1], axis=-1)
        curves = {SEASON: parameters.coefficients[SEASON][:, week - 1]} if fit.model.season else {}
        values = {name: draw(rng, n) for name, draw in outlook.drivers.items()}
        curves |= calendar.curves(parameters.coefficients, calendar.columns(values))
        return np.broadcast_to(parameters.log_rates(curves | {TREND: ahead[..., years_ahead]}), (n, *shape))

    on_trend = f"Trend: ARIMA{trend.models[0].order} with drift. Parameters are fixed, and cells are independent."
    return Forecast(outlook.exposure, log_rates, future_phi(fit, week), (*outlook.assumptions, on_trend))


def future_phi(fit: Fit, week: np.ndarray) -> np.ndarray | None:
    """φ as (region, age, time or 1)."""
    layout = fit.problem.counts.dispersion
    if layout is None:
        return None
    phi = layout.phi(fit.parameters.dispersion)
    return phi.T if fit.model.national else phi[..., week - 1] if fit.model.weekly_dispersion else phi
