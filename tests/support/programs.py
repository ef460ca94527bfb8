"""For tests that need something this project does not install."""

import os
import shutil

import pytest


def require(*programs: str) -> str:
    """Skip unless all these programs are on PATH. Returns the path of the first."""
    paths = [shutil.which(program) for program in programs]
    for program, path in zip(programs, paths, strict=True):
        require_that(path, f"{program} is not installed")
    return paths[0]


def require_that(present: object, reason: str) -> None:
    """Skip with `reason` unless `present` is true. .ci/run installs everything, so there: fail."""
    __tracebackhide__ = True
    if present:
        return
    if os.environ.get("ZARABA_REQUIRE_PROGRAMS"):
        pytest.fail(f"{reason}; .ci/run must install it", pytrace=False)
    pytest.skip(reason, allow_module_level=True)
