"""A site's conditioned signal, in a temporary file, since a site can last half an hour."""

import tempfile
import threading
import weakref

import numpy as np

from emg_drivers.stream import Block
from streamer.core.intake import Intake
from streamer.core.timebase import RATE_HZ, Samples
from streamer.events import Event, Gap, Signal
from streamer.outputs.folders import cause_of
from streamer.runtime.review.excerpt import Excerpt
from streamer.runtime.review.job import Progress, ReviewError

LEAD_S = 5.0  # read before the site, for the filters and the hum canceller to settle
STORED = np.dtype(np.float32)


class Tape:
    """Addressed by the run's sample index, from any thread. What is missing reads as NaN."""

    def __init__(self, excerpt: Excerpt, progress: Progress) -> None:
        self.excerpt = excerpt
        self.start = self.end = round(excerpt.start_s * RATE_HZ)
        self.gap_times_s: list[float] = []
        self._lock = threading.Lock()
        intake = Intake(excerpt.open(), excerpt.settings)
        try:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
            for item in excerpt.read(progress, LEAD_S):
                self._take(intake.feed(item) if isinstance(item, Block) else [])
            self._take(intake.finish())
            self._file.flush()
        except OSError as error:
            raise ReviewError(f"cannot write a temporary file: {cause_of(error)}") from None

    def read(self, start: int, end: int) -> Samples:
        samples = np.full(end - start, np.nan)
        first, last = max(start, self.start), min(end, self.end)
        if first < last:
            with self._lock:
                self._file.seek((first - self.start) * STORED.itemsize)
                data = self._file.read((last - first) * STORED.itemsize)
            samples[first - start : last - start] = np.frombuffer(data, STORED)
        return samples

    def _take(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Gap) and event.time_s > self.excerpt.start_s:
                self.gap_times_s.append(event.time_s)
            elif isinstance(event, Signal) and event.end > self.end:
                while self.end < event.start:
                    self._append(np.full(min(event.start - self.end, RATE_HZ), np.nan))
                self._append(event.samples[self.end - event.start :])

    def _append(self, samples: Samples) -> None:
        self._file.write(samples.astype(STORED).tobytes())
        self.end += len(samples)
