"""The interference pattern: amplitude a turn against turns a second, beside a healthy cloud.

It needs no units, so it works in a contraction that is too strong to sort.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources

import msgspec
import numpy as np

from streamer.core.timebase import Samples
from streamer.exam.catalogue import muscle_key
from streamer.exam.muscle.characterisation import Pattern
from streamer.exam.muscle.gatherer import EFFORT_TURNS_PER_S
from streamer.exam.muscle.reference import Reference
from streamer.exam.muscle.study import Study

LIMIT_SDS = 2.0
STRONG_TURNS_PER_S = 250  # with fewer, their size tells mainly how near the needle is to one unit
LEAST_SECONDS, LEAST_HEALTHY_SECONDS = 2, 30
LEAST_SPAN = 2.0  # most over fewest turns in the healthy seconds; less gives no slope
MOST_TURNS_PER_S = 1500  # as far as a cloud is drawn

Point = tuple[float, float]


class Cloud(msgspec.Struct, frozen=True):
    """Healthy log10 µV a turn lies about a straight line over log10 turns a second."""

    name: str
    caution: str
    intercept: float
    slope: float
    sd: float
    band_hz: tuple[float, float] | None
    """The filters that it holds for, if they are known."""

    def sds(self, effort: Sequence[Point]) -> Samples:
        turns, sizes = np.log10(effort).T
        return (sizes - self.intercept - self.slope * turns) / self.sd

    def outline(self) -> list[Point]:
        """A closed line around the healthy range."""
        turns = np.geomspace(EFFORT_TURNS_PER_S, MOST_TURNS_PER_S, 20)
        middle, width = 10**self.intercept * turns**self.slope, 10 ** (LIMIT_SDS * self.sd)
        around = np.r_[np.c_[turns, middle * width], np.c_[turns, middle / width][::-1]]
        return [(x, y) for x, y in np.r_[around, around[:1]].tolist()]


@dataclass(frozen=True)
class Interference:
    pattern: Pattern | None
    evidence: list[str]
    """Or why there is no pattern."""
    seconds: int
    turns_per_s: float | None = None
    """This and the next two are medians over the seconds of effort."""
    amplitude_per_turn_uv: float | None = None
    sds_from_healthy: float | None = None
    reference: str | None = None
    caution: str | None = None


def fit_cloud(
    effort: Sequence[Point], name: str, caution: str, band_hz: tuple[float, float] | None
) -> Cloud | None:
    """None if the healthy seconds are too few, or too alike."""
    if len(effort) < LEAST_HEALTHY_SECONDS:
        return None
    turns, sizes = np.log10(effort).T
    if np.ptp(turns) < np.log10(LEAST_SPAN):
        return None
    slope, intercept = np.polyfit(turns, sizes, 1).tolist()
    sd = float(np.std(sizes - intercept - slope * turns, ddof=2))
    return Cloud(name, caution, intercept, slope, sd, band_hz) if sd else None


def cloud_for(study: Study, reference: Reference | None) -> Cloud | None:
    """The reference's own if it suits the study, or else the included one for the muscle."""
    if reference and reference.suits(study.muscle) and not reference.other_equipment(study.runs):
        conditions = reference.conditions
        band_hz = (conditions.highpass_hz, conditions.lowpass_hz) if conditions else None
        if own := fit_cloud(reference.effort, reference.title, reference.caution, band_hz):
            return own
    return _included().get(muscle_key(study.muscle))


def judge_interference(study: Study, cloud: Cloud | None) -> Interference:
    seconds = len(study.effort)
    if seconds < LEAST_SECONDS:
        calibrated = not study.runs or any(run.source["calibrated"] for run in study.runs)
        need = f"{LEAST_SECONDS} s with {EFFORT_TURNS_PER_S} turns or more"
        return Interference(
            None, [f"It needs {need if calibrated else 'a signal in µV'}."], seconds
        )
    turns, size = np.median(study.effort, axis=0).tolist()
    evidence = [f"Over {seconds} s, the median is {turns:.0f} turns a second of {size:.0f} µV."]
    if not cloud:
        which = f"for {study.muscle.strip()}" if study.muscle.strip() else "as no muscle is named"
        evidence.append(f"There is no healthy cloud {which}.")
        return Interference(None, evidence, seconds, turns, size)
    pattern, sds = None, None
    if obstacle := _obstacle(study, cloud):
        evidence.append(obstacle)
    else:
        sds = float(np.median(cloud.sds(study.effort)))
        pattern, reason = _pattern(sds, turns)
        evidence.append(f"That is {sds:+.1f} SD from healthy muscle at the same turns{reason}.")
    return Interference(pattern, evidence, seconds, turns, size, sds, cloud.name, cloud.caution)


def _obstacle(study: Study, cloud: Cloud) -> str | None:
    for band in study.effort_bands_hz:
        if cloud.band_hz and band != cloud.band_hz:
            text = (
                "The signal was filtered from {:g} to {:g} Hz, and the cloud's from {:g} to {:g}."
            )
            return text.format(*band, *cloud.band_hz)
    for run in study.runs:
        if run.settings["mains"] == "off" or any(n.code == "wrong-mains" for n in run.notices):
            return "Mains hum was not cancelled, and would add to the size of the turns."
    return None


def _pattern(sds: float, turns_per_s: float) -> tuple[Pattern | None, str]:
    if abs(sds) <= LIMIT_SDS:
        return "normal", ", and inside the cloud"
    if turns_per_s < STRONG_TURNS_PER_S:
        return None, ", but the contraction is too weak to tell; it takes a stronger one"
    return (
        ("neurogenic", ", and above the cloud")
        if sds > 0
        else ("myopathic", ", and below the cloud")
    )


@functools.cache
def _included() -> dict[str, Cloud]:
    data = resources.files(__package__).joinpath("clouds.json").read_bytes()
    return msgspec.json.decode(data, type=dict[str, Cloud])
