"""Collecting what a rig gives back while a replay is played into it."""

import asyncio
import contextlib
import json
from collections.abc import Awaitable, Callable
from typing import Any

import aiomqtt

from emg_drivers.stream import SourceError
from streamer.core.events import Event
from streamer.core.scoring import trains_of
from streamer.core.settings import Settings
from streamer.runtime.commands import Stop
from streamer.runtime.mqtt.address import parse_address
from streamer.runtime.mqtt.connection import Connector, explain
from streamer.runtime.options import MqttAccess, RunOptions
from streamer.runtime.rig_check import Returned
from streamer.runtime.session import Session
from streamer.runtime.warm_up import warm_up

Play = Callable[[], Awaitable[None]]

LINGER_S = 1.0  # for what is still on its way when the replay ends


async def from_source(
    name: str, settings: Settings, play: Play, listener: Callable[[list[Event]], None]
) -> Returned:
    """The rig returns a signal, which is analysed here."""
    session = Session(name, settings, RunOptions())
    session.listeners.append(listener)
    await asyncio.to_thread(warm_up)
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
        async for message in client.messages:
            if message.retain:  # from before the replay
                continue
            with contextlib.suppress(ValueError, KeyError, TypeError):  # not one of ours
                heard.take(
                    message.topic.value.removeprefix(f"{address.prefix}/"),
                    json.loads(message.payload),
                )

    try:
        async with Connector(address, access).client() as client:
            await client.subscribe(f"{address.prefix}/#", qos=1)
            listening = asyncio.create_task(listen())
            await _while_playing(listening, play)
            listening.cancel()
    except aiomqtt.MqttError as error:
        raise SourceError(explain(address, error)) from None
    times_s, units = [[firing[column] for firing in heard.firings] for column in (0, 1)]
    return Returned(trains_of(times_s, units), heard.amplitudes_uv, heard.lost_samples)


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
        self.firings: list[tuple[float, int]] = []
        self.amplitudes_uv: dict[int, float | None] = {}
        self.lost_samples = 0
        self._lost_before: int | None = None

    def take(self, topic: str, message: dict[str, Any]) -> None:
        if topic == "discharge":
            self.firings.append((message["time_s"], message["unit"]))
        elif topic == "revision":
            kept = [firing for firing in self.firings if firing[0] < message["start_s"]]
            self.firings = kept + list(zip(message["times_s"], message["units"], strict=True))
        elif topic == "ended" and message["reason"] != "closed":
            heir = message["merged_into"] or 0
            self.firings = [(t, heir if u == message["id"] else u) for t, u in self.firings]
        elif topic == "health":
            if self._lost_before is None:  # a rig that has run for long has losses from before
                self._lost_before = message["lost_samples"] if message["time_s"] > 2 else 0
            self.lost_samples = message["lost_samples"] - self._lost_before
        elif topic.startswith("unit/"):
            self.amplitudes_uv[message["id"]] = message["amplitude_uv"]
