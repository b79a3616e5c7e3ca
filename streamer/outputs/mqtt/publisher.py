"""Publishing from a bounded backlog, so that a broker never holds up a run."""

import asyncio
import contextlib
import re
from collections import deque
from collections.abc import AsyncIterator, Callable

from streamer.events import Configured, Event, Notice, Signal, Status
from streamer.outputs.mqtt.access import MqttAccess
from streamer.outputs.mqtt.address import parse_address
from streamer.outputs.mqtt.backlog import Backlog
from streamer.outputs.mqtt.client import Client, MqttError, Received
from streamer.outputs.mqtt.connection import IN_FLIGHT, RETRY_S, Connector, Will, explain
from streamer.outputs.mqtt.echo import Echo
from streamer.outputs.mqtt.inquiry import FRAMING_BYTES, Limits, ask_limits, refuses
from streamer.outputs.mqtt.messages import Message, Messages, Sender, sender_of

FAREWELL_S = 3.0  # how long the end of a run waits for the broker
DROPPING = Notice(
    "mqtt-dropped", "MQTT messages are being dropped; check the broker and the network."
)
SHARED = Notice("mqtt-shared", "Another rig publishes on this MQTT prefix; give each its own.")
MAX_RIVALS = 16  # that are remembered


class Publisher:
    def __init__(
        self, url: str, with_signal: bool, notify: Callable[[Notice], None], access: MqttAccess
    ) -> None:
        self._address, self._notify = parse_address(url), notify
        self._connector = Connector(self._address, access)
        self._messages, self._backlog = Messages(with_signal), Backlog()
        self._with_signal = with_signal
        self._client: Client | None = None  # while messages can be sent
        self._in_flight: dict[int, Message] = {}
        self._wake, self._closing = asyncio.Event(), asyncio.Event()
        self._status_due, self._told_of_drops = True, False
        self._told: set[str] = set()  # the troubles of this outage
        self._said: set[str] = set()  # the codes that are said once in a run
        self._limits, self._echo = Limits(), Echo(self._refuses)
        self._checks: set[asyncio.Task[None]] = set()
        self._rivals: deque[int] = deque(maxlen=MAX_RIVALS)
        self._overhead_bytes = FRAMING_BYTES + len(self._topic("").encode())

    @property
    def dropped(self) -> int:
        """Messages that were never sent, or that the broker never confirmed or discards."""
        return self._backlog.dropped + self._echo.discarded

    def put(self, events: list[Event]) -> None:
        if len(events) == 1 and isinstance(events[0], Signal) and not self._with_signal:
            return  # most calls
        dropped = self.dropped
        for event in events:
            self._status_due |= isinstance(event, Configured | Status)
            for message in self._messages.of(event, dropped):
                self._backlog.add(message)
        if self._status_due or self._backlog:
            self._exchange()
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
        # Under one name, a new connection replaces a dead one that the broker still holds.
        name = f"streamer{self._messages.run:08x}"
        while True:
            last_try = self._closing.is_set()
            try:
                self._limits = limits = await ask_limits(self._connector)
                last_will = Will(self._topic(will.topic), will.payload, limits.qos, limits.retain)
                async with self._connector.client(last_will, name) as client:
                    await self._restore(client)
                    await self._send_all(client)
                return
            except MqttError as error:
                if (trouble := explain(self._address, error)) not in self._told:
                    self._told.add(trouble)
                    self._notify(Notice("mqtt", trouble))
            if last_try:
                return
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(RETRY_S):
                    await self._closing.wait()

    async def _restore(self, client: Client) -> None:
        """Bring the retained topics up to date, clearing what an earlier run has left."""
        await client.subscribe(self._topic("status"))
        await client.subscribe(self._topic("unit/+"))
        # The retained messages have all come once the broker answers something else.
        await client.unsubscribe(self._topic("signal"))
        while client.inbox:
            self._hear(client.inbox.popleft())
        self._backlog.restore()
        self._status_due = True
        if self._told:
            self._told.clear()
            back = f"The MQTT broker at {self._address.broker} is connected."
            self._notify(Notice("mqtt-connected", back))
        if limits := self._limits.consequences():
            self._say(Notice("mqtt-limited", f"The MQTT broker {'; and '.join(limits)}."))

    def _say(self, notice: Notice) -> None:
        if notice.code not in self._said:
            self._said.add(notice.code)
            self._notify(notice)

    def _hear(self, message: Received) -> None:
        topic = message.topic.removeprefix(self._topic(""))
        if message.retain:
            if re.fullmatch(r"unit/\d+", topic):
                self._backlog.clear_unless_live(topic)
        elif (sender := sender_of(message.payload)).state == "offline":
            self._status_due = True  # the will of an earlier run can come after this one's start
        elif sender.run == self._messages.run:
            self._echo.heard(topic)
        elif topic == "status":
            self._answer(sender)

    def _answer(self, other: Sender) -> None:
        """Another run has written over the status."""
        if other.run is None or self._messages.state == "ended":
            return
        if other.state != "ended":
            if other.run in self._rivals:  # or the two would answer each other for ever
                return
            self._rivals.append(other.run)
            self._say(SHARED)
        self._status_due = True  # which is also how the other learns of this one
        self._backlog.restore()  # it clears these

    async def _check(self, client: Client, message: Message, number: int) -> None:
        await client.until(lambda: number not in client.unanswered)
        if notice := await self._echo.check(message, self._address.prefix):
            self._say(notice)
        elif message.topic != "status":
            await client.unsubscribe(self._topic("unit/+"))  # reading them all would cost time

    async def _refuses(self, message: Message) -> bool | None:
        refused = await refuses(self._connector, self._topic(message.topic), message.payload)
        if refused is False:  # subscribers got it again, so its newest version must follow
            self._status_due = True
            if message.topic != "status":
                self._backlog.restore()
                self._backlog.clear_unless_live(message.topic)
        return refused

    async def _send_all(self, client: Client) -> None:
        """Until the run ends or the connection fails. This sleeps, and `_exchange` works."""
        self._client, client.on_news = client, self._exchange
        try:
            while True:
                self._exchange()
                self._wake.clear()
                for check in [check for check in self._checks if check.done()]:
                    self._checks.remove(check)
                    check.result()
                if client.failure:
                    raise MqttError(client.failure)
                if self._closing.is_set() and not self._in_flight and not self._checks:
                    return
                await self._wake.wait()
        finally:
            self._client, checks, self._checks = None, self._checks, set()
            for message in self._in_flight.values():
                self._backlog.unconfirmed(message)
            self._in_flight.clear()
            self._backlog.dropped += self._echo.discarded
            self._echo = Echo(self._refuses)
            for check in checks:
                check.cancel()
            await asyncio.gather(*checks, return_exceptions=True)

    def _exchange(self) -> None:
        """Take in what the broker has said, and send what there is room for."""
        if not (client := self._client):
            return
        while client.inbox:
            self._hear(client.inbox.popleft())
        self._in_flight = {n: sent for n, sent in self._in_flight.items() if n in client.unanswered}
        while not client.failure and len(self._in_flight) < IN_FLIGHT and (due := self._next()):
            self._send(client, due)
        if client.failure or self._closing.is_set():
            self._wake.set()

    def _next(self) -> Message | None:
        # The status goes first, but `ended` goes last: it tells subscribers that they have all.
        if self._status_due and not (self._messages.state == "ended" and self._backlog):
            self._status_due = False
            return self._messages.status(self.dropped)
        # Units are large. One at a time, they cannot pile up in front of a discharge.
        busy = any(message.topic.startswith("unit/") for message in self._in_flight.values())
        return self._backlog.take(with_units=not busy)

    def _send(self, client: Client, message: Message) -> None:
        """At QoS 1 if allowed, as only confirmations bound what the socket holds."""
        limits, topic = self._limits, self._topic(message.topic)
        size = self._overhead_bytes + len(message.topic) + len(message.payload)
        if size > limits.packet_bytes:  # the broker would hang up
            self._backlog.dropped += 1
            text = (
                f"The MQTT broker takes at most {limits.packet_bytes} bytes, and {message.topic} "
                f"has {size}: such messages are dropped; raise its max_packet_size to 65536."
            )
            self._say(Notice("mqtt-refused", text))
            return
        retain = message.retain and limits.retain
        number = client.send(topic, message.payload, limits.qos, retain)
        if number in client.unanswered:
            self._in_flight[number] = message
        if self._echo.sent(message):
            self._checks.add(check := asyncio.create_task(self._check(client, message, number)))
            check.add_done_callback(lambda _: self._wake.set())

    def _topic(self, name: str) -> str:
        return f"{self._address.prefix}/{name}"
