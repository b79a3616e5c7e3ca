"""A live run as an async iterator."""

import asyncio
import contextlib
import os
import threading
from collections.abc import AsyncGenerator
from concurrent.futures import Future

from streamer.core.settings import Settings
from streamer.events import Event, Notice
from streamer.outputs.recording.playback import recorded_settings
from streamer.runtime.commands import Stop
from streamer.runtime.mailbox import Mailbox
from streamer.runtime.options import RunOptions
from streamer.runtime.session import Session


async def live(
    source: str | os.PathLike[str],
    settings: Settings | None = None,
    *,
    speed: float = 1.0,
    loop: bool = False,
    duration_s: float | None = None,
) -> AsyncGenerator[Event, None]:
    """The events of a live run. A consumer that falls far behind is told what it missed."""
    options = RunOptions(speed=speed, loop=loop, duration_s=duration_s, with_epochs=True)
    session = Session(os.fspath(source), settings or recorded_settings(os.fspath(source)), options)
    mailbox, arrived, reported = Mailbox(), asyncio.Event(), 0
    # The run has a loop of its own, since MQTT cannot use the default one of Windows.
    ours, theirs = asyncio.SelectorEventLoop(), asyncio.get_running_loop()

    def wake(_: list[Event]) -> None:
        with contextlib.suppress(RuntimeError):  # the caller's loop is closed
            theirs.call_soon_threadsafe(arrived.set)

    session.listeners += [mailbox.put, wake]
    running = asyncio.wrap_future(_start(session, ours))
    running.add_done_callback(lambda _: arrived.set())
    try:
        while (events := mailbox.take()) or not running.done():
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
