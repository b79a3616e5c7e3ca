import json

import msgspec
import numpy as np
import pytest

from streamer import Settings, SettingsError, analyze
from streamer.events import Discharge, Firings, Revision, UnitEnded


@pytest.mark.parametrize("name", Settings.__struct_fields__)
@pytest.mark.parametrize("value", [[1], b"x", object(), float("nan"), np.ones(2)])
def test_every_setting_is_checked(name, value):
    with pytest.raises(SettingsError, match=name):
        Settings(**{name: value})


@pytest.mark.parametrize(
    "wrong", [{"stimulus": "artifact"}, {"invert": "false"}, {"epochs": 2.5}, {"eta": True}]
)
def test_a_near_miss_is_refused_by_name(wrong):
    with pytest.raises(SettingsError, match=next(iter(wrong))):
        Settings(**wrong)


def test_numpy_numbers_and_whole_floats_become_plain_values():
    given = {"epochs": 50.0, "mains": np.int64(60), "eta": np.float32(2), "invert": np.True_}
    plain = Settings(epochs=50, mains=60, eta=2.0, invert=True)
    for settings in (Settings(**given), Settings().changed(**given)):
        assert msgspec.json.encode(settings) == msgspec.json.encode(plain)


def test_firings_follow_events_and_messages_alike():
    from_events, from_messages = Firings(), Firings()
    for topic, event in [
        *(
            ("discharge", Discharge(time_s, unit, None))
            for time_s, unit in ((2, 2), (1, 1), (3, 0))
        ),
        ("revision", Revision(2.5, [3.0, 4.0], [3, 4], 1)),
        ("ended", UnitEnded(2, "merged", 1)),
        ("ended", UnitEnded(3, "withdrawn")),
        ("ended", UnitEnded(4)),
    ]:
        from_events.follow(event)
        from_messages.follow_message(topic, vars(event))
    for firings in (from_events, from_messages):
        assert np.array(firings.between()).tolist() == [[1, 2, 3, 4], [1, 1, 0, 4]]


def test_analyze_writes_the_sweeps_of_conduction_mode(tmp_path):
    analyze("sim:motor", Settings(mode="conduction"), duration_s=1.2, out=tmp_path)
    assert len(json.loads((tmp_path / "conduction.json").read_text())["sweeps"]) == 2
