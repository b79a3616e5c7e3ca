import os

import pytest
from hypothesis import HealthCheck, settings

from benchmarks.records import DATA
from rig import Broker

os.environ["QT_QPA_PLATFORM"] = "offscreen"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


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


def pytest_sessionfinish(session):
    """With NO_SKIPS set, as .ci/run does, a skipped test fails the run."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
