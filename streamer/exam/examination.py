"""An open visit as a machine without I/O: events and commands go in, and the visit follows.

The same inputs in the same order give the same visit. So the owner has the one that is saved, and
the window has a copy that it draws and feeds with what the owner has taken.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from msgspec import structs

from streamer import events
from streamer.core.cues import ChangeSettings, NewSite
from streamer.core.results import Numbering
from streamer.core.settings import CONDITIONING, DETECTION, Settings
from streamer.exam import catalogue as catalogues
from streamer.exam.anatomy import Side
from streamer.exam.commands import AllowMixing, Redo, Select, Undo
from streamer.exam.edit import Edit, Refused
from streamer.exam.history import MOST_UNDONE, Noted, Reversal
from streamer.exam.kinds import kind_for, kind_of, kinds
from streamer.exam.muscle import Study
from streamer.exam.routing import Routing, Target
from streamer.exam.test import Feed, FinalFirings, Test
from streamer.exam.visit import MIXED, AnyTest, Visit

# A source that runs gives out numbers by itself, so an edit meanwhile takes its own far beyond.
RESERVED_NUMBERS = 10_000
NO_TRIGGER = {"trigger_uv": None, "trigger_max_uv": None}


@dataclass(frozen=True)
class Prepare:
    """A source is about to be opened with these settings, as far as the step allows."""

    settings: Settings


@dataclass(frozen=True)
class Begin:
    """A run's first settings, with what the owner has found out about its signal."""

    configured: events.Configured
    landmarks: Sequence[int] = ()
    known_to: Collection[int] = ()


Command = Edit | Select | Undo | Redo | AllowMixing | ChangeSettings | NewSite | Prepare


class Examination:
    def __init__(
        self, visit: Visit | None = None, catalogue: catalogues.Catalogue | None = None
    ) -> None:
        self.visit, self.catalogue = visit or Visit.today(), catalogue or catalogues.load()
        self.settings = self.visit.kept_settings()
        """The latest that were asked for. The run may not have reached them yet."""
        self.may_mix = False
        self.offered: list[object] = []
        """The laboratory's own values, for each further test that they fit."""
        self.routing: Routing | None = None
        self.orders: list[ChangeSettings | NewSite] = []
        """For the run. The owner takes them."""
        self.touched: set[Test] = set()
        """The tests that have changed. The owner takes them."""
        self.version = 0
        """Rises with each command."""
        self._undo: list[Reversal] = []
        self._redo: list[Reversal] = []
        self._last_edit: Edit | None = None
        self._last_id = max((test.id for test in self.visit.tests), default=0)
        self._issued = Numbering()
        self._reserved_from: Numbering | None = None
        self._displaced: dict[str, Any] = {}
        self._overrides: dict[str, dict[str, Any]] = {}
        """For each kind, what the examiner has set otherwise than its steps do."""
        if study := self.visit.latest(Study) or next(reversed(self.visit.muscles), None):
            self._note_overrides(study, self.settings)
        self._steered = self._opening = self._mixed = False
        if selected := self.visit.selected:
            self.select(selected)
        self._steered = False

    @property
    def running(self) -> bool:
        return bool(self.routing and not self.routing.ended)

    @property
    def edited(self) -> bool:
        return bool(self._undo)

    def forget_history(self) -> None:
        self._undo, self._redo, self._last_edit = [], [], None

    @property
    def numbering(self) -> Numbering:
        """Numbers that no unit or site has, or could get back by an undo."""
        return self._issued.beyond(self.visit.numbering)

    @property
    def free(self) -> Numbering:
        """The numbers that an edit may give out."""
        if not (first := self._reserved_from):
            return self.numbering
        beyond = Numbering(first.unit + RESERVED_NUMBERS, first.site + RESERVED_NUMBERS)
        return self.numbering.beyond(beyond)

    @property
    def open_site(self) -> int | None:
        """The one that the run is filling."""
        return self.routing.feed.configured.site if self.routing and self.running else None

    @property
    def not_counting(self) -> str | None:
        """Why the latest signal does not count, if it does not."""
        if not self.routing:
            return None
        if gatherer := self.routing.gatherer:
            return gatherer.not_counting
        why = MIXED if self._mixed else "It is not in the selected step's mode; select a step"
        return f"This signal is not kept. {why}."

    def follow(self, event: events.Event | Begin) -> None:
        if isinstance(event, Begin):
            self._begin(event)
        elif self.routing and self.running:
            before = self.routing.target
            if settings := self.routing.unasked_site(event):
                self._follow_recording(self.routing, settings)
            self.routing.follow(event)
            self.touched |= {target.test for target in (before, self.routing.target) if target}
            self.touched |= {*self.visit.tests} if isinstance(event, FinalFirings) else set()
            if isinstance(event, events.Configured) and not (self.routing.waiting or self._opening):
                self.settings = event.settings
        if isinstance(event, events.Status):
            busy = self._reserved_from or self.numbering
            self._reserved_from = None if event.state == "ended" else busy

    def do(self, command: Command) -> str:
        """Returns what was done, in words. Raises Refused, and then nothing has changed."""
        self.version += 1
        before, self._last_edit = self._last_edit, None
        match command:
            case Edit():
                reversal = self._attempt(command)
                continued = before and self._undo and command.continues(before)
                if reversal.patches and not continued:
                    self._undo = [*self._undo[1 - MOST_UNDONE :], reversal]
                if reversal.patches:
                    self._redo, self._last_edit = [], command
                self._protect(self.routing.tests if self.routing else set())
                return reversal.what
            case Undo():
                return self._reverse(self._undo, self._redo, "undo", "Undone")
            case Redo():
                return self._reverse(self._redo, self._undo, "redo", "Redone")
            case Select(id, step):
                self.select(test := self.test(id, Test), step)  # type: ignore[type-abstract]
                return ": ".join(filter(None, [self.visit.title(test), test.step_name]))
            case AllowMixing(allowed):
                self.may_mix = allowed
            case NewSite() if selected := self.visit.selected:
                self.select(selected, selected.selected_after_new_site())
            case ChangeSettings(settings):
                self._choose_by(settings)
            case Prepare(settings):
                self._prepare(settings)
            case NewSite():
                pass
            case _:
                raise Refused(f"{type(command).__name__} is not a command")
        return ""

    def settle(self) -> None:
        if self.routing and self.running and self.routing.gatherer:
            self.routing.gatherer.settle()

    # What an edit may use.

    def test(self, id: int | None, type: type[AnyTest]) -> AnyTest:
        own = {test.id: test for test in self.visit.tests_of(type)}
        if test := self.visit.latest(type) if id is None else own.get(id):
            return test
        noun = getattr(type, "noun", "test").lower()
        raise Refused(f"the visit has no {noun} {id}" if id else f"select a {noun} first")

    def new_test(self, name: str, side: Side, kind: str | None, own_name: bool = True) -> Test:
        """Not yet in the visit. It starts at the step that suits the present mode."""
        row = self.catalogue.find(name) if name.strip() else None
        if (kind := kind or (row.kind if row else "muscle")) not in kinds():
            raise Refused(f"there is no kind of test {kind!r}; choose from {', '.join(kinds())}")
        if side not in ("", "left", "right"):
            raise Refused("the side must be left or right")
        row, of = row if row and row.kind == kind else None, kinds()[kind]
        test = of.new(row.name if row and not own_name else name.strip(), side, kind)
        test.adopt(row)
        if row or of.unlisted_steps:
            test.steps = (row or self.catalogue.unlisted(name or kind, kind)).steps
        usual = self.settings if of.takes(self.settings) else self.settings.changed(**of.settings)
        test.step = test.step_for(usual)
        return test

    def test_like(self, new: Test) -> Test | None:
        """The visit's own with that row or name, kind and side."""

        same = (test for test in self.visit.tests if self.identity(test) == self.identity(new))
        return next(same, None) if new.name else None

    def identity(self, test: Test) -> tuple[str, str, str]:
        row = self.catalogue.find(test.row or test.name) if test.name else None
        return test.kind, row.id if row else " ".join(test.name.casefold().split()), test.side

    def add(self, test: Test) -> Test:
        self._last_id = test.id = self._last_id + 1
        self.visit.tests.append(test)
        return test

    def select(self, test: Test, step: str | int | None = None, /, **asked: Any) -> None:
        """The settings that the examiner `asked` for override the step's."""
        test.step = test.step if step is None else _index_of(test, step)
        own = _of_step(test) | self._overrides.get(test.kind, {})
        plain = self.settings.changed(**self._displaced)
        if plain.changed(**own).active_mode.voluntary and self.settings.active_mode.voluntary:
            own["mode"] = self.settings.mode  # sorting or the trigger, as the examiner chose
        else:
            own |= NO_TRIGGER
        settings = plain.changed(**own | asked)
        self._displaced = {name: getattr(plain, name) for name in own.keys() - NO_TRIGGER.keys()}
        self._steer(test, settings, new_site=True)

    def refuse_to_mix(self, simulated: bool) -> None:
        if self.visit.would_mix(simulated) and not self.may_mix:
            raise Refused(f"{MIXED.lower()}; add --mix if you mean that")

    def _attempt(self, change: Edit | Reversal) -> Reversal:
        """Whole, or not at all."""
        self.settle()
        self._issued, noted, selected = self.numbering, Noted(self.visit), self.visit.selected
        try:
            what = change.apply(self) if isinstance(change, Edit) else change.apply()
            for test in self.visit.tests:
                test.consider(self.offered)
            self._check_routing()
        except BaseException:
            noted.reversal("").apply()
            raise
        if selected not in self.visit.tests and (fallback := self.visit.selected):
            self.select(fallback)
        reversal = noted.reversal(what)
        self.touched |= reversal.tests | reversal.removes
        return reversal

    def _check_routing(self) -> None:
        routing = self.routing if self.running else None
        gone = routing and routing.tests - set(self.visit.tests)
        if gone or (routing and routing.gatherer and not routing.gatherer.intact):
            raise Refused("that signal is still coming in; start a new site or select another test")

    def _reverse(self, source: list[Reversal], other: list[Reversal], verb: str, done: str) -> str:
        if not source:
            return f"Nothing to {verb}"
        other.append(self._attempt(source[-1]))
        what = source.pop().what
        return f"{done}: {what[:1].lower()}{what[1:]}"

    def _choose_by(self, settings: Settings) -> None:
        """A mode that the selected test cannot take names the latest test that can."""
        selected, kind = self.visit.selected, kind_for(settings)
        if selected and kind_of(selected).takes(settings):
            selected.step = selected.step_for(settings)
            self._note_overrides(selected, settings)
            self._steer(selected, settings, new_site=False)
            return
        asked = {
            name: getattr(settings, name)
            for name in Settings.__struct_fields__
            if getattr(settings, name) != getattr(self.settings, name)
        }
        by_id = {test.id: test for test in self.visit.tests if kind_of(test).takes(settings)}
        test = next((by_id[id] for id in reversed(self.visit.recent) if id in by_id), None)
        # Another response, of the same nerve.
        if selected and selected.title and kind_of(selected).storage is kind.storage:
            new = self.new_test(selected.subject, selected.side, kind.name)
            test = self.test_like(new) or self.add(new)
        test = test or self.add(self.new_test("", "", kind.name))
        test.consider(self.offered)
        self.select(test, test.step_for(settings), **asked)
        self._note_overrides(test, self.settings)

    def _note_overrides(self, test: Test, settings: Settings) -> None:
        own = {k: v for k, v in _of_step(test).items() if k not in kind_of(test).settings}
        self._overrides[test.kind] = {
            name: getattr(settings, name) for name in own if getattr(settings, name) != own[name]
        }

    def _prepare(self, settings: Settings) -> None:
        self._opening = True
        if (selected := self.visit.selected) and not selected.blank:
            of_step = self._displaced.keys() - {"response"}
            if kind_of(selected).takes(settings):  # then its own filters hold, if it has any
                of_step = {
                    n for n in of_step if n == "mode" or not settings.differs(Settings(), (n,))
                }
            elif settings.mode == self.settings.mode:  # another test of a nerve
                of_step = set() if settings.test else of_step - {"test"}
            if settings.active_mode.voluntary and self.settings.active_mode.voluntary:
                of_step -= {"mode"}
            elif settings.mode != self.settings.mode:
                settings = settings.changed(
                    test=None, response=self.settings.response, **NO_TRIGGER
                )
            # Not by `changed`, in which the step's test would bring its sweep over a given one.
            settings = structs.replace(settings, **{n: getattr(self.settings, n) for n in of_step})
        self._choose_by(settings)
        self._steered = False
        self._reserved_from = self._reserved_from or self.numbering

    def _steer(self, test: Test, settings: Settings, new_site: bool) -> None:
        before, self.settings = self.settings, settings
        self._make_latest(test)
        if not self.routing or not self.running or self._opening:
            self._steered = True
            return
        starts_site = settings.differs(before, CONDITIONING + DETECTION)
        self.orders += [ChangeSettings(settings)] * (settings != before)
        self.orders += [NewSite()] * (new_site and not starts_site)
        if (starts_site or new_site) and not self._mixed:
            self.routing.waiting.append(self._target(test))

    def _follow_recording(self, routing: Routing, settings: Settings) -> None:
        """A replay starts a site by itself. It names no test or point, so none is named for it."""
        assert routing.target
        unnamed = [test for test in reversed(routing.served) if not test.title]
        fitting = (t for t in [routing.target.test, *unnamed] if kind_of(t).takes(settings))
        test = next((test for test in fitting if test in self.visit.tests), None)
        test = test or self.add(self.new_test("", "", kind_for(settings).name))
        test.consider(self.offered)
        test.step = test.step_for(settings)
        if test.open_ended and test.step_name in test.steps_done:
            test.step = len(test.steps)
        if not self._opening:
            self._make_latest(test)
        routing.waiting.append(self._target(test))

    def _make_latest(self, test: Test) -> None:
        self.visit.recent = [*(id for id in self.visit.recent if id != test.id), test.id]

    def _target(self, test: Test) -> Target:
        self._protect({test})
        return Target(test, test.step_name)

    def _protect(self, tests: set[Test]) -> None:
        """Once a test gets signal, no undo or redo may take it out of the visit."""
        for stack in (self._undo, self._redo):
            stack[:] = [reversal for reversal in stack if not tests & reversal.removes]

    def _begin(self, begin: Begin) -> None:
        configured, asked = begin.configured, self.settings
        steered, self.routing, self._opening = self._steered, None, False
        if not (selected := self.visit.selected) or selected.blank:
            self._choose_by(asked if steered else configured.settings)
            selected = self.visit.selected
        else:  # a source that was already being replaced may have been the one to be steered
            steered |= _suits(selected, asked) and not _suits(selected, configured.settings)
        assert selected
        self._reserved_from = self._reserved_from or self.numbering
        self._mixed = not self.may_mix and self.visit.would_mix(
            configured.source.kind == "simulated"
        )
        feed = Feed(configured, begin.landmarks, begin.known_to)
        self.routing = Routing(feed, None if self._mixed else self._target(selected))
        self.settings, self._steered = configured.settings, False
        if steered and asked != configured.settings:  # selected while the source was opening
            self._steer(selected, asked, new_site=False)
            if self.routing.waiting:  # until then, the signal is not in that step's settings
                self.routing.pass_over()


def _of_step(test: Test) -> dict[str, Any]:
    own = test.steps[test.step].settings if test.step < len(test.steps) else {}
    return {**kind_of(test).settings, **own}


def _suits(test: Test, settings: Settings) -> bool:
    return kind_of(test).takes(settings) and test.step_for(settings) == test.step


def _index_of(test: Test, step: str | int) -> int:
    names = [each.name.casefold() for each in test.steps]
    if isinstance(step, str) and step.strip().casefold() in names:
        return names.index(step.strip().casefold())
    if isinstance(step, int) and 0 <= step < len(names) + test.open_ended:
        return step
    raise Refused(f"there is no step {step!r}; the steps are {', '.join(names) or 'not named'}")
