"""What healthy muscles of one kind measure."""

from importlib import resources
from pathlib import Path
from typing import Annotated

import msgspec

from streamer.core.conditions import Conditions
from streamer.exam.catalogue import muscle_key
from streamer.exam.muscle.run import Run
from streamer.exam.stored import read_document

SCHEMA = 2
MOST_LOG10 = 6
SAME_RATE = 0.01  # a device's clock, or a rate that was measured, is off by less

Positive = Annotated[float, msgspec.Meta(gt=0)]


class Spread(msgspec.Struct, frozen=True):
    mean: float
    sd: float

    def __post_init__(self) -> None:
        if not self.sd > 0:
            raise ValueError("an SD must be above 0")


class Equipment(msgspec.Struct, frozen=True):
    """All that a signal tells of what recorded it."""

    rate_hz: float
    simulated: bool

    @classmethod
    def of(cls, run: Run) -> "Equipment":
        return cls(float(run.source["rate_hz"]), run.simulated)

    def is_like(self, other: "Equipment") -> bool:
        same_rate = abs(self.rate_hz - other.rate_hz) <= SAME_RATE * self.rate_hz
        return same_rate and self.simulated == other.simulated

    def __str__(self) -> str:
        return f"{'simulated' if self.simulated else 'recorded'} at {self.rate_hz:g} Hz"


class Reference(msgspec.Struct, frozen=True, kw_only=True):
    schema: int = SCHEMA
    name: str
    muscle: str
    studies: int
    caution: str
    means: dict[str, Spread]
    """Of a healthy study's mean, by measure; also of its `wavelet_index`."""
    units: dict[str, Spread] = {}
    """Of single units, for the outlier rule and the model. All but duration are log10."""
    effort: list[tuple[Positive, Positive]] = []
    """Turns per second and amplitude per turn in µV, from the healthy studies."""

    conditions: Conditions | None = None
    """None in schema 1, as is `equipment`."""
    equipment: list[Equipment] | None = None
    """Empty if the limits come from a publication."""

    def __post_init__(self) -> None:
        if self.schema > 1 and (self.equipment is None or (self.equipment and not self.conditions)):
            raise ValueError("its `equipment` or its `conditions` are missing")
        for name, spread in self.units.items():
            if name != "duration_ms" and (abs(spread.mean) > MOST_LOG10 or spread.sd > 1):
                raise ValueError(f"`units.{name}` must be of the measure's log10")

    @property
    def title(self) -> str:
        return f"{self.name} ({self.muscle or 'unnamed muscle'}, {self.studies} studies)"

    def is_for(self, muscle: str) -> bool:
        return muscle_key(self.muscle) == muscle_key(muscle)

    def suits(self, muscle: str) -> bool:
        """A study that names no muscle is taken to be of the reference that it was given."""
        return not muscle.strip() or self.is_for(muscle)

    def other_equipment(self, runs: list[Run]) -> str | None:
        """Why these sources cannot be from the reference's equipment, if they cannot."""
        if self.equipment is None:
            return None
        if not self.equipment:
            return "The reference comes from other equipment."
        for used in map(Equipment.of, runs):
            if not any(map(used.is_like, self.equipment)):
                own = " or ".join(map(str, self.equipment))
                return f"The reference comes from other equipment: it was {own}, this study {used}."
        return None


def load_reference(path: Path) -> Reference:
    return read_document(path, Reference, SCHEMA, "reference")


def reference_for(muscle: str, given: Reference | None = None) -> Reference | None:
    """The given reference, or else the included one if it is for this muscle."""
    if given:
        return given
    shipped = resources.files(__package__).joinpath("deltoid.json").read_bytes()
    reference = msgspec.json.decode(shipped, type=Reference)
    return reference if reference.is_for(muscle) else None
