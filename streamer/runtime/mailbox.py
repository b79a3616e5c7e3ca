"""A bounded queue of events for one consumer."""

import threading
from collections import deque

from streamer.events import Discharge, Event, Signal, Unit

CAPACITY = 10_000  # over half a minute of a live run
EXPENDABLE = (Signal, Discharge, Unit)


class Mailbox:
    """Overflow policy: the oldest signal, discharges and units go, and are counted."""

    def __init__(self, capacity: int = CAPACITY) -> None:
        self._capacity = capacity
        self._events: deque[Event] = deque()
        self._lock = threading.Lock()
        self.dropped = 0

    def put(self, events: list[Event]) -> None:
        with self._lock:
            self._events += events
            if len(self._events) > self._capacity:
                self._make_room()

    def take(self) -> list[Event]:
        with self._lock:
            events, self._events = self._events, deque()
        return list(events)

    def _make_room(self) -> None:
        old = [self._events.popleft() for _ in range(len(self._events) - self._capacity // 2)]
        kept = [event for event in old if not isinstance(event, EXPENDABLE)]
        kept = kept[-(self._capacity // 4) :]
        self._events.extendleft(reversed(kept))
        self.dropped += len(old) - len(kept)
