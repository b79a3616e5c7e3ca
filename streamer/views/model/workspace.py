"""What the parts of the window share: the run, the examination and the selection. No Qt here."""

import copy
import time
from collections.abc import Callable
from typing import Any

from streamer.core.cues import ChangeSettings
from streamer.core.settings import SettingsError
from streamer.core.timebase import RATE_HZ
from streamer.events import Configured, SiteStarted, Unit
from streamer.exam.examination import Examination
from streamer.runtime.commands import Link
from streamer.views.model.picture import HISTORY_S, Picture
from streamer.views.model.state import ViewState

REFUSED = "setting-refused"
LAST_EVENTS_S = 60  # enough for the longest backlog of the analysis


class Workspace:
    def __init__(self, link: Link, examination: Examination) -> None:
        self.link, self.examination = link, examination
        self.state = ViewState()
        self.chosen_id = 0
        self.whole_study = False
        """Whether units of earlier sites can be selected too."""
        self.at_next_site: Callable[[], None] | None = None
        self._frozen: Picture | None = None
        self._held: dict[int, Unit | None] = {}

    def poll(self) -> None:
        for event in self.link.poll():
            self.state.consume([self.examination.follow(event)])
            if isinstance(event, Configured):
                picture = self.state.picture
                picture.site = max(picture.site, self.examination.study.site_of(1))
            if self.at_next_site and (isinstance(event, SiteStarted) or self.state.ended):
                self.at_next_site()
                self.at_next_site = None
        self.state.dropped_events = self.link.dropped_events

    def wait_for_end(self) -> None:
        """After `Stop`: the units' last state belongs in the study."""
        deadline = time.monotonic() + LAST_EVENTS_S
        while self.state.running and time.monotonic() < deadline:
            time.sleep(0.01)
            self.poll()

    @property
    def picture(self) -> Picture:
        return self._frozen or self.state.picture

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
