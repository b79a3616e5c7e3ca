"""A motor or sensory response after a stimulus artefact, with an exactly known onset."""

from dataclasses import dataclass

import numpy as np

from streamer.core.timebase import SAMPLES_PER_MS, Samples, samples_in

# By response: the delay at the muscle or receptor in ms, the negative peak's µV, the rise's ms.
RESPONSES = {"motor": (2.0, (4000, 10_000), (1.4, 2.0)), "sensory": (0.3, (15, 50), (0.35, 0.5))}
FIRST_S = 0.5
STIMULUS_MS, RECOVERY_MS = 0.2, 0.3
DISPERSION = 0.0004  # a response widens and shrinks by this share for each mm that it travels
LENGTH_MS = 50
TAIL_SPANS = 12  # time constants, after which the highest tail is under one count
HUMP_RISES = 2.3  # from the first hump to the second: the notch stays clear of the baseline
LATE_SCATTER_MS = 3.0
# Shares of the full strength. Weaker stimuli show the artefact alone, and stronger ones a plateau.
THRESHOLD, MAXIMAL = 0.25, 0.85
DECREMENT_COURSE = (0.0, 0.55, 0.85, 1.0)  # the largest step comes first, as in myasthenia


def onset_ms(kind: str, distance_mm: float, velocity_m_s: float) -> float:
    return RESPONSES[kind][0] + distance_mm / velocity_m_s


@dataclass(frozen=True)
class Response:
    """At full strength. Its waveforms start at the stimulus."""

    onset_ms: float
    peak_uv: float
    rise_ms: float
    hump: float = 0.0
    positivity: float = 0.0

    @property
    def negative_onset_ms(self) -> float:
        """Where the trace leaves the baseline, or crosses it, into its negative phase."""
        if not self.positivity:
            return self.onset_ms
        u = np.linspace(1, 2, 1001)
        return self.onset_ms + self.rise_ms * float(u[np.argmax(self._shape(u) >= 0)])

    def waveform_uv(self) -> Samples:
        length_ms = LENGTH_MS + (self.onset_ms + 10 if self.hump or self.positivity else 0)
        u = np.maximum(0, _times_ms(length_ms) - self.onset_ms) / self.rise_ms
        return -self.peak_uv * self._shape(u) / (_biphasic(u).max() or 1)

    def late_uv(self, share: float) -> Samples:
        """From its own onset on."""
        wave = _biphasic(_times_ms(LENGTH_MS) / self.rise_ms)
        return -wave * share * np.ptp(self.waveform_uv()) / np.ptp(wave)

    def _shape(self, u: Samples) -> Samples:
        """Negative-up, by rises since the onset."""
        near_peak = np.linspace(1, 2, 101)
        peak = _biphasic(near_peak).max()
        # The negative phase starts at the positive peak, so that neither changes the other's size.
        positive = self.positivity * peak * np.sin(np.pi / 2 * np.minimum(u, 2)) ** 2
        u = u - 1 if self.positivity else u
        shape = _biphasic(u) - positive
        if self.hump:  # it rides on the first wave's positive phase, and must make up for that
            wanted = self.hump * peak - _biphasic(near_peak + HUMP_RISES)
            shape += np.min(wanted / _biphasic(near_peak)) * _biphasic(u - HUMP_RISES)
        return shape


def draw_sizes(
    kind: str, distance_mm: float, rng: np.random.Generator
) -> tuple[float, float, float]:
    """The negative peak's µV, the rise's ms, and the artefact's signed µV."""
    _, sizes, rises = RESPONSES[kind]
    spread = 1 + DISPERSION * distance_mm
    peak_uv, rise_ms = rng.uniform(*sizes) / spread, rng.uniform(*rises) * spread
    return peak_uv, rise_ms, float(rng.choice([-1, 1]) * rng.uniform(500, 3000))


def artefact_uv(height_uv: float, tail_uv: float, tail_ms: float) -> Samples:
    after_ms = _times_ms(max(LENGTH_MS, TAIL_SPANS * tail_ms)) - STIMULUS_MS
    recovery = -0.2 * height_uv * np.exp(-after_ms / RECOVERY_MS)
    return np.where(after_ms < 0, height_uv, recovery + tail_uv * np.exp(-after_ms / tail_ms))


def strength(number: int, graded: int | None) -> float:
    """Of the stimulus with this number from 0, as a share of the full strength."""
    return min(1, number / (graded - 1)) if graded else 1.0


def response_share(number: int, graded: int | None, decrement: float) -> float:
    """A decrement counts from the first stimulus of full strength."""
    x = min(1, max(0, (strength(number, graded) - THRESHOLD) / (MAXIMAL - THRESHOLD)))
    in_train = min(max(0, number + 1 - (graded or 1)), len(DECREMENT_COURSE) - 1)
    return x * x * (3 - 2 * x) * (1 - decrement * DECREMENT_COURSE[in_train])


def _times_ms(length_ms: float) -> Samples:
    return np.arange(samples_in(length_ms)) / SAMPLES_PER_MS


def _biphasic(u: Samples) -> Samples:
    u = np.maximum(0, u)
    return u * u * (3 - u) * np.exp(-u)
