"""A callback may wait a moment for late signal, since the card still has sound queued.

When the machine stalls, the callback often wakes before the reader of the port. Waiting spares a
dropout without the lasting delay of a fuller buffer.
"""

import time
from collections.abc import Callable

LONGEST_WAIT_S = 0.008  # under half of the card's queue
RECOVERY = 0.1  # of the time played: a source that stays late must not drain the card
POLL_S = 0.0005


class LateWait:
    def __init__(
        self,
        clock: Callable[[], float] = time.perf_counter,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._clock, self._sleep = clock, sleep
        self._left_s = LONGEST_WAIT_S

    def wait_while(self, is_short: Callable[[], bool], block_s: float) -> float:
        """Call it once for each block. Returns the time at which the wait ended."""
        now_s = self._clock()
        until_s = now_s + min(self._left_s + RECOVERY * block_s, LONGEST_WAIT_S)
        while now_s + POLL_S < until_s and is_short():
            self._sleep(POLL_S)
            now_s = self._clock()
        self._left_s = max(0.0, until_s - now_s)
        return now_s
