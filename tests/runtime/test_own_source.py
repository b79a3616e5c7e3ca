"""`live()` on a program's own blocks."""

import asyncio
import contextlib
import itertools
import threading

import numpy as np
import pytest

import streamer
from streamer import Block, Settings, SourceError, StreamInfo, events
from streamer.runtime import own_source
from testkit.rig import REPLAYS
from testkit.signals import of_kind

SETTINGS = Settings(rate_hz=20_000, uv_per_count=0.5)
COUNTS = np.fromfile(REPLAYS / "normal.dat", "<i2", 60_000)


def watched(source, settings=SETTINGS, seen=None, **options):
    seen = [] if seen is None else seen

    async def watch():
        async for event in streamer.live(source, settings, **options):
            seen.append(event)

    asyncio.run(watch())
    return seen


def firings(seen):
    kept = events.Firings()
    for event in seen:
        kept.follow(event)
    return [each.tolist() for each in kept.between()]


def samples_in(seen):
    return sum(len(signal.samples) for signal in of_kind(seen, events.Signal))


def by_pipeline(counts):
    pipeline = streamer.Pipeline(SETTINGS)
    return firings(pipeline.feed(counts) + pipeline.finish())


def one_buffer():
    buffer = np.empty((100, 1), np.int16)
    for block in COUNTS.reshape(-1, 100, 1):
        buffer[:] = block
        yield buffer


async def awaited(blocks):
    queue = asyncio.Queue()  # which belongs to the caller's loop
    for block in blocks:
        asyncio.get_running_loop().call_soon(queue.put_nowait, block)
        yield await queue.get()


class Amplifier:
    info = StreamInfo("amplifier", "device", 20_000, 0.5)

    def __iter__(self):
        return Block(0, COUNTS).pieces(777)


@pytest.mark.parametrize(
    ("source", "settings"),
    [
        (lambda: [COUNTS.tolist()], SETTINGS),
        (one_buffer, SETTINGS),
        (lambda: awaited(one_buffer()), SETTINGS),
        (Amplifier, None),
    ],
)
def test_any_form_of_source_gives_the_pipelines_firings(source, settings):
    seen = watched(source(), settings)
    assert firings(seen) == by_pipeline(COUNTS)
    assert len(firings(seen)[0]) > 50
    assert (samples_in(seen), seen[-1]) == (60_000, events.Status("ended"))


def test_gaps_keep_their_place_and_no_scale_claims_no_microvolts():
    masked = np.ma.masked_array(COUNTS[:1000], np.arange(1000) >= 900)
    blocks = [masked, [], Block(1500, COUNTS[:500]), [np.nan] * 10, COUNTS[:90], Block(2200, [])]
    seen = watched(blocks, Settings(rate_hz=10_000, channel=1))
    gaps = [(gap.time_s, gap.lost_samples) for gap in of_kind(seen, events.Gap)]
    assert gaps == [(0.09, 600), (0.2, 10), (0.21, 100)]
    codes = {notice.code for notice in of_kind(seen, events.Notice)}
    assert {"uncalibrated", "unused-flag"} <= codes


@pytest.mark.parametrize("form", [iter, awaited])
@pytest.mark.parametrize(
    ("bad", "said"),
    [
        (OSError("unplugged"), "OSError.*unplugged"),
        (SystemExit(), "SystemExit"),
        (None, "gave None"),
        (3.0, "gave 3.0"),
        (["1", "2"], "real numbers"),
        ([1j], "real numbers"),
        (bytearray(8), "decode"),
        (np.zeros((100, 2)), r"shape \(100, 2\)"),
        ([[1, 2], [3]], "ValueError"),
        (Block(5, np.zeros(9)), "starts at 5"),
        (Block(4000.5, np.zeros(9)), "starts at 4000.5"),
    ],
)
def test_a_failure_is_named_after_all_that_came_before_it(form, bad, said):
    def blocks():
        yield from COUNTS[:4000].reshape(2, -1)
        if isinstance(bad, BaseException):
            raise bad
        yield bad

    seen = []
    with pytest.raises(SourceError, match=f"failed at block 3, 0.2 s in: .*{said}") as failure:
        watched(form(blocks()), seen=seen)
    assert (samples_in(seen), seen[-1]) == (4000, events.Status("ended"))
    assert firings(seen) == by_pipeline(COUNTS[:4000])
    assert not isinstance(bad, BaseException) or failure.value.__cause__ is bad


@pytest.mark.parametrize(
    ("source", "options", "said"),
    [
        ([COUNTS], {"settings": None}, "no rate"),
        ([COUNTS], {"settings": Settings(rate_hz=20)}, "outside"),
        ([COUNTS], {"speed": 2}, "live source"),
        (COUNTS, {}, "one array"),
        (one_buffer, {}, "not function"),
        ([], {}, "no samples"),
    ],
)
def test_a_source_that_cannot_be_used_is_refused(source, options, said):
    with pytest.raises(SourceError, match=said):
        watched(source, **options)


def test_a_fast_source_waits_for_a_slow_consumer(monkeypatch):
    monkeypatch.setattr(own_source, "AHEAD_S", 0.01)
    given, closed = itertools.count(), threading.Event()

    def endless():
        try:
            while True:
                next(given)
                yield COUNTS[:10]
        finally:
            closed.set()

    async def watch():
        async with contextlib.aclosing(streamer.live(endless(), SETTINGS)) as run:
            seen, before = [await anext(run)], -2
            while (now := next(given)) > before + 1:  # until the source stands still
                before = now
                await asyncio.sleep(0.2)
            while len(seen) < now + 500:
                seen.append(await anext(run))
        return seen

    signals = of_kind(asyncio.run(watch()), events.Signal)
    assert all(a.end == b.start for a, b in itertools.pairwise(signals))
    assert (signals[0].start, closed.wait(60)) == (0, True)


def test_a_silent_source_does_not_hold_the_end_of_a_run(monkeypatch):
    monkeypatch.setattr(own_source, "CLOSING_S", 0.05)
    wake, closed = threading.Event(), []

    def blocking():
        yield COUNTS
        wake.wait()

    async def waiting():
        try:
            yield COUNTS
            await asyncio.Future()
        finally:
            closed.append(True)

    for source in (blocking(), waiting()):
        assert samples_in(watched(source, duration_s=0.5)) == 10_000
    wake.set()
    assert closed
