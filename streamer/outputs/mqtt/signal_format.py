"""The binary `signal` message. Each stands alone, so a subscriber can begin with any."""

import struct
import zlib
from dataclasses import dataclass

import numpy as np

from emg_drivers.stream import Kind
from streamer.core.timebase import Samples

SCHEMA = 1
HEADER = struct.Struct("<BBBxIIQ")  # schema, calibrated, kind, run, seq, first sample's index
CRC = struct.Struct("<I")
KINDS: tuple[Kind, ...] = ("device", "replay", "simulated")
MAX_SAMPLES = 2000  # 100 ms, so that one message never holds up a discharge for long
MAX_INDEX = 2**44  # 27 years


@dataclass(frozen=True, eq=False)
class Packet:
    calibrated: bool
    kind: Kind
    run: int
    seq: int
    start: int
    samples: Samples


def encode_signal(packet: Packet) -> bytes:
    kind, seq = KINDS.index(packet.kind), packet.seq % 2**32
    header = HEADER.pack(SCHEMA, packet.calibrated, kind, packet.run, seq, packet.start)
    body = header + packet.samples.astype("<f4").tobytes()
    return body + CRC.pack(zlib.crc32(body))


def decode_signal(payload: bytes) -> Packet | None:
    """None for anything but a whole, undamaged message of this schema."""
    count, spare = divmod(len(payload) - HEADER.size - CRC.size, 4)
    if spare or not 0 < count <= MAX_SAMPLES:
        return None
    if payload[-CRC.size :] != CRC.pack(zlib.crc32(payload[: -CRC.size])):
        return None
    schema, calibrated, kind, run, seq, start = HEADER.unpack_from(payload)
    if schema != SCHEMA or calibrated > 1 or kind >= len(KINDS) or start > MAX_INDEX:
        return None
    samples = np.frombuffer(payload, "<f4", count, HEADER.size)
    if not np.isfinite(samples).all():
        return None
    return Packet(bool(calibrated), KINDS[kind], run, seq, start, samples.astype(np.float64))
