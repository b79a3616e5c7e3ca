"""Finds a C compiler and Python's headers, and gives the commands that make a module with them.

Any compiler that takes GCC's flags will do. The flags that Python itself was built with are not
used: they name its compiler and its folders, and add debugging data, which slows the build.
docs/architecture.md lists the variables that are read.
"""

import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

ZIG_PACKAGE = "ziglang==0.15.2"  # exact, as its releases do not keep their flags
# Left to itself, it would use all the instructions of the processor that it runs on.
ZIG = (sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline")

FLAGS = (
    *("-O3", "-g0", "-DNDEBUG", "-Wall", "-fvisibility=hidden"),
    *("-fno-math-errno", "-fno-trapping-math"),  # or loops with a root or a branch stay scalar
    "-DPy_LIMITED_API=0x030B0000",  # one build for Python 3.11 and later
)
# These remove the core's checks for NaN, or make the whole process flush tiny numbers to zero.
UNSAFE_FLAGS = {"-Ofast", "-ffast-math", "-ffinite-math-only", "-funsafe-math-optimizations"}


class BuildError(SystemExit):
    """Ends the build with its message, and no traceback."""

    def __init__(self, message: str) -> None:
        super().__init__(f"error: {message}")


@dataclass(frozen=True)
class Toolchain:
    compiler: tuple[str, ...]
    macros: dict[str, str]  # those that it predefines, which tell its version and its target
    headers: list[Path]

    @property
    def windows(self) -> bool:
        return "_WIN32" in self.macros

    @property
    def suffix(self) -> str:
        return ".pyd" if self.windows else ".abi3.so"

    @property
    def instruction_sets(self) -> dict[str, list[str]]:
        """With their flags. streamer/compiled/processor.c tells which a processor can run."""
        if "__x86_64__" not in self.macros:
            return {"baseline": []}
        avx2 = ["-mavx2", "-mfma"]
        if self.windows and "__clang__" not in self.macros:
            # GCC's bug 54412: it assumes a stack that is aligned to 32 bytes, and Windows gives 16.
            avx2.append("-Wa,-muse-unaligned-vector-move")
        avx512 = [f"-mavx512{part}" for part in ("f", "vl", "dq", "bw")]
        if int(self.macros.get("__clang_major__", 0)) in range(18, 22):
            avx512.append("-mevex512")  # these versions take the width for a feature of its own
        return {"baseline": [], "avx2": avx2, "avx512": avx2 + avx512}

    @property
    def cross_platform_tag(self) -> str:
        tags = {
            (True, "__x86_64__"): "win_amd64",
            (False, "__x86_64__"): "linux_x86_64",
            (False, "__aarch64__"): "linux_aarch64",
        }
        for (windows, processor), tag in tags.items():
            if windows == self.windows and processor in self.macros:
                return tag
        raise BuildError(f"a cross-build can be for {', '.join(tags.values())} only")

    def commands(self, source: Path, module: Path, extra: Sequence[str]) -> list[list[str]]:
        """To compile, and then to link. The linker gets none of the flags for arithmetic."""
        flags = [*FLAGS, *extra, *shlex.split(os.environ.get("CFLAGS", ""))]
        if unsafe := UNSAFE_FLAGS.intersection([*self.compiler, *flags]):
            raise BuildError(f"the core gives wrong results with {min(unsafe)}; leave it out")
        flags += [f"-I{folder}" for folder in self.headers]
        if self.windows:
            flags.append("-DMS_WIN64=")  # pyconfig.h works this out for Microsoft's compiler only
            python = target_python() or Path(sys.base_prefix)
            linking = ["-static-libgcc", str(python / "libs" / "python3.lib")]
        else:
            flags.append("-fPIC")
            linking = ["-undefined", "dynamic_lookup"] if "__APPLE__" in self.macros else ["-lm"]
        compiled = str(module.with_suffix(".o"))
        return [
            [*self.compiler, *flags, "-c", str(source), "-o", compiled],
            [*self.compiler, "-shared", compiled, *linking, "-o", str(module)],
        ]


def find() -> Toolchain:
    headers, compiler = python_headers(), system_compiler()
    if not compiler and not find_spec("ziglang"):
        raise BuildError(
            "no C compiler was found. Install one (on Debian and Ubuntu: sudo apt-get install gcc"
            f" libc6-dev), or run: pip install {ZIG_PACKAGE}"
        )
    compiler = compiler or ZIG
    listing = subprocess.check_output([*compiler, "-dM", "-E", "-x", "c", "-"], input="", text=True)
    definitions = (line.removeprefix("#define ").partition(" ") for line in listing.splitlines())
    return Toolchain(compiler, {name: value for name, _, value in definitions}, headers)


def missing_packages() -> list[str]:
    return [] if system_compiler() else [ZIG_PACKAGE]


def system_compiler() -> tuple[str, ...] | None:
    if named := tuple(shlex.split(os.environ.get("CC", ""), posix=os.name == "posix")):
        if fault := _fault_of(named):
            raise BuildError(f"CC names a compiler that does not work: {fault}")
        return named
    return next(((name,) for name in ("cc", "gcc", "clang") if not _fault_of([name])), None)


def _fault_of(compiler: Sequence[str]) -> str | None:
    """A compiler may be installed without the C library's headers, or without a linker."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "trial.c")
        source.write_text("#include <stdlib.h>\nvoid *trial(void) { return malloc(1); }\n")
        command = [*compiler, "-shared", "-fPIC", str(source), "-o", str(Path(folder, "trial"))]
        try:
            trial = subprocess.run(command, capture_output=True, text=True, errors="replace")
        except OSError as error:
            return str(error)
    return f"{shlex.join(compiler)} failed. {trial.stderr}" if trial.returncode else None


def target_python() -> Path | None:
    named = os.environ.get("STREAMER_TARGET_PYTHON")
    return Path(named) if named else None


def python_headers() -> list[Path]:
    if target := target_python():
        if found := sorted(target.glob("include/**/Python.h")):
            return [found[0].parent]
        raise BuildError(f"STREAMER_TARGET_PYTHON is {target}, which has no Python.h in include/")
    folders = [Path(sysconfig.get_path(name)) for name in ("include", "platinclude")]
    if not (folders[0] / "Python.h").is_file():
        raise BuildError(
            f"Python's headers are needed, and {folders[0]} has no Python.h. To install them, run\n"
            f"    on Debian and Ubuntu: sudo apt-get install python3.{sys.version_info.minor}-dev\n"
            "    on Fedora: sudo dnf install python3-devel"
        )
    return folders
