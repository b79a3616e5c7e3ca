"""Accepting, rejecting, merging and naming the selected unit, and taking that back."""

from PySide6.QtWidgets import QWidget

from streamer.core.modes.rest.rules import LABELS
from streamer.exam.muscle import Study, StudyUnit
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
        actions["undo"].triggered.connect(self._undo)
        actions["dismiss"].triggered.connect(self._abandon_merge)

    @property
    def _study(self) -> Study:
        return self._workspace.examination.study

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
        counted = len(self._workspace.examination.summary.counted)
        self.progress.setText(f"{counted} of {NEEDED_UNITS} units")

    def move_markers(self, markers_ms: tuple[float, float] | None) -> None:
        if part := self._part:
            self._study.set_markers(part.id, markers_ms)
            self._done(part, f"Markers of unit {part.id} {'moved' if markers_ms else 'reset'}")

    def _accept(self) -> None:
        if not (part := self._part):
            return
        if part.suggestion:
            self._study.confirm(part.id, label := part.edits.confirmed or part.suggestion.label)
            self._done(part, f"Source {part.id} confirmed: {label}")
        else:
            self._study.accept(part.id, self._workspace.selected)
            self._done(part, f"Unit {part.id} accepted")

    def _reject(self) -> None:
        if part := self._part:
            self._study.reject(part.id)
            self._done(part, f"Unit {part.id} rejected")

    def _label(self) -> None:
        if (part := self._part) and part.suggestion:
            now = LABELS.index(part.edits.confirmed or part.suggestion.label)
            self._study.confirm(part.id, label := LABELS[(now + 1) % len(LABELS)])
            self._done(part, f"Source {part.id} confirmed: {label}")

    def _merge(self) -> None:
        if not (part := self._part):
            return
        other, self._merging = self._study.parts.get(self._merging or 0), None
        asked, self._asked = self._asked, None
        if other is None:
            self._merging = part.id
            self._workspace.state.announce(f"Merge unit {part.id}: select the other, and press G")
        elif bool(other.suggestion) != bool(part.suggestion):
            self._workspace.refuse("study", "a source at rest cannot be merged with a motor unit")
        elif other.calibrated != part.calibrated:
            self._workspace.refuse("study", "only one of the two units is calibrated")
        elif other is not part and asked != (other.id, part.id) and _unlike(part, other):
            self._merging, self._asked = other.id, (other.id, part.id)
            self._workspace.state.announce(
                f"Units {other.id} and {part.id} do not look alike: G merges them, Esc does not"
            )
        elif other is not part:
            self._study.merge(part.id, other.id)
            self._done(part, f"Unit {other.id} merged into unit {part.id}")

    def _abandon_merge(self) -> None:
        self._merging = self._asked = None

    def _undo(self) -> None:
        if self._workspace.shows_nerve:
            return
        description = self._study.undo()
        self._workspace.edited(f"Undone: {description}" if description else "Nothing to undo")

    def _done(self, part: StudyUnit, news: str) -> None:
        self._workspace.select(part.id)
        self._workspace.edited(news)


def _unlike(one: StudyUnit, other: StudyUnit) -> bool:
    return unlikeness([one.waveform], [other.waveform]).item() > UNLIKE
