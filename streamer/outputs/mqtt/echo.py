"""Whether what the broker confirms also comes back. One that discards a message confirms it too.

On each connection the first status stands for every message, and the first unit for the units,
which are large. If one does not come back, the rig may only lack the right to read it, so the
broker is asked whether it refuses that message.
"""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from streamer.events import Notice
from streamer.outputs.mqtt.messages import Message

ECHO_S = 0.3  # from the confirmation; a later echo only costs the question
UNEXPLAINED_S = 1.0  # more, if the broker cannot be asked; both checks fit in the farewell


@dataclass
class _Watch:
    back: asyncio.Event = field(default_factory=asyncio.Event)
    begun: bool = False
    refused: bool = False
    sent: int = 0

    async def comes_back(self, within_s: float) -> bool:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(within_s):
                await self.back.wait()
        return self.back.is_set()


class Echo:
    """Good for one connection."""

    def __init__(self, refuses: Callable[[Message], Awaitable[bool | None]]) -> None:
        self._refuses = refuses
        self._all, self._units = _Watch(), _Watch()
        self._discarded_before = 0
        self._one_at_a_time = asyncio.Lock()

    @property
    def discarded(self) -> int:
        watch = self._all if self._all.refused else self._units
        return self._discarded_before + watch.refused * watch.sent

    def sent(self, message: Message) -> bool:
        """Whether it is one to `check`."""
        if not message.retain:
            self._all.sent += 1
            return False
        if not message.payload:
            return False
        if (watch := self._watch(message.topic)) is self._units:
            self._all.sent += 1
            self._units.sent += 1
        first, watch.begun = not watch.begun, True
        return first

    def heard(self, topic: str) -> None:
        watch, discarded = self._watch(topic), self.discarded
        if watch.refused:  # the broker has been put right
            self._discarded_before, watch.refused = discarded, False
            self._all.sent = self._units.sent = 0
        watch.back.set()

    async def check(self, message: Message, prefix: str) -> Notice | None:
        """Call it once the message is confirmed."""
        watch = self._watch(message.topic)
        async with self._one_at_a_time:
            if self._all.refused or await watch.comes_back(ECHO_S):
                return None
            refused = await self._refuses(message)
            if refused is False or await watch.comes_back(0 if refused else UNEXPLAINED_S):
                return None
            watch.refused = bool(refused)
        what, remedy = "messages", f"let this account write {prefix}/# in its ACL"
        if watch is self._units:
            what = f"units ({len(message.payload)} bytes)"
            remedy = f"raise its message_size_limit to 65536, or {remedy}"
        if refused:
            return Notice("mqtt-refused", f"The MQTT broker discards this rig's {what}; {remedy}.")
        return Notice(
            "mqtt-unheard",
            f"This rig's {what} do not come back from the MQTT broker. That is harmless if it may "
            f"only write; if subscribers get none either, {remedy}.",
        )

    def _watch(self, topic: str) -> _Watch:
        return self._all if topic == "status" else self._units
