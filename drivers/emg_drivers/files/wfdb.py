"""WFDB records: a text header and a binary signal file."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from emg_drivers.files.channels import pick_channel
from emg_drivers.options import ReadOptions
from emg_drivers.stream import Block, Notice, SourceError, StreamInfo

BLOCK_SAMPLES = 1 << 14
DTYPES = {"16": "<i2", "61": ">i2"}
UV_PER_UNIT = {"uv": 1.0, "μv": 1.0, "mv": 1e3, "v": 1e6}
SIGNAL = re.compile(r"(\S+)\s+(\d+)(?:\+(\d+))?(?:\s+([\d.eE+-]+)(?:\(-?\d+\))?(?:/(\S+))?)?")


def header_of(path: Path) -> Path | None:
    """The header of the record that `path` names: its stem, or either of its files."""
    return next((p for p in (Path(f"{path}.hea"), path.with_suffix(".hea")) if p.is_file()), None)


class WfdbRecording:
    def __init__(self, header: Path, options: ReadOptions) -> None:
        text = header.read_text("utf-8", "replace")
        lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
        try:
            record = lines[0].split()
            self._channels, rate_hz = int(record[1]), float(record[2].split("/")[0])
            self._length = int(record[3]) if len(record) > 3 else 0
            self._channel = pick_channel(header, [""] * self._channels, options.channel)
            signal = SIGNAL.match(lines[1 + self._channel])
            if not signal:
                raise ValueError
            name, form, offset, gain, unit = signal.groups()
            self._dtype = np.dtype(DTYPES[form])
        except (IndexError, KeyError, ValueError):
            raise SourceError(f"{header} is not a WFDB header of format 16 or 61") from None
        self._path, self._offset = header.parent / name, int(offset or 0)
        self._path.open("rb").close()
        per_unit = UV_PER_UNIT.get((unit or "mV").casefold())
        scale = per_unit / float(gain) if per_unit and float(gain or 0) else None
        self.info = StreamInfo(
            str(header),
            "simulated" if "# simulated:" in text else "replay",
            options.rate_hz or rate_hz,
            options.uv_per_count or scale,
        )

    def read(self) -> Iterator[Block | Notice]:
        start, frame_bytes = 0, self._channels * self._dtype.itemsize
        with self._path.open("rb") as file:
            file.seek(self._offset)
            while frames := len(data := file.read(BLOCK_SAMPLES * frame_bytes)) // frame_bytes:
                counts = np.frombuffer(data, self._dtype, frames * self._channels)
                block = Block(start, counts[self._channel :: self._channels])
                yield block.before(self._length) if self._length else block
                start += frames
                if 0 < self._length <= start:
                    return
