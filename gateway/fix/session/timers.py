"""A connection's heartbeats and timeouts. Only time in which its client could be heard counts."""

from typing import Final, final

from gateway.fix.session.client_clock import ClientClock, Delay
from gateway.fix.session.session import FixSession
from gateway.fix.transport.connection import Connection
from matching.rulebook.local_time import SECOND_NS


@final
class SessionTimers:
    def __init__(self, session: FixSession, connection: Connection, clock: ClientClock) -> None:
        """Make it just before the session is given its Logon."""
        self.session: Final = session
        self._connection: Final = connection
        self._clock: Final = clock
        self._delay: Final = Delay(clock.delay.delay_ns)
        # As of the last look.
        self._tick_ns = self._sent_ns = clock.now_ns() + clock.lost_ns
        self._lost_ns = clock.lost_ns
        self._logons = self._next_in = self._next_out = self._taken_bytes = 0
        self._silent_ns = 0  # Since it was last heard, or since our TestRequest.
        self._test_number = 0  # Of a TestRequest that has had no answer.
        self._leaving_ns = -1  # Since our Logout.
        session.expect_sent_since(clock.tick_wall_ns - self._delay.delay_ns)

    def keep_time(self, *, is_unread: bool, is_waiting: bool) -> bool:
        """Send what is due. False means that the session is over.

        It has input that awaits its share if `is_unread`, and a request that must wait if
        `is_waiting`.
        """
        clock, session = self._clock, self.session
        elapsed_ns = max(clock.tick_ns - self._tick_ns, 0)
        counted_ns = max(elapsed_ns - (clock.lost_ns - self._lost_ns), 0)
        if session.outbox.next_out != self._next_out:
            self._sent_ns = self._tick_ns
        self._tick_ns, self._lost_ns = self._tick_ns + elapsed_ns, clock.lost_ns
        is_behind = is_unread or (is_waiting and not self._has_stopped_reading())
        if is_behind:
            counted_ns = 0
        self._delay.note(elapsed_ns, elapsed_ns if is_waiting else elapsed_ns - counted_ns)
        session.expect_sent_since(clock.tick_wall_ns - self._delay.delay_ns)
        session.keep_time(counted_ns)
        if not session.is_logged_on():
            return False
        seconds = session.logout_seconds()
        if seconds is not None:
            if self._connection.unsent_bytes() and self._is_taking():
                counted_ns = 0  # It has yet to be given our Logout.
            self._leaving_ns = 0 if self._leaving_ns < 0 else self._leaving_ns + counted_ns
            return self._leaving_ns < seconds * SECOND_NS
        return not session.heartbeat_ns or self._keep_heartbeats(counted_ns, is_behind=is_behind)

    def _keep_heartbeats(self, counted_ns: int, *, is_behind: bool) -> bool:
        session = self.session
        interval_ns, next_in = session.heartbeat_ns, session.next_in()
        if is_behind or next_in != self._next_in or session.logons != self._logons:
            self._next_in, self._logons = next_in, session.logons
            self._silent_ns = self._test_number = 0
        elif self._is_reading_towards_test():
            self._silent_ns = 0
        else:
            self._silent_ns += counted_ns
        is_silent = self._silent_ns >= interval_ns + interval_ns // 5
        if is_silent and self._test_number:
            return False
        number = session.outbox.next_out
        if is_silent:
            self._silent_ns, self._test_number = 0, number
        elif self._test_number:
            # Only its answer or the end follows a TestRequest, unless we have been held up.
            interval_ns += interval_ns // 2
        if not session.ask_for_receipt(self._tick_ns):
            if is_silent:
                session.send_test_request()
            elif self._tick_ns - self._sent_ns >= interval_ns:
                session.send_heartbeat()
        self._next_out = session.outbox.next_out
        if self._next_out != number:
            self._sent_ns = self._tick_ns
        return True

    def _is_reading_towards_test(self) -> bool:
        """Whether our TestRequest is queued behind output that the client is busy taking."""
        receipts = self.session.receipts
        if not self._test_number or receipts is None or receipts.has_written(self._test_number):
            return False
        return self._is_taking()

    def _has_stopped_reading(self) -> bool:
        """Its request may be waiting for just that. Once it is cut off, none does."""
        connection = self._connection
        return not (connection.has_room() or connection.is_cut_off() or self._is_taking())

    def _is_taking(self) -> bool:
        """Whether the client is taking the output that waits for it, or waiting for us."""
        connection = self._connection
        earlier, self._taken_bytes = self._taken_bytes, connection.taken_bytes()
        return self._taken_bytes > earlier or not connection.transport.get_write_buffer_size()
