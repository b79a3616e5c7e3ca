"""What healthy muscles of one kind measure."""

from importlib import resources
from pathlib import Path

import msgspec

from streamer.study.stored import read_document

SCHEMA = 1


class Spread(msgspec.Struct, frozen=True):
    mean: float
    sd: float

    def __post_init__(self) -> None:
        if not self.sd > 0:
            raise ValueError("an SD must be above 0")


class Reference(msgspec.Struct, frozen=True, kw_only=True):
    schema: int = SCHEMA
    name: str
    muscle: str
    studies: int
    caution: str
    means: dict[str, Spread]
    """Of a healthy study's mean, by measure; also of its `wavelet_index`."""
    units: dict[str, Spread] = {}
    """Of single units, for the outlier rule. Amplitude is given as its log10."""
    effort: list[tuple[float, float]] = []
    """Turns per second and amplitude per turn in µV, from the healthy studies."""

    def is_for(self, muscle: str) -> bool:
        return self.muscle.casefold().split() == muscle.casefold().split()


def load_reference(path: Path) -> Reference:
    return read_document(path, Reference, SCHEMA, "reference")


def reference_for(muscle: str, given: Reference | None = None) -> Reference | None:
    """The given reference, or else the shipped one if it is for this muscle."""
    if given:
        return given
    shipped = resources.files(__package__).joinpath("deltoid.json").read_bytes()
    reference = msgspec.json.decode(shipped, type=Reference)
    return reference if reference.is_for(muscle) else None
