"""Stored files that once opened, and then gave a crash or no samples."""

import json
import shutil
from pathlib import Path

import pytest

from emg_drivers.stream import Notice, SourceError
from streamer.core.settings import Settings
from streamer.exam.muscle.files import load_study
from streamer.outputs.recording.playback import RecordedRun

SAMPLES = Path(__file__).parents[1] / "samples"


def test_a_study_whose_unit_could_not_be_drawn_is_refused(tmp_path):
    study = json.loads((SAMPLES / "visit-1/study.json").read_bytes())
    study["parts"][0]["found"]["amplitude_uv"] = 1e308
    (tmp_path / "study.json").write_text(json.dumps(study))
    with pytest.raises(SourceError, match="absurdly large"):
        load_study(tmp_path)


def test_a_journal_with_endless_nesting_or_no_scale(tmp_path):
    shutil.copytree(SAMPLES / "recording-2", tmp_path, dirs_exist_ok=True)
    start = json.loads((journal := tmp_path / "exam.jsonl").read_bytes().splitlines()[0])
    journal.write_text(json.dumps(start) + "\n" + "[" * 100_000)
    items = RecordedRun(tmp_path / "exam", Settings().changed(dtype="int8")).read()
    codes = [item.code for item in items if isinstance(item, Notice)]
    assert codes == ["unused-flag", "damaged-journal", "unfinished"]
    journal.write_text(json.dumps(start | {"steps_per_count": 0}))
    with pytest.raises(SourceError, match="damaged"):
        RecordedRun(tmp_path / "exam", Settings())
