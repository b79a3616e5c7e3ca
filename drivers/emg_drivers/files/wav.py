"""WAV files, which carry no calibration."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from emg_drivers.files.binary import BLOCK_SAMPLES, MAX_READ_BYTES, Interleaved, SampleType
from emg_drivers.files.channels import pick_channel, unchosen
from emg_drivers.files.checks import Items, length_notices, watch_wrap, without_nan
from emg_drivers.options import ReadOptions
from emg_drivers.stream import INT16_LIMITS, Block, Notice, SourceError, StreamInfo

SAMPLES = {
    "PCM_U8": SampleType("i", 8),  # libsndfile removes the offset
    "PCM_16": SampleType("i", 16),
    "PCM_24": SampleType("i", 24),
    "PCM_32": SampleType("i", 32),
    "FLOAT": SampleType("f", 32),
    "DOUBLE": SampleType("f", 64),
}
FLOAT_FULL_SCALE = 32768.0  # counts, so that a float copy of a 16-bit file reads the same
MAX_CHUNKS = 100  # before the samples; real files have a few
STREAMED_BYTES = 0x7FFF_0000  # a writer that cannot seek back leaves a size above this
UNFINISHED = Notice("truncated", "The WAV file was never closed; it is read as far as it goes.")


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RIFX", b"RF64") and start[8:12] == b"WAVE"


class WavRecording:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path = path
        with _opened(path) as file:
            self._channels, subtype, rate_hz = file.channels, file.subtype, file.samplerate
            frames, simulated = file.frames, file.comment.startswith("simulated:")
        if subtype not in SAMPLES:
            raise SourceError(f"{path} is compressed ({subtype}); export it as PCM or float WAV")
        self._sample, names = SAMPLES[subtype], [""] * self._channels
        self._channel = pick_channel(path, names, options.channel)
        self._notices = unchosen(names, options.channel)
        offset, size = _data_chunk(path)
        frame_bytes = self._channels * self._sample.bits // 8
        self._declared = size // frame_bytes if size < STREAMED_BYTES else 0
        self._unfinished = None
        if offset and not size and not frames:
            stored = SampleType("u", 8) if self._sample.bits == 8 else self._sample
            self._unfinished = Interleaved(path, stored, self._channels, self._channel, 1, offset)
        self.info = StreamInfo(
            str(path),
            "simulated" if simulated else "replay",
            options.rate_hz or rate_hz,
            options.uv_per_count,
            self._sample.limits or self._float_limits(),
        )

    def read(self) -> Items:
        yield from self._notices
        rate_hz, end = self.info.rate_hz, 0
        blocks, limits = self._blocks(), self._sample.limits
        for item in watch_wrap(blocks, limits, rate_hz) if limits else without_nan(blocks, rate_hz):
            end = item.end if isinstance(item, Block) else end
            yield item
        yield from (
            [UNFINISHED] if self._unfinished else length_notices(end, self._declared, rate_hz)
        )

    def _float_limits(self) -> tuple[int, int] | None:
        """Floats that pass full scale are in some other unit, and do not clip there."""
        first = next(self._blocks(), None)
        counts = first.counts[np.isfinite(first.counts)] if first else np.empty(0)
        return None if np.any(np.abs(counts) > FLOAT_FULL_SCALE) else INT16_LIMITS

    def _blocks(self) -> Iterator[Block]:
        for block in self._recovered(self._unfinished) if self._unfinished else self._decoded():
            with np.errstate(over="ignore", invalid="ignore"):
                counts = block.counts if self._sample.limits else block.counts * FLOAT_FULL_SCALE
            yield Block(block.start, counts)

    def _recovered(self, data: Interleaved) -> Iterator[Block]:
        for block in data.blocks(data.measure()[0]):
            unsigned = data.sample.kind == "u"
            yield Block(block.start, block.counts.astype(np.int16) - 128) if unsigned else block

    def _decoded(self) -> Iterator[Block]:
        start, size = 0, min(BLOCK_SAMPLES, MAX_READ_BYTES // (8 * self._channels))
        integer = self._sample.kind == "i"
        with _opened(self._path) as file:
            while len(frames := file.read(size, "int32" if integer else "float64", True)):
                counts = frames[:, self._channel]
                yield Block(start, counts >> (32 - self._sample.bits) if integer else counts)
                start += len(frames)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import soundfile  # slow to import

    with path.open("rb") as raw:
        try:
            with soundfile.SoundFile(raw) as file:
                yield file
        except soundfile.LibsndfileError as error:
            raise SourceError(
                f"{path} is not a readable WAV file ({error.error_string}); export it again"
            ) from None


def _data_chunk(path: Path) -> tuple[int, int]:
    """Where the samples start and their declared size, which libsndfile does not tell."""
    with path.open("rb") as file:
        if file.read(12)[:4] == b"RIFF":
            for _ in range(MAX_CHUNKS):
                if len(head := file.read(8)) < 8:
                    break
                name, size = struct.unpack("<4sI", head)
                if name == b"data":
                    return file.tell(), size
                file.seek(size + size % 2, 1)
    return 0, 0
