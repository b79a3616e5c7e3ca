"""The sweeps of one series on a common grid, for what only their comparison can show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamer.core.modes.conduction.response import Trace
from streamer.core.modes.conduction.waves import smoothed
from streamer.core.timebase import Samples

PER_MS = 5  # surface potentials of muscle hold little above 1 kHz
SMOOTHING_MS = 0.15
LATEST_MS = 150.0  # beyond the slowest late response of a leg


@dataclass(frozen=True, eq=False)
class Stack:
    rows: Samples
    """One a sweep, drawn upward, from the stimulus on, at `PER_MS` samples a millisecond."""
    numbers: list[int]
    """Each row's place among the sweeps that were given."""

    @classmethod
    def of(cls, traces: Sequence[Trace | None], until_ms: float | None) -> "Stack":
        """It leaves out None, and a sweep that is far shorter than the others."""
        ends_ms = {n: trace.times_ms[-1] for n, trace in enumerate(traces) if trace}
        usual_ms = float(np.median(list(ends_ms.values()) or [0]))
        numbers = [n for n, end_ms in ends_ms.items() if end_ms > usual_ms - 1]
        grid_ms = np.arange(int(min(usual_ms, until_ms or LATEST_MS) * PER_MS)) / PER_MS
        rows = [
            np.interp(grid_ms, t.times_ms, smoothed(-t.samples, SMOOTHING_MS * t.rate_hz / 1000))
            for n in numbers
            if (t := traces[n])
        ]
        return cls(np.reshape(rows, (len(rows), len(grid_ms))), numbers)
