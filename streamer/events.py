"""What comes out of a run. Events are frozen, and times count from the first sample.

Sample arrays are at 20 kHz in true polarity: µV, or counts if the source is uncalibrated.
`Firings` turns the events into a list of firings with their present labels.
"""

from emg_drivers.stream import Notice, Status
from streamer.core.events import (
    Clipped,
    Configured,
    Discharge,
    Event,
    Gap,
    Health,
    Marked,
    RecordingState,
    Revision,
    Signal,
    SiteStarted,
    Unit,
    UnitEnded,
)
from streamer.core.firings import Firings
from streamer.core.modes.conduction.events import Sweep
from streamer.core.modes.sort.events import SortingState
from streamer.core.modes.trigger.events import TriggerLevel

__all__ = [
    "Clipped",
    "Configured",
    "Discharge",
    "Event",
    "Firings",
    "Gap",
    "Health",
    "Marked",
    "Notice",
    "RecordingState",
    "Revision",
    "Signal",
    "SiteStarted",
    "SortingState",
    "Status",
    "Sweep",
    "TriggerLevel",
    "Unit",
    "UnitEnded",
]
