"""A unit of a study, with the examiner's edits."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from streamer.core.conditions import Conditions
from streamer.core.measures import Measures, measure
from streamer.core.measures.firing import Firing
from streamer.core.measures.jiggle import Jiggle
from streamer.core.measures.scalogram import scalogram_features
from streamer.core.modes.rest.rules import Label, Suggestion
from streamer.core.timebase import PEAK_INDEX, Samples, samples_in

Verdict = Literal["auto", "accepted", "rejected"]

SPIKE = slice(PEAK_INDEX - samples_in(5), PEAK_INDEX + samples_in(8), 2)
SAME_UNIT = 0.03  # unlikeness


@dataclass(frozen=True)
class Edits:
    verdict: Verdict = "auto"
    markers_ms: tuple[float, float] | None = None
    merged_into: int | None = None
    confirmed: Label | None = None
    """What the examiner says that a source at rest is."""


@dataclass(frozen=True, eq=False)
class StudyUnit:
    id: int
    run: int
    """The position of its source in `Study.runs`."""
    unit_id: int
    """Its id in that run's own result files."""
    site: int
    discharges: int
    waveform: Samples
    calibrated: bool
    found: Measures
    """As measured before any edit."""
    firing: Firing
    jiggle: Jiggle
    edits: Edits = Edits()
    suggestion: Suggestion | None = None
    doubt: str | None = None
    clipped_share: float = 0.0
    conditions: Conditions | None = None
    """None for a unit of the first release: see `Study.conditions_of`."""
    looks_inverted: bool = False

    @property
    def verdict(self) -> Verdict:
        return self.edits.verdict

    @property
    def merged_into(self) -> int | None:
        return self.edits.merged_into

    @cached_property
    def measures(self) -> Measures:
        markers_ms = self.edits.markers_ms
        return (
            measure(self.waveform, self.calibrated, markers_ms=markers_ms)
            if markers_ms
            else self.found
        )

    @cached_property
    def conventional(self) -> Measures:
        """By the first release's default method, unless that was used or the markers were moved."""
        if self.edits.markers_ms or not self.conditions:
            return self.measures
        return measure(self.waveform, self.calibrated, "conventional")

    @cached_property
    def scalogram(self) -> tuple[float, ...] | None:
        return scalogram_features(self.waveform) if self.calibrated else None


def unlikeness(some: Sequence[Samples], others: Sequence[Samples]) -> Samples:
    """For each pair, the squared distance of the spikes' slopes over their mean energy."""
    a, b = (np.diff([each[SPIKE] for each in group], axis=1) for group in (some, others))
    energy = (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1)
    return 2 - 4 * (a @ b.T) / np.maximum(energy, np.finfo(float).tiny)
