"""The `plus` forecaster: log μ = α + level + γ · smoothed season + the drivers' terms + shocks."""

import functools
from dataclasses import dataclass

import numpy as np

from wlc.base.errors import DataError
from wlc.forecast.lee_carter import future_phi
from wlc.forecast.outlook import Outlook
from wlc.forecast.paths import Forecast
from wlc.forecast.plus.level import Level
from wlc.forecast.plus.season import smoothed
from wlc.forecast.plus.shocks import Layers, conditioned
from wlc.model.fitted import WHOLE_YEAR
from wlc.model.result import Fit
from wlc.model.terms import SEASON
from wlc.panel import weeks

_REMEMBERED_WEEKS = 78


@dataclass(frozen=True)
class PlusSettings:
    """The settings of `plus`. The defaults were chosen on years up to 2014, and serve all data sets.

    The level is, for `recent_share`, each age's own national trend from its recent level, and for the rest
    Lee-Carter's. Its slope shrinks by `damping` a year, and may change with standard deviation `bend`. Regional gaps
    are means with weights that halve every `gap_half_life` years. `season_smoothing` is the width, in weeks, over
    which λ is smoothed. The flags switch a part on or off. `gap_memory` and `parameter_uncertainty` are accepted and
    have no effect: neither improved a backtest.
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
    (level, season, layers), known, parameters = _parts(fit, settings), outlook.known, fit.parameters
    past = known.time[-_REMEMBERED_WEEKS:]
    both, n = past.append(outlook.time), len(past)
    year, week = weeks.year_and_week(both)
    baseline = parameters.log_rates({SEASON: season[:, week - 1]}) + level(year) - parameters.level[..., None]
    before, ahead = fit.model.calendar(past), fit.model.calendar(outlook.time)

    deaths, exposure = (array.values[:, -n:].transpose(0, 2, 1) for array in (known.deaths, known.exposure))
    curves = before.curves(parameters.coefficients, before.columns(before.values(known.drivers)))
    residuals = layers.residuals(deaths, exposure * np.exp(baseline[..., :n] + parameters.log_rates(curves)))
    shocks = {name: conditioned(layers.covariance(name, both), residuals[name]) for name in layers.shocks}
    # Part of a year, such as one hard winter, is no news of later years, though a Gaussian model would think so.
    begun = np.sum((year[:n] > level.last_year) & np.isfinite(deaths).any(axis=(0, 1)))
    carried = (year[n:] <= level.last_year + 1) | (not 0 < begun < WHOLE_YEAR)

    def log_rates(rng: np.random.Generator | None, count: int) -> np.ndarray:
        values = {name: draw(rng, count) for name, draw in outlook.drivers.items()}
        total = baseline[..., n:] + parameters.log_rates(ahead.curves(parameters.coefficients, ahead.columns(values)))
        for name, (mean, root) in shocks.items():
            noise = 0 if rng is None else (root @ rng.standard_normal((*mean.shape, count))).transpose(2, 0, 1)
            total = total + layers.spread(name, carried * mean[None] + noise)
        return total

    on_model = f"plus: shared shocks, given the deaths up to {weeks.week_label(known.time[-1])}."
    phi = layers.remaining(future_phi(fit, week[n:]))
    return Forecast(outlook.exposure, log_rates, phi, (*outlook.assumptions, on_model))


@functools.lru_cache(maxsize=1)
def _parts(fit: Fit, settings: PlusSettings) -> tuple[Level, np.ndarray, Layers]:
    """What `plus` learns from one fit, whatever the origin of the forecast."""
    if fit.model.method != "joint" or fit.model.national or not fit.model.season:
        raise DataError("plus starts from a joint, regional fit with a season: use wlc.fit(panel).")
    problem, parameters = fit.problem, fit.parameters
    fitted = problem.exposure * np.exp(parameters.log_rates(problem.curves(parameters)))
    level = Level(fit, fitted, settings.recent_share, settings.damping, settings.gap_half_life)
    season = smoothed(
        parameters.coefficients[SEASON], problem.counts.deaths.sum(axis=(1, 2)), settings.season_smoothing
    )
    return level, season, Layers(fit, fitted, level, settings.shocks, settings.seasonal_shocks, settings.bend)
