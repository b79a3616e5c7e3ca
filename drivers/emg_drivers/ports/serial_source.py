"""An ADC on a serial port, in any of the wire formats."""

import contextlib
from collections.abc import AsyncGenerator

from emg_drivers.options import ReadOptions
from emg_drivers.ports.link import follow
from emg_drivers.ports.port import PortConnection
from emg_drivers.stream import Item, Notice, StreamInfo
from emg_drivers.wire.receiver import Receiver
from emg_drivers.wire.spikerbox import ASK_MODEL

CHANNEL_ORDER = Notice(
    "channel-order",
    "Raw samples do not mark their channels, so opening the port mid-stream or losing bytes can "
    "swap them unnoticed; send one channel if you can.",
)


class SerialSource:
    def __init__(self, name: str, options: ReadOptions, gather_s: float = 0.0) -> None:
        self._name, self._options, self._gather_s = name, options, gather_s
        self._receiver = Receiver(name, options)

    async def stream(self) -> AsyncGenerator[Item, None]:
        interleaved = self._options.protocol == "raw" and (self._options.channels or 1) > 1
        async with contextlib.aclosing(follow(self._name, self._connect, self._receiver)) as items:
            async for item in items:
                yield item
                if interleaved and isinstance(item, StreamInfo):
                    yield CHANNEL_ORDER

    def _connect(self) -> PortConnection:
        greeting = ASK_MODEL if self._options.protocol == "spikerbox" else b""
        return PortConnection(self._name, self._options.baud, greeting, self._gather_s)
