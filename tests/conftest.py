import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from testkit.records import DATA
from testkit.rig import Broker

os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the workers, which share the cores
ROOT = Path(__file__).parents[1]
os.environ["PYTHONPATH"] = f"{ROOT}{os.pathsep}{ROOT / 'drivers'}"  # for child processes
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each child would compile all the source

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or each full collection would search all that the tests have imported


def _away(folder, home):
    """A visit that was given no folder must not land in the source tree."""
    return home / folder if Path.cwd() == ROOT else folder


@pytest.fixture(autouse=True)
def own_user_folders(tmp_path_factory, monkeypatch):
    """For the notes of unfinished visits, and for rescued work."""
    from streamer.owner import owner

    home = tmp_path_factory.mktemp("home")
    monkeypatch.setattr(owner, "new_folder", lambda made=owner.new_folder: _away(made(), home))
    monkeypatch.setenv("XDG_STATE_HOME", str(home / "state"))
    monkeypatch.setenv("XDG_DATA_HOME", str(home / "data"))


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings, which are not part of the project."""
    if not DATA.is_dir():
        pytest.skip(f"no public recordings in {DATA}; set STREAMER_DATA to their folder")
    return DATA


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as running:
        yield running


@pytest.fixture
def open_window(qtbot):
    from streamer.exam.examination import Examination
    from streamer.owner.owner import Owner
    from streamer.views.model.workspace import Workspace
    from streamer.views.qt.main_window import MainWindow

    def opened(link, volume=0.5, folder=None, visit=None):
        window = MainWindow(Workspace(Owner(Examination(visit), folder, link)), volume)
        qtbot.addWidget(window)
        with qtbot.waitActive(window):
            window.show()
            window.activateWindow()
        window.refresh()
        return window

    return opened


@pytest.fixture
def press(qtbot, qapp):
    def pressed(window, *keys):
        for key in keys:
            send = qtbot.keyClicks if isinstance(key, str) else qtbot.keyClick
            send(qapp.focusWidget() or window, key)
            qapp.processEvents()
            window.refresh()

    return pressed


def pytest_sessionfinish(session):
    """With NO_SKIPS set, as .ci/run does, a skipped test fails the run."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
