"""Playing a stored signal at its own pace."""

import threading
import time
from collections.abc import Callable

import numpy as np

from emg_drivers.stream import Notice
from streamer.core.timebase import RATE_HZ, Samples, samples_in
from streamer.outputs.audio import Speaker

PIECE = samples_in(20)
QUEUE_S = 0.18  # long, since painting in the same process holds the GIL


class Player:
    """Plays once, on a thread. With no sound it still keeps time, for the picture to follow."""

    def __init__(
        self, read: Callable[[int, int], Samples], start: int, end: int, volume: float | None
    ) -> None:
        self.position = start
        """The sample that is being heard."""
        self.notices: list[Notice] = []
        self.speaker = Speaker(self.notices.append, queue_s=QUEUE_S)
        self.speaker.volume = volume or 0.0
        self._stopped = threading.Event()
        self._thread = threading.Thread(
            target=self._play, args=(read, start, end, volume is not None), name="player"
        )
        self._thread.start()

    @property
    def playing(self) -> bool:
        return self._thread.is_alive()

    def stop(self) -> None:
        self._stopped.set()

    def _play(
        self, read: Callable[[int, int], Samples], start: int, end: int, audible: bool
    ) -> None:
        if audible:
            self.speaker.open()
        lag = round(QUEUE_S * RATE_HZ) if audible and not self.notices else 0
        began_s = time.perf_counter()
        try:
            for first in range(start, end + lag, PIECE):
                due_s = began_s + (first - start) / RATE_HZ
                stopped = self._stopped.wait(max(0.0, due_s - time.perf_counter()))
                if stopped or not threading.main_thread().is_alive():
                    return
                self.speaker.push(np.nan_to_num(read(first, first + PIECE)))
                self.position = min(end, max(start, first + PIECE - lag))
        finally:
            self.speaker.close()
