"""The sorter's rounds: labelling each block, and learning twice a second.

`Model` explains the sharpened signal. `PublishedUnits` gives an id and an average to each template
that proves to be a unit. `DischargeLog` tells listeners of each firing, and of later changes.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamer.compiled.sorting import MOST_TEMPLATES, REVISABLE
from streamer.core.delay_line import DelayLine
from streamer.core.events import Event, Unit
from streamer.core.modes.detector import Detector, SiteContext, unit_of
from streamer.core.modes.sort.discharge_log import DischargeLog
from streamer.core.modes.sort.discovery import discover
from streamer.core.modes.sort.events import SortingState
from streamer.core.modes.sort.model import Model
from streamer.core.modes.sort.parameters import LEARNING, ROUND, Bursts, Upkeep, Watch
from streamer.core.modes.sort.published import PublishedUnits
from streamer.core.modes.sort.satellites import link_satellites
from streamer.core.modes.sort.sharpening import Sharpener
from streamer.core.modes.sort.sorted_unit import SortedUnit
from streamer.core.modes.sort.upkeep import merge_duplicates, prune, split_mixture
from streamer.core.modes.sort.watch import NeedleWatch, is_busy, is_crowded
from streamer.core.settings import Settings
from streamer.core.spool import HELD_UNITS, Spool
from streamer.core.timebase import RATE_HZ, Samples

LAST_RETIRED = 30
FEW_UNITS = 4  # are averaged between the rounds of learning too; more take turns on the screen
UNTOLD = -1  # in place of a unit's id: a satellite, or what may be noise
_AROUND = np.arange(-Bursts.PEAK_REACH, Bursts.PEAK_REACH)


class SortDetector(Detector):
    takes_every_block = True

    def __init__(self, line: DelayLine, settings: Settings, context: SiteContext) -> None:
        super().__init__(line, settings, context)
        self._model = Model(context.start)
        self._sharpener = Sharpener(line, self._model)
        self._watch = NeedleWatch(self._model)
        self._published = PublishedUnits(line, self._model, settings, context)
        self._past_units: Spool[Unit] = Spool(context.shelf, HELD_UNITS)
        self._past_firings: Spool[tuple[float, int]] = Spool(context.shelf)
        self._log = DischargeLog(line, context.with_epochs)
        self._crowded_rounds = 0
        self._tabulate()

    def advance(self) -> list[Event]:
        events: list[Event] = []
        for start, end in self._line.gaps_after(self._model.end):  # if the site starts in the past
            events += self._label_until(start)
            if self.moved_at is None:
                events += self._label_the_rest() + self.skip_to(end)
        return events + self._label_until(self._line.end)

    def interrupt(self) -> list[Event]:
        return self.advance() + self._label_the_rest()

    def skip_to(self, index: int) -> list[Event]:
        events = self._revise() + self._log.due(math.inf)
        self._retire(index + LEARNING - REVISABLE)
        self._model.skip_to(index)
        self._sharpener.restart()
        return events

    def close(self) -> list[Event]:
        model, events = self._model, self.interrupt() if self.moved_at is None else []
        if self.moved_at is not None:
            model.remove_firings(model.times >= self.moved_at)
        model.finish_review(model.labelled_until if self.moved_at is None else self.moved_at)
        for template in model.templates:
            template.due = True
        events += self._published.follow_templates(admit=True)
        self._published.average(most=self._published.settings.epochs)
        events += self._published.withdraw_unaveraged()
        self._tabulate()
        return events + self._revise() + self._log.due(math.inf)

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
        peaks, ids = self._peaks_before(math.inf)
        unassigned = itertools.chain(self._published.unassigned, peaks[ids == 0].tolist())
        yield from ((peak / RATE_HZ, 0) for peak in unassigned)

    @property
    def _dense(self) -> bool:
        return self._crowded_rounds >= Watch.DENSE_AFTER

    def _label_until(self, end: int) -> list[Event]:
        events: list[Event] = []
        model = self._model
        while model.end < end and self.moved_at is None:
            stop = min(end, model.end // self.period * self.period + self.period)
            self._expect(model.label(self._sharpener.until(stop), self._line.step))
            events += self._log.due(stop)
            if stop % self.period == 0:
                events += self._finish_round()
        return events

    def _label_the_rest(self) -> list[Event]:
        self._expect(self._model.label_to_the_end())
        return self._log.due(math.inf)

    def _finish_round(self) -> list[Event]:
        model, published = self._model, self._published
        if model.end % ROUND == 0:
            self.moved_at = self._watch.moved_at()
        if self.moved_at is not None:
            return []
        if model.end % LEARNING:
            if self.period < ROUND:
                published.average(only_new=True)
            return []
        self._learn()
        was_dense, crowded = self._dense, is_crowded(model, self._sharpener.edge_hz)
        self._crowded_rounds = self._crowded_rounds + 1 if crowded else 0
        events: list[Event] = [SortingState(self._dense)] if self._dense != was_dense else []
        events += published.follow_templates(admit=not self._watch.absent)
        published.average()
        self._tabulate()
        events += self._revise()
        self._retire(model.end + LEARNING - REVISABLE)
        return events

    def _learn(self) -> None:
        model = self._model
        model.take_care(busy := is_busy(model))
        thorough = (
            model.end - model.start <= Upkeep.YOUNG or busy or model.end % (2 * LEARNING) == 0
        )
        changed = thorough and self._sharpener.follow_signal()
        for template in model.templates:
            young = not template.published or model.end - template.born <= Upkeep.YOUNG
            template.due = thorough or young
            if template.due and template not in self._watch.absent:
                model.refresh(template)
        changed |= prune(model)
        if any(template.due for template in model.templates):
            changed |= link_satellites(model, self._watch.absent)
            changed |= merge_duplicates(model)
        if room := MOST_TEMPLATES - len(model.templates):
            changed |= discover(model, room) or split_mixture(model)
        if changed:
            model.review_again()

    def _expect(self, news: list[tuple[int, float, int]]) -> None:
        for labelled_at, time, label in news:
            unit, offset = self._rows[label]
            if unit != UNTOLD:
                peak = time + offset if unit else float(self._lowest_near(time))
                self._log.expect(labelled_at, peak, unit)

    def _revise(self) -> list[Event]:
        peaks, ids = self._peaks_before(self._model.told_until)
        # The last of the retired come too, since the order of peaks is not quite that of anchors.
        units = self._published.units + self._published.ended
        retired = [(c + u.shift, u.id) for u in units for c in u.retired.latest(LAST_RETIRED)]
        retired += [(peak, 0) for peak in self._published.last_unassigned]
        if near := [pair for pair in retired if pair[0] > self._model.revisable_from - ROUND]:
            more_peaks, more_ids = zip(*near, strict=True)
            peaks, ids = np.concatenate([peaks, more_peaks]), np.concatenate([ids, more_ids])
        order = peaks.argsort(kind="stable")
        return self._log.revise(self._model.revisable_from, peaks[order], ids[order])

    def _retire(self, time: int) -> None:
        if time <= self._model.revisable_from:
            return
        peaks, ids = self._peaks_before(time)
        self._published.unassign(peaks[ids == 0].tolist())
        for unit in self._published.units:
            train = self._model.train(unit.template)
            unit.retired.extend((train[train < time] + unit.offset).tolist())
        self._model.forget_before(time)
        for unit in list(self._published.ended):  # its epochs are large, and it is past revising
            if max(unit.retired.latest(LAST_RETIRED)) < time - RATE_HZ:
                self._past_units.append(self._describe(unit))
                self._past_firings.extend(self._firings_of(unit))
                self._published.ended.remove(unit)

    def _peaks_before(self, until: float) -> tuple[Samples, NDArray[np.int64]]:
        """The main peaks and the unit ids of the firings, without the untold."""
        times = self._model.times
        times = times[: times.searchsorted(until)]
        ids, offsets = np.array(self._rows).T.take(self._model.labels[: len(times)], axis=1)
        peaks = times + offsets
        unknown, told = (ids == 0).nonzero(), (ids != UNTOLD).nonzero()
        peaks[unknown] = self._lowest_near(times[unknown])
        return peaks[told], ids[told].astype(np.int64)

    def _lowest_near(self, times: ArrayLike) -> NDArray[np.int64]:
        whole, line = np.asarray(times).astype(np.int64), self._line
        near = line.buffer.take(np.add.outer(whole - line.origin, _AROUND))
        return whole + _AROUND[near.argmin(axis=-1)]

    def _tabulate(self) -> None:
        """For each label, its unit's id and the way to its peak, until the next learning."""
        model = self._model
        rows = [
            (0 if model.is_certain(template) and not template.parent else UNTOLD, 0.0)
            if unit is None
            else (unit.id, unit.offset + unit.shift)
            for template, unit in zip(model.templates, self._published.by_label(), strict=True)
        ]
        self.period = ROUND // 2 if 0 < len(self._published.units) <= FEW_UNITS else ROUND
        self._rows = [*rows, (UNTOLD, 0.0), (0, 0.0)]  # the last serve FAINT and UNKNOWN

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
