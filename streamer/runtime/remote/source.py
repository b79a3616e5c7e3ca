"""Another run's `signal` topic as a source."""

import asyncio
import contextlib
import time
from collections.abc import AsyncGenerator

from emg_drivers.stream import Item
from streamer.outputs.mqtt.access import MqttAccess
from streamer.outputs.mqtt.address import parse_address
from streamer.outputs.mqtt.client import Client, MqttError
from streamer.outputs.mqtt.connection import RETRY_S, Connector, explain
from streamer.runtime.remote.follower import Follower

TICK_S = 0.25  # how often a silence is looked at


class RemoteSource:
    def __init__(self, url: str, access: MqttAccess) -> None:
        self._address = parse_address(url)
        self._connector = Connector(self._address, access)

    async def stream(self) -> AsyncGenerator[Item, None]:
        follower = Follower(self._address.name)
        while True:
            try:
                async with (
                    self._connector.client() as client,
                    contextlib.aclosing(self._receive(client, follower)) as items,
                ):
                    async for item in items:
                        yield item
            except MqttError as error:
                for item in follower.silent(explain(self._address, error)):
                    yield item
            await asyncio.sleep(RETRY_S)

    async def _receive(self, client: Client, follower: Follower) -> AsyncGenerator[Item, None]:
        prefix = self._address.prefix
        readers = {f"{prefix}/signal": follower.signal, f"{prefix}/status": follower.status}
        await client.subscribe(f"{prefix}/signal", required=True)
        await client.subscribe(f"{prefix}/status")
        hint = (
            f"no signal under {prefix} yet; the rig needs this prefix and --mqtt-signal, "
            "and this account the right to read it"  # mosquitto's ACL withholds it silently
        )
        items = follower.silent(hint)
        while True:
            for item in items:
                yield item
            items = []
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(TICK_S):
                    message = await client.receive()
                read = readers.get(message.topic)
                if read and not (message.retain and read == follower.signal):  # never live
                    items = read(message.payload, time.monotonic())
            items += follower.tick(time.monotonic())
