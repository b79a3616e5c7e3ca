"""Lines of text, as a first sketch prints them: a number, columns, or name:value pairs.

A line's shape is the words around its numbers. The first lines are held until one shape has
recurred, which leaves out junk and banners. A later line of another shape is a damaged sample.
"""

import re
from collections import Counter, deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emg_drivers.stream import MAX_VALUE, Notice
from emg_drivers.wire.messages import Description, Message, printable, usable

NUMBER = re.compile(rb"((?<![\w.])[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\b(?:nan|inf)\b)")
PUNCTUATION = b" \t,;:=>|\"'{}[]()"
LEADING_JUNK = re.compile(rb"^.*[^\t -~](?=[-+.\d\s,;]*$)|^[^\t -~]+")
LONGEST_LINE = 1024
LOCK_LINES = 64  # of one shape: at 20 kHz, enough to see millis() rise
FEWEST_LINES = 4  # of one shape, if no more come
MOST_HELD = 2048  # lines
UNLOCK_LINES = 256  # so many in a row without the shape put it in doubt
CUT_SHORT = 4  # times the largest later step: the first line had begun before the port opened
DESCRIPTION = Description((), limits=None)

Shape = tuple[bytes, ...]


class Line(NamedTuple):
    shape: Shape
    numbers: list[bytes]


class Column(NamedTuple):
    name: str
    shape: Shape
    place: int


def parse(text: bytes) -> Line:
    parts = NUMBER.split(text.replace(b"ovf", b"nan"))  # as Arduino prints a float too large
    return Line(tuple([word.strip(PUNCTUATION) for word in parts[::2]]), parts[1::2])


def encode_lines(counts: NDArray[np.int16]) -> bytes:
    return b"".join(b"%d\r\n" % count for count in counts.tolist())


class TextDecoder:
    def __init__(self, channel: str | int | None = None) -> None:
        self._wanted = None if channel is None else str(channel).strip().casefold()
        self._partial = b""
        self._held: deque[Line] = deque(maxlen=MOST_HELD)
        self._column: Column | None = None
        self._shapes: set[Shape] = set()
        self._counter = self._misses = 0

    def feed(self, data: bytes) -> list[Message]:
        *whole, partial = (self._partial + data).replace(b"\r", b"\n").split(b"\n")
        self._partial = partial[-LONGEST_LINE - 1 :]
        messages: list[Message] = []
        # In batches, so that a long read cannot push the first lines out before they are judged.
        for start in range(0, len(whole), MOST_HELD // 2):
            texts = [t for t in whole[start : start + MOST_HELD // 2] if 0 < len(t) <= LONGEST_LINE]
            if self._column:
                messages += self._read([parse(text) for text in texts], self._column)
            elif texts:
                lines = (parse(LEADING_JUNK.sub(b"", text)) for text in texts)
                self._held.extend(line for line in lines if line.numbers)
                messages += self._lock(LOCK_LINES)
        return messages

    def pause(self) -> list[Message]:
        """A line without its end is never read: it may be part of a number."""
        return self._lock(FEWEST_LINES)

    flush = pause

    def _lock(self, needed: int) -> list[Message]:
        seen = Counter(line.shape for line in self._held)
        if (most := max(seen.values(), default=0)) < needed:
            return []
        # Several shapes recur where each name has a line of its own.
        shapes = [s for s, n in seen.items() if n == most or (2 * n > most and any(s))]
        columns = [Column(printable(s[n]), s, n) for s in shapes for n in range(len(s) - 1)]
        column = self._choose(columns)
        listed = ", ".join(f"{n} {each.name}".strip() for n, each in enumerate(columns))
        if not column:
            self._held.clear()
            return [Notice("no-channel", f"The device sends only {listed}; give --channel one.")]
        lines = list(self._held)
        first, second = [n for n, line in enumerate(lines) if line.shape == column.shape][:2]
        steps = np.abs(np.diff(self._values(column)))
        cut_short = steps[0] > CUT_SHORT * steps[1:].max()
        self._column, self._shapes, self._misses = column, set(shapes), 0
        self._held.clear()
        messages = self._read(lines[second if cut_short else first :], column)
        if self._wanted is None and len(columns) > 1:
            told = f"Reading column {columns.index(column)} of {listed}; choose with --channel."
            messages.append(Notice("channel", told))
        return messages

    def _choose(self, columns: list[Column]) -> Column | None:
        if self._wanted is None:
            return next((c for c in columns if _is_signal(self._values(c))), columns[-1])
        named = {str(n): column for n, column in enumerate(columns)}
        named |= {column.name.casefold(): column for column in reversed(columns) if column.name}
        return named.get(self._wanted)

    def _values(self, column: Column) -> NDArray[np.float64]:
        texts = (line.numbers[column.place] for line in self._held if line.shape == column.shape)
        return np.nan_to_num([float(text) for text in texts]).clip(-MAX_VALUE, MAX_VALUE)

    def _read(self, lines: list[Line], column: Column) -> list[Message]:
        values = []
        for shape, numbers in lines:
            if shape == column.shape:
                values.append(float(numbers[column.place]))
                self._misses = 0
            elif numbers and shape not in self._shapes:  # words alone are a remark, not a sample
                values.append(np.nan)
                self._misses += 1
        if self._misses > UNLOCK_LINES:
            self._column = None
        self._counter += len(values)
        samples = usable(self._counter - len(values), np.array(values, float))
        return [DESCRIPTION, *samples] if samples else []


def _is_signal(values: NDArray[np.float64]) -> bool:
    """Not a clock or a counter, nor a constant that holds a plotter's range still."""
    steps = np.diff(values)
    rising = steps.min() >= 0
    even = np.ptp(steps) <= np.median(steps) or len(np.unique(steps.round(9))) <= 2
    return not (rising and even)
