"""Adds the compiled core and config/ to a wheel. Everything else is in pyproject.toml."""

import shutil
import sys
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build import build

ROOT = Path(__file__).resolve().parent
sys.path.insert(0, str(ROOT))

from tools.core import compile_core, read_core  # noqa: E402


class CompiledDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True


class BuildWithCore(build):
    """setuptools is told of no extension, so `pip install -e` puts none beside the sources."""

    def run(self) -> None:
        wheel = Path(self.build_lib).resolve()
        if wheel.is_relative_to(ROOT / "build"):  # An earlier build's files would be packed too.
            shutil.rmtree(wheel, ignore_errors=True)
        super().run()
        shutil.copytree(ROOT / "config", wheel / "gateway/_shipped", dirs_exist_ok=True)
        compile_core(read_core(ROOT), wheel)


setup(distclass=CompiledDistribution, cmdclass={"build": BuildWithCore})
