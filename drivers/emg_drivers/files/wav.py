"""WAV files, which carry no calibration."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from emg_drivers.files.binary import BLOCK_SAMPLES, MAX_READ_BYTES, Interleaved, SampleType
from emg_drivers.files.channels import pick_channel, unchosen
from emg_drivers.files.checks import Items, length_notices, watch_wrap, without_nan
from emg_drivers.files.wav_layout import layout_of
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
SIGNATURE = rb"(RIFF|RIFX|RF64)....WAVE"
UNFINISHED = Notice(
    "truncated", "The WAV file was never closed, or its size is stale; all that it holds is read."
)


class WavRecording:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path = path
        with path.open("rb") as file:
            if not any(file.read(4)):
                raise SourceError(
                    f"{path} has no WAV header; give --dtype and --rate to read it raw"
                )
        with _opened(path) as file:
            self._channels, subtype, rate_hz = file.channels, file.subtype, file.samplerate
            frames, simulated = file.frames, file.comment.startswith("simulated:")
        if subtype not in SAMPLES:
            raise SourceError(f"{path} is compressed ({subtype}); export it as PCM or float WAV")
        self._sample, names = SAMPLES[subtype], [""] * self._channels
        self._channel = pick_channel(path, names, options.channel)
        self._notices = unchosen(names, options.channel)
        self._declared = self._frames = 0
        self._data, self._unfinished = None, False
        if layout := layout_of(path):
            frame_bytes = self._channels * self._sample.bits // 8
            self._frames = layout.found // frame_bytes
            if layout.declared is not None:
                self._declared = layout.declared // frame_bytes
                self._unfinished = self._frames > self._declared
            if self._frames != frames:  # libsndfile went by a wrong size
                kind = "u" if self._sample.bits == 8 else self._sample.kind
                stored = SampleType(kind, self._sample.bits, ">" if layout.order == "big" else "<")
                self._data = Interleaved(
                    path, stored, self._channels, self._channel, 1, layout.offset
                )
        self.info = StreamInfo(
            str(path),
            "simulated" if simulated else "replay",
            options.rate_hz or rate_hz,
            options.uv_per_count,
            self._sample.limits or self._float_limits(),
            channel=self._channel,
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
        for block in self._recovered(self._data) if self._data else self._decoded():
            with np.errstate(over="ignore", invalid="ignore"):
                counts = block.counts if self._sample.limits else block.counts * FLOAT_FULL_SCALE
            yield Block(block.start, counts)

    def _recovered(self, data: Interleaved) -> Iterator[Block]:
        for block in data.blocks(self._frames):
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
