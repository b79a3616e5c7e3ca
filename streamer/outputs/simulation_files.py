"""Save a simulation as a WFDB record, with its true firings and waveforms beside it."""

import os
from pathlib import Path

import numpy as np

from emg_drivers import SourceError
from streamer.core.timebase import EPOCH_SAMPLES, RATE_HZ, SAMPLES_PER_MS
from streamer.outputs import wfdb
from streamer.outputs.folders import replacing
from streamer.outputs.recording import journal
from streamer.simulation import Simulation
from streamer.simulation.recording import UV_PER_COUNT

MARK = "# simulated: "
SUFFIXES = (".hea", ".dat", ".firings.csv", ".waveforms.csv")


def write_simulation(simulation: Simulation, stem: Path) -> None:
    """Write STEM.hea, .dat, .firings.csv and .waveforms.csv. Only a simulation is overwritten."""
    if simulation.duration_s is None:
        raise SourceError(f"{simulation.info.name} is endless; give its length with --duration")
    wfdb.check_name(stem)
    names = [stem.name + end for end in SUFFIXES]
    with replacing(stem.parent, names) as new:
        _refuse_to_replace_a_recording(stem)
        header, samples, firings, waveforms = (new / name for name in names)
        layout = _write_samples(simulation, samples)
        _write_lines(firings, _firing_rows(simulation, simulation.duration_s))
        _write_lines(waveforms, _waveform_rows(simulation))
        comments = [MARK.removeprefix("# ") + simulation.source]
        gain = 1000 / UV_PER_COUNT
        header.write_bytes(wfdb.header(stem.name, RATE_HZ, 16, gain, "mV", comments, *layout))
        _refuse_to_replace_a_recording(stem)  # one may have begun meanwhile


def _refuse_to_replace_a_recording(stem: Path) -> None:
    header, _, log = journal.files_of(stem)
    # The recording of a simulated run has the mark too, but no source to make it again from.
    ours = header.is_file() and f"{MARK}sim:".encode() in header.read_bytes()
    for path in (log, *(() if ours else map(stem.with_suffix, SUFFIXES))):
        if os.path.lexists(path):
            raise SourceError(
                f"{path} exists and is not a simulation that this command wrote; "
                "choose another --out"
            )


def _write_samples(simulation: Simulation, path: Path) -> tuple[int, int, int]:
    """Returns the length, the first value and the checksum."""
    length = first = total = 0
    with path.open("wb") as file:
        for block in simulation.read():
            counts = np.maximum(block.counts, -32767)  # WFDB reads −32768 as a missing sample
            file.write(counts.astype("<i2").tobytes())
            first = first if length else int(counts[0])
            total += int(counts.sum(dtype=np.int64))
            length = block.end
    return length, first, (total + 2**15) % 2**16 - 2**15


def _firing_rows(simulation: Simulation, until_s: float) -> list[str]:
    firings = zip(*simulation.firings(until_s), strict=True)
    return ["time_s,unit", *(f"{time_s:.6f},{unit}" for time_s, unit in firings)]


def _waveform_rows(simulation: Simulation) -> list[str]:
    columns = {"time_ms": np.arange(EPOCH_SAMPLES) / SAMPLES_PER_MS}
    columns |= {f"unit_{unit}": waveform for unit, waveform in simulation.waveforms().items()}
    rows = zip(*columns.values(), strict=True)
    return [",".join(columns), *(",".join(f"{value:z.2f}" for value in row) for row in rows)]


def _write_lines(path: Path, lines: list[str]) -> None:
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8", newline="\n")
