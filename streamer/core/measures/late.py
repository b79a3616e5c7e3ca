"""Late components: spikes after a potential that are locked to it, and so outlast averaging."""

import numpy as np

from streamer.core.baseline import MAD_TO_SD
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
    sharp = _spikes(waveform_uv)
    # What precedes a potential is noise. Noise that follows it can only be told from a sample of
    # it, or else by the median, since components are brief.
    before = np.sqrt(np.mean(sharp[: max(onset - SLOW, EDGE)] ** 2))
    after = slice(min(end, len(sharp) - EDGE), None)
    if noise_uv is None:
        noise = max(before, MAD_TO_SD * np.median(sharp[after]))
    else:
        noise = max(before, np.sqrt(np.mean(_spikes(noise_uv)[after] ** 2)))
    beyond = np.flatnonzero(sharp > max(LEAST_UV, NOISE_MULTIPLE * noise))
    runs = np.split(beyond, np.flatnonzero(np.diff(beyond) > APART) + 1) if len(beyond) else []
    # A run that the marker cuts has the main spike for its peak, so only its late part is asked.
    late = [run[run > end] for run in runs if run[-1] > end + FLANK]
    peaks = [int(run[sharp[run].argmax()]) for run in late]
    return peaks, min(int(late[-1][-1]) + FLANK, len(sharp) - 1) if late else end


def _spikes(values: Samples) -> Samples:
    return abs(_running_mean(values, SPIKE) - _running_mean(values, SLOW))


def _running_mean(values: Samples, length: int) -> Samples:
    edge = np.ones(length // 2)
    padded = np.concatenate([values[0] * edge, values, values[-1] * edge])
    return np.convolve(padded, np.full(length, 1 / length), "valid")
