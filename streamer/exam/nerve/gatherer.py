"""Taking the sweeps of one run into a nerve's test."""

from collections.abc import Sequence

from streamer.core.results import Results
from streamer.events import Configured, Event, Notice, SiteStarted, Sweep
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.point import MOST_SWEEPS, Measured, StimulationPoint
from streamer.exam.test import Feed


class Gatherer:
    """A step has one point. With no step, each site of the run is a further point."""

    not_counting = None

    def __init__(self, nerve: Conduction, feed: Feed, _before: object = None) -> None:
        self.nerve, self.step, self._configured = nerve, feed.step, feed.configured
        self._point: StimulationPoint | None = None
        self._site: int | None = None

    @property
    def intact(self) -> bool:
        return self._point is None or self._point in self.nerve.points

    def follow(self, batch: Sequence[Event]) -> None:
        for event in batch:
            match event:
                case Configured():
                    self._configured = event
                case SiteStarted():
                    self._site = None
                case Notice(code, message) if code != "polarity":
                    self.nerve.notices.setdefault(code, message)
                case Sweep():
                    self._take(event)

    def settle(self) -> None:
        pass

    def close(self, end_s: float | None = None) -> None:
        pass

    def _take(self, sweep: Sweep) -> None:
        nerve, configured = self.nerve, self._configured
        if self._site != sweep.site or not self._point:
            self._site, self._point = sweep.site, nerve.point_of(self.step)
        if not self._point or self._point.from_table:
            self._point = nerve.add_point(StimulationPoint(configured.source), self.step)
        if configured.source.kind == "simulated":  # which the report must say of the whole point
            self._point.source = configured.source
        if len(self._point.sweeps) == MOST_SWEEPS:
            nerve.notices["sweeps-dropped"] = f"Only a point's last {MOST_SWEEPS} sweeps are kept."
        self._point.add(Measured.of(sweep.trace, nerve.fitted(configured.settings), sweep.time_s))


def add_sweeps(nerve: Conduction, results: Results) -> Conduction:
    feed = Feed(Configured(results.source, results.settings), step=nerve.step_name)
    gatherer = Gatherer(nerve, feed)
    for sweep in results.sweeps:
        if sweep.site != results.sweeps[0].site:
            gatherer.step = ""  # the recording went on to a further point
        gatherer.follow([sweep])
    gatherer.follow(results.notices)
    return nerve


def lone_nerve(results: Results) -> Conduction:
    return add_sweeps(Conduction(kind=results.settings.test or results.settings.response), results)
