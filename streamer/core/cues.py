"""What a user does to the analysis during a run. A recording repeats these."""

from dataclasses import dataclass

from streamer.core.settings import Settings


@dataclass(frozen=True)
class ChangeSettings:
    settings: Settings


@dataclass(frozen=True)
class NewSite:
    """End the present units, keep them in the results, and start afresh."""
