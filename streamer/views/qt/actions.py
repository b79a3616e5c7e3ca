"""The one table of actions, behind the keys, the buttons and the list of keys."""

from typing import NamedTuple

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QWidget

from streamer.core.modes.table import MODES
from streamer.exam.kinds import kinds
from streamer.exam.muscle.grading import ITEMS


class Action(NamedTuple):
    key: str
    button: str
    description: str
    toggles: bool = False
    repeats: bool = False


GROUPS = {
    "Examination": {
        "new_site": Action("R", "New site", "New site; the study keeps the old units"),
        "record": Action("C", "Record", "Start or stop recording", toggles=True),
        "mark": Action("K", "Mark", "Put a numbered mark at this moment"),
        "mute": Action("M", "Mute", "Mute the sound", toggles=True),
        "louder": Action("PgUp", "Louder", "Raise the volume", repeats=True),
        "quieter": Action("PgDown", "Quieter", "Lower the volume", repeats=True),
        **{
            f"mode_{mode.name}": Action(str(key), mode.button, f"Mode: {mode.description}", True)
            for key, mode in enumerate(MODES.values(), start=5)
        },
        "auto_trigger": Action("U", "Auto", "Automatic trigger level on or off", toggles=True),
        "open": Action("O", "Source", "Choose another source"),
        "settings": Action("I", "Settings", "Choose the filters and the sound device"),
    },
    "Units and study": {
        "next": Action("N", "Next", "Select the next unit or sweep"),
        "previous": Action("P", "Previous", "Select the previous unit or sweep"),
        "accept": Action("Return", "Accept", "Accept the unit, or confirm its label"),
        "reject": Action("Backspace", "Reject", "Reject the unit or the sweep"),
        "merge": Action("G", "Merge", "Merge: press on one unit, then on the other", toggles=True),
        "label": Action("L", "Label", "At rest: the next label. Nerve: type names"),
        "auto_markers": Action("Y", "Reset markers", "Put the markers back where they were found"),
        "undo": Action("Z", "Undo", "Undo the last edit"),
        "redo": Action("F10", "Redo", "Redo what was last undone"),
        "remove_site": Action("X", "Remove site", "Remove the unit's site; reject a point"),
        "remove_source": Action("F12", "Remove source", "Remove its source, with all sites"),
        "type": Action("T", "Type", "Type into the page's first field"),
        "dismiss": Action("Esc", "Dismiss", "Dismiss the warnings, a merge or this list"),
        "keys": Action("H", "Keys", "Show or hide this list", toggles=True),
    },
    "Visit": {
        "next_muscle": Action("J", "Other test", "Go to a test, or add one or a ready list"),
        "next_step": Action("F11", "Next step", "Select the next step, or the next test"),
        **{
            f"grade_{name}": Action(f"F{key}", item.title, f"Grade: {item.title.lower()}")
            for key, (name, item) in enumerate(ITEMS.items(), start=1)
        },
        "conclude": Action("V", "Conclusion", "Type the conclusion"),
        "save": Action("E", "Save", "Save the visit and its report now"),
    },
    "Picture": {
        "page_scope": Action("1", "Scope", "Show the scope", toggles=True),
        "page_unit": Action("2", "Unit", "Show the selected unit in detail", toggles=True),
        "page_study": Action("3", "Study", "Show the study", toggles=True),
        "page_sweeps": Action("4", "Sweeps", "Show the stimulated sweeps", toggles=True),
        "page_visit": Action("9", "Visit", "Show the visit", toggles=True),
        "page_review": Action("0", "Review", "Review the selected unit's site", toggles=True),
        "freeze": Action("Space", "Freeze", "Freeze; in review, listen or stop", toggles=True),
        "earlier": Action(",", "Earlier", "Scroll back in time", repeats=True),
        "later": Action(".", "Later", "Scroll forward in time", repeats=True),
        "trace_taller": Action("Up", "−", "Make the trace taller"),
        "trace_shorter": Action("Down", "+", "Make the trace shorter"),
        "trace_wider": Action("Right", "−", "Stretch the trace in time"),
        "trace_narrower": Action("Left", "+", "Compress the trace in time"),
        "unit_taller": Action("W", "−", "Make the waveform taller"),
        "unit_shorter": Action("S", "+", "Make the waveform shorter"),
        "unit_wider": Action("D", "−", "Stretch the waveform in time"),
        "unit_narrower": Action("A", "+", "Compress the waveform in time"),
        "fit": Action("F", "Fit", "Fit the gains to the signal"),
    },
    "Review": {
        "listen": Action("Q", "Listen", "Listen from the cursor on, or stop", toggles=True),
        "residual": Action(
            "B", "Residual", "Show the residual, or sweeps as recorded", toggles=True
        ),
        "previous_firing": Action("[", "◄ Firing", "Cursor to the previous firing", repeats=True),
        "next_firing": Action("]", "Firing ►", "Cursor to the next firing", repeats=True),
        "previous_discharge": Action(";", "", "Cursor to the unit's previous firing", repeats=True),
        "next_discharge": Action("'", "", "Cursor to the unit's next firing", repeats=True),
        "cursor_earlier": Action("-", "", "Cursor a little earlier", repeats=True),
        "cursor_later": Action("=", "", "Cursor a little later", repeats=True),
        "site_start": Action("Home", "", "Cursor to the site's start"),
        "site_end": Action("End", "", "Cursor to the site's end"),
        "add_firing": Action("Insert", "Add", "Add a firing of the unit at the cursor"),
        "delete_firing": Action("Delete", "Delete", "Delete the firing at the cursor"),
        "give_firing": Action("F6", "Reassign", "Give that firing to the selected unit"),
        "split": Action("F7", "Split unit", "Split the unit in two by shape"),
        "analyse": Action("F8", "Analyse again", "Analyse the site again, with other settings"),
        "export": Action("F9", "Export .eaf", "Export the site's firings as .eaf"),
        "previous_site": Action("\\", "◄ Site", "Review the previous site"),
        "next_site": Action("/", "Site ►", "Review the next site"),
    },
}
# A further kind's page has a button, and no key.
PAGES = ("scope", "unit", *dict.fromkeys(kind.page for kind in kinds().values()), "visit", "review")
GROUPS["Picture"] |= {
    f"page_{page}": Action("", page.title(), f"Show the {page}", toggles=True)
    for page in PAGES
    if f"page_{page}" not in GROUPS["Picture"]
}
ACTIONS = {name: action for group in GROUPS.values() for name, action in group.items()}

Actions = dict[str, QAction]


def install_actions(window: QWidget) -> Actions:
    installed = {}
    for name, entry in ACTIONS.items():
        action = installed[name] = QAction(entry.button, window)
        # The number pad's Enter is another key than Return.
        keys = [entry.key, *["Enter"] * (entry.key == "Return")]
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.setToolTip(f"{entry.description} ({entry.key})")
        action.setCheckable(entry.toggles)
        action.setAutoRepeat(entry.repeats)
        window.addAction(action)
    return installed
