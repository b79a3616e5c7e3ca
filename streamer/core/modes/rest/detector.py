"""A muscle at rest: small potentials of either sign, grouped by shape whatever their size."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from streamer.core.averaging.average import Average
from streamer.core.baseline import Floor
from streamer.core.conditioning.band import BandFilter
from streamer.core.delay_line import DelayLine
from streamer.core.events import Discharge, Event, Revision, Unit
from streamer.core.interpolation import MARGIN, vertex
from streamer.core.measures.firing import LATEST, Firing
from streamer.core.modes.detector import Detector, SiteContext, unit_of
from streamer.core.modes.rest.rules import Rhythm, rhythm_of, suggest
from streamer.core.settings import Settings
from streamer.core.spool import Spool
from streamer.core.timebase import AFTER_PEAK, RATE_HZ, Samples, samples_in

BAND_HZ = (300.0, 4000.0)
NOISE_MULTIPLE = 7.0  # noise never reaches this
LEAST_PEAK_UV = 8.0  # of the sharpened signal; smaller potentials are far from the needle
APART = samples_in(3)  # a discharge at 150 Hz still has this to itself
SHADOW, SHADOWED = samples_in(12), 0.35  # so much smaller, this near a peak, is a part of it
HALF, LAG = samples_in(2), samples_in(2.5)
SAME_SHAPE = 0.9  # correlation
REPEATING = 3  # discharges that make a source
MOST_SOURCES = 24
FORGET = 9 * RATE_HZ  # a shape that has not repeated by then stays unassigned
CROWDED_HZ = 3  # potentials a second that form no source
NOISE_EVERY = samples_in(100)


@dataclass(eq=False)
class _Source:
    shape: Samples
    average: Average
    times: Spool[float]
    id: int = 0
    changed: bool = True
    described: tuple[Unit, Rhythm, Samples] | None = None


class RestDetector(Detector):
    def __init__(self, line: DelayLine, settings: Settings, context: SiteContext) -> None:
        super().__init__(line, settings, context)
        self._sharp, self._band = DelayLine(2 * RATE_HZ, line.end), BandFilter(*BAND_HZ)
        self._start = self._scanned = line.end
        self._level, self._floor = np.inf, Floor(self._sharp)
        self._sources: list[_Source] = []
        self._unassigned: Spool[float] = Spool(context.shelf)
        self._recent: list[tuple[float, _Source | None]] = []

    def advance(self) -> list[Event]:
        line, sharp = self._line, self._sharp
        if sharp.end < line.unbroken_since:
            sharp.skip_to(line.unbroken_since)
        sharp.append(self._band(line[sharp.end : line.end]))
        if line.end % NOISE_EVERY == 0 or np.isinf(self._level):
            self._follow_noise()
        level = max(self._level, self._floor.follow(line.step))
        start = max(self._scanned, sharp.unbroken_since + SHADOW)
        self._scanned = stop = max(start, line.end - AFTER_PEAK - LAG - MARGIN - 2)
        events: list[Event] = []
        for at in (start + np.flatnonzero(abs(sharp[start:stop]) > level)).tolist():
            size = abs(sharp[at - SHADOW : at + SHADOW])
            highest = np.argmax(size[SHADOW - APART : SHADOW + APART]) == APART
            if highest and size[SHADOW] > SHADOWED * size.max():
                events += self._take(at)
        return events

    def change(self, settings: Settings) -> None:
        self._settings = settings
        for source in self._sources:
            source.average.change(settings)
            source.changed = True

    def changed_units(self) -> list[Unit]:
        changed = [source for source in self._sources if source.id and source.changed]
        for source in changed:
            source.changed = False
        return self._describe(changed)

    def units(self) -> list[Unit]:
        return self._describe(sorted((s for s in self._sources if s.id), key=lambda s: s.id))

    def firings(self) -> Iterator[tuple[float, int]]:
        yield from ((time / RATE_HZ, 0) for time in self._unassigned)
        for source in self._sources:
            shift = source.average.waveform()[1] if source.id else 0.0
            yield from (((time + shift) / RATE_HZ, source.id) for time in source.times)

    def _follow_noise(self) -> None:
        sharp = self._sharp
        recent = sharp[max(sharp.unbroken_since, sharp.end - RATE_HZ) : sharp.end]
        if len(recent) >= SHADOW:
            noise = float(np.percentile(abs(recent[::5]), 25)) / 0.319  # as for a Gaussian
            self._level = max(NOISE_MULTIPLE * noise, LEAST_PEAK_UV * self._context.calibrated)

    def _take(self, at: int) -> list[Event]:
        source, time = self._best_source(at)
        epoch = self._line.epoch(time)
        if epoch is None or (source and time - source.times.latest(1)[0] < APART):
            return []
        source = source or self._new_source(at)
        self._recent = [entry for entry in self._recent if entry[0] > time - FORGET] + [
            (time, source)
        ]
        if source is None:
            self._unassigned.append(time)
            return [Discharge(time / RATE_HZ, 0, epoch - epoch.mean())]
        source.times.append(time)
        source.changed = True
        shape = self._sharp[round(time) - HALF : round(time) + HALF]
        source.shape += (shape / np.linalg.norm(shape) - source.shape) / min(len(source.times), 20)
        events: list[Event] = [
            Discharge(time / RATE_HZ, source.id, source.average.add(time, epoch))
        ]
        if not source.id and len(source.times) >= REPEATING:
            source.id = next(self._context.unit_ids)
            first = min(source.times)
            firings = [(t / RATE_HZ, s.id if s else 0) for t, s in self._recent if t >= first]
            times_s, ids = np.array(firings).T
            events.append(Revision(times_s.min(), times_s, ids.astype(np.int64), len(firings)))
        return events

    def _best_source(self, at: int) -> tuple[_Source | None, float]:
        self._drop(lambda source: not source.id and min(source.times) <= at + LAG - FORGET)
        if not self._sources:
            return None, at
        around = self._sharp[at - HALF - LAG : at + HALF + LAG]
        views = np.lib.stride_tricks.sliding_window_view(around, 2 * HALF)
        shapes = np.array([source.shape / np.linalg.norm(source.shape) for source in self._sources])
        matches = shapes @ views.T / np.linalg.norm(views, axis=1).clip(np.finfo(float).tiny)
        best, lag = np.unravel_index(np.argmax(matches[:, 1:-1]), (len(shapes), 2 * LAG - 1))
        if matches[best, lag + 1] < SAME_SHAPE:
            return None, at
        return self._sources[best], at - LAG + int(lag) + 1 + vertex(*matches[best, lag : lag + 3])

    def _new_source(self, at: int) -> _Source | None:
        if len(self._sources) == MOST_SOURCES:
            oldest = next((source for source in self._sources if not source.id), None)
            self._drop(lambda source: source is oldest)
        if len(self._sources) == MOST_SOURCES:
            return None
        self._sources.append(
            _Source(np.zeros(2 * HALF), Average(self._settings), Spool(self._context.shelf))
        )
        return self._sources[-1]

    def _drop(self, unwanted: Callable[[_Source], bool]) -> None:
        for source in [source for source in self._sources if unwanted(source)]:
            self._unassigned.extend(source.times)
            self._sources.remove(source)

    def _describe(self, sources: list[_Source]) -> list[Unit]:
        for source in sources:
            train = np.array(source.times.latest(LATEST))
            unit = unit_of(source.id, self._context, source.average, len(source.times), train)
            source.described = unit, rhythm_of(train / RATE_HZ), np.diff(train)
        contracting, units = bool(sources) and self._contracting(), []
        for unit, rhythm, intervals in (s.described for s in sources if s.described):
            firing = Firing(rhythm.rate_hz, float(intervals.std() / intervals.mean()))
            suggestion = suggest(rhythm, unit.waveform, contracting)
            units.append(replace(unit, firing=firing, suggestion=suggestion))
        return units

    def _contracting(self) -> bool:
        """Fragments of a voluntary train would pass for irregular spontaneous activity."""
        strays = sum(not (source and source.id) for _, source in self._recent)
        watched_s = min(FORGET, self._line.end - self._start) / RATE_HZ
        return strays > CROWDED_HZ * watched_s or any(
            rhythm.voluntary
            or (rhythm.busy and suggest(rhythm, unit.waveform, False).label == "unclassified")
            for unit, rhythm, _ in (s.described for s in self._sources if s.described)
        )
