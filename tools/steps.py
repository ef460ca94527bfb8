"""Running the slow steps of an install: with progress, and safe to interrupt."""

import fcntl
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

REPORT_EVERY_S = 15
FAILURE_LINES = 60
PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check")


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


def run_step(title: str, command: Sequence[str | Path], *, cwd: Path | None = None) -> None:
    with background_step(title, command, cwd=cwd):
        pass


@contextmanager
def background_step(title: str, command: Sequence[str | Path], **options: Any) -> Iterator[None]:
    """Run `command` beside the block, then wait for it. Its output is shown only if it fails."""
    say(f"{title} ...")
    started = time.monotonic()
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        step = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **options
        )
        try:
            yield
            while step.returncode is None:
                try:
                    step.wait(REPORT_EVERY_S)
                except subprocess.TimeoutExpired:
                    minutes, seconds = divmod(int(time.monotonic() - started), 60)
                    say(f"  {minutes}:{seconds:02} {title}")
        finally:
            # The caller's lock must outlast the step, even when we are interrupted.
            step.terminate()
            step.wait()
        if step.returncode != 0:
            log.seek(0)
            ending = "".join(log.readlines()[-FAILURE_LINES:])
            raise InstallError(f"{ending}\n{title} failed; the end of its output is above.")
