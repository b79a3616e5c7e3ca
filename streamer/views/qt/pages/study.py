"""The study: its units, the progress to twenty, the finding and the turns-amplitude plot."""

from PySide6.QtCore import Qt  # isort: skip  (first, so that pyqtgraph picks this binding)

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QProgressBar, QVBoxLayout, QWidget

from streamer.exam.anatomy import split_side
from streamer.exam.commands import AddTest, NameTest
from streamer.exam.muscle.commands import Annotate
from streamer.exam.muscle.finding import NEEDED_UNITS
from streamer.exam.muscle.grading import ITEMS, grade_text
from streamer.exam.muscle.remarks import finding_text, likeliest_text
from streamer.exam.muscle.summary import Summary
from streamer.views.model import readouts, theme
from streamer.views.model.workspace import Workspace
from streamer.views.qt.actions import Actions
from streamer.views.qt.widgets.controls import Field, Label, button, row
from streamer.views.qt.widgets.table import TableWidget
from streamer.views.qt.widgets.waveform_grid import WaveformGrid

COLUMNS = ("Amplitude", "Duration", "Phases", "Discharges", "Quality")
MEANS = {
    "amplitude_uv": ("amplitude", "µV"),
    "duration_ms": ("duration", "ms"),
    "thickness_ms": ("thickness", "ms"),
}
WIDTHS_PX = {
    0: 40,
    1: 36,
    2: 84,
    3: 104,
    4: 56,
    6: 96,
    7: 112,
    8: 140,
}  # the other columns share the rest
LEAST_EXTENT = 800  # turns a second, and µV a turn


class StudyPage(QWidget):
    def __init__(self, actions: Actions, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._drawn: Summary | None = None
        self._ids: list[int] = []
        headings = [name.replace("Discharges", "Count") for name in COLUMNS]
        self.table = TableWidget(["Unit", "Site", *headings, "Remarks", "In the study"])
        for column, width_px in WIDTHS_PX.items():
            self.table.widen(column, width_px)
        self.table.cellClicked.connect(lambda line, _: workspace.select(self._ids[line]))
        self.table.cellDoubleClicked.connect(actions["page_unit"].trigger)
        self.fields = {name: self._field(name) for name in ("muscle", "label", "notes")}
        self.field = self.fields["muscle"]
        self.progress = QProgressBar(maximum=NEEDED_UNITS, textVisible=False)
        self._means, self.finding, self._evidence = Label(), Label(role="title"), Label()
        self.interference = Label()
        for label in (self._means, self.finding, self._evidence, self.interference):
            label.setWordWrap(True)
            label.setMinimumWidth(1)
        self._plot = _effort_plot()
        self.cloud = self._plot.plot(pen=theme.MUTED)
        self.effort = self._plot.plot(
            pen=None, symbol="o", symbolSize=7, symbolPen=None, symbolBrush=theme.ACCENT
        )
        self.waveforms = WaveformGrid()
        self.waveforms.chosen.connect(workspace.select)
        self.grades = {name: Label(role="title") for name in ITEMS}
        grading = row()
        for name, label in self.grades.items():
            grading.addLayout(row(button(actions[f"grade_{name}"]), label, None, spacing=4))
        units = QVBoxLayout()
        units.addWidget(self.table, 3)
        units.addWidget(self.waveforms, 2)
        units.addLayout(grading)
        side = QVBoxLayout()
        side.addLayout(row(Label("Muscle"), self.field, Label("Label"), self.fields["label"]))
        side.addLayout(row(Label("Notes"), self.fields["notes"], button(actions["next_muscle"])))
        for widget in (self.progress, self._means, self.finding, self._evidence, self.interference):
            side.addWidget(widget)
        side.addWidget(self._plot, 1)
        layout = row(spacing=12)
        layout.addLayout(units, 4)
        layout.addLayout(side, 3)
        self.setLayout(layout)

    def display(self) -> None:
        muscle, selected = self._workspace.muscle, self._workspace.selected
        for name, field in self.fields.items():
            study = muscle.study
            field.display(study.title if name == "muscle" else getattr(study, name))
        rows = self.table.rows
        if muscle.summary is not self._drawn:
            self._drawn, self._ids = muscle.summary, self._workspace.selectable
            rows = [self._row(id) for id in self._ids]
            self._describe(muscle.summary)
            self._draw_effort()
            for name, label in self.grades.items():
                grade = grade_text(muscle.study, name) or readouts.UNKNOWN
                label.setText(grade.partition(" at ")[0])
        id = selected.id if selected else 0
        self.table.display(rows, self._ids.index(id) if id in self._ids else -1)
        units = [unit for unit in map(muscle.unit, self._ids) if unit]
        self.waveforms.display(units, {unit.id for unit in muscle.summary.counted}, id)

    def _row(self, id: int) -> list[str]:
        unit = self._workspace.muscle.unit(id)
        assert unit
        values = dict(readouts.all_measures(unit))
        standing = self._workspace.muscle.standing(id)
        if likeliest := likeliest_text(self._workspace.muscle.summary.probabilities.get(id)):
            standing = standing.replace("counts", likeliest)
        cells = [*(values[name] for name in COLUMNS), readouts.flags(unit), standing]
        return [readouts.unit_label(unit), str(unit.site), *cells]

    def _describe(self, summary: Summary) -> None:
        self.progress.setValue(min(len(summary.counted), NEEDED_UNITS))
        parts = [
            f"{name} {readouts.number(summary.mean[key])} ± {readouts.number(summary.sd[key])} {of}"
            for key, (name, of) in MEANS.items()
            if key in summary.sd
        ]
        if parts:
            parts.append(f"{summary.polyphasic_share:.0%} polyphasic")
            parts.append(f"wavelet index {summary.wavelet_index:.1f}")
        self._means.setText(f"Mean ± SD: {', '.join(parts)}" if parts else "")
        if finding := summary.finding:
            self.finding.setText(finding_text(finding).capitalize())
            against = f"Reference: {finding.reference}."
            self._evidence.setText(" ".join([*finding.evidence, against, finding.caution]))
        else:
            self.finding.setText("No finding")
            self._evidence.setText(" ".join([summary.no_finding or "", *summary.evidence]))
        pattern = summary.interference
        said = [f"Interference pattern: {pattern.pattern or 'not judged'}.", *pattern.evidence]
        self.interference.setText(" ".join(said + [pattern.caution or ""] * bool(pattern.pattern)))

    def _draw_effort(self) -> None:
        muscle = self._workspace.muscle
        own, healthy = muscle.study.effort, muscle.summary.cloud
        self.effort.setData(*np.reshape(own, (-1, 2)).T)
        self.cloud.setData(*np.reshape(healthy.outline() if healthy else [], (-1, 2)).T)
        right, top = 1.1 * np.max([(LEAST_EXTENT, LEAST_EXTENT), *own], axis=0)
        self._plot.setRange(xRange=(0, right), yRange=(0, top), padding=0)

    def _field(self, name: str) -> Field:
        def store(text: str) -> None:
            study = self._workspace.muscle.study
            if name != "muscle":
                self._workspace.do(Annotate(**{name: text}), quietly=True)  # type: ignore[arg-type]
            elif not study.id:
                self._workspace.do(AddTest(*split_side(text), "muscle"))
            elif text != study.title:
                self._workspace.do(NameTest(*split_side(text), test=study.id), quietly=True)

        field = Field(name.title(), keeps_unentered=True)
        field.entered.connect(store)
        return field


def _effort_plot() -> pg.PlotWidget:
    plot = pg.PlotWidget(background=theme.SCREEN, enableMenu=False)
    plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    plot.setMouseEnabled(x=False, y=False)
    plot.hideButtons()
    plot.getPlotItem().setContentsMargins(6, 4, 12, 6)
    plot.setTitle(
        "Each second of effort; the line holds healthy ones", color=theme.MUTED, size="10pt"
    )
    for side, text in (("bottom", "Turns a second"), ("left", "Amplitude a turn, µV")):
        plot.getAxis(side).setTextPen(theme.MUTED)
        plot.getAxis(side).enableAutoSIPrefix(False)
        plot.setLabel(side, text)
    return plot
