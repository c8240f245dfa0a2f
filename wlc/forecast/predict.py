"""`wlc.predict`: from a fit to a Forecast."""

from collections.abc import Mapping
from dataclasses import replace

import xarray as xr

from wlc.base.errors import DataError, caution, check_choice
from wlc.base.workers import one_thread
from wlc.forecast.lee_carter import paper_forecast
from wlc.forecast.outlook import Covariates, Outlook, doubts, forecast_weeks, future_drivers, future_exposure
from wlc.forecast.paths import Forecast
from wlc.forecast.plus.forecaster import PlusSettings, plus_forecast
from wlc.forecast.series.processes import DRIVER_ORDERS, TREND_ORDERS, Orders, Paths, calendar_paths, sarima_paths
from wlc.model.result import Fit
from wlc.model.terms import TREND
from wlc.panel.panel import Panel
from wlc.panel.weeks import week_label


def predict(
    fit: Fit,
    panel: Panel | None = None,
    *,
    until: int | str | None = None,
    weeks: int | None = None,
    origin: int | str | None = None,
    covariates: Covariates | None = None,
    population: xr.DataArray | None = None,
    population_growth: float = 0.0,
    orders: Mapping[str, Orders] | None = None,
    plus: bool | PlusSettings = False,
) -> Forecast:
    """Forecast the weeks after the fit, `until` a year or week, or for a number of `weeks`.

    With no `panel` this is a true forecast: five years, simulated drivers, and a population that stays as it last
    was. Change that with a yearly `population_growth`, or give the `population` by any of region, time and age.
    A longer `panel` supplies the population and the observed drivers, and the forecast runs to its end.
    `covariates` is `"observed"`, `"simulated"`, or for each driver one of these or a DataArray of its values.
    `orders` maps `"trend"` or a driver to its (order, seasonal_order).

    By default the forecast is the paper's: ARIMA for κ, SARIMA for the drivers, and independent cells. `plus` adds
    shared shocks and parameter uncertainty to a joint fit. It also learns from the panel's deaths up to `origin`,
    a week such as `"2016-W10"`; later deaths are never read.

    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2000, 2010))
    >>> soon = wlc.predict(wlc.fit(panel.until(2009)), panel, origin="2010-W10", weeks=4, plus=True)
    >>> soon.summary(by="time", n_paths=200)["mean"]["week"].values.tolist()
    [11, 12, 13, 14]
    """
    covariates = covariates or ("simulated" if panel is None else "observed")
    panel = panel or fit.panel
    same_cells = (panel.regions.codes, panel.ages, panel.sex) == (
        fit.panel.regions.codes,
        fit.panel.ages,
        fit.panel.sex,
    )
    if not same_cells or fit.panel.time[-1] not in panel.time:
        raise DataError("The panel must have the fit's regions, ages and sex, and reach back to the fit's last week.")
    known = fit.panel if origin is None else panel.until(origin)
    if known.time[-1] < fit.panel.time[-1]:
        raise DataError(f"The origin {origin} lies before the end of the fit, {week_label(fit.panel.time[-1])}.")
    orders, settings = orders or {}, plus if isinstance(plus, PlusSettings) else PlusSettings()
    for name in orders:
        check_choice("series in orders", name, [TREND, *fit.drivers])

    def simulate(name: str, series: xr.DataArray, steps: int) -> Paths:
        if plus and settings.calendar_drivers and name not in orders:
            return calendar_paths(name, series, steps)
        return sarima_paths(name, series, steps, orders.get(name, DRIVER_ORDERS))

    time = forecast_weeks(known, panel, weeks, until)
    with one_thread():
        exposure, on_population = future_exposure(panel, time, population, population_growth)
        drivers, on_drivers = future_drivers(fit, known, panel, time, covariates, simulate)
        outlook = Outlook(known, exposure, drivers, [on_population, *on_drivers])
        if plus:
            forecast = plus_forecast(fit, outlook, settings)
        else:
            forecast = paper_forecast(fit, outlook, orders.get(TREND, TREND_ORDERS))
        return replace(forecast, notes=tuple(caution(*doubts(fit, outlook, population_growth))), panel=known)
