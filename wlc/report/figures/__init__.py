"""The book's figures, each with its caption, its alt text and what it shows."""

from wlc.report.figures.appendix import every_region
from wlc.report.figures.data import cross_basis_parts, death_rates, deaths_and_exposure, influenza
from wlc.report.figures.fitted import bic_surface, fitted_bounds, fitted_rates, parameters, residual_map
from wlc.report.figures.forecasts import (
    driver_paths,
    excess_over_time,
    forecast_rates,
    forecast_totals,
    pit_histograms,
    skill_by_horizon,
)
from wlc.report.figures.maps import heat_map, hottest_week, region_map
from wlc.report.figures.risks import attributable_by_year, episode, lag_risk, overall_risk, risk_by_age, risk_surface

__all__ = [
    "attributable_by_year",
    "bic_surface",
    "cross_basis_parts",
    "death_rates",
    "deaths_and_exposure",
    "driver_paths",
    "episode",
    "every_region",
    "excess_over_time",
    "fitted_bounds",
    "fitted_rates",
    "forecast_rates",
    "forecast_totals",
    "heat_map",
    "hottest_week",
    "influenza",
    "lag_risk",
    "overall_risk",
    "parameters",
    "pit_histograms",
    "region_map",
    "residual_map",
    "risk_by_age",
    "risk_surface",
    "skill_by_horizon",
]
