"""When the sorter labels, learns and reviews. Each step does a bounded amount of work."""

from streamer.core.sorting.discovery import discover
from streamer.core.sorting.model import REVISABLE, Model
from streamer.core.sorting.satellites import link_satellites
from streamer.core.sorting.shapes import refresh
from streamer.core.sorting.sweep import LOOK_AHEAD, QUIET, SLACK
from streamer.core.sorting.upkeep import merge_duplicates, prune, split_mixture
from streamer.core.timebase import RATE_HZ, Samples, samples_in

MOST_TEMPLATES = 24
LEARNING = samples_in(500)
NOISE_EVERY = samples_in(100)
REVIEW_EVERY = samples_in(50)
REVIEW_SPAN = 5 * REVIEW_EVERY  # the review gains four seconds on the signal each second
REVIEW_LAG = samples_in(300)  # by then each unit's next firing is known, and is evidence too
REVIEW_BUDGET = 2000  # firings tried in a step, at about two microseconds each
DRIFT_ZONE = 2 * RATE_HZ  # signal further back than this is reviewed with the shapes of its time
CUT_SHORT = samples_in(2)  # too little of a potential to know it by
UNLIMITED = 2**62  # new signal needs no budget: a step brings one search at the most


class Sorter:
    def __init__(self, start: int) -> None:
        self.model = Model(start)
        self.labelled_until = self.revisable_from = self._review_at = start
        self._start, self._stale = start, False

    def label(self, samples: Samples) -> None:
        """Take the next few milliseconds, and explain what has become complete."""
        model = self.model
        model.append(samples)
        if model.sharp.end % NOISE_EVERY == 0 or model.sharp.end - self._start < NOISE_EVERY:
            model.measure_noise()
        stop = model.sharp.end - LOOK_AHEAD
        if stop > model.sharp.unbroken_since:
            self.labelled_until = model.explain(self.labelled_until, stop, UNLIMITED)

    def label_to_the_end(self) -> None:
        """Before a gap or the end: explain what is left as if silence followed."""
        end = self.model.sharp.end
        self.model.explain(self.labelled_until, end + QUIET + 1, UNLIMITED)
        self.labelled_until = end + SLACK
        self.model.remove_firings(self.model.firings.times > end - CUT_SHORT)

    def improve(self) -> bool:
        """Learn or review if it is time. Returns whether it learnt."""
        end = self.model.sharp.end
        if end % LEARNING == 0:
            self._learn()
        elif end % REVIEW_EVERY == 0:
            self._review(self.labelled_until - REVIEW_LAG, REVIEW_BUDGET)
        return end % LEARNING == 0

    def skip_to(self, index: int) -> None:
        self.model.skip_to(index)
        self.labelled_until = index + CUT_SHORT

    def forget_before(self, time: int) -> None:
        self.revisable_from = max(self.revisable_from, time)
        self._review_at = max(self._review_at, time)
        self.model.forget_before(time)

    def finish_review(self) -> None:
        while self._review(self.labelled_until, UNLIMITED):
            pass

    def _learn(self) -> None:
        model = self.model
        for template in model.templates:
            refresh(model, template)
        changed = prune(model, MOST_TEMPLATES)
        changed |= link_satellites(model)
        changed |= merge_duplicates(model)
        if room := MOST_TEMPLATES - len(model.templates):
            changed |= discover(model, self.labelled_until, room) or split_mixture(model)
        self._stale |= changed

    def _review(self, end: int, budget: int) -> bool:
        """Go on towards `end`; once there, start again if the templates have changed since.

        Returns whether there is more to do.
        """
        start = self._review_at
        zone = start // DRIFT_ZONE * DRIFT_ZONE + DRIFT_ZONE // 2
        bank = self.model.bank_at(zone) if zone < end - DRIFT_ZONE else None
        stop = min(end, start + REVIEW_SPAN)
        if start < stop:
            self._review_at = self.model.explain(start, stop, budget, bank)
        if stop < end:
            return True
        stale, self._stale = self._stale, False
        if stale:
            self._review_at = max(self.revisable_from, self.model.sharp.end - REVISABLE)
        return stale
