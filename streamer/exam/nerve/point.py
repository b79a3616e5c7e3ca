"""The sweeps of one stimulation point."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from emg_drivers.stream import StreamInfo
from streamer.core.modes.conduction.late import Late, measure_late
from streamer.core.modes.conduction.response import (
    Response,
    Trace,
    level,
    measure_response,
    without_tail,
)
from streamer.core.settings import Settings

MOST_SWEEPS = 2000  # of a point; overflow policy: the oldest goes, with a warning
AS_LARGE = 0.95  # of the largest response: supramaximal ones differ by less
AS_LONG = 1.3  # of the shortest duration: a longer one has taken in an F-wave
UNSTIMULATED = 0.02  # of the largest response: with no artefact, this much is voluntary activity


@dataclass(eq=False)
class Measured:
    trace: Trace | None
    """None if its file kept only the measures."""
    settings: Settings
    time_s: float | None = None
    markers_ms: tuple[float, float] | None = None
    response: Response | None = None
    rejected: bool = False
    strength_ma: float | None = None
    moved_ms: dict[str, float | None] = field(default_factory=dict)
    """The examiner's `peak`, `trough` and `late` markers. A late one of None denies that wave."""
    _found: dict[str, tuple[Trace, object, Any]] = field(default_factory=dict, repr=False)
    """Shared with its snapshots, so that what one save works out serves the next."""

    @classmethod
    def of(cls, trace: Trace, settings: Settings, time_s: float | None = None) -> "Measured":
        sweep = cls(trace, settings, time_s)
        sweep.set_markers(None)
        return sweep

    @property
    def size_uv(self) -> float:
        return self.response.peak_to_peak_uv if self.response else 0.0

    @property
    def damaged(self) -> bool:
        return bool(self.trace and not np.isfinite(self.trace.samples).all())

    @property
    def artefact_uv(self) -> float:
        def find(trace: Trace) -> float:
            return flat.artefact_uv if (flat := level(trace, self.settings)) else 0.0

        return self._kept_for("artefact", self.settings, find) or 0.0

    def set_markers(self, markers_ms: tuple[float, float] | None) -> None:
        """The onset and the end; None gives them back to the program."""
        self.markers_ms = markers_ms
        self.measure_until(self.settings.late_from_ms or math.inf)

    def measure_until(self, until_ms: float) -> None:
        if self.trace:
            self.response = measure_response(self.trace, self.settings, self.markers_ms, until_ms)
        if self.trace and self.response and self.moved_ms.keys() - {"late"}:
            self.response = self._with_moved_peaks(self.response, self.trace)

    def _with_moved_peaks(self, found: Response, trace: Trace) -> Response:
        flat = without_tail(trace, self.settings)

        def height(at_ms: float | None) -> float:
            return 0.0 if at_ms is None else -float(np.interp(at_ms, flat.times_ms, flat.samples))

        peak_ms = self.moved_ms.get("peak") or found.peak_ms
        trough_ms = self.moved_ms.get("trough") or found.trough_ms
        rise_uv = height(peak_ms) - height(found.peak_ms)
        low_uv = (
            height(trough_ms)
            if "trough" in self.moved_ms
            else height(found.peak_ms) - found.peak_to_peak_uv
        )
        return replace(
            found,
            peak_ms=peak_ms,
            trough_ms=trough_ms,
            amplitude_uv=found.amplitude_uv and found.amplitude_uv + rise_uv,
            peak_to_peak_uv=abs(height(peak_ms) - low_uv),
        )

    @property
    def marked(self) -> bool:
        """Whether the examiner has set any marker of its response."""
        return bool(self.markers_ms or self.moved_ms.keys() - {"late"})

    def late(self, window_ms: tuple[float, float], m_wave_uv: float) -> Late | None:
        key = window_ms, m_wave_uv
        return self._kept_for("late", key, lambda trace: measure_late(trace, *key))

    def _kept_for(self, name: str, key: object, find: Callable[[Trace], Any]) -> Any:
        if not (trace := self.trace):
            return None
        if not (found := self._found.get(name)) or found[0] is not trace or found[1] != key:
            found = self._found[name] = trace, key, find(trace)
        return found[2]


@dataclass(eq=False)
class StimulationPoint:
    source: StreamInfo
    sweeps: list[Measured] = field(default_factory=list)
    distance_mm: float | None = None
    """From the point before; for the first, from the recording electrode."""
    average: Measured | None = None
    """Of a sensory point."""
    name: str = ""
    rejected: bool = False
    from_table: bool = False
    """Its sweeps were cut by another program, and not filtered by this one."""
    step: str = ""
    """The name of its step; empty for a further point."""

    @property
    def kept(self) -> list[Measured]:
        return [sweep for sweep in self.sweeps if not sweep.rejected and not sweep.damaged]

    @property
    def sensory(self) -> bool:
        return any(sweep.settings.response == "sensory" for sweep in self.sweeps[-1:])

    @property
    def test(self) -> str | None:
        """None if the examiner named none."""
        return self.sweeps[-1].settings.test if self.sweeps else None

    @property
    def silent(self) -> bool:
        """It was stimulated and gave no response, which damaged sweeps cannot show."""
        return not self.rejected and bool(self.kept) and not self.response

    @property
    def best(self) -> Measured | None:
        """What stands for the point: the sensory average, or the largest motor response."""
        if self.average:
            return self.average
        answered = [sweep for sweep in self.sweeps if sweep.response and not sweep.rejected]
        answered = _clearest(answered) if self.test else answered
        return max(answered, key=lambda sweep: sweep.size_uv, default=None)

    @property
    def response(self) -> Response | None:
        return best.response if (best := self.best) else None

    def add(self, *sweeps: Measured) -> None:
        self.sweeps = [*self.sweeps, *sweeps][-MOST_SWEEPS:]
        self.revise()

    def revise(self) -> None:
        """After any change to its sweeps."""
        if self.sensory:
            self._average()
        elif best := self._largest_m_wave():
            self._hold_against(best)

    def snapshot(self) -> "StimulationPoint":
        return replace(self, sweeps=[*map(copy.copy, self.sweeps)], average=copy.copy(self.average))

    def _largest_m_wave(self) -> Measured | None:
        """Not a reflex, which a weak stimulus can make larger than any M-wave so far."""
        if not (best := self.best):
            return None
        strong = [sweep for sweep in self.kept if sweep.size_uv > best.size_uv / 4]
        first_end = min((_time(sweep, "total_end_ms") for sweep in strong), default=math.inf)
        early = (sweep for sweep in strong if not first_end < _time(sweep, "onset_ms") < math.inf)
        return max(early, key=lambda sweep: sweep.size_uv, default=None)

    def _hold_against(self, best: Measured) -> None:
        """What one sweep alone cannot show: that its response is a late one, or none."""
        end_ms = _time(best, "total_end_ms")
        for sweep in self.sweeps:
            if not sweep.response or not sweep.trace or sweep.marked:
                continue
            if end_ms < _time(sweep, "onset_ms") < math.inf:
                sweep.measure_until(end_ms)
            small = sweep.size_uv < UNSTIMULATED * best.size_uv
            if small and best.artefact_uv and not sweep.artefact_uv:
                sweep.response = None

    def _average(self) -> None:
        if not (last := self.sweeps[-1]).trace:
            return
        traces = [sweep.trace for sweep in self.kept if sweep.trace]
        if not traces:
            self.average = None
            return
        rows = [t.samples for t in traces if t.samples.shape == traces[-1].samples.shape]
        self.average = self.average or Measured(None, last.settings)  # an undo may hold it
        self.average.trace = replace(traces[-1], samples=np.mean(rows, axis=0))
        self.average.set_markers(self.average.markers_ms)


def _clearest(sweeps: list[Measured]) -> list[Measured]:
    """Of those as large as any: the examiner's, and else those whose markers nothing has spoilt."""
    largest = max((sweep.size_uv for sweep in sweeps), default=0.0)
    large = [sweep for sweep in sweeps if sweep.size_uv >= AS_LARGE * largest]
    if marked := [sweep for sweep in large if sweep.marked]:
        return marked
    sure = [
        s for s in large if s.response and s.response.onset_ms and not s.response.onset_doubtful
    ]
    shortest = min((_time(sweep, "duration_ms") for sweep in sure), default=math.inf)
    return [s for s in sure if _time(s, "duration_ms") <= AS_LONG * shortest] or large


def _time(sweep: Measured, name: str) -> float:
    return getattr(sweep.response, name, None) or math.inf
