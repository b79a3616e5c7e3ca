"""The examiner's work behind the window: a visit, the part at hand, and the run that feeds it."""

import itertools
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from emg_drivers.replay import STARTED_OVER
from streamer import events
from streamer.exam import unfinished
from streamer.exam.anatomy import Side
from streamer.exam.keeper import AFTER_EDIT_S, AFTER_SIGNAL_S, Keeper
from streamer.exam.muscle import Study, StudyUnit
from streamer.exam.muscle.gatherer import Gatherer
from streamer.exam.muscle.reference import Reference
from streamer.exam.muscle.summary import Summary, summary_of
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.visit import MIXED, Part, Visit
from streamer.exam.visit_files import REPORT

NOT_COUNTED = {
    "counted already": "This signal is in the study already, so its units do not count again.",
    "of the muscle before": "These are the units of the muscle before, and do not count. "
    "Move the needle, or press R if it is in this muscle.",
}


def new_folder() -> Path:
    """A name for a visit that was given none."""
    stem = time.strftime("emg-%Y%m%d-%H%M%S")
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(Path(name) for name in names if not Path(name).exists())


class Examination:
    """Sweeps go to the nerve at hand, and all else to the muscle at hand."""

    def __init__(
        self,
        visit: Visit | None = None,
        folder: Path | None = None,
        reference: Reference | None = None,
        may_mix: bool = False,
    ) -> None:
        """The caller has claimed `folder`. Without one, a new one is made when it is needed."""
        self.visit = visit or Visit.today()
        self.study, self.conduction = self.visit.at_hand()
        self.study.reference = self._offered = reference or self.study.reference
        self.may_mix = may_mix
        """The user has said that simulated and real signals may stand together."""
        self.opened_for_review = False
        """No source is about to start."""
        self.keeper = Keeper(self.visit, folder or new_folder(), claimed=folder is not None)
        self._worth_keeping = folder is not None
        self._run: _Run | None = None
        self._ended_site: int | None = None
        self._next: Part | None = None
        self._summary: Summary | None = None
        self._shown: dict[int, tuple[StudyUnit, events.Unit]] = {}

    @property
    def folder(self) -> Path:
        return self.keeper.folder

    @property
    def open_site(self) -> int | None:
        """The one that the run is filling."""
        return self._run.gatherer.site if self._run and self._run.gatherer else None

    @property
    def not_counting(self) -> str | None:
        """Why the latest signal does not count, if it does not."""
        if self._run and not self._run.gatherer:
            return f"This signal is not kept. {MIXED}."
        site = self.study.sites.get(self.open_site or self._ended_site or 0)
        return NOT_COUNTED[site.left_out] if site and site.left_out else None

    @property
    def summary(self) -> Summary:
        """As of the last edit, or the last second of signal."""
        if self._summary is None:
            self._summary = summary_of(self.study)
        return self._summary

    def begin(self, configured: events.Configured, landmarks: Sequence[int] = ()) -> None:
        """A run starts. `follow` does this itself for one whose landmarks are not known."""
        self._run = run = _Run(configured, landmarks)
        if self.may_mix or not self.visit.would_mix(configured.source.kind == "simulated"):
            run.gather_into(self.study, 0.0)
            self._worth_keeping |= configured.source.kind == "device"
            if self._worth_keeping:
                unfinished.note_open(self.folder)

    def follow(self, event: events.Event) -> None:
        if isinstance(event, events.Configured) and not self._run:
            self.begin(event)
        if not (run := self._run):
            return
        run.remember(event)
        ended = isinstance(event, events.Status) and event.state == "ended"
        if run.gatherer:
            self._gather(run, run.gatherer, event, ended)
        if ended:
            self._ended_site, self._run = self.open_site, None
        if self._next and not (self._run and run.gatherer):
            self._turn()

    def _gather(self, run: "_Run", gatherer: Gatherer, event: events.Event, ended: bool) -> None:
        if isinstance(event, events.SiteStarted) and self._next:
            self.changed()
            before = self.study
            self._turn()
            if self.study is not before:
                gatherer.close(event.time_s)
                last = [p.waveform for p in before.parts.values() if p.site == gatherer.site]
                run.gather_into(self.study, event.time_s).leave_behind(last)
                return
        gatherer.follow([event])
        self.conduction.follow([event])
        if ended:
            gatherer.close()
        if ended or isinstance(event, events.UnitEnded | events.SiteStarted | events.Sweep):
            self._note(AFTER_EDIT_S)
        elif isinstance(event, events.Health):
            self._note(AFTER_SIGNAL_S)
        elif isinstance(event, events.Unit):
            self.keeper.note([self.study], AFTER_SIGNAL_S)

    def part_named(self, is_nerve: bool, name: str, side: Side) -> Part:
        """The visit's own with that name, or else a new one."""
        new: Part = Conduction(name, side) if is_nerve else Study(name, self.study.label, "", side)
        parts: list[Part] = [part for part in self.visit.parts if type(part) is type(new)]
        if name and (same := [p for p in parts if p.title.casefold() == new.title.casefold()]):
            return same[0]
        if isinstance(new, Study):
            self.visit.muscles.append(new)
            self._offer_reference(new)
        else:
            new.limits = self.conduction.limits
            self.visit.nerves.append(new)
        return new

    def turn_to(self, part: Part) -> None:
        """While a run goes on, this waits for its next site: the present units must close first."""
        self._next = part
        if self.open_site is None:
            self._turn()

    def changed(self, everywhere: bool = False) -> None:
        """To be called after each edit."""
        self.keeper.note(self.visit.parts if everywhere else [], AFTER_EDIT_S)
        if self._run and not self._worth_keeping:
            unfinished.note_open(self.folder)
        self._worth_keeping = True
        self._offer_reference(self.study)
        self._note(AFTER_EDIT_S)

    def tend(self) -> None:
        """To be called often: it starts a save when one is due."""
        if self._worth_keeping:
            self.keeper.tend(self._settle)

    def save(self) -> Path | None:
        """Now. Returns the report, if there is anything to report. Raises OutputError."""
        if self.visit.empty:
            return None
        self.changed()
        self._settle()
        self.keeper.save()
        return self.folder / REPORT

    def close(self) -> Path | None:
        """As `save`, unless all is saved or another replay could bring it back."""
        try:
            due = self._worth_keeping and (self.keeper.unsaved or self.keeper.has_saved)
            report = self.save() if due else None
        finally:
            self.keeper.close()
        unfinished.note_closed(self.folder)
        return report

    def unit(self, id: int) -> events.Unit | None:
        """A unit as the examiner has edited it; the same object for as long as it is the same."""
        if (part := self.study.parts.get(id)) is None:
            return None
        if id not in self._shown or self._shown[id][0] is not part:
            whole = self.study.unit(id)
            values = {name: getattr(whole, name) for name in events.Unit.__dataclass_fields__}
            self._shown[id] = part, events.Unit(**values)
        return self._shown[id][1]

    def standing(self, id: int) -> str:
        """Whether the unit counts in the study, or why not."""
        if (part := self.study.parts.get(id)) is None:
            return ""
        if part.suggestion and part.verdict != "rejected":
            confirmed = part.edits.confirmed
            return f"✓ {confirmed}" if confirmed else f"{part.suggestion.label}?"
        summary, tick = self.summary, "✓ " * (part.verdict == "accepted")
        if same := summary.duplicates.get(id):
            return f"{tick}same as {same}?"
        counts = any(unit.id == id for unit in summary.counted)
        return tick + summary.left_out.get(id, "counts" if counts else "new")

    def _turn(self) -> None:
        part, self._next = self._next, None
        if isinstance(part, Study):
            self.study = part
        elif part and part is not self.conduction:
            self.conduction.follow([events.Status("ended")])
            self.conduction = part
            part.follow([self._run.configured] if self._run else [])
        self.visit.drop_unused(self.study, self.conduction)
        self._summary, self._shown = None, {}

    def _offer_reference(self, study: Study) -> None:
        """A further muscle is judged against the reference only if it has its name."""
        if self._offered and study.muscle.strip() and self._offered.is_for(study.muscle):
            own = study.reference
            study.reference = own if own and own.is_for(study.muscle) else self._offered

    def _note(self, within_s: float) -> None:
        self._summary, self._shown = None, {}
        self.keeper.note([self.study, self.conduction], within_s)

    def _settle(self) -> None:
        kinds = (self.study, self.visit.muscles), (self.conduction, self.visit.nerves)
        self.visit.current = [part for part, all in kinds if part.title or part.place or all[1:]]
        if self._run and self._run.gatherer:
            self._run.gatherer.settle()


class _Run:
    """What a muscle that joins a run midway must be told of it."""

    def __init__(self, configured: events.Configured, landmarks: Sequence[int]) -> None:
        self.configured, self._landmarks = configured, landmarks
        self.gatherer: Gatherer | None = None
        self._standing: dict[type, events.Event] = {}

    def remember(self, event: events.Event) -> None:
        if isinstance(event, events.Configured):
            self.configured = event
        elif isinstance(event, events.SiteStarted):
            self.configured = replace(self.configured, site=event.site)
        elif isinstance(event, events.RecordingState) or event == STARTED_OVER:
            self._standing[type(event)] = event

    def gather_into(self, study: Study, start_s: float) -> Gatherer:
        self.gatherer = Gatherer(
            study, self.configured, start_s, self._landmarks, self._standing.values()
        )
        return self.gatherer
