"""Publishing from a bounded backlog, so that a broker never holds up a run."""

import asyncio
import contextlib
import re
from collections.abc import AsyncIterator, Callable

import aiomqtt

from streamer.events import Configured, Event, Notice, Status
from streamer.outputs.mqtt.access import MqttAccess
from streamer.outputs.mqtt.address import parse_address
from streamer.outputs.mqtt.backlog import Backlog
from streamer.outputs.mqtt.client import Client
from streamer.outputs.mqtt.connection import IN_FLIGHT, RETRY_S, Connector, explain
from streamer.outputs.mqtt.messages import Message, Messages

FAREWELL_S = 3.0  # how long the end of a run waits for the broker
DROPPING = Notice(
    "mqtt-dropped", "MQTT messages are being dropped; check the broker and the network."
)


class Publisher:
    def __init__(
        self, url: str, with_signal: bool, notify: Callable[[Notice], None], access: MqttAccess
    ) -> None:
        self._address, self._notify = parse_address(url), notify
        self._connector = Connector(self._address, access)
        self._messages, self._backlog = Messages(with_signal), Backlog()
        self._in_flight: dict[asyncio.Future[None], Message] = {}
        self._wake, self._closing = asyncio.Event(), asyncio.Event()
        self._status_due, self._told_of_drops = True, False
        self._told: set[str] = set()  # the troubles of this outage

    @property
    def dropped(self) -> int:
        """Messages that were never sent, or that the broker never confirmed."""
        return self._backlog.dropped

    def put(self, events: list[Event]) -> None:
        for event in events:
            self._status_due |= isinstance(event, Configured | Status)
            for message in self._messages.of(event, self.dropped):
                self._backlog.add(message)
        if self._status_due or self._backlog:
            self._wake.set()
        if self.dropped and not self._told_of_drops:
            self._told_of_drops = True
            self._notify(DROPPING)

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        task = asyncio.create_task(self._serve())
        try:
            yield
        finally:
            self._closing.set()
            self._wake.set()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(task, FAREWELL_S)
            self._backlog.abandon()
            if self.dropped:
                self._told_of_drops = True
                total = f"{self.dropped} MQTT messages were dropped in this run."
                self._notify(Notice(DROPPING.code, total))
                await asyncio.sleep(0)  # lets the notice reach the user before the run ends

    async def _serve(self) -> None:
        will = self._messages.will()
        last_will = aiomqtt.Will(self._topic(will.topic), will.payload, qos=1, retain=True)
        # Under one name, a new connection replaces a dead one that the broker still holds.
        name = f"streamer{self._messages.run:08x}"
        while True:
            last_try = self._closing.is_set()
            try:
                async with self._connector.client(last_will, name) as client:
                    await self._restore(client)
                    await self._send_all(client)
                return
            except aiomqtt.MqttError as error:
                if (trouble := explain(self._address, error)) not in self._told:
                    self._told.add(trouble)
                    self._notify(Notice("mqtt", trouble))
            if last_try:
                return
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(RETRY_S):
                    await self._closing.wait()

    async def _restore(self, client: aiomqtt.Client) -> None:
        """Bring the retained topics up to date, clearing what an earlier run has left."""
        await client.subscribe([(self._topic("status"), 0), (self._topic("unit/+"), 0)])
        await client.unsubscribe(self._topic("unit/+"))
        for _ in range(len(client.messages)):
            self._hear(await anext(client.messages))
        self._backlog.restore()
        self._status_due = True
        if self._told:
            self._told.clear()
            back = f"The MQTT broker at {self._address.broker} is connected."
            self._notify(Notice("mqtt-connected", back))

    async def _listen(self, client: aiomqtt.Client) -> None:
        """Raises as soon as the connection is lost."""
        async for message in client.messages:
            self._hear(message)

    def _hear(self, message: aiomqtt.Message) -> None:
        topic = message.topic.value.removeprefix(self._topic(""))
        if message.retain and re.fullmatch(r"unit/\d+", topic):
            self._backlog.clear_unless_live(topic)
        elif topic == "status" and b'"offline"' in message.payload:
            self._status_due = True  # the will of an earlier run can come after this one's start
        self._wake.set()

    async def _send_all(self, client: Client) -> None:
        listening = asyncio.create_task(self._listen(client))
        listening.add_done_callback(lambda _: self._wake.set())
        try:
            while True:
                self._wake.clear()
                for task in [task for task in (*self._in_flight, listening) if task.done()]:
                    task.result()
                    del self._in_flight[task]
                while len(self._in_flight) < IN_FLIGHT and (message := self._next()):
                    self._send(client, message)
                if self._closing.is_set() and not self._in_flight:
                    return
                await self._wake.wait()
        finally:
            tasks = [*self._in_flight, listening]
            for task, message in self._in_flight.items():
                if not task.done() or task.cancelled() or task.exception():
                    self._backlog.unconfirmed(message)
            self._in_flight.clear()
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def _next(self) -> Message | None:
        # The status goes first, but `ended` goes last: it tells subscribers that they have all.
        if self._status_due and not (self._messages.state == "ended" and self._backlog):
            self._status_due = False
            return self._messages.status(self.dropped)
        # Units are large. One at a time, they cannot pile up in front of a discharge.
        busy = any(message.topic.startswith("unit/") for message in self._in_flight.values())
        return self._backlog.take(with_units=not busy)

    def _send(self, client: Client, message: Message) -> None:
        """At QoS 1, as only confirmations bound what paho and the socket hold."""
        confirmation = client.send(self._topic(message.topic), message.payload, message.retain)
        confirmation.add_done_callback(self._settle)
        self._in_flight[confirmation] = message

    def _settle(self, confirmation: asyncio.Future[None]) -> None:
        """Usually nothing waits for a confirmation, and the sender can sleep on."""
        failed = confirmation.cancelled() or confirmation.exception()
        if not failed:
            self._in_flight.pop(confirmation, None)
        if failed or self._backlog or self._status_due or self._closing.is_set():
            self._wake.set()

    def _topic(self, name: str) -> str:
        return f"{self._address.prefix}/{name}"
