"""The visit: who is examined, each muscle and nerve so far, and the conclusion."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QVBoxLayout, QWidget

from streamer.exam.muscle import Study
from streamer.exam.muscle.grading import ITEMS, grade_text
from streamer.exam.muscle.remarks import finding_text
from streamer.exam.muscle.summary import summary_of
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.visit import DETAILS, Part
from streamer.views.model import readouts
from streamer.views.model.workspace import Workspace
from streamer.views.qt.actions import Actions
from streamer.views.qt.widgets.controls import ElidedLabel, Field, Label, Paragraph, button, row
from streamer.views.qt.widgets.table import TableWidget

NAME_PX = 170


class VisitPage(QWidget):
    def __init__(self, actions: Actions, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._chosen: Part | None = None
        self._rows: dict[Part, list[str]] = {}
        self._drawn: object = None
        grades = [item.title.replace(" ", "\n") for item in ITEMS.values()]
        self.muscles = TableWidget(["Muscle", *grades, "Units", "Finding"])
        self.muscles.widen(len(grades) + 2, NAME_PX)
        self.nerves = TableWidget(
            ["Nerve", "Points", "Onset, ms", "Amplitude, µV", "Velocity, m/s"]
        )
        for table, kind in ((self.muscles, Study), (self.nerves, Conduction)):
            table.widen(0, NAME_PX)
            table.cellClicked.connect(lambda line, _, kind=kind: self._choose(kind, line))
            table.cellDoubleClicked.connect(self._go)
        actions["accept"].triggered.connect(self._go)
        self.fields: dict[str, Field | Paragraph] = {}
        form = QFormLayout()
        for name, title in DETAILS.items():
            field = Paragraph(title) if name == "conclusion" else Field(title)
            field.textEdited.connect(lambda text, name=name: self._store(name, text))
            if isinstance(before := next(reversed(self.fields.values()), None), Field):
                before.entered.connect(lambda _, field=field: field.edit())
            self.fields[name] = field
            form.addRow(Label(title), field)
        self.field = self.fields["patient"]
        self._folder = ElidedLabel(role="caption")
        hint = Label("N and P select, and Return goes back to it.", "caption")
        tables = QVBoxLayout()
        tables.addWidget(self.muscles, 3)
        tables.addWidget(self.nerves, 2)
        tables.addLayout(row(hint, None, button(actions["next_muscle"])))
        side = QVBoxLayout()
        side.addLayout(form, 1)
        side.addWidget(self._folder, 0, Qt.AlignmentFlag.AlignBottom)
        layout = row(spacing=12)
        layout.addLayout(tables, 5)
        layout.addLayout(side, 2)
        self.setLayout(layout)

    def display(self) -> None:
        examination = self._workspace.examination
        visit, at_hand = examination.visit, (examination.study, examination.conduction)
        for name, field in self.fields.items():
            field.display(getattr(visit, name))
        self._folder.setText(f"Saved in {examination.folder}")
        if examination.summary is not self._drawn:  # only the parts at hand can have changed
            self._drawn = examination.summary
            self._rows = {
                part: self._rows[part]
                if part in self._rows and part not in at_hand and "►" not in self._rows[part][0]
                else [f"{'► ' * (part in at_hand)}{visit.title(part)}", *_cells(part)]
                for part in visit.parts
                if part.title or not part.empty
            }
        for table, kind in ((self.muscles, Study), (self.nerves, Conduction)):
            listed = self._listed(kind)
            chosen = listed.index(self._chosen) if self._chosen in listed else -1
            table.display([self._rows[part] for part in listed], chosen)

    def step_selection(self, by: int) -> None:
        if parts := list(self._rows):
            at = parts.index(self._chosen) + by if self._chosen in parts else min(by, 0)
            self._chosen = parts[at % len(parts)]

    def _listed(self, kind: type) -> list[Part]:
        return [part for part in self._rows if isinstance(part, kind)]

    def _choose(self, kind: type, line: int) -> None:
        self._chosen = self._listed(kind)[line]

    def _go(self) -> None:
        if self.isVisible() and self._chosen in self._workspace.examination.visit.parts:
            assert self._chosen
            self._workspace.turn_to(self._chosen)

    def _store(self, name: str, text: str) -> None:
        setattr(self._workspace.examination.visit, name, text)
        self._workspace.examination.changed()


def _cells(part: Part) -> list[str]:
    return _muscle_cells(part) if isinstance(part, Study) else _nerve_cells(part)


def _muscle_cells(study: Study) -> list[str]:
    summary = summary_of(study)
    grades = [grade_text(study, name) or readouts.UNKNOWN for name in ITEMS]
    finding = finding_text(summary.finding) if summary.finding else readouts.UNKNOWN
    return [*grades, str(len(summary.counted)), finding]


def _nerve_cells(nerve: Conduction) -> list[str]:
    responses = [point.response for point in nerve.counted.values()]
    columns = (
        [response.onset_ms if response else None for response in responses],
        [response.amplitude_uv if response else None for response in responses],
        [segment.velocity_m_s for segment in nerve.segments()],
    )
    texts = (
        " · ".join(readouts.UNKNOWN if v is None else readouts.number(v) for v in column)
        for column in columns
    )
    return [str(len(nerve.counted)), *texts]
