import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from emg_drivers.wire.framed import (
    FrameDecoder,
    InfoFrame,
    encode,
    encode_info,
    encode_samples,
)


def decode(data, size):
    decoder = FrameDecoder()
    pieces = (data[start : start + size] for start in range(0, len(data), size))
    return [frame for piece in pieces for frame in decoder.feed(piece)] + decoder.flush()


def test_info_and_unknown_types():
    data = encode_info(20_000, 0.1) + encode(9, b"later") + encode_info(23_437.5, None) + b"\xa5"
    for size in (1, 5, 999):
        assert decode(data, size) == [InfoFrame(20_000, 0.1), InfoFrame(23_437.5, None)]


DAMAGE = st.tuples(
    st.integers(0, 11),
    st.sampled_from(["flip", "drop", "insert", "cut", "junk before"]),
    st.integers(0, 6) | st.integers(0, 52),
    st.binary(min_size=1, max_size=30) | st.just(b"\xa5\x5a\x01\x00\x04"),
)


@settings(max_examples=300)
@given(st.lists(DAMAGE, max_size=6, unique_by=lambda damage: damage[0]), st.integers(1, 700))
def test_damage_costs_the_damaged_frames_and_no_other(damages, size):
    counts = np.random.default_rng(0).integers(-32768, 32768, (12, 21)).astype(np.int16)
    counts[:, 5] = 0x5AA5  # the sync pattern, inside the samples
    sent = [encode_samples(21 * n, row) for n, row in enumerate(counts)]
    frames = list(sent)
    for n, kind, place, junk in damages:
        before, after = frames[n][:place], frames[n][place:]
        frames[n] = {
            "flip": before + bytes([after[0] ^ (junk[0] or 1)]) + after[1:],
            "drop": before + after[len(junk) :],
            "insert": before + junk + after,
            "cut": before,
            "junk before": junk + frames[n],
        }[kind]
    data = b"".join(frames)
    whole = [n for n in range(12) if sent[n] in data]
    decoded = decode(data, size)
    assert [frame.counter for frame in decoded] == [21 * n for n in whole]
    assert [frame.counts.tolist() for frame in decoded] == counts[whole].tolist()
