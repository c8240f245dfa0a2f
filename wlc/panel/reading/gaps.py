"""Gaps in a driver. A short one is bridged by a line; a week that rests on too little is unknown, and is named."""

import numpy as np
import pandas as pd

from wlc.base.errors import listing
from wlc.base.notes import Kind, Note, caution
from wlc.panel import weeks
from wlc.panel.reading.refusals import Unclear
from wlc.panel.reading.rows import Tidy

MAX_GAP_DAYS = 14
MAX_GAP_WEEKS = 13
# A heat wave comes and goes within a week, so most of a week's temperatures must be real.
FEWEST_REAL_DAYS = 4
# A week also needs the drivers of the weeks before it. These are the paper's lags.
_LAGS = {"temperature": 3, "ili": 7}
_MOST_NOTES = 5


class Uncovered(Unclear):
    """A table does not cover the deaths in these `years`."""

    def __init__(self, table: Tidy, cause: str, dates: pd.DatetimeIndex) -> None:
        super().__init__(f"{table.sheet.path}: {cause}")
        self.years = set(weeks.year_and_week(dates)[0].tolist())


def bridged(table: Tidy, name: str, wide: pd.DataFrame, span: pd.DatetimeIndex, notes: list[str]) -> np.ndarray:
    """From time by region to (week, day or 1, region), with the short gaps filled and NaN in the unknown weeks."""
    is_daily = len(wide) > len(span)
    real: np.ndarray = wide.notna().to_numpy().reshape(len(span), -1, wide.shape[1])
    filled = wide if real.all() else wide.interpolate(limit_area="inside")
    values = filled.to_numpy(copy=True).reshape(real.shape)
    is_unknown: np.ndarray
    if name != "temperature":
        lengths = np.column_stack([_run_lengths(absent) for absent in wide.isna().to_numpy().T]).reshape(real.shape)
        is_unknown = lengths.max(axis=1) > (MAX_GAP_DAYS if is_daily else MAX_GAP_WEEKS)
    elif is_daily:
        is_unknown = real.sum(axis=1) < FEWEST_REAL_DAYS
    else:
        # Many weekly tables have no week 53 in any year.
        is_unknown = ~real[:, 0] & (weeks.year_and_week(span)[1] != 53)[:, None]
        is_unknown |= ~real[:, 0] & np.roll(is_unknown, 1, axis=0) & np.roll(is_unknown, -1, axis=0)
    values[np.broadcast_to(is_unknown[:, None], real.shape)] = np.nan
    if n_filled := int(np.sum(np.isfinite(values) & ~real)):
        notes.append(f"{table.name}: interpolated {n_filled:,} missing {'days' if is_daily else 'weeks'} linearly.")
    return values


def name_unknown_weeks(table: Tidy, name: str, unknown: pd.DataFrame, notes: list[str]) -> None:
    """`unknown` marks the deaths' weeks, by region. A driver that lacks most of them is refused."""
    # The last weeks may simply not have arrived.
    awaited = unknown[::-1].cummin()[::-1]
    awaited &= awaited.sum() <= MAX_GAP_WEEKS
    if n_awaited := int(awaited.to_numpy().sum()):
        notes.append(f"{table.name}: {n_awaited:,} weeks at the end have no value; a fit gives them weight zero.")
    unknown = unknown & ~awaited
    if (lacking := unknown.columns[unknown.mean() > 0.5]).size:
        own = unknown.index[unknown[lacking[0]]]
        cause = f"region {lacking[0]} has no {name} for most of the deaths' weeks ({_spans(own)}); choose other years"
        weekly = unknown[lacking].any(axis="columns")
        raise Uncovered(table, cause, unknown.index[weekly & (_run_lengths(weekly.to_numpy()) > 1)])
    alike: dict[tuple[int, ...], list[str]] = {}
    for region in unknown.columns[unknown.any()]:
        alike.setdefault(tuple(np.flatnonzero(unknown[region])), []).append(region)
    groups = list(alike.values())
    if len(groups) > _MOST_NOTES:
        groups[_MOST_NOTES - 1 :] = [[region for group in groups[_MOST_NOTES - 1 :] for region in group]]
    for regions in groups:
        own = unknown.index[unknown[regions].any(axis="columns")]
        where = f" in region {listing(regions)}" if unknown.shape[1] > 1 else ""
        text = (
            f"{table.name}: the {name} of {_spans(own)}{where} is missing, or rests on too few readings. Such a week, "
            "and those that it reaches by its lags, are left out of a fit and of the deaths attributed to a driver."
        )
        reached = {monday + lag * weeks.WEEK for monday in own for lag in range(_LAGS.get(name, 3) + 1)}
        scope = map(weeks.week_label, sorted(reached))
        notes += caution(Note(text, Kind.DRIVER_GAP, driver=name, regions=regions, weeks=scope))


def _spans(mondays: pd.Index) -> str:
    runs = np.split(mondays.to_numpy(), np.flatnonzero(np.diff(mondays) > weeks.WEEK) + 1)
    return listing(" to ".join(dict.fromkeys(map(weeks.week_label, run[[0, -1]]))) for run in runs)


def _run_lengths(absent: np.ndarray) -> np.ndarray:
    run = np.cumsum(~absent)
    return np.bincount(run, absent)[run].astype(int) * absent


def with_summers(table: Tidy, weekly: pd.DataFrame, span: pd.DatetimeIndex, notes: list[str]) -> pd.DataFrame:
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
        long = pd.Series(_run_lengths(absent.to_numpy() & inside), series.index).between(MAX_GAP_WEEKS + 1, 36)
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
