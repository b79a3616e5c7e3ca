"""The second half of the pipeline: conditioned signal in; discharges and units out.

All work happens at fixed sample indices, so that the blocks leave no mark on the result.
"""

import itertools
from collections import deque
from dataclasses import replace
from typing import Literal

import numpy as np

from emg_drivers.stream import Notice
from streamer.compiled.sorting import HISTORY
from streamer.core.baseline import recent_baseline
from streamer.core.checks.clipped_units import ClippedUnits
from streamer.core.checks.diagnosis import Diagnosis
from streamer.core.checks.edges import potentials_in
from streamer.core.checks.polarity import PolarityCheck
from streamer.core.delay_line import DelayLine
from streamer.core.events import (
    Configured,
    Discharge,
    Event,
    Gap,
    Health,
    Marked,
    Revision,
    Signal,
    SiteStarted,
    Unit,
    UnitEnded,
)
from streamer.core.measures.turns import turns_and_amplitude
from streamer.core.modes.conduction.events import Sweep
from streamer.core.modes.detector import HOP, Detector, SiteContext, open_detector
from streamer.core.modes.sort.events import SortingState
from streamer.core.notices import KeptNotices
from streamer.core.results import Numbering, Results
from streamer.core.settings import CONDITIONING, DETECTION
from streamer.core.spool import HELD_UNITS, Shelf, Spool
from streamer.core.timebase import RATE_HZ

TOO_DENSE = Notice("too-dense", "The signal is too dense to sort; ask for a weaker contraction.")
MOST_EFFORT_S = 1000


class Analysis:
    def __init__(
        self,
        configured: Configured,
        update_interval_s: float | None,
        numbering: Numbering | None = None,
        shelf: Shelf | None = None,
        with_epochs: bool = True,
    ) -> None:
        self._configured, first = configured, numbering or Numbering()
        self._shelf, self._with_epochs = shelf, with_epochs
        self._update_interval = update_interval_s and max(1, round(update_interval_s * RATE_HZ))
        self._update_due = 0
        self._line = DelayLine(HISTORY)
        self._after_gap = False
        self._unit_ids = itertools.count(first.unit)
        self._site_number = first.site
        self._detector = self._open_site(0)
        self._too_dense = False
        self._polarity = PolarityCheck(configured.settings)
        self._diagnosis = Diagnosis(configured.source.calibrated)
        self._inspected = 0
        self._clipped_units = ClippedUnits()
        self._ended_units: Spool[Unit] = Spool(shelf, HELD_UNITS)
        self._ended_firings: Spool[tuple[float, int]] = Spool(shelf)
        self._health = Health()
        self._discharges = 0
        self._gaps: Spool[Gap] = Spool(shelf)
        self._effort: deque[Health] = deque(maxlen=MOST_EFFORT_S)
        self._sweeps: Spool[Sweep] = Spool(shelf, HELD_UNITS)
        self._marks: Spool[Marked] = Spool(shelf)
        self._notices = KeptNotices()
        self._course: Spool[Configured | SiteStarted] = Spool(shelf)

    def feed(self, event: Event) -> list[Event]:
        """The event itself, and all that follows from it."""
        match event:
            case Signal():
                return [event, *self._take(event)]
            case Gap():
                self._gaps.append(event)
                self._after_gap = True
                return [*self._noted(self._detector.interrupt()), event]
            case Marked():
                self._marks.append(event)
                self._detector.mark(event.time_s)
            case Health():
                return self._noted([self._complete(event)])
            case Configured():
                return self._change(event)
        return self._noted([event])

    def new_site(self, reason: Literal["moved", "manual", "settings"] = "manual") -> list[Event]:
        start = self._detector.moved_at or self._line.end
        events = self._close_site()
        self._course.append(SiteStarted(self._site_number, start / RATE_HZ, reason))
        return [*events, *self._course.latest(1)]

    def finish(self) -> list[Event]:
        events = self._inspect() + self._close_site()
        if not self._ended_units and self._configured.settings.active_mode.finds != "sweep":
            events += self._noted([self._diagnosis.no_units(self._configured, self._health)])
        before = self._health
        return events if self._complete(before) == before else [*events, self._health]

    def results(self) -> Results:
        pairs = itertools.chain(self._ended_firings, self._detector.firings())
        firings = np.fromiter(itertools.chain.from_iterable(pairs), np.float64).reshape(-1, 2)
        firings = firings[np.argsort(firings[:, 0], kind="stable")]
        return Results(
            source=self._configured.source,
            settings=self._configured.settings,
            health=self._health,
            gaps=tuple(self._gaps),
            notices=self._notices.all,
            effort=tuple(self._effort),
            sweeps=tuple(self._sweeps),
            marks=tuple(self._marks),
            units=(*self._ended_units, *self._units()),
            firing_times_s=firings[:, 0],
            firing_units=firings[:, 1].astype(np.int64),
            course=tuple(self._course),
        )

    def _take(self, signal: Signal) -> list[Event]:
        line, samples, events = self._line, signal.samples, []
        if self._after_gap:
            events += self._noted(self._detector.skip_to(signal.start))
            line.skip_to(signal.start)
            self._after_gap = False
        line.step = signal.step
        while len(samples):
            room = self._next_stop() - line.end
            line.append(samples[:room])
            if len(samples) >= room:
                events += self._advance() + self._keep_schedule()
            elif self._detector.takes_every_block:
                events += self._advance()
            samples = samples[room:]
        return events

    def _next_stop(self) -> int:
        end, period = self._line.end, self._detector.period
        stop = end // period * period + period
        if self._update_interval:
            return min(stop, max(end, self._update_due - 1) // HOP * HOP + HOP)
        return stop

    def _advance(self) -> list[Event]:
        events = self._noted(self._detector.advance())
        while self._detector.moved_at is not None:
            events += self.new_site("moved") + self._noted(self._detector.advance())
        return events

    def _keep_schedule(self) -> list[Event]:
        events = self._inspect() if self._line.end % RATE_HZ == 0 else []
        if self._update_interval and self._line.end >= self._update_due:
            self._update_due = self._line.end + int(self._update_interval)
            events += map(self._flagged, self._detector.changed_units())
        return events

    def _units(self) -> list[Unit]:
        return [self._flagged(unit) for unit in self._detector.units()]

    def _flagged(self, unit: Unit) -> Unit:
        unit = self._clipped_units.flagged(unit)
        return replace(unit, looks_inverted=True) if self._polarity.warned else unit

    def _inspect(self) -> list[Event]:
        """Look at the signal since the last time, for what the user should be told."""
        line = self._line
        recent = line[max(self._inspected, line.unbroken_since, line.end - RATE_HZ) : line.end]
        self._inspected = line.end
        potentials = potentials_in(recent)
        events = self._diagnosis.check(recent, potentials, line.step)
        return self._noted(events + self._polarity.check(recent, potentials))

    def _change(self, configured: Configured) -> list[Event]:
        before, self._configured = self._configured.settings, configured
        events: list[Event] = []
        if configured.settings.differs(before, CONDITIONING + DETECTION):
            events = self.new_site("settings")
        else:
            self._detector.change(configured.settings)
        if configured.settings.invert != before.invert:
            self._polarity, self._inspected = PolarityCheck(configured.settings), self._line.end
        self._polarity.change(configured.settings)
        self._course.append(replace(configured, site=self._site_number))
        return [*events, *self._course.latest(1)]

    def _open_site(self, start: int) -> Detector:
        calibrated = self._configured.source.calibrated
        context = SiteContext(
            self._site_number,
            self._unit_ids,
            calibrated,
            start,
            self._shelf,
            self._with_epochs,
            self._configured.source.rate_hz,
        )
        return open_detector(self._line, self._configured.settings, context)

    def _close_site(self) -> list[Event]:
        """Leaves an empty site in its place."""
        events = self._noted(self._detector.close())
        units = self._units()
        self._clipped_units.forget_units()
        self._ended_units.extend(units)
        self._ended_firings.extend(self._detector.firings())
        moved_at = self._detector.moved_at
        self._site_number += 1
        self._detector = self._open_site(self._line.end if moved_at is None else moved_at)
        events += self._noted([SortingState(False)] if self._too_dense else [])
        return [*events, *units, *(UnitEnded(unit.id) for unit in units)]

    def _complete(self, health: Health) -> Health:
        line = self._line
        health = replace(health, discharges=self._discharges, too_dense=self._too_dense)
        if self._configured.source.calibrated:
            second = line[max(line.unbroken_since, line.end - RATE_HZ) : line.end]
            turns, amplitude = turns_and_amplitude(second)
            health = replace(
                health,
                noise_uv=recent_baseline(line)[1],
                turns_per_s=turns,
                amplitude_per_turn_uv=amplitude,
            )
        if health.turns_per_s and health.time_s > self._health.time_s:
            self._effort.append(health)
        self._health = health
        return health

    def _noted(self, events: list[Event]) -> list[Event]:
        for event in events:  # which may grow meanwhile
            self._clipped_units.follow(event)
            if isinstance(event, Discharge):
                self._discharges += 1
            elif isinstance(event, Sweep):
                self._sweeps.append(event)
            elif isinstance(event, Revision):
                self._discharges += len(event.times_s) - event.replaced
            elif isinstance(event, SortingState):
                self._too_dense = event.too_dense
                self._diagnosis.was_too_dense |= event.too_dense
                events += [TOO_DENSE] if event.too_dense else []
            elif isinstance(event, Notice):
                self._notices.add(event)
        return events
