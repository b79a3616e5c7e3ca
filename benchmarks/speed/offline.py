"""The unpaced pipeline: throughput, the worst block, and growth with the signal's length."""

import contextlib
import io
import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.speed.kernels import NO_PEER, least_us
from benchmarks.speed.rig import peak_memory_mb, spread_ms
from streamer import Pipeline, analyze
from streamer.core.timebase import RATE_HZ
from streamer.runtime.warm_up import warm_up
from testkit.records import conditioned, records
from testkit.rig import streamer


@contextlib.contextmanager
def one_core():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def throughput():
    def times_real(sort):
        with one_core():
            taken_s = np.array([least_us(lambda r=r: sort(r), 1) / 1e6 for r in hybrids])
        each = lengths_s / taken_s
        whole = lengths_s.sum() / taken_s.sum()
        return f"{whole:.0f}× real time (records from {each.min():.0f}× to {each.max():.0f}×)"

    hybrids = records("hybrid/*_08.hea")
    lengths_s = np.array([analyze(record).health.time_s for record in hybrids])
    try:
        theirs = times_real(_mountainsort)
    except ImportError:
        theirs = NO_PEER
    yield "`analyze`, 8 units, one core", times_real(analyze), f"MountainSort5 {theirs}"


def _mountainsort(record):
    """Scheme 2 with its defaults. It sorts only: no averages and no measures."""
    import mountainsort5
    from spikeinterface import NumpyRecording, preprocessing

    recording = NumpyRecording(conditioned(record).astype(np.float32)[:, None], RATE_HZ)
    recording.set_dummy_probe_from_locations(np.zeros((1, 2)))
    recording = preprocessing.whiten(preprocessing.bandpass_filter(recording, 300, 6000))
    settings = mountainsort5.Scheme2SortingParameters(
        phase1_detect_channel_radius=None, detect_channel_radius=None
    )
    with contextlib.redirect_stdout(io.StringIO()):
        return mountainsort5.sorting_scheme2(recording, sorting_parameters=settings)


def worst_block():
    warm_up()
    for name, sources in (
        ("8 units", records("hybrid/*_08.hea")),
        ("12 units", records("hybrid/*_12.hea")),
    ):
        taken_s = []
        for source in sources:
            pipeline = Pipeline()
            for block in conditioned(source).reshape(-1, 100):
                began = time.perf_counter()
                pipeline.feed(block)
                taken_s.append(time.perf_counter() - began)
        yield (
            f"One live 5 ms block, {name}, 99th percentile",
            spread_ms(taken_s),
            f"mean {1000 * np.mean(taken_s):.2f} ms",
        )


def _time_and_memory(record, times):
    warm_up()
    return least_us(lambda: analyze(record), times) / 1e6, peak_memory_mb()


def scaling():
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        for seconds in (30, 300):
            stem = Path(folder, str(seconds))
            streamer(
                "simulate", "sim:normal?units=8", "--duration", seconds, "--out", stem, check=True
            )
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                times = 300 // seconds  # so that both meet as much of the machine's noise
                figures.append(fresh.submit(_time_and_memory, f"{stem}.hea", times).result())
    (short_s, short_mb), (long_s, long_mb) = figures
    yield (
        "Ten times the signal",
        f"{long_s / short_s:.1f}× the time ({300 / long_s:.0f}× real time), {long_mb:.0f} MB",
        f"30 s of signal: {short_s:.2f} s, {short_mb:.0f} MB",
    )
