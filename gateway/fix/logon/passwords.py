"""Whether a Logon's password is right."""

import asyncio
import hmac
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Final

from gateway.config.password_hash import PasswordHash, is_hash
from gateway.config.secret import MAX_SECRET_LENGTH
from gateway.config.tables import SessionConfig
from gateway.fix.logon.admission import NotAdmittedError
from gateway.fix.transport.connection import Connection
from gateway.system.connection_limit import source_of

LONGEST_BYTES: Final = 4 * MAX_SECRET_LENGTH  # In UTF-8.
REMEMBERED_SOURCES: Final = 4096
HASHES_AT_ONCE: Final = 2

# Only Linux lowers the priority of one thread, and not of the whole process.
_NICENESS: Final = 5 if sys.platform == "linux" else 0
_threads = ThreadPoolExecutor(HASHES_AT_ONCE, "password", os.nice, (_NICENESS,))


class Attempt:
    def __init__(self, connection: Connection, stored: str, offered: bytes) -> None:
        self.connection: Final = connection
        self.source: Final = source_of(connection.host)
        self.stored: Final = stored
        self.offered: Final = offered
        self.has_started = False
        self.has_ended = False
        self.has_failed = False  # The check itself, whatever the password.


class Passwords:
    def __init__(self, on_checked: Callable[[Connection], None]) -> None:
        self._on_checked = on_checked
        self._key = os.urandom(32)
        # The digest of each right password, by its stored form, as a session may be given another.
        # A hash yields one when first matched, and then no guesses can keep that client waiting.
        self._digests: dict[str, bytes] = {}
        self._attempts: dict[Connection, Attempt] = {}  # Oldest first.
        self._hashing = 0
        self._failures_from: dict[str, int] = {}  # By source.

    def check(self, connection: Connection, config: SessionConfig, offered: bytes) -> bool | None:
        """None means ask again after `on_checked`. Raises `NotAdmittedError`."""
        if config.password is None:
            return True
        comp_id, stored = config.comp_id, config.password.get_secret_value()
        # HMAC, and so scrypt, takes a password with NULs at its end for the same one without.
        if len(offered) > LONGEST_BYTES or b"\0" in offered:
            return False
        if stored not in self._digests and not is_hash(stored):
            self._digests[stored] = self._digest(stored.encode())
        earlier = self._attempts.get(connection)
        if stored not in self._digests and (earlier is None or earlier.stored != stored):
            self._attempts[connection] = Attempt(connection, stored, offered)
            self._start_hashing()
        if stored in self._digests:
            # Digests are all one length, so the time taken says nothing of the password's.
            return hmac.compare_digest(self._digest(offered), self._digests[stored])
        attempt = self._attempts[connection]
        if attempt.has_failed:
            raise NotAdmittedError(f"the password of {comp_id} could not be checked")
        return False if attempt.has_ended else None

    def forget(self, connection: Connection) -> bool:
        """Whether its password is in the middle of being hashed."""
        attempt = self._attempts.pop(connection, None)
        return attempt is not None and attempt.has_started and not attempt.has_ended

    def waiting_from(self, source: str) -> list[Connection]:
        """Those whose hashing has yet to start."""
        unstarted = [each for each in self._attempts.values() if not each.has_started]
        return [each.connection for each in unstarted if each.source == source]

    def _digest(self, password: bytes) -> bytes:
        return hmac.digest(self._key, password, "sha256")

    def _start_hashing(self) -> None:
        """Those who have failed least go first, and of them the latest, ahead of any pile."""
        while self._hashing < HASHES_AT_ONCE:
            waiting = [other for other in self._attempts.values() if not other.has_started]
            if not waiting:
                return
            attempt = min(reversed(waiting), key=self._failures_of)
            attempt.has_started = True
            self._hashing += 1
            _check_hash(attempt.stored, attempt.offered, partial(self._hashed, attempt))

    def _failures_of(self, attempt: Attempt) -> int:
        return self._failures_from.get(attempt.source, 0)

    def _hashed(self, attempt: Attempt, matches: bool | None) -> None:
        self._hashing -= 1
        attempt.has_failed = matches is None
        decided = [attempt]
        if matches:
            self._digests[attempt.stored] = self._digest(attempt.offered)
            decided = [other for other in self._attempts.values() if other.stored == attempt.stored]
        else:
            source = attempt.source
            self._failures_from[source] = self._failures_from.pop(source, 0) + 1
            if len(self._failures_from) > REMEMBERED_SOURCES:
                del self._failures_from[next(iter(self._failures_from))]
        for settled in decided:
            settled.has_started = settled.has_ended = True
            if settled.connection in self._attempts:
                self._on_checked(settled.connection)
        self._start_hashing()


def _check_hash(stored: str, offered: bytes, done: Callable[[bool | None], None]) -> None:
    """Off the event loop, if there is one: scrypt is slow, and runs without the GIL.

    `done` is given whether they match, or None if that could not be found out.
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
