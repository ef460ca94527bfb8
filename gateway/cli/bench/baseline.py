"""Finds the C++ baseline, compiling it if it is given as source."""

import hashlib
import os
import shlex
import subprocess
import tempfile
from pathlib import Path

from gateway.cli.bench.folders import cache_folder
from gateway.system.errors import UsageError

_SOURCE_SUFFIXES = (".cpp", ".cc", ".cxx")
# QuickFIX before 1.16 declares exception specifications, which C++17 dropped.
_FLAGS = ("-O2", "-std=c++14", "-w")
_LIBRARIES = ("-lquickfix", "-pthread")


def find_baseline(given: Path | None) -> Path | None:
    """The program for `given`; without one, the program last compiled here, if any."""
    if given is None:
        compiled = (cache_folder() / "baseline").glob("baseline-*")
        return max(compiled, key=lambda program: program.stat().st_mtime_ns, default=None)
    if not given.is_file():
        raise UsageError(f"--baseline {given}: no such file; give a .cpp file or a program")
    if given.suffix.lower() in _SOURCE_SUFFIXES:
        return _compile(given.absolute())
    if not os.access(given, os.X_OK):
        raise UsageError(f"--baseline {given}: neither a .cpp file nor a program that can be run")
    return given.absolute()


def _compile(source: Path) -> Path:
    compiler = [*shlex.split(os.environ.get("CXX") or "c++"), *_FLAGS]
    try:
        digest = hashlib.sha256(shlex.join(compiler).encode() + source.read_bytes()).hexdigest()
        program = cache_folder() / "baseline" / f"baseline-{digest[:16]}"
        program.parent.mkdir(parents=True, exist_ok=True)
        if not program.exists():
            with tempfile.TemporaryDirectory(dir=program.parent) as scratch:
                built = Path(scratch, "built")
                command = [*compiler, str(source), *_LIBRARIES, "-o", str(built)]
                subprocess.run(command, capture_output=True, check=True)
                built.replace(program)
        program.touch()
    except OSError as error:
        raise UsageError(f"--baseline {source}: cannot compile it: {error}") from None
    except subprocess.CalledProcessError as error:
        said = "\n".join(error.stderr.decode(errors="replace").splitlines()[:10])
        raise UsageError(
            f"--baseline {source} does not compile. It needs QuickFIX's headers and library "
            f"(on Debian, libquickfix-dev). The compiler said:\n{said}"
        ) from None
    return program
