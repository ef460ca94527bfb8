"""Installs QuickFIX, which is published as source only and is compiled once for each user."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tools.steps import PIP, background_step, locked, say

# With the default flags QuickFIX takes about three times as long to compile. The -f flags let it
# inline and call its own functions directly, which halves the time to check a message.
QUICK_FLAGS = (
    "-O2 -g0 -fno-semantic-interposition -fvisibility-inlines-hidden -fvisibility=hidden -fno-plt"
)


def cache_folder(fallback: Path) -> Path:
    """Not pip's usual cache, which may hold a wheel that was built with other flags."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "zaraba/quickfix")
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return fallback
    return folder if os.access(folder, os.W_OK) else fallback


@contextmanager
def installing_quickfix(requirement: str, cache: Path) -> Iterator[None]:
    options = ["--no-deps", "--no-build-isolation", "--use-pep517", "--cache-dir", str(cache)]
    variables = os.environ | {
        "CFLAGS": QUICK_FLAGS,
        "CXXFLAGS": QUICK_FLAGS,
        "DIST_EXTRA_CONFIG": str(Path(__file__).with_name("quickfix.cfg")),
        "PYTHONPATH": str(Path(__file__).parents[1]),
    }
    say(f"Unless it is in {cache}, {requirement} is compiled first, in about 3 minutes.")
    install = [*PIP, "install", *options, requirement]
    with locked(cache / ".lock"), background_step("Installing QuickFIX", install, env=variables):
        yield
