"""Knowing a signal again by its content: under another name, in another format, or cut short.

The spacing of its turning points survives any gain, offset and polarity. Each stretch of them is
hashed, and the few hashes that end in zeros are its landmarks, wherever the signal begins.
"""

import contextlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emg_drivers.stream import Block, SourceError
from streamer.core.settings import Settings, SettingsError
from streamer.exam.muscle.run import settings_of
from streamer.exam.muscle.study import Study
from streamer.runtime.sources import is_live, open_recording
from streamer.simulation import Simulation

READ_S, SIMULATED_S = 60.0, 2.0  # from the start; a simulation is slow, and is never cut
DOUBLINGS = 9  # a stretch has 512 turning points
RARITY_BITS = 9
MIXER = 0x9E3779B97F4A7C15


def landmarks_of(name: str, settings: Settings) -> list[int]:
    """Empty for a live source, and for one that cannot be read."""
    with contextlib.suppress(SourceError, SettingsError):
        return [] if is_live(name) else landmarks(_first_counts(name, settings))
    return []


def landmarks(counts: NDArray[Any]) -> list[int]:
    slope = np.sign(np.diff(counts.astype(np.float64)))
    hashes = np.diff(np.flatnonzero(slope[1:] != slope[:-1])).astype(np.uint64)
    for reach in 2 ** np.arange(DOUBLINGS):
        hashes = hashes[:-reach] * np.uint64(MIXER) + hashes[reach:]
        hashes = (hashes ^ hashes >> np.uint64(31)) * np.uint64(MIXER)
    hashes >>= np.uint64(24)
    rare = hashes[hashes % np.uint64(2**RARITY_BITS) == 0] >> np.uint64(RARITY_BITS)
    return np.unique(rare).tolist()


def find_landmarks(study: Study) -> bool:
    """For the runs that have none. Returns whether any has them only now."""
    lacking = [run for run in study.runs if not run.landmarks]
    for run in lacking:
        names = [signal.name for signal in run.signals]
        with contextlib.suppress(SettingsError):
            settings = settings_of(run.settings)
            run.landmarks = [mark for name in names for mark in landmarks_of(name, settings)]
    return any(run.landmarks for run in lacking)


def _first_counts(name: str, settings: Settings) -> NDArray[Any]:
    recording = open_recording(name, settings)
    length_s = SIMULATED_S if isinstance(recording, Simulation) else READ_S
    last, pieces = round(length_s * recording.info.rate_hz), [np.empty(0)]
    for block in (item for item in recording.read() if isinstance(item, Block)):
        pieces.append(block.before(last).counts)
        if block.end >= last:
            break
    return np.concatenate(pieces)
