"""The paper's forecast: fixed parameters, ARIMA paths of κ, and cells that are independent given the paths."""

from dataclasses import dataclass

import numpy as np

from wlc.forecast.outlook import DriverEffects, Outlook
from wlc.forecast.paths import Forecast
from wlc.forecast.series.processes import Orders, Paths, fit_trend
from wlc.model.result import Fit
from wlc.model.terms import SEASON, TREND, Parameters
from wlc.panel import weeks


@dataclass(frozen=True, eq=False)
class _LogRates:
    """`places` finds each week's year among the fitted values of `kappa`, followed by those of `trend`."""

    parameters: Parameters
    kappa: np.ndarray
    trend: Paths
    places: np.ndarray
    season: dict[str, np.ndarray]
    effects: DriverEffects

    def __call__(self, rng: np.random.Generator | None, n: int) -> np.ndarray:
        ahead = self.trend(rng, n)
        fitted = np.broadcast_to(self.kappa, (len(ahead), *self.kappa.shape))
        trend = np.concatenate([fitted, ahead], axis=-1)[..., self.places]
        log_rates = self.parameters.log_rates(self.season | self.effects(rng, n) | {TREND: trend})
        return np.broadcast_to(log_rates, (n, *log_rates.shape[1:]))


def paper_forecast(fit: Fit, outlook: Outlook, orders: Orders) -> Forecast:
    year, week = weeks.year_and_week(outlook.time)
    kappa = fit.yearly_levels
    first, last = kappa["year"].values[[0, -1]]
    trend = fit_trend(fit, orders)
    season = {SEASON: fit.parameters.coefficients[SEASON][:, week - 1]} if fit.model.season else {}
    # The rest of a year that the fit has nearly finished keeps that year's κ.
    places = np.maximum(year - first, 0)
    paths = trend.paths(max(year[-1] - last, 1))
    log_rates = _LogRates(fit.parameters, kappa.values, paths, places, season, outlook.effects(fit))
    on_trend = f"Trend: ARIMA{trend.models[0].order} with drift. Parameters are fixed, and cells are independent."
    assumptions = (*outlook.assumptions, on_trend)
    return Forecast(outlook.exposure, log_rates, future_phi(fit, week), assumptions, is_papers=True)


def future_phi(fit: Fit, week: np.ndarray) -> np.ndarray | None:
    """Give φ as (region, age, time or 1)."""
    layout = fit.problem.counts.dispersion
    if layout is None:
        return None
    phi = layout.phi(fit.parameters.dispersion)
    if fit.model.national:
        return phi.T
    return phi[..., week - 1] if fit.model.weekly_dispersion else phi
