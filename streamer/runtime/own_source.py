"""A program's own blocks of samples as a live source."""

import asyncio
import contextlib
import operator
import threading
import time
from collections import deque
from collections.abc import (
    AsyncGenerator,
    AsyncIterable,
    AsyncIterator,
    Callable,
    Generator,
    Iterable,
)
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from emg_drivers.stream import Block, Item, SourceError, Status, StreamInfo
from streamer.core.settings import Settings
from streamer.runtime import ignored

Blocks = Iterable[Block | ArrayLike] | AsyncIterable[Block | ArrayLike]

AHEAD_S = 60.0  # overflow policy: with this much waiting, the source is not asked for more
PIECE_S = 0.1  # of a long block at a time, so that a stop or a slow consumer is heeded
POLL_S = 0.002  # as a port is read
CLOSING_S = 1.0  # a source that is blocked for longer is left to close when it wakes


class OwnSource:
    """Nothing is dropped: the blocks wait while `has_room` says that the consumer is behind."""

    def __init__(self, blocks: Blocks, settings: Settings, has_room: Callable[[], bool]) -> None:
        if isinstance(blocks, np.ndarray):  # its rows could be blocks, channels or samples
            raise SourceError("the source is one array; give a list of blocks, as [samples]")
        if isinstance(blocks, bytes) or not isinstance(blocks, Iterable | AsyncIterable):
            raise SourceError(
                f"a source is a name or an iterable of blocks, not {type(blocks).__name__}"
            )
        self._blocks, self._has_room, self._info = blocks, has_room, _info_of(blocks, settings)
        self._unused = ignored.notice(settings, "your own source", ("rate_hz", "uv_per_count"))
        self._waiting: deque[Block] = deque()
        self._count = self._next_index = self._samples_in = self._samples_out = 0
        self._failure: SourceError | None = None
        self._exhausted = self._stopped = False

    @contextlib.asynccontextmanager
    async def reading(self) -> AsyncIterator[None]:
        """An async source runs on the caller's loop, and any other on a thread, as it may block."""
        if isinstance(self._blocks, AsyncIterable):
            task = asyncio.create_task(self._read_async(self._blocks))
            try:
                yield
            finally:
                self._stopped = True
                task.cancel()
                await asyncio.wait([task], timeout=CLOSING_S)
        else:
            thread = threading.Thread(target=self._read, args=[self._blocks], daemon=True)
            thread.start()
            try:
                yield
            finally:
                self._stopped = True
                await asyncio.to_thread(thread.join, CLOSING_S)

    async def stream(self) -> AsyncGenerator[Item, None]:
        """A failure is raised after all the blocks that came before it."""
        yield self._info
        if self._unused:
            yield self._unused
        yield Status("streaming")
        while not self._exhausted or self._waiting:
            if not self._waiting or not self._has_room():
                await asyncio.sleep(POLL_S)
                continue
            block = self._waiting.popleft()
            self._samples_out += len(block.counts)
            yield block
            await asyncio.sleep(0)
        if self._failure:
            raise self._failure

    def _read(self, blocks: Iterable[object]) -> None:
        with self._noting_failure(), contextlib.ExitStack() as closing:
            if isinstance(items := iter(blocks), Generator):
                closing.callback(items.close)
            for item in items:
                self._take(item)
                while self._full and not self._stopped:
                    time.sleep(POLL_S)
                if self._stopped:
                    break

    async def _read_async(self, blocks: AsyncIterable[object]) -> None:
        with self._noting_failure():
            async with contextlib.AsyncExitStack() as closing:
                if isinstance(items := aiter(blocks), AsyncGenerator):
                    closing.push_async_callback(items.aclose)
                async for item in items:
                    self._take(item)
                    await asyncio.sleep(0)  # a source that never waits must not hold the loop
                    while self._full:
                        await asyncio.sleep(POLL_S)

    @property
    def _full(self) -> bool:
        return self._samples_in - self._samples_out > AHEAD_S * self._info.rate_hz

    @contextlib.contextmanager
    def _noting_failure(self) -> Generator[None, None, None]:
        try:
            yield
        except BaseException as error:  # even an exit must not pass for the source's end
            at = f"at block {self._count + 1}, {self._next_index / self._info.rate_hz:g} s in"
            cause = error if isinstance(error, SourceError) else repr(error)
            self._failure = SourceError(f"{self._info.name} failed {at}: {cause}")
            self._failure.__cause__ = error
        finally:
            self._exhausted = True

    def _take(self, item: object) -> None:
        block = _checked(item, self._next_index)
        self._waiting += block.pieces(round(PIECE_S * self._info.rate_hz))
        if block.start > self._next_index and not len(block.counts):
            self._waiting.append(block)  # a gap, which may be the last thing to come
        self._count, self._next_index = self._count + 1, block.end
        self._samples_in += len(block.counts)


def _info_of(blocks: object, settings: Settings) -> StreamInfo:
    if isinstance(info := getattr(blocks, "info", None), StreamInfo):
        return replace(info, rate_hz=settings.rate_hz or info.rate_hz)
    if not settings.rate_hz:
        raise SourceError(
            "your source has no rate; give Settings(rate_hz=…, uv_per_count=…), "
            "or give the source an attribute `info` that is a StreamInfo"
        )
    return StreamInfo("your source", "device", settings.rate_hz, settings.uv_per_count, None)


def _checked(item: object, next_index: int) -> Block:
    """A copy, since a driver may fill the same array again."""
    start, given = (item.start, item.counts) if isinstance(item, Block) else (next_index, item)
    if isinstance(given, bytes | bytearray):
        raise SourceError("it gave bytes; decode them, as with numpy.frombuffer")
    counts = np.asanyarray(given)
    if counts.dtype.kind not in "iuf" or not counts.ndim:
        raise SourceError(f"it gave {given!r:.40}, and not an array of real numbers")
    if counts.shape[1:] not in ((), (1,)):
        raise SourceError(f"it gave an array of shape {counts.shape}; give one channel")
    if not isinstance(start, int | np.integer) or start < next_index:
        raise SourceError(f"it starts at {start!r}; give a whole sample from {next_index} on")
    if np.ma.is_masked(counts):
        counts = np.ma.filled(counts.astype(np.float64), np.nan)
    return Block(operator.index(start), np.array(counts).reshape(-1))
