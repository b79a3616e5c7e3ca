"""What the parts of the window share: a copy of the visit, the run and the selection. No Qt."""

import copy
import pickle
from pathlib import Path
from typing import Any

from streamer import events
from streamer.core.cues import ChangeSettings
from streamer.core.settings import SettingsError
from streamer.core.timebase import RATE_HZ
from streamer.exam.examination import Begin, Examination
from streamer.exam.muscle import Study
from streamer.exam.muscle.standing import Standing
from streamer.owner.changes import Answer, Done, Kept, OwnerLink, Present, Request
from streamer.views.model.picture import HISTORY_S, Picture
from streamer.views.model.state import ViewState

REFUSED = "refused"
RESUMMED = (events.Health, events.UnitEnded, events.SiteStarted, events.Status, Done, Present)


class Workspace:
    examination: Examination
    """A copy of the owner's. Only `poll` changes it."""

    def __init__(self, link: OwnerLink) -> None:
        self.link, self.state, self.folder = link, ViewState(), Path()
        self.chosen_id = 0
        self.whole_study = False
        """Whether units of earlier sites can be selected too."""
        self.reviewed: Picture | None = None
        """A stored site, shown in place of the run."""
        self._frozen: Picture | None = None
        self._held: dict[int, events.Unit | None] = {}
        self.muscle = Standing(Study())
        """The one that was selected last."""
        self.poll(afresh=True)

    def poll(self, afresh: bool = False) -> Answer | None:
        answer, changes = None, self.link.changes(afresh)
        for change in changes:
            match change:
                case Present(pickled, standing, missed):
                    self.examination = pickle.loads(pickled)  # from this program's other process
                    self.state.restart(standing, missed)
                case Done(command):
                    self.examination.do(command)
                case Begin():
                    self.examination.follow(change)
                case Answer():
                    answer = change
                case Kept(folder, warnings):
                    self.folder, self.state.lasting = folder, warnings
                case _:
                    self.examination.follow(change)
                    self.state.consume([change], self.state.dropped_events)
        self.examination.orders.clear()
        if any(isinstance(change, (*RESUMMED, Begin)) for change in changes):
            self.muscle = Standing(self.examination.visit.latest(Study) or Study())
        return answer

    def do(self, command: Request, what: str = "visit", quietly: bool = False) -> bool:
        """Send a command and show its outcome, or say why `what` is unchanged."""
        self.link.send(command)
        if (answer := self.poll()) and answer.refused:
            self.refuse(what, answer.text)
            return False
        self.state.notices.pop(REFUSED, None)
        self._held = {id: self.muscle.unit(id) for id in self._held}
        if answer and answer.text and not quietly:
            self.state.announce(answer.text)
        return True

    def change(self, what: str, **changes: Any) -> bool:
        try:
            return self.do(ChangeSettings(self.examination.settings.changed(**changes)), what)
        except SettingsError as error:
            self.refuse(what, str(error))
            return False

    def refuse(self, what: str, reason: str) -> None:
        self.state.warn(REFUSED, f"The {what} is unchanged: {reason}")

    @property
    def picture(self) -> Picture:
        return self.reviewed or self._frozen or self.state.picture

    @property
    def frozen(self) -> bool:
        return self._frozen is not None

    def freeze(self, frozen: bool) -> None:
        if frozen != self.frozen:
            self._frozen = copy.deepcopy(self.state.picture) if frozen else None
            self._held = {id: self.muscle.unit(id) for id in self.picture.units if frozen}

    def scroll_to(self, back: int) -> None:
        """Freezes the picture, this many samples before its end."""
        self.freeze(True)
        most = min(self.picture.trace.end, HISTORY_S * RATE_HZ)
        self.picture.back = max(0, min(back, most - RATE_HZ // 100))

    def unit(self, id: int) -> events.Unit | None:
        return self._held.get(id) or self.muscle.unit(id) or self.picture.units.get(id)

    @property
    def selectable(self) -> list[int]:
        units = self.muscle.study.parts if self.whole_study else self.picture.units
        return sorted(units, key=lambda id: (bool(units[id].doubt), id))

    @property
    def selected(self) -> events.Unit | None:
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
