"""A laboratory's own limits for nerve conduction, which win over the included ones."""

from pathlib import Path
from typing import Annotated, Literal

import msgspec

from emg_drivers.stream import SourceError
from streamer.exam.anatomy import split_side
from streamer.exam.stored import read_toml

SCHEMA = 2  # 1 has no limit for the peak or the H-reflex, and reads as it is

Positive = Annotated[float, msgspec.Meta(gt=0, le=1e6)]


class NerveLimits(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Latency and amplitude are those of the distal point."""

    name: str
    response: Literal["motor", "sensory"] = "motor"
    longest_latency_ms: Positive | None = None
    least_amplitude_uv: Positive | None = None
    least_velocity_m_s: Positive | None = None
    most_drop_percent: Positive | None = None
    longest_late_latency_ms: Positive | None = None
    most_decrement_percent: Positive | None = None
    longest_peak_latency_ms: Positive | None = None
    longest_h_latency_ms: Positive | None = None

    def __post_init__(self) -> None:
        if self.response == "motor" and (self.least_amplitude_uv or 100) < 100:
            raise ValueError(f"the amplitude for {self.name} looks like mV; give it in µV")

    def by_measure(self, kind: str) -> dict[str, float]:
        """Those that it gives for a kind of test."""
        given = {
            "onset_ms": self.longest_latency_ms,
            "snap_uv" if kind == "sensory" else "cmap_uv": self.least_amplitude_uv,
            "velocity_m_s": self.least_velocity_m_s,
            "drop_percent": self.most_drop_percent,
            "peak_ms": self.longest_peak_latency_ms,
            "f_latency_ms": self.longest_late_latency_ms,
            "h_latency_ms": self.longest_h_latency_ms,
            "decrement_percent": self.most_decrement_percent,
        }
        wanted = {"f-wave": ["f_latency_ms"], "h-reflex": ["h_latency_ms"]}.get(kind, given)
        if kind == "repetitive":
            wanted = ["decrement_percent", "cmap_uv"]
        return {name: value for name in wanted if (value := given[name])}


class Limits(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    name: str
    nerve: list[NerveLimits]
    least_temperature_c: Annotated[float, msgspec.Meta(ge=20, le=40)] | None = None
    schema: int = SCHEMA

    def __post_init__(self) -> None:
        if len({(_key(each.name), each.response) for each in self.nerve}) < len(self.nerve):
            raise ValueError("a nerve is given twice")

    def of(self, nerve: str, sensory: bool) -> NerveLimits | None:
        wanted = _key(nerve), "sensory" if sensory else "motor"
        return next((n for n in self.nerve if (_key(n.name), n.response) == wanted), None)


def load_limits(path: Path) -> Limits:
    try:
        return msgspec.convert(read_toml(path, SCHEMA), Limits)
    except (msgspec.ValidationError, SourceError) as error:
        raise SourceError(f"{path} is not a file of limits: {error}") from None


def _key(name: str) -> str:
    return split_side(name)[0].casefold().removesuffix(" nerve")
