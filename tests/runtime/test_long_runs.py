"""A long run keeps little in memory, and its results stay complete."""

import contextlib
import gc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer import Settings, events
from streamer.core import spool
from streamer.core.analysis import Analysis
from streamer.core.measures.firing import LATEST
from streamer.core.pipeline import MICROVOLT_SAMPLES
from streamer.core.spool import Spool
from streamer.runtime.shelf import FileShelf
from testkit.signals import plain, simulated


@given(st.integers(0, 300), st.integers(1, 20), st.booleans())
def test_a_spool_loses_nothing_even_if_its_disk_fails(tmp_path_factory, count, held, fails):
    folder = tmp_path_factory.mktemp("shelf")
    (folder / "file").touch()
    with contextlib.closing(FileShelf(folder / "file" if fails else folder)) as shelf:
        items = Spool(shelf, held)
        items.extend(range(count))
        assert (list(items), len(items)) == (list(range(count)), count)
        assert items.latest(held) == list(range(count))[-held:]
        assert fails or len(items.latest(count + 1)) <= 2 * held


@pytest.mark.parametrize("mode", ["sort", "trigger", "rest"])
def test_results_are_the_same_from_the_shelf(mode, tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "HELD", LATEST)
    second = simulated("sim:normal?units=3", 1)[0]

    def run(shelf):
        configured = events.Configured(MICROVOLT_SAMPLES, Settings(mode=mode))
        analysis = Analysis(configured, None, shelf=shelf)
        for n in range(26):
            analysis.feed(events.Signal(n * 20_000, second))
            for _ in range(20):
                analysis.feed(events.Marked(n, "mark"))
            if n > 22:
                analysis.new_site()
        spools = [each for each in gc.get_objects() if type(each) is Spool]
        held = max(len(each.latest(10**9)) for each in spools if each._shelf is shelf)
        analysis.finish()
        return analysis.results(), held

    with contextlib.closing(FileShelf(tmp_path)) as shelf:
        (shelved, held), (whole, all_held) = run(shelf), run(None)
    assert held <= 2 * LATEST < all_held
    assert (plain(shelved.units), shelved.marks) == (plain(whole.units), whole.marks)
    np.testing.assert_array_equal(shelved.firing_times_s, whole.firing_times_s)
    np.testing.assert_array_equal(shelved.firing_units, whole.firing_units)
