"""What every mode does. A detector lives for one site: one position of the needle."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from streamer.core.averaging.average import Average, shifted
from streamer.core.conditions import Conditions
from streamer.core.delay_line import DelayLine
from streamer.core.events import Event, Unit
from streamer.core.measures import Typical, measure
from streamer.core.measures.firing import describe_firing
from streamer.core.measures.jiggle import BASELINE, PEAK, measure_jiggle
from streamer.core.settings import Settings
from streamer.core.spool import Shelf
from streamer.core.timebase import RATE_HZ, Samples, samples_in

HOP = samples_in(5)
LEAST_TYPICAL = 4  # fewer epochs have no quartiles, and tell little of their noise


@dataclass(frozen=True)
class SiteContext:
    """What a detector is told of the run that it is part of."""

    site: int
    unit_ids: Iterator[int]
    calibrated: bool
    start: int
    """The site's first sample, which lies in the past if the needle was seen to move."""
    shelf: Shelf | None = None
    with_epochs: bool = True
    """Whether anyone reads a discharge's epoch. If not, it need not wait for one."""
    source_rate_hz: float = RATE_HZ
    """Before resampling: nothing in the signal is sharper than this allows."""


class Detector(ABC):
    """Finds the discharges in a delay line, and keeps the units that they belong to."""

    period = HOP
    """`advance` is called whenever the signal reaches a multiple of this many samples."""
    takes_every_block = False
    """Whether it is called at the end of each block too, which must not change its result."""
    moved_at: int | None = None
    """Set when the needle seems to have moved: the sample from which a new site should start."""

    def __init__(self, line: DelayLine, settings: Settings, context: SiteContext) -> None:
        self._line, self._settings, self._context = line, settings, context

    @abstractmethod
    def advance(self) -> list[Event]:
        """Work on the signal that has arrived."""

    def interrupt(self) -> list[Event]:
        """Finish what can be finished before a gap."""
        return self.advance()

    def skip_to(self, index: int) -> list[Event]:
        """The gap ends here. The line still holds what came before it, but may not afterwards."""
        return []

    def close(self) -> list[Event]:
        """Finish for good."""
        return self.interrupt()

    def change(self, settings: Settings) -> None:
        """Take new settings that do not start a new site."""
        self._settings = settings

    def mark(self, time_s: float) -> None:  # noqa: B027
        """The device or the user has marked this moment."""

    def changed_units(self) -> list[Unit]:
        """Some or all of the units that have changed since they were last given."""
        return []

    def units(self) -> list[Unit]:
        return []

    def firings(self) -> Iterator[tuple[float, int]]:
        """Each discharge's time in seconds and its unit."""
        return iter(())


def open_detector(line: DelayLine, settings: Settings, context: SiteContext) -> Detector:
    mode = settings.active_mode
    module = importlib.import_module(f"{__package__}.{mode.name}.detector")
    return getattr(module, mode.detector)(line, settings, context)


def unit_of(
    unit_id: int, context: SiteContext, average: Average, discharges: int, latest: Samples
) -> Unit:
    waveform, shift = average.waveform()
    window, method = average.window, average.settings.duration_method
    typical = None
    if len(window) >= LEAST_TYPICAL:
        typical = Typical(shifted(window.midmean(), shift), window.midmean_noise())
    peaks = slice(PEAK.start + round(shift), PEAK.stop + round(shift))
    return Unit(
        id=unit_id,
        discharges=discharges,
        waveform=waveform,
        measures=measure(waveform, context.calibrated, method, typical=typical),
        firing=describe_firing(latest / RATE_HZ),
        site=context.site,
        conditions=Conditions.of(average.settings),
        jiggle=measure_jiggle(window.epochs(peaks), window.epochs(BASELINE), waveform),
    )
