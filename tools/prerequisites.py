"""What the machine must already have, checked before minutes are spent on a build."""

import os
import shlex
import shutil
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

from tools.steps import InstallError

PYTHON = f"python{sysconfig.get_python_version()}"
# By the variable that setuptools reads: the language, and the compiler's usual names.
COMPILERS = {"CC": ("C", ("cc", "gcc", "clang")), "CXX": ("C++", ("c++", "g++", "clang++"))}


def find_compiler(variable: str) -> str | None:
    """The compiler the user chose, else the one Python was built with, else any."""
    chosen = os.environ.get(variable)
    usual = [sysconfig.get_config_var(variable), *COMPILERS[variable][1]]
    for command in [chosen] if chosen else usual:
        if command and shutil.which(shlex.split(command)[0]):
            return command
    return None


def require_prerequisites() -> None:
    """Name everything that is missing at once, and point setuptools at the compilers found."""
    missing = []
    for variable, (language, _) in COMPILERS.items():
        compiler = find_compiler(variable)
        if compiler is None and os.environ.get(variable):
            missing.append(f"the {language} compiler that {variable}={os.environ[variable]} names")
        elif compiler is None:
            missing.append(
                f"a {language} compiler (Debian, Ubuntu: apt install g++; "
                "Fedora: dnf install gcc-c++; macOS: xcode-select --install)"
            )
        elif compiler != sysconfig.get_config_var(variable):
            os.environ[variable] = compiler
    if not Path(sysconfig.get_path("include"), "Python.h").is_file():
        missing.append(
            f"Python's C headers (Debian, Ubuntu: apt install {PYTHON}-dev; "
            f"Fedora: dnf install {PYTHON}-devel)"
        )
    can_get_pip = find_spec("ensurepip") or (sys.prefix != sys.base_prefix and find_spec("pip"))
    if not (find_spec("venv") and can_get_pip):
        missing.append(f"Python's venv module (Debian, Ubuntu: apt install {PYTHON}-venv)")
    if missing:
        listed = "".join(f"\n  - {item}" for item in missing)
        raise InstallError(f"zaraba cannot be installed, because this machine lacks:{listed}")
