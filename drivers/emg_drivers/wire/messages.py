"""What every wire decoder gives, whatever its format."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from emg_drivers.stream import INT16_LIMITS, MAX_VALUE, Notice, SourceError

COUNTER_RANGE = 2**32


@dataclass(frozen=True, eq=False)
class Samples:
    counter: int
    """The device's index of the first sample. In a format without one, the decoder's own."""
    counts: NDArray[Any]


@dataclass(frozen=True)
class Description:
    rates_hz: tuple[float, ...]
    """The rates that the device may have: one if it says, none if nothing is known."""
    uv_per_count: float | None = None
    zero: int = 0
    """The count at mid-scale. Only unsigned formats have one."""
    limits: tuple[float, float] | None = INT16_LIMITS
    """Of a format with no `zero`."""


@dataclass(frozen=True)
class Marker:
    counter: int
    text: str


Message = Samples | Description | Marker | Notice


class Decoder(Protocol):
    """Serves one connection, and never fails, whatever the bytes."""

    def feed(self, data: bytes) -> list[Message]: ...

    def pause(self) -> list[Message]:
        """The line is silent, but may go on: give what only waited for more to follow."""

    def flush(self) -> list[Message]:
        """The line has ended: give what was held back."""


def counter_step(counter: int, since: int) -> int:
    """The shorter way round from one counter value to another; negative if backwards."""
    return (counter - since + COUNTER_RANGE // 2) % COUNTER_RANGE - COUNTER_RANGE // 2


def usable(counter: int, counts: NDArray[Any]) -> list[Message]:
    """Floats that are no number, or absurdly large, become gaps."""
    if counts.dtype.kind != "f":
        return [Samples(counter, counts)]
    good = np.abs(counts) <= MAX_VALUE
    edges = np.flatnonzero(np.diff(good, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [Samples(counter + start, counts[start:stop]) for start, stop in edges]


def joined(messages: list[Message]) -> list[Message]:
    """With consecutive samples in one message, since each message costs more than its samples."""
    if len(messages) < 2:
        return messages
    result: list[Message] = []
    for message in messages:
        match result[-1:], message:
            case [Samples(first, earlier)], Samples(counter, counts) if counter == first + len(
                earlier
            ):
                result[-1] = Samples(first, np.concatenate([earlier, counts]))
            case _:
                result.append(message)
    return result


def printable(data: bytes) -> str:
    """A device's text, without the control characters that would steer a terminal."""
    return "".join(c if c.isprintable() else " " for c in data.decode(errors="replace")).strip()


def channel_number(name: str, wanted: str | int | None, channels: int) -> int:
    text = str(wanted or 0).strip()
    if text.isdecimal() and int(text) < channels:
        return int(text)
    raise SourceError(
        f"{name} has no channel {wanted!r}; give --channel a number from 0 to {channels - 1}"
    )
