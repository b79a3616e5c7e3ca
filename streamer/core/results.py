"""All that a run has found."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from emg_drivers.stream import Notice, StreamInfo
from streamer.core.events import Gap, Health, Marked, Unit
from streamer.core.modes.conduction.events import Sweep
from streamer.core.settings import Settings


@dataclass(frozen=True, eq=False)
class Results:
    source: StreamInfo
    settings: Settings
    health: Health
    gaps: tuple[Gap, ...]
    notices: tuple[Notice, ...]
    effort: tuple[Health, ...]
    """The health of each of the latest seconds that had turns."""
    sweeps: tuple[Sweep, ...]
    marks: tuple[Marked, ...]
    units: tuple[Unit, ...]
    firing_times_s: NDArray[np.float64]
    """The time of each discharge's main peak, in order."""
    firing_units: NDArray[np.int64]
    """The unit of each discharge; 0 is unassigned."""
