"""The first half of the pipeline: raw blocks in; conditioned signal, gaps and health out.

It is quick, so a live run plays its signal without waiting for the analysis.
"""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emg_drivers.stream import Block, Notice, StreamInfo
from streamer.core.conditioning.conditioner import Conditioner
from streamer.core.events import Configured, Event, Gap, Health, Marked, Signal
from streamer.core.jit import jit
from streamer.core.settings import Settings
from streamer.core.timebase import Samples

CONDITIONING = ("invert", "mains", "highpass_hz", "lowpass_hz", "cancel_baseline")
CLIPPING = Notice(
    "clipping",
    "The signal reaches the converter's limit, so amplitudes may read too low; lower the gain.",
)
UNCALIBRATED = Notice(
    "uncalibrated",
    "The source is uncalibrated: values are counts. Give its scale with --uv-per-count.",
)


class Intake:
    def __init__(self, source: StreamInfo, settings: Settings) -> None:
        self.source = source = replace(
            source,
            rate_hz=settings.rate_hz or source.rate_hz,
            uv_per_count=settings.uv_per_count or source.uv_per_count,
        )
        self.next_index = 0
        self._settings = settings
        self._conditioner = self._new_conditioner(settings, 0)
        self._limits = tuple(map(float, source.limits or (-np.inf, np.inf)))
        self._second = round(source.rate_hz)
        self._good_until = self._samples = self._gaps = self._clipped = 0
        self._told: set[Notice] = set()

    def start(self) -> list[Event]:
        events: list[Event] = [Configured(self.source, self._settings)]
        return events if self.source.calibrated else [*events, UNCALIBRATED]

    def feed(self, block: Block) -> list[Event]:
        counts = np.ascontiguousarray(block.counts, np.float64)
        if counts.ndim != 1:
            raise ValueError(f"samples must be one channel, not an array of shape {counts.shape}")
        if block.start < self.next_index:
            raise ValueError(f"a block starts at {block.start}, before sample {self.next_index}")
        events: list[Event] = []
        for begin, end in _finite_runs(block.counts):
            if block.start + begin > self._good_until:
                events += self._cross_gap(block.start + begin)
            events += self._take(counts[begin:end])
        self.next_index = block.end
        return events

    def change(self, settings: Settings) -> list[Event]:
        """Apply new settings from the next sample on."""
        events: list[Event] = []
        if settings.differs(self._settings, CONDITIONING):
            events += _unless_empty(self._conditioner.flush()) + self._news()
            self._conditioner = self._new_conditioner(settings, self._good_until)
        self._settings = settings
        return [*events, Configured(self.source, settings)]

    def mark(self, text: str) -> list[Event]:
        return [Marked(self.next_index / self.source.rate_hz, text)]

    def finish(self) -> list[Event]:
        if self.next_index > self._good_until:
            return self._cross_gap(self.next_index) + self._report()
        events = _unless_empty(self._conditioner.flush())
        return events + (self._report() if self._good_until % self._second else self._news())

    def _new_conditioner(self, settings: Settings, start: int) -> Conditioner:
        if self.source.conditioned:  # only an edge that the user has narrowed is applied again
            edge_hz = (
                0.0 if settings.highpass_hz <= Settings().highpass_hz else settings.highpass_hz
            )
            settings = settings.changed(mains="off", highpass_hz=edge_hz)
        conditioner = Conditioner(self.source.rate_hz, settings)
        conditioner.resume(start)
        return conditioner

    def _cross_gap(self, resume_at: int) -> list[Event]:
        lost, rate_hz = resume_at - self._good_until, self.source.rate_hz
        events = _unless_empty(self._conditioner.flush())
        events.append(Gap(self._good_until / rate_hz, lost / rate_hz, lost))
        self._conditioner.resume(resume_at)
        self._good_until = resume_at
        self._gaps += 1
        return events

    def _take(self, counts: Samples) -> list[Event]:
        """Cut at each full second, so that health does not depend on the blocks."""
        events: list[Event] = []
        scale = (self.source.uv_per_count or 1.0) * (-1 if self._settings.invert else 1)
        while len(counts):
            room = self._second - self._good_until % self._second
            piece, counts = counts[:room], counts[room:]
            if clipped := _count_outside(piece, *self._limits):
                events += [] if self._clipped else [CLIPPING]
                self._clipped += clipped
            self._good_until += len(piece)
            self._samples += len(piece)
            events += _unless_empty(self._conditioner(piece * scale))
            if len(piece) == room:
                events += self._report()
        return events

    def _report(self) -> list[Event]:
        return [*self._news(), self._health()]

    def _news(self) -> list[Event]:
        """Each notice is given once."""
        mains = self._conditioner.mains
        news = [notice for notice in (mains.notices() if mains else []) if notice not in self._told]
        self._told.update(news)
        return [*news]

    def _health(self) -> Health:
        mains = self._conditioner.mains
        return Health(
            time_s=self._good_until / self.source.rate_hz,
            samples=self._samples,
            lost_samples=self._good_until - self._samples,
            gaps=self._gaps,
            clipped_samples=self._clipped,
            hum_uv=mains.hum if mains and self.source.calibrated else None,
            mains_hz=mains.frequency_hz if mains else None,
        )


def _unless_empty(signal: Signal) -> list[Event]:
    return [signal] if len(signal.samples) else []


def _finite_runs(counts: NDArray[Any]) -> list[tuple[int, int]]:
    """NaN and infinity are missing samples."""
    if counts.dtype.kind in "iu" or (finite := np.isfinite(counts.astype(float))).all():
        return [(0, len(counts))] if len(counts) else []
    edges = np.flatnonzero(np.diff(finite, prepend=False, append=False)).tolist()
    return list(itertools.pairwise(edges))[::2]


@jit
def _count_outside(counts: Samples, low: float, high: float) -> int:
    outside = 0
    for count in counts:
        outside += count <= low or count >= high
    return outside
