"""What the signal itself says about a wrong scale, and about why a run found no units."""

from collections import deque

import numpy as np

from emg_drivers.stream import Notice
from streamer.core.baseline import STRIDE, extremes, median_and_spread
from streamer.core.checks.edges import REACH, Potentials
from streamer.core.events import Configured, Event, Health
from streamer.core.measures import LEAST_AMPLITUDE_UV
from streamer.core.timebase import RATE_HZ, Samples

QUIETEST_UV = 0.3  # SD: less than the thermal noise of a needle
FINEST_STEP_UV = 0.1  # a coarser converter can hide that noise
SMALLEST_UV = 30.0  # peak to peak: even a giant potential, given in mV, stays below this
LARGEST_UV = 50_000.0  # no muscle stays beyond this for a hundredth of the time
SHORTEST_S = 1.0  # a unit fires about ten times in this
FEW = 8  # potentials
SMOOTH = 0.25  # steps of 0.1 ms over the SD: amplifier noise has more, and fused potentials less
KEPT = 1000  # amplitudes
REMEDY = "Check the unit of the samples, or give their scale with --uv-per-count."


class Diagnosis:
    def __init__(self, calibrated: bool) -> None:
        self._calibrated = calibrated
        self._range = self._spread = self._step = 0.0
        self._fused_s = 0.0
        self._amplitudes: deque[float] = deque(maxlen=KEPT)
        self._scale: Notice | None = None
        self.was_too_dense = False

    def check(self, recent: Samples, potentials: Potentials, step: float) -> list[Event]:
        """Take the signal since the last call, and the potentials in it."""
        self._step = step
        if len(recent) < REACH or not step:
            return []
        middle, spread = median_and_spread(recent[::STRIDE])
        low, high = extremes(recent)
        self._range = max(self._range, high - low)
        self._spread = max(self._spread, spread)
        self._amplitudes.extend(np.ptp(potentials[0][:, REACH:], axis=1).tolist())
        steps = median_and_spread(recent[2::STRIDE] - recent[:-2:STRIDE])[1]
        self._fused_s += len(recent) / RATE_HZ * (0 < steps < SMOOTH * spread)
        if self._scale or not self._calibrated:
            return []
        self._scale = self._wrong_scale(abs(recent[::STRIDE] - middle))
        return [self._scale] if self._scale else []

    def no_units(self, configured: Configured, health: Health) -> Notice:
        return Notice("no-units", f"No units: {self._cause(configured, health)}.")

    def _wrong_scale(self, sizes: Samples) -> Notice | None:
        quiet = self._spread < QUIETEST_UV and self._step < FINEST_STEP_UV
        if quiet and 0 < self._range < SMALLEST_UV:
            text = (
                f"The signal spans only {self._range:.2g} µV, as if volts or mV were taken as µV."
            )
        elif np.count_nonzero(sizes > LARGEST_UV) > 0.01 * len(sizes):
            text = f"The signal spans {self._range / 1000:.0f} mV, far more than a muscle gives."
        else:
            return None
        return Notice("implausible-scale", f"{text} {REMEDY}")

    def _cause(self, configured: Configured, health: Health) -> str:
        settings, count = configured.settings, len(self._amplitudes)
        length_s = health.samples / configured.source.rate_hz
        large = float(np.percentile(self._amplitudes, 90)) if count else 0.0
        causes: list[tuple[object, str]] = [
            (not health.samples, "there were no usable samples"),
            (not self._step, "the signal is a flat line"),
            (self._scale and self._range < SMALLEST_UV, "the signal is far too small to be in µV"),
            (
                settings.trigger_uv is not None and settings.active_mode.has_level,
                "no whole potential met the trigger; check --trigger-uv and --trigger-max-uv",
            ),
            (length_s < SHORTEST_S, f"{length_s:.2g} s of signal is too short for a train"),
            (2 * health.clipped_samples > health.samples, "most of the signal is clipped"),
            (
                health.gaps > FEW * length_s,
                f"{health.gaps} gaps cut the signal into pieces that are too short",
            ),
            (self.was_too_dense, "the signal is too dense to sort; ask for a weaker contraction"),
            (
                count < FEW and 2 * self._fused_s > length_s,
                "nothing stands out from a slow background: hum, wander or too dense a contraction",
            ),
            (not count, "there is only noise, and no potential stands out from it"),
            (count < FEW, f"too few potentials stand out from the noise ({count})"),
            (
                self._calibrated and settings.sorting and large < LEAST_AMPLITUDE_UV,
                f"the potentials are too small, about {large:.0f} µV where a unit needs "
                f"{LEAST_AMPLITUDE_UV:.0f}; move the needle nearer",
            ),
            (True, "there are potentials, but no shape repeats clearly enough to form a train"),
        ]
        return next(text for holds, text in causes if holds)
