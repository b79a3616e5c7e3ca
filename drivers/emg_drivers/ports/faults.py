"""Seeded faults on a line. There is no clock here: time is the sample index."""

import math
import random
from dataclasses import dataclass
from enum import Enum, auto

from emg_drivers.stream import SourceError

STALL_S = 1.5  # long enough for a reader to call it one
DISCONNECT_S = 0.5
EVENTS = ("drop", "flip", "stall", "disconnect")
MAX_EVENTS_HZ = 1000
MAX_CLOCK_PPM = 500_000
# A byte lost from a frame's sync or CRC can be made good by its neighbour's, by chance.
SPARED_HEAD, SPARED_TAIL = 2, 4


@dataclass(frozen=True)
class Faults:
    """The first four are mean events a second of signal."""

    drop: float = 0.0
    flip: float = 0.0
    stall: float = 0.0
    disconnect: float = 0.0
    clock_ppm: float = 0.0
    seed: int = 0

    @property
    def pace(self) -> float:
        """The clock error, as a factor for the speed of the replay that is sent."""
        return 1 + self.clock_ppm / 1e6


def parse_faults(text: str | None, seed: int = 0) -> Faults:
    values: dict[str, float] = {}
    for item in filter(str.strip, (text or "").split(",")):
        name, _, number = (part.strip() for part in item.partition("="))
        if name not in (*EVENTS, "clock_ppm") or name in values:
            raise SourceError(
                f"--faults: {name!r} is unknown or given twice; choose from "
                f"{', '.join(EVENTS)} and clock_ppm, as in drop=2,flip=2"
            )
        low, high = (0, MAX_EVENTS_HZ) if name in EVENTS else (-MAX_CLOCK_PPM, MAX_CLOCK_PPM)
        try:
            values[name] = float(number)
        except ValueError:
            values[name] = math.nan
        if not low <= values[name] <= high:
            raise SourceError(f"--faults: give {name} a number from {low} to {high}, as {name}=2")
    return Faults(**values, seed=seed)


class Cable(Enum):
    OUT = auto()
    IN = auto()


class Injector:
    """Takes whole frames. With `checked` frames, one bad byte destroys all of their samples."""

    def __init__(self, faults: Faults, rate_hz: float, checked: bool) -> None:
        self._rate_hz, self._checked = rate_hz, checked
        self._events_hz = {name: getattr(faults, name) for name in EVENTS}
        self._schedules = {name: random.Random(f"{faults.seed} {name}") for name in EVENTS}
        self._places = random.Random(faults.seed)
        self._due = {name: self._interval(name) for name in EVENTS}
        self._index = 0
        self._outage_ends = 0.0
        self._unplugged = False
        self._stalled: bytearray | None = None
        self.destroyed_samples = 0

    def carry(self, frame: bytes, samples: int = 0) -> list[bytes | Cable]:
        """What happens on the line for this frame."""
        line = self.recover() if self._index >= self._outage_ends else []
        start = self._index
        self._index += samples
        events = [name for name in EVENTS if self._happens(name)]
        if not self._unplugged and self._stalled is None:
            if "disconnect" in events:
                self._unplugged, self._outage_ends = True, start + DISCONNECT_S * self._rate_hz
                line.append(Cable.OUT)
            elif "stall" in events:
                self._stalled, self._outage_ends = bytearray(), start + STALL_S * self._rate_hz
        if self._unplugged:
            self.destroyed_samples += samples
            return line
        frame = self._damage(frame, samples, events)
        if self._stalled is None:
            return [*line, frame]
        self._stalled += frame
        return line

    def recover(self) -> list[bytes | Cable]:
        """End a stall, whose bytes come in one burst, or a disconnect."""
        line: list[bytes | Cable] = [Cable.IN] if self._unplugged else []
        if self._stalled:
            line.append(bytes(self._stalled))
        self._unplugged, self._stalled = False, None
        return line

    def _damage(self, frame: bytes, samples: int, events: list[str]) -> bytes:
        if not (hits := ("drop" in events) + ("flip" in events)):
            return frame
        damaged = bytearray(frame)
        if "flip" in events:
            damaged[self._places.randrange(len(frame))] ^= 1 << self._places.randrange(8)
        if "drop" in events:
            head, tail = (SPARED_HEAD, SPARED_TAIL) if self._checked else (0, 0)
            del damaged[self._places.randrange(head, len(frame) - tail)]
        self.destroyed_samples += samples if self._checked else min(hits, samples)
        return bytes(damaged)

    def _happens(self, name: str) -> bool:
        happens = self._due[name] < self._index
        while self._due[name] < self._index:
            self._due[name] += self._interval(name)
        return happens

    def _interval(self, name: str) -> float:
        events_hz = self._events_hz[name]
        return (
            self._schedules[name].expovariate(events_hz) * self._rate_hz if events_hz else math.inf
        )
