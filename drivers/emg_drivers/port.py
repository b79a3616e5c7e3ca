"""A serial port, read on a thread that feeds an async task."""

import asyncio
import contextlib
import errno
import os
import re
import sys
import threading
from collections.abc import Iterator

import serial

from emg_drivers.stream import SourceError

if sys.platform == "win32":
    PORT_ERRORS = (OSError,)
else:
    import termios

    PORT_ERRORS = (OSError, termios.error)

READ_TIMEOUT_S = 0.05  # how soon the thread notices that it should stop
WINDOWS_BUFFER_BYTES = 1 << 20  # the default holds only 100 ms
BACKLOG_CHUNKS = 4096  # past this the thread stops reading; a loss then shows in the counter


def is_port(name: str) -> bool:
    return (
        "://" in name
        or bool(re.fullmatch(r"(\\\\\.\\)?COM\d+", name, re.IGNORECASE))
        or os.path.realpath(name).startswith("/dev/")
    )


def open_port(name: str, baud: int) -> serial.Serial:
    try:
        port = serial.serial_for_url(name, baudrate=baud, timeout=READ_TIMEOUT_S, exclusive=True)
    except (*PORT_ERRORS, ValueError) as error:
        raise SourceError(f"cannot open {name}: {_explain(error)}") from None
    if hasattr(port, "set_buffer_size"):
        port.set_buffer_size(rx_size=WINDOWS_BUFFER_BYTES)
    return port


def _explain(error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code in (errno.EBUSY, errno.EAGAIN) or "Access is denied" in str(error):
        return "the port is busy; close the program that holds it (on Linux, try ModemManager)"
    if code == errno.EACCES:
        return "permission denied; join the dialout group and log in again, or add a udev rule"
    if code == errno.ENOENT or "FileNotFoundError" in str(error):
        return "there is no such port; check the cable and the port's name"
    return f"{error}; check that it is a serial port and takes this --baud"


class PortReader:
    """Hands over a port's bytes as they come. None means that the port is gone."""

    def __init__(self, port: serial.Serial) -> None:
        self._port = port
        self._loop = asyncio.get_running_loop()
        self._chunks: asyncio.Queue[bytes | None] = asyncio.Queue()
        self._stop = threading.Event()

    async def read(self) -> bytes | None:
        return await self._chunks.get()

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.Thread(target=self._pump, name="serial reader", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._stop.set()
            thread.join()
            with contextlib.suppress(*PORT_ERRORS):
                self._port.close()

    def _pump(self) -> None:
        with contextlib.suppress(*PORT_ERRORS):
            while not self._stop.is_set():
                if self._chunks.qsize() >= BACKLOG_CHUNKS:
                    self._stop.wait(READ_TIMEOUT_S)
                elif data := self._port.read(max(1, self._port.in_waiting)):
                    self._loop.call_soon_threadsafe(self._chunks.put_nowait, data)
        self._loop.call_soon_threadsafe(self._chunks.put_nowait, None)
