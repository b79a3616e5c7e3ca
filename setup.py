"""Builds streamer/compiled, once for each instruction set. pyproject.toml has all the rest."""

import os
import platform
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

FOLDER = Path("streamer/compiled")
GENERATED = Path("build/generated")
INSTRUCTIONS = {"baseline": []}
if platform.machine().lower() in ("x86_64", "amd64"):
    INSTRUCTIONS["avx2"] = ["-mavx2", "-mfma"]
FLAGS = ["-O3", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv", "-Wall"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": True,
    "cdivision": True,
    "binding": False,
    "auto_pickle": False,
}


def extensions():
    sources = [
        Extension(f"streamer.compiled.{path.stem}", [str(path)]) for path in FOLDER.glob("*.pyx")
    ]
    for module in cythonize(sources, build_dir=str(GENERATED), compiler_directives=DIRECTIVES):
        stem, translated = module.name.rpartition(".")[2], Path(module.sources[0])
        for name, flags in INSTRUCTIONS.items():
            source = translated.with_stem(f"{stem}_{name}")  # so that each has its own object
            if not source.exists():
                source.write_text(f'#include "{translated.name}"\n')
            yield Extension(
                f"streamer.compiled.{name}.{stem}",
                [str(source)],
                depends=[str(translated)],
                define_macros=[("Py_LIMITED_API", "0x030B0000")],
                extra_compile_args=FLAGS + flags + module.extra_compile_args,
                py_limited_api=True,
            )


for name in INSTRUCTIONS:
    (FOLDER / name).mkdir(exist_ok=True)
setup(
    ext_modules=list(extensions()),
    options={"build_ext": {"parallel": os.cpu_count()}, "bdist_wheel": {"py_limited_api": "cp311"}},
)
