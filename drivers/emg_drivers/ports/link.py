"""Keeping a device open: a thread reads and reconnects, and an async task tells the state."""

import asyncio
import contextlib
import threading
import time
from collections.abc import AsyncGenerator, Callable, Iterator
from enum import Enum, auto
from typing import Protocol

from emg_drivers.stream import Block, Item, Mark, Notice, SourceError, State, Status
from emg_drivers.wire.receiver import Receiver
from emg_drivers.wire.timeline import STALL_S

POLL_S = 0.05  # how soon the thread notices that it should stop, and the task a stall
FIRST_RETRY_S, LONGEST_RETRY_S = 0.05, 2.0
START_S = 3.0  # some boards reset when their port opens, and take 2 s to start
BACKLOG_CHUNKS = 16_384  # overflow policy: later chunks are dropped, and show as a gap
CLOSING_S = 2.0  # a driver that hangs must not hold up the end of the run


class Event(Enum):
    OPENED = auto()
    OVERFLOW = auto()
    CLOSED = auto()


class Connection(Protocol):
    def read(self) -> bytes | Event:
        """Waits about POLL_S at most. Gives data, no bytes, OVERFLOW or CLOSED."""

    def close(self) -> None: ...


Connect = Callable[[], Connection]
"""Raises SourceError."""


async def follow(name: str, connect: Connect, receiver: Receiver) -> AsyncGenerator[Item, None]:
    """Only a failure of the first connection ends this."""
    reader, watch = _Reader(connect), _Watch(name)
    reader.start()
    try:
        while True:
            news, now_s = await reader.next()
            if isinstance(news, Exception):
                raise news
            if isinstance(news, bytes):
                items = receiver.feed(news, now_s) if news else receiver.idle(now_s)
            else:
                items = [] if news is Event.OPENED else receiver.interrupt()
            for item in watch.annotate(news, items, now_s):
                yield item
    finally:
        reader.stop.set()
        await asyncio.to_thread(reader.join, CLOSING_S)


class _Watch:
    """Puts the link's state among the items."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._state: State | None = None
        self._due_s: float | None = None
        self._heard = False

    def annotate(self, news: bytes | Event, items: list[Item], now_s: float) -> Iterator[Item]:
        for item in items:
            if isinstance(item, Block | Mark):
                self._due_s = now_s + STALL_S
                yield from self._enter("streaming")
            yield item
        self._heard |= isinstance(news, bytes) and bool(news)
        if news is Event.OPENED:
            self._due_s = now_s + START_S
            if not self._state:
                yield from self._enter("waiting", f"for data on {self._name}")
        elif news is Event.CLOSED:
            self._due_s = None
            yield from self._enter("disconnected", f"{self._name}; trying again")
        elif self._due_s is not None and now_s > self._due_s:
            self._due_s = None
            if self._state != "waiting":
                yield from self._enter("stalled", f"no samples from {self._name}")
            elif not self._heard:
                advice = "check that the device is on and running, and that this is the right one"
                yield Notice("no-data", f"{self._name} is open but sends nothing; {advice}.")

    def _enter(self, state: State, detail: str = "") -> Iterator[Status]:
        if state != self._state:
            self._state = state
            yield Status(state, detail)


class _Reader(threading.Thread):
    """Owns the device. It notes the times of arrival, so that a busy task cannot distort them."""

    def __init__(self, connect: Connect) -> None:
        super().__init__(name="device reader", daemon=True)
        self._connect = connect
        self._loop = asyncio.get_running_loop()
        self._news: asyncio.Queue[tuple[bytes | Event | Exception, float]] = asyncio.Queue()
        self._posted = self._taken = 0
        self._dropping = False
        self.stop = threading.Event()

    async def next(self) -> tuple[bytes | Event | Exception, float]:
        news = await self._news.get()
        self._taken += 1
        return news

    def run(self) -> None:
        try:
            self._read(self._connect())
            wait_s = FIRST_RETRY_S
            while not self.stop.wait(wait_s):
                wait_s = min(2 * wait_s, LONGEST_RETRY_S)
                with contextlib.suppress(SourceError):
                    if self._read(self._connect()):
                        wait_s = FIRST_RETRY_S
        except Exception as error:  # the task raises it
            self._post(error)

    def _read(self, connection: Connection) -> bool:
        """Returns whether any data came."""
        heard = False
        with contextlib.closing(connection):
            self._post(Event.OPENED)
            while not self.stop.is_set() and (news := connection.read()) is not Event.CLOSED:
                heard |= bool(news)
                full = self._posted - self._taken >= BACKLOG_CHUNKS
                if not full:
                    self._post(news)
                elif not self._dropping:
                    self._post(Event.OVERFLOW)
                self._dropping = full
            self._post(Event.CLOSED)
        return heard

    def _post(self, news: bytes | Event | Exception) -> None:
        self._posted += 1
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._news.put_nowait, (news, time.perf_counter()))
