"""A bounded queue of events for one consumer."""

import sys
import threading
from collections import deque

from streamer.events import Discharge, Event, Notice, Signal, Status, Unit

CAPACITY = 10_000  # over half a minute of a live run
PATIENCE = 10  # times as much waits for a consumer that may lose nothing
EXPENDABLE = (Signal, Discharge, Unit)
FAILURES = ("-failed", "-error")  # how the codes of such notices end


class Mailbox:
    """Overflow policy: the oldest signal, discharges and units go, then repeated notices.

    The latest status and the latest notice of each failure stay. All that goes is counted.
    One that never `drops` makes its sender wait instead, as a last resort.
    """

    def __init__(self, capacity: int = CAPACITY, drops: bool = True) -> None:
        self._capacity = capacity if drops else PATIENCE * capacity
        self.drops = drops
        self._events: deque[Event] = deque()
        self._lock = threading.Condition()
        self.dropped = 0

    def put(self, events: list[Event]) -> None:
        with self._lock:
            self._events += events
            if not self.drops:
                self._lock.wait_for(lambda: len(self._events) <= self._capacity)
            elif len(self._events) > self._capacity:
                self._make_room()

    def release(self) -> None:
        """The run is ending, and its last events need not wait."""
        with self._lock:
            self._capacity = self._capacity if self.drops else sys.maxsize
            self._lock.notify()

    def take(self) -> list[Event]:
        with self._lock:
            events, self._events = self._events, deque()
            self._lock.notify()
        return list(events)

    def _make_room(self) -> None:
        old = [self._events.popleft() for _ in range(len(self._events) - self._capacity // 2)]
        kept = _most_needed([e for e in old if not isinstance(e, EXPENDABLE)], self._capacity // 4)
        self._events.extendleft(reversed(kept))
        self.dropped += len(old) - len(kept)


def _most_needed(events: list[Event], room: int) -> list[Event]:
    """In their order."""
    kinds = [event.code if isinstance(event, Notice) else type(event) for event in events]
    latest = {kind: index for index, kind in enumerate(kinds)}

    def need(index: int) -> tuple[bool, bool, bool]:
        kind = kinds[index]
        vital = kind.endswith(FAILURES) if isinstance(kind, str) else kind is Status
        is_latest = latest[kind] == index
        return is_latest and vital, is_latest, not isinstance(kind, str)

    return [events[index] for index in sorted(sorted(range(len(events)), key=need)[-room:])]
