"""Healthy nerves, and clear lesions of them, drawn by chance.

The healthy ranges lie round the means of Buschbacher (1999), and end just inside the limits of
Chen and others (2016) for any adult. So a healthy nerve that is flagged was measured wrongly.
"""

from typing import NamedTuple

import numpy as np

from streamer.simulation.nerve.axons import DISTAL_MM, Anatomy, Lesion
from streamer.simulation.nerve.potential import LEAD, Potential

Range = tuple[float, float]
SENSORY_DELAY_MS = 0.15
NEGATIVE_MS = {"motor": (4.4, 5.6), "sensory": (1.1, 1.5)}


class Healthy(NamedTuple):
    points_mm: dict[str, float]
    velocity_m_s: Range
    peak_uv: Range
    latency_ms: Range = (0, 0)
    """Of a motor response at 80 mm."""
    cord_mm: Range = (0, 0)


_ARM = {"wrist": 80.0, "below elbow": 290.0, "above elbow": 390.0}
_LEG = {"ankle": 80.0, "below fibular head": 390.0, "above fibular head": 490.0}
_MOTOR = {
    "median": Healthy({"wrist": 80, "elbow": 310}, (55, 63), (7e3, 14e3), (3.0, 4.1), (640, 720)),
    "ulnar": Healthy(_ARM, (56, 67), (9e3, 14e3), (2.4, 3.4), (680, 760)),
    "fibular": Healthy(_LEG, (46, 54), (3.5e3, 9e3), (3.6, 5.8), (1000, 1100)),
    "tibial": Healthy({"ankle": 80, "knee": 480}, (46, 54), (7e3, 14e3), (3.5, 5.5), (1000, 1100)),
}
HEALTHY = {
    "motor": _MOTOR,
    "f-wave": _MOTOR,
    "repetitive": _MOTOR,
    "sensory": {
        "median": Healthy({"wrist": 140}, (54, 65), (26, 65)),
        "ulnar": Healthy({"wrist": 140}, (54, 65), (22, 55)),
        "radial": Healthy({"forearm": 100}, (54, 65), (18, 50)),
        "sural": Healthy({"calf": 140}, (46, 56), (10, 28)),
    },
    "h-reflex": {
        "tibial": Healthy({"knee": 160}, (50, 58), (6e3, 14e3), (2.6, 3.4), (740, 810)),
        "median": Healthy({"elbow": 80}, (55, 63), (6e3, 14e3), (2.6, 3.4), (460, 520)),
    },
}
LESIONS = (
    "distal slowing",
    "focal slowing",
    "diffuse slowing",
    "proximal slowing",
    "block",
    "proximal block",
    "dispersion",
    "axon loss",
    "absent",
    "a-wave",
    "decrement",
    "increment",
)


def draw_anatomy(healthy: Healthy, test: str, rng: np.random.Generator) -> Anatomy:
    """One seed gives one place in each range, so a person's nerves are alike."""

    def within(low: float, high: float) -> float:
        return low + (high - low) * float(rng.beta(2, 2))

    velocity_m_s, peak_uv = within(*healthy.velocity_m_s), within(*healthy.peak_uv)
    if test == "sensory":
        potential = Potential(
            within(*NEGATIVE_MS["sensory"]), 0, rng.uniform(0.15, 0.4) * rng.integers(2).item()
        )
        # The fastest axons pass the electrode at the positive peak.
        delay_ms = SENSORY_DELAY_MS - LEAD * potential.negative_ms * bool(potential.positivity)
        return Anatomy(True, velocity_m_s, delay_ms, peak_uv, potential, 0)
    return Anatomy(
        sensory=False,
        velocity_m_s=velocity_m_s,
        delay_ms=within(*healthy.latency_ms) - DISTAL_MM / velocity_m_s,
        peak_uv=peak_uv,
        potential=Potential(within(*NEGATIVE_MS["motor"])),
        cord_mm=within(*healthy.cord_mm),
        f_waves=within(1.2, 3),
        h_reflex=within(0.35, 0.8) * (test == "h-reflex"),
    )


def draw_lesion(
    name: str, anatomy: Anatomy, distal_mm: float, segment_mm: Range, rng: np.random.Generator
) -> Lesion:
    """One that is well beyond the published limits. A focal one lies within the segment."""
    roots_mm = anatomy.cord_mm - 300, anatomy.cord_mm
    left_uv = rng.uniform(2.5, 3.5) if anatomy.sensory else rng.uniform(600, 950)
    lesions = {
        "distal slowing": Lesion(
            0, distal_mm, rng.uniform(0.42, 0.55) + 0.25 * (not anatomy.sensory)
        ),
        "focal slowing": Lesion(*segment_mm, slowing=rng.uniform(0.42, 0.6)),
        "diffuse slowing": Lesion(slowing=rng.uniform(0.52, 0.62)),
        "proximal slowing": Lesion(*roots_mm, slowing=rng.uniform(0.62, 0.7)),
        "block": Lesion(*segment_mm, block=rng.uniform(0.6, 0.85)),
        "proximal block": Lesion(*roots_mm, block=1),
        "dispersion": Lesion(
            *segment_mm, dispersion_ms=rng.uniform(8, 14) / (1 + 4 * anatomy.sensory)
        ),
        "axon loss": Lesion(axon_loss=1 - left_uv / anatomy.peak_uv),
        "absent": Lesion(axon_loss=1),
        "a-wave": Lesion(a_wave_mm=anatomy.cord_mm * rng.uniform(0.42, 0.5)),
        "decrement": Lesion(decrement=rng.uniform(0.18, 0.5)),
        "increment": Lesion(decrement=rng.uniform(0.15, 0.3), increment=rng.uniform(1.5, 5)),
    }
    return lesions[name]
