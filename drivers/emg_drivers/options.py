"""What the user can say about a source that it may not say itself."""

from dataclasses import dataclass
from typing import Literal

Protocol = Literal["framed", "raw", "spikerbox", "text"]


@dataclass(frozen=True)
class ReadOptions:
    channel: str | int | None = None
    rate_hz: float | None = None
    uv_per_count: float | None = None
    baud: int = 921_600
    protocol: Protocol = "framed"
    dtype: str | None = None
    """The sample type of a raw binary file."""
    channels: int | None = None
    """How many channels a raw file or stream interleaves."""
