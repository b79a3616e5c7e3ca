"""Compiling the hot loops, or loading them from the cache, before the source opens."""

import functools

import numpy as np

from streamer.core.pipeline import Pipeline
from streamer.core.settings import Settings

RATE_HZ = 10_000  # not the core's, so that the resampler runs


@functools.cache
def warm_up() -> None:
    samples = np.random.default_rng(0).normal(size=2 * RATE_HZ)
    for peak in range(500, len(samples), 1000):
        samples[peak - 5 : peak + 5] -= 200 * np.hanning(10)
    pipeline = Pipeline(Settings(rate_hz=RATE_HZ, epochs=4), update_interval_s=None)
    pipeline.feed(samples)
    pipeline.finish()
