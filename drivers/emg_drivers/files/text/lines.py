"""The lines of a text file in any common encoding, with any line ends, in bounded memory."""

import codecs
from collections.abc import Iterator
from pathlib import Path

MAX_LINE_CHARS = 1 << 16  # 1024 columns of 64 characters
BATCH_CHARS = 1 << 17
MARKS = (  # UTF-32's mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FILE_MARKS = "\ufeff\x1a"  # a byte-order mark, and the end-of-file mark of DOS


def line_batches(path: Path) -> Iterator[list[str]]:
    """Every line, in batches that are never empty. A long line is cut, still over the limit."""
    encoding = _wide_encoding(path)
    errors = "replace" if encoding else "surrogateescape"
    with path.open(encoding=encoding or "utf-8", errors=errors) as file:
        rest = ""
        while text := file.read(BATCH_CHARS):
            *lines, rest = (rest + text).split("\n")
            rest = rest[: MAX_LINE_CHARS + 1]
            if lines:
                yield [
                    line if line.isascii() and "\x1a" not in line else _mend(line) for line in lines
                ]
            elif len(rest) > MAX_LINE_CHARS:
                yield [_mend(rest)]  # at once, so that a caller can refuse the file
                rest = ""
                while (skipped := file.readline(BATCH_CHARS)) and not skipped.endswith("\n"):
                    pass
        if rest:
            yield [_mend(rest)]


def decode_line(data: bytes) -> str:
    """UTF-8, or else Windows-1252: only names and units are not ASCII, so no number can change."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def is_simulation_mark(line: str) -> bool:
    return line.startswith("# simulated:")


def _mend(line: str) -> str:
    return decode_line(line.encode("utf-8", "surrogateescape")).strip(FILE_MARKS)


def _wide_encoding(path: Path) -> str | None:
    with path.open("rb") as file:
        start = file.read(1024)
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
