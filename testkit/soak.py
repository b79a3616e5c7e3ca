"""A signal through a faulty line, the decoder, the recorder and the pipeline, unpaced."""

import os
from pathlib import Path

from emg_drivers.options import ReadOptions
from emg_drivers.ports.faults import Cable, parse_faults
from emg_drivers.ports.transmitter import Transmitter
from emg_drivers.stream import Block
from emg_drivers.wire.receiver import Receiver
from streamer import Pipeline, Settings
from streamer.outputs.recording.recorder import Recorder
from streamer.runtime.sources import open_recording
from streamer.simulation import parse_simulation

FAULTS = "drop=0.2,flip=0.2,stall=0.01,disconnect=0.01"
REPORTS = 6


def resident_mb(pid="self"):
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def received(simulation, transmitter):
    receiver = Receiver("soak", ReadOptions())

    def carry(emissions, now_s):
        for emission in emissions:
            if emission is Cable.OUT:
                yield from receiver.interrupt()
            elif emission is not Cable.IN:
                yield from receiver.feed(emission, now_s)

    for block in simulation.read():
        yield from carry(transmitter.send(block), block.end / simulation.info.rate_hz)
    yield from carry(transmitter.finish(), simulation.duration_s)


def soak(duration_s, folder):
    """Returns the samples destroyed, reported lost and missing from the recording, and memory."""
    simulation = parse_simulation("sim:normal?units=8&hum_uv=30").lasting(duration_s)
    transmitter = Transmitter(simulation.info, "framed", parse_faults(FAULTS, 1))
    pipeline = Pipeline(source=simulation.info, update_interval_s=1.0)
    recorder = Recorder(folder / "soak", simulation.info, Settings(), print)
    memory_mb = []
    for item in received(simulation, transmitter):
        if isinstance(item, Block):
            pipeline.feed(recorder.add(item))
            if item.end >= (len(memory_mb) + 1) * duration_s * simulation.info.rate_hz / REPORTS:
                memory_mb.append(round(resident_mb()))
    pipeline.finish()
    recorder.close()
    stored = open_recording(str(folder / "soak"), Settings()).read()
    kept = sum(len(item.counts) for item in stored if isinstance(item, Block))
    missing = round(duration_s * simulation.info.rate_hz) - kept
    return transmitter.destroyed_samples, pipeline.results(), missing, memory_mb
