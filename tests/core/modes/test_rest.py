import json

import numpy as np
import pytest

from streamer.core.modes.rest.rules import LABELS
from streamer.simulation.spontaneous import KINDS
from testkit import rest as scores
from testkit.rig import streamer
from testkit.signals import as_told, plain, run, simulated


def test_nine_in_ten_simulated_sources_get_their_label():
    pairs = [
        (scores.label_of(f"sim:{kind}?seed={seed}"), label)
        for kind, label in zip(KINDS, LABELS, strict=False)
        for seed in range(70, 73)
    ]
    assert np.mean([found == label for found, label in pairs]) >= 0.9
    assert {found for found, label in pairs if found != label} <= {"unclassified", "none found"}


def test_a_minute_of_noise_gives_nothing():
    _, results = run(simulated("sim:normal?units=0&noise_uv=15&hum_uv=100", 60)[0], mode="rest")
    assert not results.units
    assert not len(results.firing_times_s)


def test_two_sources_of_either_sign_are_kept_apart_whatever_the_blocks():
    signal = (
        simulated("sim:positive-sharp-wave?seed=4", 12)[0]
        + simulated("sim:end-plate?seed=2", 12)[0]
    )
    events, results = run(signal, mode="rest")
    busiest = sorted(results.units, key=lambda unit: -unit.discharges)[:2]
    assert {unit.suggestion.label for unit in busiest} == {"end-plate", "positive sharp wave"}
    assert sorted(unit for _, unit in as_told(events)) == sorted(results.firing_units)
    assert plain(run(signal, [777] * 200, mode="rest")[1]) == plain(results)


@pytest.mark.parametrize("muscle", ["normal", "myopathic"])
def test_simulated_voluntary_activity_is_unclassified(muscle):
    units = run(simulated(f"sim:{muscle}", 10)[0], mode="rest")[1].units
    assert {unit.suggestion.label for unit in units} == {"unclassified"}


def test_real_voluntary_activity_is_not_called_fibrillation(data):
    labels = {
        label for r in sorted(data.glob("n2001/*/*.hea"))[::12] for label in scores.labels_in(r)
    }
    assert "unclassified" in labels
    assert not labels & {"fibrillation", "positive sharp wave"}


def test_only_confirmed_sources_go_into_the_study(tmp_path):
    def at_rest():
        return [
            row["confirmed"] for row in json.loads((tmp_path / "study.json").read_text())["at_rest"]
        ]

    result = streamer("study", "sim:fibrillation?seed=4", "--mode", "rest", "--out", tmp_path)
    assert "suggested fibrillation" in result.stdout
    assert at_rest() == []
    assert streamer("study", tmp_path, "--confirm", "1=frog", "--out", tmp_path).returncode == 1
    streamer("study", tmp_path, "--confirm", "1=fibrillation", "--out", tmp_path)
    assert at_rest() == ["fibrillation"]
    assert "1: fibrillation" in (tmp_path / "report.html").read_text("utf-8")
