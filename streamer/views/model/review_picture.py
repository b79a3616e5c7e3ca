"""A stored site as the plots draw it."""

from collections.abc import Callable

import numpy as np

from streamer.core.timebase import RATE_HZ, Samples
from streamer.events import Revision
from streamer.runtime.review.decomposition import Decomposition
from streamer.runtime.review.excerpt import Excerpt
from streamer.views.model.picture import OVERLAID_EPOCHS, Picture
from streamer.views.model.trace import TraceBuffer
from streamer.views.model.workspace import Workspace

ON_FIRING_S = 2e-6  # times are stored to a microsecond


class StoredTrace(TraceBuffer):
    def __init__(self, read: Callable[[int, int], Samples], end: int) -> None:
        self._read, self.end = read, end

    def read(self, start: int, end: int) -> Samples:
        return self._read(start, end)


class ReviewPicture(Picture):
    """It has a cursor, which is always in view."""

    def __init__(self, site: Decomposition, workspace: Workspace, span_s: float) -> None:
        excerpt = Excerpt(site.run, site.site, workspace.folder)
        end = max(round(excerpt.end_s * RATE_HZ), site.tape.end if site.tape else 0)
        super().__init__(StoredTrace(site.signal, end), site=site.site.number)
        self.stored, self.residual = site, StoredTrace(site.residual, end)
        self.site_start_s, self.site_end_s = excerpt.start_s, end / RATE_HZ
        self.firings.follow(Revision(0.0, site.times_s, site.units, 0))
        self.gap_times_s.extend(site.tape.gap_times_s if site.tape else [])
        self.mark_times_s.extend(mark.time_s for mark in site.run.marks)
        for unit in filter(None, map(workspace.muscle.unit, site.parts)):
            self.put(unit)
        self.cursor_s, self.span_s = self.site_start_s, span_s
        self.scroll_to(self.site_start_s)

    @property
    def left_s(self) -> float:
        return self.time_s - self.span_s

    @property
    def viewpoint(self) -> object:
        return self.stored, self.cursor_s

    @property
    def at_cursor(self) -> int | None:
        """The index of the firing that the cursor is on."""
        at = int(self.stored.times_s.searchsorted(self.cursor_s - ON_FIRING_S))
        return (
            at if (self.stored.times_s[at : at + 1] < self.cursor_s + ON_FIRING_S).any() else None
        )

    def scroll_to(self, left_s: float) -> None:
        left_s = max(self.site_start_s, min(left_s, self.site_end_s - self.span_s))
        self.back = self.trace.end - round((left_s + self.span_s) * RATE_HZ)
        if not self._shows(self.cursor_s):
            self.cursor_s = min(left_s + self.span_s / 2, self.site_end_s)

    def point_at(self, time_s: float, centred: bool = False) -> None:
        self.cursor_s = max(self.site_start_s, min(time_s, self.site_end_s))
        if centred or not self._shows(self.cursor_s):
            self.scroll_to(self.cursor_s - self.span_s / 2)

    def point_near(self, time_s: float, reach_s: float, unit_id: int | None = None) -> None:
        """At the nearest firing within reach, of this unit or of any."""
        times_s = self._times_s(unit_id)
        near_s = times_s[abs(times_s - time_s) <= reach_s].tolist()
        self.point_at(min(near_s, key=lambda each: abs(each - time_s), default=time_s))

    def step_firing(self, by: int, unit_id: int | None = None) -> None:
        times_s = self._times_s(unit_id)
        beyond_s = times_s[by * (times_s - self.cursor_s) > ON_FIRING_S]
        beyond_s = beyond_s[(beyond_s >= self.site_start_s) & (beyond_s <= self.site_end_s)]
        if len(beyond_s):
            self.point_at(float(beyond_s[0 if by > 0 else -1]))

    def set_span(self, span_s: float) -> None:
        self.span_s = span_s
        self.point_at(self.cursor_s, centred=True)

    def epochs(self, unit_id: int) -> list[Samples]:
        """Those nearest to the cursor, the nearest first."""
        site, own = self.stored, np.flatnonzero(self.stored.units == unit_id)
        nearest = own[np.argsort(abs(site.times_s[own] - self.cursor_s))[:OVERLAID_EPOCHS]]
        epochs = (site.epoch(site.times_s[at], at) for at in nearest.tolist())
        return [epoch for epoch in epochs if epoch is not None]

    def _times_s(self, unit_id: int | None) -> Samples:
        return self.stored.times_s if unit_id is None else self.stored.train(unit_id)

    def _shows(self, time_s: float) -> bool:
        return self.left_s - 1 / RATE_HZ <= time_s <= self.time_s + 1 / RATE_HZ
