"""The `plus` forecaster: log μ = α + level + γ · smoothed season + the drivers' terms + shocks."""

from dataclasses import dataclass

import numpy as np

from wlc.forecast import overlay
from wlc.forecast.lee_carter import future_phi
from wlc.forecast.outlook import DriverEffects, Outlook
from wlc.forecast.paths import Forecast
from wlc.forecast.plus.ordinary import Ordinary
from wlc.forecast.plus.settings import PlusSettings
from wlc.forecast.series.processes import Orders
from wlc.model.result import Fit
from wlc.model.terms import Parameters
from wlc.panel import weeks
from wlc.panel.periods import WHOLE_YEAR


@dataclass(frozen=True, eq=False)
class _LogRates:
    """`roots` holds a square root of each layer's covariance. `median` lies below `central`, the log of the mean."""

    parameters: Parameters
    central: np.ndarray
    median: np.ndarray
    effects: DriverEffects
    shock_loading: np.ndarray
    roots: dict[str, np.ndarray]
    overlay: overlay.Overlay | None

    def __call__(self, rng: np.random.Generator | None, n: int) -> np.ndarray:
        curves = self.effects(rng, n)
        drawn = {}
        for layer, root in self.roots.items():
            noise = np.zeros((*root.shape[:2], 1)) if rng is None else root @ rng.standard_normal((*root.shape[:2], n))
            drawn[layer] = noise.transpose(2, 0, 1)
        shape = (len(drawn["national"]), len(self.central), self.central.shape[2])
        shared = np.broadcast_to(drawn["national"] + drawn.get("region", 0), shape)
        loadings = np.column_stack([self.shock_loading, *(self.parameters.loadings[name] for name in curves)])
        total = loadings @ np.stack(np.broadcast_arrays(shared, *curves.values()), axis=2)
        total += self.central if rng is None else self.median
        if "age" in drawn:
            total += drawn["age"][:, None]
        if self.overlay:
            total += self.overlay(rng, n)
        return total


def plus_forecast(
    fit: Fit, outlook: Outlook, settings: PlusSettings, in_crisis: np.ndarray, half_life: float, orders: Orders
) -> Forecast:
    """Forecast from the known weeks, of which those `in_crisis` (region, week) set only the overlay."""
    known = outlook.known
    ordinary = Ordinary(fit, known, in_crisis, outlook.time, settings, orders)
    layers = ordinary.layers
    deaths = known.deaths.values.transpose(0, 2, 1)
    lasting = overlay.Overlay.after(deaths, ordinary.expected, in_crisis, len(outlook.time), half_life)

    central = ordinary.log_rates_ahead()
    _discount_part_year(central, fit, outlook, settings, in_crisis, orders)
    median = central.copy()
    roots = {}
    for name, layer in ordinary.conditioned.items():
        covariance = layer.covariance_ahead()
        roots[name] = np.linalg.cholesky(covariance + 1e-12 * np.eye(len(outlook.time)))
        median -= layers.in_cells(name, covariance.diagonal(axis1=1, axis2=2), power=2) / 2
    log_rates = _LogRates(fit.parameters, central, median, outlook.effects(fit), layers.loading, roots, lasting)

    origin = weeks.week_label(known.time[-1])
    assumptions = [*outlook.assumptions, f"plus: shared shocks, given the deaths up to {origin}."]
    if lasting:
        assumptions.append(lasting.in_words(outlook.time, half_life))
    phi = layers.remaining(future_phi(fit, weeks.year_and_week(outlook.time)[1]))
    return Forecast(outlook.exposure, log_rates, phi, tuple(assumptions))


def _discount_part_year(
    log_rates: np.ndarray, fit: Fit, outlook: Outlook, settings: PlusSettings, in_crisis: np.ndarray, orders: Orders
) -> None:
    """Move the later years' `log_rates` towards those forecast from the end of the year before the origin.

    A Gaussian level takes one hard winter for a lasting change. So the news of a part year counts for the square of
    its share, which erred least in the countries that choose settings. After a crisis it is the only news, and stays.
    """
    known = outlook.known
    year, week = weeks.year_and_week(known.time)
    n_begun = week[-1]
    is_later = weeks.year_and_week(outlook.time)[0] > year[-1]
    year_before = in_crisis[:, :-n_begun][:, -52:]
    if n_begun >= WHOLE_YEAR or not is_later.any() or len(year) - n_begun <= 52 or year_before.mean() > 0.5:
        return
    ahead = known.time[-n_begun:].append(outlook.time)
    earlier = Ordinary(fit, known.until(year[-1] - 1), in_crisis[:, :-n_begun], ahead, settings, orders)
    news = log_rates - earlier.log_rates_ahead()[..., n_begun:]
    log_rates -= (1 - (n_begun / 52) ** 2) * is_later * news
