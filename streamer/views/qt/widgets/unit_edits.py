"""Accepting, rejecting, merging and naming the selected unit."""

from PySide6.QtWidgets import QWidget

from streamer.core.modes.rest.rules import LABELS
from streamer.exam.edit import Edit
from streamer.exam.muscle import Study, StudyUnit
from streamer.exam.muscle.commands import (
    AcceptUnit,
    ConfirmActivity,
    MergeUnits,
    MoveMarkers,
    RejectUnit,
)
from streamer.exam.muscle.finding import NEEDED_UNITS
from streamer.exam.muscle.unit import unlikeness
from streamer.views.model.workspace import Workspace
from streamer.views.qt.actions import Actions
from streamer.views.qt.widgets.controls import Label, button, row

UNLIKE = 0.2  # well above the drift of one unit's shape


class UnitEdits(QWidget):
    def __init__(self, actions: Actions, workspace: Workspace) -> None:
        super().__init__()
        self._actions, self._workspace = actions, workspace
        self._merging: int | None = None
        self._asked: tuple[int, int] | None = None
        self.progress = Label(role="badge")
        self._buttons = {
            name: button(actions[name]) for name in ("accept", "label", "reject", "merge", "undo")
        }
        self.setLayout(row(*self._buttons.values(), 6, self.progress))
        actions["accept"].triggered.connect(self._accept)
        actions["reject"].triggered.connect(self._reject)
        actions["label"].triggered.connect(self._label)
        actions["merge"].triggered.connect(self._merge)
        actions["dismiss"].triggered.connect(self._abandon_merge)

    @property
    def _study(self) -> Study:
        return self._workspace.muscle.study

    @property
    def _part(self) -> StudyUnit | None:
        unit = self._workspace.selected
        return self._study.parts.get(unit.id) if unit and self.isVisible() else None

    def display(self) -> None:
        part = self._part
        at_rest = bool(part and part.suggestion)
        for name in ("accept", "reject"):  # which other pages use too
            self._actions[name].setEnabled(part is not None or not self.isVisible())
        self._actions["merge"].setEnabled(part is not None)
        self._actions["merge"].setChecked(self._merging is not None)
        self._buttons["label"].setVisible(at_rest)
        counted = len(self._workspace.muscle.summary.counted)
        self.progress.setText(f"{counted} of {NEEDED_UNITS} units")

    def move_markers(self, markers_ms: tuple[float, float] | None) -> None:
        if part := self._part:
            self._done(part, MoveMarkers(part.id, markers_ms))

    def _accept(self) -> None:
        if not (part := self._part):
            return
        if part.suggestion:
            self._done(
                part, ConfirmActivity(part.id, part.edits.confirmed or part.suggestion.label)
            )
        else:
            self._done(part, AcceptUnit(part.id, self._workspace.selected))

    def _reject(self) -> None:
        if part := self._part:
            self._done(part, RejectUnit(part.id))

    def _label(self) -> None:
        if (part := self._part) and part.suggestion:
            now = LABELS.index(part.edits.confirmed or part.suggestion.label)
            self._done(part, ConfirmActivity(part.id, LABELS[(now + 1) % len(LABELS)]))

    def _merge(self) -> None:
        if not (part := self._part):
            return
        other, self._merging = self._study.parts.get(self._merging or 0), None
        asked, self._asked = self._asked, None
        if other is None:
            self._merging = part.id
            self._workspace.state.announce(f"Merge unit {part.id}: select the other, and press G")
        elif other is not part and asked != (other.id, part.id) and _unlike(part, other):
            self._merging, self._asked = other.id, (other.id, part.id)
            self._workspace.state.announce(
                f"Units {other.id} and {part.id} do not look alike: G merges them, Esc does not"
            )
        elif other is not part:
            self._done(part, MergeUnits(other.id, part.id))

    def _abandon_merge(self) -> None:
        self._merging = self._asked = None

    def _done(self, part: StudyUnit, command: Edit) -> None:
        self._workspace.select(part.id)
        self._workspace.do(command, "study")


def _unlike(one: StudyUnit, other: StudyUnit) -> bool:
    return unlikeness([one.waveform], [other.waveform]).item() > UNLIKE
