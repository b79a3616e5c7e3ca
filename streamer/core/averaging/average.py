"""One unit's running average, with its main peak held at 40 % of the epoch."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamer.compiled.averaging import EpochWindow
from streamer.core.averaging import rivals
from streamer.core.averaging.peak import PEAK_REACH, peak_shift
from streamer.core.interpolation import MARGIN, read_between, vertex
from streamer.core.settings import Settings
from streamer.core.timebase import EPOCH_SAMPLES, PEAK_INDEX, Samples, samples_in

__all__ = ["EDGES", "RIVALS", "Average", "centred", "peak_shift", "shifted"]

RIVALS = {"ensemble": rivals.ensemble, "median": rivals.median, "five-closest": rivals.five_closest}
EDGES = np.r_[: samples_in(5), EPOCH_SAMPLES - samples_in(5) : EPOCH_SAMPLES]
RENEWED = 0.25  # of the epochs: fewer hardly move their midmean
PADDING = PEAK_REACH + MARGIN + 1
SMOOTHING = np.array([1, 4, 6, 4, 1]) / 16


class Average:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.window = EpochWindow(settings.epochs, EPOCH_SAMPLES)
        """To be read only."""
        self.typical = np.zeros(EPOCH_SAMPLES)
        """The midmean, which is replaced whenever a part of the window has changed."""
        self._changes = 0
        self._waveform: tuple[Samples, float] | None = None

    def add(self, time: float, epoch: Samples) -> Samples:
        """Take an epoch that is aligned in time, and return it as it is averaged."""
        return self.add_all([time], [epoch - epoch[0]])[0].astype(np.float64)

    def add_all(self, times: list[float], epochs: ArrayLike) -> NDArray[np.float32]:
        epochs = self.window.add_levelled(times, epochs, self.typical)
        self._count_changes(len(times))
        return epochs

    def remove(self, time: float) -> None:
        self.window.remove(time)
        self._count_changes(1)

    def change(self, settings: Settings) -> None:
        old, self.settings, self._waveform = self.window, settings, None
        if settings.epochs != old.capacity:
            self.window = EpochWindow(settings.epochs, EPOCH_SAMPLES)
            for time, epoch in zip(sorted(old.keys), old.epochs(), strict=True):
                self.window.add(time, epoch)

    def waveform(self) -> tuple[Samples, float]:
        """The waveform, and how many samples after the epochs' own 40 % its peak was found."""
        self._waveform = self._waveform or self._compute()
        return self._waveform[0].copy(), self._waveform[1]

    def _count_changes(self, count: int) -> None:
        self._waveform, self._changes = None, self._changes + count
        if self._changes >= RENEWED * len(self.window) > 0:
            self.typical, self._changes = self.window.midmean(), 0

    def _compute(self) -> tuple[Samples, float]:
        if self.settings.averager == "swsa":
            waveform = self.window.swsa(self.settings.window_samples, self.settings.eta)
        else:
            waveform = RIVALS[self.settings.averager](self.window.epochs())
        waveform, shift = centred(waveform)
        return waveform - waveform[EDGES].mean(), shift


def centred(waveform: Samples) -> tuple[Samples, float]:
    """Move the main peak onto its row, to a fraction of a sample where the peak allows."""
    whole = peak_shift(waveform)
    peak = PEAK_INDEX + whole
    smooth = np.convolve(waveform[peak - 3 : peak + 4], SMOOTHING, "valid")
    for shift in (whole + vertex(*smooth), whole + vertex(*waveform[peak - 1 : peak + 2])):
        moved = shifted(waveform, shift)
        if peak_shift(moved) == 0:
            return moved, shift
    return shifted(waveform, whole), whole


def shifted(epoch: Samples, shift: float) -> Samples:
    """The epoch as if cut `shift` samples later, with its edge value where it runs out."""
    padded = np.concatenate([np.full(PADDING, epoch[0]), epoch, np.full(PADDING, epoch[-1])])
    return read_between(padded, PADDING + math.floor(shift), shift % 1.0, EPOCH_SAMPLES)
