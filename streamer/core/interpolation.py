"""Reading a signal between its samples."""

from streamer.compiled.averaging import read_between

__all__ = ["MARGIN", "read_between", "vertex"]

MARGIN = 4  # samples needed on each side


def vertex(before: float, at: float, after: float) -> float:
    """Where, from -0.5 to 0.5, the parabola through three values has its extreme."""
    curvature = before - 2 * at + after
    return max(-0.5, min(0.5, float(0.5 * (before - after) / curvature))) if curvature else 0.0
