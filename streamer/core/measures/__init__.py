"""Numbers measured on a unit's waveform. docs/measures.md defines them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamer.core.averaging.peak import is_positive_going
from streamer.core.measures.duration import (
    USUAL_AMPLITUDE_UV,
    Markers,
    above_baseline,
    conventional_markers,
    wavelet_markers,
)
from streamer.core.measures.late import late_components
from streamer.core.measures.steady import steady_markers
from streamer.core.measures.turns import count_phases, find_turns
from streamer.core.settings import Settings
from streamer.core.timebase import SAMPLES_PER_MS, Samples, samples_in

LEAST_AMPLITUDE_UV = 50.0  # the usual clinical floor: smaller potentials are far from the needle
PHASE_UV = 20.0
RISE_SWING = 0.05  # of the amplitude: a smaller wiggle does not interrupt the rise
DOUBTFUL_MS = 1.0  # at two SDs, such a marker may be off by a fifth of a healthy duration

METHODS: dict[str, Callable[[Samples], Markers]] = {
    "steady": steady_markers,
    "conventional": conventional_markers,
    "wavelet": wavelet_markers,
}


@dataclass(frozen=True)
class Measures:
    """What needs µV is None for an uncalibrated source, which has `amplitude_counts` instead."""

    amplitude_uv: float | None
    amplitude_counts: float | None
    duration_ms: float
    onset_ms: float
    """From the start of the epoch, as is `end_ms`."""
    end_ms: float
    area_uv_ms: float | None = None
    phases: int | None = None
    turns_25uv: int | None = None
    turns_50uv: int | None = None
    rise_time_ms: float | None = None
    spike_duration_ms: float | None = None
    irregularity: float | None = None
    thickness_ms: float | None = None
    size_index: float | None = None
    duration_uncertainty_ms: float | None = None
    """A standard deviation. None for markers that were given, or set by a single limit."""
    onset_doubtful: bool = False
    end_doubtful: bool = False
    late_components: int = 0
    """Spikes that follow the end marker, locked to the unit. No other measure includes them."""
    latest_component_ms: float | None = None
    """From the main peak to the peak of the last of them."""
    total_duration_ms: float | None = None
    """From the onset to the end of the last of them; without any, the duration."""
    positive_going: bool = False
    """It has no negative peak to speak of, so its main peak is the positive one."""


class Typical(NamedTuple):
    """What the discharges tell beyond the waveform: for the steady method, and late components."""

    average: Samples
    """Of more discharges than SWSA keeps, so that its faint parts are less noisy."""
    noise: Samples
    """As long and as strong as that in the average."""


def measure(
    waveform: Samples,
    calibrated: bool = True,
    method: str = Settings().duration_method,
    markers_ms: tuple[float, float] | None = None,
    typical: Typical | None = None,
) -> Measures:
    """Between the markers that the method finds, or those given."""
    positive, waveform = is_positive_going(waveform), above_baseline(waveform)
    scale = 1.0 if calibrated else USUAL_AMPLITUDE_UV / (float(np.ptp(waveform)) or 1.0)
    typical_uv = scale * (above_baseline(typical.average) if typical else waveform)
    noise_uv = scale * above_baseline(typical.noise) if typical else None
    if markers_ms:
        onset, end = (min(max(samples_in(ms), 0), len(waveform) - 1) for ms in sorted(markers_ms))
        doubts_ms = None
    elif method == "steady":
        onset, end, doubts_ms = steady_markers(typical_uv, noise_uv)
    else:
        onset, end, doubts_ms = METHODS[method](scale * waveform)
    late, last = late_components(typical_uv, noise_uv, onset, end)
    potential = waveform[onset : end + 1]
    amplitude, area = float(np.ptp(potential)), float(abs(potential).sum()) / SAMPLES_PER_MS
    thickness = area / amplitude if amplitude else None
    upright = -potential if positive else potential
    rise, spike = _spike_times(upright, amplitude)
    peak = onset + int(np.argmin(upright))
    return Measures(
        amplitude_uv=amplitude if calibrated else None,
        amplitude_counts=None if calibrated else amplitude,
        duration_ms=(end - onset) / SAMPLES_PER_MS,
        onset_ms=onset / SAMPLES_PER_MS,
        end_ms=end / SAMPLES_PER_MS,
        area_uv_ms=area if calibrated else None,
        phases=count_phases(potential, PHASE_UV) if calibrated else None,
        turns_25uv=len(find_turns(potential, 25.0)) if calibrated else None,
        turns_50uv=len(find_turns(potential, 50.0)) if calibrated else None,
        rise_time_ms=rise,
        spike_duration_ms=spike,
        irregularity=float(abs(np.diff(potential)).sum()) / amplitude if amplitude else None,
        thickness_ms=thickness,
        size_index=2 * math.log10(amplitude / 1000) + thickness
        if calibrated and thickness
        else None,
        duration_uncertainty_ms=math.hypot(*doubts_ms) if doubts_ms else None,
        onset_doubtful=bool(doubts_ms and doubts_ms[0] > DOUBTFUL_MS),
        end_doubtful=bool(doubts_ms and doubts_ms[1] > DOUBTFUL_MS),
        late_components=len(late),
        latest_component_ms=(late[-1] - peak) / SAMPLES_PER_MS if late else None,
        total_duration_ms=(last - onset) / SAMPLES_PER_MS,
        positive_going=positive,
    )


def _spike_times(potential: Samples, amplitude: float) -> tuple[float | None, float | None]:
    """To the negative peak from the positive one just before it, and between the highest
    positive peaks on its two sides."""
    peak = int(np.argmin(potential))
    if not 0 < peak < len(potential) - 1:
        return None, None
    backwards = potential[peak::-1]
    fallen = np.maximum.accumulate(backwards) - backwards > RISE_SWING * amplitude
    rise = int(np.argmax(backwards[: np.argmax(fallen) if fallen.any() else None]))
    spike = int(np.argmax(backwards) + np.argmax(potential[peak:]))
    return rise / SAMPLES_PER_MS, spike / SAMPLES_PER_MS
