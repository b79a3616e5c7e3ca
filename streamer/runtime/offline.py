"""The live pipeline, unpaced."""

import os
from collections.abc import Callable
from pathlib import Path

from emg_drivers.stream import Block, SourceError
from streamer.core.pipeline import Pipeline
from streamer.core.results import Results
from streamer.core.settings import Settings
from streamer.runtime.options import check_duration
from streamer.runtime.result_files import prepare_folder, write_results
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

    `should_stop` is asked between blocks; a stopped analysis returns what it has so far.
    """
    settings = settings or Settings()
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
            pipeline.note(item)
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
    return results
