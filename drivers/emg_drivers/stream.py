"""What every source yields, and the two interfaces that sources have.

Time is the sample index: a block that starts later than the last one ended follows a gap.
"""

from collections.abc import AsyncGenerator, Iterator
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from numpy.typing import NDArray

Kind = Literal["device", "replay", "simulated"]
State = Literal["waiting", "streaming", "stalled", "disconnected", "ended"]

MIN_RATE_HZ, MAX_RATE_HZ = 1_000, 1_000_000
MAX_VALUE = 1e12  # no converter gives more, and the squares of such values stay finite
INT16_LIMITS = (-32768, 32767)


class SourceError(Exception):
    """A source cannot be used. The message is one line with the cause and the remedy."""


@dataclass(frozen=True)
class StreamInfo:
    """What a source says of itself. A rate outside 1 kHz to 1 MHz raises `SourceError`."""

    name: str
    """What results and messages call it."""
    kind: Kind
    """Where the samples come from."""
    rate_hz: float
    """Samples a second."""
    uv_per_count: float | None
    """The scale. None when the source has no calibration."""
    limits: tuple[float, float] | None = INT16_LIMITS
    """The converter's lowest and highest count, where known."""
    conditioned: bool = False
    """The samples have been filtered by another run, and are not filtered again."""
    channel: int = 0
    """Which of a file's channels this is, from 0."""

    def __post_init__(self) -> None:
        if not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise SourceError(
                f"{self.name}: a sample rate of {self.rate_hz:g} Hz is outside {MIN_RATE_HZ} to "
                f"{MAX_RATE_HZ} Hz; check the source, or give the true rate with --rate"
            )

    @property
    def calibrated(self) -> bool:
        """Whether it has a scale."""
        return self.uv_per_count is not None


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive raw samples of one channel."""

    start: int
    """The index of the first sample, at the source's own rate."""
    counts: NDArray[Any]
    """The samples, as the source gave them."""

    @property
    def end(self) -> int:
        """The index after the last sample."""
        return self.start + len(self.counts)

    def pieces(self, size: int) -> Iterator["Block"]:
        """Cut it into shorter blocks.

        Args:
            size: The samples in each, but for the last.

        Yields:
            The blocks, in order.
        """
        for offset in range(0, len(self.counts), size):
            yield Block(self.start + offset, self.counts[offset : offset + size])

    def before(self, index: int) -> "Block":
        """Cut it short.

        Args:
            index: The first sample that is left out.

        Returns:
            The part before that. If there is none, an empty block at that index.
        """
        return Block(min(self.start, index), self.counts[: max(0, index - self.start)])


@dataclass(frozen=True)
class Notice:
    """A warning for the user."""

    code: str
    """Stable, for programs, as `clipping`."""
    message: str
    """A sentence for people."""


@dataclass(frozen=True)
class Status:
    """The state of the link to the source."""

    state: State
    """The last of a run is `ended`."""
    detail: str = ""
    """The cause, in words, or nothing."""


@dataclass(frozen=True)
class Mark:
    """A marker from a device or the user. It belongs to the next sample."""

    text: str


@dataclass(frozen=True)
class Cue:
    """What the user did at this point of a recording, for the program that recorded it."""

    action: object


Recorded = Block | Notice | Mark | Cue
Item = Recorded | StreamInfo | Status


class Recording(Protocol):
    """Samples that can be read at any pace, from the start, any number of times."""

    @property
    def info(self) -> StreamInfo: ...

    def read(self) -> Iterator[Recorded]: ...


class Source(Protocol):
    """Samples as they arrive. One `StreamInfo` comes before the first `Block`."""

    def stream(self) -> AsyncGenerator[Item, None]: ...
