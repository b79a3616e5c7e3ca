"""A nerve's axons, what a lesion does to them, and what a stimulus makes them send.

Places are in mm along the nerve, from the recording electrode towards the spinal cord.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamer.core.timebase import Samples
from streamer.simulation.nerve.potential import Potential

MOTOR_AXONS, SENSORY_AXONS, FASCICLES = 80, 400, 8
MOTOR_SPREAD, SENSORY_SPREAD = 0.18, 0.25  # the slowest axon is this much slower than the fastest
TERMINAL_SCATTER = 0.05  # of the negative phase: the terminal branches differ in length
DISTAL_MM = 80.0  # where a healthy response has its stated size
# Shares of the full strength. Weaker stimuli show the artefact alone, and stronger ones a plateau.
MOTOR_THRESHOLDS, SPINDLE_THRESHOLDS = (0.26, 0.84), (0.1, 0.4)
SPINDLE_SPEED = 1.2  # their afferents, over the fastest motor axon
TURN_MS = 1.0  # in the cord
BRANCH_M_S = 25.0  # a sprout is thinly myelinated
A_WAVE_SHARE = 0.025  # of the healthy response: a unit that has sprouted is large
DECREMENT_COURSE = (0.0, 0.55, 0.85, 1.0)  # the largest step comes first, as in myasthenia
FACILITATING_HZ, FACILITATING_STIMULI = 10.0, 10


@dataclass(frozen=True)
class Anatomy:
    """A healthy nerve."""

    sensory: bool
    velocity_m_s: float
    """Of the fastest axon."""
    delay_ms: float
    """Of activation, and in the terminals."""
    peak_uv: float
    potential: Potential
    cord_mm: float
    f_waves: float = 0.0
    """The motor neurons that fire back after a full stimulus, on average."""
    h_reflex: float = 0.0
    """The share of motor neurons that all spindle afferents together discharge."""


@dataclass(frozen=True)
class Lesion:
    """Slowing, block and dispersion lie between the two places. The rest affect the whole nerve."""

    from_mm: float = 0.0
    to_mm: float = 2000.0
    slowing: float = 0.0
    """The share of its velocity that each axon loses."""
    block: float = 0.0
    """The share of the axons that do not conduct past the middle."""
    dispersion_ms: float = 0.0
    """The fascicles are delayed by nothing up to this."""
    axon_loss: float = 0.0
    a_wave_mm: float | None = None
    """Where one axon branches."""
    decrement: float = 0.0
    """The share of muscle fibres that fail by the fourth stimulus."""
    increment: float = 0.0
    """What exercise or a fast train adds to the response at rest, as a share of that."""


class Volley(NamedTuple):
    """When each axon's potential starts, and its size. Infinity stands for never."""

    arrivals_ms: Samples
    sizes_uv: Samples

    @property
    def first_ms(self) -> float | None:
        first_ms = float(self.arrivals_ms.min(initial=np.inf))
        return first_ms if np.isfinite(first_ms) else None


class Volleys(NamedTuple):
    direct: Volley
    f_wave: Volley
    h_reflex: Volley
    a_wave: Volley


class Nerve:
    def __init__(self, anatomy: Anatomy, lesion: Lesion, rng: np.random.Generator) -> None:
        self.anatomy, self.lesion = anatomy, lesion
        count = SENSORY_AXONS if anatomy.sensory else MOTOR_AXONS
        ranks = np.arange(count) / count  # from the thickest, which is fastest and largest
        spread = SENSORY_SPREAD if anatomy.sensory else MOTOR_SPREAD
        self._ranks, self._velocities = ranks, anatomy.velocity_m_s * (1 - spread * ranks**2)
        scatter_ms = TERMINAL_SCATTER * anatomy.potential.negative_ms * rng.random(count) ** 2
        self._delays_ms = anatomy.delay_ms + scatter_ms * (ranks > 0)
        sizes = (1.5 - ranks) * rng.uniform(0.6, 1.4, count)
        plain = Potential(anatomy.potential.negative_ms)
        healthy = plain.summed(self._delays_ms + DISTAL_MM / self._velocities, sizes)
        self._sizes_uv = sizes * anatomy.peak_uv / -healthy.min()

        def shuffled() -> Samples:
            return rng.permutation(count) / count

        by_ease = np.argsort(np.argsort(ranks + shuffled())) / count  # thick and near come first
        self._thresholds = np.interp(by_ease, (0, 1), MOTOR_THRESHOLDS)
        self._alive, self._blocked = shuffled() >= lesion.axon_loss, shuffled() < lesion.block
        lags = np.r_[0, (np.arange(1, FASCICLES) + rng.uniform(-0.5, 0, FASCICLES - 1))]
        self._lags_ms = lesion.dispersion_ms * np.resize(lags / (FASCICLES - 1), count)

    def stimulate(
        self, at_mm: float, strength: float, transmitted: float, rng: np.random.Generator
    ) -> Volleys:
        """`transmitted` is the share of each unit's muscle fibres that answer."""
        anatomy, sizes_uv = self.anatomy, transmitted * self._sizes_uv
        excited = self._thresholds <= strength
        direct_ms = self._delays_ms + self._travel_ms(0, at_mm)
        up_ms = self._travel_ms(at_mm, max(at_mm, anatomy.cord_mm))
        down_ms = TURN_MS + up_ms + direct_ms
        fires_back = rng.random(len(excited)) < anatomy.f_waves / len(excited)
        # The smallest neurons join a reflex first. In an excited axon, it meets the stimulus's
        # own impulse on its way up, and both die.
        conducting = np.isfinite(up_ms).mean()
        drive = anatomy.h_reflex * conducting * np.interp(strength, SPINDLE_THRESHOLDS, (0, 1))
        reflex = (1 - self._ranks <= drive * rng.uniform(0.9, 1.1)) & ~excited

        def volley(fires: np.typing.NDArray[np.bool_], arrivals_ms: Samples) -> Volley:
            return Volley(np.where(fires, arrivals_ms, np.inf), sizes_uv)

        branch_mm, branch_ms = self.lesion.a_wave_mm, np.full(1, np.inf)
        if branch_mm and branch_mm > at_mm and excited.mean() > 0.5:
            branch_ms[0] = self._travel_ms(at_mm, branch_mm).min() + branch_mm / BRANCH_M_S
        return Volleys(
            direct=volley(excited, direct_ms),
            f_wave=volley(excited & fires_back, up_ms + down_ms),
            h_reflex=volley(reflex, up_ms.min() / SPINDLE_SPEED + down_ms),
            a_wave=Volley(branch_ms + anatomy.delay_ms, np.full(1, A_WAVE_SHARE * anatomy.peak_uv)),
        )

    def waveform_uv(self, *volleys: Volley) -> Samples:
        return self.anatomy.potential.summed(*map(np.concatenate, zip(*volleys, strict=True)))

    def transmitted(self, number: int, rate_hz: float, exercised: bool = False) -> float:
        """The share of muscle fibres that answer a train's stimulus with this number from 0."""
        lesion = self.lesion
        built_up = min(1, number / (FACILITATING_STIMULI - 1)) * (rate_hz >= FACILITATING_HZ)
        released = (1 + lesion.increment * max(built_up, exercised)) / (1 + lesion.increment)
        course = DECREMENT_COURSE[min(number, len(DECREMENT_COURSE) - 1)]
        return released * (1 - lesion.decrement * course)

    def _travel_ms(self, from_mm: float, to_mm: float) -> Samples:
        """For each axon, and infinite for one that does not conduct."""
        lesion = self.lesion
        within_mm = max(0.0, min(to_mm, lesion.to_mm) - max(from_mm, lesion.from_mm))
        as_if_mm = to_mm - from_mm + within_mm * lesion.slowing / (1 - lesion.slowing)
        lags_ms = self._lags_ms * within_mm / (lesion.to_mm - lesion.from_mm)
        stopped = self._blocked & (from_mm < (lesion.from_mm + lesion.to_mm) / 2 <= to_mm)
        return np.where(self._alive & ~stopped, as_if_mm / self._velocities + lags_ms, np.inf)
