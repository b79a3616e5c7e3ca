"""Commands, undo and redo, against a simple model; and which step gets the signal."""

import copy
import json
import pickle
import tempfile
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamer
from emg_drivers.stream import StreamInfo
from streamer import Refused, Settings, events
from streamer import commands as c
from streamer.core.cues import ChangeSettings, NewSite
from streamer.core.measures import measure
from streamer.exam import catalogue
from streamer.exam.examination import Begin, Examination, Prepare
from streamer.exam.kinds import kinds
from streamer.exam.muscle.commands import AddResults, ExchangeFirings
from streamer.exam.muscle.run import FIRINGS_AT_ONCE, Exchange, Train
from streamer.exam.nerve import point
from streamer.exam.nerve.commands import AddSweeps
from streamer.exam.visit import DETAILS
from streamer.exam.visit_files import load_visit, save_visit

NAMES = ["deltoid", "soleus", "my own", "median motor", "sural sensory"]
SOURCE = StreamInfo("port", "device", 20_000, 1.0)


@pytest.fixture(scope="module")
def needle():
    return streamer.analyze("sim:normal?units=3&duration_s=3")


@pytest.fixture(scope="module")
def motor():
    return streamer.analyze("sim:motor", Settings(mode="conduction"), duration_s=2)


def plain(visit):
    """What the model knows of a visit."""
    tests = {}
    for test in visit.tests:
        own = tests[test.name, test.side] = {"grades": {}, "units": {}, "points": {}}
        if test.kind == "muscle":
            own["grades"] = test.grades
            own["units"] = {id: (part.site, part.verdict) for id, part in test.parts.items()}
        else:
            own["points"] = {p.name: [s.rejected for s in p.sweeps] for p in test.points}
    return {"name": visit.name, "order": list(tests), "tests": tests}


class Model:
    """Undo and redo by whole copies."""

    def __init__(self):
        self.now, self.undone, self.done = {"name": "", "order": [], "tests": {}}, [], []

    def edit(self, new):
        if new != self.now:
            self.done, self.undone, self.now = [*self.done, self.now], [], new

    def step(self, source, other):
        if source:
            other.append(self.now)
            self.now = source.pop()


def act(opened, new, action, n, needle, motor):
    """Do one thing to the visit, and the same to the model's state."""
    if action == "name":
        new["name"] = f"P{n % 3}"
        return opened.do(c.SetDetails({"name": new["name"]}))
    if action == "add" or not new["order"]:
        key = NAMES[n % len(NAMES)], ("left", "right")[n % 2]
        if key not in new["order"]:
            new["order"].append(key)
            new["tests"][key] = {"grades": {}, "units": {}, "points": {}}
        return opened.do(c.AddTest(*key))
    key, test = new["order"][n % len(new["order"])], opened.visit.tests[n % len(new["order"])]
    own = new["tests"][key]
    if action == "remove" and any(own.values()):
        with pytest.raises(Refused, match="holds results"):
            opened.do(c.RemoveTest(test=test.id))
    elif action == "remove":
        new["order"].remove(key)
        del new["tests"][key]
        opened.do(c.RemoveTest(test=test.id))
    elif test.kind != "muscle" and (action == "signal" or not own["points"]):
        step = test.steps[n % len(test.steps)].name
        own["points"][step] = own["points"].get(step, []) + [False] * len(motor.sweeps)
        opened.do(c.Select(test.id, step))
        response = "sensory" if test.kind == "sensory" else "motor"
        opened.do(AddSweeps(replace(motor, settings=motor.settings.changed(response=response))))
    elif test.kind != "muscle":
        sweeps = own["points"][test.points[0].name]
        sweeps[n % len(sweeps)] = not sweeps[n % len(sweeps)]
        opened.do(c.RejectSweep(1, n % len(sweeps) + 1, sweeps[n % len(sweeps)], test=test.id))
    elif action == "grade":
        own["grades"]["fibrillations"] = grade = f"{n % 4 + 1}+"
        opened.do(c.Grade("fibrillations", grade, test=test.id))
    elif action == "signal" or not own["units"]:
        taken = {id for each in new["tests"].values() for id in each["units"]}
        opened.do(AddResults(needle, test=test.id))
        added = {id: (part.site, "auto") for id, part in test.parts.items() if id not in taken}
        assert len(added) == len(needle.units)
        own["units"] |= added
    else:
        id, (site, _) = sorted(own["units"].items())[n % len(own["units"])]
        if action == "site":
            own["units"] = {id: unit for id, unit in own["units"].items() if unit[0] != site}
            opened.do(c.RemoveSite(site, test=test.id))
        else:
            own["units"][id] = site, ("accepted", "rejected")[n % 2]
            opened.do((c.AcceptUnit, c.RejectUnit)[n % 2](id, test=test.id))
    return None


EDITS = ["name", "add", "remove", "signal", "grade", "verdict", "verdict", "site"]
ACTIONS = [*EDITS, "undo", "undo", "undo", "redo", "redo", "save", "reopen"]


@settings(max_examples=30)
@given(st.lists(st.tuples(st.sampled_from(ACTIONS), st.integers(0, 99)), min_size=15, max_size=30))
def test_any_commands_leave_the_visit_as_its_model(needle, motor, actions):
    with tempfile.TemporaryDirectory() as folder:
        opened, model = streamer.OpenVisit(folder), Model()
        for action, n in [*actions, ("reopen", 0)]:
            if action == "undo":
                opened.do(c.Undo())
                model.step(model.done, model.undone)
            elif action == "redo":
                opened.do(c.Redo())
                model.step(model.undone, model.done)
            elif action == "save":
                opened.save()
            elif action == "reopen":
                opened.close()
                opened, model.done, model.undone = streamer.OpenVisit(folder), [], []
            else:
                act(opened, new := copy.deepcopy(model.now), action, n, needle, motor)
                model.edit(new)
            assert plain(opened.visit) == model.now
        opened.close()


class Run:
    """Answers an examination's orders as a session does, but only when told to catch up."""

    def __init__(self, *commands):
        self.examination, self.site, self.unit = Examination(), 1, 0
        self.do(*commands)
        self.settings = self.examination.settings
        self.examination.follow(Begin(events.Configured(SOURCE, self.settings)))

    def do(self, *commands):
        return [self.examination.do(command) for command in commands]

    def send(self, *batch):
        for event in batch:
            self.examination.follow(event)

    def catch_up(self):
        order, self.site = self.examination.orders.pop(0), self.site + 1
        if isinstance(order, NewSite):
            self.send(events.SiteStarted(self.site, self.site, "manual"))
        else:
            self.settings = order.settings
            started = events.SiteStarted(self.site, self.site, "settings")
            self.send(started, events.Configured(SOURCE, self.settings, self.site))

    def find_unit(self):
        self.unit += 1
        waveform = np.random.default_rng(self.unit).normal(0, 50, 1000)
        unit = events.Unit(self.unit, 20, waveform, measure(waveform), site=self.site)
        self.send(unit, events.Discharge(self.site + self.unit / 100, self.unit, None))

    def stimulate(self, motor):
        self.send(events.Sweep(self.site, self.site, motor.sweeps[0].trace))


def test_signal_goes_to_the_step_that_was_selected_when_it_came(motor):
    run = Run(c.AddTest("deltoid", "left"))
    run.do(c.Select(1, "rest"), c.AddTest("median motor"), c.Select(2, "elbow"))
    run.do(c.AddTest("median sensory"), c.Select(1, "full effort"))
    run.find_unit()
    run.send(events.SiteStarted(2, 1, "moved"))
    run.site = 2
    modes = []
    while run.examination.orders:
        run.catch_up()
        modes.append((run.settings.mode, run.settings.highpass_hz))
        run.stimulate(motor) if run.settings.mode == "conduction" else run.find_unit()
    deltoid, median, sensory = run.examination.visit.tests
    assert modes == [("rest", 3), *[("conduction", hz) for hz in (3, 3, 20)], ("sort", 3)]
    steps = [deltoid.sites[part.site].step for part in deltoid.parts.values()]
    assert steps == ["slight effort", "rest", "full effort"]
    assert [point.name for point in median.points] == ["wrist", "elbow"]
    assert [point.sensory for point in (*median.points, *sensory.points)] == [False, False, True]


def test_points_keep_the_order_of_their_steps_and_a_distance_its_neighbour(motor):
    run = Run(c.AddTest("ulnar motor"))
    [nerve] = run.examination.visit.tests
    seen = []
    for step in (2, 0, 1, 0):
        run.do(c.Select(1, step))
        run.catch_up()
        run.stimulate(motor)
        seen.append(nerve.points[-1].distance_mm)
    assert [point.name for point in nerve.points] == [step.name for step in nerve.steps[:3]]
    assert [len(point.sweeps) for point in nerve.points] == [2, 1, 1]
    assert seen == [None, None, nerve.steps[2].distance_mm, nerve.steps[2].distance_mm]


def test_a_sensory_source_under_a_motor_test_becomes_that_nerves_sensory_test():
    run = Run(c.AddTest("median motor", "left"))
    run.do(ChangeSettings(run.settings.changed(response="sensory")))
    selected = run.examination.visit.selected
    assert (selected.id, selected.kind, selected.title) == (2, "sensory", "Left median")


def test_the_examiners_filter_follows_from_muscle_to_muscle_but_not_to_a_nerve():
    run = Run(c.AddTest("deltoid"))
    run.do(ChangeSettings(run.settings.changed(highpass_hz=10)))
    found = []
    for name in ("sural sensory", "soleus"):
        run.do(c.AddTest(name))
        found.append(run.examination.settings.highpass_hz)
    assert found == [20, 10]


def test_what_a_replay_goes_on_to_is_kept_and_never_under_an_earlier_name(motor):
    run = Run(c.AddTest("median motor"))
    run.stimulate(motor)
    for mode in (None, "sort", "rest", "conduction", "sort"):
        run.examination.orders.append(ChangeSettings(Settings(mode=mode)) if mode else NewSite())
        run.catch_up()
        run.stimulate(motor) if run.settings.mode == "conduction" else run.find_unit()
        assert not run.examination.not_counting
    median, muscle, nerve = run.examination.visit.tests
    assert [(point.name, len(point.sweeps)) for point in median.points] == [("wrist", 1), ("", 1)]
    steps = [muscle.sites[part.site].step for part in muscle.parts.values()]
    assert steps == ["slight effort", "rest", "slight effort"]
    assert (muscle.title, nerve.title, len(nerve.points)) == ("", "", 1)
    assert run.examination.visit.selected is muscle


def test_a_step_selected_while_two_sources_open_in_turn_sets_the_seconds_mode():
    examination = Examination()
    for command in (c.AddTest("deltoid"), c.Select(1, "rest"), Prepare(Settings())):
        examination.do(command)
    opened_with = events.Configured(SOURCE, examination.settings)
    examination.follow(Begin(opened_with))
    examination.do(c.Select(1, "full effort"))
    examination.follow(events.Status("ended"))
    examination.orders.clear()
    examination.follow(Begin(opened_with))
    assert (opened_with.settings.mode, examination.orders[0].settings.mode) == ("rest", "sort")
    assert examination.routing.gatherer is None


def test_a_second_save_levels_no_motor_sweep_again(tmp_path, monkeypatch):
    with streamer.OpenVisit(tmp_path) as opened:
        opened.do(c.AddTest("median motor"))
        opened.add_recording("sim:motor")
        monkeypatch.setattr(point, "level", level := Mock(wraps=point.level))
        opened.save()
        first = level.call_count
        opened.save()
    assert level.call_count == first > 0


@pytest.mark.parametrize("count", [0, 1, FIRINGS_AT_ONCE, 2 * FIRINGS_AT_ONCE + 1])
def test_firings_are_whole_though_they_are_saved_in_pieces(tmp_path, count):
    run, times_s = Run(c.AddTest("deltoid")), np.arange(count) / 64
    run.find_unit()
    run.send(events.Revision(0.0, times_s, np.ones(count, np.int64), 1))
    run.examination.settle()
    save_visit(run.examination.visit, tmp_path)
    assert load_visit(tmp_path).muscles[0].runs[0].firings == Train([*times_s], [1] * count)


def test_undo_spares_the_signal_that_came_since_and_the_test_that_got_it():
    run = Run(c.AddTest("deltoid"))
    run.find_unit()
    run.do(c.AddTest("soleus"))
    run.catch_up()
    run.find_unit()
    with pytest.raises(Refused, match="still coming in"):
        run.do(c.RemoveSite(2))
    run.do(NewSite())
    run.catch_up()
    run.do(c.RemoveSite(2))
    run.find_unit()
    copied = pickle.loads(pickle.dumps(run.examination))
    for examination in (run.examination, copied):
        assert [examination.do(c.Undo()) for _ in range(2)][1] == "Nothing to undo"
        assert [list(test.parts) for test in examination.visit.tests] == [[1], [2, 3]]
        assert examination.visit.tests[1].runs[0].firings.units == [2, 3]


@pytest.mark.parametrize("name", catalogue.load().lists)
def test_a_ready_list_starts_a_visit_and_each_step_sets_a_mode_that_its_test_takes(name):
    examination = Examination()
    examination.do(c.AddList(name, "left"))
    tests = examination.visit.tests
    assert [test.row for test in tests] == [row for row, _ in catalogue.load().lists[name]]
    assert (examination.visit.selected, tests[0].step) == (tests[0], 0)
    for test, step in [(each, one) for each in tests for one in each.steps]:
        examination.do(c.Select(test.id, step.name))
        assert kinds()[test.kind].takes(examination.settings)
        assert examination.settings == examination.settings.changed(**step.settings)


@pytest.mark.parametrize(
    "command",
    [
        c.SetDetails({"name": "A", "height_cm": 1.8}),
        c.SetDetails({"birth_date": "1.2.1960"}),
        c.SetDetails({"tests": []}),
        c.AddTest("x", kind="eeg"),
        c.AddTest("x", "up"),
        c.AddList("none such"),
        c.Select(9),
        c.Select(1, "elbow"),
        c.Grade("fibrillations", "5+"),
        c.AcceptUnit(7),
        c.SetDistance(1, 80),
        "undo",
    ],
)
def test_nonsense_is_refused_and_changes_nothing(command, tmp_path):
    with streamer.OpenVisit(tmp_path) as opened:
        opened.do(c.AddTest("deltoid"))
        before = copy.deepcopy(plain(opened.visit))
        with pytest.raises(Refused):
            opened.do(command)
        assert plain(opened.visit) == before


def test_python_builds_edits_and_reports_a_visit(tmp_path):
    details = dict.fromkeys(DETAILS, "Doe") | {"sex": "f", "height_cm": "171,5", "weight_kg": 66.25}
    details |= {"birth_date": "1961-07-09", "date": "2026-07-08"}
    with streamer.OpenVisit(tmp_path) as opened:
        opened.do(c.SetDetails(details))
        opened.do(c.AddTest("median motor", "right"))
        for step, distance_mm in (("wrist", 80), ("elbow", 320)):
            opened.do(c.Select(1, step))
            opened.add_recording(f"sim:motor?distance_mm={distance_mm}&duration_s=2")
        opened.do(c.SetDistance(2, 240))
        opened.do(c.AddTest("deltoid", "left"))
        opened.add_recording(source := "sim:normal?units=3&duration_s=3")
        with pytest.raises(Refused, match="counts once"):
            opened.add_recording(source)
    with streamer.OpenVisit(tmp_path) as opened:
        assert (opened.visit.age_years, opened.visit.selected.title) == (64, "Left deltoid")
        assert opened.results(1)["segments"][0]["velocity_m_s"] == pytest.approx(55, rel=0.03)
        assert opened.results(1)["nerve"] == "median"
        private = ["Doe", "female", "171.5", "66.25", "1961-07-09", "2026-07-08"]
        named, anonymous = (page.split("<h2>")[0] for page in map(opened.report, (False, True)))
        assert [text for text in private if text not in named or text in anonymous] == []
    index = json.loads((tmp_path / "visit.json").read_text("utf-8"))
    assert index["current"] == {"muscle": ".", "nerve": "."}


def test_firings_of_a_closed_site_are_edited_and_undone_while_the_run_adds_more():
    run = Run(c.AddTest("deltoid"))
    run.find_unit()
    run.do(NewSite())
    run.catch_up()
    [study], seen = run.examination.visit.tests, []
    for command in (ExchangeFirings("", 1, Exchange([(1.01, 1)], []), ()), c.Undo()):
        run.do(command)
        run.find_unit()
        run.examination.settle()
        seen.append(study.runs[0].firings.units)
    assert seen == [[2], [1, 2, 3]]
