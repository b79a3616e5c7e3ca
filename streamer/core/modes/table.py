"""The one table of modes. It imports nothing heavy, since the flags are made from it."""

from typing import Literal, NamedTuple


class Mode(NamedTuple):
    """What a run seeks in the signal."""

    name: str
    """Its value of `Settings.mode`, and its folder's name."""
    detector: str
    """The class in that folder's `detector.py`."""
    finds: Literal["unit", "source", "sweep"]
    """Motor units, sources at rest, or stimulated sweeps."""
    button: str
    """Its label in the window."""
    description: str
    """What it does, in a few words."""
    voluntary: bool = False
    """The muscle is contracting, so its polarity and its effort can be judged."""
    sorts: bool = False
    """It tells units apart by their shapes."""
    has_level: bool = False
    """It uses the trigger's level."""
    page: str = "scope"
    """The window's page for it."""


_ROWS = (
    Mode("sort", "SortDetector", "unit", "Sort", "sort the motor units", True, sorts=True),
    Mode(
        "trigger",
        "TriggerDetector",
        "unit",
        "Trigger",
        "average what passes a level",
        True,
        has_level=True,
    ),
    Mode("rest", "RestDetector", "source", "Rest", "the muscle at rest"),
    Mode("conduction", "StimulusDetector", "sweep", "Nerve", "nerve conduction", page="sweeps"),
)
MODES = {mode.name: mode for mode in _ROWS}
