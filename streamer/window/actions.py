"""The one table of actions, behind the keys, the buttons and the list of keys."""

from typing import NamedTuple

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QWidget


class Action(NamedTuple):
    key: str
    button: str
    description: str
    toggles: bool = False
    repeats: bool = False


ACTIONS = {
    "freeze": Action("Space", "Freeze", "Freeze the picture; acquisition goes on", toggles=True),
    "new_site": Action("R", "New site", "Start a new site; the results keep the old units"),
    "next_unit": Action("N", "Next", "Select the next unit"),
    "previous_unit": Action("P", "Previous", "Select the previous unit"),
    "trace_taller": Action("Up", "−", "Make the trace taller"),
    "trace_shorter": Action("Down", "+", "Make the trace shorter"),
    "trace_wider": Action("Right", "−", "Stretch the trace in time"),
    "trace_narrower": Action("Left", "+", "Compress the trace in time"),
    "unit_taller": Action("W", "−", "Make the waveform taller"),
    "unit_shorter": Action("S", "+", "Make the waveform shorter"),
    "unit_wider": Action("D", "−", "Stretch the waveform in time"),
    "unit_narrower": Action("A", "+", "Compress the waveform in time"),
    "fit": Action("F", "Fit", "Fit both gains to the signal"),
    "switch_mode": Action("X", "Mode", "Switch between sorting and the trigger"),
    "type_trigger": Action("T", "Trigger", "Type a trigger level"),
    "auto_trigger": Action("U", "Auto", "Switch the automatic level on or off", toggles=True),
    "mute": Action("M", "Mute", "Mute the sound", toggles=True),
    "louder": Action("PgUp", "Louder", "Raise the volume", repeats=True),
    "quieter": Action("PgDown", "Quieter", "Lower the volume", repeats=True),
    "dismiss": Action("Esc", "Dismiss", "Dismiss the warnings"),
    "keys": Action("H", "Keys", "Show or hide this list", toggles=True),
}

Actions = dict[str, QAction]


def install_actions(window: QWidget) -> Actions:
    installed = {}
    for name, entry in ACTIONS.items():
        action = installed[name] = QAction(entry.button, window)
        action.setShortcut(QKeySequence(entry.key))
        action.setToolTip(f"{entry.description} ({entry.key})")
        action.setCheckable(entry.toggles)
        action.setAutoRepeat(entry.repeats)
        window.addAction(action)
    return installed


def key_list() -> str:
    return "\n".join(f"{entry.key}\t{entry.description}" for entry in ACTIONS.values())
