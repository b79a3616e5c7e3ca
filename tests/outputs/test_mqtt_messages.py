"""Addresses, message layouts, the backlog and the follower, without a broker."""

import json
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emg_drivers.stream import Block, Notice, Status, StreamInfo
from streamer.core.settings import SettingsError
from streamer.outputs.mqtt.address import Address, is_mqtt, parse_address
from streamer.outputs.mqtt.backlog import Backlog
from streamer.outputs.mqtt.messages import Message, clearing
from streamer.outputs.mqtt.signal_format import Packet, decode_signal, encode_signal
from streamer.runtime.remote.follower import Follower
from testkit.signals import of_kind


def packet(start, count=100, run=7, calibrated=True):
    samples = np.arange(start, start + count, dtype=float)
    return encode_signal(Packet(calibrated, "replay", run, 0, start, samples))


def sealed(body):
    return body + struct.pack("<I", zlib.crc32(body))


def codes(items):
    return [notice.code for notice in of_kind(items, Notice)]


def drain(backlog):
    return list(iter(lambda: backlog.take(with_units=True), None))


def test_addresses():
    assert parse_address("mqtt://h") == Address("h", 1883, "emg")
    address = parse_address("MQTTS://me%40lab@[::1]/a%20b/c/")
    assert address == Address("::1", 8883, "a b/c", True, "me@lab")
    assert address.name == "mqtts://[::1]:8883/a b/c"
    assert [is_mqtt(text) for text in ("mqtts://h", "MQTT://h", "mqtt.wav")] == [True, True, False]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mqtt://me:s3cret@h/p", "must not hold a password"),
        ("mqtt://me:12/s3cret@h/p", "must not hold a password"),
        ("mqtt://me:s3cret#?@h/p", "must not hold a password"),
        ("me:s3cret@h/p", "has the form"),
        ("mqtt://h/p?password=s3cret", "has the form"),
        *[(f"mqtt://h/{prefix}", "wildcards") for prefix in ("a/+", "#", "%23", "$SYS")],
        *[(f"mqtt://{rest}", "has the form") for rest in ("", "h:0", "h:99999", "a..b", "h/%ff")],
        *[(f"mqtt://h/{prefix}", "printable") for prefix in ("a%00", "a%0a", "\udcff", "a" * 1001)],
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_a_bad_address_is_refused_without_an_echo(text, cause):
    with pytest.raises(SettingsError, match=cause) as refusal:
        parse_address(text)
    assert "s3cret" not in str(refusal.value)


def test_the_signal_layout_is_the_documented_one():
    body = bytes.fromhex("01010200 07000000 09000000 0501000000000000 0000803f 000020c0")
    assert encode_signal(Packet(True, "simulated", 7, 9, 261, np.array([1, -2.5]))) == sealed(body)


@pytest.mark.parametrize(
    ("offset", "wrong"),
    [(0, b"\2"), (1, b"\2"), (2, b"\3"), (19, b"\1"), (20, struct.pack("<f", np.nan))],
)
def test_a_good_checksum_does_not_excuse_a_bad_field(offset, wrong):
    body = packet(0)[:-4]
    assert decode_signal(sealed(body))
    assert not decode_signal(sealed(body[:offset] + wrong + body[offset + len(wrong) :]))


@st.composite
def damaged(draw, payload):
    at = draw(st.integers(0, len(payload) - 1))
    flipped = bytes([payload[at] ^ draw(st.integers(1, 255))])
    junk = draw(st.binary(min_size=1, max_size=40))
    head, tail = payload[:at], payload[at + 1 :]
    return draw(st.sampled_from([head, head + tail, head + flipped + tail, payload + junk, junk]))


@settings(max_examples=200)
@given(st.data(), st.lists(st.tuples(st.integers(1, 2000), st.booleans()), max_size=8))
def test_a_damaged_message_costs_its_own_samples_and_no_others(data, plan):
    follower, start, expected = Follower("rig"), 5001, [0]
    items = follower.signal(packet(5000, 1), 0)
    for count, whole in plan:
        payload = packet(start, count)
        items += follower.signal(payload if whole else data.draw(damaged(payload)), 0)
        expected += range(start - 5000, start - 5000 + count) if whole else []
        start += count
    blocks = of_kind(items, Block)
    assert [index for block in blocks for index in range(block.start, block.end)] == expected
    assert (np.concatenate([block.counts for block in blocks]) - 5000).tolist() == expected
    assert follower.malformed == sum(not whole for _, whole in plan)


@given(st.binary(max_size=200))
def test_any_bytes_under_a_good_checksum_give_finite_samples_or_nothing(rest):
    decoded = decode_signal(sealed(packet(0)[:20] + rest))
    assert decoded is None or (
        len(decoded.samples) * 4 == len(rest) and np.isfinite(decoded.samples).all()
    )


def test_malformed_messages_are_told_rarely_and_in_full():
    follower = Follower("rig")
    junk = [b"[" * 60_000, b"\xff", b"{}", b'{"schema":2,"run":1,"state":"ended"}', b'{"a":"\xff"}']
    junk.append(b'{"a":' + b"[" * 60_000)
    items = [item for payload in junk for item in follower.status(payload, 0)]
    items += follower.tick(9) + follower.tick(10) + follower.tick(30)
    assert [notice.message.split(";")[0][-3:] for notice in items] == [": 1", ": 6"]


def test_a_repeat_is_dropped_and_a_restart_is_placed_by_the_clock():
    follower = Follower("rig")
    items = follower.signal(packet(900), 0) + follower.signal(packet(900), 0)
    items += follower.signal(packet(0, run=8), 0.5) + follower.tick(1.5)
    items += follower.signal(packet(0, run=9, calibrated=False), 1.8)
    items += follower.signal(packet(0, run=8), 2) + follower.signal(packet(100, run=8), 2)
    assert of_kind(items, StreamInfo) == [StreamInfo("rig", "replay", 20_000, 1.0, None, True)]
    assert [block.start for block in of_kind(items, Block)] == [0, 40_000, 40_100]
    assert codes(items) == ["mqtt-malformed", "mqtt-two-rigs", "mqtt-changed", "gap-estimated"]
    assert [s.state for s in of_kind(items, Status)] == ["streaming", "stalled", "streaming"]


def test_the_will_of_an_earlier_run_does_not_interrupt_the_stream():
    follower = Follower("rig")
    follower.signal(packet(0), 0)
    wills = [json.dumps({"schema": 1, "run": run, "state": "offline"}).encode() for run in (6, 7)]
    assert follower.status(wills[0], 0) == []
    assert follower.status(wills[1], 0)[0].state == "disconnected"


def test_the_backlog_keeps_discharges_over_signal_and_only_the_newest_unit():
    backlog, discharge = Backlog(), Message("discharge", b"d")
    for version in range(10_000):
        backlog.add(Message("signal", bytes(424)))
        backlog.add(Message("unit/1", b"%d" % version, retain=True))
    backlog.add(discharge)
    first, second, *signal = drain(backlog)
    assert (first, second.payload) == (discharge, b"9999")
    assert len(signal) == 10_000 - backlog.dropped == 2003


def test_a_long_outage_forgets_ended_units_but_clears_those_that_the_broker_holds():
    backlog = Backlog()
    backlog.add(Message("unit/0", b"u", retain=True))
    drain(backlog)
    for unit in range(20_000):
        backlog.add(Message(f"unit/{unit}", bytes(6000), retain=True))
        backlog.add(clearing(f"unit/{unit}"))
    kept = drain(backlog)
    assert len(kept) < 1300
    assert clearing("unit/0") in kept
    assert sum(bool(message.payload) for message in kept) + backlog.dropped == 20_000
