"""The device's end of a pseudo-terminal."""

import contextlib
import os
import sys
import tempfile
import tty
from pathlib import Path

from emg_drivers.ports.lines import Line

assert sys.platform != "win32"

# Not the old terminal, whose number the system may give to another program.
UNPLUGGED = "/dev/emg-emulator-unplugged"


class PseudoTerminal(Line):
    """`path` is a link, so that it stays the same when a new terminal follows a disconnect."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="emg-emulator-")
        self.path = str(Path(self._folder.name, "port"))
        self._device: int | None = None
        self.plug_in()

    def plug_in(self) -> None:
        self._device, reader = os.openpty()
        tty.setraw(reader)
        name = os.ttyname(reader)
        os.close(reader)
        os.set_blocking(self._device, False)
        self._point_at(name)

    def close(self) -> None:
        self._folder.cleanup()
        self._close_terminal()

    def _hang_up(self) -> None:
        self._point_at(UNPLUGGED)
        self._close_terminal()

    def _close_terminal(self) -> None:
        if self._device is not None:
            os.close(self._device)
        self._device = None

    def _point_at(self, target: str) -> None:
        link = Path(self._folder.name, "next")
        link.symlink_to(target)
        link.replace(self.path)

    def _has_reader(self) -> bool:
        """By reading, since macOS cannot poll a terminal."""
        try:
            return self._device is not None and bool(os.read(self._device, 4096))
        except BlockingIOError:
            return True
        except OSError:  # with no reader, Linux gives this, and macOS an end of file
            return False

    def _send(self, data: bytes) -> int:
        with contextlib.suppress(OSError):  # full, or gone, which `_has_reader` will see
            return 0 if self._device is None else os.write(self._device, data)
        return 0
