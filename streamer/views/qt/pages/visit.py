"""The visit: who is examined, its tests and their steps, and the conclusion."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QVBoxLayout, QWidget

from streamer.exam.commands import RemoveTest, Select, SetDetails
from streamer.exam.kinds import kind_of
from streamer.exam.test import Test
from streamer.exam.visit import DETAILS
from streamer.views.model.workspace import Workspace
from streamer.views.qt.actions import Actions
from streamer.views.qt.widgets.controls import ElidedLabel, Field, Label, Paragraph, button, row
from streamer.views.qt.widgets.table import TableWidget

WIDTHS_PX = {0: 230, 1: 80}
CHECKED = ("sex", "birth_date", "height_cm", "weight_kg")  # so not sent until they are whole


class VisitPage(QWidget):
    def __init__(self, actions: Actions, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._chosen = 0
        self._rows: dict[int, list[str]] = {}
        self._drawn: tuple[object, object] = None, None
        self.tests = TableWidget(["Test", "Kind", "Results"])
        self.steps = TableWidget(["Step", "State"])
        for column, width_px in WIDTHS_PX.items():
            self.tests.widen(column, width_px)
        self.tests.cellClicked.connect(
            lambda line, _: setattr(self, "_chosen", [*self._rows][line])
        )
        self.tests.cellDoubleClicked.connect(lambda: self._go())
        self.steps.cellClicked.connect(lambda line, _: self._go(line))
        actions["accept"].triggered.connect(lambda: self._go())
        actions["reject"].triggered.connect(self._remove)

        self.fields: dict[str, Field | Paragraph] = {}
        form = QGridLayout()
        for number, (name, title) in enumerate(DETAILS.items()):
            checked = name in CHECKED
            field = Paragraph(title) if name == "conclusion" else Field(title, 0, checked)
            typed = field.entered if checked and isinstance(field, Field) else field.textEdited
            typed.connect(lambda text, name=name: self._store(name, text))
            if isinstance(before := next(reversed(self.fields.values()), None), Field):
                before.entered.connect(lambda _, one=before, field=field: _move_on(one, field))
            self.fields[name] = field
            if name == "conclusion":
                form.addWidget(Label(title), below := form.rowCount(), 0, 1, 4)
                form.addWidget(field, below + 1, 0, 1, 4)
            else:
                form.addWidget(Label(title), number // 2, number % 2 * 2)
                form.addWidget(field, number // 2, number % 2 * 2 + 1)
        self.field = self.fields["patient"]
        self._folder = ElidedLabel(role="caption")

        hint = Label(
            "N and P choose a test, Return selects it, and a click selects a step.", "caption"
        )
        tables = QVBoxLayout()
        tables.addWidget(self.tests, 3)
        tables.addWidget(self.steps, 2)
        tables.addLayout(
            row(hint, None, button(actions["next_step"]), button(actions["next_muscle"]))
        )
        side = QVBoxLayout()
        side.addLayout(form, 1)
        side.addWidget(self._folder, 0, Qt.AlignmentFlag.AlignBottom)
        layout = row(spacing=12)
        layout.addLayout(tables, 4)
        layout.addLayout(side, 3)
        self.setLayout(layout)

    def display(self) -> None:
        workspace, examination = self._workspace, self._workspace.examination
        visit = examination.visit
        for name, field in self.fields.items():
            value = getattr(visit, name)
            field.display(f"{value:g}" if isinstance(value, float) else value or "")
        self._folder.setText(f"Saved in {workspace.folder}")
        if (state := ((examination, examination.version), workspace.muscle)) != self._drawn:
            # Between commands, only the selected test can have changed.
            known = self._rows if state[0] == self._drawn[0] else {}
            self._drawn, self._rows = (
                state,
                {
                    test.id: known[test.id]
                    if test.id in known and test is not visit.selected
                    else self._row(test)
                    for test in visit.tests
                    if not test.blank or test is visit.selected
                },
            )
        test = self._test
        self.tests.display([*self._rows.values()], [*self._rows].index(test.id) if test else -1)
        self.steps.display(self._steps(test) if test else [])

    def step_selection(self, by: int) -> None:
        if ids := list(self._rows):
            self._chosen = ids[(ids.index(self._test.id) + by) % len(ids) if self._test else 0]

    @property
    def _test(self) -> Test | None:
        visit = self._workspace.examination.visit
        listed = {test.id: test for test in visit.tests if test.id in self._rows}
        return listed.get(self._chosen) or listed.get(visit.selected.id if visit.selected else 0)

    def _row(self, test: Test) -> list[str]:
        visit = self._workspace.examination.visit
        results = "not done" if test.empty else kind_of(test).line(test)
        return [f"{'► ' * (test is visit.selected)}{visit.title(test)}", test.kind, results]

    def _steps(self, test: Test) -> list[list[str]]:
        selected = test.step_name if test is self._workspace.examination.visit.selected else None
        return [
            [f"{'► ' * (s.name == selected)}{s.name}", "recorded" * (s.name in test.steps_done)]
            for s in test.steps
        ]

    def _go(self, step: int | None = None) -> None:
        if self.isVisible() and (test := self._test):
            self._chosen = 0
            self._workspace.do(Select(test.id, step))

    def _remove(self) -> None:
        if self.isVisible() and (test := self._test):
            self._workspace.do(RemoveTest(test=test.id))

    def _store(self, name: str, text: str) -> None:
        what = DETAILS[name].partition(",")[0].lower()
        self._workspace.do(SetDetails({name: text}, typing=True), what, quietly=True)


def _move_on(left: Field, field: Field | Paragraph) -> None:
    """After Return, and not after a click elsewhere."""
    if not left.isModified():
        field.edit()
