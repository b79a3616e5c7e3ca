"""What the bytes from a port are, and why they make no sense as they are read."""

import re
from itertools import pairwise

from emg_drivers.files.raw import sample_type
from emg_drivers.options import ReadOptions
from emg_drivers.stream import Notice
from emg_drivers.wire import framed, layouts, spikerbox, text
from emg_drivers.wire.layouts import Layout

ENOUGH_BYTES = 4096  # holds three of the longest frames
FEWEST_BYTES = 64
PATIENCE_S = 2.0  # a wrong baud rate may let only a trickle through
FEWEST_HEADERS = 3  # of our frames; noise has one in gigabytes
HEADER = re.compile(re.escape(framed.SYNC) + rb"[\x01-\x03].[\x00-\x04]", re.DOTALL)


class Examiner:
    """Looks at a port's first bytes, any later stretch that gives no samples, and all raw ones."""

    def __init__(self, name: str, options: ReadOptions) -> None:
        self._name, self._options = name, options
        self._data, self._since_s = b"", 0.0
        self._first, self._decoded = True, False
        self._layout = Layout(options.dtype or "int16", options.channels or 1)
        self._contest = None
        if options.protocol == "raw" and sample_type(self._layout.dtype).limits:
            self._contest = layouts.Contest(self._layout, options.channels)

    def examine(self, data: bytes, decoded: bool, now_s: float) -> list[Notice]:
        if decoded and not self._first and not self._contest:
            self._data = b""
            return []
        if not self._data:
            self._since_s = now_s
        self._data += data[: 16 * ENOUGH_BYTES]
        self._decoded |= decoded
        overdue = len(self._data) >= FEWEST_BYTES and now_s - self._since_s >= PATIENCE_S
        if len(self._data) < ENOUGH_BYTES and not overdue:
            return []
        cause = self._misfit() if self._first or not self._decoded else None
        if not cause and self._contest and (better := self._contest.winner(self._data)):
            cause = self._other_layout(better)
        if cause:
            self._contest = None
        self._data, self._first, self._decoded = b"", False, False
        return [Notice("wrong-format", f"{self._name} {cause}.")] if cause else []

    def _misfit(self) -> str | None:
        """Samples that came of the bytes prove little where there is no checksum."""
        data, options = self._data[: 2 * ENOUGH_BYTES], self._options
        if self._decoded and options.protocol in ("framed", "text"):
            return None
        raw = options.protocol == "raw"
        seen = recognise(data, options.channels)
        if raw and not self._contest and layouts.holds_floats(data, self._layout.dtype):
            return None
        if not seen:
            flat = raw and len(set(data)) == 1  # which has a warning of its own
            return None if flat else explain(self._name, data, options.baud)
        if raw and seen.protocol == "raw":
            # Between integers, the contest decides: it asks for more evidence.
            if self._contest and seen.dtype in layouts.INTEGERS:
                return None
            same = sample_type(seen.dtype or "") == sample_type(self._layout.dtype)
            return None if same else self._other_layout(layout_of(seen))
        if seen.protocol == options.protocol or (self._decoded and seen.protocol == "raw"):
            return None
        needs_rate = seen.protocol in ("raw", "text") and not options.rate_hz
        return (
            f"seems to send the {seen.protocol} format, not {options.protocol}; "
            f"try {flags_of(seen)}{', with its --rate' * needs_rate}"
        )

    def _other_layout(self, better: Layout) -> str:
        return (
            f"seems to send {_in_words(better)}, not {_in_words(self._layout)}, so its values are "
            f"likely wrong; try {better.flags}"
        )


def recognise(data: bytes, channels: int | None = None) -> ReadOptions | None:
    """The likeliest way to read these bytes, but for their rate."""
    if len(data) < FEWEST_BYTES:
        return None
    decoder = framed.FrameDecoder()
    if decoder.feed(data) or decoder.flush():
        return ReadOptions(protocol="framed")
    if _is_text(data):
        lines = text.TextDecoder()
        return ReadOptions(protocol="text") if lines.feed(data) or lines.flush() else None
    if _is_spikerbox(data):
        return ReadOptions(protocol="spikerbox")
    if len(HEADER.findall(data)) >= FEWEST_HEADERS or len(set(data)) < 2:
        return None
    if layout := layouts.likeliest(data, channels):
        return ReadOptions(protocol="raw", dtype=layout.dtype, channels=layout.channels)
    return None


def explain(name: str, data: bytes, baud: int) -> str:
    """Of bytes that `recognise` could not place."""
    if _is_text(data):
        return "sends text, but no lines of numbers; check its firmware, and that this is its port"
    if len(HEADER.findall(data)) >= FEWEST_HEADERS:
        return (
            "sends frames whose checksums fail; check its CRC-32, and that it does not rewrite LF "
            "as CRLF"
        )
    if not has_baud(name):
        return "sends bytes that fit no known format; check its firmware, and the address"
    return (
        "sends bytes that fit no known format; the likely cause is a wrong baud rate "
        f"(--baud is {baud}; sketches often use 115200 or 9600)"
    )


def has_baud(name: str) -> bool:
    return not name.lower().startswith("socket://")


def flags_of(seen: ReadOptions) -> str:
    return f"--protocol {seen.protocol}" + (f" {layout_of(seen).flags}" if seen.dtype else "")


def layout_of(seen: ReadOptions) -> Layout:
    return Layout(seen.dtype or "int16", seen.channels or 1)


def _is_spikerbox(data: bytes) -> bool:
    if not (channels := spikerbox.count_channels(data)):
        return False
    frames = re.findall(b"%s%s{%d}" % (spikerbox.START, spikerbox.REST, 2 * channels - 1), data)
    # Raw samples whose low byte stays over 127 have this form too, but there that byte moves most.
    high, low = (sum(a[n] != b[n] for a, b in pairwise(frames)) for n in (0, 1))
    filled = len(frames) * 2 * channels > 0.95 * len(data)
    return spikerbox.OPEN in data or (filled and high <= low)


def _is_text(data: bytes) -> bool:
    """Judged by the later half, since a board may begin with junk."""
    later = data[len(data) // 2 :].replace("µ".encode(), b"u")
    lines = [line for line in later.splitlines() if line]
    readable = sum(len(line) for line in lines if re.fullmatch(rb"[\t -~]+", line))
    # Raw samples can be all printable too, when their high byte is that of a line's end.
    worded = any(len(line) > 1 for line in lines) or all(map(bytes.isdigit, lines))
    return len(lines) > 1 and worded and readable > 0.9 * sum(map(len, lines))


def _in_words(layout: Layout) -> str:
    sample = sample_type(layout.dtype)
    kind = {"i": "signed", "u": "unsigned", "f": "float"}[sample.kind]
    order = " with the high byte first" * (sample.order == ">")
    channels = f" in {layout.channels} channels" * (layout.channels > 1)
    return f"{sample.bits}-bit {kind} samples{order}{channels}"
