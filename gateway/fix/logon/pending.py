"""Connections that have yet to log on."""

from collections.abc import Callable

from gateway.config.tables import FixConfig, Limits
from gateway.fix.logon.admission import (
    NotAdmittedError,
    check_certificate,
    claimed_session,
    credentials,
    not_checked,
    offered_password,
    refusing_logout,
    require_logon,
)
from gateway.fix.logon.passwords import Passwords
from gateway.fix.logon.refusal_log import RefusalLog
from gateway.fix.session.logon_fields import check_logon_fields
from gateway.fix.session.session import FixSession
from gateway.fix.transport.connection import Connection
from gateway.fix.transport.framer import OversizeError
from gateway.fix.wire.message import GarbledError, Message
from gateway.pipeline.counters import Counters
from gateway.system.connection_limit import one_too_many, source_of
from gateway.system.guess_throttle import GuessThrottle
from matching.base.rejects import Reject


class PendingLogons:
    def __init__(
        self,
        fix: FixConfig,
        limits: Limits,
        counters: Counters,
        monotonic_ns: Callable[[], int],
        unread: dict[Connection, None],
        call_again: Callable[[Connection], None],
        is_test_exchange: bool,
    ) -> None:
        """`call_again` asks for `check_logon` to be given that connection in a later turn.

        Until then it is in `unread`, as is any other that has input to be looked at.
        """
        self.raw_tags: frozenset[int] = frozenset()  # Those of every version in use.
        self.limits = limits
        self._fix = fix
        self._counters = counters
        self._monotonic_ns = monotonic_ns
        self._unread = unread
        self._call_again = call_again
        self._is_test_exchange = is_test_exchange
        self._passwords = Passwords(call_again)
        self._throttle: GuessThrottle[Connection] = GuessThrottle(
            monotonic_ns, call_again, self._count_slowed
        )
        self._refusals = RefusalLog(counters)
        self._waiting: dict[Connection, None] = {}  # Oldest first.
        self._following: dict[
            Connection, Connection
        ] = {}  # The session's last is still being read.

    def __contains__(self, connection: Connection) -> bool:
        return connection in self._waiting

    def add(self, connection: Connection) -> None:
        connection.deadline_ns = self._monotonic_ns() + int(self.limits.logon_seconds * 1e9)
        self._waiting[connection] = None
        most = self.limits.pending_logons
        if len(self._waiting) <= most:
            return
        spare = list(self._throttle.waiting) or [
            old for old in self._waiting if self._is_silent(old) and old is not connection
        ]
        self.refuse(
            one_too_many({other: other.host for other in spare or self._waiting}),
            f"more than {most} connections wait to log on (pending_logons)",
        )

    def check_logon(
        self, connection: Connection, sessions: dict[str, FixSession]
    ) -> tuple[FixSession, Message] | None:
        """Decide a connection's first message. If it is let in, returns its session and Logon."""
        try:
            first = self._first_message(connection)
            if first is None or not self._may_check(connection, first, sessions):
                return None
        except (GarbledError, OversizeError, NotAdmittedError) as error:
            self.refuse(connection, str(error))
            return None
        try:
            admitted = self._authenticate(connection, first, sessions)
        except (GarbledError, NotAdmittedError) as wrong:
            # An unknown CompID counts as a wrong password, or the wait would tell them apart.
            self._note_wrong(connection.host, credentials(connection, first, sessions))
            self.refuse(connection, str(wrong))
            return None
        if admitted is None:
            return None
        self._throttle.note_right(connection.host, credentials(connection, first, sessions))
        self._throttle.finish(connection)
        session, logon = admitted
        try:
            check_logon_fields(logon, is_test=self._is_test_exchange)
        except Reject as reject:
            _write(connection, refusing_logout(logon, session, reject.text))
            self.refuse(connection, f"{session.comp_id}: {reject.text}")
            return None
        if session.connection is None:
            self._remove(connection)
            connection.deadline_ns = None
            return session, logon
        if session.connection.input_ended:
            # It has reconnected before its last input was read.
            self._following[connection] = session.connection
        else:
            self.refuse(connection, f"{session.comp_id} is already connected")
        return None

    def note_gone(self, logged_on: Connection) -> None:
        for connection, earlier in list(self._following.items()):
            if earlier is logged_on:
                del self._following[connection]
                self._call_again(connection)

    def refuse(self, connection: Connection, cause: str) -> None:
        """With no cause, it has left of its own accord."""
        self._remove(connection)
        connection.finished = True
        if cause:
            self.note_refusal(connection, cause)
        connection.transport.close()

    def refuse_all(self, cause: str) -> None:
        for connection in list(self._waiting):
            self.refuse(connection, cause)

    def note_refusal(self, connection: Connection, cause: str) -> None:
        self._refusals.add(connection.host, cause, self._monotonic_ns())

    def keep_time(self, now_ns: int) -> None:
        allowed = self.limits.logon_seconds
        for connection in list(self._waiting):
            if connection.is_overdue(now_ns) and self._is_silent(connection):
                self.refuse(connection, f"no Logon within {allowed:g} s (logon_seconds)")
        self._throttle.keep_time()
        self._refusals.keep_time(now_ns)

    def _is_silent(self, connection: Connection) -> bool:
        """Whether it is we who wait for it, and not it for us."""
        return connection.logon is None and connection not in self._unread

    def _first_message(self, connection: Connection) -> Message | None:
        if connection.logon is None:
            frame = connection.framer.next_frame()
            if frame is not None:
                connection.logon = Message(frame, self.raw_tags)
            elif connection.input_ended:
                self.refuse(connection, "")
        return connection.logon

    def _may_check(
        self, connection: Connection, first: Message, sessions: dict[str, FixSession]
    ) -> bool:
        """Whether its turn has come. Raises `NotAdmittedError` if it never will."""
        require_logon(first)
        secret = credentials(connection, first, sessions)
        may_check = self._throttle.may_check(connection, connection.host, secret)
        if may_check is None:
            self._passwords.forget(connection)
            return False
        if not may_check:
            raise not_checked(first)
        return True

    def _authenticate(
        self, connection: Connection, logon: Message, sessions: dict[str, FixSession]
    ) -> tuple[FixSession, Message] | None:
        """None while its password is being hashed. Raises `NotAdmittedError`."""
        session = claimed_session(logon, connection.host, sessions)
        if session.raw_tags != self.raw_tags:
            # Read it as QuickFIX will, with the data fields of this version alone.
            logon = Message(logon.frame, session.raw_tags)
            session = claimed_session(logon, connection.host, {session.comp_id: session})
        check_certificate(connection, session, self._fix)
        offered = offered_password(logon, session, self._fix)
        is_right = self._passwords.check(connection, session.config, offered)
        if is_right is None:
            return None
        if is_right:
            return session, logon
        if self._fix.listen.is_loopback:  # It would tell a stranger that the CompID exists.
            _write(connection, refusing_logout(logon, session, "wrong password"))
        raise NotAdmittedError(f"wrong password for {session.comp_id}")

    def _note_wrong(self, host: str, secret: object) -> None:
        self._throttle.note_wrong(host, secret)
        source = source_of(host)
        if self._throttle.is_slowed(source):
            for other in self._passwords.waiting_from(source):
                self._call_again(other)  # It leaves the queue for hashing, for the throttle's.

    def _remove(self, connection: Connection) -> None:
        del self._waiting[connection]
        self._following.pop(connection, None)
        if self._passwords.forget(connection):  # Or a flood would have its guesses hashed for free.
            self._note_wrong(connection.host, None)
        self._throttle.finish(connection)
        connection.logon = None

    def _count_slowed(self) -> None:
        self._counters.slowed_attempts["fix"] += 1


def _write(connection: Connection, logout: str) -> None:
    if logout and not connection.transport.is_closing():
        connection.transport.write(logout.encode("latin-1"))
