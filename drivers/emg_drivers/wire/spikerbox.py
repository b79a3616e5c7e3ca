"""The format of Backyard Brains' serial SpikerBoxes. See docs/devices.md.

A frame has two bytes a channel with 7 bits in each, and bit 7 marks its first byte. Messages may
interrupt at any byte. There is no checksum: only a frame's length and range can be checked.
"""

import math
import re

import numpy as np
from numpy.typing import NDArray

from emg_drivers.stream import Notice
from emg_drivers.wire.messages import Description, Marker, Message, Samples, printable

OPEN, CLOSE = b"\xff\xff\x01\x01\x80\xff", b"\xff\xff\x01\x01\x81\xff"
MAX_MESSAGE = 512
# Send nothing else: other commands start a firmware update or a stimulator.
ASK_MODEL = b"b:;\n"  # a SpikerShield sends no sample until the line feed has come
MAX_CHANNELS = 6
LOCK_FRAMES = 16  # so many of one length in a row tell the channel count
UNLOCK_BYTES = 256  # so many without a good frame put it in doubt
NAMELESS_SAMPLES = 20_000  # a box that has not named its model by then probably never will
ANSWER_S = 0.2  # how long the name is waited for if the user has given the rate
ZERO_10_BITS, ZERO_14_BITS = 512, 8192
START, REST = rb"[\x80-\xff]", rb"[\x00-\x7f]"


def describe(model: str, channels: int) -> Description | None:
    match model:
        case "UNIBOX":
            return Description((42_661.5,), zero=ZERO_14_BITS)
        case "NRNSBPRO":  # the vendor's guide and code disagree
            return Description((10_000.0, 20_000.0), zero=ZERO_14_BITS)
        case "MSBPCDC" | "NSBPCDC":
            return Description((10_000.0 if channels < 3 else 5_000.0,), zero=ZERO_10_BITS)
        case "HUMANSB":
            return Description((5_000.0,), zero=ZERO_14_BITS)
        case "HHIBOX":
            return Description((10_000.0,), zero=ZERO_10_BITS)
        case "MUSCLESS":
            return Description((10_000.0 / channels,), zero=ZERO_10_BITS)
    return None


def encode_frames(values: NDArray[np.int16]) -> bytes:
    """Unsigned values, a row for each frame."""
    pairs = np.stack([values >> 7, values & 0x7F], axis=-1).astype(np.uint8)
    pairs[:, 0, 0] |= 0x80
    return pairs.tobytes()


def encode_message(key: str, value: str) -> bytes:
    item = f"{key}:{value.replace(';', ',')}".encode()[: MAX_MESSAGE - 1]
    return OPEN + item + b";" + CLOSE


def count_channels(data: bytes | bytearray) -> int | None:
    for channels in range(1, MAX_CHANNELS + 1):
        frame = b"%s%s{%d}" % (START, REST, 2 * channels - 1)
        if re.search(b"(?:%s){%d}%s" % (frame, LOCK_FRAMES, START), data):
            return channels
    return None


class SpikerBoxDecoder:
    def __init__(self, channel: int = 0, rate_hz: float | None = None) -> None:
        self._patience = ANSWER_S * rate_hz if rate_hz else NAMELESS_SAMPLES
        self._channel = channel
        self._line, self._frames = bytearray(), bytearray()  # with messages, and without
        self._model: str | None = None
        self._description: Description | None = None
        self._channels, self._locked = 1, False
        self._counter = self._junk_bytes = 0

    def feed(self, data: bytes) -> list[Message]:
        line = self._line
        line += data
        messages: list[Message] = []
        while (start := line.find(OPEN)) >= 0:
            messages += self._unframe(start)
            longest = len(OPEN) + MAX_MESSAGE + len(CLOSE)
            end = line.find(CLOSE, len(OPEN), longest)
            if end < 0 and len(line) < longest:
                return messages
            if end >= 0 and line.find(OPEN, 1, end) < 0:
                messages += self._obey(bytes(line[len(OPEN) : end]))
                del line[: end + len(CLOSE)]
            else:  # its end was damaged, so samples follow
                del line[: len(OPEN)]
        unsure = max(n for n in range(len(OPEN)) if line.endswith(OPEN[:n]))
        return messages + self._unframe(len(line) - unsure)

    def pause(self) -> list[Message]:
        return self._last_frame() if self._locked and not self._line else []

    def flush(self) -> list[Message]:
        self._line += b"\x80"  # the start of a next frame vouches for the last one's length
        return self._unframe(len(self._line))

    def _obey(self, text: bytes) -> list[Message]:
        messages: list[Message] = []
        for item in text.split(b";"):
            key, _, value = map(printable, item.partition(b":"))
            if key == "HWT":
                self._model = value
                messages += self._describe()
            elif key == "EVNT":
                ahead = math.ceil((self._junk_bytes + len(self._frames)) / (2 * self._channels))
                messages.append(Marker(self._counter + ahead, value))
            elif key == "BRD" and self._locked:
                messages += self._last_frame()
                self._locked = False
        return messages

    def _last_frame(self) -> list[Message]:
        """A whole frame that no next one will vouch for."""
        if len(self._frames) != 2 * self._channels:
            return []
        self._frames += b"\x80"
        messages = self._good_frames()
        self._discard(len(self._frames) - 1)
        self._frames.clear()
        return messages

    def _describe(self) -> list[Message]:
        if self._locked and (known := describe(self._model or "", self._channels)):
            self._description = known
            return [known]
        return []

    def _unframe(self, size: int) -> list[Message]:
        self._frames += self._line[:size]
        del self._line[:size]
        messages: list[Message] = []
        if not self._locked:
            if not (channels := count_channels(self._frames)):
                self._discard(max(0, len(self._frames) - UNLOCK_BYTES))
                return []
            self._channels, self._locked = channels, True
            messages += self._describe()
            if self._channel >= channels:
                advice = f"The SpikerBox sends {channels} channels; give --channel a lower number."
                messages.append(Notice("no-channel", advice))
        messages += self._good_frames()
        self._discard(max(0, len(self._frames) - 2 * self._channels))
        self._locked = self._junk_bytes < UNLOCK_BYTES
        return messages

    def _good_frames(self) -> list[Message]:
        ten_bits = self._description and self._description.zero == ZERO_10_BITS
        first, high = (rb"[\x80-\x87]", rb"[\x00-\x07]") if ten_bits else (START, REST)
        frame = first + REST + (high + REST) * (self._channels - 1)
        messages: list[Message] = []
        while run := re.search(b"(?:%s)+(?=%s)" % (frame, START), self._frames):
            pairs = np.frombuffer(run[0], np.uint8).reshape(-1, self._channels, 2) & 0x7F
            self._discard(run.start())
            del self._frames[: pairs.size]
            self._counter += math.ceil(self._junk_bytes / (2 * self._channels))
            self._junk_bytes = 0
            if self._channel < self._channels:
                upper, lower = pairs[:, self._channel].astype(np.int16).T
                values = (upper << 7 | lower).astype(np.int16)
                messages += [*self._guess_bits(values), Samples(self._counter, values)]
            self._counter += len(pairs)
        return messages

    def _guess_bits(self, values: NDArray[np.int16]) -> list[Message]:
        unknown = describe(self._model or "", self._channels) is None
        waited = self._model is not None or self._counter + len(values) >= self._patience
        if self._description or not (unknown and waited):
            return []
        zero = ZERO_10_BITS if np.median(values) < 2 * ZERO_10_BITS else ZERO_14_BITS
        self._description = Description((), zero=zero)
        return [self._description]

    def _discard(self, size: int) -> None:
        del self._frames[:size]
        self._junk_bytes += size
