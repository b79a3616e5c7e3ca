"""What only this mode sends."""

from dataclasses import dataclass

from streamer.core.modes.conduction.response import Trace


@dataclass(frozen=True, eq=False)
class Sweep:
    """The signal around a stimulus, in conduction mode."""

    time_s: float
    site: int
    trace: Trace
