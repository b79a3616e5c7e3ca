"""A concentric needle in muscle: what it reads from a point source of current.

The core's centre is the origin. z runs along the fibres, and the shaft rises along y.
"""

import numpy as np

from streamer.core.timebase import Samples

RADIAL_CONDUCTIVITY_S_M = 0.063
ANISOTROPY = 5.24  # conductivity along the fibres over that across them
CORE_LENGTH_MM, CORE_WIDTH_MM = 0.58, 0.15
CANNULA_MM = (0.5, 20.0)  # the stretch of y over which the shaft touches tissue
CANNULA_RADIUS_MM = 0.225

# These four points average any quadratic over the core's ellipse exactly.
CORE_Y_MM = np.array([-1, 1, 0, 0]) * CORE_LENGTH_MM / 8**0.5
CORE_Z_MM = np.array([0, 0, -1, 1]) * CORE_WIDTH_MM / 8**0.5


def weight(x_mm: Samples, y_mm: Samples, z_mm: Samples) -> Samples:
    """The core's potential less the cannula's, in mV for each µA at (x, y, z)."""
    core = sum(
        1 / np.sqrt(ANISOTROPY * (x_mm**2 + (y_mm - y) ** 2) + (z_mm - z) ** 2)
        for y, z in zip(CORE_Y_MM, CORE_Z_MM, strict=True)
    ) / len(CORE_Y_MM)
    return (core - _cannula(x_mm, y_mm, z_mm)) / (4 * np.pi * RADIAL_CONDUCTIVITY_S_M)


def _cannula(x_mm: Samples, y_mm: Samples, z_mm: Samples) -> Samples:
    """The mean of the same inverse distance along the shaft, in closed form."""
    low, high = CANNULA_MM
    across = np.sqrt(x_mm**2 + CANNULA_RADIUS_MM**2 + z_mm**2 / ANISOTROPY)
    integral = np.arcsinh((high - y_mm) / across) - np.arcsinh((low - y_mm) / across)
    return integral / ((high - low) * ANISOTROPY**0.5)
