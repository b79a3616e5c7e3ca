"""One unit's running average, with its negative peak held at 40 % of the epoch."""

import numpy as np

from streamer.core.averaging import rivals
from streamer.core.averaging.epoch_window import EpochWindow
from streamer.core.settings import Settings
from streamer.core.timebase import EPOCH_SAMPLES, PEAK_INDEX, Samples, samples_in

RIVALS = {"ensemble": rivals.ensemble, "median": rivals.median, "five-closest": rivals.five_closest}
EDGES = np.r_[: samples_in(5), EPOCH_SAMPLES - samples_in(5) : EPOCH_SAMPLES]
PEAK_REACH = samples_in(10)  # further out, a trough is wander or another unit


class Average:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.window = EpochWindow(settings.epochs)

    def add(self, time: float, epoch: Samples) -> Samples:
        """Take an epoch that is aligned in time, and return it aligned in offset too."""
        if len(self.window):
            epoch = epoch - (epoch - self.window.median()).mean()
        else:
            epoch = epoch - np.median(epoch)
        self.window.add(time, epoch)
        return epoch

    def change(self, settings: Settings) -> None:
        old, self.settings = self.window, settings
        if settings.epochs != old.capacity:
            self.window = EpochWindow(settings.epochs)
            for time, epoch in zip(sorted(old.keys), old.epochs(), strict=True):
                self.window.add(time, epoch)

    def waveform(self) -> tuple[Samples, int]:
        """The waveform, and how many samples after the epochs' own 40 % its peak was found."""
        if self.settings.averager == "swsa":
            waveform = self.window.swsa(self.settings.window_samples, self.settings.eta)
        else:
            waveform = RIVALS[self.settings.averager](self.window.epochs())
        shift = peak_shift(waveform)
        rows = np.clip(np.arange(EPOCH_SAMPLES) + shift, 0, EPOCH_SAMPLES - 1)
        return waveform[rows] - waveform[EDGES].mean(), shift


def peak_shift(waveform: Samples) -> int:
    return int(np.argmin(waveform[PEAK_INDEX - PEAK_REACH : PEAK_INDEX + PEAK_REACH])) - PEAK_REACH
