"""Binary samples with no header: the user says what they are."""

import re
from pathlib import Path

from emg_drivers.files.binary import Interleaved, SampleType
from emg_drivers.files.channels import check_channel_count, pick_channel, unchosen
from emg_drivers.files.checks import Items, cut_frame, watch_wrap, without_nan
from emg_drivers.options import ReadOptions
from emg_drivers.stream import SourceError, StreamInfo

DTYPE = re.compile(r"(u?int(?:8|16|24|32)|float(?:32|64))[_-]?(le|be)?")


class RawRecording:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        sample = sample_type(options.dtype or "")
        if not options.rate_hz:
            raise SourceError(f"{path} is raw binary and has no sample rate; give it with --rate")
        channels = 1 if options.channels is None else options.channels
        check_channel_count(path, channels)
        names = [""] * channels
        channel = pick_channel(path, names, options.channel)
        self._data = Interleaved(path, sample, channels, channel)
        self._notices = unchosen(names, options.channel)
        self.info = StreamInfo(
            str(path),
            "replay",
            options.rate_hz,
            options.uv_per_count,
            sample.limits,
            channel=channel,
        )

    def read(self) -> Items:
        yield from self._notices
        length, cut = self._data.measure()
        if self.info.limits:
            yield from watch_wrap(self._data.blocks(length), self.info.limits, self.info.rate_hz)
        else:
            yield from without_nan(self._data.blocks(length), self.info.rate_hz)
        if cut:
            yield cut_frame()


def sample_type(name: str) -> SampleType:
    match = DTYPE.fullmatch(name.strip().lower())
    if not match:
        raise SourceError(
            f"--dtype {name!r} is unknown; give int8, int16, int24, int32, their uint forms, "
            "float32 or float64, and add 'be' for big-endian"
        )
    bits = int(re.sub(r"\D", "", match[1]))
    return SampleType(match[1][0], bits, ">" if match[2] == "be" else "<")
