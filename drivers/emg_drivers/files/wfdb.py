"""WFDB records: a text header and binary signal files.

This is ours because the wfdb package needs pandas and matplotlib, turns clipping into NaN, reads
µV as V, and invents a gain where the header has none.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from emg_drivers.files.binary import BLOCK_SAMPLES, Calibration, Interleaved
from emg_drivers.files.channels import pick_channel, unchosen
from emg_drivers.files.checks import Items, cut_frame, gap, length_notices, runs, watch_wrap
from emg_drivers.files.units import uv_per_unit
from emg_drivers.files.wfdb_formats import DIFFERENCES, FORMATS
from emg_drivers.files.wfdb_header import WfdbChannel, read_header
from emg_drivers.options import ReadOptions
from emg_drivers.stream import Block, SourceError, StreamInfo


class WfdbRecording:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        header = read_header(path)
        names = [signal.name for signal in header.signals]
        channel = pick_channel(path, names, options.channel)
        signal = header.signals[channel]
        self._notices = unchosen(names, options.channel)
        self._data = _locate(path, header.signals, channel)
        self._declared = header.frames * signal.width
        rate_hz = options.rate_hz or (header.frame_rate_hz or 0) * signal.width
        if not rate_hz:
            raise SourceError(f"{path} has no sample rate; give it with --rate")

        # The format's lowest value means "no sample", unless the converter can give it too.
        self._initial = signal.initial if signal.format == DIFFERENCES else None
        self._invalid = -(1 << (self._data.sample.bits if self._initial is None else 32) - 1)
        half = 1 << signal.bits - 1 if signal.bits else -self._invalid
        low, high = signal.zero - half, min(signal.zero + half, -self._invalid) - 1
        self._can_clip = low <= self._invalid
        self._calibration = Calibration(signal.baseline, signal.gain < 0)
        self._limits = self._calibration.limits(max(low, self._invalid + 1), high)
        per_unit = uv_per_unit(signal.unit)
        scale = per_unit / abs(signal.gain) if per_unit and abs(signal.gain) > 1e-100 else None
        self.info = StreamInfo(
            str(path),
            "simulated" if header.simulated else "replay",
            rate_hz,
            options.uv_per_count or scale,
            self._limits,
            channel=channel,
        )

    def read(self) -> Items:
        yield from self._notices
        found, cut = self._data.measure()
        blocks = self._data.blocks(min(found, self._declared or found))
        if self._initial is not None:
            blocks = _summed(blocks, self._initial)
        counts = (
            Block(item.start, self._calibration.counts(item.counts))
            if isinstance(item, Block)
            else item
            for item in self._without_invalid(blocks)
        )
        yield from watch_wrap(counts, self._limits, self.info.rate_hz)
        yield from length_notices(found, self._declared, self.info.rate_hz)
        if cut and not self._declared:
            yield cut_frame()

    def _without_invalid(self, blocks: Iterable[Block]) -> Items:
        """A stretch of invalid samples is judged at its end, so only its start is kept."""
        valid_until = end = before = 0
        for block in blocks:
            for begin, stop in runs(block.counts != self._invalid):
                valid = Block(block.start + begin, block.counts[begin:stop])
                if valid.start > valid_until:
                    after = int(valid.counts[0])
                    yield from self._gap_or_rail(valid_until, valid.start, before, after)
                yield valid
                valid_until, before = valid.end, int(valid.counts[-1])
            end = block.end
        if end > valid_until:
            yield from self._gap_or_rail(valid_until, end, before)
            yield Block(end, np.empty(0, np.int32))

    def _gap_or_rail(self, start: int, end: int, *neighbours: int) -> Items:
        """Beside a clipped stretch the signal is in its lowest quarter, or at the other rail."""
        overloaded = min(neighbours) <= self._invalid // 2 or max(neighbours) == -self._invalid - 1
        if self._can_clip and overloaded:
            for at in range(start, end, BLOCK_SAMPLES):
                yield Block(at, np.full(min(BLOCK_SAMPLES, end - at), self._invalid, np.int32))
        else:
            yield gap(start, end, self.info.rate_hz, "the record marks it as invalid")


def _summed(differences: Iterable[Block], level: int) -> Iterator[Block]:
    for block in differences:
        counts = level + np.cumsum(block.counts, dtype=np.int64)
        level = int(counts[-1])
        yield Block(block.start, counts)


def _locate(header: Path, signals: list[WfdbChannel], channel: int) -> Interleaved:
    signal = signals[channel]
    together = [other for other in signals if other.file == signal.file]
    if signal.format not in FORMATS or any(other.format != signal.format for other in together):
        raise SourceError(
            f"{header}: cannot read WFDB format {signal.format} as stored here; "
            f"convert the record to one of {', '.join(map(str, FORMATS))}"
        )
    if signal.skew:
        raise SourceError(f"{header}: the signal is skewed; write the record again without skew")
    first = sum(other.width for other in signals[:channel] if other.file == signal.file)
    return Interleaved(
        _signal_file(header, signal.file),
        FORMATS[signal.format],
        sum(other.width for other in together),
        first,
        signal.width,
        together[0].offset,
    )


def _signal_file(header: Path, name: str) -> Path:
    if (path := header.parent / name).is_file():
        return path
    # Records from Windows often spell the name in another case.
    alike = [p for p in header.parent.iterdir() if p.name.casefold() == name.casefold()]
    if len(alike) == 1 and alike[0].is_file():
        return alike[0]
    raise SourceError(f"{header} needs the signal file {name[:100]!r}; put it in the same folder")
