"""No Windows machine is at hand, so these stand in for one. `make lint` type-checks for it too."""

import subprocess
import sys

SCRIPT = """
import asyncio, importlib, multiprocessing.synchronize, pkgutil, sys
import aiomqtt, filelock, numba, platformdirs, pyqtgraph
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
