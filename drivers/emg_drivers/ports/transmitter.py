"""A source's blocks and marks as the bytes that an ADC would send. No clock or I/O."""

import numpy as np

from emg_drivers.options import Protocol
from emg_drivers.ports.faults import Cable, Faults, Injector
from emg_drivers.stream import Block, Mark, StreamInfo
from emg_drivers.wire import framed, spikerbox, text

FRAME_SAMPLES = 100
INFO_EVERY_S = 0.5
FULL_SCALE_UV = 16_384.0  # of a rescaled source: room for giant units, at 0.5 µV in 16 bits
HEADROOM = 256  # over the first block, where neither the range nor the scale is known
MODELS = {5_000: "HUMANSB", 10_000: "NRNSBPRO", 20_000: "NRNSBPRO", 42_661.5: "UNIBOX"}  # 14 bits


class Transmitter:
    def __init__(
        self,
        info: StreamInfo,
        protocol: Protocol = "framed",
        faults: Faults | None = None,
        invert: bool = False,
        peak: float | None = None,
    ) -> None:
        """`peak` is the source's largest count, if that is known beforehand."""
        self._peak = peak
        self._info, self._protocol, self._sign = info, protocol, -1.0 if invert else 1.0
        self._injector = Injector(faults or Faults(), info.rate_hz, protocol == "framed")
        self._full_scale = spikerbox.ZERO_14_BITS if protocol == "spikerbox" else 2**15
        self._gain: float | None = None
        self._marks: list[str] = []
        self._end = self._info_due = 0
        self.clipped_samples = 0

    @property
    def destroyed_samples(self) -> int:
        """By faults. In the framed format, this is exactly what a reader loses."""
        return self._injector.destroyed_samples

    @property
    def uv_per_count(self) -> float | None:
        """On the wire. The first block settles it."""
        return self._info.uv_per_count and self._info.uv_per_count / (self._gain or 1.0)

    def send(self, item: Block | Mark) -> list[bytes | Cable]:
        if isinstance(item, Mark):
            self._marks.append(item.text)
            return []
        line: list[bytes | Cable] = []
        if self._gain is None and len(item.counts):
            self._gain = self._choose_gain(item)
            line.append(self._bookend())
        for frame in item.pieces(FRAME_SAMPLES):
            if frame.start >= self._info_due:
                self._info_due = frame.start + round(INFO_EVERY_S * self._info.rate_hz)
                line += self._injector.carry(self._description())
            while self._marks:
                line += self._injector.carry(self._marker(frame.start, self._marks.pop(0)))
            line += self._injector.carry(self._samples(frame), len(frame.counts))
        self._end = item.end
        return line

    def finish(self) -> list[bytes | Cable]:
        return [*self._injector.recover(), self._bookend()]

    def _bookend(self) -> bytes:
        """Never damaged, so that a reader can count a loss at the very start or end too."""
        return self._description() + self._samples(Block(self._end, np.empty(0)))

    def _choose_gain(self, first: Block) -> float:
        limits, scale = self._info.limits, self._info.uv_per_count
        reach = max(map(abs, limits)) if limits else np.inf
        reach = self._peak or reach
        if first.counts.dtype.kind in "iu" and reach <= self._full_scale:
            return 1.0
        if scale:
            reach = min(reach, FULL_SCALE_UV / abs(scale))
        elif self._peak:
            reach *= 1.01  # so that the peak itself is not at the rail
        elif not limits:
            reach = HEADROOM * float(np.abs(first.counts.astype(float)).max())
        return self._full_scale / reach if reach else 1.0

    def _description(self) -> bytes:
        if self._protocol == "spikerbox":
            return spikerbox.encode_message("HWT", MODELS.get(self._info.rate_hz, "EMULATOR"))
        if self._protocol == "framed":
            return framed.encode_info(self._info.rate_hz, self.uv_per_count)
        return b""

    def _marker(self, index: int, label: str) -> bytes:
        if self._protocol == "spikerbox":
            return spikerbox.encode_message("EVNT", label)
        return framed.encode_marker(index, label) if self._protocol == "framed" else b""

    def _samples(self, frame: Block) -> bytes:
        scaled = np.rint(frame.counts.astype(float) * (self._sign * (self._gain or 1.0)))
        self.clipped_samples += int(np.count_nonzero(np.abs(scaled) > self._full_scale))
        counts = scaled.clip(-self._full_scale, self._full_scale - 1).astype(np.int16)
        if self._protocol == "spikerbox":
            return spikerbox.encode_frames(counts[:, None] + np.int16(self._full_scale))
        if self._protocol == "framed":
            return framed.encode_samples(frame.start, counts)
        if self._protocol == "text":
            return text.encode_lines(counts)
        return counts.astype("<i2").tobytes()
