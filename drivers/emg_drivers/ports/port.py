"""Opening and reading a serial port."""

import contextlib
import errno
import os
import re
import select
import sys
import time

import serial

from emg_drivers.ports.link import POLL_S, Event
from emg_drivers.stream import SourceError

if sys.platform == "win32":
    PORT_ERRORS = (OSError,)
else:
    import termios

    PORT_ERRORS = (OSError, termios.error)

WINDOWS_BUFFER_BYTES = 1 << 20  # the default holds only 100 ms
BOOTLOADER_BAUD = 1200
PSEUDO_TERMINAL = re.compile(r"/dev/(pts/|ttys)\d+")
TERMINAL_BAUD = 38_400  # a pseudo-terminal has no speed, and on macOS refuses an unusual one
READ_BYTES = 1 << 16
PLENTY_BYTES = 2048  # half of a terminal's buffer, which a pause could then overflow
DEAD_SOCKET_S = 5.0  # a network peer that loses power never closes its end
GREETINGS, GREETING_EVERY_S = 4, 1.0  # a board that resets on opening misses the first ones


def is_port(name: str) -> bool:
    return (
        "://" in name
        or bool(re.fullmatch(r"(\\\\\.\\)?COM\d+", name, re.IGNORECASE))
        or (
            os.path.realpath(name).startswith("/dev/")
            and not os.path.realpath(name).startswith("/dev/shm/")
        )
    )


def open_port(name: str, baud: int) -> serial.Serial:
    if baud == BOOTLOADER_BAUD:
        raise SourceError(f"{baud} baud starts the bootloader of many boards; give another --baud")
    if sys.platform != "win32" and PSEUDO_TERMINAL.fullmatch(os.path.realpath(name)):
        baud = TERMINAL_BAUD
    try:
        port = serial.serial_for_url(name, baudrate=baud, timeout=POLL_S, exclusive=True)
        if hasattr(port, "set_buffer_size"):
            port.set_buffer_size(rx_size=WINDOWS_BUFFER_BYTES)
    except (*PORT_ERRORS, ValueError, OverflowError) as error:
        raise SourceError(f"cannot open {name}: {_explain(error)}") from None
    if hasattr(port, "set_low_latency_mode"):  # on Linux, this shortens an FTDI's latency timer
        with contextlib.suppress(*PORT_ERRORS, ValueError, NotImplementedError):
            port.set_low_latency_mode(True)
    return port


def _explain(error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code in (errno.EBUSY, errno.EAGAIN) or "Access is denied" in str(error):
        return "the port is busy; close the program that holds it (on Linux, try ModemManager)"
    if code == errno.EACCES:
        return "permission denied; join the dialout group and log in again, or add a udev rule"
    if code == errno.ENOENT or "FileNotFoundError" in str(error):
        return "there is no such port; check the cable, and see `streamer devices`"
    if isinstance(error.__context__, ConnectionError | TimeoutError):
        return "nothing answers there; check the address, and that the device or emulator runs"
    return f"{error}; check that it is a serial port and takes this --baud"


class PortConnection:
    """Bytes that come more often than every `gather_s` gather that long between reads."""

    def __init__(self, name: str, baud: int, greeting: bytes = b"", gather_s: float = 0.0) -> None:
        self._port, self._gather_s, self._pause_s = open_port(name, baud), gather_s, 0.0
        self._greeting, self._greetings = greeting, 0 if greeting else GREETINGS
        self._networked = name.lower().startswith(("socket://", "rfc2217://"))
        self._socket = name.lower().startswith("socket://")
        self._native = sys.platform != "win32" and type(self._port) is serial.Serial
        self._opened_s = self._heard_s = time.monotonic()

    def read(self) -> bytes | Event:
        if self._pause_s:
            time.sleep(self._pause_s)
        now_s = time.monotonic()
        try:
            due = now_s >= self._opened_s + self._greetings * GREETING_EVERY_S
            if due and self._greetings < GREETINGS:
                self._greetings += 1
                self._port.write(self._greeting)
            data = self._read_descriptor() if self._native else self._read_by_pyserial()
        except PORT_ERRORS:
            return Event.CLOSED
        if data:
            trickles = len(data) < PLENTY_BYTES and time.monotonic() - now_s < self._gather_s
            self._heard_s, self._pause_s = now_s, self._gather_s * trickles
            return data
        dead = self._networked and now_s - self._heard_s > DEAD_SOCKET_S
        return Event.CLOSED if dead else b""

    def close(self) -> None:
        with contextlib.suppress(*PORT_ERRORS):
            self._port.close()

    def _read_descriptor(self) -> bytes:
        """Two system calls. pyserial needs six for the same, and each must win back the GIL."""
        descriptor = self._port.fileno()
        if not select.select([descriptor], [], [], POLL_S)[0]:
            return b""
        try:
            data = os.read(descriptor, READ_BYTES)
        except BlockingIOError:
            return b""
        if not data:  # ready but empty, as a port is whose device is gone
            raise ConnectionError
        return data

    def _read_by_pyserial(self) -> bytes:
        data = self._port.read(max(1, self._port.in_waiting))
        return data + self._rest() if len(data) == 1 else data

    def _rest(self) -> bytes:
        """What came with the first byte. A read that waits would lose its bytes on an error."""
        port = self._port
        try:
            return self._rest_of_socket() if self._socket else port.read(port.in_waiting)
        except PORT_ERRORS:  # the next read meets it again
            return b""

    def _rest_of_socket(self) -> bytes:
        self._port.timeout = 0  # its `in_waiting` is at most 1
        try:
            return self._port.read(READ_BYTES)
        finally:
            self._port.timeout = POLL_S
