"""Any source, sent as an ADC would send it."""

import contextlib
from collections.abc import Callable

import numpy as np

from emg_drivers.pseudo_terminal import PseudoTerminal
from emg_drivers.stream import INT16_LIMITS, Block, Notice, Source, StreamInfo
from emg_drivers.wire.framed import encode_info, encode_samples

FRAME_SAMPLES = 100
INFO_EVERY_S = 0.5


async def emulate(
    source: Source,
    line: PseudoTerminal,
    warn: Callable[[str], None],
    duration_s: float | None = None,
    invert: bool = False,
) -> None:
    """Starts when a reader opens the port, so that it gets the source from its first sample."""
    await line.wait_for_reader()
    info_due = 0
    async with contextlib.aclosing(source.stream()) as items:
        async for item in items:
            if isinstance(item, Notice):
                warn(item.message)
            elif isinstance(item, StreamInfo):
                info = item
            elif isinstance(item, Block):
                last = round(duration_s * info.rate_hz) if duration_s else item.end + 1
                if item.start >= info_due:
                    await line.write(encode_info(info.rate_hz, info.uv_per_count))
                    info_due = item.start + round(INFO_EVERY_S * info.rate_hz)
                await line.write(_frames(item.before(last), -1.0 if invert else 1.0))
                if item.end >= last:
                    break
    await line.drain()


def _frames(block: Block, gain: float) -> bytes:
    counts = np.clip(np.rint(block.counts * gain), *INT16_LIMITS).astype(np.int16)
    frames = Block(block.start, counts).pieces(FRAME_SAMPLES)
    return b"".join(encode_samples(frame.start, frame.counts) for frame in frames)
