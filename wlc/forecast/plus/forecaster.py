"""The `plus` forecaster: the joint fit, with a steadier level and season, shared shocks and parameter uncertainty."""

import functools
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wlc.base.errors import DataError
from wlc.forecast.lee_carter import future_phi
from wlc.forecast.outlook import Outlook
from wlc.forecast.paths import Forecast
from wlc.forecast.plus.level import LocalLevel, log_ratio, recent_weights, shrunk_gap
from wlc.forecast.plus.shocks import Residuals, Shocks, conditioned
from wlc.forecast.series.processes import TREND_ORDERS, fit_trend, trend_series
from wlc.inference.draws import fisher_draws
from wlc.model.drivers import driver_curves, with_history
from wlc.model.result import Fit
from wlc.model.terms import SEASON, TREND, Parameters
from wlc.panel import weeks

# The axes of (region, age, time) that each layer of shocks is summed over.
_LAYERS = {"national": (0, 1), "region": (1,), "age": (0,)}
_REMEMBERED_WEEKS = 78
_PARAMETER_DRAWS = 500


@dataclass(frozen=True)
class PlusSettings:
    """The settings of `plus`. The defaults were chosen on years up to 2014, and serve all data sets.

    The level is, for `recent_share`, each age's own national trend from its recent level, and for the rest
    Lee-Carter's. Its slope shrinks by `damping` a year, and may change with standard deviation `bend`. Regional gaps
    are means with weights that halve every `gap_half_life` years, and fade by `gap_memory` a year.
    `season_smoothing` is the width, in weeks, over which λ is smoothed. The rest switch a part on or off.
    """

    recent_share: float = 0.5
    damping: float = 0.9
    gap_half_life: float = 1.5
    gap_memory: float = 1.0
    bend: float = 0.006
    season_smoothing: float = 1.0
    shocks: bool = True
    seasonal_shocks: bool = True
    parameter_uncertainty: bool = True
    calendar_drivers: bool = True


def plus_forecast(fit: Fit, outlook: Outlook, settings: PlusSettings) -> Forecast:
    model, known = _prepare(fit, settings), outlook.known
    past = known.time[-_REMEMBERED_WEEKS:]
    deaths, exposure = (array.values[:, -len(past) :].transpose(0, 2, 1) for array in (known.deaths, known.exposure))
    span = with_history(fit.model.bases, past)
    history = {name: known.drivers[name].reindex(time=span).values for name in fit.drivers}
    expected = exposure * np.exp(model.log_rates(past)(fit.parameters, history))
    residuals = model.residuals(deaths, expected)
    both = past.append(outlook.time)
    layers = {name: conditioned(model.covariance(name, both), residuals[name]) for name in model.shocks}
    ahead = model.log_rates(outlook.time)

    def log_rates(rng: np.random.Generator | None, n: int) -> np.ndarray:
        uncertain = rng is not None and settings.parameter_uncertainty
        parameters = model.draws[rng.integers(_PARAMETER_DRAWS, size=n)] if rng and uncertain else fit.parameters
        total = ahead(parameters, {name: draw(rng, n) for name, draw in outlook.drivers.items()})
        for name, (mean, root) in layers.items():
            paths = (
                mean[None] if rng is None else mean + (root @ rng.standard_normal((*mean.shape, n))).transpose(2, 0, 1)
            )
            total = total + model.spread(name, paths)
        return total

    last = weeks.week_label(known.time[-1])
    on_model = f"plus: shared shocks and parameter uncertainty, given the deaths up to {last}."
    phi = model.remaining_phi(weeks.year_and_week(outlook.time)[1])
    return Forecast(outlook.exposure, log_rates, phi, (*outlook.assumptions, on_model))


class _Plus:
    """What `plus` learns from one fit, whatever the origin of the forecast."""

    def __init__(self, fit: Fit, settings: PlusSettings) -> None:
        if fit.model.method != "joint" or fit.model.national or not fit.model.season:
            raise DataError("plus starts from a joint, regional fit with a season: use wlc.fit(panel).")
        self.fit, self.settings = fit, settings
        problem, parameters = fit.problem, fit.parameters
        deaths = problem.counts.deaths
        year, week = weeks.year_and_week(fit.panel.time)
        fitted = problem.exposure * np.exp(parameters.log_rates(problem.curves(parameters)))
        by_age, by_region = deaths.sum(axis=(0, 2)), deaths.sum(axis=(1, 2))
        self._season = _smoothed(parameters.coefficients[SEASON], by_region, settings.season_smoothing)
        # Shocks weigh on the ages as the seasons do, and a shock of one moves the total by one.
        seasonality = np.abs(parameters.loadings[SEASON])
        self._shock_loading = seasonality / np.average(seasonality, weights=by_age)

        self._kappa = trend_series(fit)
        self._trend = fit_trend(fit, TREND_ORDERS)
        self._last_year = int(self._kappa["year"][-1])
        in_year = (year[:, None] == self._kappa["year"].values).astype(float)
        coverage = problem.exposure.any(axis=(0, 1)) @ in_year / 52
        lee_carter = parameters.loadings[TREND][:, None] * self._kappa.values[:, None]
        annual, untrended = deaths @ in_year, fitted @ in_year / np.exp(lee_carter)
        # Anchor each series on its whole history, so that what is left is the change over the years.
        self._anchor = log_ratio(annual.sum(axis=2), untrended.sum(axis=2))[..., None]
        untrended *= np.exp(self._anchor)
        weights, gap_weights = (recent_weights(coverage, k * settings.gap_half_life) for k in (2, 1))
        counted = coverage > 0
        years = self._kappa["year"].values[counted] - self._last_year
        national = log_ratio(annual.sum(axis=0), untrended.sum(axis=0))
        self._by_age = LocalLevel.estimate(national[:, counted], years)
        shared = untrended * np.exp(national)
        regional = log_ratio(annual.sum(axis=1), shared.sum(axis=1))
        region_gap = shrunk_gap(annual.sum(axis=1), shared.sum(axis=1), gap_weights)[:, None]
        own_gap = shrunk_gap(annual, shared * np.exp(regional)[:, None], weights)
        self._gap = (region_gap + own_gap)[..., None]

        total = np.average(national, weights=annual.sum(axis=0) @ weights + 0.5, axis=0)
        yearly = {"national": total[None], "region": regional, "age": national - self._shock_loading[:, None] * total}
        self._levels = {name: LocalLevel.estimate(series[:, counted], years) for name, series in yearly.items()}
        self._yearly_variance = {}
        self.shocks = {}
        for name, residuals in self.residuals(deaths, fitted).items():
            if name == "national" or len(residuals.values) > 1:
                shocks = Shocks.estimate(residuals, week, settings.seasonal_shocks and name != "age")
                self.shocks[name] = shocks if settings.shocks else replace(shocks, lasting=0.0, passing=0.0)
                counts = annual.sum(axis=_LAYERS[name]).reshape(-1, len(weights)) @ weights / weights.sum() + 0.5
                # Counting noise and the year's mean shock move the yearly level too, and are not to be drawn twice.
                passing = 1 / counts + self.shocks[name].covariance(np.arange(1, 53)).mean()
                variance = np.average(self._levels[name].variance, weights=counts)
                self._yearly_variance[name] = max(variance - 2 * np.average(passing, weights=counts), 0)

    @functools.cached_property
    def draws(self) -> Parameters:
        return fisher_draws(self.fit, _PARAMETER_DRAWS, seed=0).parameters

    def log_rates(self, time: pd.DatetimeIndex) -> "functools.partial[np.ndarray]":
        """A function of the parameters and the drivers' values: log rates in these weeks, before any shock."""
        year, week = weeks.year_and_week(time)
        parameters = self.fit.parameters
        centred = parameters.recentred(self.fit.problem.driver_terms)
        baseline = centred.log_rates({SEASON: self._season[:, week - 1]}) + self._level(year)
        week_with_history = weeks.year_and_week(with_history(self.fit.model.bases, time))[1]
        return functools.partial(self._add_drivers, baseline, week_with_history)

    def _add_drivers(
        self, baseline: np.ndarray, week: np.ndarray, parameters: Parameters, values: dict[str, np.ndarray]
    ) -> np.ndarray:
        curves = driver_curves(self.fit.model.bases, parameters.coefficients, values, week)
        about_zero = replace(parameters, level=0 * parameters.level).recentred(self.fit.problem.driver_terms, sign=-1)
        return baseline + about_zero.log_rates(curves)

    def _level(self, year: np.ndarray) -> np.ndarray:
        ahead = np.maximum(year - self._last_year, 0)
        kappa = np.hstack([self._kappa.values, self._trend.paths(max(ahead.max(), 1))(None, 1)[0]])
        place = np.maximum(year - int(self._kappa["year"][0]), 0)
        lee_carter = self.fit.parameters.loadings[TREND][:, None] * kappa[:, None, place]
        by_age = self._by_age.predict(np.arange(1, ahead.max() + 3))[0]
        recent = self._anchor + by_age[:, ahead - 1] + self._gap * self.settings.gap_memory**ahead
        years_lost = np.cumsum(1 - self.settings.damping ** np.arange(ahead.max() + 1))[ahead]
        slowing = (by_age[:, :1] - by_age[:, 1:2]) * years_lost
        return lee_carter + self.settings.recent_share * (ahead > 0) * (recent - lee_carter) + slowing

    def residuals(self, deaths: np.ndarray, expected: np.ndarray) -> dict[str, Residuals]:
        """The national residuals, and those of regions and ages once the national shock is allowed for."""
        seen = np.isfinite(deaths + expected)
        deaths, expected = np.where(seen, deaths, 0), np.where(seen, expected, 0)
        layers = {}
        for name, axes in _LAYERS.items():
            layers[name] = Residuals.of(*(np.atleast_2d(cells.sum(axis=axes)) for cells in (deaths, expected)))
            if name == "national":
                expected = expected * np.exp(self.spread(name, layers[name].values))
        return layers

    def covariance(self, layer: str, time: pd.DatetimeIndex) -> np.ndarray:
        """Of a layer's shocks, and of the error in its level in the years after the fit."""
        year, week = weeks.year_and_week(time)
        ahead = year - self._last_year
        of_level = self._yearly_variance[layer] * self._levels[layer].predict(np.arange(1, max(ahead.max(), 1) + 1))[1]
        of_level = of_level[np.ix_(*[np.maximum(ahead - 1, 0)] * 2)] + self.settings.bend**2 * np.outer(ahead, ahead)
        return self.shocks[layer].covariance(week) + of_level * np.outer(ahead > 0, ahead > 0)

    def spread(self, layer: str, series: np.ndarray) -> np.ndarray:
        """From (..., series, time) to (..., region, age, time)."""
        return series[..., None, :, :] if layer == "age" else series[..., None, :] * self._shock_loading[:, None]

    def remaining_phi(self, week: np.ndarray) -> np.ndarray | None:
        """The fit's overdispersion, less the part that the shocks now supply."""
        phi = future_phi(self.fit, week)
        if phi is None:
            return None
        variances = (
            self.spread(name, np.ones((1, 1))) ** 2 * (s.lasting + s.passing) for name, s in self.shocks.items()
        )
        return 1 / np.maximum(1 / phi - sum(variances), 1e-8)


_prepare = functools.lru_cache(maxsize=1)(_Plus)


def _smoothed(season: np.ndarray, deaths_by_region: np.ndarray, width: float) -> np.ndarray:
    """Smooth the national season lightly, and each region's departure from it four times as widely."""
    if not width:
        return season
    apart = np.subtract.outer(np.arange(53), np.arange(53))

    def smooth(curves: np.ndarray, bandwidth: float) -> np.ndarray:
        # Not circular: κ steps at the new year, and λ steps with it. Week 53 is rare, so it counts for less.
        kernel = np.exp(-0.5 * (apart / bandwidth) ** 2) * np.r_[np.ones(52), 0.18]
        return curves @ kernel.T / kernel.sum(axis=1)

    national = np.average(season, weights=deaths_by_region + 0.5, axis=0)
    return smooth(national, width) + smooth(season - national, 4 * width)
