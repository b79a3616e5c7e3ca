"""The public recordings and their known answers, for benchmarks and tests."""

import os
from pathlib import Path

import numpy as np

from emg_drivers.stream import Block
from streamer import Settings, analyze
from streamer.core.intake import Intake
from streamer.core.results import Results
from streamer.core.scoring import Trains, trains_of
from streamer.core.timebase import Samples
from streamer.events import Signal
from streamer.exam import muscle as study
from streamer.exam.muscle.gatherer import add_results
from streamer.runtime.sources import open_recording

DATA = Path(os.environ.get("STREAMER_DATA", Path(__file__).parents[2] / "shared" / "data"))


def records(pattern: str) -> list[Path]:
    if paths := sorted(DATA.glob(pattern)):
        return paths
    raise SystemExit(f"no {pattern} in {DATA}; set STREAMER_DATA to the public recordings")


def true_waveforms(record: Path) -> dict[int, Samples]:
    table = np.loadtxt(record.with_suffix(".waveforms.csv"), delimiter=",", skiprows=1)
    return dict(enumerate(table.T[1:], start=1))


def found_trains(results: Results) -> Trains:
    return trains_of(results.firing_times_s, results.firing_units)


def conditioned(source: Path | str, settings: Settings | None = None) -> Samples:
    recording = open_recording(str(source), settings or Settings())
    intake = Intake(recording.info, settings or Settings())
    blocks = (item for item in recording.read() if isinstance(item, Block))
    events = [event for block in blocks for event in intake.feed(block)] + intake.finish()
    return np.concatenate([event.samples for event in events if isinstance(event, Signal)])


def analysed(record):
    return analyze(record, Settings(invert=record.name.startswith("N2001")))


def study_of(muscle, results):
    gathered = study.Study(muscle)
    for each in results:
        add_results(gathered, each)
    return gathered
