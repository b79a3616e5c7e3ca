import sys

import pytest

from streamer.cli import main

PROCESS_WIDE = ("signal.signal", "sys.setswitchinterval", "gc.freeze", "os.sched_setscheduler")


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs the command in this process, and gives its status, output and errors."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["streamer", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    for process_wide in PROCESS_WIDE:
        monkeypatch.setattr(process_wide, lambda *_: None, raising=False)
    monkeypatch.chdir(tmp_path)
    return call
