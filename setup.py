"""Has setuptools build streamer/compiled with buildkit. pyproject.toml has all the rest."""

from pathlib import Path

from setuptools import Command, Distribution, setup

from buildkit import core, toolchain


class BuildCore(Command):
    description = "build the compiled core"
    user_options = [("inplace", "i", "put the modules beside their sources")]  # noqa: RUF012

    def initialize_options(self) -> None:
        self.inplace = self.editable_mode = False
        self.build_lib = ""
        self.modules: list[Path] = []

    def finalize_options(self) -> None:
        self.build_lib = self.get_finalized_command("build").build_platlib

    def run(self) -> None:
        root = Path() if self.inplace or self.editable_mode else Path(self.build_lib)
        self.modules = core.build(toolchain.find(), root)

    def get_outputs(self) -> list[str]:
        return list(map(str, self.modules))

    def get_source_files(self) -> list[str]:
        return []  # MANIFEST.in names them


class WithCore(Distribution):
    def has_ext_modules(self) -> bool:
        return True


wheel = {"py_limited_api": "cp311"}
if toolchain.target_python():
    wheel["plat_name"] = toolchain.find().cross_platform_tag
setup(distclass=WithCore, cmdclass={"build_ext": BuildCore}, options={"bdist_wheel": wheel})
