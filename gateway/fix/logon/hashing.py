"""Checking a password against its slow hash, off the loop.

It takes a new process. A thread could be holding one of OpenSSL's locks when the exchange forks
for a snapshot, and a fork of our own would stall the loop to copy the page tables.
"""

import asyncio
import os
import subprocess
import sys
from collections.abc import Callable

from gateway.config import password_hash

Done = Callable[[bool | None], None]


def check_hash(stored: str, offered: bytes, done: Done) -> None:
    """`done` hears whether they match, or None if that could not be found out.

    With no event loop to protect, it hears at once.
    """
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        done(password_hash.PasswordHash(stored).matches(offered))
        return
    try:
        child = _start(stored.encode() + b"\n" + offered)
    except OSError:
        loop.call_soon(done, None)
        return
    assert child.stdout is not None
    pipe, answer = child.stdout, bytearray()

    def read() -> None:
        if chunk := os.read(pipe.fileno(), 64):
            answer.extend(chunk)
            return
        loop.remove_reader(pipe.fileno())
        pipe.close()
        child.wait()
        done(answer == password_hash.MATCH if answer else None)

    loop.add_reader(pipe.fileno(), read)


def _start(question: bytes) -> subprocess.Popen[bytes]:
    """The question goes by a pipe, as anyone may read a command line. It must fit the pipe."""
    theirs, ours = os.pipe()
    with os.fdopen(theirs, "rb") as stdin:
        with os.fdopen(ours, "wb") as pipe:
            pipe.write(question)
        command = [sys.executable, "-I", "-S", password_hash.__file__]
        return subprocess.Popen(
            command, stdin=stdin, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
