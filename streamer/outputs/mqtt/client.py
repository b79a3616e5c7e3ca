"""aiomqtt's client, made to let go of a dead broker. All use of its private parts is here.

The plain client leaves its socket open when connecting fails or is cancelled, waits out its
timeout when the broker hangs up early, and says goodbye after an error, which cancels the will.
"""

import asyncio
import threading
from collections.abc import Awaitable
from typing import Any, Self, TypeVar

import aiomqtt

T = TypeVar("T")

HUNG_UP, SILENT = "it closed the connection", "it does not answer"
NO_READING = "it refused the subscription"


class Client(aiomqtt.Client):
    """Good for one connection."""

    stated: object = None
    """The properties with which an MQTT 5 broker accepted the connection."""
    _reason: Any = None  # of the latest confirmation

    async def __aenter__(self) -> Self:
        self._opening, self._abandoned = threading.Lock(), False
        self._unconfirmed: dict[int, tuple[asyncio.Future[None], asyncio.TimerHandle]] = {}
        try:
            return await super().__aenter__()
        except BaseException:
            self._abandoned = True
            if self._opening.locked():  # the connecting thread cannot be cancelled
                await asyncio.to_thread(self._opening.acquire)
            await self._close()
            raise

    async def __aexit__(self, exc_type: Any, exc: BaseException | None, tb: Any) -> None:
        try:
            if exc is None:
                await super().__aexit__(None, None, None)
        finally:
            await self._close()

    def send(self, topic: str, payload: bytes, qos: int, retain: bool) -> asyncio.Future[None]:
        """`publish` without the cost of a task. It ends once confirmed, or at QoS 0 written."""
        confirmation, info = (
            self._loop.create_future(),
            self._client.publish(topic, payload, qos, retain),
        )
        if info.rc:
            confirmation.set_exception(aiomqtt.MqttCodeError(info.rc, "Could not publish"))
        else:
            timer = self._loop.call_later(self.timeout, self._give_up, info.mid)
            self._unconfirmed[info.mid] = confirmation, timer
        return confirmation

    async def is_refused(self, topic: str, payload: bytes) -> bool:
        """Publishes, and gives an MQTT 5 broker's verdict. Raises if the connection ends first."""
        confirmation = self.send(topic, payload, 1, retain=False)
        await asyncio.wait([confirmation, self._disconnected], return_when=asyncio.FIRST_COMPLETED)
        if not confirmation.done():
            raise aiomqtt.MqttError(HUNG_UP)
        confirmation.result()
        return self._reason.is_failure

    async def require(self, topic: str) -> None:
        """Subscribe at QoS 0, and raise if the broker refuses."""
        codes: Any = await self.subscribe(topic)
        if codes[0].is_failure:
            raise aiomqtt.MqttError(NO_READING)

    def _on_connect(self, *arguments: Any, **named: Any) -> None:
        self.stated = arguments[-1]
        super()._on_connect(*arguments, **named)

    def _give_up(self, mid: int) -> None:
        if not (confirmation := self._unconfirmed.pop(mid)[0]).done():
            confirmation.set_exception(aiomqtt.MqttError(SILENT))

    def _on_publish(self, client: Any, userdata: Any, mid: int, *details: Any) -> None:
        super()._on_publish(client, userdata, mid, *details)
        self._reason = details[0]
        if mid in self._unconfirmed:
            confirmation, timer = self._unconfirmed.pop(mid)
            timer.cancel()
            if not confirmation.done():
                confirmation.set_result(None)

    async def _close(self) -> None:
        for _, timer in self._unconfirmed.values():
            timer.cancel()
        try:
            await asyncio.sleep(0)  # lets a socket that has just opened be registered first
        finally:
            self._client._sock_close()
            for future in (self._connected, self._disconnected):
                if future.done() and not future.cancelled():
                    future.exception()  # or asyncio logs it as never retrieved

    def _client_connect(self) -> None:
        with self._opening:
            if not self._abandoned:
                super()._client_connect()

    async def _wait_for(self, fut: Awaitable[T], timeout: float | None) -> T:
        """Python 3.11's `wait_for` can swallow a cancellation."""
        try:
            async with asyncio.timeout(timeout or self.timeout):
                return await fut
        except TimeoutError:
            raise aiomqtt.MqttError(SILENT) from None

    def _on_disconnect(self, *arguments: Any, **named: Any) -> None:
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError(HUNG_UP))
        elif not self._connected.cancelled():
            super()._on_disconnect(*arguments, **named)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        def register() -> None:
            if sock.fileno() >= 0:  # the broker may have hung up meanwhile
                client.loop_write()  # there is nearly always room, which spares the waiting
            if sock.fileno() >= 0 and client.want_write():
                self._loop.add_writer(sock.fileno(), client.loop_write)

        connecting = self._opening.locked()  # which happens on another thread
        (self._loop.call_soon_threadsafe if connecting else self._loop.call_soon)(register)
