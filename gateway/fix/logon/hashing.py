"""Checking a password against its slow hash, off the loop. scrypt runs without the GIL."""

import asyncio
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from gateway.config.password_hash import PasswordHash

HASHES_AT_ONCE = 2

# Only Linux lowers the priority of one thread, and not of the whole process.
_threads = ThreadPoolExecutor(
    HASHES_AT_ONCE, "password", os.nice, (5 if sys.platform == "linux" else 0,)
)


def check_hash(stored: str, offered: bytes, done: Callable[[bool | None], None]) -> None:
    """`done` hears whether they match, or None if that could not be found out.

    With no event loop to protect, it hears at once.
    """
    matches = PasswordHash(stored).matches
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        done(matches(offered))
        return
    try:
        check = loop.run_in_executor(_threads, matches, offered)
    except RuntimeError:  # No thread could be started.
        loop.call_soon(done, None)
    else:
        check.add_done_callback(lambda _: done(None if check.exception() else check.result()))
