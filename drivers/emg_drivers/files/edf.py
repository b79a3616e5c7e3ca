"""EDF, EDF+ and BDF, read record by record, so that a file of any length or cut short will do.

This is ours because pyEDFlib refuses a file that was never closed, and edfio gives a signal as
one array, without the pauses of a discontinuous file.
"""

import re
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from emg_drivers.files.binary import BLOCK_SAMPLES, Calibration
from emg_drivers.files.channels import pick_channel, unchosen
from emg_drivers.files.checks import MAX_GAP_S, Items, gap, length_notices, watch_wrap
from emg_drivers.files.edf_header import FIELDS, EdfChannel, number, read_header
from emg_drivers.files.units import uv_per_unit
from emg_drivers.options import ReadOptions
from emg_drivers.stream import Block, Notice, SourceError, StreamInfo

SECONDS = rb"\d{1,12}(?:\.\d{0,30})?"
RECORD_ONSET = re.compile(rb"([+-]%b)\x14\x14" % SECONDS)
# A continuous file can only fill a gap and annotate it. BAD_ACQ_SKIP is MNE's word.
GAP_ANNOTATION = re.compile(
    rb"([+-]%b)\x15(%b)\x14(?:gap|BAD_ACQ_SKIP)\x14" % (SECONDS, SECONDS), re.IGNORECASE
)
RANGES = [name for name in FIELDS if name.endswith("mum")]
SIGNATURE = rb"(0 {7}|\xffBIOSEMI).{160}(\d\d\D\d\d\D\d\d){2}"


class EdfRecording:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, self._header = path, (header := read_header(path))
        self._annotations = [signal for signal in header.signals if signal.is_annotations]
        signals = [signal for signal in header.signals if not signal.is_annotations]
        if not signals:
            raise SourceError(f"{path} holds only annotations; name the file with the signal")
        if header.discontinuous and not self._annotations:
            raise SourceError(f"{path} is discontinuous but has no times; export it again")
        names = [signal.fields["label"] for signal in signals]
        channel = pick_channel(path, names, options.channel)
        self._signal = signal = signals[channel]
        self._notices = unchosen(names, options.channel)
        if header.record_s < 1e-9 or not signal.samples:
            raise SourceError(f"{path}: its records have no length; export it again")
        self._file_rate_hz = float(f"{signal.samples / header.record_s:.10g}")

        bottom, top, low, high = (number(path, name, signal.fields[name]) for name in RANGES)
        if high - low < 1:
            raise SourceError(f"{path}: the channel's digital range is empty; export it again")
        step = (top - bottom) / (high - low)
        zero = round(low - bottom / step) if abs(step) > abs(bottom) * 1e-15 else 0
        self._calibration = Calibration(zero, step < 0)
        self._limits = self._calibration.limits(int(low), int(high))
        scale = abs(step) * (uv_per_unit(signal.fields["unit"]) or 0) or None
        try:
            self.info = StreamInfo(
                str(path),
                "simulated" if header.simulated else "replay",
                options.rate_hz or self._file_rate_hz,
                options.uv_per_count or scale,
                self._limits,
                channel=channel,
            )
        except SourceError as error:
            hint = ", or pick another --channel" if len(signals) > 1 else ""
            raise SourceError(f"{error}{hint}") from None

    def read(self) -> Items:
        yield from self._notices
        header, rate_hz = self._header, self.info.rate_hz
        whole, spare = divmod(self._path.stat().st_size - header.size, header.record_bytes)
        records = min(whole + bool(spare), header.records or whole + 1)
        with self._path.open("rb") as file:
            origin_s = self._onset_s(file, 0) or 0.0
            gaps = self._annotated_gaps(file, records, origin_s)
            items = _without(self._records(file, records, origin_s), gaps, rate_hz)
            yield from watch_wrap(items, self._limits, rate_hz)
        samples = self._signal.samples
        yield from length_notices(whole * samples, header.records * samples, rate_hz)
        if spare and not header.records:
            yield Notice("truncated", "The file ends inside a record; it is read that far.")

    def _records(self, file: BinaryIO, records: int, origin_s: float) -> Items:
        end, samples, rate_hz = 0, self._signal.samples, self.info.rate_hz
        for record in range(records):
            start = end
            if self._header.discontinuous:
                onset_s = self._onset_s(file, record)
                start = -1 if onset_s is None else self._index(onset_s - origin_s)
                # Rounded onsets can be a sample early.
                if not -1 <= start - end <= MAX_GAP_S * self._file_rate_hz or start < 0:
                    yield gap(end, end + samples, rate_hz, f"record {record + 1} has no valid time")
                    yield Block(end := end + samples, np.empty(0, np.int32))
                    continue
                if start > end:
                    yield gap(end, start, rate_hz, f"the recording resumes at record {record + 1}")
            end = max(start, end)
            for first in range(0, samples, BLOCK_SAMPLES):
                data = self._bytes(file, record, self._signal, first, BLOCK_SAMPLES)
                if len(stored := self._header.sample.decode(data)):
                    yield Block(end, self._calibration.counts(stored))
                    end += len(stored)

    def _annotated_gaps(
        self, file: BinaryIO, records: int, origin_s: float
    ) -> list[tuple[int, int]]:
        """An annotation may be stored in any record, so all are read first."""
        return sorted(
            (self._index(begin_s := float(onset) - origin_s), self._index(begin_s + float(length)))
            for signal in self._annotations
            for record in range(records)
            for onset, length in GAP_ANNOTATION.findall(self._bytes(file, record, signal))
        )

    def _onset_s(self, file: BinaryIO, record: int) -> float | None:
        if not self._annotations:
            return None
        match = RECORD_ONSET.match(self._bytes(file, record, self._annotations[0]))
        return float(match[1]) if match else None

    def _index(self, time_s: float) -> int:
        return round(time_s * self._file_rate_hz)

    def _bytes(
        self,
        file: BinaryIO,
        record: int,
        signal: EdfChannel,
        first: int = 0,
        most: int | None = None,
    ) -> bytes:
        header, width = self._header, self._header.sample.bits // 8
        file.seek(header.size + record * header.record_bytes + signal.offset + first * width)
        return file.read(min(signal.samples - first, most or signal.samples) * width)


def _without(items: Iterable[Block | Notice], gaps: list[tuple[int, int]], rate_hz: float) -> Items:
    """Leave out the samples in sorted ranges."""
    waiting, resume = deque(gaps), 0
    for item in items:
        if isinstance(item, Notice):
            yield item
            continue
        while waiting and waiting[0][0] < item.end:
            start, end = waiting.popleft()
            if end > max(start, resume):
                if len((kept := _after(item, resume).before(start)).counts):
                    yield kept
                yield gap(max(start, resume), end, rate_hz, "the file annotates it")
                resume = end
        yield _after(item, resume)


def _after(block: Block, index: int) -> Block:
    skipped = min(max(0, index - block.start), len(block.counts))
    return Block(block.start + skipped, block.counts[skipped:])
