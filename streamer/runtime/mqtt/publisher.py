"""Publishing from a bounded backlog, so that a broker never holds up a run."""

import asyncio
import contextlib
from collections import deque
from collections.abc import AsyncIterator, Callable

import aiomqtt

from streamer.core.events import Event, Notice
from streamer.runtime.mqtt.address import parse_address
from streamer.runtime.mqtt.messages import Message, Messages

BACKLOG = 10_000  # messages; overflow policy: the oldest goes
RETRY_S = 1.0
FAREWELL_S = 3.0  # how long the end of a run waits for the broker


class Publisher:
    def __init__(self, url: str, with_signal: bool, notify: Callable[[Notice], None]) -> None:
        self._address, self._notify = parse_address(url), notify
        self._messages = Messages(with_signal)
        self._backlog: deque[Message] = deque(maxlen=BACKLOG)
        self._waiting = asyncio.Event()
        self._closing = False

    def put(self, events: list[Event]) -> None:
        for event in events:
            for message in self._messages.of(event):
                self._backlog.append(message)
                self._waiting.set()

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        task = asyncio.create_task(self._serve())
        try:
            yield
        finally:
            self._closing = True
            self._waiting.set()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(task, FAREWELL_S)

    async def _serve(self) -> None:
        address, will, told = self._address, self._messages.will(), False
        last_will = aiomqtt.Will(f"{address.prefix}/{will.topic}", will.payload, 1, retain=True)
        while not self._closing:
            try:
                async with aiomqtt.Client(address.host, address.port, will=last_will) as client:
                    told = False
                    await self._send_all(client)
            except aiomqtt.MqttError as error:
                if not told:
                    where = f"{address.host}:{address.port}"
                    self._notify(Notice("mqtt", f"No MQTT broker at {where} ({error}); retrying."))
                told = True
                await asyncio.sleep(RETRY_S)

    async def _send_all(self, client: aiomqtt.Client) -> None:
        while self._backlog or not self._closing:
            if not self._backlog:
                self._waiting.clear()
                await self._waiting.wait()
                continue
            message = self._backlog.popleft()
            topic = f"{self._address.prefix}/{message.topic}"
            await client.publish(topic, message.payload, retain=message.retain)
