"""Sorting discharges into units.

`Sorter` explains a sharpened copy of the signal as templates and their firings. `PublishedUnits`
gives an id and an average to each template that proves to be a unit. `DischargeLog` tells listeners
of each firing, and later of any whose label has changed. After ten seconds a firing is *retired*:
it can no longer be revised, and only its time is kept.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from streamer.core.delay_line import DelayLine
from streamer.core.events import Event, Unit
from streamer.core.jit import jit
from streamer.core.modes.detector import Detector, SiteContext, unit_of
from streamer.core.modes.sort.bank import Integers
from streamer.core.modes.sort.discharge_log import DischargeLog
from streamer.core.modes.sort.events import SortingState
from streamer.core.modes.sort.firings import FiringArrays, first_from
from streamer.core.modes.sort.model import REVISABLE
from streamer.core.modes.sort.published import PublishedUnits
from streamer.core.modes.sort.sorted_unit import SortedUnit
from streamer.core.modes.sort.sorter import LEARNING, Sorter
from streamer.core.modes.sort.sweep import SLACK
from streamer.core.modes.sort.watch import is_crowded
from streamer.core.settings import Settings
from streamer.core.spool import HELD_UNITS, Spool
from streamer.core.timebase import RATE_HZ, Samples, samples_in

STEP = samples_in(10)
CATCH_UP = 4 * STEP  # after the needle has moved, a site starts a second in the past
AVERAGING_EVERY = samples_in(100)
PEAK_REACH = samples_in(1.5)  # from an unknown potential's sharpest point to its negative peak
LAST_RETIRED = 30
UNTOLD = -1  # in place of a unit's id: a satellite, or what may be noise
DENSE_AFTER = 4  # learning steps in a row: until then, the units may just be new


class SortDetector(Detector):
    def __init__(self, line: DelayLine, settings: Settings, context: SiteContext) -> None:
        super().__init__(line, settings, context)
        self._sorter = Sorter(context.start)
        self._model = self._sorter.model
        self._published = PublishedUnits(line, self._model, settings, context)
        self._past_units: Spool[Unit] = Spool(context.shelf, HELD_UNITS)
        self._past_firings: Spool[tuple[float, int]] = Spool(context.shelf)
        self._log = DischargeLog(line)
        self._expected_until = float(context.start)
        self._crowded_steps = 0
        self._tabulate()

    def advance(self) -> list[Event]:
        return self._log.due() if self._line.end % STEP else self._catch_up()

    def _catch_up(self) -> list[Event]:
        events: list[Event] = []
        sharp, line = self._model.sharp, self._line
        if sharp.end < line.unbroken_since:
            events += self._revise() + self._log.due(everything=True)
            self._retire(line.unbroken_since + LEARNING - REVISABLE)
            self._sorter.skip_to(line.unbroken_since)
        stop = min(line.end, sharp.end // STEP * STEP + CATCH_UP)
        while sharp.end < stop and self.moved_at is None:
            step_end = min(stop, sharp.end // STEP * STEP + STEP)
            self._sorter.label(line[sharp.end : step_end], line.step)
            self._expect_new()
            events += self._log.due() + self._improve()
        return events

    def interrupt(self) -> list[Event]:
        events: list[Event] = []
        while self._model.sharp.end < self._line.end and self.moved_at is None:
            events += self._catch_up()
        self._sorter.label_to_the_end()
        self._expect_new()
        return events + self._log.due(everything=True)

    def close(self) -> list[Event]:
        events = self.interrupt() if self.moved_at is None else []
        if self.moved_at is not None:
            self._model.remove_firings(self._model.firings.times >= self.moved_at)
            self._sorter.labelled_until = self.moved_at
        self._sorter.finish_review()
        events += self._published.follow_templates(admit=True)
        self._published.average(self._sorter.revisable_from, self._published.settings.epochs)
        for unit in self._published.units:
            unit.take_stock()
        self._tabulate()
        return events + self._revise() + self._log.due(everything=True)

    def change(self, settings: Settings) -> None:
        self._published.settings = settings
        for unit in self._published.units:
            unit.average.change(settings)
            unit.changed = True

    def changed_units(self) -> list[Unit]:
        """They take turns, so that the work does not grow with their number."""
        changed = [
            unit for unit in self._published.units if unit.changed and len(unit.average.window)
        ]
        if not changed:
            return []
        unit = min(changed, key=lambda unit: unit.described_at)
        unit.changed, unit.described_at = False, self._line.end
        return [self._describe(unit)]

    def units(self) -> list[Unit]:
        units = [*self._past_units, *map(self._describe, self._averaged())]
        return sorted(units, key=lambda unit: unit.id)

    def firings(self) -> Iterator[tuple[float, int]]:
        yield from self._past_firings
        for unit in self._published.units + self._published.ended:
            yield from self._firings_of(unit)
        peaks, ids = self._peaks(-math.inf, math.inf)
        unassigned = itertools.chain(self._published.unassigned, peaks[ids == 0].tolist())
        yield from ((peak / RATE_HZ, 0) for peak in unassigned)

    @property
    def _dense(self) -> bool:
        return self._crowded_steps >= DENSE_AFTER

    def _improve(self) -> list[Event]:
        sorter, published, end = self._sorter, self._published, self._model.sharp.end
        if end % (LEARNING // 2) == 0:
            self.moved_at = sorter.watch.moved_at(sorter.labelled_until)
        if self.moved_at is not None:
            return []
        events: list[Event] = []
        if sorter.improve():
            was_dense, crowded = self._dense, is_crowded(self._model, sorter.labelled_until)
            self._crowded_steps = self._crowded_steps + 1 if crowded else 0
            events += [SortingState(self._dense)] if self._dense != was_dense else []
            events += published.follow_templates(admit=not sorter.watch.absent)
            for unit in published.units:
                unit.take_stock()
            self._tabulate()
            events += self._revise()
            self._retire(end + LEARNING - REVISABLE)
        elif end % AVERAGING_EVERY == STEP:
            published.average(sorter.revisable_from if end % LEARNING == STEP else None)
        return events

    def _expect_new(self) -> None:
        since, self._expected_until = self._expected_until, self._sorter.labelled_until - SLACK
        peaks, ids = self._peaks(since, self._expected_until)
        for peak, unit in zip(peaks.tolist(), ids.tolist(), strict=True):
            self._log.expect(peak, unit)

    def _revise(self) -> list[Event]:
        peaks, ids = self._peaks(-math.inf, self._expected_until)
        # The last of the retired come too, since the order of peaks is not quite that of anchors.
        units = self._published.units + self._published.ended
        retired = [np.add(unit.retired.latest(LAST_RETIRED), unit.shift) for unit in units]
        retired.append(np.array(self._published.unassigned.latest(LAST_RETIRED)))
        owners = np.repeat([*(unit.id for unit in units), 0], [len(part) for part in retired])
        peaks, ids = np.concatenate([peaks, *retired]), np.concatenate([ids, owners])
        order = np.argsort(peaks, kind="stable")
        return self._log.revise(self._sorter.revisable_from, peaks[order], ids[order])

    def _retire(self, time: int) -> None:
        peaks, ids = self._peaks(-math.inf, time)
        self._published.unassigned.extend(peaks[ids == 0].tolist())
        for unit in self._published.units:
            train = self._model.train(unit.template)
            unit.retired.extend((train[train < time] + unit.offset).tolist())
        self._sorter.forget_before(time)
        for unit in list(self._published.ended):  # its epochs are large, and it is past revising
            if max(unit.retired.latest(LAST_RETIRED)) < time - RATE_HZ:
                self._past_units.append(self._describe(unit))
                self._past_firings.extend(self._firings_of(unit))
                self._published.ended.remove(unit)

    def _peaks(self, since: float, until: float) -> tuple[Samples, Integers]:
        """The main peaks and the unit ids of a run of firings, without the untold."""
        line, firings = self._line, self._model.firings.table
        return _locate(line.buffer, line.origin, firings, float(since), float(until), self._table)

    def _tabulate(self) -> None:
        """For each label, its unit's id and the way to its peak, until the next learning."""
        model = self._model
        rows = [
            (0 if model.is_certain(template) and not template.parent else UNTOLD, 0.0)
            if unit is None
            else (unit.id, unit.offset + unit.shift)
            for template, unit in zip(model.templates, self._published.by_label(), strict=True)
        ]
        self._table = np.array([*rows, (UNTOLD, 0.0), (0, 0.0)])  # the last serve FAINT and UNKNOWN

    def _averaged(self) -> list[SortedUnit]:
        units = self._published.units + self._published.ended
        return sorted((u for u in units if len(u.average.window)), key=lambda unit: unit.id)

    def _firings_of(self, unit: SortedUnit) -> Iterator[tuple[float, int]]:
        shift, label = (
            (unit.average.waveform()[1], unit.id) if len(unit.average.window) else (0.0, 0)
        )
        centres = itertools.chain(unit.retired, self._published.centres(unit).tolist())
        return (((centre + shift) / RATE_HZ, label) for centre in centres)

    def _describe(self, unit: SortedUnit) -> Unit:
        count = len(unit.retired) + len(self._published.centres(unit))
        latest = self._published.latest(unit)
        described = unit_of(unit.id, self._context, unit.average, count, latest)
        return replace(described, doubt=unit.doubt)


@jit
def _locate(
    signal: Samples, origin: int, firings: FiringArrays, since: float, until: float, table: Samples
) -> tuple[Samples, Integers]:
    run = slice(first_from(firings, since), first_from(firings, until))
    times, labels = firings.times[run], firings.labels[run]
    peaks, ids, count = np.empty(len(times)), np.empty(len(times), np.int64), 0
    for at in range(len(times)):
        ids[count], peaks[count] = table[labels[at], 0], times[at] + table[labels[at], 1]
        if ids[count] == 0:
            first = int(times[at]) - PEAK_REACH
            peaks[count] = first + np.argmin(
                signal[first - origin : first - origin + 2 * PEAK_REACH]
            )
        count += ids[count] != UNTOLD
    return peaks[:count], ids[:count]
