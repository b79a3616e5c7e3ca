"""The live pipeline, unpaced."""

import os
from collections.abc import Callable
from pathlib import Path

from emg_drivers.stream import Block, Cue, Mark, Notice, SourceError
from streamer.core.cues import ChangeSettings, NewSite
from streamer.core.pipeline import Pipeline
from streamer.core.results import Results
from streamer.core.settings import Settings
from streamer.exam.gather import save_sweeps
from streamer.outputs.recording.playback import recorded_settings
from streamer.outputs.result_files import prepare_folder, write_results
from streamer.runtime.options import check_duration
from streamer.runtime.sources import open_recording
from streamer.simulation import Simulation

SIMULATED_S = 10.0  # of a simulation that has no end of its own


def analyze(
    source: str | os.PathLike[str],
    settings: Settings | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    duration_s: float | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Results:
    """Analyse a recording or a simulation, and write the result files to `out` if given.

    Without `settings`, a recorded run is analysed with those it was recorded with.
    `should_stop` is asked between blocks; a stopped analysis returns what it has so far.
    """
    settings = settings or recorded_settings(os.fspath(source))
    check_duration(duration_s)
    recording = open_recording(os.fspath(source), settings)
    if isinstance(recording, Simulation):
        duration_s = duration_s or recording.duration_s or SIMULATED_S
    if out is not None:
        prepare_folder(Path(out))
    pipeline = Pipeline(settings, recording.info, update_interval_s=None)
    last = round(duration_s * (settings.rate_hz or recording.info.rate_hz)) if duration_s else None
    for item in recording.read():
        if not isinstance(item, Block):
            _follow(pipeline, item)
            continue
        pipeline.feed(item if last is None else item.before(last))
        if (last is not None and item.end >= last) or should_stop():
            break
    pipeline.finish()
    results = pipeline.results()
    if not results.health.samples:
        raise SourceError(f"{source} holds no samples; check that it was copied whole")
    if out is not None:
        write_results(results, Path(out))
        if results.sweeps:
            save_sweeps(results, Path(out))
    return results


def _follow(pipeline: Pipeline, item: Notice | Mark | Cue) -> None:
    match item:
        case Notice():
            pipeline.note(item)
        case Mark(text):
            pipeline.mark(text)
        case Cue(ChangeSettings(settings)):
            pipeline.change(settings)
        case Cue(NewSite()):
            pipeline.new_site()
