"""The device's end of a pseudo-terminal."""

import asyncio
import contextlib
import os
import select
import sys

from emg_drivers.stream import SourceError

POLL_S = 0.01
OPENING_S = 0.2  # a reader discards pending input just after it opens the port
PATIENCE_S = 2.0  # like a real device, we do not wait for ever for a reader that has hung


class PseudoTerminal:
    def __init__(self) -> None:
        if sys.platform == "win32":
            raise SourceError("Windows has no pseudo-terminals")
        import tty

        self._device, reader = os.openpty()
        tty.setraw(reader)
        self.path = os.ttyname(reader)
        os.close(reader)
        os.set_blocking(self._device, False)
        self._poll = select.poll()
        self._poll.register(self._device, select.POLLHUP)

    async def wait_for_reader(self) -> None:
        while not self._has_reader():
            await asyncio.sleep(POLL_S)
        await asyncio.sleep(OPENING_S)

    async def write(self, data: bytes) -> None:
        """What nobody reads is lost, as on a real line."""
        for _ in range(round(PATIENCE_S / POLL_S)):
            if not self._has_reader():
                return
            with contextlib.suppress(BlockingIOError):
                data = data[os.write(self._device, data) :]
            if not data:
                return
            await asyncio.sleep(POLL_S)

    async def drain(self) -> None:
        """Closing discards what is unread, so give the reader time to take it."""
        for _ in range(round(PATIENCE_S / 2 / POLL_S)):
            if not self._has_reader():
                return
            await asyncio.sleep(POLL_S)

    def close(self) -> None:
        os.close(self._device)

    def _has_reader(self) -> bool:
        return not self._poll.poll(0)
