"""Bytes and their times of arrival in, a source's items out.

Samples pass only under the rate and scale that the run began with. They are held while those are
unknown, and left out as a gap while they differ.
"""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial

from emg_drivers.files.raw import sample_type
from emg_drivers.options import ReadOptions
from emg_drivers.stream import (
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    Item,
    Notice,
    SourceError,
    StreamInfo,
)
from emg_drivers.wire import diagnosis, spikerbox
from emg_drivers.wire.framed import FrameDecoder
from emg_drivers.wire.messages import (
    Decoder,
    Description,
    Marker,
    Message,
    Samples,
    channel_number,
    counter_step,
    joined,
)
from emg_drivers.wire.raw import RawDecoder
from emg_drivers.wire.text import TextDecoder
from emg_drivers.wire.timeline import Break, Timeline

PATIENCE_S = 3.0  # a description is due every second
MOST_HELD_S = 10.0  # overflow policy: the oldest samples go, after a notice
MOST_HELD = 100_000  # messages, however fast they come
MEASURING_S = 1.0  # tells 10 kHz from 20 kHz
RATE_MATCH = 0.15  # of a measured rate to one that the model may have
QUIET_S = 0.2  # of silence, after which nothing is held back for what may follow
MAX_RAW_CHANNELS = 32


def decoder_for(name: str, options: ReadOptions) -> Callable[[], Decoder]:
    if options.protocol == "framed":
        channel_number(name, options.channel, 1)
        return FrameDecoder
    if options.protocol == "spikerbox":
        channel = channel_number(name, options.channel, spikerbox.MAX_CHANNELS)
        return partial(spikerbox.SpikerBoxDecoder, channel, options.rate_hz)
    if not options.rate_hz:
        raise SourceError(
            f"{name}: {options.protocol} samples do not say their rate; give it with --rate"
        )
    if options.protocol == "text":
        return partial(TextDecoder, options.channel)
    channels, sample = options.channels or 1, sample_type(options.dtype or "int16")
    if channels > MAX_RAW_CHANNELS:
        raise SourceError(f"{name}: --channels must be at most {MAX_RAW_CHANNELS}")
    return partial(RawDecoder, channels, channel_number(name, options.channel, channels), sample)


class Receiver:
    def __init__(
        self, name: str, options: ReadOptions, new_decoder: Callable[[], Decoder] | None = None
    ) -> None:
        """`new_decoder` is for a source whose format is certain and has no counter."""
        self._name, self._options = name, options
        self._new_decoder = new_decoder or decoder_for(name, options)
        self._decoder = self._new_decoder()
        self._counted = isinstance(self._decoder, FrameDecoder)
        self._examiner = None if new_decoder else diagnosis.Examiner(name, options)
        if options.rate_hz:
            StreamInfo(name, "device", options.rate_hz, None)  # refuses a bad rate now
        self._timeline: Timeline | None = None
        self._first: Description | None = None
        self._latest: Description | None = None  # None while it is in doubt
        self._agreed: Description | None = None  # the last one found to be as the first
        self._just_described = False
        self._held: deque[tuple[Samples | Marker | Break, float]] = deque(maxlen=MOST_HELD)
        self._counter: int | None = None
        self._now_s, self._paused = 0.0, True
        self._told: set[Notice] = set()

    def feed(self, data: bytes, now_s: float) -> list[Item]:
        self._now_s, self._paused = now_s, False
        messages = self._decoder.feed(data)
        if self._examiner:
            decoded = any(isinstance(message, Samples) for message in messages)
            messages = [*self._examiner.examine(data, decoded, now_s), *messages]
        return [item for message in joined(messages) for item in self._take(message)]

    def idle(self, now_s: float) -> list[Item]:
        """Nothing has come. A stream may end so, with its port still open."""
        if self._paused or now_s - self._now_s < QUIET_S:
            return []
        self._paused = True
        items = [item for message in self._decoder.pause() for item in self._take(message)]
        return [*items, *(self._timeline.end_stall() if self._timeline else ())]

    def interrupt(self) -> list[Item]:
        """The line broke. What comes next may be from a device that was reset, or another one."""
        items = [item for message in self._decoder.flush() for item in self._take(message)]
        self._held.append((Break.LINK, self._now_s))
        items += self._release()
        self._decoder, self._latest, self._just_described = self._new_decoder(), None, False
        return items

    def _take(self, message: Message) -> Iterator[Item]:
        if isinstance(message, Notice):
            yield from self._once(message.code, message.message)
            return
        if isinstance(message, Description):
            self._latest, self._just_described = message, True
        else:
            self._held.append((message, self._now_s))
        if isinstance(message, Samples):
            back = self._counter is not None and counter_step(message.counter, self._counter) < 0
            if back and self._counted and not self._just_described:
                self._latest = None  # a reset may have changed the gain
            self._counter, self._just_described = message.counter, False
        yield from self._release()

    def _release(self) -> Iterator[Item]:
        latest = self._latest
        if latest and not self._timeline and (rate_hz := self._rate_hz(latest)):
            scale = self._options.uv_per_count or latest.uv_per_count
            limits = (-latest.zero, latest.zero - 1) if latest.zero else latest.limits
            self._first, self._timeline = latest, Timeline(rate_hz, self._counted)
            yield StreamInfo(self._name, "device", rate_hz, scale, limits)
        if not (latest and self._first and self._timeline):
            yield from self._keep_waiting()
            return
        if latest is not self._agreed:
            yield from self._compare(latest, self._first, self._timeline)
        while self._held:
            message, time_s = self._held.popleft()
            if isinstance(message, Samples):
                if latest.zero:
                    message = Samples(message.counter, message.counts - latest.zero)
                yield from self._timeline.place(message, time_s)
            elif isinstance(message, Marker):
                self._timeline.mark(message)
            else:
                yield from self._timeline.interrupt(message)

    def _compare(
        self, latest: Description, first: Description, timeline: Timeline
    ) -> Iterator[Item]:
        """Lets the held samples pass, or leaves them out."""
        known = latest.rates_hz and first.rates_hz
        # As text, so that NaN equals itself: --rate may stand in for a rate that is nonsense.
        new_rate = known and str(latest.rates_hz) != str(first.rates_hz)
        if new_rate or (latest.uv_per_count, latest.zero) != (first.uv_per_count, first.zero):
            self._held.clear()
            self._agreed = None
            yield from timeline.interrupt(Break.COUNTER if new_rate else Break.LINK)
            yield from self._once(
                "device-changed",
                f"{self._name} changed its {'sample rate' if new_rate else 'scale'}. Its samples "
                "are left out as a gap; change it back, or start a new run. If it told of the "
                "change late, the last second before the gap is wrong too.",
            )
        elif self._held:
            self._agreed = latest
            self._told = {notice for notice in self._told if notice.code != "device-changed"}

    def _rate_hz(self, description: Description) -> float | None:
        rates_hz = [rate for rate in description.rates_hz if MIN_RATE_HZ <= rate <= MAX_RATE_HZ]
        if self._options.rate_hz or len(rates_hz) < 2:
            return self._options.rate_hz or next(iter(rates_hz), None)
        arrivals = ((m.counter + len(m.counts), s) for m, s in self._held if isinstance(m, Samples))
        first, first_s = next(arrivals, (0, self._now_s))
        if self._counter is None or self._now_s - first_s < MEASURING_S:
            return None
        measured_hz = (self._counter - first) / (self._now_s - first_s)
        return next((rate for rate in rates_hz if abs(measured_hz / rate - 1) < RATE_MATCH), None)

    def _keep_waiting(self) -> Iterator[Notice]:
        if not self._held:
            return
        arrivals_s = (time_s for message, time_s in self._held if isinstance(message, Samples))
        if self._now_s - next(arrivals_s, self._now_s) > PATIENCE_S or len(self._held) == MOST_HELD:
            cause = "sends no info frame; mend its firmware"
            if self._latest or not self._counted:
                cause = "does not tell a usable sample rate; give it with --rate"
            kept = f"Until then, only the last {MOST_HELD_S:g} s are kept."
            yield from self._once("no-description", f"{self._name} {cause}. {kept}")
        # A break is no sample: the next ones still need it.
        breaks = []
        while self._held and self._now_s - self._held[0][1] > MOST_HELD_S:
            if isinstance((oldest := self._held.popleft())[0], Break):
                breaks = [oldest]
        self._held.extendleft(breaks)

    def _once(self, code: str, message: str) -> Iterator[Notice]:
        if (notice := Notice(code, message)) not in self._told:
            self._told.add(notice)
            yield notice
