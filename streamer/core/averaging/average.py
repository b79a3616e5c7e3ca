"""One unit's running average, with its main peak held at 40 % of the epoch."""

import math

import numpy as np

from streamer.compiled.averaging import EpochWindow
from streamer.core.averaging import rivals
from streamer.core.averaging.peak import PEAK_REACH, peak_shift
from streamer.core.interpolation import MARGIN, read_between, vertex
from streamer.core.settings import Settings
from streamer.core.timebase import EPOCH_SAMPLES, PEAK_INDEX, Samples, samples_in

__all__ = ["EDGES", "RIVALS", "Average", "centred", "peak_shift", "shifted"]

RIVALS = {"ensemble": rivals.ensemble, "median": rivals.median, "five-closest": rivals.five_closest}
EDGES = np.r_[: samples_in(5), EPOCH_SAMPLES - samples_in(5) : EPOCH_SAMPLES]
PADDING = PEAK_REACH + MARGIN + 1
SMOOTHING = np.array([1, 4, 6, 4, 1]) / 16


class Average:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.window = EpochWindow(settings.epochs, EPOCH_SAMPLES)

    def add(self, time: float, epoch: Samples) -> Samples:
        """Take an epoch that is aligned in time, and return it as it is averaged."""
        return self.window.add_levelled(time, epoch)

    def change(self, settings: Settings) -> None:
        old, self.settings = self.window, settings
        if settings.epochs != old.capacity:
            self.window = EpochWindow(settings.epochs, EPOCH_SAMPLES)
            for time, epoch in zip(sorted(old.keys), old.epochs(), strict=True):
                self.window.add(time, epoch)

    def waveform(self) -> tuple[Samples, float]:
        """The waveform, and how many samples after the epochs' own 40 % its peak was found."""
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
