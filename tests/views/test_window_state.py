"""The Qt-free part of the views, and the scripted session that the view tests share."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emg_drivers.stream import StreamInfo
from streamer import events
from streamer.core.cues import ChangeSettings
from streamer.core.measures import measure
from streamer.core.measures.firing import Firing
from streamer.core.settings import Settings
from streamer.runtime.commands import Stop
from streamer.views.model import readouts, scale
from streamer.views.model.picture import OVERLAID_EPOCHS
from streamer.views.model.state import NEWS_S, ViewState
from streamer.views.model.trace import TraceBuffer

POTENTIAL = -400 * np.exp(-(((np.arange(1000) - 400) / 30) ** 2))
TRIGGERED = Settings(mode="trigger")


class ScriptedLink:
    """Hands out one batch a poll, and answers a change of settings as a session does."""

    def __init__(self, *batches):
        self.batches, self.sent = list(batches), []
        self.dropped_events, self.close_view, self.answers = 0, False, True

    def poll(self):
        return self.batches.pop(0) if self.batches else []

    def send(self, command):
        self.sent.append(command)
        if isinstance(command, ChangeSettings) and self.answers:
            self.batches.append([configured(settings=command.settings)])
        if isinstance(command, Stop):
            self.batches.append([events.Status("ended")])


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


def unit_event(unit, quality=0.9, size=1):
    waveform = size * POTENTIAL
    return events.Unit(unit, 100 + unit, waveform, measure(waveform), Firing(9.5, 0.12, quality))


def many_units(count):
    """One second in which each unit fires once."""
    ids = range(1, count + 1)
    return [
        configured(),
        events.Signal(0, np.tile(POTENTIAL, 20)),
        *(events.Discharge(1.02 - 0.05 * unit, unit, None) for unit in ids if unit <= 20),
        *(unit_event(unit) for unit in ids),
    ]


def revision(start_s, firings, replaced):
    times_s, units = np.array(firings).reshape(-1, 2).T
    return events.Revision(start_s, times_s, units.astype(np.int64), replaced)


def state_after(*batch):
    state = ViewState()
    state.consume(batch)
    return state


@given(st.lists(st.tuples(st.integers(0, 120), st.integers(1, 120)), min_size=1, max_size=12))
def test_trace_holds_the_latest_samples_for_any_blocks_and_gaps(blocks):
    trace, whole = TraceBuffer(50), np.empty(0)
    for gap, length in blocks:
        start = len(whole) + gap
        samples = np.arange(start, start + length, dtype=float)
        trace.add(start, samples)
        whole = np.r_[whole, np.full(gap, np.nan), samples]
    expected = np.r_[np.full(60, np.nan), whole[-50:]][-60:]
    np.testing.assert_array_equal(trace.read(trace.end - 60, trace.end), expected)


@pytest.mark.parametrize("columns", [100, 731, 20_000])
def test_outline_keeps_a_one_sample_peak_and_a_one_sample_gap(columns):
    trace, samples = TraceBuffer(30_000), np.zeros(20_000)
    samples[[3001, 7003]] = -500, 300
    trace.add(0, samples[:12_000])
    trace.add(12_001, samples[12_001:])
    indices, values = trace.outline(trace.end, 20_000, columns)
    assert len(values) <= 2 * columns + 2
    assert (np.nanmin(values), np.nanmax(values)) == (-500, 300)
    assert indices[np.nanargmin(values)] == pytest.approx(3001 - 20_000, abs=20_000 / columns)
    assert np.isnan(values).any()
    assert indices[np.isnan(values)] == pytest.approx(-8000, abs=20_000 / columns)


def test_fitting_gain_is_the_first_step_that_holds_the_peak():
    assert scale.TRACE_TIME_BASES_MS == (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
    assert scale.fitting_gain(np.array([-500, np.nan])) == 100
    assert scale.fitting_gain(np.array([501.0])) == 200
    assert scale.fitting_gain(np.array([np.nan, 0])) is None


def test_an_ended_unit_stays_until_more_signal_comes():
    state = state_after(*one_second(), events.UnitEnded(1))
    assert list(state.picture.units) == [1]
    assert len(state.picture.epochs(1)) == OVERLAID_EPOCHS
    state.consume([events.Signal(20_000, np.zeros(100))])
    assert not state.picture.units
    assert state.news == ["Unit 1 closed; the results keep it"]


def test_a_revision_replaces_firings_and_gives_a_late_unit_its_whole_epochs():
    unknown = [events.Discharge(0.02 + 0.05 * n, 0, None) for n in range(20)]
    state = state_after(events.Signal(0, np.tile(POTENTIAL, 20)), *unknown)
    state.consume([revision(0.8, [(0.82, 4), (0.92, 4), (0.99, 4)], replaced=4)])
    assert state.discharges == 19
    assert state.picture.firings.between()[1].tolist() == [0] * 16 + [4] * 3
    np.testing.assert_array_equal(state.picture.epochs(4), [POTENTIAL] * 2)


def test_merged_and_withdrawn_units_hand_on_their_firings_and_are_announced():
    ends = events.UnitEnded(3, "merged", 2), events.UnitEnded(1, "withdrawn")
    state = state_after(*many_units(3), *ends)
    assert state.picture.firings.between()[1].tolist() == [2, 2, 0]
    assert list(state.picture.units) == [2]
    assert state.news == ["Unit 1 withdrawn", "Unit 3 merged into unit 2"]
    state.consume([events.Signal((1 + NEWS_S) * 20_000, np.zeros(100))])
    assert state.news == []


def test_a_moved_needle_is_announced_once_and_clears_the_units():
    ends = events.UnitEnded(1), events.UnitEnded(2), events.SiteStarted(2, 1.0, "moved")
    state = state_after(*many_units(2), *ends, events.Signal(20_000, np.zeros(100)))
    assert state.news == ["The needle moved: site 2 started; the results keep the earlier units"]
    assert readouts.site_title(state, state.picture) == "Site 2: no units yet"


def test_twelve_units_have_colours_of_their_own_whatever_their_ids():
    state = state_after(*many_units(12), events.UnitEnded(5, "withdrawn"), unit_event(13))
    assert len({state.picture.colour(unit) for unit in (0, *state.picture.units)}) == 13


def test_an_overlap_takes_the_colour_of_its_largest_unit():
    fired = events.Discharge(0.5, 1, None), events.Discharge(0.502, 2, None)
    picture = state_after(*fired, unit_event(1), unit_event(2, size=0.2)).picture
    assert picture.owners(np.array([0.49, 0.502, 0.504, 0.51]), 0.003).tolist() == [0, 1, 2, 0]


def test_too_dense_warns_only_while_it_lasts():
    state = state_after(events.SortingState(True), events.Notice("too-dense", "dense"))
    assert readouts.warnings(state) == [readouts.TOO_DENSE]
    state.consume([events.SortingState(False)])
    assert readouts.warnings(state) == []


@pytest.mark.parametrize(
    ("quality", "text"),
    [
        (0.85, "good 0.85"),
        (0.849, "fair 0.84"),
        (0.7, "fair 0.70"),
        (0.699, "doubtful 0.69"),
        (0.0, "doubtful 0.00"),
        (None, "unrated"),
    ],
)
def test_the_quality_word_agrees_with_its_figure(quality, text):
    assert readouts.quality(unit_event(1, quality)).value == text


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
    code = "import sys, streamer.views.terminal.screen; sys.exit('PySide6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
