"""The live pipeline, unpaced."""

import contextlib
import logging
import os
from collections.abc import Callable
from pathlib import Path

from emg_drivers.stream import Block, Cue, Mark, Notice, Recording, SourceError
from streamer.core.cues import ChangeSettings, NewSite
from streamer.core.pipeline import Pipeline
from streamer.core.results import Results
from streamer.core.settings import Settings
from streamer.outputs.folders import RESULT_FILES, claim, protect_inputs
from streamer.outputs.recording.playback import recorded_settings
from streamer.runtime.offline_files import store
from streamer.runtime.options import check_duration
from streamer.runtime.sources import open_recording
from streamer.simulation import Simulation

SIMULATED_S = 10.0  # of a simulation that has no end of its own


def _log_set_aside(moved: Path) -> None:
    logging.getLogger("streamer").warning("The earlier work in that folder is kept in %s", moved)


def analyze(
    source: str | os.PathLike[str],
    settings: Settings | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    duration_s: float | None = None,
    should_stop: Callable[[], bool] = lambda: False,
    on_progress: Callable[[float], object] = lambda _: None,
    on_set_aside: Callable[[Path], object] = _log_set_aside,
) -> Results:
    """Analyse a recording or a simulation, as fast as it can go.

    Args:
        source: A file, or a simulation such as `sim:normal`.
        settings: Without them, a recorded run has those it was recorded with, and any other source
            the defaults.
        out: A folder for the result files.
        duration_s: The seconds of signal to take. By default all, or 10 of an endless simulation.
        should_stop: Asked between blocks. A stopped analysis returns what it has so far.
        on_progress: Given the seconds of signal read, after each block.
        on_set_aside: Given the dated subfolder to which other work in `out` has moved. By default,
            that is logged.

    Returns:
        All that was found.

    Raises:
        SourceError: The source cannot be read, is live, or holds no samples.
        SettingsError: `duration_s` is not above 0.
        OutputError: `out` is in use or cannot be written, or the results would replace the source.
    """
    settings = settings or recorded_settings(os.fspath(source))
    check_duration(duration_s)
    recording = open_recording(os.fspath(source), settings)
    if isinstance(recording, Simulation):
        duration_s = duration_s or recording.duration_s or SIMULATED_S
    with contextlib.nullcontext() if out is None else claim(Path(out)):
        if out is not None:
            protect_inputs(Path(out), RESULT_FILES, [Path(source)])
        results = _run(recording, settings, duration_s, should_stop, on_progress)
        if not results.health.samples:
            raise SourceError(f"{source} holds no samples; check that it was copied whole")
        if out is not None:
            store(results, os.fspath(source), Path(out), on_set_aside)
    return results


def _run(
    recording: Recording,
    settings: Settings,
    duration_s: float | None,
    should_stop: Callable[[], bool],
    on_progress: Callable[[float], object],
) -> Results:
    pipeline = Pipeline(settings, recording.info, update_interval_s=None, with_epochs=False)
    rate_hz = settings.rate_hz or recording.info.rate_hz
    last = round(duration_s * rate_hz) if duration_s else None
    for item in recording.read():
        if not isinstance(item, Block):
            _follow(pipeline, item)
            continue
        pipeline.feed(item if last is None else item.before(last))
        on_progress(item.end / rate_hz)
        if (last is not None and item.end >= last) or should_stop():
            break
    pipeline.finish()
    return pipeline.results()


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
