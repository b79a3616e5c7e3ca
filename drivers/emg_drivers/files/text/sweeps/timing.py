"""A sweep's rate and start from its time column, and whether it is a sweep at all."""

import statistics
from pathlib import Path

import numpy as np

from emg_drivers.files.text.stamps import Floats
from emg_drivers.files.text.sweeps.sweep import MOST_SAMPLES, Ints
from emg_drivers.files.units import s_per_unit
from emg_drivers.stream import MAX_RATE_HZ, MIN_RATE_HZ, SourceError

LONE_SWEEP_S = 0.52  # on either side of the stimulus; 512 ms is a usual length
SERIES_SWEEP_S = 5.0  # where the table shows in another way that it holds sweeps


def restarts(times: Floats) -> Ints:
    return np.flatnonzero(np.diff(times) < 0) + 1


def mend_edges(rows: Floats, clock: int, only_samples: bool = False) -> Floats:
    """Give a sweep's first or last row the time that it lacks, and no values: it is damaged.

    Such a row may be a title, unless there are `only_samples`. It is taken for a sample where its
    sweep is shorter than the others, or where it has numbers and a lone sweep starts off 0.
    """
    timed = np.flatnonzero(np.isfinite(rows[:, clock]))
    steps = np.diff(rows[timed, clock])
    if len(timed) == len(rows) or not (steps > 0).any():
        return rows
    rows, step = rows.copy(), max(float(np.median(steps[steps > 0])), 1e-12)
    cuts = restarts(rows[timed, clock])
    firsts, lasts = timed[np.r_[0, cuts]], timed[np.r_[cuts - 1, -1]]
    late = np.rint((rows[firsts, clock] - rows[firsts, clock].min()) / step)
    early = np.rint((rows[lasts, clock].max() - rows[lasts, clock]) / step)
    numbered = np.isfinite(rows[: firsts[0]]).any() and rows[firsts[0], clock] != 0
    if only_samples or (numbered and not len(cuts)):
        late[0] = firsts[0]
    before, after = firsts - np.r_[-1, lasts[:-1]] - 1, np.r_[firsts[1:], len(rows)] - lasts - 1
    for edges, lacking, room, way in ((lasts, early, after, 1), (firsts, late, before, -1)):
        for n in np.flatnonzero((lacking > 0) & (lacking <= room)):
            offsets = way * np.arange(1, int(lacking[n]) + 1)
            rows[edges[n] + offsets] = np.nan
            rows[edges[n] + offsets, clock] = rows[edges[n], clock] + offsets * step
    return rows


def is_continuous(lengths: list[int], reach_s: float, series: bool = False) -> bool:
    """For stretches of rising time with these rows, which reach so far from time 0."""
    # A clock that was set back, or a garbled stamp, leaves stretches of unlike lengths.
    series |= len(lengths) > 1 and statistics.median_low(lengths) > 0.9 * max(lengths)
    return max(lengths) > MOST_SAMPLES or reach_s > (SERIES_SWEEP_S if series else LONE_SWEEP_S)


def reach_s(times: Floats, unit: str, rate_hz: float | None) -> float:
    """How far from 0 the times go, at most. Infinite if they have no scale."""
    steps = np.diff(times)
    if not (steps > 0).any():
        return np.inf
    step = float(np.median(steps[steps > 0]))
    units_s = [1 / (step * rate_hz)] if rate_hz else _units_s(unit, step)
    return float(np.abs(times).max()) * max(units_s, default=np.inf)


def timing(
    path: Path, times: Floats, lines: Ints, unit: str, rate_hz: float | None
) -> tuple[float, float, Ints]:
    """A sweep's start in ms and its rate, and each row's place in it."""
    steps = np.diff(times)
    usual = float(np.median(steps)) if len(steps) else 0.0
    # Counted step by step, since the rounding of the stamps would add up over a sweep.
    places = np.r_[0, np.cumsum(np.rint(steps / max(usual, 1e-12)))]
    step = float((times[-1] - times[0]) / max(places[-1], 1))
    if (
        usual < 1e-12
        or places[-1] > 2 * len(times)
        or (np.diff(places) < 1).any()
        or np.abs(times - times[0] - places * step).max() > 0.75 * step
    ):
        raise SourceError(f"{path}: the times from line {lines[0]} on are not evenly spaced")
    start, slots = float(times[0]), places.astype(np.int64)
    if rate_hz:
        return start / step * 1000 / rate_hz, float(rate_hz), slots
    units_s = _units_s(unit, step)
    if len(units_s) != 1:
        raise SourceError(
            f"{path}: the times give no clear rate; name their unit, as (ms), or give --rate"
        )
    return start * units_s[0] * 1000, checked_rate(path, 1 / (step * units_s[0])), slots


def checked_rate(path: Path, rate_hz: float) -> float:
    if not _in_range(rate_hz):
        raise SourceError(
            f"{path}: the sweeps' rate of {rate_hz:g} Hz is outside {MIN_RATE_HZ} to "
            f"{MAX_RATE_HZ} Hz; check the unit of time, or give --rate"
        )
    return round(rate_hz, 3)


def _units_s(unit: str, step: float) -> list[float]:
    """With no unit named, those of s, ms and µs that give a rate within our limits."""
    if named := s_per_unit(unit):
        return [named]
    return [x for x in (1, 1e-3, 1e-6) if _in_range(1 / step / x)]


def _in_range(rate_hz: float) -> bool:
    return MIN_RATE_HZ <= round(rate_hz, 3) <= MAX_RATE_HZ
