"""Little-endian int16 samples with no framing.

A lost byte swaps high and low from then on. A signal is far smoother with its bytes paired
rightly than wrongly, so each window is judged both ways before the one before it is let through.
"""

import numpy as np

from emg_drivers.wire.messages import Description, Message, Samples

WINDOW = 32  # samples: enough to judge, and holding two delays a 20 kHz signal by 3 ms
SHORTEST_WINDOW = 8  # samples, for the last ones before the line ends
SMOOTHER = 4  # times; even full-scale noise does not differ this much between pairings
SWAPPED_STEP = 128  # counts: half of what a step of one count becomes when its bytes are swapped


class PlainDecoder:
    """For a source that never loses part of a sample."""

    def __init__(self, channels: int = 1, channel: int = 0) -> None:
        self._channels, self._channel, self._width = channels, channel, 2 * channels
        self._buffer = bytearray()
        self._counter = 0

    def feed(self, data: bytes) -> list[Message]:
        self._buffer += data
        return self._take(len(self._buffer) // self._width)

    def flush(self) -> list[Message]:
        return self._take(len(self._buffer) // self._width)

    def _take(self, count: int) -> list[Message]:
        if count <= 0:
            return []
        counts = np.frombuffer(self._buffer[: count * self._width], "<i2")
        del self._buffer[: count * self._width]
        self._counter += count
        chosen = counts[self._channel :: self._channels]
        return [Description(()), Samples(self._counter - count, chosen)]


class RawDecoder(PlainDecoder):
    _passed = 0
    """Samples at the start of the buffer whose window was in step."""

    def feed(self, data: bytes) -> list[Message]:
        self._buffer += data
        messages: list[Message] = []
        while len(self._buffer) > (self._passed + WINDOW) * self._width:
            start = self._passed * self._width
            if not self._out_of_step(self._buffer[start : start + WINDOW * self._width + 1]):
                self._passed += WINDOW
            elif not self._passed and not self._counter:  # the port opened within a sample
                del self._buffer[:1]
            else:  # the byte was lost in this window or the one before
                messages += self._take(self._passed - WINDOW)
                doubtful = min(self._passed, WINDOW) + WINDOW
                del self._buffer[: doubtful * self._width - 1]
                self._counter += doubtful
                self._passed = 0
        messages += self._take(self._passed - WINDOW)
        self._passed = min(self._passed, WINDOW)
        return messages

    def flush(self) -> list[Message]:
        start = (len(self._buffer) - 1) // self._width - SHORTEST_WINDOW
        if start < 0 or self._out_of_step(self._buffer[start * self._width :]):
            self._counter += len(self._buffer) // self._width
            self._buffer.clear()
            return [Samples(self._counter, np.empty(0, np.int16))]
        return super().flush()

    def _out_of_step(self, data: bytearray) -> bool:
        now, shifted = roughness(bytes(data), self._channels)
        return now > SMOOTHER * shifted + SWAPPED_STEP


def roughness(data: bytes, channels: int) -> tuple[int, int]:
    """The upper quartile of the steps between samples, read from byte 0 and from byte 1.

    A quartile ignores a single large step, as from one rail to the other.
    """
    count = (len(data) - 1) // (2 * channels) * channels
    both = np.array([np.frombuffer(data, "<i2", count, offset) for offset in (0, 1)], np.int32)
    steps = np.sort(np.abs(both[:, channels:] - both[:, :-channels]))
    now, shifted = steps[:, steps.shape[1] * 3 // 4].tolist()
    return now, shifted
