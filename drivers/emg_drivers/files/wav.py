"""WAV files, which carry no calibration."""

from collections.abc import Iterator
from pathlib import Path

import soundfile

from emg_drivers.files.channels import pick_channel
from emg_drivers.options import ReadOptions
from emg_drivers.stream import Block, Notice, SourceError, StreamInfo

BLOCK_SAMPLES = 1 << 14
BITS = {"PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}


class WavRecording:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path = path
        with path.open("rb") as file:
            try:
                header = soundfile.info(file)
            except soundfile.LibsndfileError as error:
                raise SourceError(f"{path} is not a WAV file: {error.error_string}") from None
        self._channel = pick_channel(path, [""] * header.channels, options.channel)
        bits = BITS.get(header.subtype)
        self._full_scale = 2.0 ** (bits - 1) if bits else 1.0
        limits = (-self._full_scale, self._full_scale - 1) if bits else None
        rate_hz = options.rate_hz or header.samplerate
        self.info = StreamInfo(str(path), "replay", rate_hz, options.uv_per_count, limits)

    def read(self) -> Iterator[Block | Notice]:
        start = 0
        with soundfile.SoundFile(self._path) as file:
            while len(frames := file.read(BLOCK_SAMPLES, always_2d=True)):
                yield Block(start, frames[:, self._channel] * self._full_scale)
                start += len(frames)
