"""The device's end of a line: what the emulator writes to."""

import asyncio
import contextlib
import socket
from abc import ABC, abstractmethod
from urllib.parse import urlsplit

from emg_drivers.ports.port import PORT_ERRORS, open_port
from emg_drivers.stream import SourceError

POLL_S = 0.01
OPENING_S = 0.2  # a reader discards pending input just after it opens the port
UNPLUGGING_S = 0.02  # for the reader to take what was sent before the cable came out
PATIENCE_S = 2.0  # like a real device, we do not wait for ever for a reader that has hung


class Line(ABC):
    path: str
    """What the reader opens."""

    async def wait_for_reader(self) -> None:
        while not self._has_reader():
            await asyncio.sleep(POLL_S)
        await asyncio.sleep(OPENING_S)

    async def write(self, data: bytes) -> None:
        """What nobody reads is lost, as on a real line."""
        waited_s = 0.0
        while data and waited_s < PATIENCE_S and self._has_reader():
            if sent := self._send(data):
                data, waited_s = data[sent:], 0.0
            else:
                waited_s += POLL_S
                await asyncio.sleep(POLL_S)

    async def drain(self) -> None:
        """Closing discards what is unread, so give the reader time to take it."""
        for _ in range(round(PATIENCE_S / 2 / POLL_S)):
            if not self._has_reader():
                return
            await asyncio.sleep(POLL_S)

    async def unplug(self) -> None:
        await asyncio.sleep(UNPLUGGING_S)
        self._hang_up()

    def plug_in(self) -> None:  # noqa: B027 (most lines need only to be written to again)
        """Undo `unplug`."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _has_reader(self) -> bool: ...

    @abstractmethod
    def _send(self, data: bytes) -> int:
        """Returns how many bytes the line took."""

    @abstractmethod
    def _hang_up(self) -> None: ...


class TcpLine(Line):
    """Listens, and serves one reader at a time."""

    def __init__(self, url: str) -> None:
        try:
            address = urlsplit(url)
            host, port = address.hostname, address.port
            if not host or port is None:
                raise ValueError("no host or port")
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._listener = socket.create_server((host, port), family=family)
        except (ValueError, OSError) as error:
            raise SourceError(
                f"cannot listen on {url} ({error}); give an address of this computer and a free "
                "port, or 0 for any, as tcp://127.0.0.1:0"
            ) from None
        self._listener.setblocking(False)
        self._reader: socket.socket | None = None
        shown = f"[{host}]" if ":" in host else host
        self.path = f"socket://{shown}:{self._listener.getsockname()[1]}"

    def close(self) -> None:
        self._hang_up()
        self._listener.close()

    def _has_reader(self) -> bool:
        try:
            if not self._reader:
                self._reader, _ = self._listener.accept()
                self._reader.setblocking(False)
                self._reader.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if not self._reader.recv(4096):  # unread input would turn our close into a reset
                self._hang_up()
        except BlockingIOError:
            pass
        except OSError:
            self._hang_up()
        return self._reader is not None

    def _send(self, data: bytes) -> int:
        with contextlib.suppress(OSError):  # full, or gone, which `_has_reader` will see
            return self._reader.send(data) if self._reader else 0
        return 0

    def _hang_up(self) -> None:
        if self._reader:
            self._reader.close()
        self._reader = None


class PortLine(Line):
    """A real port cannot tell whether anyone listens, and its disconnect is only a silence."""

    def __init__(self, name: str, baud: int) -> None:
        self.path, self._port = name, open_port(name, baud)
        with contextlib.suppress(*PORT_ERRORS, NotImplementedError):
            self._port.write_timeout = 10 * PATIENCE_S  # a stall's burst takes seconds on a UART

    async def write(self, data: bytes) -> None:
        await asyncio.to_thread(self._send, data)

    def close(self) -> None:
        with contextlib.suppress(*PORT_ERRORS):
            self._port.close()

    def _has_reader(self) -> bool:
        return True

    def _send(self, data: bytes) -> int:
        try:
            return self._port.write(data) or 0
        except PORT_ERRORS as error:
            raise SourceError(f"cannot write to {self.path} ({error}); check the cable") from None

    def _hang_up(self) -> None:
        pass
