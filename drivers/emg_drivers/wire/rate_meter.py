"""The rate at which samples really arrive."""

from collections import deque

WINDOW_S = 2.0  # longer than a burst, so that some arrival in it is on time
WINDOWS = 30  # a minute's memory
SHORTEST_SPAN_S = 3.0
JITTER_S = 0.05  # of a window's most punctual arrival, on a busy computer
TOLERANCE = 0.01  # a crystal is a hundred times better; a wrong timer setting is worse


class RateMeter:
    """Data can be late but never early, so only each window's most punctual arrival counts."""

    def __init__(self, declared_hz: float) -> None:
        self._declared_hz = declared_hz
        self.measured_hz: float | None = None
        self.disagrees = False
        self.restart()

    def restart(self) -> None:
        self._punctual: deque[tuple[int, float]] = deque(maxlen=WINDOWS)
        self._best: tuple[int, float] | None = None
        self._window_ends_s = 0.0

    def add(self, index: int, now_s: float) -> None:
        if self._best and now_s >= self._window_ends_s:
            self._punctual.append(self._best)
            self._best = None
            self._measure()
        if not self._best:
            self._window_ends_s = now_s + WINDOW_S
        if not self._best or index - self._best[0] > (now_s - self._best[1]) * self._declared_hz:
            self._best = (index, now_s)

    def _measure(self) -> None:
        (first, first_s), (last, last_s) = self._punctual[0], self._punctual[-1]
        if (span_s := last_s - first_s) >= SHORTEST_SPAN_S:
            self.measured_hz = (last - first) / span_s
            error = abs(self.measured_hz / self._declared_hz - 1)
            self.disagrees = error > TOLERANCE + JITTER_S / span_s
