"""Crises: spells with far more deaths than the season, a heat wave or an influenza epidemic would bring."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import ndimage

from wlc.base.cache import remembered
from wlc.base.errors import DataError, check_choice, listing
from wlc.base.notes import caution, unused
from wlc.panel import weeks
from wlc.panel.panel import Panel
from wlc.panel.seasons import midwinter, weeks_apart

Crises: TypeAlias = Literal["find", "keep"] | weeks.Period | Sequence[weeks.Period] | pd.DataFrame | None

# A sudden wave is this many weeks in a row with this much excess over the year around them.
_SUDDEN_WAVE = {1: 0.5, 2: 0.35, 4: 0.22, 8: 0.14}
# A long one is measured from the trend. One region's level can step by a fifth when its records change.
_LONG_WAVE = {16: 0.13}
_LONG_WAVE_IN_ONE_REGION = {16: 0.35}
# COVID-19 is known to have spread from late February 2020 until WHO ended its emergency, so less will do then.
PANDEMIC = ("2020-W09", "2023-W18")
_PANDEMIC_WAVE = {2: 0.2, 4: 0.13, 8: 0.09, 16: 0.06}
# The same excess must also be this many standard deviations of the series' noise.
_DEVIATIONS = 5.5
_PANDEMIC_DEVIATIONS = 4.0
# What ordinary causes can add to a week: influenza in winter, warm weather in summer, and a driver near its record.
_WINTER = 0.45
_PANDEMIC_WINTER = 0.05
_SUMMER = 0.15
_SUMMER_WITHOUT_TEMPERATURES = 0.4
_HIGH_DRIVER = 1.5
# A spell goes on for as long as the nearby weeks are this far above normal.
_STILL_RAISED = 0.04
_LULL_WEEKS = 26
_FEWEST_WEEKS = 104
_YEARS_BETWEEN_KNOTS = 6
_PASSES = 3


class Spell(NamedTuple):
    region: str
    first: str
    last: str


def crises(panel: Panel) -> pd.DataFrame:
    """List the spells of deaths that neither the season nor the panel's drivers can explain.

    A pandemic, a tsunami or a hurricane is a crisis. A heat wave or an influenza season is not. `fit` leaves these
    weeks out by default, and so does everything that fits a model.

    Parameters
    ----------
    panel : Panel
        The data, as `load` returns it.

    Returns
    -------
    pandas.DataFrame
        A row for each spell: its `region`, its `first` and `last` week, the number of `weeks`, and the `excess` in
        deaths and in `percent` of those usual. For an excess with an interval, use `excess`.

    Notes
    -----
    Each region's deaths are set against a robust trend and season. A wave is an excess of 50% in one week, falling to
    13% over 16 weeks (35% if only some regions have it), that is also 5.5 standard deviations of the series' noise.
    Winter weeks are allowed 45% more, summer weeks 15%, and weeks near a driver's record 150%. A heat wave is allowed
    any excess if the panel has temperatures, and 40% if not. A spell is a wave with the raised weeks around it. A
    region too small to tell goes with the others.

    From 2020-W09 to 2023-W18 about half that excess will do, and a region's waves are joined into one spell. If
    the panel has ILI, that spell starts no later than the pandemic upset the ILI series. These limits were set with
    hindsight, on the data sets of the book.

    Examples
    --------
    >>> import wlc
    >>> spells = wlc.crises(wlc.load("simulated"))
    >>> spells.loc[0, ["region", "first"]].tolist()
    ['11', '2020-W09']
    """
    marked, deaths, usual = _search(panel)
    rows = []
    for r, code in enumerate(panel.regions.codes):
        for run in runs(marked[r]):
            excess = deaths[r, run].sum() - usual[r, run].sum()
            first, last = (weeks.week_label(panel.time[t]) for t in (run.start, run.stop - 1))
            rows.append((code, first, last, run.stop - run.start, excess, 100 * excess / usual[r, run].sum()))
    return pd.DataFrame(rows, columns=["region", "first", "last", "weeks", "excess", "percent"])


def chosen_spells(panel: Panel, choice: Crises) -> tuple[Spell, ...]:
    """Turn a user's `crises=` into spells: those found, none, or the periods or the table given."""
    if choice is None or (isinstance(choice, str) and not choice[:1].isdigit()):
        check_choice("choice of crises", choice or "find", ("find", "keep"))
        if choice == "keep":
            return ()
        choice = crises(panel)
    if isinstance(choice, pd.DataFrame):
        if not set(Spell._fields) <= set(choice.columns):
            raise DataError("A table of crises needs the columns region, first and last, as wlc.crises gives them.")
        for code in choice["region"]:
            check_choice("region", str(code), panel.regions.codes)
        return tuple(Spell(*row) for row in choice[list(Spell._fields)].astype(str).itertuples(index=False))
    is_range = (
        isinstance(choice, tuple) and len(choice) == 2 and not any(isinstance(end, tuple | list) for end in choice)
    )
    periods = list(choice) if isinstance(choice, tuple | list) and not is_range else [choice]
    spells = []
    for period in periods:
        first, last = weeks.read_period(period)
        inside = panel.time.to_series()[first:last]
        if inside.empty:
            caution(unused("crises", f"{panel.origin.name} has no weeks in {period}"))
            continue
        spells += [Spell(code, *weeks.week_labels(inside.iloc[[0, -1]])) for code in panel.regions.codes]
    return tuple(spells)


def marked_weeks(panel: Panel, spells: Sequence[Spell]) -> np.ndarray:
    """Mark the spells as (region, week)."""
    codes = panel.regions.codes
    marked = np.zeros(panel.deaths.shape[:2], dtype=bool)
    for region, first, last in spells:
        if region in codes:
            start, end = weeks.read_period((first, last))
            marked[codes.index(region)] |= (start <= panel.time) & (panel.time <= end)
    return marked


def without_spells(panel: Panel, spells: Sequence[Spell]) -> Panel:
    """Mark the deaths of the spells as missing."""
    if not spells:
        return panel
    deaths = np.where(marked_weeks(panel, spells)[..., None], np.nan, panel.deaths.values)
    return replace(panel, deaths=panel.deaths.copy(data=deaths))


def spell_table(spells: Sequence[Spell]) -> pd.DataFrame:
    return pd.DataFrame(list(spells), columns=list(Spell._fields))


def in_words(panel: Panel, spells: Sequence[Spell]) -> str:
    """Name the spells, with those that overlap in time as one."""
    marked = marked_weeks(panel, spells)
    names = np.array(list(panel.regions.names.values()))
    texts = []
    for run in runs(np.asarray(marked.any(axis=0))):
        text = " to ".join(dict.fromkeys(map(weeks.week_label, panel.time[[run.start, run.stop - 1]])))
        struck = marked[:, run].any(axis=1)
        if not struck.all():
            text += f" (in {listing(names[struck], 3)})"
        elif not marked[:, run].all():
            text += " (the weeks differ by region)"
        texts.append(text)
    return listing(texts)


def runs(marked: np.ndarray) -> list[slice]:
    """Find the runs of marked weeks in one series."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return [slice(int(start), int(stop)) for start, stop in zip(edges[::2], edges[1::2])]


@remembered(16)
def _search(panel: Panel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the crisis weeks, the deaths and the usual deaths, each as (region, week)."""
    known = np.isfinite(panel.deaths.values) & (panel.exposure.values > 0)
    counts = np.where(known, panel.deaths.values, 0)
    exposure = np.where(known, panel.exposure.values, 0)
    mean_rates = counts.sum(axis=1, keepdims=True) / np.maximum(exposure.sum(axis=1, keepdims=True), 1e-12)
    standardised = (mean_rates * exposure).sum(axis=2)
    deaths = counts.sum(axis=2)
    marked = np.zeros(deaths.shape, dtype=bool)

    # A series of under two years cannot show what its season is.
    counted = standardised > 0
    counted &= counted.sum(axis=1, keepdims=True) >= _FEWEST_WEEKS
    if not counted.any():
        return marked, deaths, standardised
    pandemic = panel.time.isin(weeks.mondays_in(PANDEMIC))
    has_other_years = (counted & ~pandemic).sum(axis=1, keepdims=True) >= _FEWEST_WEEKS
    ordinary = counted & ~(pandemic & has_other_years)
    design = _trend_and_season(panel.time, ordinary.any(axis=0))
    allowed = _ordinary_excess(panel, pandemic)
    ili_broke = _week_ili_broke(panel, pandemic)
    for _ in range(_PASSES):
        usual = _robust_regression(deaths, standardised, design, ordinary & ~marked) * counted
        before = marked
        marked = _spells(deaths * counted, usual, allowed, pandemic, ili_broke)
        if np.array_equal(marked & ordinary, before & ordinary):
            break
    return marked, deaths, usual


def _trend_and_season(time: pd.DatetimeIndex, ordinary: np.ndarray) -> np.ndarray:
    """Build columns for a broken line and three harmonics. The line runs straight on through the pandemic."""
    years = weeks.in_years(time)
    start, end = weeks.in_years(weeks.mondays_in(PANDEMIC)[[0, -1]])
    earlier = years[ordinary & (years < start)]
    later = years[ordinary & (years > end)]
    columns = [np.ones(len(years)), years - years.mean()]
    if len(earlier):
        knots = np.arange(earlier[-1], earlier[0] + _YEARS_BETWEEN_KNOTS / 2, -_YEARS_BETWEEN_KNOTS)[1:]
        columns += [np.minimum(years - knot, 0) for knot in knots]
    if len(earlier) >= _FEWEST_WEEKS and len(later):
        # Mortality need not return to its old line.
        columns.append(years > end)
        knots = np.arange(end, later[-1] - _YEARS_BETWEEN_KNOTS / 2, _YEARS_BETWEEN_KNOTS)
        columns += [np.maximum(years - knot, 0) for knot in knots]
    return np.column_stack([*columns, weeks.harmonics(years, 3)])


def _robust_regression(deaths: np.ndarray, offset: np.ndarray, design: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Fit a Poisson regression to each region, in which a week far above the fit counts as only a little above."""
    coefficients = np.zeros((len(deaths), design.shape[1]))
    for _ in range(6):
        mean = usable * offset * np.exp(coefficients @ design.T)
        residuals = np.minimum(usable * deaths - mean, 0.2 * mean + 3 * np.sqrt(mean) + 1)
        information = (design.T * mean[:, None]) @ design + np.eye(design.shape[1])
        score = residuals @ design - coefficients
        coefficients += np.linalg.solve(information, score[..., None])[..., 0]
    return offset * np.exp(coefficients @ design.T)


def _ordinary_excess(panel: Panel, pandemic: np.ndarray) -> np.ndarray:
    """Bound what influenza and the drivers can add to each (region, week), as a share of the usual deaths."""
    week = panel.deaths["week"].values
    coldest = midwinter(panel)
    # Epidemics come from late autumn to early spring, and later more often than earlier.
    winter = np.interp(weeks_apart(week, (coldest + 1) % 52), [10, 14], [1, 0])
    allowed = np.tile(winter * np.where(pandemic, _PANDEMIC_WINTER, _WINTER), (len(panel.regions.codes), 1))
    summer = (weeks_apart(week, coldest) > 18) & ~pandemic
    allowed[:, summer] = _SUMMER if "temperature" in panel.drivers else _SUMMER_WITHOUT_TEMPERATURES
    for name, series in panel.drivers.items():
        values = pd.DataFrame(series.reindex(time=panel.time).values.T)
        if name == "temperature":
            # In the tropics the warmest weeks are hardly warmer than usual, and are no heat wave.
            high = (values > values.quantile(0.9)) & (values > values.groupby(week).transform("median") + 2)
            most = 100.0
        else:
            # ILI took in COVID-19, so it explains nothing in those years.
            high = (values > values.quantile(0.95)).mul(~pandemic | (name != "ili"), axis="index")
            most = _HIGH_DRIVER
        lagged = high.rolling(3, min_periods=1).max().to_numpy().T > 0
        allowed[lagged] = np.maximum(allowed[lagged], most)
    return allowed


def _week_ili_broke(panel: Panel, pandemic: np.ndarray) -> int:
    """Find the place of the pandemic's first month whose ILI was under half, or over twice, any earlier year's.

    Lockdowns emptied the surgeries before deaths rose. A fit to such weeks would learn that ILI does not matter.
    """
    never = len(panel.time)
    if "ili" not in panel.drivers or not pandemic.any():
        return never
    ili = panel.drivers["ili"].mean("region").to_series().reindex(panel.time)
    month_ahead = ili[::-1].rolling(4).mean()[::-1].reset_index(drop=True)
    week = panel.deaths["week"].values
    earlier = month_ahead.where(np.arange(never) < pandemic.argmax() - 4).groupby(week)
    broken = pandemic & ((month_ahead < earlier.transform("min") / 2) | (month_ahead > 2 * earlier.transform("max")))
    return int(broken.argmax()) if broken.any() else never


def _spells(
    deaths: np.ndarray, usual: np.ndarray, allowed: np.ndarray, pandemic: np.ndarray, ili_broke: int
) -> np.ndarray:
    excess = deaths - usual
    noise = _dispersion(excess, usual) * usual
    ratio = pd.DataFrame(np.divide(deaths, usual, out=np.full(usual.shape, np.nan), where=usual > 0).T)
    around = usual * ratio.rolling(79, 1, center=True).median().clip(lower=1).fillna(1).to_numpy().T

    def unexplained(normal: np.ndarray) -> np.ndarray:
        return deaths - normal - np.clip(deaths - normal, 0, allowed * normal)

    waves = _waves(unexplained(around), around, noise, _SUDDEN_WAVE, _DEVIATIONS)
    waves |= _waves(unexplained(usual), usual, noise, _LONG_WAVE_IN_ONE_REGION, _DEVIATIONS)
    waves |= _waves(unexplained(usual), usual, noise, _LONG_WAVE, _DEVIATIONS, widespread_only=True)
    waves |= pandemic & _waves(unexplained(usual) * pandemic, usual, noise, _PANDEMIC_WAVE, _PANDEMIC_DEVIATIONS)

    # Before the pandemic's first week, a bad winter is no part of it.
    nearby = _window_sums(np.minimum(excess, 0.5 * usual + 3 * np.sqrt(usual)), 5) / (_window_sums(usual, 5) + 1e-12)
    marked = np.zeros_like(waves)
    for r in np.flatnonzero(waves.any(axis=1)):
        for part in (pandemic, ~pandemic):
            raised = part & (waves[r] | (nearby[r] > _STILL_RAISED))
            for run in runs(raised):
                if waves[r, run].any():
                    marked[r, _trimmed(run, excess[r], usual[r])] = True
        during = np.flatnonzero(marked[r] & pandemic)
        if len(during):
            # A lull of under half a year at the data's end is not yet the end of the pandemic.
            is_open = pandemic[-1] and len(pandemic) - during[-1] <= _LULL_WEEKS
            marked[r, min(during[0], ili_broke) : None if is_open else during[-1]] = True
    return marked


def _dispersion(excess: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Estimate each region's variance over Poisson's, from the median change between weeks, which waves hardly move."""
    residuals = np.divide(excess, np.sqrt(usual), out=np.full(usual.shape, np.nan), where=usual > 0)
    typical_change = pd.DataFrame(np.abs(np.diff(residuals)).T).median().fillna(0).to_numpy()
    return np.maximum((typical_change / 0.6745) ** 2 / 2, 1)[:, None]


def _waves(
    excess: np.ndarray,
    usual: np.ndarray,
    noise: np.ndarray,
    limits: dict[int, float],
    deviations: float,
    widespread_only: bool = False,
) -> np.ndarray:
    """Mark the middle week of each window whose excess passes its limit."""
    waves = np.zeros(excess.shape, dtype=bool)
    for length, limit in limits.items():
        # One terrible week must not make a wave of every long window that holds it.
        most = length * limit * usual / 3 + 4 * np.sqrt(noise) if length > 4 else np.inf
        extra = _window_sums(np.minimum(excess, most), length)
        due = _window_sums(usual, length)
        variance = _window_sums(noise, length)
        is_over = extra > limit * due
        if not widespread_only:
            waves |= is_over & (extra > deviations * (np.sqrt(variance) + 1))
        # Where most deaths lie in regions over the limit, a region is spared only if it is clearly under it.
        is_widespread = np.sum(due * is_over, axis=0) > due.sum(axis=0) / 2
        is_widespread &= extra.sum(axis=0) > deviations * (np.sqrt(variance.sum(axis=0)) + 1)
        waves |= is_widespread & (extra > limit * due - 2 * np.sqrt(variance))
    return waves & (usual > 0)


def _window_sums(values: np.ndarray, length: int) -> np.ndarray:
    return ndimage.convolve1d(values, np.ones(length), axis=-1, mode="constant")


def _trimmed(run: slice, excess: np.ndarray, usual: np.ndarray) -> slice:
    """Cut a run to the stretch with the most excess beyond `_STILL_RAISED`, as its windows overhang a sudden wave."""
    gains = np.concatenate([[0], np.cumsum(excess[run] - _STILL_RAISED * usual[run])])
    stop = int(np.argmax(gains - np.minimum.accumulate(gains)))
    start = int(np.argmin(gains[: stop + 1]))
    return slice(run.start + start, run.start + stop)
