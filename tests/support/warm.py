"""The `zaraba` command in a real process, forked from one that has already done its imports.

Importing takes most of a start, and the suite makes hundreds. Tests of starting itself, and any
that need a direct child or a preloaded library, use `ExchangeProcess` or `subprocess` instead.
"""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

from zaraba import ExchangeProcess

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tests.support.warm_imports"])


class WarmExchange(ExchangeProcess):
    """`script` stands in for the command, as the path of a file that ends by calling it."""

    def __init__(self, config, *, script=(), **options):
        super().__init__(config, **options)
        self._script = [str(word) for word in script]

    def _spawn(self, command, environment, group):
        reader, writer = os.pipe()
        try:
            child = _Child(self._script, command[1:], environment, group, writer, writer)
        finally:
            os.close(writer)
        child.stdout = os.fdopen(reader, "rb")
        return child


def zaraba(*words, timeout=120):
    """As `subprocess.run` would give it, with its output as text."""
    words = [str(word) for word in words]
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        child = _Child([], words, dict(os.environ), None, out.fileno(), errors.fileno())
        try:
            code = child.wait(timeout)
        finally:
            child.kill()
        out.seek(0)
        errors.seek(0)
        return subprocess.CompletedProcess(words, code, out.read(), errors.read())


class _Child:
    """As much of a `subprocess.Popen` as an `ExchangeProcess` uses."""

    def __init__(self, script, words, environment, group, *outputs):
        ends = [Connection(os.dup(descriptor)) for descriptor in outputs]
        self._process = _FORKS.Process(target=_run, args=(script, words, environment, group, ends))
        self._process.start()
        for end in ends:
            end.close()
        self._lock = threading.Lock()  # Its exit code can be read only once.
        self.pid = self._process.pid

    def poll(self):
        with self._lock:
            return self._process.exitcode

    def wait(self, timeout=None):
        if self.poll() is None:
            multiprocessing.connection.wait([self._process.sentinel], timeout)
        if (code := self.poll()) is None:
            raise subprocess.TimeoutExpired("zaraba", timeout)
        return code

    def terminate(self):
        self._signal(signal.SIGTERM)

    def kill(self):
        self._signal(signal.SIGKILL)

    def _signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)


def _run(script, words, environment, group, ends):
    from gateway import cli

    if group is not None:
        os.setpgid(0, group)
    for descriptor, end in enumerate(ends, 1):
        os.dup2(end.fileno(), descriptor)
        end.close()
    sys.stdout, sys.stderr = (os.fdopen(at, "w", buffering=1, closefd=False) for at in (1, 2))
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = [*(script or ["zaraba"]), *words]
    if script:
        runpy.run_path(script[0], run_name="__main__")
    else:
        cli.main()
