"""F-waves, which differ from sweep to sweep, while the M-wave's tail and an A-wave do not.

What the sweeps share is taken away, and an F-wave is what is left. Sweeps without an F-wave show
the shared part best. Without two such sweeps, it is followed closely where all sweeps agree, and
bridged smoothly where they do not.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamer.core.modes.conduction.response import Trace, measure_response
from streamer.core.modes.conduction.stack import LATEST_MS, PER_MS, Stack
from streamer.core.modes.conduction.tail import Mask, fitted, spread
from streamer.core.modes.conduction.waves import foot_of, humps, smoothed
from streamer.core.settings import Settings
from streamer.core.timebase import Samples

EARLIEST_MS = 10.0  # after the M-wave's onset: a child's arm, or a stimulus at the elbow
SHORTEST_WINDOW_MS = 10.0
LEAST_UV = 40.0  # peak to peak
NOISE_MULTIPLE = 10.0  # of a standard deviation, for a peak to peak; noise alone reaches 7
NOISY_UV = 100.0  # a threshold above this hides ordinary F-waves
FIRST_PHASE, CLEAR = 0.2, 4.5  # of a wave's largest peak, and of the noise: its first phase
PAUSE_MS = 3.0  # between the phases of one F-wave, at most
FADING_MS = 4.0
CALM_SHARE, CALM_MS = 0.6, 1.5  # of a window is free of F-waves, judged over that time
STIFFNESS = 3.0  # of the bridge; it follows a kink only where the sweeps agree
SMALL = 0.4  # of the usual F-wave: a bridge can be wrong by this much
SLOW_MS = 2.0  # what changes more slowly is no sign of a motor unit
A_WAVE_BEND_MS, A_WAVE_REACH_MS, A_WAVE_FLANK = 0.4, 2.5, 0.3
A_WAVE_JITTER_MS, A_WAVE_MS, A_WAVE_SHARE = 0.5, 4.0, 0.4
ENOUGH_SWEEPS = 8  # fewer can all miss a normal F-wave, or its shortest latency
STRAY_MS = 5.0  # before the next latency: a healthy nerve's whole spread

NO_M_WAVE = "No sweep has an M-wave, so F-waves cannot be judged."
TOO_SHORT = "The sweep ends too soon for F-waves; lengthen --sweep."
TOO_FEW = f"Fewer than {ENOUGH_SWEEPS} sweeps have an M-wave; record at least ten."
NOISY = "The baseline is noisy enough to hide F-waves; let the muscle relax."
STRAY = "The shortest latency stands alone, and may be voluntary activity."
AT_THE_EDGE = "A wave lies at the edge of the window; check --sweep and --late-from."


@dataclass(frozen=True)
class FWaves:
    """The F-waves of a series. Latencies count from the stimulus, and are None without any."""

    latencies_ms: tuple[float | None, ...]
    """For each sweep that was given."""
    sizes_uv: tuple[float | None, ...]
    """Peak to peak, for each sweep."""
    tried: int
    """The sweeps that were searched: those with an M-wave. With 0, the test was not done."""
    shortest_ms: float | None = None
    mean_ms: float | None = None
    spread_ms: float | None = None
    """The longest latency less the shortest: the chronodispersion."""
    persistence_percent: float = 0.0
    """Of the sweeps that were searched."""
    a_wave_ms: float | None = None
    """The onset of a late wave that keeps its latency and its shape."""
    doubts: tuple[str, ...] = ()
    """Whole sentences, each with a reason to distrust the result."""

    @property
    def absent(self) -> bool:
        """F-waves were sought, and there are none."""
        return bool(self.tried) and self.shortest_ms is None


def f_waves(traces: Sequence[Trace], settings: Settings) -> FWaves:
    """Measure the F-waves in the sweeps of one point. It takes two sweeps to tell any."""
    m_waves = [measure_response(trace, settings) for trace in traces]
    answered = [trace if m else None for trace, m in zip(traces, m_waves, strict=True)]
    stack, nothing = Stack.of(answered, settings.late_to_ms), (None,) * len(traces)
    if len(stack.numbers) < 2:
        return FWaves(nothing, nothing, 0, doubts=(TOO_FEW if stack.numbers else NO_M_WAVE,))
    onset_ms = np.median([m.onset_ms or m.peak_ms for m in m_waves if m])
    from_ms = settings.late_from_ms or onset_ms + EARLIEST_MS
    first = round(from_ms * PER_MS)
    if stack.rows.shape[1] - first < SHORTEST_WINDOW_MS * PER_MS - 2:
        return FWaves(nothing, nothing, 0, doubts=(TOO_SHORT,))

    m_end_ms = np.median([m.total_end_ms or from_ms for m in m_waves if m])
    m_end = max(0, round(m_end_ms * PER_MS) - first)
    rows = _steadied(stack.rows[:, first:], m_end)
    noise = _noise(rows)
    least = max(LEAST_UV, NOISE_MULTIPLE * noise)
    shared, present = _shared(rows, least, noise)
    waves = (rows - shared) * present[:, None]
    repeated = _take_out_repeated(waves, least, noise)
    onsets = {}
    for n, wave in enumerate(waves):
        own = max(noise, spread(wave - smoothed(wave, SLOW_MS * PER_MS)))  # one can be noisier
        if np.ptp(wave) >= max(least, NOISE_MULTIPLE * own):
            onsets[n] = _onset(wave, own)
    a_wave = _a_wave(shared, m_end, least) or repeated

    by_sweep = {stack.numbers[n]: round((first + at) / PER_MS, 2) for n, at in onsets.items()}
    sizes = {stack.numbers[n]: float(np.ptp(waves[n])) for n in onsets}
    found = sorted(by_sweep.values())
    doubts = {
        TOO_FEW: len(rows) < ENOUGH_SWEEPS,
        NOISY: least > NOISY_UV,
        STRAY: len(found) > 2 and found[1] - found[0] > STRAY_MS,
        AT_THE_EDGE: any(not 1 < at < len(shared) - A_WAVE_MS * PER_MS for at in onsets.values()),
    }
    return FWaves(
        latencies_ms=tuple(map(by_sweep.get, range(len(traces)))),
        sizes_uv=tuple(map(sizes.get, range(len(traces)))),
        tried=len(rows),
        shortest_ms=found[0] if found else None,
        mean_ms=round(float(np.mean(found)), 2) if found else None,
        spread_ms=round(found[-1] - found[0], 2) if found else None,
        persistence_percent=100 * len(found) / len(rows),
        a_wave_ms=a_wave and round((first + a_wave) / PER_MS, 2),
        doubts=tuple(text for text, holds in doubts.items() if holds),
    )


def _steadied(rows: Samples, m_end: int) -> Samples:
    """Less each sweep's own drift and hum, and the changes of its M-wave's size and latency."""
    usual, times_s = np.median(rows, axis=0), np.arange(rows.shape[1]) / PER_MS / 1000
    calm = np.ones(len(usual), bool)
    # It fades, so that only the M-wave is scaled, and no F-wave.
    fading = np.exp(-(((np.arange(len(usual)) - m_end).clip(min=0) / (FADING_MS * PER_MS)) ** 2))
    tail = (usual - np.median(usual)) * fading
    drifts = [np.ones(len(usual)), times_s / times_s[-1], (times_s / times_s[-1]) ** 2]
    drifts += [
        shape / max(abs(shape).max(), 1e-9) for shape in (tail, np.gradient(smoothed(tail, PER_MS)))
    ]
    hums = [[np.sin(turns), np.cos(turns)] for turns in np.outer([100, 120], np.pi * times_s)]
    plain, *with_hum = (np.column_stack(drifts + more) for more in ([], *hums))
    apart = (rows - usual).T
    for _ in range(4):  # the F-waves must not bend the baseline
        fits = [fitted(shapes, apart, calm) for shapes in (plain, *with_hum)]
        misfits = [np.std((apart - fit)[calm]) for fit in fits]
        drift = fits[int(np.argmin(misfits * np.array([1, 1.3, 1.3])))]  # hum must earn its place
        unrest = smoothed(np.std(apart - drift, axis=1), CALM_MS * PER_MS)
        calm = unrest <= max(np.quantile(unrest, CALM_SHARE), 1.5 * unrest.min())
        calm[: max(2 * PER_MS, m_end - 3 * PER_MS)] = True
    return rows - drift.T


def _noise(rows: Samples) -> float:
    return float(np.quantile(np.std(rows, axis=0, ddof=1), 0.35)) * 1.15 + 1e-3


def _shared(rows: Samples, least: float, noise: float) -> tuple[Samples, Mask]:
    """What is no F-wave, and which sweeps may hold one."""
    quick = rows - [smoothed(row, SLOW_MS * PER_MS) for row in rows]
    quietest = int(np.argmin(np.sum(quick**2 * (np.std(rows, axis=0) > 2 * noise), axis=1)))
    silent = np.ptp(rows - rows[quietest], axis=1) < 1.2 * least
    weights = 1 / (1 + np.maximum(0, smoothed(np.var(rows, axis=0), 1) / noise**2 - 2)) ** 2
    bends = np.diff(np.eye(len(weights)), 2, axis=0)
    bridge = np.linalg.solve(
        np.diag(weights + 1e-5) + STIFFNESS * bends.T @ bends,
        (weights + 1e-5) * np.median(rows, axis=0),
    )
    sizes = np.ptp((rows - bridge)[:, np.argmax(weights < 0.1) :], axis=1)
    small = silent.all() or sizes[quietest] < SMALL * np.median(sizes[~silent])
    if small or silent.sum() >= max(2, 0.3 * len(rows)):  # a few can be one F-wave, repeated
        return rows[silent].mean(axis=0), ~silent
    before = np.arange(len(weights)) < np.argmax(weights < 0.1)
    return np.where(before, np.median(rows, axis=0), bridge), np.ones(len(rows), bool)


def _onset(wave: Samples, noise: float, pause_ms: float = PAUSE_MS) -> float:
    """Of the largest wave, with whatever leads into it without such a pause."""
    level = min(max(FIRST_PHASE * abs(wave).max(), CLEAR * noise), abs(wave).max())
    active = np.flatnonzero(abs(wave[: np.argmax(abs(wave)) + 1]) >= level)
    flank = int(active[np.flatnonzero(np.diff(active, prepend=-np.inf) > pause_ms * PER_MS)[-1]])
    upward = wave * np.sign(wave[flank])
    while flank + 2 < len(wave) and np.diff(upward[max(0, flank - 1) : flank + 2], 2).sum() > 0:
        flank += 1  # on to the steepest point
    return foot_of(upward, flank)


def _take_out_repeated(waves: Samples, least: float, noise: float) -> float | None:
    """Remove an A-wave that only some stimuli give, and return its onset."""
    onsets = np.array(
        [_onset(w, noise, LATEST_MS) if np.ptp(w) >= least else np.inf for w in waves]
    )
    early = onsets <= onsets.min() + A_WAVE_JITTER_MS * PER_MS
    if not np.isfinite(onsets.min()) or early.sum() < max(3, A_WAVE_SHARE * len(waves)):
        return None
    stop = round(onsets.min() + A_WAVE_MS * PER_MS)
    shape = np.median(waves[early], axis=0)
    unlike = np.ptp((waves[early] - shape)[:, :stop], axis=1).max()
    if unlike > least or onsets[~early].min(initial=np.inf) < stop:
        return None
    lasting = smoothed(abs(shape), PER_MS / 2)[stop:] > 2 * noise
    stop += len(lasting) if lasting.all() else int(np.argmin(lasting))
    waves[early, :stop] -= shape[:stop]
    return float(np.median(onsets[early]))


def _a_wave(shared: Samples, start: int, least: float) -> float | None:
    """The onset of a sharp wave: a bend into it, and one back. A kink has only one."""
    width, reach = A_WAVE_BEND_MS * PER_MS, round(A_WAVE_REACH_MS * PER_MS)
    bends = np.gradient(np.gradient(smoothed(shared, width))) * (2 * width) ** 2
    feet = []
    for signed in (bends, -bends):
        for top, _ in humps(-signed, start + reach, reach):
            before, depth = signed[top - reach : top], -signed[top]
            clear = max(least / 2, 6 * spread(bends), A_WAVE_FLANK * max(depth, before.max()))
            if min(depth, before.max()) > clear:
                feet.append(float(top - reach + np.argmax(before)))
    return min(feet, default=None)
