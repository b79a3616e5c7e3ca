"""What a header says about the rows below it, whoever wrote it."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from emg_drivers.files.text.dialect import Dialect
from emg_drivers.files.text.stamps import Period
from emg_drivers.stream import Notice


@dataclass(frozen=True)
class Clock:
    """A column that tells the time, or counts the rows."""

    column: int
    unit_s: float | None
    may_be_seconds: bool = False
    """With no unit, nothing in its name speaks against seconds."""
    parts: int = 0
    """If not 0, the next column counts so many parts of this one, and `unit_s` is one part."""
    wrap: int = 0
    """If not 0, the count starts again here."""


@dataclass(frozen=True)
class Channel:
    label: str
    unit: str
    column: int
    clock: Clock | None = None
    period: Period | None = None
    """In seconds."""
    samples: int = 0
    """0 if the header does not say."""
    aliases: tuple[str, ...] = ()
    rank: int = 0
    """The first channel of the highest rank is the default."""
    notice: Notice | None = None


@dataclass(frozen=True)
class Layout:
    """One header, and the block of rows below it."""

    header_lines: int
    dialect: Dialect
    width: int
    channels: list[Channel]
    foreign: bool = False
    """The block holds no signals, as a list of events does, so it is passed over."""
    ragged: bool = False
    """Slower or shorter channels end before the rows do."""
    sparse: bool = False
    """Each channel has lines of its own."""
    comment: Callable[[str], tuple[str, str]] | None = None
    """Parts a line into its numbers and its comment."""
    events: tuple[tuple[float, str], ...] = ()
    """Comments with their seconds from the first row."""
    next_header: re.Pattern[str] | None = None
    """Matches the line that starts another block."""
    began_s: float = math.nan
    runs_on: bool = False
    """The time column shows any pause since the block before."""
