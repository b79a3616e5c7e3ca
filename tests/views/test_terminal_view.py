import io

import numpy as np
import pytest
from rich.console import Console

from streamer import events
from streamer.views.terminal import screen as terminal_view
from test_window_state import TRIGGERED, ScriptedLink, configured, many_units, one_second


def last_screen(*batch, width=80, height=24, encoding="utf-8"):
    output = io.TextIOWrapper(io.BytesIO(), encoding)
    console = Console(file=output, width=width, height=height, force_terminal=False)
    terminal_view.show(ScriptedLink(list(batch), [events.Status("ended")]), console)
    output.seek(0)
    return output.read()


def test_shows_the_source_measures_health_and_warnings_within_80_by_24():
    health = events.Health(discharges=20, lost_samples=120, noise_uv=4.2, hum_uv=12, mains_hz=50.1)
    screen = last_screen(
        configured(settings=TRIGGERED), *one_second(), health, events.Notice("x", "Try --invert")
    )
    for part in ("SIMULATED", "sim:normal", "Ended", "Try --invert", "Lost samples 120"):
        assert part in screen
    for part in ("Discharges 20", "Noise 4.2 µV", "50.1 Hz", "trigger −80 µV, automatic"):
        assert part in screen
    assert len(screen.splitlines()) <= 24


def test_twelve_units_and_a_merge_fit_80_by_24():
    screen = last_screen(*many_units(13), events.UnitEnded(13, "merged", 2))
    rows = [line.split() for line in screen.splitlines() if "good 0.90" in line]
    assert [(row[0], row[8]) for row in rows] == [(str(n), str(100 + n)) for n in range(1, 13)]
    assert [row.count("|") for row in rows] == [1, 2] + [1] * 10
    assert "Unit 13 merged into unit 2" in screen
    assert "trigger" not in screen
    assert len(screen.splitlines()) <= 24


def test_units_that_do_not_fit_are_counted():
    screen = last_screen(*many_units(20), events.SortingState(True))
    assert f"({20 - screen.count('good 0.90')} more in a taller terminal)" in screen
    assert "Too dense to sort" in screen
    assert len(screen.splitlines()) <= 24


def test_uncalibrated_never_claims_microvolts():
    screen = last_screen(configured(uv_per_count=None), *one_second(calibrated=False))
    assert "UNCALIBRATED" in screen
    assert "counts" in screen
    assert "µV" not in screen


def test_names_stay_text():
    name = "[red]a[/b]:smile:\x1b[2J"
    screen = last_screen(configured(name), events.Notice("x", name))
    assert screen.count("[red]a[/b]:smile:") == 2
    assert "\x1b" not in screen


def test_plot_is_negative_up_and_breaks_at_a_gap():
    samples = np.zeros(1000)
    samples[250], samples[600:700] = -100, np.nan
    top, *_, bottom = lines = terminal_view.plot(samples, 100, columns=10, rows=4)
    assert top[2] != " "
    assert not bottom.strip()
    assert [column for column in range(10) if all(line[column] == " " for line in lines)] == [6]


@pytest.mark.parametrize(("width", "height"), [(20, 5), (700, 100)])
def test_any_size_and_an_ascii_terminal(width, height):
    screen = last_screen(
        configured("é"), *one_second(), width=width, height=height, encoding="ascii"
    )
    assert "*" in screen
    assert "Discharges 20" in screen


def test_a_run_that_ends_before_any_signal():
    assert "No units yet" in last_screen()


def test_returns_when_a_failed_session_never_sends_its_end(monkeypatch):
    monkeypatch.setattr(terminal_view, "FRAME_S", 0)
    link, output = ScriptedLink([configured()]), io.StringIO()
    link.close_view = True
    terminal_view.show(link, Console(file=output, force_terminal=False))
    assert "sim:normal" in output.getvalue()
