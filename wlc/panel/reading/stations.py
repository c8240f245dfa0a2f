"""The faults of weather stations: a run of one value, and a step where one station takes over from another."""

import numpy as np
import pandas as pd

from wlc.base.errors import listing
from wlc.base.notes import Kind, Note, caution
from wlc.panel import weeks

# A run is a fault if real weather would give one as long in fewer than this share of tables.
_CHANCE = 1e-4
# Degrees by which no day differs from both of its neighbours.
_IMPOSSIBLE_JUMP = 12.0
_QUARTER = 13
# The weeks that are compared on each side of a step. A short window finds a stand-in, and a long one a small step.
_WINDOWS = (52, 104, 260)
_SHORTEST_SIDE = 26
# The least step, in degrees and in standard errors. Warm years come in spells: the ocean warmed America's west coast by
# 1.9 °C from 2014. Between regions most of that cancels, and a smaller step tells.
_LEAST_OWN_STEP = (2.0, 5.5)
_LEAST_RELATIVE_STEP = (1.5, 7.0)


def without_runs(wide: pd.DataFrame, unit: str, source: str, notes: list[str]) -> pd.DataFrame:
    """Empty the runs of one value, such as zeros for no reading or a stuck sensor. `wide` is time by region."""
    degrees = wide.to_numpy(copy=True)
    found = []
    for r, region in enumerate(wide.columns):
        for first, past in _runs(degrees[:, r], degrees.size):
            dates = f"{wide.index[first]:%Y-%m-%d} to {wide.index[past - 1]:%Y-%m-%d}"
            found.append(f"{degrees[first, r]:g} °C in region {region} for {past - first} {unit}, {dates}")
            degrees[first:past, r] = np.nan
    if found:
        notes.append(f"{source}: a run of one value is no temperature, and is taken as missing: {listing(found, 8)}.")
    return pd.DataFrame(degrees, wide.index, wide.columns)


def _runs(series: np.ndarray, n_cells: int) -> list[tuple[int, int]]:
    changes = np.abs(np.diff(series)).round(6)
    if not (known := changes[np.isfinite(changes)]).size:
        return []
    starts = np.flatnonzero(np.r_[True, changes != 0])
    lengths = np.diff(starts, append=len(series))
    jumps = np.r_[np.nan, changes][starts], np.r_[changes, np.nan][starts + lengths - 1]
    # Whole degrees in the tropics repeat often. The longest run is left out of the count, as it may be the fault.
    longest = lengths.max() - 1
    chance_to_repeat = (np.sum(known == 0) - longest + 1) / (len(known) - longest + 20)
    is_too_long = (lengths > 2) & (n_cells * max(chance_to_repeat, 0.02) ** (lengths - 1.0) < _CHANCE)
    # A smooth curve of normals rests at its peak, and leaves it gently.
    if known.any() and np.mean(known[known > 0]) < 0.25:
        is_too_long &= (np.fmax(*jumps) > 0.25) | (lengths > 28)
    is_keyed = (series[starts] == 0) & (np.fmin(*jumps) > np.where(lengths > 2, 0.7, 1) * _IMPOSSIBLE_JUMP)
    return [(first, first + n) for first, n in zip(starts[is_too_long | is_keyed], lengths[is_too_long | is_keyed])]


def step_notes(weekly: pd.DataFrame, start: pd.Timestamp, source: str) -> list[Note]:
    """Warn of each lasting step after `start`, in a region's own temperatures or against those of the others."""
    anomalies = _anomalies(weekly)
    steps = _largest_steps(anomalies, *_LEAST_OWN_STEP)
    if (n_regions := anomalies.shape[1]) > 1:
        relative = _largest_steps(anomalies - _by_others(anomalies), *_LEAST_RELATIVE_STEP)
        if n_regions < 4 and len(relative) > 1:
            # Among so few, one region's step shows in the others too. It is that of the one which itself moved most.
            moved = {
                r: size * (np.nanmean(anomalies[t:, r]) - np.nanmean(anomalies[:t, r]))
                for r, (t, size) in relative.items()
            }
            relative = {r: relative[r] for r in moved if moved[r] == max(moved.values())}
        steps |= relative
    found = {weekly.columns[r]: step for r, step in sorted(steps.items()) if weekly.index[step[0]] > start}
    if not found:
        return []
    named = [f"{size:+.1f} °C in region {code} near {weekly.index[t]:%Y-%m-%d}" for code, (t, size) in found.items()]
    text = (
        f"{source}: the temperature takes a lasting step, as at a change of station: {listing(named, 8)}. That blurs "
        "the risks of heat and cold, and hides their deaths. Adjust the series, or load the years on one side."
    )
    after = weekly.index[min(place for place, _ in found.values()) :]
    return caution(
        Note(text, Kind.DRIVER_BREAK, driver="temperature", regions=found, weeks=map(weeks.week_label, after))
    )


def _anomalies(weekly: pd.DataFrame) -> np.ndarray:
    design = np.column_stack([np.ones(len(weekly)), weeks.harmonics(weeks.in_years(weekly.index), 2)])
    degrees = weekly.to_numpy(copy=True)
    for own in degrees.T:
        known = np.isfinite(own)
        own -= design @ np.linalg.lstsq(design[known], own[known])[0]
    return degrees


def _by_others(anomalies: np.ndarray) -> np.ndarray:
    """Give for each region the median of the five others whose changes from week to week are most like its own."""
    changes = np.nan_to_num(np.diff(anomalies, axis=0))
    changes /= np.linalg.norm(changes, axis=0) + 1e-9
    likeness = changes.T @ changes - 3 * np.eye(changes.shape[1])
    nearest = np.argsort(-likeness, axis=1)[:, : min(5, changes.shape[1] - 1)]
    return np.ma.median(np.ma.masked_invalid(anomalies[:, nearest]), axis=2).filled(np.nan)


def _largest_steps(anomalies: np.ndarray, least_size: float, least_z: float) -> dict[int, tuple[int, float]]:
    """By column, the week at which the means before and after differ most surely, and by how much, if enough."""
    n = len(anomalies)
    zeros = np.zeros((1, anomalies.shape[1]))
    sums = np.vstack([zeros, np.nancumsum(anomalies, axis=0)])
    counts = np.vstack([zeros, np.cumsum(np.isfinite(anomalies), axis=0)])
    now = np.arange(n)

    def step(window: int, fewest: int) -> tuple[np.ndarray, np.ndarray]:
        sides = [(np.maximum(now - window, 0), now), (now, np.minimum(now + window, n))]
        sizes = [np.where((size := counts[b] - counts[a]) >= fewest, size, np.nan) for a, b in sides]
        before, after = ((sums[b] - sums[a]) / size for (a, b), size in zip(sides, sizes))
        return after - before, np.sqrt(1 / sizes[0] + 1 / sizes[1])

    # The scale comes from the changes between quarters, of which a step moves only a few.
    change, error = step(_QUARTER, _QUARTER // 2)
    scale = np.ma.median(np.ma.masked_invalid(np.abs(change / error)), axis=0).filled(np.inf) / 0.6745
    sizes, errors = map(np.vstack, zip(*(step(window, _SHORTEST_SIDE) for window in _WINDOWS)))
    z = np.nan_to_num(np.abs(sizes) / (errors * (scale + 0.01)))
    surest = enumerate(z.argmax(axis=0))
    return {r: (k % n, sizes[k, r]) for r, k in surest if z[k, r] > least_z and abs(sizes[k, r]) >= least_size}
