"""What each column is, in a table whose header no recogniser knows."""

import re

import numpy as np

from emg_drivers.files.text.layout import Channel, Clock
from emg_drivers.files.text.stamps import MAX_STAMP, Floats, rises, within
from emg_drivers.files.text.table import Column
from emg_drivers.files.units import s_per_unit, uv_per_unit

TIME_NAME = re.compile(r"t|(.*[\W_])?(time|timestamps?|zeit|temps|tiempo|tempo)([\W_].*)?", re.I)
COUNTER_NAME = re.compile(r"#|n|i|x|no\.?|row|index|samples?([\W_]?(index|number|no\.?))?", re.I)
OTHER_UNIT = re.compile(r"[(\[]|[\W_](min|minutes|h|hours|days?)$", re.I)
COUNTED_ROWS = 20  # fewer can count up by chance


def channels_of(columns: list[Column], start: Floats) -> list[Channel]:
    """From the first rows. Columns that tell the time or number the rows are no channels."""
    start = within(start, MAX_STAMP)
    numeric = [n for n, column in enumerate(columns) if column.numeric]
    times = [n for n in numeric if _is_time(columns[n])]
    counters = [
        n
        for n in numeric
        if len(numeric) > 1
        and n not in times
        and not columns[n].unit
        and (n == numeric[0] or COUNTER_NAME.fullmatch(columns[n].name))
        and rises(start[:, n])
    ]
    times.sort(key=lambda n: not columns[n].unit)
    clocks = [
        Clock(n, s_per_unit(columns[n].unit), not OTHER_UNIT.search(columns[n].label))
        for n in times + counters
    ]
    return [
        Channel(x.label, x.unit, n, next(iter(clocks), None), rank=-_counts(x, start[:, n]))
        for n, x in enumerate(columns)
        if x.numeric and n not in times + counters
    ]


def _is_time(column: Column) -> bool:
    named = TIME_NAME.fullmatch(column.name) and not uv_per_unit(column.unit)
    return bool(named or s_per_unit(column.unit))


def _counts(column: Column, values: Floats) -> bool:
    """A further counter, as of packets or of a frame's parts: it goes up, or starts again."""
    values = values[np.isfinite(values)]
    if column.unit or len(values) < COUNTED_ROWS:
        return False
    steps = np.diff(values)
    again = (steps < 0) & (values[1:] == values.min())
    return rises(values) or bool(
        np.mean(steps == 1) > 0.45 and np.mean((steps == 1) | again) > 0.98
    )
