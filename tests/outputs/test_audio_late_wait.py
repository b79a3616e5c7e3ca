"""The callback's wait for late signal, on a simulated clock."""

import numpy as np
import pytest

from streamer.outputs.audio.elastic import Controls, ElasticBuffer
from streamer.outputs.audio.late_wait import LONGEST_WAIT_S, LateWait

BLOCK_S = 0.005


def play(arrivals, patient):
    """The underruns, the quietest frame after 1 s, and how late each block was handed over."""
    controls, pending, now = Controls(), list(arrivals[::-1]), 0.0
    buffer = ElasticBuffer(48_000, controls)

    def sleep(seconds):
        nonlocal now
        now += seconds
        while pending and pending[-1] <= now:
            buffer.write(np.full(100, 500.0), pending.pop())

    late_wait, sound, late = LateWait(lambda: now, sleep), [], []
    for due in np.arange(0.0013, arrivals[-1], BLOCK_S):
        sleep(max(0.0, due - now))
        if patient:
            late_wait.wait_while(lambda: buffer.is_short_of(BLOCK_S), BLOCK_S)
        buffer.read(out := np.empty(240, np.float32), now)
        sound.append(out)
        late.append(now - due)
    return controls.underruns, np.concatenate(sound[200:]).min(), np.array(late)


def stalled(stall_s):
    arrivals = np.arange(1, 400) * BLOCK_S
    return np.where(arrivals < 1.4999, arrivals, np.maximum(arrivals, 1.5 + stall_s))


def test_a_frame_just_too_late_for_the_buffer_is_waited_for():
    assert play(stalled(0.014), patient=False)[:2] == (1, 0)
    underruns, quietest, _ = play(stalled(0.014), patient=True)
    assert underruns == 0
    assert quietest == pytest.approx(0.25, rel=0.001)


def test_punctual_frames_are_never_waited_for():
    assert play(stalled(0), patient=True)[2].max() < 1e-9


@pytest.mark.parametrize("arrivals", [stalled(0.3), np.arange(1, 400) * BLOCK_S * 1.3])
def test_a_stalled_or_slow_source_does_not_drain_the_card(arrivals):
    underruns, _, late = play(arrivals, patient=True)
    assert underruns >= 1
    assert late.max() <= LONGEST_WAIT_S
    assert late.mean() < 0.001
