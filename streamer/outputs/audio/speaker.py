"""The speaker that the runtime sees. Whatever happens to the card, the run goes on."""

import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from emg_drivers.stream import Notice
from streamer.compiled.playback import Controls, clock_s
from streamer.outputs.audio.card import Card, NoCardError

WATCH_S = 0.25  # between checks of the card
MAX_RETRY_S = 8.0  # retries slow down to this, because each one can make ALSA print
CLOSE_S = 2.0  # a driver that hangs must not hold up the end of the run


class Speaker:
    """Plays the conditioned signal. `notify` may be called from any thread."""

    def __init__(
        self,
        notify: Callable[[Notice], None],
        device: str | int | None = None,
        queue_s: float | None = None,
    ) -> None:
        self._notify = notify
        self.device = device
        self._controls = Controls()
        self._card: Card | None = None
        self._queue_s = queue_s
        self._told_of_loss = False
        self._closing = threading.Event()
        self._watcher: threading.Thread | None = None

    def open(self) -> None:
        """Start playing, or notify once that there will be no sound. It never raises."""
        if self._watcher is None and (reason := self._start(self.device)):
            self._notify(Notice("no-audio", f"No sound: {reason}, or pass --no-audio."))

    def switch(self, device: str | int | None) -> None:
        """Play on another device, or go back to the present one if that fails."""
        self.close()  # first, as the two may be one card, which opens only once
        if reason := self._start(device):
            self._notify(Notice("no-audio", f"The sound device was not changed: {reason}."))
            self.open()

    def _start(self, device: str | int | None) -> str | None:
        """Why it did not, if it did not."""
        try:
            self._card = Card(device, self._controls, self._queue_s)
        except NoCardError as error:
            return str(error)
        except Exception as error:
            return f"the card did not open ({error}). Close other programs that use it"
        self.device = device
        self._closing = threading.Event()
        self._watcher = threading.Thread(
            target=self._watch, args=(self._closing,), name="speaker", daemon=True
        )
        self._watcher.start()
        return None

    def close(self) -> None:
        self._closing.set()
        if self._watcher is not None:
            self._watcher.join(CLOSE_S)
            self._watcher = None

    def push(self, samples: NDArray[np.float64]) -> None:
        """Queue µV at 20 kHz. Call it from one thread; it never waits."""
        if (card := self._card) is not None:
            card.buffer.write(samples, clock_s())

    @property
    def volume(self) -> float:
        """From 0 to 1. Values outside are clamped."""
        return self._controls.volume

    @volume.setter
    def volume(self, volume: float) -> None:
        self._controls.volume = volume

    @property
    def muted(self) -> bool:
        return self._controls.muted

    @muted.setter
    def muted(self, muted: bool) -> None:
        self._controls.muted = muted

    @property
    def speed(self) -> float:
        """How many times faster than real time the signal arrives and is played."""
        return self._controls.speed

    @speed.setter
    def speed(self, speed: float) -> None:
        self._controls.speed = speed

    @property
    def underruns(self) -> int:
        """How often the signal ran out and then came back."""
        return self._controls.underruns

    @property
    def dropped_samples(self) -> int:
        """Samples skipped to keep the sound from running late."""
        return self._controls.dropped_samples

    def _watch(self, closing: threading.Event) -> None:
        wait_s = WATCH_S
        while not closing.wait(wait_s):
            if self._card is None:
                wait_s = WATCH_S if self._reopen() else min(2 * wait_s, MAX_RETRY_S)
            elif self._card.stopped():
                self._tell_of_loss("the sound card stopped")
                self._release()
        self._release()

    def _reopen(self) -> bool:
        try:
            self._card = Card(self.device, self._controls, self._queue_s)
        except Exception:
            self._tell_of_loss("the sound card did not open again")
        return self._card is not None

    def _tell_of_loss(self, fault: str) -> None:
        if not self._told_of_loss:
            self._told_of_loss = True
            message = f"Sound lost: {fault}. The run goes on and retries; check the card."
            self._notify(Notice("audio-lost", message))

    def _release(self) -> None:
        card, self._card = self._card, None
        if card is not None:
            card.close()
