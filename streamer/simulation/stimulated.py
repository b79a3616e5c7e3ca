"""A motor or sensory response after a stimulus artefact, with an exactly known onset."""

import numpy as np

from streamer.core.timebase import SAMPLES_PER_MS, Samples, samples_in

# By response: the delay at the muscle or receptor in ms, the negative peak's µV, the rise's ms.
RESPONSES = {"motor": (2.0, (4000, 10_000), (1.4, 2.0)), "sensory": (0.3, (15, 50), (0.35, 0.5))}
FIRST_S, EVERY_S = 0.5, 0.5
STIMULUS_MS, TAIL_MS = 0.2, 0.3
DISPERSION = 0.0004  # a response widens and shrinks by this share for each mm that it travels
LENGTH = samples_in(50)


def onset_ms(kind: str, distance_mm: float, velocity_m_s: float) -> float:
    return RESPONSES[kind][0] + distance_mm / velocity_m_s


def sweep_uv(
    kind: str, distance_mm: float, velocity_m_s: float, rng: np.random.Generator
) -> Samples:
    """From the stimulus on."""
    _, sizes, rises = RESPONSES[kind]
    spread, time_ms = 1 + DISPERSION * distance_mm, np.arange(LENGTH) / SAMPLES_PER_MS
    size, rise_ms = rng.uniform(*sizes) / spread, rng.uniform(*rises) * spread
    u = np.maximum(0, time_ms - onset_ms(kind, distance_mm, velocity_m_s)) / rise_ms
    response = u * u * (3 - u) * np.exp(-u)
    artefact = np.where(time_ms < STIMULUS_MS, 1, -0.2 * np.exp((STIMULUS_MS - time_ms) / TAIL_MS))
    return (
        rng.choice([-1, 1]) * rng.uniform(500, 3000) * artefact - size * response / response.max()
    )
