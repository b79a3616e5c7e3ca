"""What the views know of a run, built from its events. There is no Qt here."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from emg_drivers.stream import StreamInfo
from streamer.core import events
from streamer.core.settings import Settings
from streamer.core.timebase import RATE_HZ, Samples
from streamer.window.trace import Trace

HISTORY_S = 11  # the slowest sweep shows 10 s
OVERLAID_EPOCHS = 10  # enough to show the scatter without hiding the waveform
MAX_MARKS = 2000  # more than the discharges or gaps that one sweep can tell apart


@dataclass
class UnitView:
    id: int
    epochs: deque[Samples] = field(default_factory=lambda: deque(maxlen=OVERLAID_EPOCHS))
    latest: events.Unit | None = None
    ended: bool = False


@dataclass
class Picture:
    """All that the plots draw. A deep copy of it is a frozen screen."""

    trace: Trace = field(default_factory=lambda: Trace(HISTORY_S * RATE_HZ))
    units: dict[int, UnitView] = field(default_factory=dict)
    discharge_times_s: deque[float] = field(default_factory=lambda: deque(maxlen=MAX_MARKS))
    gap_times_s: deque[float] = field(default_factory=lambda: deque(maxlen=MAX_MARKS))

    @property
    def time_s(self) -> float:
        return self.trace.end / RATE_HZ

    @property
    def newest_unit(self) -> UnitView | None:
        return self.units[max(self.units)] if self.units else None


class ViewState:
    def __init__(self) -> None:
        self.picture = Picture()
        self.source: StreamInfo | None = None
        self.settings: Settings | None = None
        self.status = events.Status("waiting")
        self.health = events.Health()
        self.trigger_level: float | None = None
        self.discharges = 0
        self.lost_samples = 0
        self.dropped_events = 0
        self.notices: dict[str, str] = {}
        """The latest message of each code, oldest first."""

    @property
    def ended(self) -> bool:
        return self.status.state == "ended"

    @property
    def unit_name(self) -> str:
        """The signal's unit; empty until the source has said what it is."""
        if self.source is None:
            return ""
        return "µV" if self.source.calibrated else "counts"

    def consume(self, batch: Iterable[events.Event], dropped_events: int = 0) -> None:
        self.dropped_events = dropped_events
        for event in batch:
            self._apply(event)

    def warn(self, code: str, message: str) -> None:
        self.notices.pop(code, None)
        self.notices[code] = message

    def _apply(self, event: events.Event) -> None:
        picture = self.picture
        match event:
            case events.Signal() if len(event.samples):
                picture.trace.add(event.start, event.samples)
                # An ended unit stays up until more signal comes, so a run's last picture is kept.
                picture.units = {id: unit for id, unit in picture.units.items() if not unit.ended}
            case events.Gap():
                self.lost_samples += event.lost_samples
                picture.gap_times_s.append(event.time_s)
            case events.Discharge():
                self.discharges += 1
                picture.discharge_times_s.append(event.time_s)
                if event.unit:
                    self._unit(event.unit).epochs.append(event.epoch)
            case events.Unit():
                self._unit(event.id).latest = event
            case events.UnitEnded() if event.id in picture.units:
                self._unit(event.id).ended = True
            case events.Configured():
                self.source, self.settings = event.source, event.settings
                if event.settings.trigger_uv is not None:
                    self.trigger_level = event.settings.trigger_uv
            case events.TriggerLevel():
                self.trigger_level = event.level
            case events.Health():
                self.health = event
                # The session's counts come once a second, and hold what this view dropped.
                self.discharges = max(self.discharges, event.discharges)
                self.lost_samples = max(self.lost_samples, event.lost_samples)
            case events.Notice():
                self.warn(event.code, event.message)
            case events.Status():
                self.status = event

    def _unit(self, unit_id: int) -> UnitView:
        return self.picture.units.setdefault(unit_id, UnitView(unit_id))
