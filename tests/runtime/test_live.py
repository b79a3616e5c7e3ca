import asyncio
import contextlib
import json
import signal

import numpy as np
import pytest

import streamer
from emg_drivers.options import ReadOptions
from emg_drivers.ports.pseudo_terminal import PseudoTerminal
from emg_drivers.ports.serial_source import SerialSource
from emg_drivers.wire.framed import encode_info, encode_samples
from streamer.events import Signal, Status
from streamer.runtime.mailbox import Mailbox
from testkit.rig import REPLAYS, Subscriber, emulator, read_until, started
from testkit.rig import streamer as command
from testkit.signals import as_told, of_kind, plain

NORMAL = REPLAYS / "normal.hea"


def test_the_whole_chain_gives_what_analyze_gives(broker, tmp_path):
    with Subscriber(broker) as subscriber, emulator(NORMAL, "--speed", 2) as port:
        flags = ["--headless", "--no-audio", "--mqtt", broker.url, "--mqtt-signal"]
        result = command("run", port, *flags, "--duration", 4, "--out", tmp_path / "live")
        assert result.returncode == 0, result.stderr
        subscriber.wait_for_state("ended")
    expected = streamer.analyze(NORMAL, out=tmp_path / "offline", duration_s=4)
    for name in ("firings.csv", "waveforms.csv"):
        assert (tmp_path / "live" / name).read_text() == (tmp_path / "offline" / name).read_text()

    health = subscriber.json("health")[-1]
    assert (health["samples"], health["lost_samples"]) == (80_000, 0)
    told = []
    for topic, payload in subscriber.messages:
        if topic == "discharge":
            told.append(json.loads(payload)["time_s"])
        elif topic == "revision":
            revision = json.loads(payload)
            told = [time_s for time_s in told if time_s < revision["start_s"]] + revision["times_s"]
    assert len(told) == health["discharges"] == len(expected.firing_times_s) > 20
    unit = expected.units[0]
    published = subscriber.json(f"unit/{unit.id}")[-1]
    np.testing.assert_allclose(published["waveform_uv"], unit.waveform, atol=0.006)
    assert (published["schema"], published["discharges"]) == (1, unit.discharges)
    assert sum(len(payload) - 24 for payload in subscriber.raw("signal")) == 4 * 80_000

    with Subscriber(broker) as late:
        late.wait_for_state("ended")
    assert [topic for topic, _ in late.messages] == ["status"]


def test_the_will_tells_of_a_killed_run(broker):
    with Subscriber(broker) as subscriber:
        with started("run", "sim:normal", "--headless", "--no-audio", "--mqtt", broker.url):
            subscriber.wait_for_state("streaming")
        subscriber.wait_for_state("offline")
    assert subscriber.json("status")[-2]["source"]["kind"] == "simulated"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_run_cleanly_with_results(number, tmp_path):
    flags = ["--headless", "--no-audio", "--loop", "--speed", 8, "--out", tmp_path]
    with started("run", NORMAL, *flags) as process:
        read_until(process, "15 s:")
        process.send_signal(number)
        _, errors = process.communicate()
    assert (process.returncode, errors) == (0, "")
    document = json.loads((tmp_path / "units.json").read_text())
    assert document["health"]["samples"] >= 300_000
    assert document["units"]


def test_a_silent_port_is_waited_for_and_samples_before_the_info_are_kept():
    async def scenario():
        with contextlib.closing(PseudoTerminal()) as line:
            async with contextlib.aclosing(
                SerialSource(line.path, ReadOptions()).stream()
            ) as items:
                assert (await anext(items)).state == "waiting"
                await line.write(encode_samples(2**32 - 2, np.arange(5)))
                await line.write(encode_info(20_000, 0.25) + encode_samples(3, np.arange(5, 8)))
                return [await anext(items) for _ in range(4)]

    items = asyncio.run(scenario())
    assert (items[0].rate_hz, items[0].uv_per_count) == (20_000, 0.25)
    blocks = [(block.start, block.counts.tolist()) for block in of_kind(items, streamer.Block)]
    assert blocks == [(0, [0, 1, 2, 3, 4]), (5, [5, 6, 7])]


def test_the_async_iterator_gives_the_pipelines_events():
    async def collect():
        return [event async for event in streamer.live(NORMAL, speed=50)]

    events = asyncio.run(collect())
    assert events[-1] == Status("ended")
    final = {unit.id: unit for unit in of_kind(events, streamer.events.Unit)}
    expected = streamer.analyze(NORMAL)
    assert plain([final[unit.id] for unit in expected.units]) == plain(expected.units)
    assert len(as_told(events)) == expected.health.discharges


def test_a_replay_is_never_early():
    async def earliness():
        clock, ahead = asyncio.get_running_loop().time, []
        began = clock()
        async for event in streamer.live(NORMAL, speed=4, duration_s=1):
            if isinstance(event, Signal):
                ahead.append(event.end / 20_000 / 4 - (clock() - began))
        return ahead

    assert max(asyncio.run(earliness())) < 0.002


def test_a_full_mailbox_counts_what_it_drops_and_keeps_the_state():
    mailbox = Mailbox(capacity=100)
    mailbox.put([Status("streaming")])
    for start in range(1000):
        mailbox.put([Signal(start, np.zeros(1))])
    events = mailbox.take()
    assert (events[0], events[-1].start) == (Status("streaming"), 999)
    assert len(events) + mailbox.dropped == 1001
    assert len(events) <= 100


def test_the_discharges_of_live_carry_their_epochs():
    async def heard():
        return [event async for event in streamer.live(NORMAL, speed=20, duration_s=2)]

    discharges = of_kind(asyncio.run(heard()), streamer.events.Discharge)
    assert {len(each.epoch) for each in discharges if 0.05 < each.time_s < 1.95} == {1000}
