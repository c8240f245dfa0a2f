"""The distribution of many simulated quantities at once, in memory that does not grow with the paths."""

from collections.abc import Iterator, Sequence

import numpy as np

_BINS = 384
_ROWS_AT_ONCE = 2048


class Histogram:
    """One histogram for each column of the batches (path, quantity). The first batch sets the bins.

    Counts with a standard deviation under about 19 get a bin each, so their quantiles and CRPS are exact.
    Otherwise a bin is about a twentieth of a standard deviation. The rare values beyond the bins are kept as they are.
    """

    def __init__(self, pilot: np.ndarray) -> None:
        # NumPy sorts several times faster than it selects.
        ordered = np.sort(pilot.T).T
        below, share = np.divmod(np.array([[0], [0.1], [0.5], [0.9], [1]]) * (len(pilot) - 1), 1)
        before, after = (ordered.take(below[:, 0].astype(int) + step, axis=0, mode="clip") for step in (0, 1))
        lowest, low, median, high, highest = before + share * (after - before)
        deviation = (high - low) / 2.56
        self._width = np.clip(3 * (highest - lowest), 20 * deviation, 60 * deviation) / _BINS
        if np.issubdtype(pilot.dtype, np.integer):
            self._width = np.maximum(np.ceil(self._width), 1)
            self._edge = np.maximum(np.round(median - self._width * _BINS / 2), 0) - 0.5
        else:
            self._width = np.maximum(self._width, 1e-9 * (1 + median))
            self._edge = median - self._width * (_BINS + 1) / 2
        self._counts = np.zeros((pilot.shape[1], _BINS), dtype=np.int32)
        self._sum = np.zeros(pilot.shape[1])
        self._far_columns: list[np.ndarray] = []
        self._far_values: list[np.ndarray] = []
        self.n = 0

    def add(self, batch: np.ndarray) -> None:
        places = (batch - self._edge) / self._width
        if places.min() < 0 or places.max() >= _BINS:
            is_far = (places < 0) | (places >= _BINS)
            self._far_columns.append(np.nonzero(is_far)[1])
            self._far_values.append(batch[is_far])
        bins = np.clip(places, 0, _BINS - 1, out=places).astype(np.intp)
        bins += _BINS * np.arange(batch.shape[1])
        np.add.at(self._counts.ravel(), bins.T.ravel(), np.int32(1))
        self._sum += batch.sum(axis=0)
        self.n += len(batch)

    @property
    def mean(self) -> np.ndarray:
        return self._sum / self.n

    def quantiles(self, levels: Sequence[float]) -> np.ndarray:
        """(level, quantity): the least value with at least that share of the paths at or below it."""
        ranks = np.maximum(np.ceil(np.asarray(levels) * self.n - 1e-9), 1)
        bins = [[(below < rank).sum(axis=1) for rank in ranks] for _, below in self._cumulated()]
        quantiles = self._edge + self._width * (np.concatenate(bins, axis=1) + 0.5)
        if not self._far_values:
            return quantiles
        columns = np.concatenate(self._far_columns)
        values = np.concatenate(self._far_values)
        order = np.lexsort((values, columns))
        is_low = values < self._edge[columns]
        n_low = np.bincount(columns[is_low], minlength=len(self._edge))
        n_high = np.bincount(columns[~is_low], minlength=len(self._edge))
        ends = np.cumsum(n_low + n_high)
        for row, rank in zip(quantiles, ranks.astype(int)):
            low = rank <= n_low
            high = self.n - rank < n_high
            row[low] = values[order[(ends - n_low - n_high)[low] + rank - 1]]
            row[high] = values[order[ends[high] - 1 - (self.n - rank)]]
        return quantiles

    def crps(self, observed: np.ndarray) -> np.ndarray:
        """Give the CRPS, E|X - y| - E|X - X'| / 2."""
        scores = []
        for rows, below in self._cumulated():
            gaps = np.arange(_BINS) + 0.5 - ((observed[rows] - self._edge[rows]) / self._width[rows])[:, None]
            distance = np.einsum("qb,qb->q", self._counts[rows], np.abs(gaps, out=gaps)) / self.n
            scores.append(self._width[rows] * (distance - np.einsum("qb,qb->q", below, self.n - below) / self.n**2))
        return np.concatenate(scores)

    def _cumulated(self) -> Iterator[tuple[slice, np.ndarray]]:
        for first in range(0, len(self._counts), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            yield rows, self._counts[rows].cumsum(axis=1)
