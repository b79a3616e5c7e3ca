"""The included limits of normal, and which of them holds for a patient: see docs/limits.md."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import msgspec

from streamer.exam.stored import read_toml

SCHEMA = 1
SAME_DISTANCE_MM = 5.0  # under this, a latency differs by about 0.1 ms
GRADES = {
    "A": "read in the abstract",
    "2": "two transcriptions agree",
    "1": "one transcription",
    "X": "sources disagree: the more lenient",
    "": "",
}

Range = tuple[float, float]


@dataclass(frozen=True)
class Measure:
    words: str
    unit: str
    places: int
    """The decimals that mean something."""
    is_floor: bool = False
    """Disease lowers it."""

    def rounded(self, value: float) -> float:
        return round(value / 1000 if self.unit == "mV" else value, self._places(value))

    def number(self, value: float) -> str:
        return f"{self.rounded(value):z.{self._places(value)}f}"

    def text(self, value: float) -> str:
        return f"{self.number(value)} {self.unit}"

    def _places(self, value: float) -> int:
        return self.places + (self.unit == "mV" and abs(value) < 995)  # two figures under 1 mV


OWN = {
    "onset_ms": Measure("distal latency", "ms", 1),
    "peak_ms": Measure("peak latency", "ms", 1),
    "cmap_uv": Measure("amplitude", "mV", 1, is_floor=True),
    "snap_uv": Measure("amplitude", "µV", 1, is_floor=True),
    "peak_to_peak_uv": Measure("peak-to-peak amplitude", "µV", 1, is_floor=True),
    "velocity_m_s": Measure("velocity", "m/s", 0, is_floor=True),
    "f_latency_ms": Measure("F-wave latency", "ms", 1),
    "h_latency_ms": Measure("H-reflex latency", "ms", 1),
    "h_uv": Measure("H-reflex amplitude", "mV", 1, is_floor=True),
}
"""What a test has by itself, and so can be compared with another test's."""
MEASURES = {
    **OWN,
    "drop_percent": Measure("amplitude drop", "%", 0),
    "slowing_m_s": Measure("slowing", "m/s", 0),
    "slowing_percent": Measure("slowing", "%", 0),
    "decrement_percent": Measure("decrement", "%", 0),
    "increment_percent": Measure("increment", "%", 0),
    "excess_onset_ms": Measure("excess of onset latency", "ms", 1),
    "excess_peak_ms": Measure("excess of peak latency", "ms", 1),
    "combined_index_ms": Measure("combined sensory index", "ms", 1),
    **{
        f"side_{name}": Measure(f"loss of {own.words}", "%", 0)
        if name.endswith("_uv")
        else Measure(f"{'loss' if own.is_floor else 'excess'} of {own.words}", own.unit, own.places)
        for name, own in OWN.items()
    },
}


class Patient(msgspec.Struct, frozen=True):
    """What the limits depend on."""

    age_years: float | None = None
    sex: str = ""
    height_cm: float | None = None


class Source(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    name: str
    reference: str = ""
    age: Range | None = None
    """Of the people whom it holds for."""


class Limit(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    measure: str
    value: float
    """The last that is normal."""
    source: Source
    grade: Literal["A", "2", "1", "X", ""] = ""
    mm: float | Range | None = None
    between: tuple[str, str] | None = None
    against: str = ""
    """The row whose latency is taken away."""
    age: Range | None = None
    sex: Literal["female", "male"] | None = None
    height_cm: Range | None = None

    def exceeded_by(self, value: float) -> bool:
        """As both are shown, so that 4.5 ms is never beyond a limit of 4.5."""
        measure = MEASURES[self.measure]
        shown, limit = measure.rounded(value), self._in_its_unit
        return shown < limit if measure.is_floor else shown > limit

    @property
    def text(self) -> str:
        measure = MEASURES[self.measure]
        exact = f"{self._in_its_unit:g} {measure.unit}"  # a laboratory's may have more figures
        return (
            measure.text(self.value) if measure.rounded(self.value) == self._in_its_unit else exact
        )

    @property
    def _in_its_unit(self) -> float:
        return self.value / (1000 if MEASURES[self.measure].unit == "mV" else 1)

    @property
    def distance(self) -> str:
        ends = self.mm if isinstance(self.mm, tuple) else [self.mm] if self.mm else []
        return " to ".join(f"{mm:g}" for mm in ends) + " mm" * bool(ends)

    def holds_at(self, distance_mm: float) -> bool:
        if self.mm is None:
            return True
        least, most = self.mm if isinstance(self.mm, tuple) else (self.mm, self.mm)
        return least - SAME_DISTANCE_MM < distance_mm < most + SAME_DISTANCE_MM

    def strata(self, patient: Patient) -> list[bool | None]:
        """Whether the patient meets each of its conditions; None where that is not known."""
        ranges = (self.age, patient.age_years), (self.height_cm, patient.height_cm)
        met = [_within(value, span) for span, value in ranges if span]
        sex = patient.sex == self.sex if patient.sex in ("female", "male") else None
        return met + [sex] * bool(self.sex)


def limits_of(row: str) -> tuple[Limit, ...]:
    return _included().get(row, ())


def choose(
    limits: Iterable[Limit], patient: Patient, distance_mm: float | None = None
) -> Limit | str:
    """Of some limits for one measure, the one that holds; or else why none does.

    A stratum wins over the limit for all adults. Where the details leave several strata open, it
    is the most lenient. With no distance, the standard one is assumed.
    """
    given = list(limits)
    if not (aged := [x for x in given if _within(patient.age_years, x.source.age) is not False]):
        least, beyond = given[0].source.age or (0, 0)
        return f"the limit holds from {least:g} to {beyond - 1:g} years"
    near = [x for x in aged if (x.holds_at(distance_mm) if distance_mm else x.mm == aged[0].mm)]
    if not near:
        return f"the limit holds at {' or '.join(dict.fromkeys(x.distance for x in aged))}"
    strata = [x for x in near if True in x.strata(patient) and False not in x.strata(patient)]
    lenient = min if MEASURES[near[0].measure].is_floor else max
    return lenient(strata or [x for x in near if not x.strata(patient)], key=lambda x: x.value)


def _within(value: float | None, span: Range | None) -> bool | None:
    return None if value is None or span is None else span[0] <= value < span[1]


@functools.cache
def _included() -> dict[str, tuple[Limit, ...]]:
    file = read_toml(Path(__file__).with_name("limits.toml"), SCHEMA)

    def each_in(line: dict[str, Any]) -> list[Limit]:
        shared = {key: value for key, value in line.items() if key not in MEASURES}
        shared["source"] = file["source"][line["source"]]
        own = ({"measure": name, "value": line[name]} for name in line if name in MEASURES)
        return [msgspec.convert(shared | each, Limit) for each in own]

    return {
        row: tuple(limit for line in lines for limit in each_in(line))
        for row, lines in file["limits"].items()
    }
