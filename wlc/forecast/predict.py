"""`wlc.predict`: from a fit to a Forecast."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

import numpy as np
import xarray as xr

from wlc.base.errors import DataError, check_choice
from wlc.base.notes import Kind, Note, bearing, passed_on, unused, warns_once
from wlc.base.workers import one_thread
from wlc.forecast import warming
from wlc.forecast.curve_error import ShiftedWorlds
from wlc.forecast.lee_carter import paper_forecast
from wlc.forecast.outlook import Covariates, Outlook, forecast_weeks, future_drivers, future_exposure, outlook_notes
from wlc.forecast.overlay import HALF_LIFE
from wlc.forecast.paths import Forecast
from wlc.forecast.plus.forecaster import plus_forecast
from wlc.forecast.plus.settings import PlusSettings
from wlc.forecast.series.processes import DRIVER_ORDERS, TREND_ORDERS, Orders, Paths, calendar_paths, sarima_paths
from wlc.model.result import Fit
from wlc.model.shifts import Shift, read_shift
from wlc.model.terms import TREND
from wlc.panel import crisis
from wlc.panel.panel import Panel
from wlc.panel.weeks import week_label, week_labels

_INSIDE_A_CRISIS = (
    "The forecast starts inside a crisis, in {}, and cannot foresee its next waves. From the end of 2020, the 95% "
    "interval of the next year's deaths missed in a quarter of the countries tried."
)


@warns_once
def predict(
    fit: Fit,
    panel: Panel | None = None,
    *,
    until: int | str | None = None,
    weeks: int | None = None,
    origin: int | str | None = None,
    covariates: Covariates | None = None,
    population: xr.DataArray | None = None,
    population_growth: float | None = None,
    orders: Mapping[str, Orders] | None = None,
    plus: bool | PlusSettings | None = None,
    half_life: float = HALF_LIFE,
    shift: Shift | None = None,
    crises: crisis.Crises = "find",
) -> Forecast:
    """Forecast the weekly deaths after a fit.

    For totals, such as a year's or a nation's deaths, start from ``wlc.fit(panel, plus=True)``.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    panel : Panel, optional
        A longer panel. It supplies the population and the observed drivers, and the forecast runs to its end. Without
        one this is a true forecast: five years, with simulated drivers and a projected population.
    until : int or str, optional
        The last year, or the last week, such as ``"2030-W26"``.
    weeks : int, optional
        The number of weeks, in place of `until`.
    origin : int or str, optional
        A year or week of `panel`, after the fit, from which to forecast. `plus` learns from the deaths up to then.
        Later deaths are never read.
    covariates : {"observed", "simulated"} or dict, optional
        Where the drivers' future comes from, for all or for each. A driver may also be given as a Series or DataArray
        of weekly or daily values, such as a weather forecast; the weeks after its last whole one are simulated. The
        default is ``"observed"`` with a `panel`, and else ``"simulated"``.
    population : xarray.DataArray, optional
        The future population, by any of region, time and age.
    population_growth : float, optional
        One yearly growth for every group, such as 0.02; 0 freezes the population. By default each region and age is
        projected from its own past, with census breaks taken out.
    orders : dict, optional
        For ``"trend"`` or a driver, the (order, seasonal_order) of its time-series model.
    plus : bool or PlusSettings, optional
        Use wlc's forecaster, with shocks that regions and ages share. It needs a joint fit, and is the default for a
        plus fit. The paper's has ARIMA for κ, SARIMA for the drivers and independent cells, whose intervals for totals
        are too narrow.
    half_life : float
        With `plus`, the years in which what is left of a recent crisis halves: one by default. 0 goes back to the old
        trend at once.
    shift : dict, optional
        For some drivers, a change to add: a number, or a path such as ``{"temperature": {2026: 0.0, 2035: 0.5}}``.
        `Forecast.added_deaths` gives its effect.
    crises : "find", "keep", list of periods or DataFrame
        The crises between the fit's end and `origin`, as for `fit`. Those of the fitted weeks are the fit's.

    Returns
    -------
    Forecast
        Use its `summary`, `point` or `sample`. Printing it shows what it assumed.

    Notes
    -----
    After a crisis, `plus` forecasts the trend from the ordinary years, adds a share of the recent log excess that
    halves every `half_life` years, and widens its intervals. That share was chosen with hindsight, on COVID-19. From
    inside a crisis it warns, as no interval foresees the next wave.

    Examples
    --------
    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2010, 2019)), plus=True)
    >>> yearly = wlc.predict(fit, until=2022).summary(by="year")
    >>> yearly["year"].values.tolist()
    [2020, 2021, 2022]
    """
    if not isinstance(fit, Fit):
        raise DataError(f"wlc.predict takes a Fit, not a {type(fit).__name__}: call wlc.fit first.")
    if not isinstance(half_life, Real) or not half_life >= 0:
        raise DataError(f"half_life is a number of years, of zero or more, unlike {half_life!r}.")
    if covariates is None:
        covariates = "simulated" if panel is None else "observed"
    panel = fit.panel if panel is None else panel
    fit.panel.check_same_cells(panel)
    if fit.panel.time[-1] not in panel.time:
        raise DataError("The panel must have the fit's regions, ages and sex, and reach back to the fit's last week.")
    known = fit.panel if origin is None else panel.until(origin)
    if known.time[-1] < fit.panel.time[-1]:
        raise DataError(f"The origin {origin} lies before the end of the fit, {week_label(fit.panel.time[-1])}.")
    orders = orders or {}
    for name in orders:
        check_choice("series in orders", name, [TREND, *fit.drivers])
    shifts = read_shift(fit, shift)
    plus = fit.model.plus if plus is None else plus
    settings = plus if isinstance(plus, PlusSettings) else PlusSettings()

    trend_orders = orders.get(TREND, TREND_ORDERS)
    simulated = {TREND}
    in_crisis = _crisis_weeks(fit, known, crises if plus else "keep")

    def simulate(name: str, series: xr.DataArray, steps: int) -> Paths:
        simulated.add(name)
        if plus and settings.calendar_drivers and name not in orders:
            return calendar_paths(name, series, steps)
        return sarima_paths(name, series, steps, orders.get(name, DRIVER_ORDERS))

    def forecast_of(outlook: Outlook) -> Forecast:
        if plus:
            return plus_forecast(fit, outlook, settings, in_crisis, half_life, trend_orders)
        return paper_forecast(fit, outlook, trend_orders)

    time = forecast_weeks(known, panel, weeks, until)
    with one_thread():
        exposure, on_population = future_exposure(panel, time, population, population_growth)
        drivers, on_drivers = future_drivers(fit, known, panel, time, covariates, simulate)
        outlook = Outlook(known, exposure, drivers, [on_population, *on_drivers])
        notes = outlook_notes(fit, outlook, population_growth)
        notes += [unused("orders", f"{name} is not simulated") for name in orders if name not in simulated]
        if population_growth is not None and time[-1] <= panel.time[-1]:
            notes.append(unused("population_growth", "the panel has the population of all these weeks"))
        if plus and half_life and in_crisis[:, -1].any():
            notes.append(Note(_INSIDE_A_CRISIS.format(week_label(known.time[-1])), Kind.INTERVAL))
        if half_life not in (0, HALF_LIFE) and not plus:
            notes.append(unused("half_life", "the paper's forecast carries no crisis forward"))
        if not (isinstance(crises, str) and crises in ("find", "keep")) and crises is not None:
            crisis.chosen_spells(panel, crises)
            if not plus or known.time[-1] == fit.panel.time[-1]:
                notes.append(unused("crises", "no deaths after the fit are read. Pass it to wlc.fit"))

        worlds = {"none": outlook} | warming.shifted_outlooks(fit, outlook, shifts)
        shifted = list(worlds.values())[-1]
        notes += warming.record_notes(fit, outlook, shifted, shifts)
        outlooks = {("none", cause): world for cause, world in worlds.items() if shifts}
        if any(fit.model.bases[each.driver].spec.drift for each in shifts):
            outlooks |= {("continued", cause): replace(world, drift_goes_on=True) for cause, world in worlds.items()}
        by_cause = {key: forecast_of(world).log_rates for key, world in outlooks.items()}
        drawn = {key: (world.effects(fit).calendar, world.drivers) for key, world in outlooks.items()}
        forecast = forecast_of(shifted)
    inherited = bearing([*fit.notes, *fit.notes_of(panel)], weeks=week_labels(time))
    return replace(
        forecast,
        notes=tuple(passed_on(inherited, *notes)),
        panel=known,
        shifts=by_cause,
        shifted=ShiftedWorlds(fit, exposure, drawn) if shifts else None,
    )


def _crisis_weeks(fit: Fit, known: Panel, choice: crisis.Crises) -> np.ndarray:
    marked = crisis.marked_weeks(known, fit.model.crises)
    is_later = known.time > fit.panel.time[-1]
    if is_later.any():
        marked |= crisis.marked_weeks(known, crisis.chosen_spells(known, choice)) & is_later
    return marked
