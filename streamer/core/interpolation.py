"""Reading a signal between its samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamer.core.jit import jit_borrowing, jit_vectorised

MARGIN = 4  # samples needed on each side
STEPS = 64  # positions between two samples

_DISTANCE = np.arange(1 - MARGIN, MARGIN + 1) - np.linspace(0, 1, STEPS + 1)[:, None]
_LANCZOS = np.sinc(_DISTANCE) * np.sinc(_DISTANCE / MARGIN)
_KERNELS = _LANCZOS / _LANCZOS.sum(axis=1, keepdims=True)


@jit_vectorised
def read_between(samples: NDArray[Any], first: int, fraction: float, length: int) -> NDArray[Any]:
    """`length` values from the position `first + fraction` on."""
    out = np.empty(length, samples.dtype)
    read_into(out, samples, first, fraction)
    return out


@jit_borrowing
def read_into(out: NDArray[Any], samples: NDArray[Any], first: int, fraction: float) -> None:
    """Fill `out` with the values from the position `first + fraction` on."""
    k, real = _KERNELS[round(fraction * STEPS)], samples.dtype.type
    a, b, c, d = real(k[0]), real(k[1]), real(k[2]), real(k[3])
    e, f, g, h = real(k[4]), real(k[5]), real(k[6]), real(k[7])
    x = samples[first + 1 - MARGIN :]
    for n in range(len(out)):
        early = a * x[n] + b * x[n + 1] + c * x[n + 2] + d * x[n + 3]
        out[n] = early + e * x[n + 4] + f * x[n + 5] + g * x[n + 6] + h * x[n + 7]


@jit_vectorised
def vertex(before: float, at: float, after: float) -> float:
    """Where, from -0.5 to 0.5, the parabola through three values has its extreme."""
    curvature = before - 2 * at + after
    return max(-0.5, min(0.5, 0.5 * (before - after) / curvature)) if curvature else 0.0
