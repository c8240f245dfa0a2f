"""Weekly exposures and drivers from tables with other time steps."""

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from wlc.panel import weeks
from wlc.panel.reading.tidy import Tidy

MEASURES = ("mean", "max", "min", "max_3day")
MAX_GAP_DAYS = 14
MAX_GAP_WEEKS = 13
_HISTORY = 52 * weeks.WEEK
# A year, and the days by which ISO weeks overhang it.
_MAX_EXTRAPOLATION = pd.Timedelta(days=366 + 7)


def weekly_exposure(population: Tidy, regions: list[str], ages: list[str], time: pd.DatetimeIndex) -> np.ndarray:
    """Person-years by region, week and age: the mean population of a week's two Mondays, over 52.18."""
    edges = time.append(time[-1:] + weeks.WEEK)
    counts = dict(list(population.rows.dropna().sort_values("time").groupby(["region", "age"])))
    people = np.empty((len(regions), len(edges), len(ages)))
    for r, region in enumerate(regions):
        for x, age in enumerate(ages):
            known = counts.get((region, age))
            if known is None:
                population.sheet.fail(f"there is no population for region {region}, ages {age}")
            first, last = known["time"].iloc[[0, -1]]
            if edges[0] < first - _MAX_EXTRAPOLATION or edges[-1] > last + _MAX_EXTRAPOLATION:
                population.sheet.fail(
                    f"region {region}, ages {age} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, but the deaths run "
                    f"from {weeks.week_label(time[0])} to {weeks.week_label(time[-1])}; population is extrapolated "
                    "for at most a year, so add rows or choose fewer years"
                )
            line = make_interp_spline((known["time"] - first).dt.days, known["value"], k=min(1, len(known) - 1))
            people[r, :, x] = np.maximum(line((edges - first).days), 0)
    return (people[:, 1:] + people[:, :-1]) / (2 * weeks.WEEKS_PER_YEAR)


def weekly_driver(table: Tidy, regions: list[str], time: pd.DatetimeIndex, notes: list[str]) -> dict[str, pd.DataFrame]:
    """Weeks × regions for each weekly measure: all four of a daily table, only `mean` of a weekly one.

    The weeks start a year before `time`, for the lags, and are NaN where the table does not reach.
    """
    wide = table.rows.pivot(index="time", columns="region", values="value").reindex(columns=regions)
    span = weeks.mondays(time[0] - _HISTORY, time[-1])
    if wide.index.day_of_week.nunique() == 1:
        weekly = wide.set_axis(weeks.monday_of(wide.index)).reindex(span)
        return {"mean": _fill_gaps(table, weekly, time[0], "weeks", MAX_GAP_WEEKS, notes)}

    days = pd.date_range(span[0], periods=7 * len(span), unit="ns")
    daily = _fill_gaps(table, wide.reindex(days), time[0], "days", MAX_GAP_DAYS, notes)
    by_week = daily.to_numpy().reshape(len(span), 7, len(regions))
    three_days = (by_week[:, :-2] + by_week[:, 1:-1] + by_week[:, 2:]) / 3
    summaries = (by_week.mean(axis=1), by_week.max(axis=1), by_week.min(axis=1), three_days.max(axis=1))
    return {name: pd.DataFrame(summary, span, regions) for name, summary in zip(MEASURES, summaries)}


def _fill_gaps(
    table: Tidy, wide: pd.DataFrame, start: pd.Timestamp, unit: str, longest: int, notes: list[str]
) -> pd.DataFrame:
    filled = wide.interpolate(limit_area="inside")
    for region in wide.columns:
        absent = wide[region].isna()
        run = (~absent).cumsum()
        too_long = absent & (absent.groupby(run).transform("sum") > longest)
        # A long gap before the deaths begin only shortens the history of the lags.
        needed = absent[start:].groupby(run[start:]).transform("sum").where(absent[start:], 0)
        if needed.max() > longest:
            table.sheet.fail(
                f"region {region} has no value for {needed.max()} {unit} from {needed.idxmax():%Y-%m-%d} "
                f"({weeks.week_label(needed.idxmax())}); gaps of up to {longest} {unit} are interpolated, "
                "so fill this one or choose other years"
            )
        filled.loc[too_long, region] = np.nan
    name = table.sheet.path.name
    if interpolated := int(filled.count().sum() - wide.count().sum()):
        notes.append(f"{name}: interpolated {interpolated:,} missing {unit} linearly.")
    if unreached := int(filled[start:].isna().sum().sum()):
        notes.append(f"{name}: {unreached:,} {unit} at the ends have no value; a fit gives them weight zero.")
    return filled
