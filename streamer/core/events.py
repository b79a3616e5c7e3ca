"""The events that every mode shares. `streamer.events` is the public home of all events."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from emg_drivers.stream import Notice, Status, StreamInfo
from streamer.core.conditions import Conditions
from streamer.core.measures import Measures
from streamer.core.measures.firing import Firing
from streamer.core.measures.jiggle import Jiggle
from streamer.core.modes.conduction.events import Sweep
from streamer.core.modes.rest.rules import Suggestion
from streamer.core.modes.sort.events import SortingState
from streamer.core.modes.trigger.events import TriggerLevel
from streamer.core.settings import Settings
from streamer.core.timebase import Samples


@dataclass(frozen=True)
class Configured:
    """The source and the settings: sent before the first signal, and after each change."""

    source: StreamInfo
    settings: Settings
    site: int = field(default=1, compare=False)
    """The site from which they hold."""


@dataclass(frozen=True, eq=False)
class Signal:
    """Conditioned samples. `start` is the 20 kHz index of the first."""

    start: int
    samples: Samples
    step: float = 0.0
    """The converter's step in the samples' unit, as seen so far; 0 while the source is flat."""

    @property
    def end(self) -> int:
        return self.start + len(self.samples)


@dataclass(frozen=True)
class Gap:
    time_s: float
    duration_s: float
    lost_samples: int
    """At the source's own rate."""


@dataclass(frozen=True, eq=False)
class Clipped:
    """Stretches at a rail. Sent with the next health, or seconds later for a rail not yet sure."""

    spans_s: Samples
    """A row for each: its start and its end."""


@dataclass(frozen=True, eq=False)
class Discharge:
    time_s: float
    """The time of the main peak, which is the negative one unless the unit is positive-going."""
    unit: int
    """Units count from 1; 0 is unassigned."""
    epoch: Samples | None
    """None where a gap, the start or the end cuts it short."""


@dataclass(frozen=True, eq=False)
class Revision:
    """These firings replace all that were sent before with a time from `start_s` on."""

    start_s: float
    times_s: Samples
    units: NDArray[np.int64]
    replaced: int
    """How many firings they replace."""


@dataclass(frozen=True, eq=False)
class Unit:
    """A unit as it stands now. A later event with the same id replaces this one."""

    id: int
    discharges: int
    waveform: Samples
    measures: Measures
    firing: Firing = field(default_factory=Firing)
    site: int = 1
    jiggle: Jiggle = field(default_factory=Jiggle)
    suggestion: Suggestion | None = None
    """Only of a source found in rest mode."""
    doubt: str | None = None
    """Why this may be no single motor unit, in a few words. None for a sound one."""
    clipped_share: float = 0.0
    """The share of its latest discharges that clipping touched. Its amplitude then reads low."""
    conditions: Conditions | None = None
    """The filters and methods by which it was measured."""
    looks_inverted: bool = False
    """Its signal has drawn the polarity warning."""


@dataclass(frozen=True)
class UnitEnded:
    """The unit gets no more discharges. A closed unit stays in the results.

    The discharges of a merged unit now belong to `merged_into`; those of a withdrawn one, to none.
    """

    id: int
    reason: Literal["closed", "merged", "withdrawn"] = "closed"
    merged_into: int | None = None


@dataclass(frozen=True)
class SiteStarted:
    """The needle has moved, the user has said so, or the settings have changed."""

    site: int
    time_s: float
    reason: Literal["moved", "manual", "settings"]


@dataclass(frozen=True)
class Health:
    """Counts since the start, and the signal's state now. Sent once a second of signal."""

    time_s: float = 0.0
    samples: int = 0
    """Received, at the source's own rate."""
    lost_samples: int = 0
    gaps: int = 0
    clipped_samples: int = 0
    discharges: int = 0
    noise_uv: float | None = None
    """Standard deviation of the baseline. None if uncalibrated."""
    hum_uv: float | None = None
    """Amplitude of the mains hum that is being cancelled."""
    mains_hz: float | None = None
    """The mains frequency being followed; None without clear hum."""
    too_dense: bool = False
    turns_per_s: float | None = None
    """Willison's, over the last second. None if it has few turns, or is uncalibrated."""
    amplitude_per_turn_uv: float | None = None
    mqtt_dropped: int = 0
    """Messages. This and the counts below are of live runs only."""
    audio_underruns: int = 0
    audio_dropped_samples: int = 0


@dataclass(frozen=True)
class Marked:
    time_s: float
    text: str


@dataclass(frozen=True)
class RecordingState:
    stem: str | None
    """None when nothing is being recorded."""
    time_s: float = field(default=0.0, compare=False)
    """Where in the run the recording begins."""


Event = (
    Configured
    | Signal
    | Gap
    | Clipped
    | Discharge
    | Unit
    | Revision
    | Sweep
    | UnitEnded
    | SiteStarted
    | SortingState
    | Health
    | Marked
    | RecordingState
    | TriggerLevel
    | Notice
    | Status
)
