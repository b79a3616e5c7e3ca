"""What only this mode sends."""

from dataclasses import dataclass

from streamer.core.modes.conduction.response import Trace


@dataclass(frozen=True, eq=False)
class Sweep:
    """The signal around a stimulus, in conduction mode."""

    time_s: float
    """Of the stimulus."""
    site: int
    """The number of the point of stimulation."""
    trace: Trace
    """From just before the stimulus to `sweep_ms` after it."""
