"""What waits for the broker, in bounded memory, and in which order it goes."""

from collections import deque

from streamer.outputs.mqtt.messages import Message, clearing

# Overflow policy for both: the oldest goes. Apart, so that signal never pushes out a discharge.
EVENT_BYTES = 4_000_000  # about 13,000 discharges
SIGNAL_BYTES = 1_250_000  # about 10 s
OVERHEAD_BYTES = 200  # what Python needs to hold a message


class _Queue:
    def __init__(self, capacity_bytes: int) -> None:
        self.messages: deque[Message] = deque()
        self._room = capacity_bytes

    def push(self, message: Message) -> list[Message]:
        """Returns what had to go."""
        self.messages.append(message)
        self._room -= len(message.payload) + OVERHEAD_BYTES
        overflow = []
        while self._room < 0:
            overflow.append(self.pop())
        return overflow

    def pop(self) -> Message:
        message = self.messages.popleft()
        self._room += len(message.payload) + OVERHEAD_BYTES
        return message


class Backlog:
    def __init__(self) -> None:
        self.dropped = 0
        self._events, self._signal = _Queue(EVENT_BYTES), _Queue(SIGNAL_BYTES)
        self._live: dict[str, Message] = {}  # each live unit in its newest version
        self._due: dict[str, Message] = {}  # unit topics on which the broker is behind
        self._held: set[str] = set()  # unit topics that the broker may be retaining

    def __len__(self) -> int:
        return len(self._events.messages) + len(self._signal.messages) + len(self._due)

    def add(self, message: Message) -> None:
        if not message.retain:
            self._push(self._signal if message.topic == "signal" else self._events, message)
        elif message.payload:
            self._live[message.topic] = self._due[message.topic] = message
        else:  # the unit ends, and its last version is the result: that goes out first
            self._live.pop(message.topic, None)
            if last := self._due.pop(message.topic, None):
                self._push(self._events, last)
            self._push(self._events, message)

    def take(self, with_units: bool) -> Message | None:
        if self._events.messages:
            message = self._events.pop()
        elif self._due and with_units:
            message = self._due.pop(next(iter(self._due)))
        else:
            return self._signal.pop() if self._signal.messages else None
        if message.retain:
            (self._held.add if message.payload else self._held.discard)(message.topic)
        return message

    def restore(self) -> None:
        """A broker that has restarted may have forgotten every unit."""
        self._due |= self._live

    def clear_unless_live(self, topic: str) -> None:
        if topic not in self._live:
            self._due[topic] = clearing(topic)

    def unconfirmed(self, message: Message) -> None:
        """It may have arrived. Sending it again could count a discharge twice."""
        if message.retain and not message.payload:
            self.clear_unless_live(message.topic)
        elif message.topic != "status" and message.topic not in self._live:
            self.dropped += 1

    def abandon(self) -> None:
        while message := self.take(with_units=True):
            self.dropped += bool(message.payload)

    def _push(self, queue: _Queue, message: Message) -> None:
        for lost in queue.push(message):
            if lost.payload:
                self.dropped += 1
            elif lost.topic in self._held:
                self.clear_unless_live(lost.topic)
