"""Our framed protocol: sync, type, length, payload, CRC-32. See docs/devices.md.

The decoder never fails. After damage it looks for the next frame from the following byte, so a
damaged frame costs that frame and no other.
"""

import math
import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from emg_drivers.wire.messages import (
    COUNTER_RANGE,
    Description,
    Marker,
    Message,
    Samples,
    printable,
)

SYNC = b"\xa5\x5a"
SAMPLES, INFO, MARKER = 1, 2, 3
MAX_PAYLOAD = 1024
HEADER = struct.Struct("<2sBH")
UINT32 = struct.Struct("<I")
INFO_PAYLOAD = struct.Struct("<ff")


def encode(kind: int, payload: bytes) -> bytes:
    frame = HEADER.pack(SYNC, kind, len(payload)) + payload
    return frame + UINT32.pack(zlib.crc32(frame[len(SYNC) :]))


def encode_samples(index: int, counts: NDArray[np.int16]) -> bytes:
    return encode(SAMPLES, UINT32.pack(index % COUNTER_RANGE) + counts.astype("<i2").tobytes())


def encode_info(rate_hz: float, uv_per_count: float | None) -> bytes:
    return encode(INFO, INFO_PAYLOAD.pack(rate_hz, uv_per_count or 0.0))


def encode_marker(index: int, text: str = "") -> bytes:
    fitting = text.encode()[: MAX_PAYLOAD - UINT32.size].decode(errors="ignore")
    return encode(MARKER, UINT32.pack(index % COUNTER_RANGE) + fitting.encode())


class FrameDecoder:
    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[Message]:
        self._buffer += data
        return self._scan(more_to_come=True)

    def pause(self) -> list[Message]:
        return []

    def flush(self) -> list[Message]:
        """The line has ended: find the frames that wait behind a damaged length."""
        return self._scan(more_to_come=False)

    def _scan(self, more_to_come: bool) -> list[Message]:
        buffer = self._buffer
        frames: list[Message] = []
        while (start := buffer.find(SYNC)) >= 0:
            del buffer[:start]
            whole = len(buffer) >= HEADER.size
            _, kind, length = HEADER.unpack_from(buffer) if whole else (SYNC, 0, 0)
            end = HEADER.size + length
            complete = len(buffer) >= end + UINT32.size
            if length <= MAX_PAYLOAD and not complete and more_to_come:
                return frames
            if length <= MAX_PAYLOAD and complete and _checksum_holds(buffer, end):
                if frame := _parse(kind, bytes(buffer[HEADER.size : end])):
                    frames.append(frame)
                # Scan the CRC again: a frame cut short may have borrowed the next one's sync.
                del buffer[: end + UINT32.size - len(SYNC)]
            else:
                del buffer[:1]
        del buffer[: len(buffer) - (more_to_come and buffer.endswith(SYNC[:1]))]
        return frames


def _checksum_holds(buffer: bytearray, end: int) -> bool:
    return bool(zlib.crc32(buffer[len(SYNC) : end]) == UINT32.unpack_from(buffer, end)[0])


def _parse(kind: int, payload: bytes) -> Message | None:
    if kind == SAMPLES and len(payload) >= UINT32.size and len(payload) % 2 == 0:
        counts = np.frombuffer(payload, "<i2", offset=UINT32.size)
        return Samples(UINT32.unpack_from(payload)[0], counts)
    if kind == INFO and len(payload) >= INFO_PAYLOAD.size:
        rate_hz, scale = map(_as_written, INFO_PAYLOAD.unpack_from(payload))
        return Description((rate_hz,), scale if math.isfinite(scale) and scale else None)
    if kind == MARKER and len(payload) >= UINT32.size:
        return Marker(UINT32.unpack_from(payload)[0], printable(payload[UINT32.size :]))
    return None


def _as_written(value: float) -> float:
    """The shortest decimal with this float32 value: 0.1, not 0.10000000149."""
    return float(str(np.float32(value)))
