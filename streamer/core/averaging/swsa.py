"""Sliding-window selective averaging (Malanda et al. 2018).

For each position of a window along the aligned epochs:

1. take the median section, and σ, the least standard deviation among the window's samples;
2. keep the sections whose RMS distance to the median section is below η·σ;
3. also keep the nearest quarter of the sections, with ties;
4. average what was kept.

Each output sample is the mean over the windows that cover it. The RMS in step 2 and all of
step 3 are ours: see docs/methods.md. streamer/compiled/swsa.pxi has a function for each step.
"""

import numpy as np
from numpy.typing import ArrayLike

from streamer.compiled.averaging import selective_average
from streamer.core.timebase import Samples


def swsa(epochs: ArrayLike, window: int = 250, eta: float = 1.0) -> Samples:
    """The sliding-window selective average of aligned epochs.

    Args:
        epochs: An (N, samples) array.
        window: The length of the sections that are selected, in samples.
        eta: How far a section may be from the median one, in standard deviations.

    Returns:
        The waveform, as long as an epoch.

    Raises:
        ValueError: The epochs are empty or not finite, the window does not fit, or `eta` is below
            0.
    """
    rows = np.asarray(epochs, np.float64)
    if rows.ndim != 2 or not rows.size:
        raise ValueError(f"epochs must be an (N, samples) array with N > 0, not {rows.shape}")
    if not np.isfinite(rows).all():
        raise ValueError("epochs must not hold NaN or infinity")
    if window != int(window) or not 1 <= window <= rows.shape[1]:
        raise ValueError(f"window must be from 1 to {rows.shape[1]} whole samples, not {window}")
    if not eta >= 0:
        raise ValueError(f"eta must be at least 0, not {eta}")
    return selective_average(rows, int(window), float(eta))
