"""What each column of a plain table is: the time, a signal, or a fact about the sweep."""

import re
from collections import Counter

import numpy as np

from emg_drivers.files.text.guess import TIME_NAME
from emg_drivers.files.text.stamps import Floats
from emg_drivers.files.text.sweeps.stimulus import TRIGGER_NAME, is_pulse
from emg_drivers.files.text.sweeps.sweep import Ints
from emg_drivers.files.text.sweeps.timing import restarts
from emg_drivers.files.text.table import Column
from emg_drivers.files.units import s_per_unit, uv_per_unit

TIME = re.compile(r"time|latency", re.IGNORECASE)
CURRENT = re.compile(r"(\D*[\W_])?mA[)\]]?", re.IGNORECASE)
STRENGTH = re.compile(r"\D*(strength|intensity|current)\D*", re.IGNORECASE)
OTHER_UNIT = re.compile(r".*[(\[](N|Nm|kg|g|deg|°|°C|%|Hz)[)\]]")


def clocks(columns: list[Column], values: Floats) -> list[int]:
    """The columns of time that advance within a sweep. The first counts from the stimulus."""
    rises = {
        n: int(np.sum(np.diff(values[:, n]) > 0))
        for n, column in enumerate(columns)
        if _is_time(column) and _rises(values[:, n])
    }
    return sorted(
        (n for n in rises if rises[n] > max(rises.values()) / 2),
        key=lambda n: (not len(restarts(values[:, n])), np.nanmin(values[:, n]) > 0),
    )


def signals(columns: list[Column], values: Floats, parts: list[Ints]) -> list[int]:
    found = [
        n
        for n, column in enumerate(columns)
        if column.numeric
        and not (_is_time(column) and _rises(values[:, n]))
        and not _is_index(column, values[:, n])
        # A flat sweep is still a sweep, but a constant of another kind is none.
        and (_varies(values[:, n], parts) or (len(parts) == 1 and _is_flat(column, values[:, n])))
    ]
    # If every name is such, as in "event 1, event 2", they name sweeps after all.
    found = [n for n in found if not _names_no_signal(columns[n])] or found
    scales = {n: uv_per_unit(columns[n].unit) for n in found}
    if len(parts) > 1:
        found = [n for n in found if scales[n]] or found
    usual = Counter(scales[n] for n in found if not is_pulse(values[:, n])).most_common(1)
    # An artefact alone is a pulse too, but it has the other sweeps' unit, or else their noise.
    return [
        n
        for n in found
        if not (usual and is_pulse(values[:, n]))
        or (scales[n] == usual[0][0] and (scales[n] or len(np.unique(values[:, n])) > 3))
    ]


def strength_ma(columns: list[Column], rows: Floats) -> float | None:
    """From one sweep's rows. The column holds the strength throughout, or during the pulse."""
    for column, values in zip(columns, rows.T, strict=True):
        if _is_current(column) and np.isfinite(values).any():
            return float(np.nanmax(np.abs(values)))
    return None


def time_s(columns: list[Column], rows: Floats, clock: int, start_ms: float) -> float | None:
    """From another column of time: one that is constant in a sweep, or runs on through them."""
    for n, column in enumerate(columns):
        unit_s, values = s_per_unit(column.unit), rows[:, n]
        if n != clock and unit_s and TIME.search(column.name) and np.isfinite(values).all():
            running_s = start_ms / 1000 if np.ptp(values) else 0.0
            return round(float(values[0]) * unit_s - running_s, 6)
    return None


def _is_time(column: Column) -> bool:
    named = TIME.search(column.name) or TIME_NAME.fullmatch(column.name)
    return bool(s_per_unit(column.unit) or (named and not uv_per_unit(column.unit)))


def _is_current(column: Column) -> bool:
    return column.unit == "mA" or bool(CURRENT.fullmatch(column.label))


def _names_no_signal(column: Column) -> bool:
    return bool(
        _is_current(column)
        or TRIGGER_NAME.search(column.name)
        or STRENGTH.fullmatch(column.name)
        or OTHER_UNIT.fullmatch(column.label)
    )


def _is_index(column: Column, values: Floats) -> bool:
    return not uv_per_unit(column.unit) and 2 * int(np.sum(np.diff(values) == 1)) > len(values)


def _is_flat(column: Column, values: Floats) -> bool:
    return bool(uv_per_unit(column.unit)) or not np.nan_to_num(values).any()


def _rises(values: Floats) -> bool:
    """No signal does so for long: it would fall about as often."""
    steps = np.diff(values)
    return bool(np.sum(steps > 0) > 5 * np.sum(steps < 0))


def _varies(values: Floats, parts: list[Ints]) -> bool:
    return any(np.fmax.reduce(values[part]) > np.fmin.reduce(values[part]) for part in parts)
