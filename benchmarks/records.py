"""The public recordings and their known answers, for benchmarks and tests."""

import os
from pathlib import Path

import numpy as np

from emg_drivers.stream import Block
from streamer.core.events import Signal
from streamer.core.intake import Intake
from streamer.core.interpolation import read_between
from streamer.core.results import Results
from streamer.core.scoring import Trains, trains_of
from streamer.core.settings import Settings
from streamer.core.timebase import Samples
from streamer.runtime.sources import open_recording

DATA = Path(os.environ.get("STREAMER_DATA", Path(__file__).parents[2] / "shared" / "data"))
SPAN = slice(300, 560)  # 5 ms before the peak to 8 ms after it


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


def errors_percent(estimate: Samples, truth: Samples) -> tuple[float, float]:
    """NEP and NDEP over SPAN, with the offset removed, relative to the true waveform.

    A row fixes a peak only to within a sample, so the estimate is first moved by up to one.
    """
    wanted = truth[SPAN]
    moved = (
        read_between(estimate, SPAN.start + int(lag // 1), lag % 1, len(wanted))
        for lag in np.linspace(-1, 1, 41)
    )
    error = min((section - wanted for section in moved), key=np.var)
    return (
        100 * float(error.var() / wanted.var()),
        100 * float(np.mean(np.diff(error) ** 2) / np.mean(np.diff(wanted) ** 2)),
    )
