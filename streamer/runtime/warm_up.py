"""Compiling the hot loops, or loading them from the cache."""

import functools

import numpy as np

from emg_drivers.stream import Block
from streamer.core.intake import Intake
from streamer.core.pipeline import MICROVOLT_SAMPLES, Pipeline
from streamer.core.settings import Settings

COMPILING = "compiling for this machine, which takes half a minute after an install"
RATE_HZ = 4000  # not the core's, so that the resampler runs
DURATION_S = 5  # long enough for a unit to be found and its past reviewed


@functools.cache
def warm_up_intake() -> None:
    """Only what the trace and the sound need."""
    intake = Intake(MICROVOLT_SAMPLES, Settings(rate_hz=RATE_HZ))
    intake.feed(Block(0, np.random.default_rng(0).normal(size=RATE_HZ + 1)))


@functools.cache
def warm_up() -> None:
    """Run a made-up muscle through the pipeline. A test checks that it reaches every loop."""
    samples = np.random.default_rng(0).normal(size=DURATION_S * RATE_HZ)
    for first, interval, size in ((100, 400, 200), (3 * RATE_HZ, 470, 300)):
        for peak in range(first, len(samples), interval):
            samples[peak - 2 : peak + 3] -= size * np.hanning(5)
    pipeline = Pipeline(Settings(rate_hz=RATE_HZ, epochs=4), update_interval_s=None)
    pipeline.feed(samples)
    pipeline.finish()
