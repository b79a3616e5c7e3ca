"""Collecting what a rig gives back while a replay is played into it."""

import asyncio
import contextlib
import json
from collections.abc import Awaitable, Callable
from typing import Any

from emg_drivers.stream import SourceError
from streamer.core.scoring import trains_of
from streamer.core.settings import Settings
from streamer.events import Event, Firings
from streamer.outputs.mqtt.access import MqttAccess
from streamer.outputs.mqtt.address import parse_address
from streamer.outputs.mqtt.client import MqttError
from streamer.outputs.mqtt.connection import Connector, explain
from streamer.runtime.commands import Stop
from streamer.runtime.options import RunOptions
from streamer.runtime.rig.check import Returned
from streamer.runtime.session import Session

Play = Callable[[], Awaitable[None]]

LINGER_S = 1.0  # for what is still on its way when the replay ends


async def from_source(
    name: str, settings: Settings, play: Play, listener: Callable[[list[Event]], None]
) -> Returned:
    """The rig returns a signal, which is analysed here."""
    session = Session(name, settings, RunOptions())
    session.listeners.append(listener)
    running = asyncio.create_task(session.run())
    await _while_playing(running, play)
    session.send(Stop())
    results = await running
    return Returned(
        trains_of(results.firing_times_s, results.firing_units),
        {unit.id: unit.measures.amplitude_uv for unit in results.units},
        results.health.lost_samples,
    )


async def from_broker(url: str, access: MqttAccess, play: Play) -> Returned:
    """The rig analyses the signal itself, and publishes what it finds."""
    address, heard = parse_address(url), _Heard()

    async def listen() -> None:
        while message := await client.receive():
            if message.retain:  # from before the replay
                continue
            with contextlib.suppress(ValueError, KeyError, TypeError):  # not one of ours
                topic = message.topic.removeprefix(f"{address.prefix}/")
                heard.take(topic, json.loads(message.payload))

    try:
        async with Connector(address, access).client() as client:
            await client.subscribe(f"{address.prefix}/#", qos=1)
            listening = asyncio.create_task(listen())
            await _while_playing(listening, play)
            listening.cancel()
    except MqttError as error:
        raise SourceError(explain(address, error)) from None
    return Returned(trains_of(*heard.firings.between()), heard.amplitudes_uv, heard.lost_samples)


async def _while_playing(receiving: asyncio.Task[Any], play: Play) -> None:
    playing = asyncio.ensure_future(play())
    try:
        for done in (await asyncio.wait([playing, receiving], return_when="FIRST_COMPLETED"))[0]:
            done.result()
    finally:
        playing.cancel()
    await asyncio.sleep(LINGER_S)


class _Heard:
    def __init__(self) -> None:
        self.firings = Firings()
        self.amplitudes_uv: dict[int, float | None] = {}
        self.lost_samples = 0
        self._lost_before: int | None = None

    def take(self, topic: str, message: dict[str, Any]) -> None:
        self.firings.follow_message(topic, message)
        if topic == "health":
            if self._lost_before is None:  # a rig that has run for long has losses from before
                self._lost_before = message["lost_samples"] if message["time_s"] > 2 else 0
            self.lost_samples = message["lost_samples"] - self._lost_before
        elif topic.startswith("unit/"):
            self.amplitudes_uv[message["id"]] = message["amplitude_uv"]
