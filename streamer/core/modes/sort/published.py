"""Which of the sorter's templates are published units, and what has been averaged for them."""

import numpy as np

from streamer.compiled.averaging import Footprints
from streamer.core.delay_line import DelayLine
from streamer.core.events import Event, UnitEnded
from streamer.core.measures import LEAST_AMPLITUDE_UV
from streamer.core.measures.firing import LATEST
from streamer.core.modes.detector import SiteContext
from streamer.core.modes.sort.model import Model, Template
from streamer.core.modes.sort.parameters import ROUND, Standing
from streamer.core.modes.sort.satellites import follows
from streamer.core.modes.sort.sorted_unit import SortedUnit, main_peak_offset
from streamer.core.modes.sort.standing import doubt_about, is_unit
from streamer.core.settings import Settings
from streamer.core.spool import Spool
from streamer.core.timebase import PEAK_INDEX, Samples

EPOCHS_A_STEP = 40


class PublishedUnits:
    def __init__(
        self, line: DelayLine, model: Model, settings: Settings, context: SiteContext
    ) -> None:
        self._line, self._model, self._context = line, model, context
        self.settings = settings
        self.units: list[SortedUnit] = []
        self.ended: list[SortedUnit] = []
        self.unassigned: Spool[float] = Spool(context.shelf)
        """The peaks of no unit that are too old to be revised, in no order."""
        self.last_unassigned: list[float] = []
        """Those of them that border on what can be revised."""

    def unassign(self, peaks: list[float]) -> None:
        self.unassigned.extend(peaks)
        border = self._model.revisable_from - ROUND
        self.last_unassigned = [peak for peak in self.last_unassigned + peaks if peak > border]

    def centres(self, unit: SortedUnit) -> Samples:
        """Those that can still be revised."""
        return np.empty(0) if unit in self.ended else self._model.train(unit.template) + unit.offset

    def latest(self, unit: SortedUnit) -> Samples:
        """Enough of its centres to describe its firing."""
        centres = self.centres(unit)
        return np.sort(np.append(unit.retired.latest(LATEST), centres)) if unit.retired else centres

    def by_label(self) -> list[SortedUnit | None]:
        by_template = {unit.template: unit for unit in self.units}
        return [by_template.get(template) for template in self._model.templates]

    def follow_templates(self, admit: bool) -> list[Event]:
        """End the units whose templates have gone, and publish those that have earned it."""
        events: list[Event] = []
        for unit in list(self.units):
            heir = unit.template.merged_into or unit.template.parent
            if unit in self.units and (heir or unit.template not in self._model.templates):
                events += self._end(unit, heir)
        for template in self._model.templates:
            if admit and not template.published:
                self._consider(template)
        for unit in [unit for unit in self.units if unit.template.due]:
            events += self._judge(unit)
        return events

    def average(self, only_new: bool = False, most: int = EPOCHS_A_STEP) -> None:
        """Bring the averages up to date, each epoch with the other units subtracted."""
        if not self.units:
            return
        line, trains = self._line, [self.centres(unit) for unit in self.units]
        others = Footprints(trains, [unit.footprint for unit in self.units])
        for unit, train in zip(self.units, trains, strict=True):
            thorough = unit.template.due and not only_new
            while len(train) and not line.holds_epoch(train[-1]):
                train = train[:-1]  # or these could take all the places of a small window
            missing = unit.missing_epochs(train, self._model.revisable_from if thorough else None)
            if centres := list(filter(line.holds_epoch, missing[::-1][:most])):
                epochs = others.epochs(line.buffer, centres, line.origin + PEAK_INDEX)
                unit.average.add_all(centres, epochs)
                unit.changed = True
            if not only_new:
                unit.take_stock()

    def withdraw_unaveraged(self) -> list[Event]:
        """At the site's end: a unit without an epoch has no waveform to be kept with."""
        unaveraged = [unit for unit in self.units if not len(unit.average.window)]
        return [event for unit in unaveraged for event in self._withdraw(self._unpublish(unit))]

    def _consider(self, template: Template) -> None:
        train = self._model.train(template)
        if not is_unit(self._model, template, train):
            return
        offset, amplitude = main_peak_offset(self._line, train)
        if amplitude > (LEAST_AMPLITUDE_UV if self._context.calibrated else 0):
            self._publish(template, offset).id = next(self._context.unit_ids)

    def _judge(self, unit: SortedUnit) -> list[Event]:
        """A unit that has once been sound for long is kept, whatever becomes of its train."""
        train = self.latest(unit)
        if unit.proven or is_unit(self._model, unit.template, train, Standing.KEPT):
            unit.doubt = doubt_about(self._model, unit.template, train)
            unit.proven |= not unit.doubt and len(unit.retired) >= Standing.LEAST_DISCHARGES
            return []
        return self._withdraw(self._unpublish(unit))

    def _unpublish(self, unit: SortedUnit) -> SortedUnit:
        self.units.remove(unit)
        unit.template.published = False
        return unit

    def _withdraw(self, unit: SortedUnit) -> list[Event]:
        self.unassign([centre + unit.shift for centre in unit.retired])
        return [UnitEnded(unit.id, "withdrawn")]

    def _close(self, unit: SortedUnit) -> list[Event]:
        if len(unit.retired) < Standing.LEAST_DISCHARGES or not len(unit.average.window):
            return self._withdraw(unit)
        self.ended.append(unit)
        return [UnitEnded(unit.id)]

    def _publish(self, template: Template, offset: int) -> SortedUnit:
        template.published = template.due = True
        self.units.append(SortedUnit(template, offset, self.settings, self._context.shelf))
        return self.units[-1]

    def _end(self, unit: SortedUnit, heir: Template | None) -> list[Event]:
        self._unpublish(unit)
        while heir and (heir.merged_into or heir.parent):
            heir = heir.merged_into or heir.parent
        if heir not in self._model.templates or heir is None:
            return self._close(unit)
        other = next((other for other in self.units if other.template is heir), None)
        if other and not unit.template.merged_into:  # it has become a satellite
            ours, theirs = (np.array(u.retired.latest(LATEST)) for u in (unit, other))
            if len(ours) and len(theirs) and theirs[0] < ours[-1] and ours[0] < theirs[-1]:
                # Both fired then. Either one discharge was counted twice, or they were two units.
                return self._withdraw(unit) if follows(theirs, ours) else self._close(unit)
        if other is None:
            other = self._publish(heir, main_peak_offset(self._line, self._model.train(heir))[0])
            other.id = unit.id
        if unit.retired:
            inherited = (centre + unit.shift - other.shift for centre in unit.retired)
            centres = sorted([*other.retired, *inherited])
            other.retired = Spool(self._context.shelf)
            other.retired.extend(centres)
        other.id, gone = sorted((unit.id, other.id))
        other.changed = True
        return [] if gone == other.id else [UnitEnded(gone, "merged", other.id)]
