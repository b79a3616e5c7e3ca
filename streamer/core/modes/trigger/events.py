"""What only this mode sends."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TriggerLevel:
    """The level in use, in the signal's unit. Sent when it has changed."""

    level: float
