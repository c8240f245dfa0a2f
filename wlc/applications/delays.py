"""Reporting delays: from an office's past editions to the final count of each week, on the log scale.

A chain ladder says how much each count will still grow. Its estimates are then smoothed, since a week's deaths are
close to those of the week before, once the season and the other regions are allowed for.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from wlc.panel import weeks

# Delays are in days from a week's last day. After this many, a count is taken as final.
LONGEST_DELAY = 364
SMOOTHED_WEEKS = 26
# Growth between editions that lie further apart than this cannot be placed at one delay.
_LONGEST_GAP = 35
# Up to this many usual gaps, an edition's growth has its full weight.
_SHARP_GAPS = 1.3
# An edition's weight halves in this many days: sooner for the first weeks' growth, which is large and well measured.
_HALF_LIFE = (21.0, 42.0)
# The share of a region's growth that is taken from the other regions'.
_SHARED_GROWTH = 0.2
# The error of the chain ladder, as shares of the growth to come: one for all of an edition's weeks, and a week's own.
_EDITION_ERROR = 0.35
_WEEK_ERROR = 0.15
# Those are for an office whose early growth varies by this share or more. A steadier one's errors are smaller.
_UNSTEADY = 0.2
_EARLY_DAYS = 28
_EDITIONS_TO_BE_STEADY = 8
# The weekly step of the log level, beyond Poisson noise, before the recent steps are seen.
_USUAL_STEP = 0.025
_STEP_HALF_LIFE_WEEKS = 6.0
_MOMENTUM = 0.5
# The past errors that set the intervals: how many editions' there are, and how long each has had to show itself.
_EDITIONS_CHECKED = 26
_DAYS_TO_SHOW = 21
# They are measured against counts that are still growing, and so look smaller than they will end.
_NOT_YET_SHOWN = 1.25
_SCALES = (0.4, 4.0)
# Until there are past errors, the true error is taken as this multiple of the smoother's, with this much weight.
_FIRST_SCALE = 1.7
_FIRST_SCALE_WEIGHT = 1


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
    def _growth(self) -> dict[int, np.ndarray]:
        """By edition: the counts in the one before, its own, and the days between, each as (region, delay)."""
        growth = {}
        days = np.arange(LONGEST_DELAY)
        for e in range(1, len(self.dates)):
            gap = (self.dates[e] - self.dates[e - 1]).days
            before = self.delays[e - 1]
            covers = (before[:, None] <= days) & (days < before[:, None] + gap)
            if gap > max(_LONGEST_GAP, 1.5 * self._usual_gap) or not covers.any():
                continue
            is_pair = (self.counts[e] >= 0) & (self.counts[e - 1] >= 0)
            earlier, later = (np.where(is_pair, self.counts[k], 0) @ covers for k in (e - 1, e))
            growth[e] = np.stack([earlier, later, np.full(earlier.shape, gap)])
        return growth

    @cached_property
    def _usual_gap(self) -> float:
        return float(np.median(np.diff(self.dates.values) / np.timedelta64(1, "D")))

    @property
    def n_comparable(self) -> int:
        """The number of editions that show growth since the one before."""
        return len(self._growth)

    def to_come(self, edition: int) -> np.ndarray:
        """Give the chain ladder's log growth from each delay to the end, as (region, delay)."""
        past = [e for e in self._growth if e <= edition][-30:]
        earlier, later, gaps = np.stack([self._growth[e] for e in past], axis=1)
        age = (self.dates[past[-1]] - self.dates[past]).days.to_numpy()[:, None, None]
        half_life = np.interp(np.arange(LONGEST_DELAY), [14, 56], _HALF_LIFE) * max(self._usual_gap / 7, 1)
        # Growth across skipped editions is smeared over its delays, so it counts only where there is little else.
        sharpness = np.minimum(_SHARP_GAPS * self._usual_gap / gaps, 1) ** 6
        weights = np.maximum(0.5 ** (age / half_life), 1e-30) * sharpness * (later > 0) + 1e-300

        def daily(earlier: np.ndarray, later: np.ndarray, weights: np.ndarray) -> np.ndarray:
            ratio = np.sum(weights * later, axis=0) / np.maximum(np.sum(weights * earlier, axis=0), 1e-290)
            growth = np.log(np.clip(ratio, 0.5, 20)) / np.average(gaps[:, : len(ratio)], 0, weights)
            return np.where(ratio > 1e-6, growth, 0)

        pooled = daily(earlier.sum(1, keepdims=True), later.sum(1, keepdims=True), weights.max(1, keepdims=True))
        seen = np.sum(weights * earlier, axis=0)
        trust = (1 - _SHARED_GROWTH) * seen / (seen + 100)
        growth = trust * daily(earlier, later, weights) + (1 - trust) * pooled
        return np.cumsum(np.pad(growth, ((0, 0), (0, 1)))[:, ::-1], axis=1)[:, ::-1]

    def _unsteadiness(self, edition: int) -> np.ndarray:
        """Give each region's share of the usual errors, from how its early growth has varied between editions."""
        past = [e for e in self._growth if e <= edition][-30:]
        if len(past) < _EDITIONS_TO_BE_STEADY:
            return np.ones((self.counts.shape[1], 1))
        earlier, later, gaps = np.stack([self._growth[e][..., :_EARLY_DAYS] for e in past], axis=1)
        growth = np.sum(np.log((later + 0.5) / (earlier + 0.5)) / gaps, axis=2)
        share = growth.std(axis=0) / np.maximum(growth.mean(axis=0), 1e-9)
        return np.clip(share / _UNSTEADY, 0.2, 1)[:, None]

    def estimate(self, edition: int) -> tuple[np.ndarray, np.ndarray]:
        """Give the log of each (region, week)'s final count as of an edition, and its standard deviation."""
        counts = self.known[edition]
        has_count = np.isfinite(counts)
        last_given = np.where(np.isfinite(self.counts[: edition + 1]), np.arange(edition + 1)[:, None, None], 0).max(0)
        delays = np.take_along_axis(self.delays, last_given, axis=0).clip(0, LONGEST_DELAY)
        to_come = np.take_along_axis(self.to_come(edition), delays, axis=1)
        logs = np.log(np.maximum(counts, 0.5)) + to_come
        errors = _WEEK_ERROR * np.abs(to_come) + np.where(delays < LONGEST_DELAY, 0.003, 1e-9)

        end = np.flatnonzero(has_count.any(axis=0))[-1] + 1
        recent = np.s_[:, max(end - SMOOTHED_WEEKS, 0) : end]
        season = _season(logs[:, :end], delays[:, :end], self.starts[:end])[recent[1]]
        unsteadiness = self._unsteadiness(edition)
        smoothed, errors[recent] = _smoothed(logs[recent] - season, to_come[recent], counts[recent], unsteadiness)
        logs[recent] = np.maximum(
            smoothed + season, np.log(np.fmax(counts[recent], 1e-9)) + np.fmin(to_come[recent], 0)
        )
        return logs, errors

    def final_counts(self) -> tuple[np.ndarray, np.ndarray]:
        """Give the latest estimate, with a standard deviation that is scaled to match the earlier editions' errors."""
        last = len(self.dates) - 1
        logs, errors = self.estimate(last)
        ratios = []
        delays = []
        for edition in [e for e in self._growth if (self.dates[last] - self.dates[e]).days >= _DAYS_TO_SHOW][
            -_EDITIONS_CHECKED:
        ]:
            then, its_errors = self.estimate(edition)
            is_checked = np.isfinite(self.counts[edition] + logs) & (self.delays[edition] < 7 * SMOOTHED_WEEKS)
            ratios.append((np.abs(then - logs) / its_errors)[is_checked])
            delays.append(np.broadcast_to(self.delays[edition], logs.shape)[is_checked])
        scale = np.full(len(self.starts), _FIRST_SCALE)
        if ratios:
            ratio = np.concatenate(ratios)
            delay = np.concatenate(delays)
            for t in np.flatnonzero(self.delays[last] < 7 * SMOOTHED_WEEKS):
                if len(alike := ratio[np.abs(delay - self.delays[last, t]) <= 7 + self.delays[last, t] / 4]):
                    # Errors have heavy tails, so match their 95th percentile and not their variance.
                    seen = np.clip(_NOT_YET_SHOWN * np.quantile(alike, 0.95) / 1.96, *_SCALES)
                    scale[t] = np.average([_FIRST_SCALE, seen], weights=[_FIRST_SCALE_WEIGHT, len(ratios)])
        return logs, errors * scale


def _season(logs: np.ndarray, delays: np.ndarray, starts: pd.DatetimeIndex) -> np.ndarray:
    """Fit the season that the regions share to the settled weeks, if there is a year of them."""
    levels = np.nanmedian(np.where(np.isfinite(logs).any(axis=1, keepdims=True), logs, 0), axis=1, keepdims=True)
    weights = np.isfinite(logs) * (delays > 56) * np.exp(levels)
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
    logs: np.ndarray, to_come: np.ndarray, counts: np.ndarray, unsteadiness: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Treat each region's log counts (region, week) as a random walk, seen with the chain ladder's error."""
    has_count = np.isfinite(logs)
    n_weeks = logs.shape[1]
    level = np.nanmedian(np.where(has_count.any(axis=1, keepdims=True), logs, 0), axis=1, keepdims=True)
    gaps = np.where(has_count, logs - level, 0)
    size = np.exp(level) + 1
    to_come = np.abs(to_come)
    place = np.arange(n_weeks)
    apart = np.abs(place[:, None] - place)
    chance = -np.expm1(-to_come) / np.fmax(counts + 1, size * np.exp(-to_come) / 4)
    own_error = (_WEEK_ERROR * unsteadiness * to_come) ** 2 + chance
    own_error = np.where(has_count, own_error + 0.003**2, 1e4)
    shared_error = _EDITION_ERROR * unsteadiness * to_come
    error = shared_error[:, :, None] * shared_error[:, None] * 0.9**apart + own_error[:, None] * np.eye(n_weeks)

    # Epidemics make larger steps, and the recent well-reported weeks show whether one is on.
    step_error = own_error[:, 1:] + own_error[:, :-1] + 2 / size
    weights = 0.5 ** (place[::-1][1:] / _STEP_HALF_LIFE_WEEKS) / (1 + step_error / 0.03**2) ** 2
    squares = np.minimum(np.diff(gaps) ** 2, 0.2**2) - np.minimum(step_error, 0.2**2)
    step = (np.sum(weights * squares, axis=1).clip(min=0) + 2 * _USUAL_STEP**2) / (weights.sum(axis=1) + 2)
    summing = np.tril(np.ones((n_weeks, n_weeks)))
    walk = summing @ _MOMENTUM**apart @ summing.T
    prior = 1 + step[:, None, None] * walk + np.eye(n_weeks) / size[:, None]

    gain = np.linalg.solve(prior + error, prior).transpose(0, 2, 1)
    smoothed = (gain @ gaps[..., None])[..., 0]
    variance = np.diagonal(prior - gain @ prior, axis1=1, axis2=2)
    smoothed = np.where(has_count.any(axis=1, keepdims=True), level + smoothed, np.nan)
    return smoothed, np.sqrt(np.maximum(variance, 1e-8))
