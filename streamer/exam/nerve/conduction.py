"""The sweeps of one nerve, by stimulation point, and what follows from comparing the points."""

import copy
import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from emg_drivers.stream import StreamInfo
from streamer.core.modes.conduction.response import Response, Trace, measure_response
from streamer.core.settings import Settings
from streamer.events import Configured, Event, Notice, Status, Sweep
from streamer.exam.anatomy import Side, title_of

MOST_SWEEPS = 2000  # of a point; overflow policy: the oldest goes, with a warning


@dataclass(eq=False)
class Measured:
    trace: Trace | None
    """None from a file of the first release, which kept only the measures."""
    settings: Settings
    time_s: float | None = None
    markers_ms: tuple[float, float] | None = None
    response: Response | None = None

    @classmethod
    def of(cls, trace: Trace, settings: Settings, time_s: float | None = None) -> "Measured":
        return cls(trace, settings, time_s, None, measure_response(trace, settings))

    def set_markers(self, markers_ms: tuple[float, float] | None) -> None:
        """The onset and the end; None gives them back to the program."""
        if self.trace:
            self.markers_ms = markers_ms
            self.response = measure_response(self.trace, self.settings, markers_ms)


@dataclass(eq=False)
class StimulationPoint:
    source: StreamInfo
    sweeps: list[Measured] = field(default_factory=list)
    distance_mm: float | None = None
    """From the point before; for the first, from the recording electrode."""
    average: Measured | None = None
    """Of a sensory point."""

    @property
    def best(self) -> Measured | None:
        """What stands for the point: the sensory average, or the largest motor response."""
        answered = [sweep for sweep in self.sweeps if sweep.response]
        largest = max(
            answered, key=lambda s: s.response.peak_to_peak_uv if s.response else 0, default=None
        )
        return self.average or largest

    def add(self, sweep: Measured) -> None:
        self.sweeps = [*self.sweeps[1 - MOST_SWEEPS :], sweep]
        if sweep.settings.response == "sensory" and (trace := sweep.trace):
            rows = (each.trace.samples for each in self.sweeps if each.trace)
            alike = [row for row in rows if row.shape == trace.samples.shape]
            mean = np.mean([row for row in alike if np.isfinite(row).all()] or alike, axis=0)
            markers_ms = self.average.markers_ms if self.average else None
            self.average = Measured(Trace(mean, trace.start_ms, trace.rate_hz), sweep.settings)
            self.average.set_markers(markers_ms)


@dataclass(frozen=True)
class Segment:
    """From one point, counted from 1, to the next further from the recording electrode (0)."""

    distal: int
    proximal: int
    distance_mm: float | None
    velocity_m_s: float | None
    amplitude_drop_percent: float | None = None
    area_drop_percent: float | None = None
    dispersion_percent: float | None = None
    """By how much the duration grows."""


class Conduction:
    def __init__(self, nerve: str = "", side: Side = "") -> None:
        self.nerve, self.side = nerve, side
        self.points: list[StimulationPoint] = []
        self.notices: dict[str, str] = {}
        self.place: str | None = None
        """Its folder within a visit's, once it has one."""
        self._configured: Configured | None = None
        self._site: int | None = None

    @property
    def title(self) -> str:
        return title_of(self.nerve, self.side)

    @property
    def empty(self) -> bool:
        return not self.points

    def snapshot(self) -> "Conduction":
        """A copy that later changes do not reach."""
        other = Conduction(self.nerve, self.side)
        other.notices, other.place = dict(self.notices), self.place
        other.points = [
            replace(point, sweeps=[*map(copy.copy, point.sweeps)], average=copy.copy(point.average))
            for point in self.points
        ]
        return other

    def follow(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Configured):
                self._configured = event
            elif isinstance(event, Notice) and event.code != "polarity":
                self.notices.setdefault(event.code, event.message)
            elif isinstance(event, Sweep) and self._configured:
                self._take(event, self._configured)
            elif isinstance(event, Status) and event.state == "ended":
                self._site = None

    def segments(self) -> list[Segment]:
        responses = [point.best.response if point.best else None for point in self.points]
        segments = []
        # A motor latency includes the end-plate's delay, so it gives no velocity by itself.
        if self.points and (first := self.points[0]).average and first.distance_mm:
            onset_ms = responses[0].onset_ms if responses[0] else None
            segments.append(
                Segment(0, 1, first.distance_mm, _velocity(first.distance_mm, 0, onset_ms))
            )
        for number, (near, far) in enumerate(itertools.pairwise(responses), start=1):
            distance_mm = self.points[number].distance_mm
            if not near or not far:
                segments.append(Segment(number, number + 1, distance_mm, None))
                continue
            segments.append(
                Segment(
                    number,
                    number + 1,
                    distance_mm,
                    _velocity(distance_mm, near.onset_ms, far.onset_ms),
                    _percent(near.amplitude_uv, far.amplitude_uv, -1),
                    _percent(near.area_uv_ms, far.area_uv_ms, -1),
                    _percent(near.duration_ms, far.duration_ms, 1),
                )
            )
        return segments

    def _take(self, sweep: Sweep, configured: Configured) -> None:
        if self._site != sweep.site:
            self.points.append(StimulationPoint(configured.source))
        self._site = sweep.site
        if len(self.points[-1].sweeps) == MOST_SWEEPS:
            self.notices["sweeps-dropped"] = f"Only a site's last {MOST_SWEEPS} sweeps are kept."
        self.points[-1].add(Measured.of(sweep.trace, configured.settings, sweep.time_s))


def _velocity(
    distance_mm: float | None, near_ms: float | None, far_ms: float | None
) -> float | None:
    """None too if the further point answers first: the points are in the wrong order."""
    if not distance_mm or near_ms is None or far_ms is None or far_ms <= near_ms:
        return None
    return distance_mm / (far_ms - near_ms)


def _percent(before: float | None, after: float | None, sign: int) -> float | None:
    return sign * 100 * (after / before - 1) if before and after is not None else None
