"""Weekly exposures and drivers, from tables with other time steps."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import make_interp_spline

from wlc.base.errors import DataError
from wlc.panel import weeks
from wlc.panel.panel import series_array
from wlc.panel.reading.calendar import DAY
from wlc.panel.reading.tidy import Tidy

MEASURES = ("mean", "max", "min", "max_3day")
MAX_GAP_DAYS = 14
MAX_GAP_WEEKS = 13
_HISTORY = 52 * weeks.WEEK
# Years, and the days by which ISO weeks overhang them.
_QUIET_EXTRAPOLATION = (366 + 7) * DAY
_MAX_EXTRAPOLATION = (3 * 366 + 7) * DAY


class Uncovered(DataError):
    """A table does not cover the deaths in these `years`."""

    def __init__(self, table: Tidy, cause: str, dates: pd.DatetimeIndex) -> None:
        super().__init__(f"{table.sheet.path}: {cause}")
        self.years = set(weeks.year_and_week(dates)[0].tolist())


def mondays_of(starts: pd.Series | pd.Index) -> pd.DatetimeIndex:
    """The ISO weeks that hold most of the days of the weeks that begin on these dates."""
    return weeks.monday_of(starts + 3 * DAY)


def weekly_exposure(
    population: Tidy, regions: list[str], ages: list[str], time: pd.DatetimeIndex, notes: list[str]
) -> np.ndarray:
    """Person-years by region, week and age: the mean population of a week's two Mondays, over 52.18."""
    edges = time.append(time[-1:] + weeks.WEEK)
    rows = population.rows.dropna().sort_values("time")
    dates = rows["time"].to_numpy() + np.timedelta64(3 * (population.step == "week"), "D")
    sizes = rows["value"].to_numpy()
    places = rows.groupby(["region", "age"]).indices
    people = np.empty((len(regions), len(edges), len(ages)))
    furthest = pd.Timedelta(0)
    for r, region in enumerate(regions):
        for x, age in enumerate(ages):
            if (known := places.get((region, age))) is None:
                population.sheet.fail(f"there is no population for region {region}, ages {age}; add its rows")
            first, last = map(pd.Timestamp, dates[known[[0, -1]]])
            furthest = max(furthest, first - edges[0], edges[-1] - last)
            if furthest > _MAX_EXTRAPOLATION:
                cause = (
                    f"region {region}, ages {age} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, but the deaths run "
                    f"from {weeks.week_label(time[0])} to {weeks.week_label(time[-1])}; population is extrapolated "
                    "for at most three years, so add rows or choose fewer years"
                )
                raise Uncovered(
                    population,
                    cause,
                    time[(time < first - _MAX_EXTRAPOLATION) | (time + weeks.WEEK > last + _MAX_EXTRAPOLATION)],
                )
            days = (dates[known] - dates[known[0]]) / np.timedelta64(1, "D")
            wanted = (edges - first).days.to_numpy()
            line = make_interp_spline(days, sizes[known], k=min(1, len(known) - 1))
            people[r, :, x] = line(wanted)
            if days[-1] > 365 and np.median(np.diff(days)) < 100:
                # From one week or month to the next, a revision would pass for the trend.
                for end, inner, beyond in ((0, 365, wanted < 0), (days[-1], days[-1] - 365, wanted > days[-1])):
                    if np.abs(wanted[beyond] - end).max(initial=0) > 373:
                        people[r, beyond, x] = line(end) + (wanted[beyond] - end) * (line(end) - line(inner)) / (
                            end - inner
                        )
    if furthest > _QUIET_EXTRAPOLATION:
        notes.append(
            f"{population.name}: the population is extrapolated along a line for {furthest.days / 365.25:.1f} years."
        )
    people = np.maximum(people, 0)
    return (people[:, 1:] + people[:, :-1]) / (2 * weeks.WEEKS_PER_YEAR)


def weekly_driver(
    table: Tidy, name: str, regions: list[str], time: pd.DatetimeIndex, offset: pd.Timedelta, notes: list[str]
) -> xr.DataArray:
    """A driver by region and week, and by the day of the week if the table is daily.

    The weeks start a year before `time`, for the lags, and are NaN where the table does not reach. Days are grouped
    as the deaths' are, whose weeks start `offset` after Monday.
    """
    wide = table.rows.pivot(index="time", columns="region", values="value").reindex(columns=regions)
    span = weeks.mondays(time[0] - _HISTORY, time[-1])
    if table.step == "week":
        weekly = wide.set_axis(mondays_of(wide.index))
        weekly = _with_summers(table, weekly, span, notes) if name == "ili" else weekly.reindex(span)
        weekly = _fill_gaps(table, weekly, time[0], "weeks", MAX_GAP_WEEKS, notes)
        return series_array(weekly.to_numpy().T, regions, span)

    days = pd.date_range(span[0] + offset, periods=7 * len(span), unit="ns")
    daily = _fill_gaps(table, wide.reindex(days), time[0] + offset, "days", MAX_GAP_DAYS, notes)
    return series_array(daily.to_numpy().reshape(len(span), 7, len(regions)).transpose(2, 0, 1), regions, span)


def weekly_measures(series: xr.DataArray) -> dict[str, xr.DataArray]:
    """All four weekly measures of a daily series, and only the `mean` of a weekly one."""
    if "day" not in series.dims:
        return {"mean": series}
    days = series.values
    three_days = (days[..., :-2] + days[..., 1:-1] + days[..., 2:]) / 3
    summaries = (days.mean(axis=-1), days.max(axis=-1), days.min(axis=-1), three_days.max(axis=-1))
    return {measure: series.isel(day=0).copy(data=summary) for measure, summary in zip(MEASURES, summaries)}


def _run_lengths(absent: pd.Series) -> pd.Series:
    gaps = absent.to_numpy()
    run = np.cumsum(~gaps)
    return pd.Series(np.bincount(run, gaps)[run].astype(int) * gaps, absent.index)


def _with_summers(table: Tidy, weekly: pd.DataFrame, span: pd.DatetimeIndex, notes: list[str]) -> pd.DataFrame:
    """Fill the long gaps that lie in the weeks in which surveillance often rests, at the level of its seasons' ends."""
    reported = weekly.dropna(how="all").index
    if reported.empty:
        return weekly.reindex(span)
    weekly = weekly.reindex(weeks.mondays(reported[0] - 36 * weeks.WEEK, reported[-1] + 36 * weeks.WEEK))
    week = weeks.year_and_week(weekly.index)[1]
    n_filled = 0
    inside = (weekly.index >= reported[0]) & (weekly.index <= reported[-1])
    for region, series in weekly.items():
        absent = series.isna()
        long = _run_lengths(absent & inside).between(MAX_GAP_WEEKS + 1, 36)
        usual = series[inside].groupby(week[inside]).median().reindex(range(1, 54))
        # A gap that the epidemic's peak may lie in is no summer, and nor is one that happens once.
        resting = (long.groupby(week).sum().reindex(range(1, 54)) > 1) & ~(usual > usual.quantile(0.6))
        off_season = pd.Series(resting.to_numpy()[week - 1], series.index)
        summers = long & (off_season.groupby((~absent).cumsum()).transform("mean") > 0.6)
        if summers.any():
            # A table that starts or ends with a season has a summer beside it too.
            beside = absent & ~inside & off_season
            edges = ~absent & (summers.shift(1, fill_value=False) | summers.shift(-1, fill_value=False))
            weekly.loc[summers | beside, region] = series[edges].median()
            n_filled += int((summers | beside)[weekly.index.isin(span)].sum())
    if n_filled:
        notes.append(
            f"{table.name}: it covers the winters only, so {n_filled:,} weeks are filled at its off-season level."
        )
    return weekly.reindex(span)


def _fill_gaps(
    table: Tidy, wide: pd.DataFrame, start: pd.Timestamp, unit: str, longest: int, notes: list[str]
) -> pd.DataFrame:
    filled = wide.interpolate(limit_area="inside")
    cause = ""
    uncovered = wide.index[:0]
    for region in wide.columns:
        absent = wide[region].isna()
        # A long gap before the deaths begin only shortens the history of the lags.
        needed = _run_lengths(absent[start:])
        # The last weeks may simply not have arrived.
        awaited = absent[start:][::-1].cummin()[::-1] & (needed <= MAX_GAP_WEEKS * (7 if unit == "days" else 1))
        needed = needed.mask(awaited, 0)
        if needed.max() > longest:
            uncovered = uncovered.union(needed.index[needed > longest])
            cause = cause or (
                f"region {region} has no value for {needed.max()} {unit} from {needed.idxmax():%Y-%m-%d} "
                f"({weeks.week_label(needed.idxmax())}); gaps of up to {longest} {unit} are interpolated, "
                "so fill this one or choose other years"
            )
        filled.loc[_run_lengths(absent) > longest, region] = np.nan
    if cause:
        raise Uncovered(table, cause, uncovered)
    if interpolated := int(filled.count().sum() - wide.count().sum()):
        notes.append(f"{table.name}: interpolated {interpolated:,} missing {unit} linearly.")
    if unreached := int(filled[start:].isna().sum().sum()):
        notes.append(f"{table.name}: {unreached:,} {unit} at the ends have no value; a fit gives them weight zero.")
    return filled
