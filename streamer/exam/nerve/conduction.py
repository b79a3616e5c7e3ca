"""The sweeps of one nerve, by stimulation point, and what follows from comparing the points."""

import copy
import itertools
from collections.abc import Iterable
from dataclasses import dataclass

from streamer.events import Configured, Event, Notice, Status, Sweep
from streamer.exam.anatomy import Side, title_of
from streamer.exam.nerve.limits import Limits
from streamer.exam.nerve.point import MOST_SWEEPS, Measured, StimulationPoint
from streamer.exam.nerve.series import drop_percent

TEMPERATURES_C = (10.0, 45.0)
MOST_UNDONE = 50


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
    doubtful: bool = False
    """One of its onsets is."""


class Conduction:
    def __init__(self, nerve: str = "", side: Side = "") -> None:
        self.nerve, self.side = nerve, side
        self.temperature_c: float | None = None
        self.limits: Limits | None = None
        """Those that it was given, which are saved with it."""
        self.points: list[StimulationPoint] = []
        self.notices: dict[str, str] = {}
        self.place: str | None = None
        """Its folder within a visit's, once it has one."""
        self._configured: Configured | None = None
        self._site: int | None = None
        self._undo: list[tuple[str, object, dict[str, object]]] = []

    @property
    def title(self) -> str:
        return title_of(self.nerve, self.side)

    @property
    def empty(self) -> bool:
        return not self.points

    @property
    def counted(self) -> dict[int, StimulationPoint]:
        """The points that are not rejected, by number."""
        return {n: point for n, point in enumerate(self.points, start=1) if not point.rejected}

    def snapshot(self) -> "Conduction":
        """A copy that later changes do not reach."""
        other = copy.copy(self)
        other.points = [point.snapshot() for point in self.points]
        other.notices, other._undo = dict(self.notices), []
        return other

    def follow(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Configured):
                self._configured = event
            elif isinstance(event, Status) and event.state == "ended":
                self._site = None
            elif not self._configured or self._configured.settings.active_mode.finds != "sweep":
                continue
            elif isinstance(event, Notice) and event.code != "polarity":
                self.notices.setdefault(event.code, event.message)
            elif isinstance(event, Sweep):
                self._take(event, self._configured)

    def edit(self, what: str, target: object, **changes: object) -> None:
        """Change fields of the nerve, a point or a sweep, so that `undo` can take that back."""
        before = {name: getattr(target, name) for name in changes}
        self._undo = [*self._undo[1 - MOST_UNDONE :], (what, target, before)]
        self._set(target, changes)

    def undo(self) -> str | None:
        """Take back the last edit, and say what it was."""
        if not self._undo:
            return None
        what, target, before = self._undo.pop()
        self._set(target, before)
        return what

    def segments(self) -> list[Segment]:
        """A rejected point is passed over, and the distances on its two sides add up."""
        counted = self.counted
        # A motor latency includes the end-plate's delay, so it gives no velocity by itself.
        from_electrode = [n for n, point in counted.items() if point.sensory][:1] == [*counted][:1]
        segments = (self._segment(*pair) for pair in itertools.pairwise([0, *counted]))
        return [s for s in segments if s.distal or (from_electrode and s.distance_mm)]

    def _segment(self, distal: int, proximal: int) -> Segment:
        lengths = [point.distance_mm for point in self.points[distal:proximal]]
        distance_mm = sum(filter(None, lengths)) if all(lengths) else None
        near = self.points[distal - 1].response if distal else None
        far = self.points[proximal - 1].response
        if not far or (distal and not near):
            return Segment(distal, proximal, distance_mm, None)
        velocity = _velocity(distance_mm, near.onset_ms if near else 0.0, far.onset_ms)
        if not near:
            return Segment(distal, proximal, distance_mm, velocity, doubtful=far.onset_doubtful)
        shortening = drop_percent(near.duration_ms, far.duration_ms)
        return Segment(
            distal,
            proximal,
            distance_mm,
            velocity,
            drop_percent(near.amplitude_uv, far.amplitude_uv),
            drop_percent(near.area_uv_ms, far.area_uv_ms),
            shortening and -shortening,
            near.onset_doubtful or far.onset_doubtful,
        )

    def _set(self, target: object, changes: dict[str, object]) -> None:
        vars(target).update(changes)
        if isinstance(target, Measured) and "markers_ms" in changes:
            target.set_markers(target.markers_ms)
        for point in self.points:
            if target in point.sweeps:
                point.revise()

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
