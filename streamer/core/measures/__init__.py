"""Numbers measured on a unit's waveform. docs/measures.md defines them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamer.compiled.measuring import find_turns, outline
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
    """Of a waveform, between its markers. What needs µV is None for an uncalibrated source."""

    amplitude_uv: float | None
    """Peak to peak."""
    amplitude_counts: float | None
    """The same, of an uncalibrated source only."""
    duration_ms: float
    """From the onset to the end."""
    onset_ms: float
    """The first marker, from the start of the epoch."""
    end_ms: float
    """The last marker, from the start of the epoch."""
    area_uv_ms: float | None = None
    """Under the rectified waveform."""
    phases: int | None = None
    """Departures of over 20 µV to alternate sides of the baseline."""
    turns_25uv: int | None = None
    """Peaks reached and left by a swing of over 25 µV."""
    turns_50uv: int | None = None
    """The same, over 50 µV."""
    rise_time_ms: float | None = None
    """To the main peak from the opposite peak just before it."""
    spike_duration_ms: float | None = None
    """Between the highest opposite peaks on the two sides of the main peak."""
    irregularity: float | None = None
    """The summed size of all steps, over the amplitude."""
    thickness_ms: float | None = None
    """Area over amplitude."""
    size_index: float | None = None
    """2·log10(amplitude in mV) + thickness."""
    duration_uncertainty_ms: float | None = None
    """A standard deviation. None for markers that were given, or set by a single limit."""
    onset_doubtful: bool = False
    """The onset is uncertain by over 1 ms."""
    end_doubtful: bool = False
    """The end is uncertain by over 1 ms."""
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
    typical_uv = above_baseline(typical.average) if typical else waveform
    noise_uv = above_baseline(typical.noise) if typical else None
    if not calibrated:
        typical_uv, noise_uv = scale * typical_uv, None if noise_uv is None else scale * noise_uv
    if markers_ms:
        onset, end = (min(max(samples_in(ms), 0), len(waveform) - 1) for ms in sorted(markers_ms))
        doubts_ms = None
    elif method == "steady":
        onset, end, doubts_ms = steady_markers(typical_uv, noise_uv)
    else:
        onset, end, doubts_ms = METHODS[method](scale * waveform)
    late, last = late_components(typical_uv, noise_uv, onset, end)
    potential = waveform[onset : end + 1]
    upright = -potential if positive else potential
    amplitude, total, line, phases, peak, rise, spike = outline(upright, PHASE_UV, RISE_SWING)
    area, has_spike = total / SAMPLES_PER_MS, 0 < peak < end - onset
    thickness = area / amplitude if amplitude else None
    return Measures(
        amplitude_uv=amplitude if calibrated else None,
        amplitude_counts=None if calibrated else amplitude,
        duration_ms=(end - onset) / SAMPLES_PER_MS,
        onset_ms=onset / SAMPLES_PER_MS,
        end_ms=end / SAMPLES_PER_MS,
        area_uv_ms=area if calibrated else None,
        phases=phases if calibrated else None,
        turns_25uv=len(find_turns(potential, 25.0)) if calibrated else None,
        turns_50uv=len(find_turns(potential, 50.0)) if calibrated else None,
        rise_time_ms=rise / SAMPLES_PER_MS if has_spike else None,
        spike_duration_ms=spike / SAMPLES_PER_MS if has_spike else None,
        irregularity=line / amplitude if amplitude else None,
        thickness_ms=thickness,
        size_index=2 * math.log10(amplitude / 1000) + thickness
        if calibrated and thickness
        else None,
        duration_uncertainty_ms=math.hypot(*doubts_ms) if doubts_ms else None,
        onset_doubtful=bool(doubts_ms and doubts_ms[0] > DOUBTFUL_MS),
        end_doubtful=bool(doubts_ms and doubts_ms[1] > DOUBTFUL_MS),
        late_components=len(late),
        latest_component_ms=(late[-1] - onset - peak) / SAMPLES_PER_MS if late else None,
        total_duration_ms=(last - onset) / SAMPLES_PER_MS,
        positive_going=positive,
    )
