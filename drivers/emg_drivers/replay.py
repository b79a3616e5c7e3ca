"""A recording played as a live source."""

import asyncio
from collections.abc import AsyncGenerator, Iterator

from emg_drivers.stream import Block, Item, Notice, Recorded, Recording, Status

FRAME_S = 0.005  # as a typical ADC sends
STARTED_OVER = Status("streaming", "from the start again")


class Replay:
    """Each frame is due when its last sample would have been taken, so delays do not add up."""

    def __init__(
        self, recording: Recording, speed: float = 1.0, loop: bool = False, gather_s: float = 0.0
    ) -> None:
        self._recording, self._speed, self._loop = recording, speed, loop
        self._frame_s = max(FRAME_S, gather_s)

    async def stream(self) -> AsyncGenerator[Item, None]:
        info, clock = self._recording.info, asyncio.get_running_loop().time
        yield info
        yield Status("streaming")
        size = max(1, round(min(self._frame_s * max(1.0, self._speed), 1.0) * info.rate_hz))
        began = clock()
        for item in _passes(self._recording) if self._loop else self._recording.read():
            if not isinstance(item, Block):
                yield item
                continue
            for frame in item.pieces(size) if len(item.counts) else [item]:
                await asyncio.sleep(began + frame.end / info.rate_hz / self._speed - clock())
                yield frame


def looped(recording: Recording) -> Iterator[Recorded]:
    """The recording again and again, with time running on. Its notices come once."""
    return (item for item in _passes(recording) if not isinstance(item, Status))


def _passes(recording: Recording) -> Iterator[Recorded | Status]:
    offset = end = 0
    while True:
        for item in recording.read():
            if isinstance(item, Block):
                end = offset + item.end
                yield Block(offset + item.start, item.counts)
            elif not offset or not isinstance(item, Notice):
                yield item
        if end == offset:
            return
        if not offset:
            yield STARTED_OVER
        offset = end
