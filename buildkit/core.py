"""Translates each .pyx to C once, and compiles that once for each instruction set.

A step is repeated only if its commands or the contents of its inputs have changed. With
`STREAMER_STRICT` set, a warning from Cython or from the compiler fails the build.
"""

import filecmp
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

from Cython.Build.Dependencies import create_dependency_tree

from buildkit.toolchain import BuildError, Toolchain

PACKAGE = Path("streamer/compiled")
WORK = Path("build/core")
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": True,
    "cdivision": True,
    "binding": False,
    "auto_pickle": False,
    "autotestdict": False,
    "embedsignature": True,  # for help(), and for checking the .pyi files
    "embedsignature.format": "clinic",
}


def build(tools: Toolchain, root: Path) -> list[Path]:
    """Puts the modules into the package under `root`, and returns their paths."""
    folder = WORK / _digest([*tools.compiler, *sorted(map(str, tools.macros.items()))])[:8]
    headers = sorted(PACKAGE.glob("*.h"))
    tree = create_dependency_tree()  # type: ignore[no-untyped-call]

    def compile_(translated: Future[Path] | Path, name: str, flags: list[str]) -> Path:
        source = translated.result() if isinstance(translated, Future) else translated
        module = folder / (name + tools.suffix)
        commands = tools.commands(source, module, [f"-I{PACKAGE}", *flags])
        return _make(module, commands, [source, *headers])

    inputs = {
        source: sorted(map(Path, tree.all_dependencies(str(source))))
        for source in PACKAGE.glob("*.pyx")
    }
    longest_first = sorted(inputs, key=lambda pyx: -sum(p.stat().st_size for p in inputs[pyx]))
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        # These go first, so no worker waits for a job that is behind it in the queue.
        translations = {pyx: pool.submit(_translate, pyx, inputs[pyx]) for pyx in longest_first}
        jobs = [pool.submit(compile_, PACKAGE / "processor.c", "processor", [])]
        for pyx, translation in translations.items():
            own = tree.distutils_info(str(pyx)).values.get("extra_compile_args", [])
            jobs += [
                pool.submit(compile_, translation, f"{name}/{pyx.stem}", flags + own)
                for name, flags in tools.instruction_sets.items()
            ]
        modules = [job.result() for job in jobs]
    finally:
        pool.shutdown(cancel_futures=True)
    return _install({root / PACKAGE / made.relative_to(folder): made for made in modules}, root)


def _translate(pyx: Path, inputs: list[Path]) -> Path:
    translated = WORK / f"cython-{version('cython')}" / f"{pyx.stem}.c"
    directives = ",".join(f"{name}={value}" for name, value in DIRECTIVES.items())
    command = [sys.executable, "-m", "cython", "-X", directives, str(pyx), "-o", str(translated)]
    return _make(translated, [command], inputs)


def _make(output: Path, commands: list[list[str]], inputs: list[Path]) -> Path:
    stamp = output.with_suffix(".stamp")
    digest = _digest([repr(commands), *(path.read_text("utf-8") for path in inputs)])
    strict = os.environ.get("STREAMER_STRICT")
    if not (output.exists() and stamp.exists() and stamp.read_text("utf-8").startswith(digest)):
        print(f"Building {output}", flush=True)
        output.parent.mkdir(parents=True, exist_ok=True)
        stamp.unlink(missing_ok=True)
        said = "".join(_run(command) for command in commands)
        stamp.write_text(digest + said, "utf-8")  # so that a later, strict build meets them too
        if not strict:
            sys.stderr.write(said)
    if strict and (warnings := stamp.read_text("utf-8").removeprefix(digest)):
        raise BuildError(f"{output} was built with warnings:\n{warnings}")
    return output


def _run(command: list[str]) -> str:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise BuildError(f"this failed: {shlex.join(command)}\n{done.stdout}{done.stderr}")
    return done.stderr


def _digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


def _install(modules: dict[Path, Path], root: Path) -> list[Path]:
    for path in list((root / PACKAGE).rglob("*")):
        if path.suffix in (".so", ".pyd") and path not in modules:
            path.unlink()  # of a source that is gone, or of another platform
    for path, made in modules.items():
        if not (path.exists() and filecmp.cmp(made, path, shallow=False)):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.unlink(missing_ok=True)  # writing into it would crash a program that has it loaded
            shutil.copy(made, path)
    return list(modules)
