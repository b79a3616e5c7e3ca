"""The first half of the pipeline: raw blocks in; conditioned signal, gaps and health out.

It is quick, so a live run plays its signal without waiting for the analysis.
"""

from dataclasses import replace

import numpy as np

from emg_drivers.stream import MAX_VALUE, Block, Notice, StreamInfo
from streamer.compiled.conditioning import Screen
from streamer.core.checks.rails import RailWatch, Second
from streamer.core.conditioning.conditioner import Conditioner
from streamer.core.events import Clipped, Configured, Event, Gap, Health, Marked
from streamer.core.settings import CONDITIONING, Settings
from streamer.core.timebase import Samples

CLIPPING = Notice(
    "clipping",
    "The signal is clipped, so amplitudes may read too low; lower the gain.",
)
FLAT = Notice(
    "flat",
    "The signal is a flat line; check the needle, the cable, the amplifier and --channel.",
)
ABSURD = Notice(
    "absurd-samples",
    "Some samples are absurdly large, and are treated as missing; check the source's format.",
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
        self._screen, self._rails = Screen(MAX_VALUE), RailWatch(source.limits)
        self._unjudged: list[tuple[int, Samples]] = []
        self._second = round(source.rate_hz)
        self._good_until = self._samples = self._gaps = self._clipped = 0
        self._told: set[Notice] = set()

    def start(self) -> list[Event]:
        events: list[Event] = [Configured(self.source, self._settings)]
        return events if self.source.calibrated else [*events, UNCALIBRATED]

    def feed(self, block: Block) -> list[Event]:
        counts = np.array(block.counts, np.float64, ndmin=1)  # a copy, since it is kept a while
        if counts.ndim != 1:
            raise ValueError(f"samples must be one channel, not an array of shape {counts.shape}")
        if block.start < self.next_index:
            raise ValueError(f"a block starts at {block.start}, before sample {self.next_index}")
        events: list[Event] = []
        screen, end, length = self._screen, 0, len(counts)
        while end < length:
            begin, end = screen.next_run(counts, end)
            if begin == end:
                break
            if block.start + begin > self._good_until:
                events += self._cross_gap(block.start + begin)
            if screen.absurd_samples:
                events += self._once([ABSURD])
            events += self._take(counts if end - begin == length else counts[begin:end])
        self.next_index = block.start + length
        return events

    def change(self, settings: Settings) -> list[Event]:
        """Apply new settings from the next sample on."""
        events: list[Event] = []
        if settings.differs(self._settings, CONDITIONING):
            events += self._conditioner.flush() + self._mains_news()
            self._conditioner = self._new_conditioner(settings, self._good_until)
        self._settings = settings
        return [*events, Configured(self.source, settings)]

    def mark(self, text: str) -> list[Event]:
        return [Marked(self.next_index / self.source.rate_hz, text)]

    def finish(self) -> list[Event]:
        absurd = self._once([ABSURD] if self._screen.absurd_samples else [])
        if self.next_index > self._good_until:
            return self._cross_gap(self.next_index) + absurd + self._report()
        events = self._conditioner.flush()
        return events + (self._report() if self._unjudged else self._mains_news())

    def _new_conditioner(self, settings: Settings, start: int) -> Conditioner:
        if self.source.conditioned:  # only an edge that the user has narrowed is applied again
            edge_hz = (
                0.0 if settings.highpass_hz <= Settings().highpass_hz else settings.highpass_hz
            )
            settings = settings.changed(mains="off", highpass_hz=edge_hz)
        conditioner = Conditioner(self.source.rate_hz, settings, self.source.uv_per_count or 1.0)
        conditioner.resume(start)
        return conditioner

    def _cross_gap(self, resume_at: int) -> list[Event]:
        lost, rate_hz = resume_at - self._good_until, self.source.rate_hz
        events = self._conditioner.flush()
        events.append(Gap(self._good_until / rate_hz, lost / rate_hz, lost))
        self._conditioner.resume(resume_at)
        self._good_until = resume_at
        self._gaps += 1
        return events

    def _take(self, counts: Samples) -> list[Event]:
        """Cut at each full second, so that health does not depend on the blocks."""
        events: list[Event] = []
        while len(counts) >= (room := self._second - self._good_until % self._second):
            events += self._condition(counts[:room]) + self._report()
            counts = counts[room:]
        return events + self._condition(counts) if len(counts) else events

    def _condition(self, counts: Samples) -> list[Event]:
        self._unjudged.append((self._good_until, counts))
        self._good_until += len(counts)
        self._samples += len(counts)
        return self._conditioner(counts, self._screen.step)

    def _report(self) -> list[Event]:
        return [*self._judge_samples(), *self._mains_news(), self._health()]

    def _judge_samples(self) -> list[Event]:
        """Look for clipping or a flat line in the raw samples since the last report."""
        if not self._unjudged:
            return []
        second, self._unjudged = Second(self._unjudged), []
        stimulated_hz = self.source.rate_hz * (self._settings.active_mode.finds == "sweep")
        if len(clipped := self._rails.newly_clipped(second, stimulated_hz)):
            self._clipped += len(clipped)
            breaks = np.flatnonzero(np.diff(clipped) > 1)
            spans = np.c_[clipped[np.r_[0, breaks + 1]], clipped[np.r_[breaks, -1]] + 1]
            return [*self._once([CLIPPING]), Clipped(spans / self.source.rate_hz)]
        enough = len(second.counts) >= min(self._second, self._samples)
        return self._once([FLAT] if enough and second.low == second.high else [])

    def _mains_news(self) -> list[Event]:
        mains = self._conditioner.mains
        return self._once(mains.notices() if mains else [])

    def _once(self, notices: list[Notice]) -> list[Event]:
        news = [notice for notice in notices if notice not in self._told]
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
