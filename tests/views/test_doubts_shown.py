"""A doubt stands beside its number in every view and file."""

import csv
import json
from dataclasses import replace

import pytest

from streamer import analyze, events
from streamer.exam.muscle.files import load_study, save_study
from streamer.exam.muscle.summary import summarise
from streamer.outputs.documents import unit_document
from streamer.views.terminal.console import print_results
from test_study import study_with, unit
from test_terminal_view import last_screen
from test_window_state import ScriptedLink, configured, one_second
from window_driver import all_text, feed

DOUBT = "two units may share its train"


@pytest.fixture
def units():
    first, second, third = (unit(number) for number in (1, 2, 3))
    measures = replace(
        second.measures,
        duration_ms=9.0,
        duration_uncertainty_ms=1.4,
        end_doubtful=True,
        late_components=2,
        total_duration_ms=17.5,
    )
    return replace(first, doubt=DOUBT), replace(second, measures=measures, clipped_share=0.4), third


def test_a_doubtful_unit_counts_only_if_accepted(units):
    study = study_with(units)
    assert [each.id for each in study.units] == [2, 3, 1]
    assert summarise(study).left_out == {1: "doubtful unit"}
    study.accept(1)
    assert len(summarise(study).counted) == 3


def test_the_files_keep_and_show_the_doubts(units, tmp_path):
    assert unit_document(units[0])["doubt"] == DOUBT
    assert unit_document(units[1])["clipped_share"] == 0.4
    save_study(study_with(units), tmp_path)
    reopened = load_study(tmp_path)
    assert (reopened.unit(1).doubt, reopened.unit(2).clipped_share) == (DOUBT, 0.4)
    assert reopened.unit(2).measures.end_doubtful
    assert [row["id"] for row in json.loads((tmp_path / "study.json").read_text())["units"]] == [
        2,
        3,
    ]
    rows = list(csv.DictReader((tmp_path / "study.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["id"], row["clipped"], row["doubt"]) for row in rows] == [
        ("2", "True", ""),
        ("3", "False", ""),
        ("1", "False", DOUBT),
    ]
    assert (rows[0]["duration_uncertainty_ms"], rows[0]["end_doubtful"]) == ("1.4", "True")
    counted, apart = (tmp_path / "report.html").read_text().split("Doubtful units, not counted")
    remarks = ("clipped: the amplitude reads low", "2 late components: 17.5 ms")
    for part in ("9.0±1.4?", 'class="marker doubtful"', *remarks):
        assert part in counted
    assert DOUBT in apart and DOUBT not in counted


def test_the_terminal_lists_doubtful_units_last(units, capsys):
    print_results(replace(analyze("sim:normal", duration_s=0.1), units=units))
    printed, screen = capsys.readouterr().out, last_screen(configured(), *one_second(), *units)
    for text in (printed, screen):
        rows = [line.split()[0] for line in text.splitlines() if "±" in line]
        assert rows == ["2", "3", "1?"]
        assert "9.0±1.4?" in text and "clipped" in text
    assert DOUBT in printed


def test_the_window_marks_them(units, open_window, press):
    link = ScriptedLink([configured(), *one_second(), *units, events.Health(time_s=1)])
    window = open_window(link)
    assert list(window.workspace.picture.units) == [2, 3, 1]
    assert [line.label.format for line in window.scope.unit.markers.lines] == ["onset", "end?"]
    for part in ("9.0±1.4? ms", "Clipped: the amplitude", "2 units, and 1 doubtful"):
        assert part in all_text(window)
    press(window, "nn")
    assert DOUBT in all_text(window)
    assert [line.label.format for line in window.scope.unit.markers.lines] == ["onset", "end"]
    feed(window, link, replace(units[0], doubt=None))
    assert list(window.workspace.picture.units) == [1, 2, 3]
