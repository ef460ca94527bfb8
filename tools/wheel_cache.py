"""Installs a package that is slow to compile from a wheel built once for each user."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tools.steps import locked, run_step, say

PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check")
# With the default flags QuickFIX takes about three times as long to compile. The last two let it
# inline its own functions, which halves the time that it takes to check a message.
QUICK_FLAGS = "-O2 -g0 -fno-semantic-interposition -fvisibility-inlines-hidden"


def cache_folder(fallback: Path) -> Path:
    """The user's folder of wheels, or `fallback` for a user who cannot write one."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "zaraba/wheels")
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return fallback
    return folder if os.access(folder, os.W_OK) else fallback


def install_through_cache(requirement: str, cache: Path) -> None:
    # pip is the judge of which wheel suits this interpreter and platform.
    install = [*PIP, "install", "--no-deps", "--no-index", "--only-binary=:all:"]
    install += ["--find-links", cache.resolve().as_uri(), requirement]
    with locked(cache / ".lock"):
        if subprocess.run(install, capture_output=True, check=False).returncode != 0:
            _build_wheel(requirement, cache)
            run_step(f"Installing {requirement}", install)


def _build_wheel(requirement: str, cache: Path) -> None:
    say(
        f"{requirement} has to be compiled, which takes about 4 minutes, or more on a slow machine."
        f"\nThis happens once: the result is kept in {cache}"
    )
    # A wheel enters the cache by a rename, so an interrupted build leaves none behind.
    unfinished = cache / ".unfinished"
    shutil.rmtree(unfinished, ignore_errors=True)
    options = ["--verbose", "--no-deps", "--no-build-isolation", "--wheel-dir", str(unfinished)]
    run_step(
        f"Compiling {requirement}",
        [*PIP, "wheel", *options, requirement],
        env={**os.environ, "CFLAGS": QUICK_FLAGS, "CXXFLAGS": QUICK_FLAGS},
    )
    for wheel in list(unfinished.glob("*.whl")):
        wheel.replace(cache / wheel.name)
    unfinished.rmdir()
