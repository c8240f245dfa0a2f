"""Release 0.1's figures, which its notebooks still call: each is one of `wlc.plot`'s, with its finding."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import xarray as xr

from wlc import plot
from wlc.base.errors import DataError
from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.panel.panel import Panel
from wlc_book import findings, page
from wlc_book.findings import every_region, skill_by_horizon

__all__ = ["every_region", "skill_by_horizon"]
Codes = Sequence[str]


def _shown(
    draw: Callable[..., Any], *arguments: Any, name: str = "", finding: Callable[[], page.Shown] | None = None
) -> page.Shown:
    try:
        return page.figure(draw(*arguments), name.strip()) + (finding() if finding else page.NOTHING)
    except DataError as reason:
        return page.note(f"Left out: {reason}")


def _each_driver(draw: Callable[..., Any], fit: Fit, *arguments: Any, name: str) -> page.Shown:
    return sum((_shown(draw, fit, driver, *arguments, name=name) for driver in fit.drivers), page.NOTHING)


def region_map(panel: Panel) -> page.Shown:
    return _shown(plot.neighbours, panel, name="Figure 1.")


def deaths_and_exposure(panel: Panel) -> page.Shown:
    return _shown(plot.deaths, panel, True, name="Figure 2.") + findings.deaths(panel)


def death_rates(panel: Panel, region: str) -> page.Shown:
    return _shown(plot.rates, panel, region, name="Figure 3.") + findings.season(panel)


def hottest_week(panel: Panel, cells: dict[str, Any] | None = None) -> page.Shown:
    return findings.hottest_week(panel, cells)


def influenza(panel: Panel, regions: Codes) -> page.Shown:
    return _shown(plot.driver, panel, "ili", regions, name="Figure 5.", finding=lambda: findings.driver(panel, "ili"))


def cross_basis_parts(panel: Panel) -> page.Shown:
    return _shown(plot.cross_basis, panel)


def parameters(fit: Fit, draws: Draws, regions: Codes, name: str = "Figure 6") -> page.Shown:
    return _shown(plot.parameters, fit, draws, regions, findings.published_estimates(fit), name=f"{name}.")


def bic_surface(fit: Fit) -> page.Shown:
    return _shown(plot.bic_surface, fit, name="Figure C.", finding=lambda: findings.psi(fit))


def fitted_rates(fit: Fit, regions: Codes, ages: Codes, name: str = "Figure 7. ") -> page.Shown:
    return _shown(plot.fitted, fit, regions, ages, name=name)


def fitted_bounds(fit: Fit, bounds: xr.DataArray, name: str = "Figure 9. ") -> page.Shown:
    cells = (bounds[dim].values.tolist() for dim in ("region", "age"))
    return _shown(plot.fitted, fit, *cells, bounds, name=name) + findings.bounds(fit, bounds)


def residual_map(fit: Fit, regions: Codes, name: str = "Figure 8") -> page.Shown:
    return _shown(plot.residuals, fit, regions, name=f"{name}.")


def overall_risk(fit: Fit, draws: Draws, regions: Codes, ages: Codes, name: str = "Figure 10. ") -> page.Shown:
    return _each_driver(plot.relative_risk, fit, draws, regions, ages, name=name) + findings.published_risks(fit)


def lag_risk(fit: Fit, draws: Draws, regions: Codes, ages: Codes, name: str = "Figure 11. ") -> page.Shown:
    return _each_driver(plot.lag_risk, fit, draws, regions, ages, name=name)


def risk_surface(fit: Fit, regions: Codes, age: str, name: str = "Figure 12. ") -> page.Shown:
    return _each_driver(plot.risk_surface, fit, regions, age, name=name)


def risk_by_age(fit: Fit, draws: Draws, region: str, quantile: float = 0.995) -> page.Shown:
    return _shown(plot.risk_by_age, fit, draws, quantile, [region]) + findings.by_age(fit, draws, quantile, [region])


def heat_map(fit: Fit, age: str, quantile: float = 0.995) -> page.Shown:
    return _shown(
        lambda: plot.map(fit.relative_risk("temperature", quantile).sel(age=age), fit.panel),
        finding=lambda: findings.heat(fit.relative_risk("temperature", quantile).sel(age=age), fit.panel),
    )


def attributable_by_year(deaths: xr.DataArray) -> page.Shown:
    return _shown(plot.attributable, deaths) + findings.attributable(deaths)


def episode(fit: Fit, period: Any, title: str) -> page.Shown:
    return _shown(plot.totals, fit, period, name=f"{title}.") + findings.episode(fit, period)


def driver_paths(panel: Panel, region: str, seed: int) -> page.Shown:
    return _shown(plot.driver_paths, panel, region, seed)


def forecast_rates(
    forecast: Any, panel: Panel, regions: Codes, ages: Codes, n_paths: int, seed: int, caption: str
) -> page.Shown:
    return _shown(plot.forecast_rates, forecast, panel, regions, ages, n_paths, seed, name=caption)


def forecast_totals(
    forecasts: Mapping[str, Any], panel: Panel, n_paths: int, seed: int, caption: str, weeks_before: int = 52
) -> page.Shown:
    shown = _shown(plot.forecast, forecasts, panel, n_paths, seed, weeks_before, name=caption)
    return shown + findings.coverage(forecasts, panel, n_paths, seed)


def pit_histograms(scores: Mapping[str, xr.Dataset]) -> page.Shown:
    return _shown(plot.pit, scores)


def excess_over_time(weekly: xr.Dataset, cumulative: xr.Dataset, truth: xr.DataArray | None = None) -> page.Shown:
    shown = _shown(plot.excess, weekly) + _shown(plot.excess, cumulative) + findings.excess(weekly, cumulative, truth)
    return shown + page.note(*weekly.attrs["notes"])
