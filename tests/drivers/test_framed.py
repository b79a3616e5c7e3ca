import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from emg_drivers.wire.framed import (
    FrameDecoder,
    encode,
    encode_info,
    encode_marker,
    encode_samples,
)
from emg_drivers.wire.messages import Description, Marker


def decode(data, size):
    decoder = FrameDecoder()
    pieces = (data[start : start + size] for start in range(0, len(data), size))
    return [frame for piece in pieces for frame in decoder.feed(piece)] + decoder.flush()


def test_info_and_unknown_types():
    data = encode_info(20_000, 0.1) + encode(9, b"later") + encode_info(23_437.5, None) + b"\xa5"
    for size in (1, 5, 999):
        assert decode(data, size) == [Description((20_000,), 0.1), Description((23_437.5,), None)]


def test_a_markers_text_is_cut_to_fit_and_cannot_steer_a_terminal():
    data = encode_marker(1, "x" + "µ" * 600) + encode(3, b"\2\0\0\0a\x1b[2J\n\xff")
    assert decode(data, 7) == [Marker(1, "x" + "µ" * 509), Marker(2, "a [2J \ufffd")]


def test_a_frame_that_borrows_the_next_ones_sync_does_not_cost_it():
    frames = (encode_samples(index, np.arange(3)) for index in range(9999))
    cut = next(frame for frame in frames if frame.endswith(b"\xa5"))[:-1]
    assert decode(cut + encode_marker(5), 1)[-1] == Marker(5, "")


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
