"""Installing, and building and loading the compiled core."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SCRIPT = ROOT / "scripts" / "install"
CORE = "streamer/compiled"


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
    """With a stand-in for a pip that lacks some wheels."""
    python = tmp_path / "python"
    python.write_text(f'#!/bin/sh\ncase "$*" in *{lacking}*) exit 1;; esac\necho "$*"\n')
    python.chmod(0o755)
    result = subprocess.run(["sh", SCRIPT, python], capture_output=True, text=True)
    assert result.stdout.startswith("Installing")
    if installed:
        assert (result.returncode, result.stdout.endswith(f"{installed}\n")) == (0, True)
    else:
        assert (result.returncode, "PYTHON=" in result.stderr) == (1, True)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A copy of the build, with a small core of its own."""
    root = tmp_path_factory.mktemp("built")
    shutil.copytree(ROOT / "buildkit", root / "buildkit")
    (root / CORE).mkdir(parents=True)
    for name in ("setup.py", f"{CORE}/__init__.py", f"{CORE}/processor.c"):
        shutil.copy(ROOT / name, root / name)
    (root / "streamer/__init__.py").touch()
    (root / "setup.cfg").write_text("[options]\npackages = streamer\n")
    (root / CORE / "part.pxi").write_text("value = 1\n")
    (root / CORE / "small.pyx").write_text('include "part.pxi"\n')
    assert build(root).returncode == 0
    return root


@pytest.fixture
def clone(built, tmp_path):
    return shutil.copytree(built, tmp_path / "clone")


def python(root, *arguments, **variables):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("STREAMER_")}
    env = kept | {"PYTHONPATH": str(root), "CFLAGS": "-O0"} | variables
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=root, env=env, capture_output=True, text=True)


def build(root, **variables):
    return python(root, "setup.py", "--quiet", "build_ext", "--inplace", **variables)


def loaded(root, attribute, **variables):
    program = f"from streamer.compiled import small; print(small.{attribute})"
    return python(root, "-c", program, **variables).stdout.strip()


def test_an_edit_to_an_included_file_is_built_and_nothing_else(clone):
    (clone / CORE / "part.pxi").write_text("value = 2\n")
    log = build(clone).stdout
    assert "small" in log and "processor" not in log
    assert loaded(clone, "value") == "2"


def test_a_warning_fails_only_a_strict_build_even_if_it_is_an_old_one(clone):
    with (clone / CORE / "processor.c").open("a") as source:
        source.write("static int spare;\n")
    assert build(clone).returncode == 0
    strict = build(clone, STREAMER_STRICT="1")
    assert strict.returncode == 1 and "spare" in strict.stderr


def test_flags_that_drop_the_checks_for_nan_are_refused(clone):
    refused = build(clone, CFLAGS="-ffast-math")
    assert refused.returncode == 1 and "-ffast-math" in refused.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_the_fastest_instructions_are_used_unless_others_are_named(built):
    features = set(Path("/proc/cpuinfo").read_text().split())
    fastest = "avx2" if {"avx2", "fma"} <= features else "baseline"
    if {f"avx512{part}" for part in ("f", "vl", "dq", "bw", "_vbmi2")} <= features:
        fastest = "avx512"
    assert Path(loaded(built, "__file__")).parent.name == fastest
    named = loaded(built, "__file__", STREAMER_INSTRUCTIONS="baseline")
    assert Path(named).parent.name == "baseline"


def test_loading_the_core_leaves_tiny_numbers_alone():
    for source in (ROOT / CORE).glob("*.pyx"):
        importlib.import_module(f"streamer.compiled.{source.stem}")
    assert sys.float_info.min / 2 > 0


@pytest.mark.parametrize(
    ("left_out", "instructions", "advice"),
    [
        ("processor.*", "", "make core"),
        ("playback.abi3.so", "", "make core"),
        ("", "x", "baseline"),
    ],
)
def test_a_core_that_cannot_load_is_one_line_of_error(tmp_path, left_out, instructions, advice):
    ignore = shutil.ignore_patterns(left_out)
    shutil.copytree(ROOT / "streamer", tmp_path / "streamer", ignore=ignore)
    result = python(
        tmp_path,
        *("-m", "streamer", "run", "sim:normal", "--duration", "1"),
        PYTHONPATH=str(ROOT / "drivers"),
        STREAMER_INSTRUCTIONS=instructions,
    )
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1 and line.startswith("error: ") and advice in line
