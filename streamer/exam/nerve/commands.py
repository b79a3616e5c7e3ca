"""The commands about a nerve. Each takes `test`, an id; by default, the latest selected nerve.

Points and sweeps count from 1.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from emg_drivers.files.text.sweeps import TableSweep
from streamer.core.results import Results
from streamer.core.settings import Settings
from streamer.exam.edit import Refused, TestEdit
from streamer.exam.nerve.conduction import TEMPERATURES_C, Conduction
from streamer.exam.nerve.gatherer import add_sweeps
from streamer.exam.nerve.limits import Limits
from streamer.exam.nerve.point import Measured, StimulationPoint
from streamer.exam.nerve.tables import add_table, refuse_other_kind

if TYPE_CHECKING:
    from streamer.exam.examination import Examination

MOST_MA = 1000


@dataclass(frozen=True)
class NerveEdit(TestEdit):
    def apply(self, examination: "Examination") -> str:
        return self.change(examination.test(self.test, Conduction), examination)

    @abstractmethod
    def change(self, nerve: Conduction, examination: "Examination") -> str: ...


@dataclass(frozen=True)
class NamePoint(NerveEdit):
    """Say where a point was stimulated."""

    point: int
    """Its number, from 1."""
    name: str
    """As `wrist`."""

    def change(self, nerve: Conduction, examination: "Examination") -> str:
        _point(nerve, self.point).name = self.name.strip()
        return f"Point {self.point} named"


@dataclass(frozen=True)
class SetDistance(NerveEdit):
    """Give the distance to a point from the one before, or to the first from the electrode."""

    point: int
    """Its number, from 1."""
    distance_mm: float | None
    """None clears it."""

    def change(self, nerve: Conduction, examination: "Examination") -> str:
        if self.distance_mm is not None and not 0 < self.distance_mm < math.inf:
            raise Refused("it must be a number of mm above 0")
        _point(nerve, self.point).distance_mm = self.distance_mm and float(self.distance_mm)
        return f"Distance {self.distance_mm:g} mm" if self.distance_mm else "Distance cleared"


@dataclass(frozen=True)
class RejectPoint(NerveEdit):
    """Leave a point out. The distances on its two sides then add up."""

    point: int
    """Its number, from 1."""
    rejected: bool = True
    """False lets it count again."""

    def change(self, nerve: Conduction, examination: "Examination") -> str:
        _point(nerve, self.point).rejected = bool(self.rejected)
        return f"Point {self.point} {'rejected' if self.rejected else 'counts'}"


@dataclass(frozen=True)
class RejectSweep(NerveEdit):
    """Leave a sweep out."""

    point: int
    """Its point's number, from 1."""
    sweep: int
    """Its number within that point, from 1."""
    rejected: bool = True
    """False lets it count again."""

    def change(self, nerve: Conduction, examination: "Examination") -> str:
        _sweep(point := _point(nerve, self.point), self.sweep).rejected = bool(self.rejected)
        point.revise()
        return f"Sweep {self.point}·{self.sweep} {'rejected' if self.rejected else 'counts'}"


@dataclass(frozen=True)
class MoveSweepMarkers(NerveEdit):
    """Set a response's onset and end."""

    point: int
    """Its point's number, from 1."""
    sweep: int | None
    """Its number within that point, from 1; None for a sensory point's average."""
    markers_ms: tuple[float, float] | None
    """After the stimulus; None gives them back to the program."""

    def change(self, nerve: Conduction, examination: "Examination") -> str:
        point, markers = _point(nerve, self.point), self.markers_ms
        if markers and not -math.inf < markers[0] < markers[1] < math.inf:
            raise Refused("the onset must lie before the end")
        _sweep(point, self.sweep).set_markers(markers and (markers[0], markers[1]))
        point.revise()
        name = f"{self.point}·{self.sweep or 'mean'}"
        return f"Markers of sweep {name} {'moved' if markers else 'reset'}"


@dataclass(frozen=True)
class MovePeak(NerveEdit):
    """Set a response's negative or positive peak. Its amplitudes follow."""

    point: int
    """Its point's number, from 1."""
    sweep: int | None
    """Its number within that point, from 1; None for a sensory point's average."""
    at_ms: float | None
    """After the stimulus; None gives it back to the program."""
    peak: Literal["negative", "positive"] = "negative"
    """Which of the two."""

    def change(self, nerve: Conduction, examination: "Examination") -> str:
        sweep = _sweep(point := _point(nerve, self.point), self.sweep)
        if not (name := {"negative": "peak", "positive": "trough"}.get(self.peak)):
            raise Refused("the peak must be negative or positive")
        if self.at_ms is not None and not sweep.response:
            raise Refused("that sweep has no response; set its onset and end first")
        if sweep.response and self.at_ms and self.at_ms <= (sweep.response.onset_ms or 0):
            raise Refused("a peak must lie after the onset")
        _move(sweep, name, self.at_ms)
        sweep.set_markers(sweep.markers_ms)
        point.revise()
        done = "reset" if self.at_ms is None else "moved"
        return f"Peak of sweep {self.point}·{self.sweep or 'mean'} {done}"


@dataclass(frozen=True)
class MoveLateMarker(NerveEdit):
    """Set the onset of a sweep's F-wave or H-reflex, or say that it has none."""

    point: int
    """Its point's number, from 1."""
    sweep: int
    """Its number within that point, from 1."""
    onset_ms: float | None = None
    """After the stimulus; None gives it back to the program."""
    absent: bool = False
    """True says that this sweep has no such wave."""

    def change(self, nerve: Conduction, examination: "Examination") -> str:
        sweep = _sweep(_point(nerve, self.point), self.sweep)
        if nerve.kind not in ("f-wave", "h-reflex"):
            raise Refused("only an F-wave or H-reflex test has such a marker")
        if self.absent and self.onset_ms is not None:
            raise Refused("an absent wave has no onset")
        _move(sweep, "late", self.onset_ms)
        if self.absent:
            sweep.moved_ms = sweep.moved_ms | {"late": None}
        done = "removed" if self.absent else "reset" if self.onset_ms is None else "moved"
        return f"Late marker of sweep {self.point}·{self.sweep} {done}"


@dataclass(frozen=True)
class SetStrength(NerveEdit):
    """Note the strength of a stimulus. The program never drives a stimulator."""

    point: int
    """Its point's number, from 1."""
    sweep: int | None
    """Its number within that point, from 1; None for all that the point has."""
    strength_ma: float | None
    """From 0 to 1000 mA; None clears it."""

    def change(self, nerve: Conduction, examination: "Examination") -> str:
        point, strength = _point(nerve, self.point), self.strength_ma
        if strength is not None and not 0 <= strength <= MOST_MA:
            raise Refused(f"the strength must be from 0 to {MOST_MA} mA")
        for sweep in point.sweeps if self.sweep is None else [_sweep(point, self.sweep)]:
            sweep.strength_ma = None if strength is None else float(strength)
        return "Strength cleared" if strength is None else f"Strength {strength:g} mA"


@dataclass(frozen=True)
class SetTemperature(NerveEdit):
    """Note the limb's temperature."""

    temperature_c: float | None
    """From 10 to 45 °C; None clears it."""

    def change(self, nerve: Conduction, examination: "Examination") -> str:
        low, high = TEMPERATURES_C
        if self.temperature_c is not None and not low <= self.temperature_c <= high:
            raise Refused(f"--temperature must be from {low:g} to {high:g} °C")
        nerve.temperature_c = self.temperature_c and float(self.temperature_c)
        return "Temperature noted"


@dataclass(frozen=True)
class SetLimits(NerveEdit):
    limits: Limits

    def change(self, nerve: Conduction, examination: "Examination") -> str:
        nerve.limits = self.limits
        return "Limits given"


@dataclass(frozen=True)
class AddTable(NerveEdit):
    """A table of sweeps becomes the selected step's point, or else a further one."""

    source: str
    table: list[TableSweep]
    settings: Settings

    def change(self, nerve: Conduction, examination: "Examination") -> str:
        examination.refuse_to_mix(False)
        add_table(nerve, self.source, self.table, self.settings)
        return f"{len(self.table)} sweeps added"


@dataclass(frozen=True)
class AddSweeps(NerveEdit):
    """The sweeps of an analysed recording go to the selected step."""

    results: Results

    def change(self, nerve: Conduction, examination: "Examination") -> str:
        examination.refuse_to_mix(self.results.source.kind == "simulated")
        refuse_other_kind(nerve, self.results.source.name, self.results.settings)
        add_sweeps(nerve, self.results)
        return f"{len(self.results.sweeps)} sweeps added"


def _move(sweep: Measured, name: str, at_ms: float | None) -> None:
    if not sweep.trace or sweep.damaged:
        raise Refused("that sweep has no whole trace to set a marker on")
    if at_ms is not None and not 0 < at_ms < sweep.trace.times_ms[-1]:
        raise Refused(f"the marker must lie from 0 to {sweep.trace.times_ms[-1]:.0f} ms")
    # A new dict, since a snapshot shares the old one.
    others = {key: value for key, value in sweep.moved_ms.items() if key != name}
    sweep.moved_ms = others if at_ms is None else others | {name: float(at_ms)}


def _point(nerve: Conduction, number: int) -> StimulationPoint:
    if not 1 <= number <= len(nerve.points):
        raise Refused(f"there is no point {number}; the nerve has {len(nerve.points)}")
    return nerve.points[number - 1]


def _sweep(point: StimulationPoint, number: int | None) -> Measured:
    if number is None and point.average:
        return point.average
    if number is None or not 1 <= number <= len(point.sweeps):
        raise Refused(f"there is no sweep {number}; that point has {len(point.sweeps)}")
    return point.sweeps[number - 1]
