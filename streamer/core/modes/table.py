"""The one table of modes. It imports nothing heavy, since the flags are made from it."""

from typing import Literal, NamedTuple


class Mode(NamedTuple):
    name: str
    """Also that of its folder, whose `detector.py` defines the class that `detector` names."""
    detector: str
    finds: Literal["unit", "source", "sweep"]
    button: str
    description: str
    voluntary: bool = False
    """The muscle is contracting, so its polarity and its effort can be judged."""
    sorts: bool = False
    has_level: bool = False
    page: str = "scope"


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
