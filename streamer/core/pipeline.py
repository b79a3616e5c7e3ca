"""Samples in, events out: the one path of live runs, replays and `analyze`."""

import numpy as np
from numpy.typing import ArrayLike

from emg_drivers.stream import Block, Notice, StreamInfo
from streamer.core.analysis import Analysis
from streamer.core.events import Configured, Event
from streamer.core.intake import Intake
from streamer.core.results import Results
from streamer.core.settings import Settings
from streamer.core.timebase import RATE_HZ

MICROVOLT_SAMPLES = StreamInfo("samples", "replay", RATE_HZ, uv_per_count=1.0, limits=None)


class Pipeline:
    """Analyses one source. The result is the same however the samples are cut into blocks.

    Without a `source`, samples are µV at 20 kHz, or as `settings` says. A changed unit is sent
    every `update_interval_s` of signal, and sorted units take turns. With None, a unit is sent
    only when it ends. Without `with_epochs`, a sorted discharge comes sooner and has no epoch.
    """

    def __init__(
        self,
        settings: Settings | None = None,
        source: StreamInfo = MICROVOLT_SAMPLES,
        *,
        update_interval_s: float | None = 0.1,
        with_epochs: bool = True,
    ) -> None:
        settings = settings or Settings()
        self._intake = Intake(source, settings)
        self._analysis = Analysis(
            Configured(self._intake.source, settings), update_interval_s, with_epochs=with_epochs
        )
        self._unsent = self._intake.start()
        self._finished = False

    def feed(self, samples: Block | ArrayLike) -> list[Event]:
        """Take the next samples. NaN, or a `Block` that starts late, is a gap."""
        if self._finished:
            raise ValueError("the pipeline has finished; make a new one for more samples")
        if not isinstance(samples, Block):
            samples = Block(self._intake.next_index, np.asarray(samples))
        return self._analyse(self._intake.feed(samples))

    def note(self, notice: Notice) -> list[Event]:
        """Keep a warning from the source with the results."""
        return self._analyse([notice])

    def mark(self, text: str) -> list[Event]:
        """Keep a remark with the results, at the time of the next sample."""
        return self._analyse(self._intake.mark(text))

    def change(self, settings: Settings) -> list[Event]:
        """Use other settings from here on. New filters or a new trigger start a new site."""
        return self._analyse(self._intake.change(settings))

    def new_site(self) -> list[Event]:
        """End the present units, keep them in the results, and start afresh."""
        return self._analyse([]) + self._analysis.new_site()

    def finish(self) -> list[Event]:
        """Work through the samples still held, and end the units."""
        if self._finished:
            return []
        self._finished = True
        return self._analyse(self._intake.finish()) + self._analysis.finish()

    def results(self) -> Results:
        """What has been found so far; final after `finish`."""
        return self._analysis.results()

    def _analyse(self, events: list[Event]) -> list[Event]:
        events, self._unsent = self._unsent + events, []
        return [result for event in events for result in self._analysis.feed(event)]
