"""What only this mode sends."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SortingState:
    """Sent when the signal becomes too dense to sort, and when it no longer is."""

    too_dense: bool
    """Which of the two it is."""
