"""What the user can say about a source that it may not say itself."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    channel: str | int | None = None
    rate_hz: float | None = None
    uv_per_count: float | None = None
    baud: int = 921_600
