"""Weekly exposures and drivers, from tables with other time steps."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import make_interp_spline

from wlc.panel import weeks
from wlc.panel.panel import series_array
from wlc.panel.reading import gaps, stations
from wlc.panel.reading.calendar import DAY
from wlc.panel.reading.rows import Tidy

MEASURES = ("mean", "max", "min", "max_3day")
_HISTORY = 52 * weeks.WEEK
# Years, and the days by which ISO weeks overhang them.
_QUIET_EXTRAPOLATION = (366 + 7) * DAY
_MAX_EXTRAPOLATION = (3 * 366 + 7) * DAY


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
                raise gaps.Uncovered(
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
        wide = wide.set_axis(mondays_of(wide.index))
        wide = gaps.with_summers(table, wide, span, notes) if name == "ili" else wide.reindex(span)
    else:
        wide = wide.reindex(pd.date_range(span[0] + offset, periods=7 * len(span), unit="ns"))
    if name == "temperature":
        wide = stations.without_runs(wide, f"{table.step}s", table.name, notes)
    values = gaps.bridged(table, name, wide, span, notes)
    weekly = pd.DataFrame(values.mean(axis=1), span, regions)
    gaps.name_unknown_weeks(table, name, weekly[time[0] :].isna(), notes)
    if name == "temperature":
        notes += stations.step_notes(weekly, time[0], table.name)
    return series_array(weekly.to_numpy().T if table.step == "week" else values.transpose(2, 0, 1), regions, span)


def weekly_measures(series: xr.DataArray) -> dict[str, xr.DataArray]:
    """All four weekly measures of a daily series, and only the `mean` of a weekly one."""
    if "day" not in series.dims:
        return {"mean": series}
    days = series.values
    three_days = (days[..., :-2] + days[..., 1:-1] + days[..., 2:]) / 3
    summaries = (days.mean(axis=-1), days.max(axis=-1), days.min(axis=-1), three_days.max(axis=-1))
    return {measure: series.isel(day=0).copy(data=summary) for measure, summary in zip(MEASURES, summaries)}
