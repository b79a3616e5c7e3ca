"""The recent signal, addressed by sample index, so that an epoch can start before its trigger."""

import bisect
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from streamer.core.interpolation import MARGIN, read_between
from streamer.core.timebase import EPOCH_SAMPLES, PEAK_INDEX, Samples

SPARE = 4 * EPOCH_SAMPLES  # zeros that can always be read beyond the end


class DelayLine:
    """Holds at least the last `history` samples in one piece. Gaps hold zeros."""

    def __init__(self, history: int, start: int = 0, dtype: DTypeLike = np.float64) -> None:
        self.history = history
        self.buffer: NDArray[Any] = np.zeros(2 * history + SPARE, dtype)
        self.origin = start - history
        """The sample index of `buffer[0]`."""
        self.end = start
        self.step = 0.0
        """The converter's step, as `Signal` gives it."""
        self._gaps = [(self.origin, start)]

    def __getitem__(self, span: slice) -> NDArray[Any]:
        return self.buffer[span.start - self.origin : span.stop - self.origin]

    def append(self, samples: Samples) -> None:
        """Take at most `history` samples."""
        stop = self.end + len(samples)
        if stop > self.origin + 2 * self.history:
            self.buffer[: self.history] = self[self.end - self.history : self.end]
            self.buffer[self.history :] = 0
            self.origin = self.end - self.history
        self.buffer[self.end - self.origin : stop - self.origin] = samples
        self.end = stop

    def skip_to(self, index: int) -> None:
        """Leave a gap. One of no length still parts what comes before it from what follows."""
        self._gaps = [gap for gap in self._gaps if gap[1] > self.origin] + [(self.end, index)]
        self.append(np.zeros(min(index - self.end, self.history)))
        self.origin += index - self.end
        self.end = index

    def gaps_after(self, index: int) -> list[tuple[int, int]]:
        """The start and end of each gap that ends after this sample."""
        return self._gaps[bisect.bisect_right(self._gaps, index, key=lambda gap: gap[1]) :]

    def intact(self, start: int, stop: int) -> bool:
        """Whether all these samples are held, with no gap among them."""
        if start < self.end - self.history or stop > self.end:
            return False
        if start >= self._gaps[-1][1]:
            return True
        following = bisect.bisect_right(self._gaps, start, key=lambda gap: gap[1])
        return following == len(self._gaps) or self._gaps[following][0] >= stop

    @property
    def unbroken_since(self) -> int:
        return max(self._gaps[-1][1], self.end - self.history)

    def holds_epoch(self, peak: float) -> bool:
        first = int(peak) - PEAK_INDEX
        return self.intact(first - MARGIN, first + EPOCH_SAMPLES + MARGIN)

    def epoch(self, peak: float) -> Samples | None:
        """The epoch around a fractional index, or None if part of it is missing."""
        if not self.holds_epoch(peak):
            return None
        first = int(peak) - PEAK_INDEX - self.origin
        return read_between(self.buffer, first, peak % 1.0, EPOCH_SAMPLES)
