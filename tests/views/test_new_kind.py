"""A further kind of test is one folder, one row and one page."""

import subprocess
import sys

FOLDER = """
from dataclasses import replace
from streamer.exam.kinds import Chapter
from streamer.exam.nerve.kinds import KINDS as NERVES

def chapter(visit):
    return Chapter("blink reflex", "Blinks", "R1 < R2", [], [])

KINDS = [replace(NERVES[0], name="blink", page="blink", chapter=chapter)]
"""
ROW = """
[kind.blink]
steps = ["brow"]
settings = { mode = "conduction" }
[row.blink]
kind = "blink"
name = "blink reflex"
"""
PAGE = """
from PySide6.QtWidgets import QWidget

class BlinkPage(QWidget):
    def __init__(self, keys, workspace):
        super().__init__()

    def display(self):
        pass
"""
USE = """
import streamer.exam, streamer.views.qt.pages
streamer.exam.__path__.append("exam")
streamer.views.qt.pages.__path__.append("pages")
from pathlib import Path
from unittest.mock import Mock
from PySide6.QtWidgets import QApplication
from streamer import Settings, events
from streamer.commands import AddTest
from streamer.exam import catalogue, examination, report
from streamer.owner.owner import Owner
from streamer.views.model.workspace import Workspace
from streamer.views.qt.main_window import MainWindow
from emg_drivers.stream import StreamInfo

application, run = QApplication([]), Mock(close_view=False, poll=Mock(return_value=[]))
owner = Owner(examination.Examination(None, catalogue.load(Path("row.toml"))), Path("v"), run)
window = MainWindow(Workspace(owner), None)
owner.do(AddTest("blink reflex"))
source = StreamInfo("port", "device", 20_000, 1.0)
run.poll.return_value = [events.Configured(source, owner.examination.settings)]
window.refresh()
visit = owner.examination.visit
print(visit.selected.step_name, type(window.page).__name__, report.report_of(visit))
"""


def test_the_catalogue_the_window_and_the_report_find_it(tmp_path):
    files = {"exam/blink/kinds.py": FOLDER, "row.toml": ROW, "pages/blink.py": PAGE}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, "utf-8")
    ran = subprocess.run(
        [sys.executable, "-c", USE], cwd=tmp_path, capture_output=True, text=True, timeout=60
    )
    assert ran.stdout.startswith("brow BlinkPage"), ran.stderr
    assert "Blink reflex report" in ran.stdout and "R1 &lt; R2" in ran.stdout
