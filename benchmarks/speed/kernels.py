"""One SWSA update and one block of conditioning, against other ways to do the same."""

import itertools

import numpy as np
from scipy.ndimage import minimum_filter1d

from benchmarks.speed.rig import NO_PEER, least_us
from streamer.compiled.averaging import EpochWindow
from streamer.core.conditioning.conditioner import Conditioner
from streamer.core.settings import Settings
from streamer.core.timebase import RATE_HZ
from streamer.simulation import parse_simulation
from testkit.signals import direct_swsa


def _signal():
    simulation = parse_simulation("sim:normal?units=8&hum_uv=50").lasting(20)
    counts = np.concatenate([block.counts for block in simulation.read()])
    return simulation, counts * simulation.info.uv_per_count


def numpy_swsa(epochs, window, eta):
    """The same running sums as ours, on whole arrays."""
    count, length = epochs.shape
    ordered = np.sort(epochs, axis=0)  # quicker than np.median
    median = (ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    running = np.zeros((length + 1, count))
    np.cumsum((epochs - median).T ** 2, axis=0, out=running[1:])
    distances = running[window:] - running[:-window]
    least = minimum_filter1d(epochs.var(axis=0, ddof=1), window, origin=-(window // 2))
    rank = (count + 3) // 4 - 1
    nearest = np.partition(distances, rank, axis=1)[:, rank, None]
    kept = distances < eta**2 * window * least[: len(distances), None]
    kept |= distances <= nearest * (1 + 1e-9)
    weights = np.zeros((len(kept) + 1, count))
    np.cumsum(kept / kept.sum(axis=1, keepdims=True), axis=0, out=weights[1:])
    after = np.arange(1, length + 1)
    first, last = np.maximum(after - window, 0), np.minimum(after, len(kept))
    return np.einsum("ni,in->n", weights[last] - weights[first], epochs) / (last - first)


def swsa_update():
    simulation, signal = _signal()
    times_s, units = simulation.firings(19)
    peaks = (times_s[(units == 1) & (times_s > 1)] * RATE_HZ).astype(int)
    epochs = np.array([signal[peak - 400 : peak + 600] for peak in peaks])
    window, numbered = EpochWindow(100, 1000), enumerate(itertools.cycle(epochs))

    def update():
        window.add(*next(numbered))
        return window.swsa(250, 1.0)

    for _ in range(100):
        update()
    waveform, held = update(), window.epochs()
    for other in (direct_swsa, numpy_swsa):
        np.testing.assert_allclose(waveform, other(held, 250, 1.0), atol=1e-6)
    ours, theirs = least_us(update, 200), least_us(lambda: numpy_swsa(held, 250, 1.0), 20)
    yield (
        "One SWSA update, 100 epochs",
        f"{ours:.0f} µs: {theirs / ours:.1f}× faster",
        f"NumPy with running sums {theirs:.0f} µs",
    )


def conditioning():
    blocks = _signal()[1].reshape(-1, 100)
    conditioner, each = Conditioner(RATE_HZ, Settings()), itertools.cycle(blocks)
    conditioner.resume(0)
    ours = least_us(lambda: conditioner(next(each)), len(blocks))
    try:
        theirs = _ezmsg_us(blocks)
    except ImportError:
        yield "Conditioning a 5 ms block", f"{ours:.0f} µs", f"ezmsg-sigproc {NO_PEER}"
        return
    yield (
        "Conditioning a 5 ms block",
        f"{ours:.0f} µs: {theirs / ours:.1f}× faster",
        f"ezmsg-sigproc {theirs:.0f} µs",
    )


def _ezmsg_us(blocks):
    """It has no canceller that follows the mains, so it gets five fixed notches, in one stage."""
    from ezmsg.sigproc.filter import FilterSettings, FilterTransformer
    from ezmsg.util.messages.axisarray import AxisArray
    from scipy import signal

    notches = [np.concatenate(signal.iirnotch(50 * h, 30, RATE_HZ)) for h in range(1, 6)]
    sections = np.vstack([signal.butter(2, 3, "highpass", fs=RATE_HZ, output="sos"), *notches])
    stage = FilterTransformer(FilterSettings(coefs=sections, coef_type="sos"))
    axes = {"time": AxisArray.TimeAxis(fs=RATE_HZ)}
    each = itertools.cycle([AxisArray(block[:, None], ["time", "ch"], axes) for block in blocks])
    return least_us(lambda: stage(next(each)), len(blocks))
