"""Why the bytes from a port make no sense."""

import re

from emg_drivers.options import ReadOptions
from emg_drivers.stream import Notice
from emg_drivers.wire import raw, spikerbox
from emg_drivers.wire.framed import FrameDecoder

ENOUGH_BYTES = 4096  # holds three of the longest frames
FEWEST_BYTES = 64
PATIENCE_S = 2.0  # a wrong baud rate may let only a trickle through


class Examiner:
    """Looks at a port's first bytes, and at any later stretch that gives no samples."""

    def __init__(self, name: str, options: ReadOptions) -> None:
        self._name, self._options = name, options
        self._data, self._since_s = b"", 0.0
        self._first, self._decoded = True, False

    def examine(self, data: bytes, decoded: bool, now_s: float) -> list[Notice]:
        if decoded and not self._first:
            self._data = b""
            return []
        if not self._data:
            self._since_s = now_s
        self._data += data[:ENOUGH_BYTES]
        self._decoded |= decoded
        overdue = len(self._data) >= FEWEST_BYTES and now_s - self._since_s >= PATIENCE_S
        if len(self._data) < ENOUGH_BYTES and not overdue:
            return []
        notices = _diagnose(self._name, self._data, self._options, self._decoded)
        self._data, self._first, self._decoded = b"", False, False
        return notices


def _diagnose(name: str, data: bytes, options: ReadOptions, decoded: bool) -> list[Notice]:
    """`decoded` says whether samples came of it, which without a checksum proves little."""
    if decoded and options.protocol == "framed":
        return []
    seen = _recognise(data, options.channels or 1)
    if seen == options.protocol or (decoded and options.protocol == "spikerbox" and seen == "raw"):
        return []
    if seen == "text":
        cause = "sends text, not binary samples; check its firmware and that this is the right port"
    elif seen:
        cause = f"seems to send the {seen} format, not {options.protocol}; try --protocol {seen}"
    else:
        cause = (
            f"sends bytes that fit no known format; the likely cause is a wrong baud rate "
            f"(--baud is {options.baud}), or else a wrong --protocol"
        )
    return [Notice("wrong-format", f"{name} {cause}.")]


def _recognise(data: bytes, channels: int) -> str | None:
    decoder = FrameDecoder()
    if decoder.feed(data) or decoder.flush():
        return "framed"
    if re.fullmatch(rb"[\t\r\n -~]*\n[\t\r\n -~]*", data):
        return "text"
    if boxed := spikerbox.count_channels(data):
        frames = re.findall(b"%s%s{%d}" % (spikerbox.START, spikerbox.REST, 2 * boxed - 1), data)
        if spikerbox.OPEN in data or len(frames) * 2 * boxed > 0.95 * len(data):
            return "spikerbox"
    size = raw.WINDOW * 2 * channels + 1  # window by window, because the pairing may slip
    windows = (data[start : start + size] for start in range(0, len(data) - size + 1, size))
    pairings = [sorted(raw.roughness(window, channels)) for window in windows]
    signals = sum(rough >= raw.SMOOTHER * smooth for smooth, rough in pairings)
    return "raw" if signals > len(pairings) / 2 else None
