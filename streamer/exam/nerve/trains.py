"""Repetitive stimulation: the decrement within a train, and the increment after exercise."""

from dataclasses import dataclass

import numpy as np

from streamer.core.modes.conduction.response import Response
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.point import Measured, StimulationPoint
from streamer.exam.nerve.series import SAME_STRENGTH, drop_percent

LEAST_TRAIN_HZ, STEADY, TRAIN_LENGTH = 1.5, 0.05, 4
SLOW_HZ = (2, 5)  # at which a decrement is judged
FAST_HZ = 20  # from which a train facilitates as exercise does


@dataclass(frozen=True)
class Train:
    first_sweep: int
    """Counted from 1."""
    rate_hz: float | None
    """None for a table without times."""
    stimuli: int
    decrement_percent: float | None
    """Of the amplitude, from the first response to the fourth. Negative for an increment."""
    area_decrement_percent: float | None
    last_decrement_percent: float | None
    """From the first to the last."""
    not_measured: str | None
    """Why there is no decrement."""


def trains_of(point: StimulationPoint) -> list[Train]:
    """Each begins after a pause, with a response, and has at least four stimuli at one rate.

    A test of another kind has none. In a repetitive test, a table without times is one train.
    """
    sweeps = [] if point.sensory or point.test not in (None, "repetitive") else point.sweeps
    times_s = np.array([np.nan if sweep.time_s is None else sweep.time_s for sweep in sweeps])
    if point.test and len(sweeps) >= TRAIN_LENGTH and np.isnan(times_s).all():
        return [_train(sweeps, 1, None)] if sweeps[0].response else []
    intervals_s, trains = np.diff(times_s, prepend=-np.inf), []
    for first in range(len(sweeps) - TRAIN_LENGTH + 1):
        pause_s, usual_s = intervals_s[first : first + 2].tolist()
        # The pause is longer than a stimulus that was missed would leave.
        if not 0 < usual_s <= 1 / LEAST_TRAIN_HZ or not pause_s > 2.5 * usual_s:
            continue
        steady = abs(intervals_s[first + 1 :] - usual_s) <= STEADY * usual_s
        count = 1 + (len(steady) if steady.all() else int(np.argmin(steady)))
        if count >= TRAIN_LENGTH and sweeps[first].response:
            trains.append(_train(sweeps[first : first + count], first + 1, 1 / usual_s))
    return trains


def rested(point: StimulationPoint) -> Response | None:
    """The first response of its first train, which nothing has facilitated or tired."""
    firsts = (point.sweeps[train.first_sweep - 1] for train in trains_of(point))
    kept = point.kept
    return next((sweep.response for sweep in firsts if sweep in kept), point.response)


def increments_of(nerve: Conduction) -> dict[int, float]:
    """By point, in percent: over the response before exercise, or within a fast train."""
    points, increments = nerve.counted, {}
    before = points.get(1) if nerve.points and nerve.points[0].step != "after exercise" else None
    before_uv = getattr(before and rested(before), "amplitude_uv", None)
    for number, point in points.items():
        fast = (train for train in trains_of(point) if round(train.rate_hz or 0) >= FAST_HZ)
        drops = [train.last_decrement_percent for train in fast]
        if point is not before:
            drops.append(drop_percent(before_uv, getattr(rested(point), "amplitude_uv", None)))
        if known := [-drop for drop in drops if drop is not None]:
            increments[number] = max(known)
    return increments


def _train(sweeps: list[Measured], number: int, rate_hz: float | None) -> Train:
    first, fourth, last = sweeps[0], sweeps[TRAIN_LENGTH - 1], sweeps[-1]

    def drop(to: Measured, name: str) -> float | None:
        if _obstacle(first, to):
            return None
        return drop_percent(getattr(first.response, name), getattr(to.response, name, 0.0))

    decrement = drop(fourth, "amplitude_uv")
    why = None if decrement is not None else _obstacle(first, fourth) or "an onset was not found"
    at_last = drop(last, "amplitude_uv")
    return Train(number, rate_hz, len(sweeps), decrement, drop(fourth, "area_uv_ms"), at_last, why)


def _obstacle(one: Measured, other: Measured) -> str | None:
    if any(sweep.rejected or sweep.damaged for sweep in (one, other)):
        return "its first or fourth sweep is left out"
    weaker, stronger = sorted([one.artefact_uv, other.artefact_uv])
    if one.strength_ma != other.strength_ma or 0 < weaker < (1 - SAME_STRENGTH) * stronger:
        return "the stimulus seems to have changed"
    return None
