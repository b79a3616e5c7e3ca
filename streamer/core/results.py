"""All that a run has found."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from emg_drivers.stream import Notice, StreamInfo
from streamer.core.events import Configured, Gap, Health, Marked, SiteStarted, Unit
from streamer.core.modes.conduction.events import Sweep
from streamer.core.settings import Settings


@dataclass(frozen=True, eq=False)
class Results:
    """All that a run has found."""

    source: StreamInfo
    """With the rate and the scale that were in force."""
    settings: Settings
    """Those in force at the end."""
    health: Health
    """The counts for the whole run."""
    gaps: tuple[Gap, ...]
    """In order of time."""
    notices: tuple[Notice, ...]
    """The first 200 warnings of each code, and a last one that counts any others."""
    effort: tuple[Health, ...]
    """The health of each of the latest seconds that had turns."""
    sweeps: tuple[Sweep, ...]
    """Of conduction mode, in order of time."""
    marks: tuple[Marked, ...]
    """In order of time."""
    units: tuple[Unit, ...]
    """Of all the sites, without the merged and the withdrawn."""
    firing_times_s: NDArray[np.float64]
    """The time of each discharge's main peak, in order."""
    firing_units: NDArray[np.int64]
    """The unit of each discharge; 0 is unassigned."""
    course: tuple[Configured | SiteStarted, ...] = ()
    """The first settings, and then each change of the settings or the site."""


@dataclass(frozen=True)
class Numbering:
    """The first numbers that a run gives out, so that it can go on from an earlier one."""

    unit: int = 1
    site: int = 1

    def beyond(self, other: "Numbering") -> "Numbering":
        return Numbering(max(self.unit, other.unit), max(self.site, other.site))

    @classmethod
    def after(cls, results: Results) -> "Numbering":
        unit = max((unit.id for unit in results.units), default=0)
        return cls(unit + 1, max((step.site for step in results.course), default=0) + 1)
