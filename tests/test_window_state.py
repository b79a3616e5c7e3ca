"""The Qt-free part of the views, and the scripted session that the view tests share."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emg_drivers.stream import StreamInfo
from streamer.core import events
from streamer.core.measures import measure
from streamer.core.settings import Settings
from streamer.runtime.commands import ChangeSettings
from streamer.window import readouts, scale
from streamer.window.state import OVERLAID_EPOCHS, ViewState
from streamer.window.trace import Trace

POTENTIAL = -400 * np.exp(-(((np.arange(1000) - 400) / 30) ** 2))


class ScriptedLink:
    """Hands out one batch a poll, and answers a change of settings as a session does."""

    def __init__(self, *batches):
        self.batches, self.sent = list(batches), []
        self.dropped_events, self.close_view = 0, False

    def poll(self):
        return self.batches.pop(0) if self.batches else []

    def send(self, command):
        self.sent.append(command)
        if isinstance(command, ChangeSettings):
            self.batches.append([configured(settings=command.settings)])


def configured(name="sim:normal", kind="simulated", uv_per_count=0.5, settings=None):
    return events.Configured(StreamInfo(name, kind, 20_000, uv_per_count), settings or Settings())


def one_second(start_s=0, unit=1, calibrated=True):
    """Twenty discharges of one unit, with the events that go with them."""
    return [
        events.Status("streaming"),
        events.TriggerLevel(-80.0),
        events.Signal(start_s * 20_000, np.tile(POTENTIAL, 20)),
        *(events.Discharge(start_s + 0.02 + 0.05 * n, unit, POTENTIAL) for n in range(20)),
        events.Unit(unit, 20, POTENTIAL, measure(POTENTIAL, calibrated)),
    ]


def state_after(*batch):
    state = ViewState()
    state.consume(batch)
    return state


@given(st.lists(st.tuples(st.integers(0, 120), st.integers(1, 120)), min_size=1, max_size=12))
def test_trace_holds_the_latest_samples_for_any_blocks_and_gaps(blocks):
    trace, whole = Trace(50), np.empty(0)
    for gap, length in blocks:
        start = len(whole) + gap
        samples = np.arange(start, start + length, dtype=float)
        trace.add(start, samples)
        whole = np.r_[whole, np.full(gap, np.nan), samples]
    expected = np.r_[np.full(60, np.nan), whole[-50:]][-60:]
    np.testing.assert_array_equal(trace.read(trace.end - 60, trace.end), expected)


@pytest.mark.parametrize("columns", [100, 731, 20_000])
def test_outline_keeps_a_one_sample_peak_and_a_one_sample_gap(columns):
    trace, samples = Trace(30_000), np.zeros(20_000)
    samples[[3001, 7003]] = -500, 300
    trace.add(0, samples[:12_000])
    trace.add(12_001, samples[12_001:])
    indices, values = trace.outline(20_000, columns)
    assert len(values) <= 2 * columns + 2
    assert (np.nanmin(values), np.nanmax(values)) == (-500, 300)
    assert indices[np.nanargmin(values)] == pytest.approx(3001 - 20_000, abs=20_000 / columns)
    assert np.isnan(values).any()
    assert indices[np.isnan(values)] == pytest.approx(-8000, abs=20_000 / columns)


def test_fitting_gain_is_the_first_step_that_holds_the_peak():
    assert scale.TRACE_SWEEPS_MS == (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
    assert scale.fitting_gain(np.array([-500, np.nan])) == 100
    assert scale.fitting_gain(np.array([501.0])) == 200
    assert scale.fitting_gain(np.array([np.nan, 0])) is None


def test_an_ended_unit_stays_until_more_signal_comes():
    state = state_after(*one_second(), events.UnitEnded(1))
    assert len(state.picture.newest_unit.epochs) == OVERLAID_EPOCHS
    state.consume([events.Signal(20_000, np.zeros(100))])
    assert state.picture.newest_unit is None


def test_discharge_count_recovers_from_dropped_events():
    state = state_after(*one_second(), events.Health(discharges=33), *one_second(1))
    assert state.discharges == 53


def test_lost_samples_show_at_once_and_are_not_counted_twice():
    state = state_after(events.Gap(0.5, 0.01, 200))
    assert state.lost_samples == 200
    state.consume([events.Health(lost_samples=200), events.Gap(1.5, 0.01, 200)])
    assert state.lost_samples == 400


def test_a_stall_warns_only_while_it_lasts_and_a_repeated_notice_shows_once():
    state = state_after(
        events.Notice("hum", "old"), events.Notice("hum", "new"), events.Status("stalled")
    )
    assert readouts.warnings(state) == ["Stalled: no samples are arriving", "new"]
    state.consume([events.Status("streaming")])
    assert readouts.warnings(state) == ["new"]


def test_the_terminal_view_needs_no_qt():
    code = "import sys, streamer.cli.terminal_view; sys.exit('PySide6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
