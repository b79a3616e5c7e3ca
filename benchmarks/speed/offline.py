"""The unpaced pipeline: throughput, the worst block, and growth with the signal's length."""

import contextlib
import importlib.util
import io
import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.speed.rig import NO_PEER, least_us, peak_memory_mb, spread_ms
from streamer import Pipeline, analyze
from streamer.core.measures.turns import turns_and_amplitude
from streamer.core.timebase import RATE_HZ
from testkit.records import conditioned, records
from testkit.rig import streamer

ROUNDS = 3  # the first also loads what a sorter needs
DENSEST = 10


@contextlib.contextmanager
def one_core():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def _taken_s(sorters, sources):
    """(sorter, source): the least processor time. They take turns, to meet the same load."""
    taken_s = np.empty((ROUNDS, len(sorters), len(sources)))
    with one_core():
        for turn, source, sorter in np.ndindex(ROUNDS, len(sources), len(sorters)):
            began = time.process_time()
            sorters[sorter](sources[source])
            taken_s[turn, sorter, source] = time.process_time() - began
    return taken_s.min(axis=0)


def _times_real(lengths_s, taken_s):
    each, whole = lengths_s / taken_s, lengths_s.sum() / taken_s.sum()
    return f"{whole:.0f}× real time (records from {each.min():.0f}× to {each.max():.0f}×)"


def _lengths_s(sources):
    return np.array([len(conditioned(source)) / RATE_HZ for source in sources])


def throughput():
    hybrids = records("hybrid/*_08.hea")
    lengths_s, name = _lengths_s(hybrids), "`analyze`, 8 units, one core"
    if not importlib.util.find_spec("mountainsort5"):
        (ours,) = _taken_s([analyze], hybrids)
        yield name, _times_real(lengths_s, ours), f"MountainSort5 {NO_PEER}"
    else:
        from threadpoolctl import threadpool_limits

        _mountainsort(hybrids[0])  # loads the libraries whose threads are to be limited
        with threadpool_limits(1):  # idle ones spin on other cores, and count for both sorters
            ours, theirs = _taken_s([analyze, _mountainsort], hybrids)
        yield (
            name,
            f"{_times_real(lengths_s, ours)}: {theirs.sum() / ours.sum():.2f} of the peer's speed",
            f"MountainSort5 {_times_real(lengths_s, theirs)}",
        )
    yield _dense(hybrids)


def _dense(hybrids):
    densest = sorted(records("algiers/*/*/*.hea"), key=_turns_per_s)[-DENSEST:]
    lengths_s, (taken_s,) = _lengths_s(densest + hybrids), _taken_s([analyze], densest + hybrids)
    dense, usual = ((lengths_s[part], taken_s[part]) for part in np.s_[:DENSEST, DENSEST:])
    share = dense[0].sum() / dense[1].sum() / (usual[0].sum() / usual[1].sum())
    return (
        f"`analyze`, the {DENSEST} records of `algiers` with the most turns",
        f"{_times_real(*dense)}: {share:.2f} of the speed at 8 units",
        f"8 units {_times_real(*usual)}",
    )


def _turns_per_s(record):
    return turns_and_amplitude(conditioned(record))[0] or 0.0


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
