"""From a device's counter to the run's sample index, which never goes back.

The counter is believed wherever the clock allows it. Elsewhere the clock gives an estimate.
"""

from collections.abc import Iterator
from enum import Enum, auto

from emg_drivers.stream import Block, Item, Mark, Notice
from emg_drivers.wire.messages import Marker, Samples, counter_step
from emg_drivers.wire.rate_meter import RateMeter

STALL_S = 1.0  # twice the half-second bursts of some USB adapters
CATCH_UP_S = 0.25  # what was only held up by a stall has arrived this soon after it
SLACK_S = 2.0  # how far buffers and a busy computer can set the counter apart from the clock
SHORTEST_RUN_S = 0.05  # one burst alone says nothing of the pace
MARKER_LEAD_S = 10.0  # a marker further ahead belongs to a counter that has since restarted
MOST_MARKERS = 1000  # waiting for their samples; past this they are placed at once

DAMAGE = Notice(
    "gap-estimated",
    "Bytes were lost or damaged on the line. This format has no counter, so the length of each "
    "such gap is an estimate; check the cable, and any warning about the format.",
)


class Break(Enum):
    LINK = auto()
    """Nothing was read for a while. A device with a counter may have kept counting."""
    COUNTER = auto()
    """The counter says nothing of the time that has passed."""


class Timeline:
    def __init__(self, rate_hz: float, counted: bool) -> None:
        self._rate_hz, self._counted = rate_hz, counted
        self.meter = RateMeter(rate_hz)
        self._index = 0
        self._counter: int | None = None  # what is expected next
        self._began_s = self._last_s = 0.0
        self._break: Break | None = None
        self._markers: list[Marker] = []
        self._after_stall: list[tuple[Samples, float]] = []
        self._told: set[str] = set()

    def mark(self, marker: Marker) -> None:
        self._markers.append(marker)

    def interrupt(self, kind: Break) -> Iterator[Item]:
        yield from self.end_stall()
        if self._break is not Break.COUNTER:
            self._break = kind if self._counted else Break.COUNTER

    def place(self, samples: Samples, now_s: float) -> Iterator[Item]:
        if self._counter is None:
            self._counter, self._break = samples.counter, None
            self._began_s = self._last_s = now_s
        if self._counted or self._break or now_s - self._last_s < STALL_S:
            yield from self._place(samples, now_s)
            return
        # With no counter, only the amount that follows a stall tells a delay from a loss.
        self._after_stall.append((samples, now_s))
        if now_s - self._after_stall[0][1] >= CATCH_UP_S:
            yield from self.end_stall()

    def end_stall(self) -> Iterator[Item]:
        held, self._after_stall = self._after_stall, []
        if not held or self._counter is None:
            return
        last, last_s = held[-1]
        arrived = last.counter + len(last.counts) - self._counter
        missing = round((last_s - self._last_s) * self._rate_hz) - arrived
        if missing > CATCH_UP_S * self._rate_hz:
            yield self._estimated_gap("The device stalled", missing)
        for samples, now_s in held:
            yield from self._place(samples, now_s)

    def _place(self, samples: Samples, now_s: float) -> Iterator[Item]:
        assert self._counter is not None
        step, size = counter_step(samples.counter, self._counter), len(samples.counts)
        before = self._index
        if self._break is Break.COUNTER or (self._counted and self._reset(samples, step, now_s)):
            cause = "The signal broke off" if self._break is Break.COUNTER else "The device reset"
            missing = round((now_s - self._last_s) * self._rate_hz) - size
            yield self._estimated_gap(cause, max(1, missing))
        else:
            self._index += step
            if step and not self._counted:
                yield from self._once(DAMAGE)
        if size and self._markers:
            yield from self._marked(samples, self._index - before)
        elif size or self._index > before:
            yield Block(self._index, samples.counts)
        self._index += size
        self._counter, self._last_s, self._break = samples.counter + size, now_s, None
        self.meter.add(self._index, now_s)
        if self.meter.disagrees:
            message = (
                f"Samples arrive at {self.meter.measured_hz:.0f} Hz, not at the declared "
                f"{self._rate_hz:g} Hz, so times may be wrong; check the device's clock, or give "
                "the true rate with --rate."
            )
            yield from self._once(Notice("rate-mismatch", message))

    def _reset(self, samples: Samples, step: int, now_s: float) -> bool:
        if step < 0:
            return True
        if not step and not self._break:
            return False
        silence_s = now_s - self._last_s
        seen_hz = self._index / max(self._last_s - self._began_s, SHORTEST_RUN_S)
        slow_hz, fast_hz = sorted([self._rate_hz, seen_hz])  # an emulator has its own pace
        most = (silence_s + SLACK_S) * fast_hz
        if samples.counter > most:  # too high to have begun again at 0, and old data may be queued
            return step > (now_s - self._began_s + SLACK_S) * fast_hz
        # A restarted counter can be ahead of the old one: near the wrap, or after a long absence.
        least = (silence_s - SLACK_S) * slow_hz if self._break else 0
        return not least <= step <= most

    def _estimated_gap(self, cause: str, missing: int) -> Notice:
        message = (
            f"{cause} at {self._index / self._rate_hz:.3f} s. The gap of {missing} samples is an "
            "estimate from the computer's clock."
        )
        self._index += missing
        self.meter.restart()
        return Notice("gap-estimated", message)

    def _marked(self, samples: Samples, gap: int) -> Iterator[Item]:
        """The samples, cut at their markers. A marker within the gap before them comes first."""
        size, done = len(samples.counts), 0
        lead = MARKER_LEAD_S * self._rate_hz if len(self._markers) <= MOST_MARKERS else size - 1
        markers, self._markers = self._markers, []
        due = []
        for marker in markers:
            offset = counter_step(marker.counter, samples.counter)
            if size <= offset <= lead:
                self._markers.append(marker)
                continue
            if not -gap <= offset < size:
                message = "A marker came apart from its sample, and is put at the next one instead."
                yield from self._once(Notice("marker-moved", message))
            due.append((offset if 0 <= offset < size else 0, marker.text))
        for offset, text in sorted(due, key=lambda mark: mark[0]):
            if offset > done:
                yield Block(self._index + done, samples.counts[done:offset])
            done = offset
            yield Mark(text or "marker")
        yield Block(self._index + done, samples.counts[done:])

    def _once(self, notice: Notice) -> Iterator[Notice]:
        if notice.code not in self._told:
            self._told.add(notice.code)
            yield notice
