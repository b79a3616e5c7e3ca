"""Keeping a list of firings right as labels are revised and units merge or are withdrawn."""

import bisect
from array import array
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamer.core.events import Discharge, Event, Revision, UnitEnded
from streamer.core.timebase import Samples


class Firings:
    """A list of firings that stays right as labels are revised and units merge or are withdrawn.

    Give it every event of one run, or every MQTT message. It ignores those it does not need.
    """

    def __init__(self) -> None:
        self._times_s, self._units = array("d"), array("q")
        self.version = 0
        """Rises with every change of a firing."""

    def follow(self, event: Event) -> None:
        """Take the next event.

        Args:
            event: Any of a run's.
        """
        if isinstance(event, Discharge):
            self._add(event.time_s, event.unit)
        elif isinstance(event, Revision):
            self._revise(event.start_s, event.times_s, event.units)
        elif isinstance(event, UnitEnded) and event.reason in ("merged", "withdrawn"):
            heir = event.merged_into or 0
            self._units = array("q", (heir if unit == event.id else unit for unit in self._units))
            self.version += 1

    def follow_message(self, topic: str, message: Mapping[str, Any]) -> None:
        """Take the next MQTT message.

        Args:
            topic: The part after the prefix.
            message: The decoded JSON.
        """
        if topic == "discharge":
            self._add(message["time_s"], message["unit"])
        elif topic == "revision":
            self._revise(message["start_s"], message["times_s"], message["units"])
        elif topic == "ended":
            self.follow(UnitEnded(message["id"], message["reason"], message["merged_into"]))

    def between(
        self, start_s: float = -np.inf, end_s: float = np.inf
    ) -> tuple[Samples, NDArray[np.int64]]:
        """The firings in a span of time, with both its ends.

        Args:
            start_s: By default, from the first.
            end_s: By default, to the last.

        Returns:
            The times in rising order, and the unit of each; 0 is unassigned.
        """
        span = slice(
            bisect.bisect_left(self._times_s, start_s), bisect.bisect(self._times_s, end_s)
        )
        return np.array(self._times_s[span]), np.array(self._units[span], np.int64)

    def forget_before(self, time_s: float) -> None:
        """Free the memory of old firings.

        Args:
            time_s: Those before it go.
        """
        first = bisect.bisect_left(self._times_s, time_s)
        del self._times_s[:first], self._units[:first]

    def _add(self, time_s: float, unit: int) -> None:
        at = bisect.bisect(self._times_s, time_s)
        self._units.insert(at, unit)
        self._times_s.insert(at, time_s)
        self.version += 1

    def _revise(self, start_s: float, times_s: ArrayLike, units: ArrayLike) -> None:
        first = bisect.bisect_left(self._times_s, start_s)
        times_s, units = np.asarray(times_s, np.float64), np.asarray(units, np.int64)
        order = times_s.argsort(kind="stable")
        self._units[first:] = array("q", units[order].tobytes())
        self._times_s[first:] = array("d", times_s[order].tobytes())
        self.version += 1
