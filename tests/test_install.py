"""What `make run` falls back to, with a stand-in for a pip that lacks some wheels."""

import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / "scripts" / "install"


@pytest.mark.parametrize(
    ("lacking", "installed"),
    [
        ("nothing", "--constraint constraints.txt --editable .[gui]"),
        ("constraints", ":all: --editable .[gui]"),
        ("gui", ":all: --editable ."),
        ("editable", None),
    ],
)
def test_it_installs_the_most_that_has_wheels(tmp_path, lacking, installed):
    python = tmp_path / "python"
    python.write_text(f'#!/bin/sh\ncase "$*" in *{lacking}*) exit 1;; esac\necho "$*"\n')
    python.chmod(0o755)
    result = subprocess.run(["sh", SCRIPT, python], capture_output=True, text=True)
    assert result.stdout.startswith("Installing")
    if installed:
        assert (result.returncode, result.stdout.endswith(f"{installed}\n")) == (0, True)
    else:
        assert (result.returncode, "PYTHON=" in result.stderr) == (1, True)
