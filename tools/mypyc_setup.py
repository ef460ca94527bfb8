"""Calls mypyc in the current folder: `mypyc_setup.py DESTINATION SOURCE...`."""

import os
import sys
from typing import Any

from mypyc.build import mypycify
from setuptools import setup

# The result depends on our sources alone, not on what happens to be installed or configured,
# so the core that is tested is the core that a wheel carries.
MYPY_OPTIONS = [
    "--config-file=",
    "--no-site-packages",
    "--ignore-missing-imports",
    "--follow-imports=silent",
]


def main(destination: str, *sources: str) -> None:
    # One library from one C file, so that calls between modules are direct and can be inlined.
    extensions: list[Any] = mypycify(
        [*MYPY_OPTIONS, *sources], opt_level="2", debug_level="0", group_name="zaraba"
    )
    for extension in extensions:
        # A warning from a compiler newer than mypyc must not stop an install.
        extension.extra_compile_args = [*extension.extra_compile_args, "-Wno-error"]
        # Without this, each call between our own functions goes through the linker's table.
        extension.extra_compile_args.append("-fno-semantic-interposition")
    extensions.reverse()  # The library goes last, so that progress names the file that is slow.
    options = ["--force", "--build-lib", destination, "--parallel", str(os.cpu_count() or 1)]
    setup(name="zaraba", packages=[], ext_modules=extensions, script_args=["build_ext", *options])


if __name__ == "__main__":
    main(*sys.argv[1:])
