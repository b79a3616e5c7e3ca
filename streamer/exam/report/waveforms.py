"""Units' waveforms in frames, at one gain wherever that can be read.

The report has one gain, at which its smallest muscle is still legible. A muscle that mostly does
not fit has a gain of its own, and so has a single giant unit. Both are marked.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from streamer.core.measures.duration import above_baseline
from streamer.core.timebase import SAMPLES_PER_MS
from streamer.exam.muscle.unit import StudyUnit
from streamer.exam.report.plot import Axis, round_down, round_up, trace_points

SHOWN = slice(100, 901)
TIMES_MS = np.arange(SHOWN.start, SHOWN.stop) / SAMPLES_PER_MS
X = Axis(TIMES_MS[0], TIMES_MS[-1], 0, 160)
DIVISIONS, HEIGHT, COLUMNS = 6, 120, 160
LEGIBLE_DIVISIONS = 0.5  # over 2 mm on paper
GIANT = 5  # times its muscle's median: it has no say in the gain


@dataclass(frozen=True)
class Frame:
    division: float
    scale: str
    """Of one division, with its unit."""
    points: str
    markers: list[tuple[float, bool]]
    """Where, and whether in doubt."""
    late: tuple[float, float] | None


# A unit never changes, and most of them outlive many saves.
_heights: WeakKeyDictionary[StudyUnit, float] = WeakKeyDictionary()
_frames: WeakKeyDictionary[StudyUnit, dict[float, Frame]] = WeakKeyDictionary()


def shared_division(muscles: list[list[StudyUnit]]) -> float | None:
    """In µV. None if no unit is calibrated."""
    groups = [group for units in muscles if (group := [u for u in units if u.calibrated])]
    if not groups:
        return None
    most = min(map(_legible, groups))
    sharing = (group for group in groups if own_division(group, most) == most)
    return min(most, max(map(_sufficient, sharing), default=most))


def own_division(units: list[StudyUnit], shared: float | None = None) -> float:
    """The shared one, unless over a third of the units would not fit."""
    if shared and 3 * sum(_fitting([unit]) > shared for unit in units) <= len(units):
        return shared
    return min(_sufficient(units), _legible(units))


def frame_of(unit: StudyUnit, division: float) -> Frame:
    """With a larger division if it would not fit."""
    division, known = max(division, _fitting([unit])), _frames.setdefault(unit, {})
    if division not in known:
        known[division] = _draw(unit, division)
    return known[division]


def typical_frames(muscles: list[tuple[str, list[StudyUnit]]]) -> list[tuple[str, Frame]]:
    """Each muscle's unit of median size, all at one gain whatever their sizes."""
    units = [(name, sorted(each, key=_height)[len(each) // 2]) for name, each in muscles if each]
    if len(units) < 2:
        return []
    division = _fitting([unit for _, unit in units])
    return [(name, frame_of(unit, division)) for name, unit in units]


def scale_text(division: float, calibrated: bool = True) -> str:
    if not calibrated:
        return f"{division:g} counts"
    return f"{division / 1000:g} mV" if division >= 1000 else f"{division:g} µV"


def _height(unit: StudyUnit) -> float:
    if unit not in _heights:
        _heights[unit] = float(np.ptp(above_baseline(unit.waveform)[SHOWN]))
    return _heights[unit]


def _fitting(units: list[StudyUnit]) -> float:
    return round_up(max(map(_height, units)) / DIVISIONS)


def _median(units: list[StudyUnit]) -> float:
    return float(np.median([_height(unit) for unit in units]))


def _sufficient(units: list[StudyUnit]) -> float:
    """For all but the giants."""
    limit = GIANT * _median(units)
    return _fitting([unit for unit in units if _height(unit) <= limit])


def _legible(units: list[StudyUnit]) -> float:
    """The largest division at which the median unit can be read."""
    return round_down(_median(units) / LEGIBLE_DIVISIONS)


def _draw(unit: StudyUnit, division: float) -> Frame:
    waveform, measures = above_baseline(unit.waveform)[SHOWN], unit.measures
    half = DIVISIONS * division / 2
    # The baseline is in the middle, unless a peak would then be cut.
    middle = min(max(0.0, waveform.max() - half), waveform.min() + half)
    y = Axis(middle - half, middle + half, 0, HEIGHT)
    end, last = X(measures.end_ms), X(measures.onset_ms + (measures.total_duration_ms or 0))
    return Frame(
        division,
        scale_text(division, unit.calibrated),
        trace_points(X, y, TIMES_MS, waveform, COLUMNS),
        [(X(measures.onset_ms), measures.onset_doubtful), (end, measures.end_doubtful)],
        (end, last) if measures.late_components else None,
    )
