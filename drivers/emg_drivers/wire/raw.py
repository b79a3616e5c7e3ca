"""Binary samples with no framing.

A lost byte mixes up the bytes of every later sample. A signal is far smoother with its bytes
grouped rightly than wrongly, so each window is judged from every byte of its first sample before
the window before it is let through.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emg_drivers.files.binary import SampleType
from emg_drivers.stream import MAX_VALUE, Notice
from emg_drivers.wire.messages import Description, Message, Samples, usable

INT16 = SampleType("i", 16)
WINDOW = 32  # samples: enough to judge, and holding two delays a 20 kHz signal by 3 ms
SHORTEST_WINDOW = 8  # samples, for the last ones before the line falls silent
SMOOTHER = 4  # times; even full-scale noise does not differ this much between groupings
SWAPPED_STEP = 128  # counts: half of what a step of one count becomes when its bytes are swapped
TINY = 1e-15  # no float from a converter is smaller, even in volts

PADDED = Notice(
    "wrong-format",
    "The lowest byte of every sample is 0, and is taken as padding. If the device does not pad "
    "its samples, the port opened within one and they are 256 times too large or more; run again.",
)


class PlainDecoder:
    """For a source that never loses part of a sample."""

    def __init__(self, channels: int = 1, channel: int = 0, sample: SampleType = INT16) -> None:
        self._channels, self._channel, self._sample = channels, channel, sample
        self._size = sample.bits // 8
        self._width = self._size * channels
        self._description = Description((), limits=sample.limits)
        self._buffer = bytearray()
        self._counter = 0

    def feed(self, data: bytes) -> list[Message]:
        self._buffer += data
        return self._take(len(self._buffer) // self._width)

    def pause(self) -> list[Message]:
        return self._take(len(self._buffer) // self._width)

    def flush(self) -> list[Message]:
        return self.pause()

    def _take(self, count: int) -> list[Message]:
        if count <= 0:
            return []
        counts = self._sample.decode(bytes(self._buffer[: count * self._width]))
        del self._buffer[: count * self._width]
        self._counter += count
        chosen = counts[self._channel :: self._channels]
        return [self._description, *usable(self._counter - count, chosen)]


class RawDecoder(PlainDecoder):
    _passed = 0
    """Samples at the start of the buffer whose window was in step."""
    _padded: bool | None = None
    """As 24 bits at the top of 32 are, which would look smoother from their second byte."""

    def feed(self, data: bytes) -> list[Message]:
        self._buffer += data
        messages: list[Message] = []
        while len(self._buffer) >= (end := (self._passed + WINDOW) * self._width + self._size - 1):
            window = bytes(self._buffer[self._passed * self._width : end])
            if self._padded is None and any(window):
                self._padded = self._may_be_padded(window)
                messages += [PADDED] if self._padded else []
            if not (shift := self._shift(window)):
                self._passed += WINDOW
            elif not self._passed and not self._counter:  # the port opened within a sample
                del self._buffer[:shift]
            else:  # bytes were lost in this window or the one before
                messages += self._take(self._passed - WINDOW)
                doubtful = min(self._passed, WINDOW) + WINDOW
                del self._buffer[: doubtful * self._width - (self._size - shift)]
                self._counter += doubtful
                self._passed = 0
        messages += self._take(self._passed - WINDOW)
        self._passed = min(self._passed, WINDOW)
        return messages

    def pause(self) -> list[Message]:
        self._passed, held = 0, len(self._buffer) // self._width
        start = (len(self._buffer) - self._size + 1) // self._width - SHORTEST_WINDOW
        # Too few to judge are as good as those before them.
        doubtful = (
            self._shift(bytes(self._buffer[start * self._width :]))
            if start >= 0
            else not self._counter
        )
        if not (held and doubtful):
            return self._take(held)
        self._counter += held
        del self._buffer[: held * self._width]
        return [Samples(self._counter, np.empty(0, np.int16))]

    def _shift(self, data: bytes) -> int:
        """The byte at which samples clearly begin; 0 if none is clearly better than that."""
        count = (len(data) - self._size + 1) // self._width * self._channels
        views = [data[offset : offset + count * self._size] for offset in range(self._size)]
        if self._padded:
            faults = [np.count_nonzero(self._lowest_bytes(view)) for view in views]
            return int(np.argmin(faults))
        readings = np.array([self._sample.decode(view) for view in views], float)
        if self._sample.kind == "f":
            faults = np.count_nonzero(~plausible(readings), axis=1).tolist()
            return int(np.argmin(faults)) if faults[0] > SMOOTHER * min(faults) + count // 8 else 0
        # The upper quartile ignores a single large step, as from one rail to the other.
        steps = np.sort(np.abs(readings[:, self._channels :] - readings[:, : -self._channels]))
        rough = steps[:, steps.shape[1] * 3 // 4]
        return int(rough.argmin()) if rough[0] > SMOOTHER * rough.min() + SWAPPED_STEP else 0

    def _may_be_padded(self, window: bytes) -> bool:
        if self._sample.kind == "f" or self._size < 3:
            return False
        varies = window[self._width :] != window[: -self._width]
        return varies and not self._lowest_bytes(window).any()

    def _lowest_bytes(self, data: bytes) -> NDArray[np.uint8]:
        first = 0 if self._sample.order == "<" else self._size - 1
        return np.frombuffer(data, np.uint8)[first :: self._size]


def plausible(floats: NDArray[Any]) -> NDArray[np.bool_]:
    """Bytes that are grouped wrongly give floats of absurd sizes."""
    sizes = np.abs(floats)
    return np.asarray((sizes == 0) | ((sizes > TINY) & (sizes < MAX_VALUE)))
