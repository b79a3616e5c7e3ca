"""An ADC on a serial port that speaks our framed protocol."""

from collections.abc import AsyncGenerator, Iterator

from emg_drivers.options import ReadOptions
from emg_drivers.port import PortReader, open_port
from emg_drivers.stream import Block, Item, SourceError, Status, StreamInfo
from emg_drivers.wire.framed import Frame, FrameDecoder, InfoFrame

MOST_HELD_SAMPLES = 1_000_000  # info is due every second; this is many seconds at any rate


class SerialSource:
    def __init__(self, name: str, options: ReadOptions) -> None:
        self._name, self._options = name, options
        self._info: StreamInfo | None = None
        self._held: list[Block] = []
        self._counter: int | None = None
        self._index = 0

    async def stream(self) -> AsyncGenerator[Item, None]:
        reader, decoder = PortReader(open_port(self._name, self._options.baud)), FrameDecoder()
        with reader.running():
            yield Status("waiting", f"for data on {self._name}")
            while (data := await reader.read()) is not None:
                for item in self._items(decoder.feed(data)):
                    yield item
        for item in self._items(decoder.flush()):
            yield item
        yield Status("disconnected", self._name)

    def _items(self, frames: list[Frame]) -> Iterator[Item]:
        for frame in frames:
            if isinstance(frame, InfoFrame):
                if not self._info:
                    yield from self._describe(frame)
                continue
            if self._counter is not None:
                self._index += (frame.counter - self._counter) % 2**32
            self._counter = frame.counter
            block = Block(self._index, frame.counts)
            if self._info:
                yield block
            elif block.end > MOST_HELD_SAMPLES:
                raise SourceError(f"{self._name} sends no info frame; mend its firmware")
            else:
                self._held.append(block)

    def _describe(self, frame: InfoFrame) -> Iterator[Item]:
        rate_hz = self._options.rate_hz or frame.rate_hz
        scale = self._options.uv_per_count or frame.uv_per_count
        self._info = StreamInfo(self._name, "device", rate_hz, scale)
        yield self._info
        yield Status("streaming")
        yield from self._held
        self._held = []
