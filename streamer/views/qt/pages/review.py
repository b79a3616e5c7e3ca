"""One stored site: its signal, residual and raster, to hear and to edit."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QVBoxLayout, QWidget

from streamer.core.timebase import RATE_HZ
from streamer.exam.muscle.commands import RemoveSite
from streamer.runtime.commands import SetSound
from streamer.runtime.review.job import ReviewError
from streamer.runtime.review.player import Player
from streamer.views.model import readouts
from streamer.views.model.review import Review
from streamer.views.model.review_edits import ReviewEdits
from streamer.views.model.review_picture import ReviewPicture
from streamer.views.model.workspace import Workspace
from streamer.views.qt.actions import GROUPS, Actions
from streamer.views.qt.widgets.analysis_dialog import AnalysisDialog
from streamer.views.qt.widgets.controls import ElidedLabel, Label, button, row
from streamer.views.qt.widgets.review_raster import ReviewRaster
from streamer.views.qt.widgets.review_trace import ReviewTrace
from streamer.views.qt.widgets.unit_panel import UnitPanel

REFUSED = "review-refused"
NUDGE = 0.02  # of the trace's width, which an added firing is sought within
BUTTONS = (
    ("previous_site", "next_site"),
    ("listen", "residual"),
    ("previous_firing", "next_firing"),
    ("add_firing", "delete_firing", "give_firing"),
    ("split", "analyse", "export"),
)


class ReviewPage(QWidget):
    def __init__(self, actions: Actions, workspace: Workspace, volume: float | None) -> None:
        super().__init__()
        self._actions, self._workspace = actions, workspace
        self._sound = None if volume is None else SetSound(volume, False)
        self._entered = False
        self.player: Player | None = None
        self.trace, self.raster = ReviewTrace(actions), ReviewRaster()
        self.unit = UnitPanel(actions)
        self.review = Review(workspace, self.trace.span_ms / 1000)
        self.edits = ReviewEdits(workspace, self.review)
        self.dialog = AnalysisDialog(self, self.edits)
        self.place, self.note, self._plots = ElidedLabel(), Label(role="news"), QWidget()
        self.place.elide = Qt.TextElideMode.ElideRight
        actions["residual"].setChecked(True)
        self._lay_out()
        self._connect()
        self.leave()

    def enter(self) -> None:
        """At the site of the selected unit."""
        if not self._entered:
            unit = self._workspace.selected
            self._workspace.freeze(False)
            self._set_entered(True)
            self.review.enter(unit.site if unit else None)
            self._workspace.reviewed = self.review.picture

    def leave(self) -> None:
        self._set_entered(False)
        self._stop_listening()
        self.review.stop_loading()
        self._workspace.reviewed = None

    def set_sound(self, sound: SetSound) -> None:
        self._sound = sound

    def tend(self) -> None:
        """At each frame, on any page: work in hand goes on while the examiner looks elsewhere."""
        try:
            self.edits.tend()
        except ReviewError as error:
            self._refuse(error)
        if self._entered:
            before = self.review.picture
            self.review.tend()
            self._workspace.reviewed = picture = self.review.picture
            if self._workspace.state.running or picture is not before:
                self._stop_listening()

    def display(self) -> None:
        picture, job = self.review.picture, self.edits.job
        self.note.setText(
            f"{job.title}: {job.share:.0%}. Esc stops it." if job else self.review.note
        )
        self.note.setVisible(bool(self.note.text()))
        self._plots.setVisible(picture is not None)
        self._follow_player()
        self._actions["listen"].setChecked(self.player is not None)
        self.place.setText(_place(picture) if picture else "")
        if picture:
            selected_id = unit.id if (unit := self._workspace.selected) else 0
            self.trace.display(picture, selected_id, self._actions["residual"].isChecked())
            self.raster.review(picture, selected_id)
            self.unit.display(self._workspace)

    def switch_listening(self) -> None:
        self._attempt(self._stop_listening if self.player else self._listen)

    def remove_empty_site(self) -> None:
        """The key otherwise goes by the selected unit."""
        if self._entered and (picture := self.review.picture) and not picture.units:
            self._workspace.do(RemoveSite(picture.site), "study")

    def _set_entered(self, entered: bool) -> None:
        self._entered = entered
        for name in GROUPS["Review"]:
            self._actions[name].setEnabled(entered or name == "residual")  # sweeps use it too

    def _lay_out(self) -> None:
        tools = row(spacing=0)
        for names in BUTTONS:
            tools.addLayout(row(*(button(self._actions[name]) for name in names), 14, spacing=3))
        tools.addWidget(self.place, 1)
        signal = QVBoxLayout()
        signal.setSpacing(4)
        signal.addWidget(self.trace, 5)
        signal.addWidget(self.raster, 2)
        panels = row(spacing=12)
        panels.addLayout(signal, 5)
        panels.addWidget(self.unit, 3)
        self._plots.setLayout(panels)
        self.note.setWordWrap(True)
        self.note.setMinimumWidth(1)  # a long path must not widen the window
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.note)
        column.addWidget(self._plots, 1)
        column.addStretch(0)
        column.addLayout(tools)  # below, where a warning does not move them from under the mouse

    def _connect(self) -> None:
        actions, review, edits, trace = self._actions, self.review, self.edits, self.trace
        moves: dict[str, Callable[[ReviewPicture], None]] = {
            "earlier": lambda p: p.scroll_to(p.left_s - p.span_s / 2),
            "later": lambda p: p.scroll_to(p.left_s + p.span_s / 2),
            "site_start": lambda p: p.point_at(p.site_start_s),
            "site_end": lambda p: p.point_at(p.site_end_s),
            "cursor_earlier": lambda p: p.point_at(p.cursor_s - NUDGE * p.span_s),
            "cursor_later": lambda p: p.point_at(p.cursor_s + NUDGE * p.span_s),
            "previous_firing": lambda p: p.step_firing(-1),
            "next_firing": lambda p: p.step_firing(+1),
            "previous_discharge": lambda p: p.step_firing(-1, self._selected_id()),
            "next_discharge": lambda p: p.step_firing(+1, self._selected_id()),
        }
        for name, move in moves.items():
            actions[name].triggered.connect(lambda _, move=move: self._move(move))
        deeds: dict[str, Callable[[], None]] = {
            "previous_site": lambda: review.step_site(-1),
            "next_site": lambda: review.step_site(+1),
            "add_firing": lambda: edits.add(NUDGE / 2 * trace.span_ms / 1000),
            "delete_firing": edits.delete,
            "give_firing": edits.reassign,
            "split": edits.split,
            "analyse": lambda: self.dialog.ask(review.note),
            "export": edits.export,
        }
        for name, deed in deeds.items():
            actions[name].triggered.connect(lambda _, deed=deed: self._do(deed))
        actions["listen"].triggered.connect(self.switch_listening)
        actions["dismiss"].triggered.connect(self._dismiss)
        actions["fit"].triggered.connect(self._fit)
        trace.time_base.changed.connect(lambda: review.set_span(trace.span_ms / 1000))
        trace.scrolled.connect(lambda left_s: self._move(lambda p: p.scroll_to(left_s)))
        trace.clicked.connect(lambda at_s: self._move(lambda p: p.point_near(at_s, trace.grip_s)))
        self.raster.clicked.connect(lambda *aim: self._move(lambda p: p.point_near(*aim)))
        self.raster.chosen.connect(self._workspace.select)

    def _selected_id(self) -> int:
        return unit.id if (unit := self._workspace.selected) else 0

    def _move(self, move: Callable[[ReviewPicture], None]) -> None:
        if self._entered and self.review.picture:
            self._stop_listening()
            move(self.review.picture)

    def _do(self, deed: Callable[[], None]) -> None:
        self._stop_listening()
        self._attempt(deed)

    def _attempt(self, deed: Callable[[], None]) -> None:
        self._workspace.state.notices.pop(REFUSED, None)
        self.tend()  # keys can come faster than frames
        try:
            deed()
        except ReviewError as error:
            self._refuse(error)
        self.tend()

    def _refuse(self, error: ReviewError) -> None:
        self._workspace.state.warn(REFUSED, f"Not done: {error}.")

    def _dismiss(self) -> None:
        if self._entered:
            self.edits.cancel()

    def _fit(self) -> None:
        if self._entered and self.review.picture:
            self.trace.fit_to(self.review.picture)
            self.unit.fit(self._workspace.selected)

    def _listen(self) -> None:
        if self._workspace.state.running:
            raise ReviewError("a source is running, and has the sound")
        picture = self.review.with_signal()
        ended = picture.cursor_s >= picture.site_end_s
        start = round((picture.site_start_s if ended else picture.cursor_s) * RATE_HZ)
        sound = self._sound
        volume = None if sound is None else sound.volume * (not sound.muted)
        self.player = Player(picture.trace.read, start, picture.trace.end, volume)

    def _follow_player(self) -> None:
        if not (player := self.player) or not self.review.picture:
            return
        playing = player.playing
        if self._sound:
            player.speaker.volume, player.speaker.muted = self._sound.volume, self._sound.muted
        while player.notices:
            notice = player.notices.pop(0)
            self._workspace.state.warn(notice.code, notice.message)
        self.review.picture.point_at(player.position / RATE_HZ, centred=True)
        self.player = player if playing else None

    def _stop_listening(self) -> None:
        if self.player:
            self.player.stop()
        self.player = None


def _place(picture: ReviewPicture) -> str:
    site, at = picture.stored, picture.at_cursor
    owner = "" if at is None else f"unit {site.units[at]}" if site.units[at] else "unassigned"
    cursor = f"Cursor at {picture.cursor_s:.3f} s{': ' * bool(owner)}{owner}"
    labels = ["SIMULATED"] * site.run.simulated
    labels += ["UNCALIBRATED"] * (not site.run.source["calibrated"])
    return readouts.printable(" · ".join([cursor, *labels, site.run.file_name]))
