"""Deaths in ordinary times: the one level, season and shock under forecasts, excess deaths and the monitor."""

import numpy as np
import pandas as pd

from wlc.base.cache import remembered
from wlc.base.errors import DataError
from wlc.forecast.plus.level import Level, log_ratio
from wlc.forecast.plus.season import Season
from wlc.forecast.plus.settings import PlusSettings
from wlc.forecast.plus.shocks import Layers
from wlc.forecast.series.processes import TREND_ORDERS, Orders
from wlc.model.result import Fit
from wlc.model.terms import SEASON
from wlc.panel import weeks
from wlc.panel.panel import Panel

# Older weeks have next to no weight in today's level.
_REMEMBERED_WEEKS = 5 * 52
# Two forecasts that err alike are best averaged. Counts drift, so this weight halves again with each further year.
_WEIGHT_OF_LAST_YEAR = 0.5


class Ordinary:
    """The fit's trend and season, set to the level that the `known` weeks outside any crisis show.

    Arrays are (region, age, week). `time` is the last `n_past` known weeks and those `ahead`. Over it, `level` is the
    log rate without the season and the drivers. `expected` is the deaths of those known weeks, given their drivers.
    """

    def __init__(
        self,
        fit: Fit,
        known: Panel,
        in_crisis: np.ndarray,
        ahead: pd.DatetimeIndex,
        settings: PlusSettings,
        orders: Orders = TREND_ORDERS,
    ) -> None:
        self.trend, self.season, self.layers = _learnt_from(fit, settings, orders)
        deaths = np.where(in_crisis[:, None], np.nan, known.deaths.values.transpose(0, 2, 1))
        # The few regions that a crisis spared do not stand for the nation.
        deaths[..., in_crisis.mean(axis=0) >= 0.5] = np.nan
        first = np.flatnonzero(np.isfinite(deaths).any(axis=(0, 1)))[-_REMEMBERED_WEEKS:][0]
        past = known.time[first:]
        deaths = deaths[..., first:]
        exposure = known.exposure.values[:, first:].transpose(0, 2, 1)
        self.n_past = len(past)
        self.time = past.append(ahead)
        year, week = weeks.year_and_week(self.time)

        parameters = fit.parameters
        calendar = fit.model.calendar(past)
        curves = calendar.curves(parameters.coefficients, calendar.columns(calendar.values(known)))
        effects = parameters.log_rates(curves) - parameters.level[..., None]
        self._seasonal = parameters.loadings[SEASON][:, None] * self.season.whole[:, None, week - 1]
        line = parameters.level[..., None] + self.trend(year)
        on_line = exposure * np.exp((line + self._seasonal)[..., : self.n_past] + effects)

        self.conditioned = self.layers.given(deaths, on_line, self.time)
        shift = np.zeros_like(line)
        for name, layer in self.conditioned.items():
            shift += self.layers.in_cells(name, layer.level)
        expected = on_line * np.exp(shift[..., : self.n_past])
        growth = _yearly_growth(exposure, np.exp(line[..., self.n_past]), self.trend.slope)
        self._to_last_year = _towards_last_year(deaths, expected, growth, len(ahead))
        self.level = line + shift + self._to_last_year
        self.expected = expected * np.exp(self._to_last_year[: self.n_past])

    def log_rates_ahead(self) -> np.ndarray:
        """Give the log rates of the weeks ahead without the drivers, and with what is left of the latest shocks."""
        log_rates = (self.level + self._seasonal)[..., self.n_past :]
        for name, layer in self.conditioned.items():
            log_rates += self.layers.in_cells(name, layer.shock_ahead)
        # The latest shock was measured from the level before last year's count had moved it.
        fading = self.layers.shocks["national"].persistence ** np.arange(1, log_rates.shape[2] + 1)
        return np.ascontiguousarray(log_rates - self._to_last_year[self.n_past - 1] * fading)


@remembered(2)
def _learnt_from(fit: Fit, settings: PlusSettings, orders: Orders) -> tuple[Level, Season, Layers]:
    """What `plus` learns from one fit, whatever the origin of the forecast."""
    if fit.model.method != "joint" or fit.model.national or not fit.model.season:
        raise DataError("plus starts from a joint, regional fit with a season: use wlc.fit(panel, plus=True).")
    problem = fit.problem
    fitted = problem.exposure * np.exp(fit.parameters.log_rates(problem.curves(fit.parameters)))
    level = Level(fit, fitted, settings.recent_share, settings.damping, settings.gap_half_life, orders)
    return level, Season.of(fit, fitted, settings.season_smoothing), Layers(fit, fitted, level, settings)


def _yearly_growth(exposure: np.ndarray, rates: np.ndarray, slope: np.ndarray) -> float:
    """Give the yearly change in the log of all deaths. That of the population is a median, to pass over a census."""
    at_risk = np.log(np.einsum("rxt,rx->t", exposure, rates))[-_REMEMBERED_WEEKS:]
    of_rates = np.average(slope, weights=exposure[..., -1] * rates)
    return float(np.median(at_risk[52:] - at_risk[:-52]) + of_rates)


def _towards_last_year(deaths: np.ndarray, expected: np.ndarray, growth: float, n_ahead: int) -> np.ndarray:
    """Move the log level of the past and coming weeks towards as many deaths as in the last year's ordinary weeks."""
    seen = np.isfinite(deaths + expected)[..., -52:]
    gap = log_ratio(*(np.sum(cells[..., -52:], where=seen) for cells in (deaths, expected)))
    years_since = np.maximum(np.arange(1 - deaths.shape[2], n_ahead + 1), 0) / weeks.WEEKS_PER_YEAR + 0.5
    weight = seen.any(axis=(0, 1)).mean() * _WEIGHT_OF_LAST_YEAR ** np.maximum(years_since, 1)
    return weight * (gap - growth * years_since)
