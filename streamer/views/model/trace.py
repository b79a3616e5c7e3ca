"""The recent signal, kept by sample index, and its reduction to the width of a screen."""

import numpy as np

from streamer.core.timebase import Samples


class TraceBuffer:
    """A ring of the latest samples. Whatever never arrived, or has left, reads as NaN."""

    def __init__(self, capacity: int) -> None:
        self._ring = np.full(capacity, np.nan)
        self.end = 0

    def add(self, start: int, samples: Samples) -> None:
        if not len(samples):
            return
        capacity, end = len(self._ring), start + len(samples)
        self._ring[np.arange(max(self.end, start - capacity), start) % capacity] = np.nan
        kept = samples[-capacity:]
        self._ring[np.arange(end - len(kept), end) % capacity] = kept
        self.end = end

    def read(self, start: int, end: int) -> Samples:
        capacity = len(self._ring)
        samples = np.full(end - start, np.nan)
        first, last = max(start, self.end - capacity, 0), min(end, self.end)
        if first < last:
            head = self._ring[first % capacity :][: last - first]
            wrapped = self._ring[: last - first - len(head)]
            samples[first - start : last - start] = np.concatenate([head, wrapped])
        return samples

    def outline(self, last: int, span: int, columns: int) -> tuple[Samples, Samples]:
        """The `span` samples before `last` as a line of at most about two points a column.

        Returns each point's index counted from `last`, and its value. Every peak keeps its
        height, and a column with any missing sample is NaN, so the shortest gap breaks the line.
        """
        step = -(-span // max(columns, 1))
        if step <= 2:
            return np.arange(-span, 0.0), self.read(last - span, last)
        # Columns are fixed to the sample index, so that peaks do not shimmer as they scroll.
        start, end = (last - span) // step * step, last // step * step
        bins = self.read(start, end).reshape(-1, step)
        low, high = bins.min(axis=1), bins.max(axis=1)
        rising = bins[:, 0] <= bins[:, -1]
        values = np.column_stack([np.where(rising, low, high), np.where(rising, high, low)])
        return start - last + (np.arange(values.size) + 0.5) * step / 2, values.ravel()
