"""The sweeps of one nerve, by stimulation point, and what follows from comparing the points."""

import copy
import itertools
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

from msgspec import structs

from streamer.core.settings import Settings
from streamer.exam.anatomy import Side
from streamer.exam.catalogue import Row
from streamer.exam.nerve.limits import Limits
from streamer.exam.nerve.point import StimulationPoint
from streamer.exam.nerve.series import drop_percent
from streamer.exam.test import Test

TEMPERATURES_C = (10.0, 45.0)
ALONG_THE_NERVE = ("motor", "sensory")  # the other kinds stimulate at one place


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
    conduction_time_ms: float | None = None
    """From onset to onset. It is not above 0 if the points are in the wrong order."""


class Conduction(Test):
    noun, open_ended = "Nerve", True

    def __init__(self, nerve: str = "", side: Side = "", kind: str = "motor") -> None:
        super().__init__(kind, nerve, side)
        self.temperature_c: float | None = None
        self.limits: Limits | None = None
        """Those that it was given, which are saved with it."""
        self.points: list[StimulationPoint] = []
        self.notices: dict[str, str] = {}

    @property
    def nerve(self) -> str:
        """As the laboratory's limits name it, if they go by the typed name."""
        typed = self.limits and self.limits.of(self.name, self.kind == "sensory")
        return self.name if typed else self.subject

    @property
    def simulated(self) -> set[bool]:
        return {point.source.kind == "simulated" for point in self.points}

    @property
    def content(self) -> tuple[object, ...]:
        return tuple(s.response for point in self.points for s in point.sweeps if s.response)

    @property
    def kept_settings(self) -> dict[str, Any]:
        """Not the filters of a step, which would then follow the examiner to a muscle."""
        names = ("invert", "mains", *(() if self.steps else ("highpass_hz", "lowpass_hz")))
        latest = [sweep.settings for point in self.points for sweep in point.sweeps[-1:]][-1:]
        return {name: getattr(settings, name) for settings in latest for name in names}

    @property
    def steps_done(self) -> set[str]:
        return {point.step for point in self.points}

    @property
    def empty(self) -> bool:
        return not self.points

    @property
    def counted(self) -> dict[int, StimulationPoint]:
        """The points that are not rejected, by number."""
        return {n: point for n, point in enumerate(self.points, start=1) if not point.rejected}

    def fitted(self, settings: Settings) -> Settings:
        """For measuring its sweeps. A test that only a mode began has no kind that was named."""
        named = self.row or self.steps or settings.test or self.kind not in ALONG_THE_NERVE
        fits = (settings.response == "sensory") == (self.kind == "sensory")
        return structs.replace(settings, test=self.kind) if named and fits else settings

    def snapshot(self) -> Self:
        other = copy.copy(self)
        other.points = [point.snapshot() for point in self.points]
        other.notices = dict(self.notices)
        return other

    def anonymised(self) -> Self:
        other = self.snapshot()
        other.notices = dict.fromkeys(other.notices, "")
        for number, point in enumerate(other.points, start=1):
            point.source = replace(point.source, name=f"source {number}")
            for sweep in point.sweeps:
                sweep.settings = sweep.settings.changed(channel=None)
        return other

    def pieces(self) -> list[object]:
        averages = [point.average for point in self.points if point.average]
        return [self, *self.points, *averages, *(s for point in self.points for s in point.sweeps)]

    def mend(self, restored: Collection[object]) -> None:
        for point in self.points:
            if any(piece is point.average or piece in point.sweeps for piece in restored):
                point.revise()

    def adopt(self, row: Row | None) -> None:
        super().adopt(row)
        self.listed_subject = row.nerve if row else ""

    def consider(self, offered: Iterable[object]) -> None:
        self.limits = self.limits or next((o for o in offered if isinstance(o, Limits)), None)

    def selected_after_new_site(self) -> int:
        return min(self.step + 1, len(self.steps))

    def point_of(self, step: str) -> StimulationPoint | None:
        return next((point for point in reversed(self.points) if step and point.step == step), None)

    def add_point(self, point: StimulationPoint, step: str) -> StimulationPoint:
        """In the order of the steps. If its step has a point, or it has no step, it comes last."""
        names = [each.name for each in self.steps]
        if step not in names or self.point_of(step):
            self.points.append(point)
            return point
        earlier = names[: names.index(step)]
        at = sum(each.step in earlier for each in self.points)
        point.step = point.name = step
        self.points.insert(at, point)
        # A distance is from the point before, so it holds only while that is the same point.
        for before, each in [*itertools.pairwise([None, *self.points])][at : at + 2]:
            assert each
            index = names.index(each.step) if each.step else -1
            follows = index >= 0 and (before.step if before else "") == ["", *names][index]
            each.distance_mm = self.steps[index].distance_mm if follows else None
        return point

    def segments(self) -> list[Segment]:
        """A rejected point is passed over, and the distances on its two sides add up."""
        counted = self.counted
        # A motor latency includes the end-plate's delay, so it gives no velocity by itself.
        from_electrode = [n for n, point in counted.items() if point.sensory][:1] == [*counted][:1]
        segments = (self._segment(*pair) for pair in itertools.pairwise([0, *counted]))
        segments = (s for s in segments if s.distance_mm or self.kind in ALONG_THE_NERVE)
        return [s for s in segments if s.distal or (from_electrode and s.distance_mm)]

    def _segment(self, distal: int, proximal: int) -> Segment:
        lengths = [point.distance_mm for point in self.points[distal:proximal]]
        distance_mm = sum(filter(None, lengths)) if all(lengths) else None
        near = self.points[distal - 1].response if distal else None
        far = self.points[proximal - 1].response
        # An earlier release let a sensory point join a motor study.
        unlike = distal and self.points[distal - 1].sensory != self.points[proximal - 1].sensory
        if not far or (distal and not near) or unlike:
            return Segment(distal, proximal, distance_mm, None)
        near_ms = near.onset_ms if near else 0.0
        time_ms = None if near_ms is None or far.onset_ms is None else far.onset_ms - near_ms
        velocity = distance_mm / time_ms if distance_mm and time_ms and time_ms > 0 else None
        timed = Segment(distal, proximal, distance_mm, velocity, conduction_time_ms=time_ms)
        if not near:
            return replace(timed, doubtful=far.onset_doubtful)
        shortening = drop_percent(near.duration_ms, far.duration_ms)
        return replace(
            timed,
            amplitude_drop_percent=drop_percent(near.amplitude_uv, far.amplitude_uv),
            area_drop_percent=drop_percent(near.area_uv_ms, far.area_uv_ms),
            dispersion_percent=shortening and -shortening,
            doubtful=near.onset_doubtful or far.onset_doubtful,
        )
