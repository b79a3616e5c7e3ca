"""One open PortAudio stream, which drains an elastic buffer."""

import contextlib
import threading
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emg_drivers.ports.sound_input import load_sounddevice
from emg_drivers.stream import SourceError
from streamer.outputs.audio.elastic import Controls, ElasticBuffer, compile_kernels

# Queued in the card: how late a callback may be without a dropout. ALSA asks for a quarter of it
# at a time, and each such block adds its length to the delay.
USUAL_QUEUE_S = 0.020
LONGER_QUEUES_S = {"MME": 0.100, "Windows DirectSound": 0.120, "Windows WASAPI": 0.030}
FAREWELL_S = 0.1  # for the sound to fade and leave the card's queue before it closes
WARM_UP_S = 0.1  # a card first fills its queue at once and then pauses, which is not its pace
STALL_S = 3.0  # a card that asks for nothing this long is gone; a sound server may take 2 s to wake


class NoCardError(Exception):
    """There is nothing to play on. The message names the cause and the remedy."""


def queue_for(host_api: str, least_s: float) -> float:
    """`least_s` is what the device itself asks for."""
    return max(LONGER_QUEUES_S.get(host_api, USUAL_QUEUE_S), least_s)


class Card:
    def __init__(self, device: str | int | None, controls: Controls, queue_s: float | None) -> None:
        """Without `queue_s`, the queue is the shortest that suits the host API."""
        try:
            sounddevice = load_sounddevice()
        except SourceError as error:
            raise NoCardError(str(error)) from error
        try:
            info = sounddevice.query_devices(device, "output")
        except (ValueError, sounddevice.PortAudioError) as error:
            if device is None:
                raise NoCardError("there is no sound card. Connect one and start again") from error
            raise NoCardError(
                f"{device!r} does not name exactly one output device. "
                "Choose one from `streamer devices`"
            ) from error
        compile_kernels()
        rate_hz = float(info["default_samplerate"])
        self.buffer = ElasticBuffer(rate_hz, controls)
        self._controls = controls
        host = sounddevice.query_hostapis(info["hostapi"])["name"]
        self._error: Exception | None = None
        self._warm_up_frames = round(WARM_UP_S * rate_hz)
        self._warm = threading.Event()
        self._called_at_s = time.perf_counter()
        self._stream = sounddevice.OutputStream(
            device=device,
            samplerate=rate_hz,
            channels=min(2, info["max_output_channels"]),  # mono reaches one ear on some hosts
            dtype="float32",
            blocksize=0,  # the host's own: a fixed size came in pairs, which added delay
            latency=queue_s or queue_for(host, info["default_low_output_latency"]),
            callback=self._fill,
        )
        try:
            self._stream.start()
        except Exception:
            self.close()
            raise
        self._warm.wait(STALL_S)

    def fault(self) -> str | None:
        """Why the card no longer plays, if it does not."""
        if self._error is not None:
            return f"playback failed ({self._error!r})"
        try:
            active = self._stream.active
        except Exception:  # even the question can fail on a card that has vanished
            active = False
        if not active or time.perf_counter() - self._called_at_s > STALL_S:
            return "the sound card stopped"
        return None

    def close(self) -> None:
        self.buffer.closing = True
        time.sleep(FAREWELL_S)
        with contextlib.suppress(Exception):  # a card that has vanished may refuse even this
            self._stream.close()

    def _fill(self, out: NDArray[np.float32], frames: int, _: Any, status: Any) -> None:
        self._called_at_s = time.perf_counter()  # monotonic() ticks at 16 ms on Windows
        if self._warm_up_frames > 0:
            self._warm_up_frames -= frames
            if self._warm_up_frames <= 0:
                self._warm.set()
            out.fill(0.0)
            return
        if status.output_underflow:
            self._controls.underruns += 1
        try:
            self.buffer.read(mono := np.empty(frames, np.float32), self._called_at_s)
            for channel in range(out.shape[1]):  # NumPy lets go of the GIL for a larger copy
                out[:, channel] = mono
        except Exception as error:  # PortAudio would lose it
            self._error = error
            out.fill(0.0)
