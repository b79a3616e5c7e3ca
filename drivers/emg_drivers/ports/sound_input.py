"""A sound card's input as the ADC."""

import contextlib
import queue
import time
from collections.abc import AsyncGenerator
from dataclasses import replace
from functools import partial
from typing import Any

from emg_drivers.options import ReadOptions
from emg_drivers.ports.link import POLL_S, Event, follow
from emg_drivers.stream import Item, SourceError
from emg_drivers.wire.messages import channel_number
from emg_drivers.wire.raw import PlainDecoder
from emg_drivers.wire.receiver import Receiver

PREFIX = "audio:"
BLOCK_S = 0.01  # over the 5 ms that each callback may wait for the GIL
CARD_BUFFER_S = 0.1  # how late a callback may be without a loss
BACKLOG_BLOCKS = 1000  # overflow policy: later blocks are dropped, and show as a gap
DEAD_S = 3.0  # a card this silent is opened again; a sound server may take 2 s to wake


def load_sounddevice() -> Any:
    try:
        import sounddevice
    except OSError:
        raise SourceError(
            "PortAudio is missing; install it (on Debian or Ubuntu: apt install libportaudio2)"
        ) from None
    except Exception as error:  # a PortAudioError, whose class went with the failed import
        raise SourceError(
            f"PortAudio did not start ({error}); start the sound server (PulseAudio or PipeWire)"
        ) from None
    return sounddevice


class SoundInput:
    def __init__(self, name: str, options: ReadOptions) -> None:
        self._name = name
        wanted = name.removeprefix(PREFIX).strip()
        sounddevice = load_sounddevice()
        try:
            device = int(wanted) if wanted.isdecimal() else wanted or None
            card = sounddevice.query_devices(device, "input")
        except (ValueError, OverflowError, sounddevice.PortAudioError):
            raise SourceError(
                f"{name} does not name exactly one sound input; choose one from `streamer devices`"
            ) from None
        # By number, so that an unplugged card is not replaced by the next default, a microphone.
        self._device = card["index"]
        self._rate_hz = options.rate_hz or float(card["default_samplerate"])
        channel = channel_number(name, options.channel, card["max_input_channels"])
        # Asked for one channel of a stereo input, some hosts mix the two.
        self._channels = min(max(2, channel + 1), card["max_input_channels"])
        decoder = partial(PlainDecoder, self._channels, channel)
        self._receiver = Receiver(name, replace(options, rate_hz=self._rate_hz), decoder)

    def stream(self) -> AsyncGenerator[Item, None]:
        connect = partial(_Capture, self._name, self._device, self._rate_hz, self._channels)
        return follow(self._name, connect, self._receiver)


class _Capture:
    def __init__(self, name: str, device: int, rate_hz: float, channels: int) -> None:
        sounddevice = load_sounddevice()
        self._failure = sounddevice.PortAudioError
        self._blocks: queue.SimpleQueue[bytes | Event] = queue.SimpleQueue()
        self._dropped = False
        try:
            with contextlib.ExitStack() as opening:
                self._stream = sounddevice.RawInputStream(
                    device=device,
                    samplerate=rate_hz,
                    channels=channels,
                    dtype="int16",
                    blocksize=round(BLOCK_S * rate_hz),
                    latency=CARD_BUFFER_S,
                    dither_off=True,
                    callback=self._keep,
                )
                opening.callback(self.close)
                self._stream.start()
                opening.pop_all()
        except self._failure as error:
            raise SourceError(
                f"cannot record from {name} at {rate_hz:g} Hz ({error.args[0]}); close the "
                "program that holds it, or give a --rate that it takes"
            ) from None
        self._heard_s = time.monotonic()

    def read(self) -> bytes | Event:
        with contextlib.suppress(queue.Empty):
            block = self._blocks.get(timeout=POLL_S)
            self._heard_s = time.monotonic()
            return block
        with contextlib.suppress(self._failure):
            if self._stream.active and time.monotonic() - self._heard_s < DEAD_S:
                return b""
        return Event.CLOSED

    def close(self) -> None:
        self._stream.close(ignore_errors=True)

    def _keep(self, data: Any, _frames: int, _time: Any, status: Any) -> None:
        # On an underflow, PortAudio makes up zeros.
        if status.input_underflow or self._blocks.qsize() >= BACKLOG_BLOCKS:
            self._dropped = True
            return
        if self._dropped or status.input_overflow:
            self._blocks.put(Event.OVERFLOW)
        self._dropped = False
        self._blocks.put(bytes(data))
