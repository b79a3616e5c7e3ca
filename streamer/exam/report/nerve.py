"""What the report shows of a nerve."""

from typing import Any

import numpy as np

from streamer.exam.nerve.conduction import Measured
from streamer.exam.report.plot import Axis, points

MARKERS = ("onset_ms", "peak_ms", "trough_ms", "end_ms")


def frame(sweep: Measured, box: tuple[float, float, float, float]) -> dict[str, Any]:
    """A trace in a box of left, right, top and bottom, scaled to what follows the artefact."""
    assert sweep.trace
    times_ms, samples, response = (
        sweep.trace.times_ms,
        np.nan_to_num(sweep.trace.samples),
        sweep.response,
    )
    after = samples[times_ms >= min((response and response.onset_ms) or 2, times_ms[-1])]
    margin = max(0.1 * np.ptp(after), 5)
    x = Axis(times_ms[0], times_ms[-1], box[0], box[1])
    y = Axis(after.min() - margin, after.max() + margin, box[2], box[3])
    marked = (getattr(response, name, None) for name in MARKERS)
    return {
        "x": x,
        "y": y,
        "points": points(x, y, times_ms, samples),
        "markers": [
            (x(ms), y(np.interp(ms, times_ms, samples))) for ms in marked if ms is not None
        ],
    }
