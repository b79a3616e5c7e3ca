"""Bytes to blocks, with a made-up clock."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emg_drivers.options import ReadOptions
from emg_drivers.ports.faults import Cable, parse_faults
from emg_drivers.ports.transmitter import Transmitter
from emg_drivers.stream import Block, Mark, Notice, SourceError, StreamInfo
from emg_drivers.wire.framed import encode_info, encode_marker, encode_samples
from emg_drivers.wire.receiver import Receiver
from emg_drivers.wire.spikerbox import CLOSE, OPEN, encode_frames, encode_message

RATE = 20_000
INFO = encode_info(RATE, 0.5)
RAW, BOX = {"protocol": "raw", "rate_hz": RATE}, {"protocol": "spikerbox"}
SOURCE = StreamInfo("test", "replay", RATE, 0.5, (-8192, 8191))


def emg(count, seed=0):
    """Noise with a large spike every 25 ms."""
    spikes = np.resize(np.r_[np.zeros(480), 4000 * np.sin(np.arange(20) * np.pi / 10)], count)
    return (spikes + np.random.default_rng(seed).normal(0, 12, count)).astype(np.int16)


def frame(counter, count=100):
    return encode_samples(counter, np.arange(count))


def receive(*arrivals, size=10**9, **options):
    """An arrival is bytes, (time, bytes), or None for a disconnect."""
    receiver, items = Receiver("adc", ReadOptions(**options)), []
    for arrival in [*arrivals, None]:
        if arrival is None:
            items += receiver.interrupt()
            continue
        now_s, data = arrival if isinstance(arrival, tuple) else (0.0, arrival)
        for start in range(0, len(data), size):
            items += receiver.feed(data[start : start + size], now_s)
    return items


def of(kind, items):
    return [item for item in items if isinstance(item, kind)]


def codes(items):
    return [notice.code for notice in of(Notice, items)]


def gaps(items):
    blocks = of(Block, items)
    ends = [0] + [block.end for block in blocks]
    return [(end, b.start - end) for end, b in zip(ends, blocks, strict=False) if b.start != end]


def values(items):
    return [count for block in of(Block, items) for count in block.counts.tolist()]


def in_place(items, sent):
    return all(np.array_equal(b.counts, sent[b.start : b.end]) for b in of(Block, items))


def steady(seconds, first=0, true_hz=RATE, burst_s=0.005):
    """What a healthy device sends."""
    counters = range(0, round(seconds * RATE), 100)
    times_s = [np.ceil(round((n + 100) / true_hz / burst_s, 6)) * burst_s for n in counters]
    return [INFO, *zip(times_s, (frame(first + n) for n in counters), strict=True)]


@given(st.integers(0, 999), st.sampled_from([1, 30]))
def test_the_loss_is_exactly_what_the_faults_destroyed(seed, severity):
    text = f"drop={4 * severity},flip={4 * severity},stall=0.3,disconnect=0.5"
    sent, transmitter = emg(4 * RATE), Transmitter(SOURCE, faults=parse_faults(text, seed))
    line = [(b.end / RATE, transmitter.send(b)) for b in Block(0, sent).pieces(1000)]
    line.append((4.0, transmitter.finish()))
    flat = [(s, event) for s, events in line for event in events if event is not Cable.IN]
    items = receive(*(None if event is Cable.OUT else (s, event) for s, event in flat))
    assert sum(size for _, size in gaps(items)) == transmitter.destroyed_samples > 0
    assert of(Block, items)[-1].end == len(sent)
    assert in_place(items, sent)
    assert "gap-estimated" not in codes(items)


@pytest.mark.parametrize("first", [0, 2**31 - 10_000, 2**32 - 20_050, 2**32 - 10_000])
@pytest.mark.parametrize("away_s", [0.01, 1, 600])
def test_a_device_that_kept_counting_has_an_exact_gap(first, away_s):
    missing = round(away_s * RATE) + 7
    back = (1.03 + away_s, frame(first + RATE + missing) + INFO)
    items = receive(*steady(1, first), None, back)
    assert (gaps(items), codes(items)) == ([(RATE, missing)], [])


@pytest.mark.parametrize(
    ("first", "counter", "away_s"),
    [
        (0, 0, 0.5),
        (3 * 10**9, 0, 0.5),  # looks like a jump of 18 hours
        (2**32 - 60 * RATE, 0, 0.5),  # looks like a minute's loss across the wrap
        (0, 2 * RATE, 30),  # has already passed the old count
        (0, 10**9, 0.5),  # starts anywhere
        (0, 0, 0),
    ],
)
def test_a_reset_gives_a_gap_from_the_clock(first, counter, away_s):
    unplugged = [None] if away_s > 1 else []
    items = receive(*steady(1, first), *unplugged, (1 + away_s, INFO + frame(counter)))
    assert gaps(items) == [(RATE, max(1, round(away_s * RATE) - 100))]
    [notice] = of(Notice, items)
    assert "reset" in notice.message and "estimate" in notice.message


def test_a_loss_behind_queued_data_is_exact():
    """The computer was busy for 30 s; the port's buffer kept only the first frame."""
    items = receive(*steady(1), (31, frame(RATE) + frame(31 * RATE)))
    assert (gaps(items), codes(items)) == ([(RATE + 100, 30 * RATE - 100)], [])


@pytest.mark.parametrize("changed", [encode_info(RATE, 2.0), encode_info(10_000, 0.5)])
def test_samples_under_another_rate_or_scale_are_a_gap(changed):
    middle, end = (1.005, changed + frame(RATE)), (1.01, INFO + frame(RATE + 100))
    items = receive(*steady(1), middle, end)
    assert gaps(items) == [(RATE, 100)]
    assert codes(items)[0] == "device-changed"


def test_samples_after_a_reset_wait_to_learn_their_scale():
    items = receive(*steady(1), (2, frame(0) + frame(100) + encode_info(RATE, 2.0)))
    assert (len(values(items)), codes(items)) == (RATE, ["device-changed"])


@pytest.mark.parametrize("burst_s", [0.005, 0.5])
@pytest.mark.parametrize(("true_hz", "warned"), [(20_002, 0), (19_200, 1), (40_000, 1)])
def test_bursts_lose_nothing_and_a_wrong_rate_is_told(burst_s, true_hz, warned):
    items = receive(*steady(20, true_hz=true_hz, burst_s=burst_s))
    assert (gaps(items), len(values(items))) == ([], 20 * RATE)
    assert codes(items) == ["rate-mismatch"] * warned
    for notice in of(Notice, items):
        assert float(notice.message.split()[3]) == pytest.approx(true_hz, rel=0.005)


def test_a_mark_comes_just_before_its_sample():
    marks = encode_marker(2**32 - 10, "a") + encode_marker(70, "b") + encode_marker(200)
    late = encode_marker(3, "late")
    items = receive(INFO + marks + frame(2**32 - 50) + frame(50) + frame(250) + late + frame(350))
    placed = [(m.text, items[n + 1].start) for n, m in enumerate(items) if isinstance(m, Mark)]
    assert placed == [("a", 40), ("b", 120), ("marker", 300), ("late", 400)]
    assert (values(items), codes(items)) == ([*range(100)] * 4, ["marker-moved"])


@pytest.mark.parametrize("info", [b"", encode_info(float("nan"), 1), encode_info(5, 1)])
def test_a_missing_rate_is_told_and_only_recent_samples_wait_for_it(info):
    items = receive(info, *steady(12)[1:], (12, INFO))
    assert codes(items)[0] == "no-description"
    assert len(values(items)) == pytest.approx(10 * RATE, abs=100)


@pytest.mark.parametrize("reads", ["framed", "raw", "spikerbox", "text"])
@pytest.mark.parametrize("sends", ["framed", "raw", "spikerbox", "text", "noise"])
def test_a_wrong_protocol_or_baud_rate_is_named(sends, reads):
    if sends == "noise":
        data, hint = np.random.default_rng(0).bytes(9000), "baud"
    else:
        data = b"".join(Transmitter(SOURCE, sends).send(Block(0, emg(5000))))
        hint = f"--protocol {sends}"
    items = receive(data, size=300, protocol=reads, rate_hz=RATE)
    told = [notice.message for notice in of(Notice, items) if notice.code == "wrong-format"]
    assert not told if sends == reads else hint in told[0]


PIECES = st.binary(max_size=60) | st.sampled_from(
    [OPEN, CLOSE, INFO, b"\x84\0" * 20, b"\xc0\0\1\1" * 20, frame(0), frame(2**31, 0)]
    + [b"512\r\n" * 70, b"a:1,b:2e999\n" * 5]
    + [encode_message(*item) for item in [("HWT", "MUSCLESS"), ("BRD", "1"), ("EVNT", "1")]]
)


@pytest.mark.parametrize("protocol", ["framed", "raw", "spikerbox", "text"])
@given(st.lists(PIECES | st.none(), min_size=10, max_size=60), st.integers(1, 99))
def test_no_input_raises_or_turns_time_back(protocol, pieces, size):
    arrivals = [piece and (0.3 * n * (n // 9), piece) for n, piece in enumerate(pieces)]
    items = receive(*arrivals, size=size, protocol=protocol, rate_hz=RATE)
    assert all(missing > 0 for _, missing in gaps(items))


@pytest.mark.parametrize(
    "options",
    [{"protocol": "raw"}, {"channel": 1}, RAW | {"channel": "x"}, RAW | {"channels": 99}],
)
def test_bad_options_are_refused_at_once(options):
    with pytest.raises(SourceError, match="--"):
        Receiver("adc", ReadOptions(**options))


@given(st.sets(st.integers(1, 8)), st.integers(0, 999), st.integers(1, 3), st.integers(1, 900))
def test_raw_realigns_and_passes_no_swapped_sample(stretches, seed, channels, size):
    sent = np.stack([emg(3000, seed + n) for n in range(channels)], axis=1)
    data, random = bytearray(sent.tobytes()), np.random.default_rng(seed)
    for stretch in sorted(stretches, reverse=True):
        del data[600 * channels * stretch + random.integers(300 * channels)]
    items = receive(bytes(data), size=size, channels=channels, channel=channels - 1, **RAW)
    assert in_place(items, sent[:, -1])
    assert [missing for _, missing in gaps(items)] == [64] * len(stretches)
    assert len(values(items)) == 3000 - 64 * len(stretches)
    assert codes(items) == ["gap-estimated"] * bool(stretches)


def test_raw_may_start_within_a_sample_and_may_clip():
    sent = np.r_[emg(500), np.tile(np.repeat([32767, -32768], 40), 9), np.zeros(99)].astype("<i2")
    assert values(receive(sent.tobytes()[1:], **RAW)) == sent[1:].tolist()


@pytest.mark.parametrize(("fault", "lost"), [("held up", 0), ("stall", 2), ("disconnect", 2)])
def test_without_a_counter_the_clock_tells_a_delay_from_a_loss(fault, lost):
    chunks = [
        ((n + 1) / 100, row.tobytes()) for n, row in enumerate(emg(4 * RATE).reshape(400, -1))
    ]
    between = {"held up": [(3, d) for _, d in chunks[100:300]], "stall": [], "disconnect": [None]}
    items = receive(*chunks[:100], *between[fault], *chunks[300:], **RAW)
    assert sum(size for _, size in gaps(items)) == pytest.approx(lost * RATE, abs=70)
    assert codes(items) == ["gap-estimated"] * bool(lost)


@pytest.mark.parametrize(
    ("model", "hexadecimal", "channel", "rate_hz", "count", "top"),
    [
        ("HHIBOX", "8400", 0, 10_000, 0, 511),
        ("MSBPCDC", "877F", 0, 10_000, 511, 511),
        ("MUSCLESS", "84000403", 1, 5_000, 3, 511),
        ("NSBPCDC", "840004030401", 2, 5_000, 1, 511),
        ("UNIBOX", "C000", 0, 42_661.5, 0, 8191),
        ("HUMANSB", "FF7F", 0, 5_000, 8191, 8191),
    ],
)
def test_spikerbox_models(model, hexadecimal, channel, rate_hz, count, top):
    data = bytes.fromhex(hexadecimal) * 30
    items = receive(data + encode_message("HWT", model) + data, size=1, channel=channel, **BOX)
    assert items[0] == StreamInfo("adc", "device", rate_hz, None, (-top - 1, top))
    assert values(items) == [count] * 60


@pytest.mark.parametrize("rate_hz", [10_000, 20_000])
def test_a_spikerbox_with_two_possible_rates_is_measured(rate_hz):
    chunks = [(n * 100 / rate_hz, b"\xc0\0" * 100) for n in range(300)]
    items = receive(encode_message("HWT", "NRNSBPRO"), *chunks, **BOX)
    assert (items[0].rate_hz, len(values(items))) == (rate_hz, 30_000)


def test_a_nameless_spikerbox_needs_the_rate():
    chunks = [(n / 10, b"\x84\1" * 1000) for n in range(40)]
    assert "--rate" in receive(*chunks, **BOX)[0].message
    assert values(receive(*chunks, rate_hz=10_000, **BOX)) == [1] * 40_000


@pytest.mark.parametrize(("model", "kept"), [("MSBPCDC", 80), ("MUSCLESS", 40)])
def test_a_spikerbox_board_change_is_followed_unless_it_changes_the_rate(model, kept):
    data = encode_message("HWT", model) + b"\x84\1" * 40 + encode_message("BRD", "1")
    items = receive(data + b"\x84\1\4\3" * 40, size=3, **BOX)
    assert (values(items), codes(items)) == ([1] * kept, ["device-changed"] * (kept == 40))


@given(st.sets(st.integers(1, 8)), st.integers(0, 999), st.integers(1, 4), st.integers(1, 900))
def test_spikerbox_damage_is_a_gap_and_messages_may_come_anywhere(stretches, seed, channels, size):
    random, width = np.random.default_rng(seed), 2 * channels
    sent = random.integers(0, 2**14, (500, channels)).astype(np.int16)
    data = bytearray(encode_frames(sent))
    place = int(random.integers(460 * width, 490 * width))
    data[place:place] = OPEN + b"JUNK:\xfe\x80;EVNT:7;" + CLOSE
    for stretch in sorted(stretches, reverse=True):
        at = 50 * width * stretch + random.integers(20 * width)
        data[at : at + 1] = [data[at] ^ 0x80] if random.integers(2) else []
    items = receive(encode_message("HWT", "HUMANSB") + data, size=size, **BOX)
    assert in_place(items, sent[:, 0] - 8192)
    assert len(stretches) <= 500 - len(values(items)) <= 2 * len(stretches)
    assert items[items.index(Mark("7")) + 1].start == -(-place // width)


@pytest.mark.parametrize("next_message", [b"", encode_message("EVNT", "1")])
def test_a_spikerbox_message_without_its_end_does_not_swallow_samples(next_message):
    data = encode_message("HWT", "HHIBOX") + b"\x84\1" * 40 + OPEN + b"EVNT:2;" + b"\x84\2" * 40
    items = receive(data + next_message + b"\x84\3" * 400, size=5, **BOX)
    assert values(items) == [1] * 39 + [2] * 40 + [3] * 400


def test_frames_that_arrive_together_become_one_block_unless_one_is_missing():
    data = INFO + frame(0) + frame(100) + frame(300) + frame(400)
    items = Receiver("port", ReadOptions()).feed(data, 0.0)
    blocks = [item for item in items if isinstance(item, Block)]
    assert [(block.start, block.end) for block in blocks] == [(0, 200), (300, 500)]
    assert blocks[0].counts.tolist() == [*range(100), *range(100)]
