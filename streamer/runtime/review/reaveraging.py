"""A unit's waveform and measures after an edit of its firings.

A stored waveform cannot be made again exactly: the sorter took the other units out as it knew
them at each moment, and an accepted unit has held still. So the unit is averaged from the signal
before and after the edit, and the stored one moves by the difference.
"""

import statistics
from dataclasses import replace
from typing import Any

import numpy as np

from streamer.core.averaging.average import Average, shifted
from streamer.core.measures import Measures, measure
from streamer.core.measures.firing import LATEST, Firing, describe_firing
from streamer.core.measures.jiggle import Jiggle
from streamer.core.modes.detector import SiteContext, unit_of
from streamer.core.modes.rest.detector import REPEATING
from streamer.core.modes.rest.rules import rhythm_of, suggest
from streamer.core.timebase import SAMPLES_PER_MS, Samples
from streamer.events import Unit
from streamer.exam.muscle.run import settings_of
from streamer.exam.muscle.unit import StudyUnit
from streamer.runtime.review.decomposition import Decomposition

Discharges = dict[float, int | None]
"""Times in seconds, each with the index of the firing that the residual must keep for it."""


def discharges_of(site: Decomposition, id: int) -> Discharges:
    return {float(site.times_s[at]): at for at in np.flatnonzero(site.units == id).tolist()}


def followed(site: Decomposition, id: int, discharges: Discharges) -> StudyUnit:
    """The unit with these discharges in place of its own."""
    part, before = site.parts[id], discharges_of(site, id)
    average = Average(settings_of(site.site.settings))
    window, count = average.window, max(1, part.discharges + len(discharges) - len(before))
    old_s, new_s = (set(sorted(each)[-window.capacity :]) for each in (before, discharges))
    if old_s != new_s:
        _add(average, site, {time_s: before[time_s] for time_s in old_s})
    if held := len(window):
        old = _described(average, part)
        for time_s in (old_s - new_s).intersection(window.keys):
            window.remove(time_s)
        _add(average, site, {time_s: discharges[time_s] for time_s in new_s - old_s})
        if len(window):
            renewed = len(old_s ^ new_s) / (len(old_s) + len(new_s))
            part = _moved(part, old, _described(average, part), held / len(old_s), renewed)
    return _with_train(replace(part, discharges=count), site.train(id), np.sort([*discharges]))


def afresh(site: Decomposition, id: int, discharges: Discharges) -> tuple[StudyUnit, float]:
    """From some of its discharges alone, and how many samples after their times its peak lies."""
    part, average = site.parts[id], Average(settings_of(site.site.settings))
    for time_s in sorted(discharges, reverse=True):
        if len(average.window) < average.window.capacity:
            _add(average, site, {time_s: discharges[time_s]})
    unit, shift = _described(average, part)
    part = replace(
        part,
        discharges=len(discharges),
        waveform=unit.waveform,
        found=unit.measures,
        jiggle=unit.jiggle,
    )
    return _with_train(part, site.train(id), np.sort([*discharges])), shift


def _add(average: Average, site: Decomposition, discharges: Discharges) -> None:
    for time_s in sorted(discharges):
        if (epoch := site.epoch(time_s, discharges[time_s])) is not None:
            average.add(time_s, epoch)


def _described(average: Average, part: StudyUnit) -> tuple[Unit, float]:
    context = SiteContext(part.site, iter(()), part.calibrated, 0)
    return unit_of(part.id, context, average, part.discharges, np.empty(0)), average.waveform()[1]


def _moved(
    part: StudyUnit, old: tuple[Unit, float], new: tuple[Unit, float], held: float, renewed: float
) -> StudyUnit:
    """`held` is the share of its epochs that the signal has, and `renewed` that which changes."""
    was, now = (shifted(unit.waveform, -shift) for unit, shift in (old, new))
    # What sets the stored waveform apart came with its epochs, and leaves with them.
    waveform = part.waveform + held * (now - was - renewed * (part.waveform - was))
    onset_ms, end_ms = (
        _towards(
            getattr(part.found, name),
            *(getattr(unit.measures, name) + shift / SAMPLES_PER_MS for unit, shift in (old, new)),
        )
        for name in ("onset_ms", "end_ms")
    )
    found = measure(waveform, part.calibrated, markers_ms=(onset_ms, end_ms))
    found = _with_doubts(found, part.found, old[0].measures, new[0].measures)
    jiggles = (vars(each.jiggle).values() for each in (part, old[0], new[0]))
    return replace(part, waveform=waveform, found=found, jiggle=Jiggle(*map(_towards, *jiggles)))


def _with_doubts(found: Measures, stored: Measures, old: Measures, new: Measures) -> Measures:
    """Doubts and late components come from the epochs, and not from the waveform."""
    doubts = {
        name: _towards(*(getattr(each, name) for each in (stored, old, new)))
        for name in ("duration_uncertainty_ms", "onset_doubtful", "end_doubtful")
    }
    late = stored if old.late_components == new.late_components else new
    total_ms = max(found.duration_ms, late.total_duration_ms or 0)
    return replace(
        found,
        **doubts,
        late_components=late.late_components,
        latest_component_ms=late.latest_component_ms,
        total_duration_ms=total_ms if late.late_components else found.duration_ms,
    )


def _towards(stored: Any, old: Any, new: Any) -> Any:
    """By as much as the edit moved the fresh value, but never away from it or past it."""
    if stored is None or old is None or new is None:
        return new
    return type(new)(statistics.median([stored, stored + new - old, new]))


def _with_train(part: StudyUnit, before_s: Samples, times_s: Samples) -> StudyUnit:
    if not part.suggestion:
        return replace(part, firing=describe_firing(times_s))
    if min(len(before_s), len(times_s)) < REPEATING:
        return replace(part, firing=Firing())
    rhythm, intervals = rhythm_of(times_s[-LATEST:]), np.diff(times_s[-LATEST:])
    # Whether the muscle was contracting is not stored, but shows in the label that it led to.
    at_rest = suggest(rhythm_of(before_s[-LATEST:]), part.waveform, False)
    return replace(
        part,
        firing=Firing(rhythm.rate_hz, float(intervals.std() / intervals.mean())),
        suggestion=suggest(rhythm, part.waveform, at_rest.label != part.suggestion.label),
    )
