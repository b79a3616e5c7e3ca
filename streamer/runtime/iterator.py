"""A live run as an async iterator."""

import asyncio
import contextlib
import os
import sys
import threading
from collections.abc import AsyncGenerator
from concurrent.futures import Future

from streamer.core.settings import Settings
from streamer.events import Event, Notice
from streamer.outputs.recording.playback import recorded_settings
from streamer.runtime.commands import Stop
from streamer.runtime.mailbox import Mailbox
from streamer.runtime.options import RunOptions
from streamer.runtime.own_source import Blocks, OwnSource
from streamer.runtime.session import Session

MOST_UNREAD = 1000  # events, beyond which a program's own source waits


async def live(
    source: str | os.PathLike[str] | Blocks,
    settings: Settings | None = None,
    *,
    speed: float = 1.0,
    loop: bool = False,
    duration_s: float | None = None,
) -> AsyncGenerator[Event, None]:
    """The events of a live run, as an async iterator. The last is `Status("ended")`.

    A consumer that falls far behind a named source gets the notice `slow-consumer`, which says
    how many events it missed. Closing the iterator ends the run.

    Your own source is an iterable or an async iterable of blocks: arrays of one channel, or
    `Block`s. NaN, or a `Block` that starts late, is a gap. Its rate and scale are `rate_hz` and
    `uv_per_count` of the settings, or else those of its attribute `info`, a `StreamInfo`. It sets
    its own pace, and may block, since a plain iterable is read on a thread. None of it is
    dropped: when the consumer is a minute behind, it is not asked for more. A generator is closed
    when the run ends.

    Args:
        source: A file, a port, `audio:`, an `mqtt://` address or a simulation, as on the command
            line; or your own source.
        settings: Without them, a recorded run has those it was recorded with, and any other
            source the defaults.
        speed: How many times as fast as real time a file or a simulation is played.
        loop: Whether a file is played again and again.
        duration_s: The seconds of signal after which the run ends.

    Yields:
        Each `events.Event`, in order.

    Raises:
        SourceError: The source cannot be used. If your own raises or gives a bad block, this
            comes after the events of all the blocks before it, with that error as its cause.
        SettingsError: `speed` or `duration_s` is not above 0.
    """
    options = RunOptions(speed=speed, loop=loop, duration_s=duration_s, with_epochs=True)
    arrived, reported, sent, taken = asyncio.Event(), 0, 0, 0
    reading: contextlib.AbstractAsyncContextManager[None] = contextlib.nullcontext()
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        session, mailbox = Session(name, settings or recorded_settings(name), options), Mailbox()
    else:
        settings = settings or Settings()
        own = OwnSource(source, settings, has_room=lambda: sent - taken < MOST_UNREAD)
        session, mailbox = Session(own, settings, options), Mailbox(capacity=sys.maxsize)
        reading = own.reading()
    # The run has a loop of its own, since MQTT cannot use the default one of Windows.
    ours, theirs = asyncio.SelectorEventLoop(), asyncio.get_running_loop()

    def wake(events: list[Event]) -> None:
        nonlocal sent
        sent += len(events)
        with contextlib.suppress(RuntimeError):  # the caller's loop is closed
            theirs.call_soon_threadsafe(arrived.set)

    session.listeners += [mailbox.put, wake]
    running = asyncio.wrap_future(_start(session, ours))
    running.add_done_callback(lambda _: arrived.set())
    try:
        async with reading:
            while (events := mailbox.take()) or not running.done():
                taken += len(events)
                if mailbox.dropped > reported:
                    reported = mailbox.dropped
                    yield Notice("slow-consumer", f"{reported} events were dropped unread so far.")
                for event in events:
                    yield event
                if not events:
                    arrived.clear()
                    await arrived.wait()
            running.result()
    finally:
        with contextlib.suppress(RuntimeError):  # the run is over
            ours.call_soon_threadsafe(session.send, Stop())
        await asyncio.gather(running, return_exceptions=True)


def _start(session: Session, loop: asyncio.AbstractEventLoop) -> Future[None]:
    outcome: Future[None] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: loop) as runner:
                runner.run(session.run())
        except BaseException as error:  # raised again in the caller
            outcome.set_exception(error)
        else:
            outcome.set_result(None)

    # A daemon, so that an iterator that was never closed does not keep the program alive.
    threading.Thread(target=run, name="session", daemon=True).start()
    return outcome
