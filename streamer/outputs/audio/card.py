"""One open PortAudio stream, which drains an elastic buffer without entering Python."""

import contextlib
import time

from emg_drivers.ports.sound_input import load_sounddevice
from emg_drivers.stream import SourceError
from streamer.compiled.playback import Controls, ElasticBuffer, clock_s
from streamer.core.timebase import RATE_HZ

# Queued in the card: how late a callback may be without a dropout. ALSA asks for a quarter of it
# at a time, and each such block adds its length to the delay.
USUAL_QUEUE_S = 0.020
LONGER_QUEUES_S = {"MME": 0.100, "Windows DirectSound": 0.120, "Windows WASAPI": 0.030}
FAREWELL_S = 0.1  # for the sound to fade and leave the card's queue before it closes
POLL_S = 0.005  # between looks at a card that is starting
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
        rate_hz = float(info["default_samplerate"])
        host = sounddevice.query_hostapis(info["hostapi"])["name"]
        channels = min(2, info["max_output_channels"])  # mono reaches one ear on some hosts
        self.buffer = ElasticBuffer(RATE_HZ, rate_hz, controls)
        callback, user_data = self.buffer.lend(channels)
        try:
            # Despite its name, this is the class that sounddevice documents for callbacks in C.
            self._stream = sounddevice._StreamBase(
                "output",
                device=device,
                samplerate=rate_hz,
                channels=channels,
                dtype="float32",
                blocksize=0,  # the host's own: a fixed size came in pairs, which added delay
                latency=queue_s or queue_for(host, info["default_low_output_latency"]),
                callback=sounddevice._ffi.cast("PaStreamCallback*", callback),
                userdata=sounddevice._ffi.cast("void*", user_data),
            )
        except Exception:
            self.buffer.take_back()
            raise
        try:
            self._stream.start()
        except Exception:
            self.close()
            raise
        while not (self.buffer.hand_over_count or self.stopped()):
            time.sleep(POLL_S)

    def stopped(self) -> bool:
        try:
            return not self._stream.active or clock_s() - self.buffer.called_at_s > STALL_S
        except Exception:  # even the question can fail on a card that has vanished
            return True

    def close(self) -> None:
        self.buffer.fade_out()
        time.sleep(FAREWELL_S)
        with contextlib.suppress(Exception):  # a card that has vanished may refuse even this
            self._stream.close(ignore_errors=False)
            self.buffer.take_back()  # so a stream that did not close keeps its buffer
