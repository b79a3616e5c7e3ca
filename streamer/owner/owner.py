"""The one owner of an open visit. It takes every event and command, saves, and tells a view."""

import contextlib
import pickle
import threading
from pathlib import Path
from time import monotonic

from emg_drivers.stream import Mark
from streamer import events
from streamer.exam import unfinished
from streamer.exam.edit import Edit, Refused
from streamer.exam.examination import Begin, Command, Examination, Prepare
from streamer.exam.keeper import AFTER_EDIT_S, AFTER_SIGNAL_S, Keeper, new_folder
from streamer.exam.visit import OTHER_DAY
from streamer.exam.visit_files import REPORT
from streamer.outputs.folders import OutputError
from streamer.owner.changes import Answer, Change, Done, Kept, Present, Request, Save
from streamer.runtime import run_log
from streamer.runtime.commands import Link, Open, Record, Relocate, SetAudioDevice, SetSound, Stop
from streamer.runtime.landmarks import find_landmarks, landmarks_of
from streamer.runtime.sources import is_live

MOST_UNSEEN = 10_000  # changes; past this, a view gets the present state in their place
FOLDER_CHECK_S = 0.5
FAULTED = "A fault in the program kept some signal out of the visit; the log has it."
SAVED_SOON = (events.UnitEnded, events.SiteStarted, events.Sweep, events.Status)
PASSING = (
    events.Signal,
    events.Discharge,
    events.Revision,
    events.Sweep,
    events.Gap,
    events.Marked,
)


class Owner:
    """An `OwnerLink` and a `Link`, for any thread. Someone must call `tend` often."""

    def __init__(
        self, examination: Examination, folder: Path | None = None, run: Link | None = None
    ) -> None:
        """The caller has claimed `folder`. Without one, a new one is made when it is needed."""
        self.examination, self.run = examination, run
        self.keeper = Keeper(examination.visit, folder or new_folder(), bool(folder), run_log.fault)
        self.stopped, self.dropped_events = False, 0
        self._worth_keeping, self._checked_at = folder is not None, 0.0
        self._lock = threading.RLock()
        self._unseen: list[Change] | None = []
        self._standing: dict[object, events.Event] = {}
        self._faulted = False
        self._warned: list[str] = []
        if examination.edited:
            self._note(AFTER_EDIT_S)
        examination.forget_history()

    @property
    def close_view(self) -> bool:
        return bool(self.run and self.run.close_view)

    def do(self, command: Command) -> str:
        """Raises Refused."""
        with self._lock:
            self._take_events()
            run_log.command(command)
            news = self.examination.do(command)
            self._tell(Done(command))
            self._pass_orders()
            if isinstance(command, Edit):
                self._keep()
            self._note(AFTER_EDIT_S)
            return news

    def send(self, command: Request) -> None:
        with self._lock:
            try:
                self._obey(command)
            except Refused as refusal:
                self._tell(Answer(str(refusal), refused=True))
            except Exception as error:  # the edit has been taken back, and the run must go on
                run_log.fault(error)
                self._tell(Answer("a fault in the program; the log has it", refused=True))

    def changes(self, afresh: bool = False) -> list[Change]:
        with self._lock:
            if afresh or self._unseen is None:
                standing = list(self._standing.values())
                self._unseen = [
                    Present(pickle.dumps(self.examination), standing, self.dropped_events)
                ]
            self.tend()
            if self._unseen is None:
                return self.changes()
            unseen, self._unseen = self._unseen, []
            return [*unseen, Kept(self.keeper.folder, self._warnings)]

    def poll(self) -> list[events.Event]:
        """For a view that shows only the run."""
        lists = (c.standing if isinstance(c, Present) else [c] for c in self.changes())
        told = [each for some in lists for each in some if isinstance(each, events.Event)]
        return [*(events.Notice("visit", text) for text in self.new_warnings()), *told]

    def new_warnings(self) -> list[str]:
        """Those about the visit that have arisen since the last call."""
        with self._lock:
            before, self._warned = self._warned, self._warnings
            return [text for text in self._warned if text not in before]

    @property
    def _warnings(self) -> list[str]:
        """Those that hold now."""
        problem = self.keeper.problem and f"NOT SAVED: {self.keeper.problem}"
        fault = FAULTED if self._faulted else None
        return [*filter(None, [problem, self.keeper.warning, fault, self.examination.not_counting])]

    def tend(self) -> None:
        with self._lock:
            self._take_events()
            if monotonic() > self._checked_at + FOLDER_CHECK_S:
                self._follow_folder()
            if self._worth_keeping:
                self.keeper.tend(self.examination.settle)

    def save(self) -> Path | None:
        """At once. Returns the report, if there is anything to report. Raises OutputError."""
        with self._lock:
            if self.examination.visit.empty:
                return None
            self._follow_folder()
            self._keep()
            self._note(AFTER_EDIT_S)
            self.examination.settle()
            self.keeper.save()
            return self.keeper.folder / REPORT

    def close(self) -> Path | None:
        """After the run: as `save`, unless all is saved or another replay could bring it back."""
        with self._lock, contextlib.closing(self.keeper):
            self._take_events()
            self._follow_folder()
            due = self._worth_keeping and (self.keeper.unsaved or self.keeper.has_saved)
            for study in self.examination.visit.muscles if due and self._standing else []:
                self.examination.touched |= {study} if find_landmarks(study) else set()
            report = self.save() if due else None
        unfinished.note_closed(self.keeper.folder)
        return report

    def _obey(self, command: Request) -> None:
        match command:
            case Save():
                with contextlib.suppress(OutputError):  # it stands among the warnings
                    report = self.save()
                    self._tell(Answer(f"Saved {report}" if report else "Nothing to save"))
                return
            case Open(source, settings, any_day=any_day):
                if is_live(source) and not any_day and self.examination.visit.is_of_another_day():
                    raise Refused(f"{OTHER_DAY.lower()}; start a new one, or tick that box")
                self.do(Prepare(settings))
                command = Open(source, self.examination.settings, self.examination.numbering)
            case Mark() | Record():
                self._keep()
                self._note(AFTER_SIGNAL_S)
            case Stop():
                self.stopped = True
                self._follow_folder()
            case SetSound() | SetAudioDevice() | Relocate():
                pass
            case _:
                self._tell(Answer(self.do(command)))
                return
        if self.run:
            self.run.send(command)

    def _take_events(self) -> None:
        for event in self.run.poll() if self.run else []:
            try:
                if isinstance(event, events.Configured) and not self.examination.running:
                    self._begin(event)
                self.examination.follow(event)
            except Exception as error:  # the other events must still be taken, and saved
                run_log.fault(error)
                self._faulted, self._unseen = True, None  # or a view's copy would meet it too
            self._remember(event)
            self._tell(event)
            if isinstance(event, (*SAVED_SOON, events.Health, events.Unit)):
                self._note(AFTER_EDIT_S if isinstance(event, SAVED_SOON) else AFTER_SIGNAL_S)

    def _begin(self, configured: events.Configured) -> None:
        """Landmarks are sought only if they could show a repeat, since that takes a while."""
        studies = [study for study in self.examination.visit.muscles if study.runs]
        begin, is_device = Begin(configured), configured.source.kind == "device"
        if studies and not is_device:
            landmarks = landmarks_of(configured.source.name, configured.settings)
            self.examination.touched |= {study for study in studies if find_landmarks(study)}
            begin = Begin(configured, landmarks, [s.id for s in studies if s.run_like(landmarks)])
        self.examination.follow(begin)
        self._tell(begin)
        self._pass_orders()
        if is_device or self._worth_keeping:
            self._keep()

    def _remember(self, event: events.Event) -> None:
        if isinstance(event, events.UnitEnded):
            self._standing.pop(event.id, None)
        elif not isinstance(event, PASSING):
            ended = self._standing.get(events.Status) == events.Status("ended")
            self._standing = {} if ended and isinstance(event, events.Status) else self._standing
            key = getattr(event, "code", getattr(event, "id", type(event)))
            self._standing.pop(key, None)  # so that they stay in order
            self._standing[key] = event

    def _pass_orders(self) -> None:
        orders, self.examination.orders = self.examination.orders, []
        for order in orders:
            assert self.run
            self.run.send(order)

    def _tell(self, change: Change) -> None:
        if self._unseen is not None and len(self._unseen) >= MOST_UNSEEN:
            self.dropped_events, self._unseen = self.dropped_events + len(self._unseen), None
        if self._unseen is None:
            self.dropped_events += 1
        else:
            self._unseen.append(change)

    def _keep(self) -> None:
        self._worth_keeping = True
        if self.examination.running:
            unfinished.note_open(self.keeper.folder)

    def _note(self, within_s: float) -> None:
        touched, self.examination.touched = self.examination.touched, set()
        self.keeper.note(touched, within_s)

    def _follow_folder(self) -> None:
        old, self._checked_at = self.keeper.folder, monotonic()
        if self.keeper.follow_folder():
            unfinished.note_closed(old)
            self._keep()
            self._obey(Relocate(self.keeper.folder))
