"""The commands that change a visit, for `OpenVisit.do`. The window sends the same ones.

A command about a muscle or a nerve takes `test=`, a test's id. Without that, it is about the muscle
or the nerve that was selected last.
"""

from streamer.exam.commands import (
    AddList,
    AddTest,
    AllowMixing,
    NameTest,
    Redo,
    RemoveTest,
    Select,
    SetDetails,
    TakeIn,
    Undo,
)
from streamer.exam.muscle.commands import (
    AcceptUnit,
    Annotate,
    ConfirmActivity,
    Grade,
    MergeUnits,
    MoveMarkers,
    RejectUnit,
    RemoveSite,
)
from streamer.exam.nerve.commands import (
    MoveLateMarker,
    MovePeak,
    MoveSweepMarkers,
    NamePoint,
    RejectPoint,
    RejectSweep,
    SetDistance,
    SetStrength,
    SetTemperature,
)

__all__ = [
    "AcceptUnit",
    "AddList",
    "AddTest",
    "AllowMixing",
    "Annotate",
    "ConfirmActivity",
    "Grade",
    "MergeUnits",
    "MoveLateMarker",
    "MoveMarkers",
    "MovePeak",
    "MoveSweepMarkers",
    "NamePoint",
    "NameTest",
    "Redo",
    "RejectPoint",
    "RejectSweep",
    "RejectUnit",
    "RemoveSite",
    "RemoveTest",
    "Select",
    "SetDetails",
    "SetDistance",
    "SetStrength",
    "SetTemperature",
    "TakeIn",
    "Undo",
]
