"""Finding a site's raw signal again, in the file that its run read or the recordings it made."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from emg_drivers.stream import Block, Cue, Recording, SourceError, StreamInfo
from streamer.core.settings import SettingsError
from streamer.exam.muscle.run import Run, SignalFile, Site, same_signal, settings_of
from streamer.runtime.landmarks import landmarks_of
from streamer.runtime.review.job import Progress, ReviewError
from streamer.runtime.sources import open_recording

SLACK_S = 0.001  # stored times are rounded, so a site may seem to outlast its file by a sample


class Stretch(NamedTuple):
    """What one pass through one file holds of the site. Times are the run's."""

    name: str
    origin_s: float
    """Of the file's first sample."""
    start_s: float
    end_s: float
    channel: int = 0


def changed_signal(name: str) -> ReviewError:
    return ReviewError(f"{name} is no longer the signal of this site; put the original back")


class Excerpt:
    """Making one reads nothing. A site that has no times stands for its whole run."""

    def __init__(self, run: Run, site: Site, folder: Path) -> None:
        self._run, self._folder = replace(run, sites=[*run.sites], signals=[*run.signals]), folder
        self.site, self.settings = site, settings_of(site.settings)
        self.rate_hz: float = run.source["rate_hz"]
        self.start_s = site.start_s or 0.0
        self.end_s = max(self.start_s, run.health.time_s) if site.end_s is None else site.end_s
        self.stretches: list[Stretch] = []
        """Those of the last reading."""
        self.repeats_from_s = math.inf
        """Where a looped replay first started over, if the last reading came so far."""
        self._found: list[tuple[SignalFile, Recording]] = []

    @property
    def signals(self) -> list[SignalFile]:
        return [signal for signal, _ in self._found]

    def open(self) -> StreamInfo:
        """The file that was read if it is there, or else the recordings that are."""
        if self.site.start_s is None and any(s.start_s is not None for s in self._run.sites):
            raise ReviewError("the times of this site are not known")
        self._found, problems = [], []
        for signal in self._candidates():
            try:
                self._found.append(self._sought(signal))
            except ReviewError as problem:
                problems.append(problem)
            if self._found and not signal.recorded:
                break
        if not self._found:
            raise problems[0] if problems else ReviewError("this site was not recorded")
        return self._found[0][1].info

    def read(self, progress: Progress, lead_s: float = 0.0) -> Iterator[Block | Cue]:
        """After `open`: blocks by the run's sample index, from `lead_s` before the site."""
        position = max(0, round((self.start_s - lead_s) * self.rate_hz))
        self.stretches = []
        try:
            for signal, recording in self._found:
                for item in self._passes(signal, recording, progress):
                    if isinstance(item, Cue):
                        yield item
                    elif item.end > position and len(item.counts):
                        skipped = max(0, position - item.start)
                        yield Block(item.start + skipped, item.counts[skipped:])
                        position = item.end
        except SourceError as error:
            raise ReviewError(str(error)) from None
        if not self.stretches:
            raise ReviewError("this site was not recorded")

    def _passes(
        self, signal: SignalFile, recording: Recording, progress: Progress
    ) -> Iterator[Block | Cue]:
        # The recording of a visit that was killed goes on past the last save.
        endless = signal.recorded and self.site.end_s is None
        last = math.inf if endless else round(self.end_s * self.rate_hz)
        origin = round(signal.start_s * self.rate_hz)
        while True:
            end = origin
            for item in recording.read():
                if isinstance(item, Block):
                    block = Block(origin + item.start, item.counts)
                    end = int(min(block.end, last))
                    progress((end / self.rate_hz - self.start_s) / (self.end_s - self.start_s or 1))
                    yield block.before(end)
                    if end == last:
                        break
                elif isinstance(item, Cue):
                    yield item
            origin_s, end_s = origin / self.rate_hz, end / self.rate_hz
            if end_s > (start_s := max(origin_s, self.start_s)) + SLACK_S:
                channel = recording.info.channel
                self.stretches.append(Stretch(signal.name, origin_s, start_s, end_s, channel))
            if signal.recorded or end == origin or end_s + SLACK_S >= self.end_s:
                return
            self.repeats_from_s = min(self.repeats_from_s, end_s)
            length = end - origin
            origin = max(end, round(self.start_s * self.rate_hz) // length * length)

    def _candidates(self) -> list[SignalFile]:
        run = self._run
        made = [signal for signal in run.signals if signal.recorded]
        ends_s = [*(signal.start_s for signal in made[1:]), math.inf]
        return [signal for signal in run.signals if not signal.recorded] + [
            signal
            for signal, end_s in zip(made, ends_s, strict=False)
            if end_s > self.start_s and (self.site.end_s is None or signal.start_s < self.end_s)
        ]

    def _sought(self, signal: SignalFile) -> tuple[SignalFile, Recording]:
        """Where it was, or else by the visit's folder."""
        names, folder = [signal.name], self._folder
        if not signal.name.startswith("sim:"):
            bare = signal.name.replace("\\", "/").rsplit("/", 1)[-1]
            paths = Path(signal.name), folder.absolute().parent / signal.name, folder / bare
            names = list(dict.fromkeys(str(path.absolute()) for path in paths))
        changed, causes = [], []
        for name in names:
            try:
                recording = open_recording(name, self.settings)
            except (SourceError, SettingsError) as error:
                causes.append(str(error))
                continue
            if self._is_same(found := replace(signal, name=name, as_typed=False), recording.info):
                return found, recording
            changed.append(name)
        if changed:
            raise changed_signal(changed[0])
        raise ReviewError(f"{causes[0]}. Put the signal back, or copy it into {folder}")

    def _is_same(self, signal: SignalFile, info: StreamInfo) -> bool:
        run, settings = self._run, self.settings
        scale = settings.uv_per_count or info.uv_per_count or 0
        if not math.isclose(settings.rate_hz or info.rate_hz, self.rate_hz):
            return False
        if not math.isclose(scale, run.source.get("uv_per_count", scale) or 0):
            return False
        # The landmarks of a replay are those of its file, and not of what it recorded.
        if not run.landmarks or (signal.recorded and not run.signals[0].recorded):
            return True
        own = landmarks_of(signal.name, settings)
        return same_signal(own, run.landmarks) if own else signal.recorded
