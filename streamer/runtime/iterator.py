"""A live run as an async iterator."""

import asyncio
import os
from collections.abc import AsyncGenerator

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
    options = RunOptions(speed=speed, loop=loop, duration_s=duration_s)
    session = Session(os.fspath(source), settings or recorded_settings(os.fspath(source)), options)
    mailbox, arrived, reported = Mailbox(), asyncio.Event(), 0
    session.listeners += [mailbox.put, lambda _: arrived.set()]
    running = asyncio.create_task(session.run())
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
        session.send(Stop())
        await asyncio.gather(running, return_exceptions=True)
