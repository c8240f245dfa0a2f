"""Excess mortality: observed deaths less those expected given the observed drivers."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.bounds import along_bound
from wlc.base.cache import cacheable
from wlc.base.errors import DataError, listing
from wlc.base.notes import Kind, Note, bearing, caution, of_short_counts, warns_once
from wlc.forecast.paths import Forecast, LogRates
from wlc.forecast.predict import predict
from wlc.forecast.spread import with_spread
from wlc.model.result import Fit
from wlc.panel import weeks
from wlc.panel.crisis import runs
from wlc.panel.panel import Panel
from wlc.panel.periods import FEWEST_YEARS, whole_years, within
from wlc.panel.seasons import midwinter, weeks_apart
from wlc.panel.totals import By


@cacheable
@warns_once
def excess(
    fit: Fit,
    panel: Panel,
    by: By = ("time",),
    *,
    cumulative: bool = False,
    period: weeks.Period | None = None,
    origin: int | str | None = None,
    plus: bool | None = None,
    n_paths: int = 10_000,
    seed: int = 1,
    confidence: float = 0.95,
) -> xr.Dataset:
    """Estimate excess deaths: those observed, less those expected under the same weather and influenza.

    Parameters
    ----------
    fit : Fit
        The model of ordinary times.
    panel : Panel
        The data that holds the weeks in question.
    by : list of {"region", "age", "time", "year", "season"}
        What to keep apart. The rest is summed.
    cumulative : bool
        Add up the weeks or the years as they go.
    period : int, str or pair, optional
        A year, a week, or a range of either. The default is the panel's weeks after the fit or, if it has none, the
        weeks that the fit left out.
    origin : int or str, optional
        The last year or week, within the fit, whose deaths set the expected ones. The default is the week before the
        period, or the fit's last. Give it to hold a year's excess fixed, whatever the period.
    plus : bool, optional
        Use the `plus` forecaster, as a plus fit does unasked. The paper's intervals for totals are far too narrow.
    n_paths : int
        The number of paths.
    seed : int
        The seed.
    confidence : float
        The level of the intervals.

    Returns
    -------
    xarray.Dataset
        The `observed` deaths, and along `bound` the `expected`, the `excess`, and the excess as a `percent` of the
        expected (the P-score). Its attributes `baseline` and `projected_from` say what was expected, and from the
        deaths up to which week. Its notes warn if the ILI series has changed its level since the fit.

    Notes
    -----
    The expected deaths are a forecast with observed drivers, and with no overlay for a crisis. For weeks within the
    fit, the trend is forecast from the years before them, so that what came after does not raise it. With under three
    such years, it is the fitted trend.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2005, 2020))
    >>> toll = wlc.excess(wlc.fit(panel.until(2019), plus=True), panel, by="region", n_paths=500)
    >>> wlc.table(toll[["excess"]], panel).columns.tolist()
    ['estimate', 'lower', 'upper']
    """
    fit.panel.check_same_cells(panel)
    spells = _spells_in_question(fit, panel, period)
    origins = [_origin_of(fit, time, origin) for time in spells]
    forecasts = [_expected_in(fit, panel, time, last, plus) for time, last in zip(spells, origins)]
    forecast, deaths = _joined(forecasts).against(panel.deaths)
    totals = forecast.totals(by, cumulative)
    interval = forecast.interval(by, n_paths, seed, confidence, cumulative=cumulative)
    counted = totals.label(totals(forecast.cell_exposure)) > 0
    observed = totals.label(totals(deaths)).where(counted)
    expected = interval.drop_attrs().where(counted)
    mean, low, high = expected.drop_vars("bound").transpose("bound", ...)
    # The most excess goes with the fewest expected deaths.
    against = along_bound(mean, high, low)
    variables = {
        "observed": observed,
        "expected": expected,
        "excess": observed - against,
        "percent": 100 * (observed / against.where(against > 0) - 1),
    }
    time = forecast.exposure.indexes["time"]
    caution(*ili_level_notes(fit, panel, time), *_short_counts(panel, time))
    if origin is None and period is not None:
        caution(_on_later_years(fit, spells[0], origins[0]))
    drivers = f", given the observed {listing(fit.drivers)}" if fit.drivers else ""
    attrs = {
        "baseline": f"an average season{drivers}",
        "projected_from": ", ".join(dict.fromkeys(last or "the fitted trend" for last in origins)),
    }
    return xr.Dataset(
        variables, attrs=attrs | {"cumulative": int(cumulative), "sex": panel.sex, "notes": interval.notes}
    )


def _short_counts(panel: Panel, time: pd.DatetimeIndex) -> list[Note]:
    """Repeat what loading said of weeks that are counted though they are short, since they lower the excess."""
    counted = weeks.week_labels(time[panel.deaths.sel(time=time).notnull().any(["region", "age"]).values])
    return of_short_counts(panel.notes, counted)


def _spells_in_question(fit: Fit, panel: Panel, period: weeks.Period | None) -> list[pd.DatetimeIndex]:
    if period is not None:
        wanted, on_period = within(period, panel.time, panel.origin.name)
        caution(on_period)
    elif panel.time[-1] > fit.panel.time[-1]:
        wanted = panel.time > fit.panel.time[-1]
    else:
        left_out = fit.training.deaths.reindex(time=panel.time).isnull() & panel.deaths.notnull()
        wanted = left_out.any(["region", "age"]).values & (panel.time >= fit.panel.time[0])
    if not wanted.any():
        raise DataError("Nothing is left to forecast: the fit has used every week. Give a period, or a longer panel.")
    return [panel.time[run] for run in runs(wanted)]


def _fitted_weeks(fit: Fit) -> pd.DatetimeIndex:
    return fit.panel.time[fit.training.deaths.notnull().any(["region", "age"]).values]


def _origin_of(fit: Fit, time: pd.DatetimeIndex, origin: int | str | None) -> str | None:
    """Give the last week whose deaths set those expected in `time`, or None if too few years come before them."""
    fitted = _fitted_weeks(fit)
    if origin is not None:
        last = weeks.mondays_in(origin)[-1]
        if not fitted[0] <= last <= min(fit.panel.time[-1], time[0] - weeks.WEEK):
            raise DataError(
                f"The origin {origin} must lie within the fit, {fit.panel.period}, and before the first week in "
                f"question, {weeks.week_label(time[0])}."
            )
        return weeks.week_label(fitted[fitted <= last][-1])
    earlier = fitted[fitted < time[0]]
    is_too_early = time[0] <= fit.panel.time[-1] and len(whole_years(earlier)) < FEWEST_YEARS
    return None if is_too_early else weeks.week_label(earlier[-1])


def _on_later_years(fit: Fit, time: pd.DatetimeIndex, origin: str | None) -> Note:
    """Say so if the fit has a new level after a crisis within the period, from which a later year alone would start."""
    fitted = _fitted_weeks(fit)
    left_out = time.intersection(fit.panel.time).difference(fitted)
    later = whole_years(fitted[fitted > left_out[-1]]) if len(left_out) else np.empty(0)
    if not (origin and len(later) and later[0] < weeks.year_and_week(time)[0][-1]):
        return Note("")
    text = (
        f"Every year is set against the trend up to {origin}. Asked for alone, a year after {later[0]} is set against "
        "the level since the crisis, and has another excess. Choose with origin=."
    )
    return Note(text, Kind.CAUTION)


def _expected_in(fit: Fit, panel: Panel, time: pd.DatetimeIndex, origin: str | None, plus: bool | None) -> Forecast:
    if origin is None:
        return _fitted_in(fit, panel, time)
    period = weeks.week_label(time[0]), weeks.week_label(time[-1])
    if origin != weeks.week_label(fit.panel.time[-1]):
        fit = fit.until(origin)
    return predict(fit, panel, until=period[1], plus=plus, half_life=0).select(period=period)


def _fitted_in(fit: Fit, panel: Panel, time: pd.DatetimeIndex) -> Forecast:
    """Take the fitted deaths, with the spread of the fit's own residuals."""
    fitted = fit.expected()
    ahead = fitted.reindex(time=time)
    if ahead.isnull().any():
        raise DataError(f"An excess from {weeks.week_label(time[0])} needs three whole fitted years before it.")
    deaths = fit.training.deaths.where(fitted.notnull())
    means, counts, past_means = (each.values.transpose(0, 2, 1) for each in (ahead, deaths, fitted))
    forecast = with_spread(panel.exposure.sel(time=time), means, counts, past_means, 1.0, "The fitted deaths.")
    return replace(forecast, notes=tuple(bearing(fit.notes, weeks=weeks.week_labels(time))), panel=fit.panel)


@dataclass(frozen=True, eq=False)
class _InTurn:
    parts: list[LogRates]

    def __call__(self, rng: np.random.Generator | None, n: int) -> np.ndarray:
        return np.concatenate([part(rng, n) for part in self.parts], axis=-1)


def _joined(forecasts: list[Forecast]) -> Forecast:
    if len(forecasts) == 1:
        return forecasts[0]
    phi = [np.broadcast_to(1e12 if each.phi is None else each.phi, each.cell_exposure.shape) for each in forecasts]
    return replace(
        forecasts[-1],
        exposure=xr.concat([each.exposure for each in forecasts], "time"),
        log_rates=_InTurn([each.log_rates for each in forecasts]),
        phi=np.concatenate(phi, axis=-1),
        notes=tuple(dict.fromkeys(note for each in forecasts for note in each.notes)),
    )


def ili_level_notes(fit: Fit, panel: Panel, time: pd.DatetimeIndex) -> list[str]:
    """Warn if ILI in these weeks is not what the fit saw. Summers have no influenza, so their rates show that."""
    if "ili" not in fit.drivers:
        return []
    ili = panel.drivers["ili"].mean("region").dropna("time")
    winter = midwinter(panel)
    summer = ili[weeks_apart(ili["week"].values, winter) >= 20].to_series()
    # A summer that spans New Year is named for its middle.
    summers = summer.groupby(np.round(weeks.in_years(summer.index) - (winter + 26) % 52 / 52).astype(int)).mean()
    first, last = weeks.year_and_week(time[[0, -1]])[0]
    last_fitted = min(int(fit.yearly_levels["year"][-1]), first - 1)
    usual = summers.loc[last_fitted - 4 : last_fitted].mean()
    later = summers.loc[first:last]
    notes = []
    if len(shifted := later[later > 3 * usual]):
        notes.append(
            f"Summer ILI rates in {', '.join(map(str, shifted.index))} are more than three times those of the last "
            "fitted years. The series may have changed its level, which inflates the expected deaths."
        )
    if last_fitted < 2020 <= last and panel.origin.kind != "simulated":
        notes.append(
            "From 2020, ILI counts may include COVID-19, and many surveillance systems changed. Expected deaths that "
            "condition on them can hide part of the excess; compare with a fit without ILI."
        )
    return notes
