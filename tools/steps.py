"""Running the slow steps of an install: one at a time, with progress, safe to interrupt."""

import fcntl
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

REPORT_EVERY_S = 15
FAILURE_LINES = 60
COMPILER_CALL = re.compile(r" -c (\S+\.(?:c|cpp))\s")


class InstallError(Exception):
    """The install cannot go on. The message says why."""


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold `path` against other installs. The system lets go of it if this process dies."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            say(f"Waiting for another install, which holds {path}")
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def write_atomically(path: Path, text: str) -> None:
    partial = path.with_name(path.name + ".partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)


def run_step(
    title: str,
    command: Sequence[str | Path],
    *,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
) -> None:
    """Run `command`, showing that it is alive, and its output only if it fails."""
    say(f"{title} ...")
    started = time.monotonic()
    with tempfile.NamedTemporaryFile(prefix="zaraba-step-") as log:

        def output() -> str:
            return Path(log.name).read_text(errors="replace")

        step = subprocess.Popen(
            command, cwd=cwd, env=env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
        try:
            while step.returncode is None:
                try:
                    step.wait(REPORT_EVERY_S)
                except subprocess.TimeoutExpired:
                    say(describe_progress(time.monotonic() - started, output()))
        finally:
            # The caller's lock must outlast the step, even when we are interrupted.
            step.terminate()
            step.wait()
        if step.returncode != 0:
            ending = "\n".join(output().splitlines()[-FAILURE_LINES:])
            raise InstallError(f"{ending}\n\n{title} failed; the end of its output is above.")


def describe_progress(elapsed_s: float, output: str) -> str:
    minutes, seconds = divmod(int(elapsed_s), 60)
    files = COMPILER_CALL.findall(output)
    doing = f"compiling file {len(files)}, {Path(files[-1]).name}" if files else "working"
    return f"  {minutes}:{seconds:02} {doing}"
