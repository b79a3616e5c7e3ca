"""When the sorter labels, learns and reviews. Each step does a bounded amount of work."""

import numpy as np

from streamer.core.modes.sort.bank import Bank
from streamer.core.modes.sort.discovery import discover
from streamer.core.modes.sort.model import REVISABLE, Model
from streamer.core.modes.sort.satellites import link_satellites
from streamer.core.modes.sort.shapes import bank_around, refresh
from streamer.core.modes.sort.sharpening import better_edge_hz
from streamer.core.modes.sort.sweep import LOOK_AHEAD, QUIET, SLACK
from streamer.core.modes.sort.upkeep import merge_duplicates, prune, split_mixture
from streamer.core.modes.sort.watch import NeedleWatch
from streamer.core.timebase import RATE_HZ, Samples, samples_in

MOST_TEMPLATES = 32
CLEAR = 50.0  # noise SDs: the misfit of so large a unit is its own jiggle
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
        self._past_bank: tuple[int, Bank] | None = None
        self.watch = NeedleWatch(self.model)
        self._start, self._stale = start, False

    def label(self, samples: Samples, step: float) -> None:
        """Take the next few milliseconds, and explain what has become complete."""
        model = self.model
        model.append(samples)
        if model.sharp.end % NOISE_EVERY == 0 or model.sharp.end - self._start < NOISE_EVERY:
            model.measure_noise(step)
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
        model, self._past_bank = self.model, None
        changed = self._follow_band()
        for template in model.templates:
            if template not in self.watch.absent:
                refresh(model, template)
        changed |= prune(model, MOST_TEMPLATES)
        changed |= link_satellites(model)
        changed |= merge_duplicates(model)
        if room := MOST_TEMPLATES - len(model.templates):
            changed |= discover(model, self.labelled_until, room) or split_mixture(model)
        self._stale |= changed

    def _bank_around(self, time: int) -> Bank:
        if not self._past_bank or self._past_bank[0] != time:
            self._past_bank = time, bank_around(self.model, time)
        return self._past_bank[1]

    def _follow_band(self) -> bool:
        model, end = self.model, self.labelled_until
        units = [t for t in model.templates if t.published and t.energy]
        clear = [t.misfit / t.energy for t in units if t.peak > CLEAR * model.noise]
        jiggle = float(np.median(clear)) if 2 * len(clear) > len(units) else 0.0
        leftover = model.residual[max(self._start, end - 2 * RATE_HZ) : end]
        if (edge_hz := better_edge_hz(model.edge_hz, leftover, jiggle)) == model.edge_hz:
            return False
        model.move_edge(edge_hz)
        return True

    def _review(self, end: int, budget: int) -> bool:
        """Go on towards `end`; once there, start again if the templates have changed since.

        Returns whether there is more to do.
        """
        start = self._review_at
        zone = start // DRIFT_ZONE * DRIFT_ZONE + DRIFT_ZONE // 2
        bank = self._bank_around(zone) if zone < end - DRIFT_ZONE else None
        stop = min(end, start + REVIEW_SPAN)
        if start < stop:
            self._review_at = self.model.explain(start, stop, budget, bank)
        if stop < end:
            return True
        stale, self._stale = self._stale, False
        if stale:
            self._review_at = max(self.revisable_from, self.model.sharp.end - REVISABLE)
        return stale
