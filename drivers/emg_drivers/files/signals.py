"""One recording out of the signals that a library finds in a file."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from emg_drivers.files.binary import Calibration, SampleType
from emg_drivers.files.channels import LISTED, pick_channel
from emg_drivers.files.checks import watch_wrap, without_nan
from emg_drivers.files.units import uv_per_unit
from emg_drivers.options import ReadOptions
from emg_drivers.stream import MIN_RATE_HZ, Block, Mark, Notice, SourceError, StreamInfo

EMG_NAME = re.compile(r"emg|needle|muap|(?<![a-z])s?mu(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Signal:
    name: str
    dtype: np.dtype[Any]
    blocks: Callable[[], Iterator[Block]]
    """Of stored values. A pause is a jump in their index."""
    rate_hz: float | None = None
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0
    """A stored value times `gain`, plus this, is in `unit`."""
    start_s: float = 0.0
    """Of the first sample, on the clock of the marks."""
    length: int = 0
    is_counter: bool = False


class SignalRecording:
    def __init__(
        self,
        path: Path,
        options: ReadOptions,
        signals: Sequence[Signal],
        marks: Iterable[tuple[float, str]] = (),
        notices: Iterable[Notice] = (),
    ) -> None:
        if not signals:
            raise SourceError(f"{path} holds no sampled signal; name the file that does")
        names, self._notices = [signal.name for signal in signals], list(notices)
        channel = pick_channel(path, names, options.channel)
        if options.channel is None and len(signals) > 1:
            channel = max(range(len(signals)), key=lambda n: _likeness(signals[n]))
            self._notices.append(_chosen(names, channel))
        self._signal = signal = signals[channel]
        if not (rate_hz := options.rate_hz or signal.rate_hz):
            raise SourceError(f"{path} has no sample rate; give it with --rate")
        if not (1e-30 < abs(signal.gain) < 1e30 and abs(signal.offset / signal.gain) < 1e12):
            raise SourceError(f"{path}: the channel's scale is damaged; export it again")
        self._calibration = Calibration(round(-signal.offset / signal.gain), signal.gain < 0)
        stored = SampleType(signal.dtype.kind, signal.dtype.itemsize * 8)
        limits = stored.limits if stored.bits <= 32 else None
        self.info = StreamInfo(
            str(path),
            "replay",
            rate_hz,
            options.uv_per_count or abs(signal.gain) * (uv_per_unit(signal.unit) or 0) or None,
            limits and self._calibration.limits(*limits),
            channel=channel,
        )
        self._marks = sorted(
            (round((time_s - signal.start_s) * (signal.rate_hz or rate_hz)), text)
            for time_s, text in marks
        )

    def read(self) -> Iterator[Block | Notice | Mark]:
        yield from self._notices
        items = without_nan(map(self._counts, self._signal.blocks()), self.info.rate_hz)
        if self.info.limits:
            items = watch_wrap(items, self.info.limits, self.info.rate_hz)
        yield from _with_marks(items, self._marks)

    def _counts(self, block: Block) -> Block:
        dtype = self._signal.dtype
        with np.errstate(all="ignore"):  # a signalling NaN
            stored = block.counts.astype(dtype.newbyteorder("=") if self.info.limits else float)
        return Block(block.start, self._calibration.counts(stored))


def _likeness(signal: Signal) -> tuple[float, ...]:
    """To needle EMG, the weightiest sign first."""
    return (
        not signal.is_counter,
        (signal.rate_hz or MIN_RATE_HZ) >= MIN_RATE_HZ,
        bool(EMG_NAME.search(signal.name)),
        bool(uv_per_unit(signal.unit)),
        signal.rate_hz or 0,
        signal.length,
    )


def _chosen(names: list[str], channel: int) -> Notice:
    shown = [f"{n} {name[:40]!r}" if name else str(n) for n, name in enumerate(names)]
    listed = ", ".join(shown[:LISTED]) + ", …" * (len(names) > LISTED)
    return Notice("channel", f"Reading channel {shown[channel]}; --channel picks from: {listed}.")


def _with_marks(
    items: Iterable[Block | Notice], marks: list[tuple[int, str]]
) -> Iterator[Block | Notice | Mark]:
    waiting = deque(marks)
    for item in items:
        while isinstance(item, Block) and waiting and waiting[0][0] < item.end:
            sample, text = waiting.popleft()
            before = item.before(max(sample, item.start))
            yield before
            yield Mark(text)
            item = Block(before.end, item.counts[len(before.counts) :])
        yield item
    yield from (Mark(text) for _, text in waiting)
