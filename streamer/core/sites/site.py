"""A site is one position of the needle. Its units end with it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from streamer.core.averaging.average import Average, shifted
from streamer.core.conditions import Conditions
from streamer.core.events import Event, Unit
from streamer.core.measures import Typical, measure
from streamer.core.measures.firing import describe_firing
from streamer.core.measures.jiggle import BASELINE, PEAK, measure_jiggle
from streamer.core.settings import Settings
from streamer.core.timebase import RATE_HZ, Samples

LEAST_TYPICAL = 4  # fewer epochs have no quartiles, and tell little of their noise


@dataclass(frozen=True)
class Place:
    """What a site is told of the run that it is part of."""

    site: int
    unit_ids: Iterator[int]
    calibrated: bool


class Site(Protocol):
    """Finds the discharges in a delay line, and keeps the units that they belong to."""

    moved_at: int | None
    """Set when the needle seems to have moved: the sample from which a new site should start."""

    def advance(self) -> list[Event]:
        """Work on the signal that has arrived. Called at fixed sample indices."""

    def interrupt(self) -> list[Event]:
        """Finish what can be finished before a gap."""

    def close(self) -> list[Event]:
        """Finish for good."""

    def change(self, settings: Settings) -> None:
        """Take new averaging settings."""

    def changed_units(self) -> list[Unit]:
        """Some or all of the units that have changed since they were last given."""

    def units(self) -> list[Unit]: ...

    def firings(self) -> Iterator[tuple[float, int]]:
        """Each discharge's time in seconds and its unit."""


def unit_of(unit_id: int, place: Place, average: Average, discharges: int, latest: Samples) -> Unit:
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
        measures=measure(waveform, place.calibrated, method, typical=typical),
        firing=describe_firing(latest / RATE_HZ),
        site=place.site,
        conditions=Conditions.of(average.settings),
        jiggle=measure_jiggle(window.epochs(peaks), window.epochs(BASELINE), waveform),
    )
