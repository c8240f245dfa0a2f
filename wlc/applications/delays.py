"""Reporting delays: from an office's past editions to the final count of each week, on the log scale.

A chain ladder says how much each count will still grow. Its estimates are then smoothed, since a week's deaths are
close to those of the week before, once the season and the other regions are allowed for.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from wlc.panel import weeks

# Delays are in days from a week's last day. After a year, a count is taken as final.
_LONGEST_DELAY = 364
# After eight weeks nearly all deaths are in, so a count can show the season, and a jump in it is no ordinary delay.
_SETTLED_DELAY = 56
# The weeks that are smoothed, and the editions that are learnt from. Half a year holds enough errors for a 95% bound.
_RECENT = 26
# The past's weight halves in this many editions or weeks, since offices change speed and epidemics pass.
_HALF_LIFE = 6
# A backlog moves the settled counts by this share more than usual. Learnt as growth, it would compound week on week.
_BACKLOG = 0.02
# A count with more than this multiple still to come says nothing of its week.
_MOST_GROWTH = 20
# No late registration changes settled counts by this multiple, or takes a week this far from the others.
_OUT_OF_PROPORTION = 3
# The chain ladder errs by at most this share of the growth to come, as it does in the United States.
_LADDER_ERROR = 0.45
# That error is shared by an edition's weeks. Each has one of its own too, of this share of it.
_OWN_ERROR = 0.4
# The weekly step of the log level, beyond Poisson noise, outside epidemics.
_USUAL_STEP = 0.025
# The correlation of one step with the next: a wave that is rising goes on rising.
_MOMENTUM = 0.5
# Past errors are measured against counts that are still growing, and so look smaller than they will end.
_NOT_YET_SHOWN = 1.5


class Estimate(NamedTuple):
    """By (region, week): the log of the final count, its standard deviation, and why other weeks alone gave it.

    A count `is_too_early` if hardly any deaths are usually in by then, and `is_stalled` if it is far below the usual.
    """

    logs: np.ndarray
    errors: np.ndarray
    is_too_early: np.ndarray
    is_stalled: np.ndarray


@dataclass(frozen=True, eq=False)
class Editions:
    """`counts` is (edition, region, week), and NaN for what an edition does not give. Weeks begin on `starts`."""

    counts: np.ndarray
    dates: pd.DatetimeIndex
    starts: pd.DatetimeIndex

    @cached_property
    def delays(self) -> np.ndarray:
        """The days from each week's last day to each edition, as (edition, week)."""
        return (self.dates.values[:, None] - self.starts.values) // np.timedelta64(1, "D") - 6

    @cached_property
    def known(self) -> np.ndarray:
        """Each week's latest count as of each edition."""
        latest = self.counts.copy()
        for e in range(1, len(latest)):
            latest[e] = np.where(np.isnan(latest[e]), latest[e - 1], latest[e])
        return latest

    @cached_property
    def settled(self) -> np.ndarray:
        """The settled weeks' deaths in the edition before and in each edition, as (2, edition, region)."""
        is_pair = np.isfinite(self.counts[1:] + self.counts[:-1]) & (self.delays[:-1, None] >= _SETTLED_DELAY)
        is_pair &= self.delays[:-1, None] < _LONGEST_DELAY
        sums = [np.sum(counts, axis=2, where=is_pair) for counts in (self.counts[:-1], self.counts[1:])]
        return np.pad(sums, ((0, 0), (1, 0), (0, 0)))

    @cached_property
    def has_backlog(self) -> np.ndarray:
        """(edition, region): whether the settled counts rose or fell far more than they usually do in that time."""
        before, after = self.settled
        exposure = before * self._gaps[:, None]
        daily = np.ma.median(np.ma.masked_where(exposure == 0, (after - before) / np.maximum(exposure, 1)), axis=0)
        usual = daily.filled(0) * exposure
        return np.abs(after - before - usual) > _BACKLOG * before + np.abs(usual) + 3 * np.sqrt(np.abs(usual) + 1)

    @cached_property
    def _gaps(self) -> np.ndarray:
        """The days since the edition before."""
        return np.diff(self.dates.values, prepend=self.dates.values[0]) / np.timedelta64(1, "D")

    @cached_property
    def _growth(self) -> dict[int, np.ndarray]:
        """By edition: the counts in the one before and its own, each as (region, delay)."""
        growth = {}
        days = np.arange(_LONGEST_DELAY)
        for e in range(1, len(self.dates)):
            before = self.delays[e - 1][:, None]
            covers = (before <= days) & (days < before + self._gaps[e])
            is_pair = np.isfinite(self.counts[e] + self.counts[e - 1])
            if (is_pair @ covers).any():
                is_pair &= ~self.has_backlog[e][:, None]
                growth[e] = np.stack([np.where(is_pair, self.counts[k], 0) @ covers for k in (e - 1, e)])
        return growth

    @property
    def n_comparable(self) -> int:
        """The number of editions that show growth since the one before."""
        return len(self._growth)

    @property
    def usual_gap(self) -> float:
        """The days from one edition to the next."""
        return float(np.median(self._gaps[1:]))

    def last_growth(self) -> tuple[int, float]:
        """Give the longest delay that recent editions show, and the share by which counts grew in the week up to it."""
        earlier, later, gaps, _ = (each.sum(axis=1) for each in self._recent_growth(len(self.dates) - 1))
        if not len(shown := np.flatnonzero(earlier.any(axis=0))):
            return 0, 0.0
        last = shown[-1]
        days = np.average(gaps[:, 0], weights=earlier[:, last])
        return int(last + 1), float((later[:, last].sum() / earlier[:, last].sum()) ** (7 / days) - 1)

    def _recent_growth(self, edition: int) -> tuple[np.ndarray, ...]:
        """Give the recent editions' counts before and after, their gaps and weights, as (edition, region, delay)."""
        past = [e for e in self._growth if e <= edition][-_RECENT:]
        earlier, later = np.stack([self._growth[e] for e in past], axis=1)
        gaps = self._gaps[past][:, None, None]
        usual_gap = np.median(self._gaps[1 : edition + 1])
        age = (self.dates[past[-1]] - self.dates[past]).days.to_numpy()[:, None, None] / max(usual_gap, 7)
        # Growth across skipped editions is smeared over its delays, so it counts only where there is nothing else.
        weights = np.maximum(0.5 ** (age / _HALF_LIFE), 1e-12) * np.where(gaps < 2 * usual_gap, 1, 1e-24)
        return earlier, later, gaps, weights * (later > 0)

    def to_come(self, edition: int) -> np.ndarray:
        """Give the chain ladder's log growth from each delay to the end, as (region, delay)."""
        earlier, later, gaps, weights = self._recent_growth(edition)

        def daily(earlier: np.ndarray, later: np.ndarray, weights: np.ndarray) -> np.ndarray:
            before, after, days, total = (np.sum(weights * each, axis=0) for each in (earlier, later, gaps, 1))
            with np.errstate(divide="ignore", invalid="ignore"):
                growth = np.log(np.minimum(after / before, _MOST_GROWTH**2)) * total / days
            # An edition may come sooner after a week's end than any has before.
            return pd.DataFrame(growth).bfill(axis="columns", limit_area="outside").fillna(0).to_numpy()

        pooled = daily(earlier.sum(1, keepdims=True), later.sum(1, keepdims=True), weights.max(1, keepdims=True))
        # A region's own growth has half the weight once it rests on a hundred deaths.
        n_deaths = np.sum(weights * later, axis=0)
        growth = pooled + n_deaths / (n_deaths + 100) * (daily(earlier, later, weights) - pooled)
        return np.cumsum(np.pad(growth, ((0, 0), (0, 1)))[:, ::-1], axis=1)[:, ::-1]

    def _ladder_error(self, edition: int) -> np.ndarray:
        """Give each region's error as a share of the growth to come, from how far a recent edition's has strayed."""
        earlier, later, gaps, _ = (each[..., :_SETTLED_DELAY] for each in self._recent_growth(edition))
        if len(gaps) < _HALF_LIFE:
            return np.full((self.counts.shape[1], 1), _LADDER_ERROR)
        is_telling = later < _MOST_GROWTH * earlier
        growth = np.log((later + 0.5) / (earlier + 0.5)) / gaps
        usual = np.sum(growth, axis=0, where=is_telling) / np.maximum(is_telling.sum(axis=0), 1)
        misses = np.sum(growth - usual, axis=2, where=is_telling)
        worst_miss = np.abs(misses).max(axis=0) / np.maximum(np.abs(usual.sum(axis=1)), 1e-9)
        return np.minimum(worst_miss, _LADDER_ERROR)[:, None]

    def estimate(self, edition: int) -> Estimate:
        """Estimate each (region, week)'s final count as of an edition."""
        counts = self.known[edition]
        has_count = np.isfinite(counts)
        last_given = np.where(np.isfinite(self.counts[: edition + 1]), np.arange(edition + 1)[:, None, None], 0).max(0)
        delays = np.take_along_axis(self.delays, last_given, axis=0)
        to_come = np.take_along_axis(self.to_come(edition), delays.clip(0, _LONGEST_DELAY), axis=1)
        is_too_early = has_count & ((delays < 0) | (to_come > np.log(_MOST_GROWTH)))
        logs = np.where(is_too_early, np.nan, np.log(np.maximum(counts, 0.5)) + to_come)
        end = np.flatnonzero(has_count.any(axis=0))[-1] + 1
        recent = np.s_[:, max(end - _RECENT, 0) : end]
        # The smoother would take a stalled count to mean that the weeks before it are short too, and raise them.
        due = np.exp(_level(logs[recent]) - to_come)
        is_stalled = ~is_too_early & (delays < _SETTLED_DELAY) & is_out_of_proportion(due, counts)
        logs[is_stalled] = np.nan
        ladder_error = self._ladder_error(edition) * np.abs(to_come)
        errors = ladder_error + np.where(delays < _LONGEST_DELAY, 0.003, 1e-9)

        season = _season(logs[:, :end], delays[:, :end], self.starts[:end])[recent[1]]
        smoothed, errors[recent] = _smoothed(
            logs[recent] - season, to_come[recent], counts[recent], ladder_error[recent]
        )
        # A count that has been growing will not end below what is already in.
        floor = np.where(to_come >= 0, np.log(np.fmax(counts, 1e-9)), -np.inf)
        logs[recent] = np.maximum(smoothed + season, floor[recent])
        return Estimate(logs, errors, is_too_early, is_stalled)

    def final_counts(self) -> Estimate:
        """Give the latest estimate, with a standard deviation that is scaled to match the earlier editions' errors."""
        last = len(self.dates) - 1
        latest = self.estimate(last)
        checked = [e for e in self._growth if e < last][-_RECENT:]
        ratios = []
        delays = []
        outcome = latest.logs
        for later, edition in pairwise([last, *checked[::-1]]):
            then = self.estimate(edition)
            # A backlog is not taken to recur, so earlier editions answer to the last estimate before it.
            precedes_backlog = self.has_backlog[edition + 1 : later + 1].sum(axis=0)[:, None] > 0
            outcome = np.where(precedes_backlog, then.logs, outcome)
            is_checked = np.isfinite(self.counts[edition] + outcome + then.logs) & ~precedes_backlog
            ratios += list((np.abs(then.logs - outcome) / then.errors)[is_checked])
            delays += list(np.broadcast_to(self.delays[edition], is_checked.shape)[is_checked])
        scale = np.full(len(self.starts), _NOT_YET_SHOWN)
        ratio, delay = np.array(ratios), np.array(delays)
        for t in np.flatnonzero(self.delays[last] < 7 * _RECENT):
            if len(alike := ratio[np.abs(delay - self.delays[last, t]) <= 7 + self.delays[last, t] / 4]):
                # Errors have heavy tails, so match their 95th percentile. The smoother's own counts as one edition.
                scale[t] *= np.average([1, np.quantile(alike, 0.95) / 1.96], weights=[1, len(checked)])
        return latest._replace(errors=latest.errors * scale)


def is_out_of_proportion(count: np.ndarray, other: np.ndarray, multiple: float = _OUT_OF_PROPORTION) -> np.ndarray:
    """A small count can be several times another by chance, so that one is first raised by its noise."""
    return count > multiple * (other + 2 * np.sqrt(other + 1))


def _level(logs: np.ndarray) -> np.ndarray:
    """Give each region's median log count, as (region, 1), and zero if it has none."""
    return np.nanmedian(np.where(np.isfinite(logs).any(axis=1, keepdims=True), logs, 0), axis=1, keepdims=True)


def _season(logs: np.ndarray, delays: np.ndarray, starts: pd.DatetimeIndex) -> np.ndarray:
    """Fit the season that the regions share to the settled weeks, if there is a year of them."""
    levels = _level(logs)
    weights = np.isfinite(logs) * (delays > _SETTLED_DELAY) * np.exp(levels)
    is_settled = weights.sum(axis=0) > 0
    if is_settled.sum() < 52:
        return np.zeros(len(starts))
    shared = np.nansum(weights * (logs - levels), axis=0)[is_settled] / weights.sum(axis=0)[is_settled]
    waves = weeks.harmonics(weeks.in_years(starts), 4)
    design = np.column_stack([np.ones(len(waves)), waves])[is_settled]
    coefficients = np.linalg.lstsq(design, shared)[0]
    for _ in range(3):
        # An epidemic is no part of the season.
        fitted = design @ coefficients
        coefficients = np.linalg.lstsq(design, np.clip(shared, fitted - 0.06, fitted + 0.06))[0]
    return waves @ coefficients[1:]


def _smoothed(
    logs: np.ndarray, to_come: np.ndarray, counts: np.ndarray, ladder_error: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Treat each region's log counts (region, week) as a random walk, seen with the chain ladder's error."""
    has_count = np.isfinite(logs)
    n_weeks = logs.shape[1]
    level = _level(logs)
    departures = np.where(has_count, logs - level, 0)
    size = np.exp(level) + 1
    to_come = np.abs(to_come)
    place = np.arange(n_weeks)
    apart = np.abs(place[:, None] - place)
    chance = -np.expm1(-to_come) / np.fmax(counts + 1, size * np.exp(-to_come) / 4)
    own_error = (_OWN_ERROR * ladder_error) ** 2 + chance
    own_error = np.where(has_count, own_error + 0.003**2, 1e4)
    shared_error = np.where(has_count, ladder_error, 0)
    error = shared_error[:, :, None] * shared_error[:, None] * 0.9**apart + own_error[:, None] * np.eye(n_weeks)

    # Epidemics make larger steps, and the recent well-reported weeks show whether one is on.
    step_error = own_error[:, 1:] + own_error[:, :-1] + 2 / size
    weights = 0.5 ** (place[::-1][1:] / _HALF_LIFE) / (1 + step_error / _USUAL_STEP**2) ** 2
    squares = np.minimum(np.diff(departures) ** 2, 0.2**2) - np.minimum(step_error, 0.2**2)
    step = (np.sum(weights * squares, axis=1).clip(min=0) + 2 * _USUAL_STEP**2) / (weights.sum(axis=1) + 2)
    summing = np.tril(np.ones((n_weeks, n_weeks)))
    walk = summing @ _MOMENTUM**apart @ summing.T
    prior = 1 + step[:, None, None] * walk + np.eye(n_weeks) / size[:, None]

    gain = np.linalg.solve(prior + error, prior).transpose(0, 2, 1)
    smoothed = (gain @ departures[..., None])[..., 0]
    variance = np.diagonal(prior - gain @ prior, axis1=1, axis2=2)
    smoothed = np.where(has_count.any(axis=1, keepdims=True), level + smoothed, np.nan)
    return smoothed, np.sqrt(np.maximum(variance, 1e-8))
