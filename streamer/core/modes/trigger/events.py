"""What only this mode sends."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TriggerLevel:
    """The trigger's level has changed."""

    level: float
    """In the signal's unit; below 0 for negative peaks."""
