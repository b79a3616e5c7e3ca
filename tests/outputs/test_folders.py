import contextlib
import errno
import itertools
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from filelock import FileLock

from streamer.outputs.folders import (
    RESULT_FILES,
    STUDY_FILES,
    VISIT_FILES,
    OutputError,
    claim,
    is_claimed,
    replacing,
    set_aside,
    write_or_rescue,
    write_set,
)
from streamer.outputs.folders.claims import LOCK

OLD = {"visit.json": b"old", "study.json": b"old study", "study_2/study.json": b"gone"}
CHANGE = {
    "visit.json": b"newer",
    "study_2/study.json": None,
    "study_3/study.json": b"added",
    "study.json": b"newer study",
}
NEW = {name: content for name, content in CHANGE.items() if content}


def held(folder):
    """Every file, and every empty folder as None."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
        if path.is_file() or not any(path.iterdir())
    }


@contextlib.contextmanager
def before_each_step(action):
    def preceded(step):
        return lambda *arguments, **options: (action(), step(*arguments, **options))[1]

    with pytest.MonkeyPatch.context() as patch:
        for name in ("fsync", "replace", "rename"):
            patch.setattr(os, name, preceded(getattr(os, name)))
        patch.setattr(Path, "write_bytes", preceded(Path.write_bytes))
        patch.setattr(Path, "unlink", preceded(Path.unlink))
        yield


def failing_at(step):
    steps = itertools.count()

    def fail():
        if next(steps) == step:
            raise OSError(errno.ENOSPC, "No space left on device")

    return before_each_step(fail)


def as_kills_leave_it(folder, work):
    copies = []

    def copy():
        copies.append(shutil.copytree(folder, folder.with_name(f"killed{len(copies)}")))

    with before_each_step(copy):
        work()
    return copies


def refuse(code):
    def refused(*_, **__):
        raise OSError(code, os.strerror(code))

    return refused


@pytest.fixture
def visit(tmp_path):
    write_set(tmp_path / "visit", OLD)
    return tmp_path / "visit"


@pytest.mark.parametrize("links", [True, False])
def test_a_failure_at_any_step_leaves_the_old_set_and_no_litter(visit, monkeypatch, links):
    if not links:
        monkeypatch.setattr(os, "link", refuse(errno.EPERM))
    for step in itertools.count():
        try:
            with failing_at(step):
                write_set(visit, CHANGE)
            break
        except OutputError as error:
            assert "No space" in str(error)
            assert held(visit) == OLD
    assert step > 10
    with claim(visit):
        pass
    assert held(visit) == NEW


def test_a_kill_at_any_step_leaves_every_file_and_the_next_claim_a_whole_set(visit):
    outcomes = []
    for killed in as_kills_leave_it(visit, lambda: write_set(visit, CHANGE)):
        assert (killed / "study.json").read_bytes() in (b"old study", b"newer study")
        with claim(killed):
            pass
        outcomes.append({name: content for name, content in held(killed).items() if content})
        assert not list(killed.glob(".*"))
    assert all(outcome in (OLD, NEW) for outcome in outcomes)
    assert (outcomes[0], outcomes[-1]) == (OLD, NEW)


def test_a_save_under_way_is_not_taken_for_a_leftover(tmp_path):
    with replacing(tmp_path, ["long.edf"]) as new:
        (new / "long.edf").write_bytes(b"1")
        with claim(tmp_path):
            write_set(tmp_path, {"other": b"2"})
    assert held(tmp_path) == {"long.edf": b"1", "other": b"2"}


def test_what_cannot_be_saved_goes_elsewhere(visit, tmp_path, monkeypatch):
    (visit / "study_3/study.json").mkdir(parents=True)
    monkeypatch.setattr("platformdirs.user_data_path", lambda *_, **__: tmp_path / "data")
    with pytest.raises(OutputError, match=r"study_3/study\.json: Is a directory") as raised:
        write_or_rescue(visit, CHANGE)
    (rescued,) = (tmp_path / "data").iterdir()
    assert f"saved in {rescued}" in str(raised.value)
    assert (held(rescued), held(visit)) == (NEW, OLD | {"study_3/study.json": None})

    monkeypatch.setattr("platformdirs.user_data_path", lambda *_, **__: visit / "visit.json")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(OutputError, match=f"saved in {tmp_path}/emg-streamer-rescued"):
        write_or_rescue(visit, CHANGE)
    monkeypatch.setattr(os, "fsync", refuse(errno.EIO))
    with pytest.raises(OutputError, match="nothing could be saved"):
        write_or_rescue(visit, CHANGE)


def test_a_claimed_visit_covers_its_parts_and_no_other_subfolder(visit):
    with FileLock(visit / LOCK):  # as another program holds it
        for folder in (visit, visit / "study_2", visit / "run_7"):
            assert is_claimed(folder)
            with pytest.raises(OutputError, match="another program is using"), claim(folder):
                pass
        assert not is_claimed(visit / "study_notes")
    with FileLock(visit / "study_2" / LOCK):
        assert is_claimed(visit)
    with claim(visit), claim(visit / "study_2"):
        with claim(visit / ".." / "visit"):
            assert not is_claimed(visit)
        with pytest.raises(TimeoutError):
            FileLock(visit / LOCK).acquire(timeout=0)
    assert held(visit) == OLD


def test_work_goes_on_where_there_are_no_locks(visit, monkeypatch):
    monkeypatch.setattr("fcntl.flock", refuse(errno.ENOLCK))
    with claim(visit):
        write_set(visit, CHANGE)
    assert held(visit) == NEW


def test_a_visit_is_set_aside_whole_and_without_the_users_own_files(visit):
    own = {"study_notes/a": b"1", "study_2b": b"2", "recording_x.hea": b"3"}
    recording = {"recording_12.hea": b"4", "recording_12.dat": b"5"}
    write_set(visit, own | recording)
    assert set_aside(visit, RESULT_FILES) is None
    copied = set_aside(visit, STUDY_FILES, copy=True)
    moved = set_aside(visit, VISIT_FILES, [visit / "recording_12"])
    assert held(copied) == held(moved) == OLD | recording
    assert {n: c for n, c in held(visit).items() if "earlier-" not in n} == own | recording


def test_setting_aside_is_all_or_nothing(visit):
    for step in itertools.count():
        with contextlib.suppress(OutputError), failing_at(step):
            moved = set_aside(visit, STUDY_FILES)
            break
        assert held(visit) == OLD
    assert step > 3
    for killed in as_kills_leave_it(moved, lambda: set_aside(moved, STUDY_FILES)):
        with claim(killed):
            pass
        assert held(killed) == OLD


def test_an_input_is_known_by_any_of_its_names(tmp_path):
    write_set(tmp_path, {"d/firings.eaf": b"truth", "d/firings.hea": b""})
    (tmp_path / "soft").symlink_to(tmp_path / "d/firings.hea")
    (tmp_path / "hard").hardlink_to(tmp_path / "d/firings.eaf")
    for name in ("d/../d/firings.eaf", "d/firings", "soft", "hard"):
        with pytest.raises(OutputError, match="belongs to the input"):
            set_aside(tmp_path / "d", RESULT_FILES, ["sim:normal", tmp_path / name])
