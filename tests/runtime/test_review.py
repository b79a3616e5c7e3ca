"""Reviewing a stored site: its signal, edits of firings, analysing again and the annotation."""

import functools
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emg_drivers.stream import Block
from streamer import Settings, analyze
from streamer.commands import AcceptUnit, MergeUnits, Redo, RemoveSite, Undo
from streamer.core.cues import NewSite
from streamer.core.timebase import RATE_HZ
from streamer.exam.examination import Examination
from streamer.exam.muscle import Study
from streamer.exam.muscle.commands import ReplaceSite
from streamer.exam.muscle.files import load_study, save_study, study_files
from streamer.exam.muscle.gatherer import add_results
from streamer.exam.muscle.run import SignalFile, Train
from streamer.exam.visit import Visit
from streamer.outputs.recording.recorder import Recorder
from streamer.runtime.landmarks import landmarks_of
from streamer.runtime.review import again, annotation, edits
from streamer.runtime.review.decomposition import Decomposition, slopes
from streamer.runtime.review.excerpt import Excerpt
from streamer.runtime.review.job import ReviewError
from streamer.runtime.review.shapes import divided
from streamer.runtime.review.tape import Tape
from streamer.runtime.rig.check import known_trains
from streamer.runtime.sources import open_recording

FIRST_RELEASE = Path(__file__).parents[1] / "release_26a54ce/samples/study"
SECOND_SITE_S = 4


def unwatched(_share):
    pass


def record(stem, seed=2, start_s=0, end_s=8, lost_s=None):
    """As a run records a device, with a new site halfway."""
    source = open_recording(f"sim:normal?seed={seed}&units=3&duration_s={end_s}", Settings())
    counts = np.concatenate([block.counts for block in source.read()])
    info = replace(source.info, kind="device")
    recorder = Recorder(stem, info, Settings(), pytest.fail, start_s * RATE_HZ)
    for second in range(start_s, end_s):
        if second == SECOND_SITE_S:
            recorder.note(NewSite())
        if second != lost_s:
            recorder.add(Block(second * RATE_HZ, counts[second * RATE_HZ :][:RATE_HZ]))
    recorder.close()
    return f"{stem}.hea"


def gathered(name, settings=None):
    study = Study()
    add_results(study, analyze(name, settings), landmarks_of(str(name), Settings()))
    return study


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return gathered(record(tmp_path_factory.mktemp("review") / "exam"))


@pytest.fixture
def study(original):
    return original.snapshot()


def excerpt_of(study, number, folder=Path("nowhere")):
    return Excerpt(study.run_of(number), study.sites[number], folder)


def opened(study, number=1, folder=Path("nowhere")):
    return Decomposition(study, number, Tape(excerpt_of(study, number, folder), unwatched))


def now(site):
    return Decomposition(site.study, site.site.number, site.tape)


@functools.cache
def examination_of(study):
    return Examination(Visit(tests=[study], recent=[1]))


def do(study, command):
    examination_of(study).do(replace(command, test=None) if hasattr(command, "test") else command)
    return command


def analyse_again(study, number, **changes):
    """Returns the sites that take its place."""
    excerpt, before = excerpt_of(study, number), study.sites
    found = again.analysed(excerpt, excerpt.settings.changed(**changes), unwatched)
    do(study, ReplaceSite(found))
    return [number for number, site in study.sites.items() if site is not before.get(number)]


def join(study, kept, gone):
    """As if the sorter had taken two units for one."""
    run = study.runs[0]
    run.firings = Train(run.firings.times_s, [kept if u == gone else u for u in run.firings.units])
    count = study.parts[kept].discharges + study.parts.pop(gone).discharges
    study.parts[kept] = replace(study.parts[kept], discharges=count)


def stored(study):
    files = study_files(study, None, None)
    return json.loads(files["study.json"]), files["study.csv"]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_a_deleted_firing_shows_in_the_residual_and_can_be_added_again(study):
    site = opened(study, 2)
    whole = site.tape.start, site.tape.end
    assert whole == (SECOND_SITE_S * RATE_HZ, 8 * RATE_HZ)
    assert rms(slopes(site.residual(*whole))) < 0.5 * rms(slopes(site.signal(*whole)))
    id, part = next(iter(site.parts.items()))
    time_s = site.train(id)[10]
    span = round(time_s * RATE_HZ) - 50, round(time_s * RATE_HZ) + 50
    do(study, edits.delete(site, site.times_s.tolist().index(time_s)))
    assert study.parts[id].discharges == part.discharges - 1
    assert study.parts[id].firing.quality < part.firing.quality
    assert np.ptp(now(site).residual(*span)) > 2 * np.ptp(site.residual(*span))
    [added] = do(study, edits.add(now(site), id, time_s + 0.001)).exchange.added
    assert added == (pytest.approx(time_s, abs=5e-5), id)
    assert study.parts[id].firing.quality == part.firing.quality
    with pytest.raises(ReviewError, match="fires there already"):
        do(study, edits.add(now(site), id, time_s))


def test_an_edit_moves_a_real_waveform_by_about_one_epoch_even_if_accepted(data):
    study = gathered(data / "r00108/R00108.hea", Settings(invert=True))
    site, ratios = opened(study), []
    for id, part in site.parts.items():
        do(study, AcceptUnit(id))
        at = np.flatnonzero(site.units == id)[-5]
        own = np.std(site.epoch(site.times_s[at], at) - part.waveform) / min(part.discharges, 100)
        do(study, edits.delete(now(site), at))
        ratios.append(rms(study.parts[id].waveform - part.waveform) / own)
        assert study.parts[id].verdict == "accepted"
        assert study.parts[id].found.duration_ms == pytest.approx(part.found.duration_ms, abs=0.5)
        do(study, Undo())
    assert min(ratios) > 0
    assert np.median(ratios) < 2.5


def test_a_split_parts_two_shapes_and_leaves_one_alone(study):
    site = opened(study)
    with pytest.raises(ReviewError, match="do not divide"):
        divided(site, 1, unwatched)
    join(study, 1, 2)
    do(study, edits.split(joined := now(site), 1, divided(joined, 1, unwatched), 50))
    found, true = (
        sorted((s.train(i) for i in ids), key=min)
        for s, ids in [(now(site), (1, 50)), (site, (1, 2))]
    )
    for some, others in zip(found, true, strict=True):
        assert some == pytest.approx(others, abs=1e-4)
    amplitudes = sorted(study.parts[id].found.amplitude_uv for id in (1, 50))
    before = sorted(site.parts[id].found.amplitude_uv for id in (1, 2))
    assert amplitudes == pytest.approx(before, rel=0.05)


STEPS = ["add", "delete", "reassign", "split", "accept", "merge", "remove", "again"]


@settings(max_examples=10)
@given(st.lists(st.tuples(st.sampled_from(STEPS), st.integers(0, 999)), min_size=3, max_size=6))
def test_any_edits_undone_restore_the_study(original, steps):
    study = original.snapshot()
    join(study, 1, 2)
    before, states = stored(study), []
    for step, n in steps:
        if not study.parts:
            break
        id = list(study.parts)[n % len(study.parts)]
        site, state = opened(study, study.parts[id].site), dict(study.parts)
        at, free = n % len(site.times_s), study.last_id + 1
        try:
            match step:
                case "add":
                    do(study, edits.add(site, id, site.site.start_s + n / 250))
                case "delete":
                    do(study, edits.delete(site, at))
                case "reassign":
                    do(study, edits.reassign(site, at, id))
                case "split":
                    do(study, edits.split(site, id, divided(site, id, unwatched), free))
                case "accept":
                    do(study, AcceptUnit(id))
                case "merge":
                    do(study, MergeUnits(id, min(study.parts)))
                case "remove":
                    do(study, RemoveSite(site.site.number))
                case "again":
                    analyse_again(study, site.site.number, highpass_hz=20)
        except ReviewError:
            assert study.parts == state
        for number in study.sites:
            each = Decomposition(study, number)
            assert (np.diff(each.times_s) >= 0).all()
            states += [len(each.train(id)) == part.discharges for id, part in each.parts.items()]
    after, examination = stored(study), examination_of(study)
    while examination.edited:
        do(study, Undo())
    assert all(states)
    assert stored(study) == before
    for _ in steps:
        do(study, Redo())
    assert stored(study) == after


def test_analysing_again_replaces_one_site_and_is_saved(study, tmp_path):
    other, count, seconds = Decomposition(study, 1), len(study.parts), len(study.seconds)
    assert analyse_again(study, 2, averager="median") == [2]
    save_study(study, tmp_path)
    study = load_study(tmp_path)
    assert (len(study.runs), len(study.parts), len(study.seconds)) == (1, count, seconds)
    assert [site.settings["averager"] for site in study.sites.values()] == ["swsa", "median"]
    assert (study.sites[2].start_s, study.sites[2].end_s) == (SECOND_SITE_S, 8)
    assert (Decomposition(study, 1).times_s == other.times_s).all()
    assert opened(study, 2).fits_signal()


def test_analysing_again_gives_firings_to_a_study_of_the_first_release():
    study = load_study(FIRST_RELEASE)
    before, sites = stored(study), list(study.sites)
    assert not len(opened(study).times_s)
    analyse_again(study, 1)
    assert list(study.sites) == sites
    assert len(opened(study).times_s) > 100
    do(study, Undo())
    assert stored(study) == before


def test_a_late_recording_with_a_gap_is_annotated_in_its_own_time(study, tmp_path):
    run, name = study.runs[0], record(tmp_path / "recording_1", start_s=5, lost_s=6)
    run.signals, run.landmarks = [SignalFile(name, 5.0, recorded=True)], []
    with pytest.raises(ReviewError, match="not recorded"):
        opened(study, 1)
    study.change_site(2, end_s=None)  # as a kill leaves it
    run.health = replace(run.health, time_s=6.0)
    site = opened(study, 2)
    seconds = site.signal(4 * RATE_HZ, 8 * RATE_HZ).reshape(4, -1)
    assert np.isfinite(seconds).mean(axis=1).tolist() == [0, 1, 0, 1]
    assert site.fits_signal()
    with pytest.raises(ReviewError, match="no signal"):
        do(study, edits.delete(site, 0))
    (theirs := tmp_path / "recording_1.site-2.eaf").write_text("another's")
    [path] = annotation.export(site, site.tape.excerpt.stretches, tmp_path)
    assert theirs.read_text() == "another's"
    assert known_trains(path).keys() == site.parts.keys()
    for id, train in known_trains(path).items():
        assert train == pytest.approx(site.train(id)[site.train(id) >= 5] - 5)


def test_a_looped_replay_is_read_past_the_end_of_its_file(study):
    run, first = study.runs[0], opened(study)
    run.firings = Train([time_s + 16 for time_s in run.firings.times_s], run.firings.units)
    study.change_site(1, start_s=16.0, end_s=20.0)
    site = opened(study)
    assert site.fits_signal()
    assert site.times_s == pytest.approx(first.times_s + 16)
    assert [each.origin_s for each in site.tape.excerpt.stretches] == [16]


def test_a_missing_or_changed_signal_is_named_and_a_moved_one_is_found(study, tmp_path):
    run, home = study.runs[0], Path(study.runs[0].signals[0].name).parent
    run.signals = [SignalFile(str(tmp_path / "exam.hea"))]
    with pytest.raises(ReviewError, match=r"exam\.hea.*Put the signal back"):
        opened(study)
    record(tmp_path / "exam", seed=3)
    with pytest.raises(ReviewError, match="no longer the signal"):
        opened(study)
    assert opened(study, folder=shutil.copytree(home, tmp_path / "visit")).fits_signal()
    run.landmarks = []
    assert not opened(study).fits_signal()


def test_sites_without_times_are_replaced_together(study):
    run, count = study.runs[0], len(study.parts)
    run.firings, run.signals = None, [SignalFile(run.source["name"], as_typed=True)]
    run.sites = [replace(site, start_s=None, end_s=None) for site in run.sites]
    assert analyse_again(study, 2) == [1, 2]
    assert len(study.parts) == count
    assert [(site.start_s, site.end_s) for site in run.sites] == [(0, 4), (4, 8)]


def test_a_source_at_rest_keeps_its_label_and_its_last_firing():
    study = gathered("sim:fibrillation?duration_s=2", Settings(mode="rest"))
    site, before = opened(study), study.parts[1]
    do(study, edits.delete(site, np.flatnonzero(site.units == 1)[-1]))
    assert study.parts[1].suggestion.label == before.suggestion.label
    while len((site := now(site)).train(1)) > 1:
        do(study, edits.delete(site, np.flatnonzero(site.units == 1)[-1]))
    with pytest.raises(ReviewError, match="last firing"):
        do(study, edits.delete(site, np.flatnonzero(site.units == 1)[0]))
