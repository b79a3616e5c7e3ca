"""When the sorter labels, learns and reviews. Each step does a bounded amount of work."""

from streamer.core.sorting.discovery import discover
from streamer.core.sorting.model import REVISABLE, Model
from streamer.core.sorting.shapes import refresh
from streamer.core.sorting.sweep import LOOK_AHEAD
from streamer.core.sorting.tune import T
from streamer.core.sorting.upkeep import link_satellites, merge_duplicates, prune, split_mixture
from streamer.core.timebase import RATE_HZ, Samples, samples_in

MOST_TEMPLATES = 24
STARTS = T("STARTS", 12)
LEARNING = samples_in(T("LEARN", 500))
NOISE_EVERY = samples_in(100)
REVIEW_EVERY = samples_in(25)
REVIEW_SPEED = T("RSPEED", 10)
UNLIMITED = 2**62


class Sorter:
    def __init__(self, start: int) -> None:
        self.model = Model(start)
        self.start = self.labelled_until = start
        self._review_at = start
        self._stale = False
        self.work = 0

    def advance(self, samples: Samples) -> None:
        model = self.model
        model.append(samples)
        age = model.sharp.end - self.start
        if age % NOISE_EVERY == 0 or not model.noise:
            model.measure_noise()
        self.labelled_until, work = model.explain(
            self.labelled_until, model.sharp.end - LOOK_AHEAD, STARTS, UNLIMITED
        )
        self.work += work
        if age % LEARNING == 0:
            self._learn()
        elif age % REVIEW_EVERY == 0:
            self._review(REVIEW_SPEED * REVIEW_EVERY)

    def finish(self) -> None:
        for _ in range(2):
            self._review(REVISABLE)

    def _learn(self) -> None:
        model = self.model
        for template in model.templates:
            refresh(model, template)
        changed = prune(model)
        link_satellites(model)
        changed |= merge_duplicates(model)
        room = MOST_TEMPLATES - len(model.templates)
        changed |= discover(model, self.labelled_until, room) or (room > 0 and split_mixture(model))
        self._stale |= changed

    def _review(self, span: int) -> None:
        end = self.labelled_until - samples_in(300)
        if self._stale and self._review_at > end - samples_in(50):
            self._review_at, self._stale = max(self.start, self.model.sharp.end - REVISABLE), False
        stop = min(end, self._review_at + span)
        self._review_at, work = self.model.explain(self._review_at, stop, STARTS, UNLIMITED)
        self.work += work
