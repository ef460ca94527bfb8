"""The `zaraba` command in a real process, forked from one that has already done its imports.

Importing takes most of a start, and the suite makes hundreds. Tests of starting itself, and any
that need a direct child or a preloaded library, use `ExchangeProcess` or `subprocess` instead.
"""

import atexit
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

from zaraba import ExchangeProcess

ADDRESS = "ZARABA_FORK_SERVER"


def fork_server():
    """Its address. The first process to ask starts it, for itself and all that it then starts."""
    if ADDRESS not in os.environ:
        folder = tempfile.mkdtemp(prefix="zaraba-")
        with socket.create_server(f"{folder}/forks", family=socket.AF_UNIX) as listener:
            server = subprocess.Popen(
                [sys.executable, "-m", "tests.support.fork_server", str(listener.fileno())],
                cwd=Path(__file__).parents[2],
                stdin=subprocess.PIPE,
                pass_fds=[listener.fileno()],
            )
            os.environ[ADDRESS] = listener.getsockname()
        atexit.register(shutil.rmtree, folder)
        atexit.register(server.communicate)
    return os.environ[ADDRESS]


class ForkedExchange(ExchangeProcess):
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


@contextmanager
def running(*words, **environment):
    """As `subprocess.Popen` would give it, with text pipes. It is stopped on leaving."""
    (out, its_out), (errors, its_errors) = os.pipe(), os.pipe()
    with os.fdopen(out) as out, os.fdopen(errors) as errors:
        try:
            child = _Child([], words, os.environ | environment, None, its_out, its_errors)
        finally:
            os.close(its_out)
            os.close(its_errors)
        child.stdout, child.stderr = out, errors
        try:
            yield child
        finally:
            child.terminate()
            child.wait(120)


class _Child:
    """As much of a `subprocess.Popen` as the tests and an `ExchangeProcess` use."""

    def __init__(self, script, words, environment, group, *outputs):
        request = {"script": script, "words": words, "environment": environment, "group": group}
        with socket.socket(socket.AF_UNIX) as server:
            server.connect(fork_server())
            socket.send_fds(server, [b" "], outputs)
            server.sendall(json.dumps(request | {"folder": str(Path.cwd())}).encode() + b"\n")
            self._replies = server.makefile("rb", buffering=0)
        self._lock = threading.Lock()  # Its exit code can be read only once.
        self._code = None
        self.pid = int(self._replies.readline())

    def __del__(self):
        self._replies.close()

    def poll(self):
        with self._lock:
            if self._code is None and select.select([self._replies], [], [], 0)[0]:
                self._code = int(self._replies.readline())
            return self._code

    def wait(self, timeout=None):
        select.select([self._replies], [], [], timeout)  # Once it has ended, this never waits.
        if (code := self.poll()) is None:
            raise subprocess.TimeoutExpired("zaraba", timeout)
        return code

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)
