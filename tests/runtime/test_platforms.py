"""No Windows machine is at hand, so these stand in for one. `make lint` type-checks for it too."""

import errno
import io
import os
import subprocess
import sys
import tempfile
from types import SimpleNamespace

import pytest

from streamer.cli.streams import make_tolerant
from streamer.outputs.folders.access import OutputError, prepare_folder

SCRIPT = """
import asyncio, importlib, multiprocessing.synchronize, pkgutil, sys
import filelock, paho.mqtt.client, platformdirs, pyqtgraph
import scipy.optimize, scipy.signal, serial.tools.list_ports, soundfile
import emg_drivers, streamer

sys.platform = "win32"  # only now, since the libraries would look for their Windows parts
sys.modules.update(dict.fromkeys(["termios", "tty", "pty", "fcntl", "resource", "pwd", "grp"]))
for package in (emg_drivers, streamer):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if not module.name.endswith((".__main__", ".pseudo_terminal")):
            importlib.import_module(module.name)
try:
    emg_drivers.ports.emulator.open_line(None, 9600)
except emg_drivers.SourceError as error:
    print(error)
"""


def test_every_module_loads_without_the_posix_ones():
    result = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert result.stderr == ""
    assert "--to tcp://" in result.stdout


def test_a_folder_denied_by_its_acl_is_refused_at_the_first_try(tmp_path, monkeypatch):
    """There `os.access` says yes, and tempfile goes on to other names."""
    prepare_folder(tmp_path)
    assert not any(tmp_path.iterdir())
    tries = []

    def deny(path, *_):
        tries.append(path)
        assert len(tries) == 1
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch, pytest.raises(OutputError, match="Access is denied"):
        patch.setattr(os, "open", deny)
        patch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
        prepare_folder(tmp_path)


@pytest.mark.parametrize("encoding", ["cp932", "gbk", "cp1252"])
def test_printing_survives_a_code_page(encoding, monkeypatch):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding))
    make_tolerant()
    for stream in (sys.stdout, sys.stderr):
        print("5 µV − Łódź 筋 \udcff 😀 end", file=stream, flush=True)
        text = stream.buffer.getvalue().decode(encoding)
        assert text.startswith(("5 uV", "5 µV")) and text.endswith("? ? end\n")
