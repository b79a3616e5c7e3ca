"""Turns of the interference pattern."""

from streamer.compiled.measuring import find_turns as find_turns
from streamer.core.timebase import RATE_HZ, Samples

WILLISON_UV = 100.0
LEAST_TURNS = 10


def turns_and_amplitude(signal_uv: Samples) -> tuple[float | None, float | None]:
    """Willison's turns per second and mean amplitude per turn; None if there are too few."""
    turns = find_turns(signal_uv, WILLISON_UV)
    if len(turns) < LEAST_TURNS:
        return None, None
    peaks = signal_uv[turns]
    swings = abs(peaks[1:] - peaks[:-1])
    return len(turns) * RATE_HZ / len(signal_uv), float(swings.sum()) / len(swings)
