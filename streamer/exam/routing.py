"""Sending a run's events to the step that was selected when their signal came.

The analysis may be seconds behind the examiner. So each selection starts a site, and waits in a
queue here until the event of that site arrives. What comes before it belongs to the step before.
"""

from collections import deque
from dataclasses import dataclass, replace

from emg_drivers.replay import STARTED_OVER
from streamer import events
from streamer.core.settings import Settings
from streamer.exam.kinds import kind_of
from streamer.exam.test import Feed, FinalFirings, Gatherer, Test


@dataclass(frozen=True)
class Target:
    test: Test
    step: str


class Routing:
    """Of one run. With no target, or one that cannot take the mode, the signal is not kept."""

    def __init__(self, feed: Feed, target: Target | None) -> None:
        self.feed, self.target = feed, target
        self.waiting: deque[Target] = deque()
        self.gatherer: Gatherer | None = None
        self.ended = False
        self.served: list[Test] = []
        """The tests that have had its signal, in order."""
        self._gatherers: list[Gatherer] = []
        self._started: events.SiteStarted | None = None
        self._open(None)

    @property
    def tests(self) -> set[Test]:
        """Those that get signal, or are about to."""
        targets = [] if self.ended else [self.target, *self.waiting]
        return {target.test for target in targets if target}

    def unasked_site(self, event: events.Event) -> Settings | None:
        """The settings of the site that this event is about to start, if no step waits for it."""
        if self.waiting or not self.target:
            return None
        if isinstance(event, events.SiteStarted) and event.reason == "manual":
            return self.feed.configured.settings
        return event.settings if self._started and isinstance(event, events.Configured) else None

    def pass_over(self) -> None:
        """Keep nothing until the next site."""
        if self.gatherer:
            self.gatherer.close(0.0)
        self.gatherer = None

    def follow(self, event: events.Event) -> None:
        if isinstance(event, events.Configured):
            self.feed.configured = event
        if started := self._started:
            self._started = None
            self._start_site(started)
        if isinstance(event, events.SiteStarted):
            self.feed.configured = replace(self.feed.configured, site=event.site)
            if event.reason == "settings":  # which come next
                self._started = event
            else:
                self._start_site(event)
            return
        if isinstance(event, FinalFirings):
            for gatherer in self._gatherers:
                gatherer.follow([event])
            return
        if isinstance(event, events.RecordingState) or event == STARTED_OVER:
            self.feed.standing[type(event)] = event
        self.ended = isinstance(event, events.Status) and event.state == "ended"
        if self.gatherer:
            self.gatherer.follow([event])
            if self.ended:
                self.gatherer.close()

    def _start_site(self, event: events.SiteStarted) -> None:
        before, gatherer = self.target, self.gatherer
        if self.waiting and event.reason != "moved":
            self.target = self.waiting.popleft()
        if gatherer and before and (target := self._taker()) and target.test is before.test:
            gatherer.step = target.step
            gatherer.follow([event])
            return
        if gatherer:
            gatherer.close(event.time_s)
        self.feed.start_s = event.time_s
        self._open(gatherer)

    def _taker(self) -> Target | None:
        takes = self.target and kind_of(self.target.test).takes(self.feed.configured.settings)
        return self.target if takes else None

    def _open(self, before: Gatherer | None) -> None:
        self.gatherer = None
        if target := self._taker():
            feed = replace(self.feed, step=target.step)
            self.gatherer = kind_of(target.test).gatherer(target.test, feed, before)
            self._gatherers.append(self.gatherer)
            self.served.append(target.test)
