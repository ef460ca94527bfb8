"""Compiles C in parallel batches, where setuptools would read the headers again for each file.

As a script, it builds Python that way with mypyc: `batched_build.py DESTINATION SOURCE...`.
"""

import os
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from setuptools import setup
from setuptools.command.build_ext import build_ext

# Calls are inlined only within a batch, so its size does not depend on the machine's cores.
BATCH_BYTES = 4_000_000
# The result depends on our sources alone, not on what happens to be installed or configured,
# so the core that is tested is the core that a wheel carries.
MYPY_OPTIONS = "--config-file= --no-site-packages --ignore-missing-imports --follow-imports=silent"


class BatchedBuild(build_ext):
    def build_extensions(self) -> None:
        compile_serially = self.compiler.compile

        def compile_batches(sources: list[str], **options: Any) -> list[str]:
            jobs = [pool.submit(compile_serially, [file], **options) for file in batches(sources)]
            return [built for job in jobs for built in job.result()]

        self.parallel = os.cpu_count() or 1
        with ThreadPoolExecutor(self.parallel) as pool:
            self.compiler.compile = compile_batches
            super().build_extensions()


def batches(sources: list[str]) -> Iterator[str]:
    """Write files that each include a run of the sources. Neighbours call each other most."""
    runs: list[list[Path]] = [[]]
    for source in map(Path, sources):
        if runs[-1] and sum(file.stat().st_size for file in [*runs[-1], source]) > BATCH_BYTES:
            runs.append([])
        runs[-1].append(source)
    for run in runs:
        batch = run[0].with_stem(f"batch_from_{run[0].stem}")
        includes = (f'#include "{os.path.relpath(file, batch.parent)}"\n' for file in run)
        batch.write_text("".join(includes), encoding="utf-8")
        yield str(batch)


def main(destination: str, *sources: str) -> None:
    from mypyc.build import mypycify

    # One library, so that calls between modules are direct.
    extensions: list[Any] = mypycify(
        [*MYPY_OPTIONS.split(), *sources], debug_level="0", group_name="zaraba", multi_file=True
    )
    for extension in extensions:
        # A newer compiler's warning must not stop an install. Calls into Python skip a jump, and
        # those within the library are direct, or inlined.
        flags = ["-Wno-error", "-fno-plt", "-fvisibility=hidden"]
        extension.extra_compile_args = [*extension.extra_compile_args, *flags]
    command = ["build_ext", "--force", "--build-lib", destination]
    setup(ext_modules=extensions, cmdclass={"build_ext": BatchedBuild}, script_args=command)


if __name__ == "__main__":
    main(*sys.argv[1:])
