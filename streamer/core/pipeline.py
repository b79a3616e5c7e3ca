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
    """Analyses one source. The result is the same however the samples are cut into blocks."""

    def __init__(
        self,
        settings: Settings | None = None,
        source: StreamInfo = MICROVOLT_SAMPLES,
        *,
        update_interval_s: float | None = 0.1,
        with_epochs: bool = True,
    ) -> None:
        """Start at sample 0.

        Args:
            settings: Without them, the defaults.
            source: Without it, samples are µV at 20 kHz. A rate or a scale in `settings` wins.
            update_interval_s: The seconds of signal between the `Unit` events of a changed unit;
                sorted units take turns. With None, a unit is sent only when it ends.
            with_epochs: If false, a sorted discharge comes sooner, and has no epoch.
        """
        settings = settings or Settings()
        self._intake = Intake(source, settings)
        self._analysis = Analysis(
            Configured(self._intake.source, settings), update_interval_s, with_epochs=with_epochs
        )
        self._unsent = self._intake.start()
        self._finished = False

    def feed(self, samples: Block | ArrayLike) -> list[Event]:
        """Take the next samples.

        Args:
            samples: Of one channel. NaN, or a `Block` that starts late, is a gap.

        Returns:
            The events that follow.

        Raises:
            ValueError: They are not one channel, they start too early, or the pipeline has
                finished.
        """
        if self._finished:
            raise ValueError("the pipeline has finished; make a new one for more samples")
        if not isinstance(samples, Block):
            samples = Block(self._intake.next_index, np.asarray(samples))
        return self._analyse(self._intake.feed(samples))

    def note(self, notice: Notice) -> list[Event]:
        """Keep a warning from the source with the results.

        Args:
            notice: The warning.

        Returns:
            The events that follow.
        """
        return self._analyse([notice])

    def mark(self, text: str) -> list[Event]:
        """Keep a remark with the results, at the time of the next sample.

        Args:
            text: The remark. With `stimulus="marker"`, each is a stimulus.

        Returns:
            The events that follow.
        """
        return self._analyse(self._intake.mark(text))

    def change(self, settings: Settings) -> list[Event]:
        """Use other settings from here on.

        Args:
            settings: All of them. New filters, a new mode or a new trigger start a new site.

        Returns:
            The events that follow.
        """
        return self._analyse(self._intake.change(settings))

    def new_site(self) -> list[Event]:
        """End the present units, keep them in the results, and start afresh.

        Returns:
            The events that follow.
        """
        return self._analyse([]) + self._analysis.new_site()

    def finish(self) -> list[Event]:
        """Work through the samples still held, and end the units.

        Returns:
            The last events; none if it has finished already.
        """
        if self._finished:
            return []
        self._finished = True
        return self._analyse(self._intake.finish()) + self._analysis.finish()

    def results(self) -> Results:
        """What has been found so far.

        Returns:
            The results, which are final after `finish`.
        """
        return self._analysis.results()

    def _analyse(self, events: list[Event]) -> list[Event]:
        events, self._unsent = self._unsent + events, []
        return [result for event in events for result in self._analysis.feed(event)]
