"""The `plus` forecaster: log μ = α + level + γ · smoothed season + the drivers' terms + shocks."""

import warnings
from dataclasses import dataclass
from numbers import Real

import numpy as np

from wlc.base.cache import remembered
from wlc.base.errors import DataError
from wlc.forecast import overlay
from wlc.forecast.lee_carter import future_phi
from wlc.forecast.outlook import DriverEffects, Outlook
from wlc.forecast.paths import Forecast
from wlc.forecast.plus.level import Level
from wlc.forecast.plus.season import smoothed
from wlc.forecast.plus.shocks import Layers, conditioned
from wlc.forecast.series.processes import Orders
from wlc.model.result import Fit
from wlc.model.terms import SEASON, Parameters
from wlc.panel import weeks
from wlc.panel.periods import WHOLE_YEAR

_REMEMBERED_WEEKS = 78
_LIMITS = {
    "recent_share": (0, 1),
    "damping": (0, 1),
    "gap_half_life": (0.01, np.inf),
    "bend": (0, 0.5),
    "season_smoothing": (0, 53),
}


@dataclass(frozen=True)
class PlusSettings:
    """The settings of the `plus` forecaster, to pass to `predict` as ``plus=``.

    Parameters
    ----------
    recent_share : float
        The share of the level that is each age's own national trend, from its recent level. The rest is Lee-Carter's.
    damping : float
        The factor by which the trend's slope shrinks each year.
    gap_half_life : float
        The years in which the weight of a past year halves, in each region's gap to the nation.
    gap_memory : float
        Deprecated, and has no effect.
    bend : float
        The standard deviation of a change in the slope.
    season_smoothing : float
        The width, in weeks, over which λ is smoothed.
    shocks : bool
        Add weekly shocks that regions and ages share.
    seasonal_shocks : bool
        Let their size follow the season.
    parameter_uncertainty : bool
        Deprecated, and has no effect.
    calendar_drivers : bool
        Simulate the drivers around a season that keeps to the calendar, and not by the paper's SARIMA.

    Notes
    -----
    The defaults were chosen on years up to 2014, and serve all data sets.

    Examples
    --------
    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2010, 2019)))
    >>> undamped = wlc.predict(fit, until=2022, plus=wlc.PlusSettings(damping=1))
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

    def __post_init__(self) -> None:
        for name, (least, most) in _LIMITS.items():
            value = getattr(self, name)
            if not isinstance(value, Real) or not least <= float(value) <= most:
                raise DataError(f"PlusSettings.{name} must lie between {least:g} and {most:g}, unlike {value!r}.")
        for name in ("gap_memory", "parameter_uncertainty"):
            if getattr(self, name) != getattr(PlusSettings, name):
                message = f"PlusSettings.{name} has no effect, as it improved no backtest. Leave it out."
                warnings.warn(message, DeprecationWarning, stacklevel=3)


@dataclass(frozen=True, eq=False)
class _LogRates:
    """`shocks` holds each layer's mean (series, time), and a square root of its covariance."""

    parameters: Parameters
    baseline: np.ndarray
    effects: DriverEffects
    shock_loading: np.ndarray
    shocks: dict[str, tuple[np.ndarray, np.ndarray]]
    overlay: overlay.Overlay | None

    def __call__(self, rng: np.random.Generator | None, n: int) -> np.ndarray:
        curves = self.effects(rng, n)
        drawn = {}
        for layer, (mean, root) in self.shocks.items():
            noise = 0 if rng is None else (root @ rng.standard_normal((*mean.shape, n))).transpose(2, 0, 1)
            drawn[layer] = mean[None] + noise
        shape = (len(drawn["national"]), len(self.baseline), self.baseline.shape[2])
        shared = np.broadcast_to(drawn["national"] + drawn.get("region", 0), shape)
        loadings = np.column_stack([self.shock_loading, *(self.parameters.loadings[name] for name in curves)])
        total = loadings @ np.stack(np.broadcast_arrays(shared, *curves.values()), axis=2)
        total += self.baseline
        if "age" in drawn:
            total += drawn["age"][:, None]
        if self.overlay:
            total += self.overlay(rng, n)
        return total


def plus_forecast(
    fit: Fit, outlook: Outlook, settings: PlusSettings, in_crisis: np.ndarray, half_life: float, orders: Orders
) -> Forecast:
    """Forecast from the known weeks, of which those `in_crisis` (region, week) set only the overlay."""
    level, season, layers = _parts(fit, settings, orders)
    known = outlook.known
    parameters = fit.parameters
    past = known.time[-_REMEMBERED_WEEKS:]
    n_past = len(past)
    both = past.append(outlook.time)
    year, week = weeks.year_and_week(both)
    baseline = parameters.log_rates({SEASON: season[:, week - 1]}) + level(year)

    calendar = fit.model.calendar(past)
    curves = calendar.curves(parameters.coefficients, calendar.columns(calendar.values(known)))
    effects = parameters.log_rates(curves) - parameters.level[..., None]
    deaths = known.deaths.values[:, -n_past:].transpose(0, 2, 1)
    expected = known.exposure.values[:, -n_past:].transpose(0, 2, 1) * np.exp(baseline[..., :n_past] + effects)
    in_crisis = in_crisis[:, -n_past:]
    recent = np.s_[..., -overlay.RECENT_WEEKS :]
    lasting = overlay.Overlay.after(deaths[recent], expected[recent], in_crisis[recent], len(outlook.time), half_life)

    ordinary = np.where(in_crisis[:, None], np.nan, deaths)
    residuals = layers.residuals(ordinary, expected)
    # Part of a year, such as one hard winter, is no news of later years, though a Gaussian model would think so.
    begun = np.sum((year[:n_past] > level.last_year) & np.isfinite(ordinary).any(axis=(0, 1)))
    carried = (year[n_past:] <= max(year[n_past - 1], level.last_year + 1)) | (not 0 < begun < WHOLE_YEAR)
    shocks = {}
    for layer in layers.shocks:
        mean, root = conditioned(layers.covariance(layer, both), residuals[layer])
        shocks[layer] = carried * mean, root

    ahead = np.ascontiguousarray(baseline[..., n_past:])
    log_rates = _LogRates(parameters, ahead, outlook.effects(fit), layers.loading, shocks, lasting)
    assumptions = [*outlook.assumptions, f"plus: shared shocks, given the deaths up to {weeks.week_label(past[-1])}."]
    if lasting:
        assumptions.append(lasting.in_words(outlook.time, half_life))
    return Forecast(outlook.exposure, log_rates, layers.remaining(future_phi(fit, week[n_past:])), tuple(assumptions))


@remembered(2)
def _parts(fit: Fit, settings: PlusSettings, orders: Orders) -> tuple[Level, np.ndarray, Layers]:
    """What `plus` learns from one fit, whatever the origin of the forecast."""
    if fit.model.method != "joint" or fit.model.national or not fit.model.season:
        raise DataError("plus starts from a joint, regional fit with a season: use wlc.fit(panel).")
    problem = fit.problem
    parameters = fit.parameters
    fitted = problem.exposure * np.exp(parameters.log_rates(problem.curves(parameters)))
    level = Level(fit, fitted, settings.recent_share, settings.damping, settings.gap_half_life, orders)
    season = smoothed(
        parameters.coefficients[SEASON], problem.counts.deaths.sum(axis=(1, 2)), settings.season_smoothing
    )
    return level, season, Layers(fit, fitted, level, settings.shocks, settings.seasonal_shocks, settings.bend)
