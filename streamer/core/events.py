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
    """With the rate and the scale that are in force."""
    settings: Settings
    """Those in force."""
    site: int = field(default=1, compare=False)
    """The site from which they hold."""


@dataclass(frozen=True, eq=False)
class Signal:
    """Conditioned samples."""

    start: int
    """The index of the first, at 20 kHz."""
    samples: Samples
    """In µV, or in counts if the source is uncalibrated."""
    step: float = 0.0
    """The converter's step in the samples' unit, as seen so far; 0 while the source is flat."""

    @property
    def end(self) -> int:
        """The index after the last."""
        return self.start + len(self.samples)


@dataclass(frozen=True)
class Gap:
    """Samples are missing. Time runs on through them."""

    time_s: float
    """When it begins."""
    duration_s: float
    """How long it lasts."""
    lost_samples: int
    """How many are missing, at the source's own rate."""


@dataclass(frozen=True, eq=False)
class Clipped:
    """Stretches at a rail. Sent with the next health, or seconds later for a rail not yet sure."""

    spans_s: Samples
    """A row for each: its start and its end."""


@dataclass(frozen=True, eq=False)
class Discharge:
    """One potential of a unit. A `Revision` may replace it."""

    time_s: float
    """The time of the main peak, which is the negative one unless the unit is positive-going."""
    unit: int
    """Units count from 1; 0 is unassigned."""
    epoch: Samples | None
    """The 50 ms around it. None at a gap, the start or the end, or if none was asked for."""


@dataclass(frozen=True, eq=False)
class Revision:
    """These firings replace all that were sent before with a time from `start_s` on."""

    start_s: float
    """The time from which they hold."""
    times_s: Samples
    """Of each firing's main peak."""
    units: NDArray[np.int64]
    """Of each firing; 0 is unassigned."""
    replaced: int
    """How many firings they replace."""


@dataclass(frozen=True, eq=False)
class Unit:
    """A unit as it stands now. A later event with the same id replaces this one."""

    id: int
    """Its number, from 1. No other unit of the run has it."""
    discharges: int
    """How many it has had."""
    waveform: Samples
    """The average: 1000 samples, with the main peak at index 400."""
    measures: Measures
    """The numbers taken on the waveform."""
    firing: Firing = field(default_factory=Firing)
    """Its rate and regularity."""
    site: int = 1
    """The position of the needle at which it was found."""
    jiggle: Jiggle = field(default_factory=Jiggle)
    """How much its shape changes between discharges."""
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
    """The unit's number."""
    reason: Literal["closed", "merged", "withdrawn"] = "closed"
    """What became of it."""
    merged_into: int | None = None
    """The unit that took its discharges, if it was merged."""


@dataclass(frozen=True)
class SiteStarted:
    """The needle has moved, the user has said so, or the settings have changed."""

    site: int
    """The new site's number."""
    time_s: float
    """When it starts. For a moved needle, that is some seconds before this event."""
    reason: Literal["moved", "manual", "settings"]
    """Which of the three it was."""


@dataclass(frozen=True)
class Health:
    """Counts since the start, and the signal's state now. Sent once a second of signal."""

    time_s: float = 0.0
    """The signal so far, with its gaps."""
    samples: int = 0
    """Received, at the source's own rate."""
    lost_samples: int = 0
    """Missing, at the source's own rate."""
    gaps: int = 0
    """How many there have been."""
    clipped_samples: int = 0
    """At a rail, at the source's own rate."""
    discharges: int = 0
    """Found so far, with the unassigned."""
    noise_uv: float | None = None
    """Standard deviation of the baseline. None if uncalibrated."""
    hum_uv: float | None = None
    """Amplitude of the mains hum that is being cancelled."""
    mains_hz: float | None = None
    """The mains frequency being followed; None without clear hum."""
    too_dense: bool = False
    """Whether the signal is too dense to sort."""
    turns_per_s: float | None = None
    """Willison's, over the last second. None if it has few turns, or is uncalibrated."""
    amplitude_per_turn_uv: float | None = None
    """The mean swing between those turns."""
    mqtt_dropped: int = 0
    """Messages. This and the counts below are of live runs only."""
    audio_underruns: int = 0
    """How often the sound ran out."""
    audio_dropped_samples: int = 0
    """Left out of the sound."""


@dataclass(frozen=True)
class Marked:
    """A mark from the device or the user."""

    time_s: float
    """Of the sample that follows it."""
    text: str
    """Its label."""


@dataclass(frozen=True)
class RecordingState:
    """A recording has begun or ended."""

    stem: str | None
    """Its files' path, without a suffix. None when nothing is being recorded."""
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
