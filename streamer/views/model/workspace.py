"""What the parts of the window share: the run, the examination and the selection. No Qt here."""

import copy
import time
from typing import Any

from streamer.core.cues import ChangeSettings, NewSite
from streamer.core.settings import SettingsError
from streamer.core.timebase import RATE_HZ
from streamer.events import Configured, Unit
from streamer.exam.examination import Examination
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.visit import Part
from streamer.runtime.commands import Link
from streamer.runtime.landmarks import find_landmarks, landmarks_of
from streamer.views.model import readouts
from streamer.views.model.picture import HISTORY_S, Picture
from streamer.views.model.state import ViewState

REFUSED = "setting-refused"
LONGEST_NAME = 40  # more would widen the window
LAST_EVENTS_S = 60  # enough for the longest backlog of the analysis


class Workspace:
    def __init__(self, link: Link, examination: Examination) -> None:
        self.link, self.examination = link, examination
        self.state = ViewState()
        self.chosen_id = 0
        self.whole_study = False
        """Whether units of earlier sites can be selected too."""
        self.shows_nerve = False
        """The keys that edit then belong to the nerve, and not to the study."""
        self.turns = self.edits = 0
        self.turned_to: Part | None = None
        self.reviewed: Picture | None = None
        """A stored site, shown in place of the run."""
        self._frozen: Picture | None = None
        self._held: dict[int, Unit | None] = {}

    def poll(self) -> None:
        examination, state = self.examination, self.state
        for event in self.link.poll():
            if isinstance(event, Configured) and not state.running:
                examination.begin(event, self._landmarks(event))
            examination.follow(event)
            state.consume([event])
        examination.tend()
        state.dropped_events = self.link.dropped_events
        problem = examination.keeper.problem
        state.lasting = [
            *filter(None, [problem and f"NOT SAVED: {problem}", examination.not_counting])
        ]

    def _landmarks(self, configured: Configured) -> list[int]:
        """Only if they could show a repeat: finding them would delay the first picture."""
        if not self.examination.study.runs or configured.source.kind == "device":
            return []
        find_landmarks(self.examination.study)
        return landmarks_of(configured.source.name, configured.settings)

    def wait_for_end(self) -> None:
        """After `Stop`: the units' last state belongs in the study."""
        deadline = time.monotonic() + LAST_EVENTS_S
        while self.state.running and time.monotonic() < deadline:
            time.sleep(0.01)
            self.poll()
        if self.state.source:
            for study in self.examination.visit.muscles:
                find_landmarks(study)

    @property
    def title(self) -> str:
        """What is being examined, and the state of its site."""
        examination = self.examination
        of_nerve = self.state.mode.finds == "sweep" if self.state.running else self.shows_nerve
        name = (examination.conduction if of_nerve else examination.study).title
        site = readouts.site_title(self.state, self.picture) if self.state.source else ""
        return " · ".join(filter(None, [readouts.printable(name)[:LONGEST_NAME], site]))

    def turn_to(self, part: Part) -> None:
        """A run goes on at a new site, in a mode that suits the part."""
        self.freeze(False)
        self.examination.turn_to(part)
        self.examination.changed()
        self.turns, self.turned_to = self.turns + 1, part
        if not self.state.running:
            self.state.picture.start_site(self.state.picture.site, self.state.picture.time_s)
        elif isinstance(part, Conduction) == (self.state.mode.finds == "sweep"):
            self.link.send(NewSite())
        else:
            self.set_mode("conduction" if isinstance(part, Conduction) else "sort")

    def set_mode(self, mode: str) -> None:
        if mode != self.state.mode.name:
            self.freeze(False)
            self.change("mode", mode=mode, trigger_uv=None, trigger_max_uv=None)

    @property
    def picture(self) -> Picture:
        return self.reviewed or self._frozen or self.state.picture

    @property
    def frozen(self) -> bool:
        return self._frozen is not None

    def freeze(self, frozen: bool) -> None:
        if frozen != self.frozen:
            self._frozen = copy.deepcopy(self.state.picture) if frozen else None
            self._held = {id: self.examination.unit(id) for id in self.picture.units if frozen}

    def scroll_to(self, back: int) -> None:
        """Freezes the picture, this many samples before its end."""
        self.freeze(True)
        most = min(self.picture.trace.end, HISTORY_S * RATE_HZ)
        self.picture.back = max(0, min(back, most - RATE_HZ // 100))

    def unit(self, id: int) -> Unit | None:
        return self._held.get(id) or self.examination.unit(id) or self.picture.units.get(id)

    @property
    def selectable(self) -> list[int]:
        units = self.examination.study.parts if self.whole_study else self.picture.units
        return sorted(units, key=lambda id: (bool(units[id].doubt), id))

    @property
    def selected(self) -> Unit | None:
        """The chosen unit, or the one it was merged into, or else the site's first."""
        id, ids = self.chosen_id, self.selectable
        while id in self.picture.heirs:
            id = self.picture.heirs[id]
        first = next((each for each in (id, *self.picture.units, *ids) if each in ids), None)
        return self.unit(first) if first else None

    def select(self, id: int) -> None:
        self.chosen_id = id

    def step_selection(self, by: int) -> None:
        if unit := self.selected:
            ids = self.selectable
            self.select(ids[(ids.index(unit.id) + by) % len(ids)])

    def edited(self, news: str) -> None:
        self.edits += 1
        self.examination.changed()
        self._held = {id: self.examination.unit(id) for id in self._held}
        self.state.announce(news)

    def change(self, what: str, **changes: Any) -> bool:
        """Ask for other settings, or say why `what` is unchanged."""
        if self.state.settings is None:
            return False
        try:
            self.link.send(ChangeSettings(self.state.settings.changed(**changes)))
        except SettingsError as error:
            self.refuse(what, str(error))
            return False
        self.state.notices.pop(REFUSED, None)
        return True

    def refuse(self, what: str, reason: str) -> None:
        self.state.warn(REFUSED, f"The {what} is unchanged: {reason}")
