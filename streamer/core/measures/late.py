"""Late components: spikes after a potential that are locked to it, and so outlast averaging."""

import math

import numpy as np

from streamer.compiled.measuring import running_mean
from streamer.core.baseline import MAD_TO_SD, median
from streamer.core.measures.duration import EDGE
from streamer.core.timebase import Samples, samples_in

SPIKE, SLOW = samples_in(0.25), samples_in(3.05)  # the two running means that a spike lies between
LEAST_UV = 10.0  # of a peak: half of the swing that makes a phase
NOISE_MULTIPLE = 5.0  # SDs; the rest of an epoch holds some fifty independent values
APART = samples_in(1)  # nearer peaks are phases of one component
FLANK = samples_in(0.5)  # from where a spike falls below the limit to its end


def late_components(
    waveform_uv: Samples, noise_uv: Samples | None, onset: int, end: int
) -> tuple[list[int], int]:
    """Each one's peak, and the end of the last; that is `end` if there is none."""
    sharp = abs(_spikes(waveform_uv))
    # What precedes a potential is noise. Noise that follows it can only be told from a sample of
    # it, or else by the median, since components are brief.
    before = _rms(sharp[: max(onset - SLOW, EDGE)])
    after = slice(min(end, len(sharp) - EDGE), None)
    if noise_uv is None:
        noise = max(before, MAD_TO_SD * median(sharp[after]))
    else:
        noise = max(before, _rms(_spikes(noise_uv)[after]))
    # A run that the marker cuts has the main spike for its peak, so only its late part is asked.
    beyond = (sharp[end + 1 :] > max(LEAST_UV, NOISE_MULTIPLE * noise)).nonzero()[0]
    if not len(beyond) or beyond[-1] < FLANK:
        return [], end
    runs = np.split(end + 1 + beyond, np.flatnonzero(np.diff(beyond) > APART) + 1)
    peaks = [int(run[sharp[run].argmax()]) for run in runs if run[-1] > end + FLANK]
    return peaks, min(int(runs[-1][-1]) + FLANK, len(sharp) - 1)


def _spikes(values: Samples) -> Samples:
    return running_mean(values, SPIKE, True) - running_mean(values, SLOW, True)


def _rms(values: Samples) -> float:
    return math.sqrt(values.dot(values) / len(values))
