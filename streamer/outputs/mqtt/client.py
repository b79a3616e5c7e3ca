"""One connection to a broker: paho's client, driven by the event loop.

paho's callbacks only take notes, since nothing can be sent from inside one. `_settle` acts on them.
"""

import asyncio
import socket
import ssl
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import paho.mqtt.client as paho

HUNG_UP, SILENT = "it closed the connection", "it does not answer"
LOST, NO_READING = "the connection was lost", "it refused the subscription"
INBOX = 2000  # received messages, 10 s of signal; overflow policy: the newest is dropped
TICKS = 5  # looks at the clock within the time that the broker has for an answer


class MqttError(Exception):
    """The connection could not be made, or has ended."""


class Received(NamedTuple):
    topic: str
    payload: bytes
    retain: bool


class Client:
    """Leaving the `with` block by an error says no goodbye, so the broker sends the will."""

    def __init__(self, client: paho.Client, host: str, port: int, patience_s: int) -> None:
        self._client, self._host, self._port, self._patience_s = client, host, port, patience_s
        self._loop = asyncio.get_running_loop()
        self._socket: Any = None
        self._writing = False
        self._tick: asyncio.TimerHandle | None = None
        self._answers: list[int] = []
        self._verdict: Any = None  # of the latest answer
        self._waiting: dict[asyncio.Future[None], Callable[[], object]] = {}
        self.unanswered: dict[int, float] = {}
        """When each request was made, by its number, the oldest first."""
        self.inbox: deque[Received] = deque()
        self.stated: object = None
        """The properties with which the broker accepted the connection; empty before MQTT 5."""
        self.failure: str | None = None
        self.on_news: Callable[[], object] = lambda: None
        """Called after an answer or a message has come, or the connection has failed."""
        client.connect_timeout = patience_s
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_publish = client.on_subscribe = client.on_unsubscribe = self._on_answer
        client.on_message = self._on_message

    async def __aenter__(self) -> Self:
        opening = self._loop.run_in_executor(None, self._open)
        try:
            await asyncio.shield(opening)
            if not self.failure:
                self._socket = self._client.socket()
                self._client.on_socket_close = lambda *_: self._leave_socket()
                self._loop.add_reader(self._socket, self._drive, self._read)
                self.unanswered[0] = self._loop.time()  # no other request has this number
                self._keep_time()
            await self.until(lambda: self.stated is not None)
        except BaseException:
            await asyncio.wait([opening])  # a thread cannot be cancelled
            self._close()
            raise
        return self

    async def __aexit__(self, kind: object, *_: object) -> None:
        if kind is None and not self.failure:
            self._client.disconnect()
        self._close()

    def send(self, topic: str, payload: bytes, qos: int, retain: bool) -> int:
        """Returns its number. It is `unanswered` until confirmed, or at QoS 0 written."""
        return self._asked(self._client.publish(topic, payload, qos, retain).mid)

    async def is_refused(self, topic: str, payload: bytes) -> bool:
        """Publishes, and gives an MQTT 5 broker's verdict."""
        await self._answer_to(self._client.publish(topic, payload, 1).mid)
        return bool(self._verdict.is_failure)

    async def subscribe(self, topic: str, qos: int = 0, required: bool = False) -> None:
        await self._answer_to(self._client.subscribe(topic, qos)[1])
        if required and self._verdict[0].is_failure:
            raise MqttError(NO_READING)

    async def unsubscribe(self, topic: str) -> None:
        await self._answer_to(self._client.unsubscribe(topic)[1])

    async def receive(self) -> Received:
        """Cancelling it loses no message."""
        await self.until(lambda: self.inbox)
        return self.inbox.popleft()

    async def until(self, holds: Callable[[], object]) -> None:
        """Wait for news that makes it so. Raises if the connection fails first."""
        if not holds() and not self.failure:
            self._waiting[woken := self._loop.create_future()] = holds
            try:
                await woken
            finally:
                del self._waiting[woken]
        if not holds():
            raise MqttError(self.failure)

    async def _answer_to(self, number: int | None) -> None:
        if number is None:  # paho has no socket any more
            raise MqttError(self.failure)
        self._asked(number)
        await self.until(lambda: number not in self.unanswered)

    def _asked(self, number: int) -> int:
        self.unanswered[number] = self._loop.time()
        self._settle()
        return number

    def _open(self) -> None:
        try:
            self._client.connect(self._host, self._port, keepalive=self._patience_s)
            if opened := self._client.socket():
                assert isinstance(opened, socket.socket)
                opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except OSError as error:
            self._fail(str(error))

    def _drive(self, step: Callable[[], object]) -> None:
        try:
            step()
        except Exception:  # paho raises errors of many kinds on what is not MQTT
            self._fail(LOST)
        self._settle()
        self.on_news()

    def _read(self) -> None:
        self._client.loop_read()
        while isinstance(self._socket, ssl.SSLSocket) and self._socket.pending():
            self._client.loop_read()  # the event loop cannot see what TLS has already decrypted

    def _keep_time(self) -> None:
        self._tick = self._loop.call_later(self._patience_s / TICKS, self._drive, self._keep_time)
        now_s = self._loop.time()
        if now_s - next(iter(self.unanswered.values()), now_s) > self._patience_s:
            self._fail(SILENT)
        self._client.loop_misc()

    def _settle(self) -> None:
        while self._answers:
            self.unanswered.pop(self._answers.pop(), None)
        if self.failure:
            self._leave_socket()
        elif self._client.want_write() != self._writing:  # there is nearly always room at once
            self._writing = not self._writing
            if self._writing:
                self._loop.add_writer(self._socket, self._drive, self._client.loop_write)
            else:
                self._loop.remove_writer(self._socket)
        for woken, holds in self._waiting.items():
            if not woken.done() and (self.failure or holds()):
                woken.set_result(None)

    def _fail(self, cause: str) -> None:
        self.failure = self.failure or cause

    def _leave_socket(self) -> None:
        if self._socket:
            self._loop.remove_reader(self._socket)
            self._loop.remove_writer(self._socket)
            self._socket = None

    def _close(self) -> None:
        self._fail(LOST)
        self._settle()
        if self._tick:
            self._tick.cancel()
        if opened := self._client.socket():
            opened.close()

    def _on_connect(self, _: Any, __: Any, ___: Any, reason: Any, properties: object) -> None:
        if reason.is_failure:
            self._fail(f"it refused the connection: {reason}")
        else:
            self.stated = properties
            self._answers.append(0)

    def _on_disconnect(self, *_: Any) -> None:
        self._fail(HUNG_UP if self.stated is None else LOST)

    def _on_answer(self, _: Any, __: Any, number: int, verdict: Any, ___: Any) -> None:
        self._answers.append(number)
        self._verdict = verdict

    def _on_message(self, _: Any, __: Any, message: paho.MQTTMessage) -> None:
        if len(self.inbox) < INBOX:
            self.inbox.append(Received(message.topic, bytes(message.payload), message.retain))
