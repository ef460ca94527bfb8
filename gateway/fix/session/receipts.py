"""Which of the reports written to one connection its client has taken in.

FIX acknowledges nothing, and a reset ends the chance of a resend. So a report is sent again after
a reset unless something has shown that it arrived:

- Proof: the answer to a later TestRequest of ours, or a close that left nothing unread.
- The client's word, which a broken link takes back: its TestRequest, Logout or reset in a session.
"""

from collections.abc import Callable
from typing import Final, final

from gateway.fix.session.outbox import Outbox
from gateway.fix.transport.connection import Connection
from gateway.fix.transport.output import Written
from gateway.journal.records import Span

# How long reports go without proof before we ask for it. It bounds what a reset may repeat.
PROOF_NS: Final = 60_000_000_000
# Writes beyond these count as never made, until the client asks for them.
MOST_CUT_OFF: Final = 1024


@final
class Receipts:
    def __init__(
        self, outbox: Outbox, connection: Connection, on_change: Callable[[], None]
    ) -> None:
        self.has_answered = False  # The client has sent something in sequence since its Logon.
        self.logout_bytes = 0  # Of our Logout, which a client need not stay for.
        self.logout_number = 0
        self._outbox: Final = outbox
        self._connection: Final = connection
        self._on_change: Final = on_change
        self._epoch = outbox.epoch
        self._unproven_from = outbox.unconfirmed_from
        self._written_through = 0
        self._asked: Span | None = None  # What it has asked for again, and has yet to be written.
        self._cut_off: list[Written] = []  # What earlier connections were writing at their end.
        self._is_leaving = False
        self._is_ahead = False
        self._test_number = 0
        self._test_due_ns = 0

    def carry_on_from(self, earlier: "Receipts") -> None:
        writes = earlier._cut_off + earlier._connection.in_hand()
        self._cut_off = [write for write in writes if write[0].epoch == self._epoch][-MOST_CUT_OFF:]

    def follow_reset(self) -> None:
        self.has_answered = False
        self._epoch, self._unproven_from = self._outbox.epoch, 1
        self._written_through = self._test_number = self.logout_number = 0
        self._asked = None

    def note_written(self, span: Span, reports: list[int]) -> None:
        if self._outbox.written(span, reports):
            self._on_change()
        if span.epoch != self._epoch:
            # The client has reset within the session, and reads this before our answer to that.
            self._outbox.confirm(span.epoch, self._outbox.before_gap(span.epoch, span.last))
            return
        self._written_through = max(self._written_through, span.last)
        asked = self._asked
        if asked is not None and span.first <= asked.first <= span.last:
            is_done = span.last >= asked.last
            self._asked = None if is_done else Span(span.epoch, span.last + 1, asked.last)
        if self._is_leaving and not self._connection.input_ended:
            self._take_word_of_logout()

    def has_written(self, number: int) -> bool:
        return self._written_through >= number

    def note_asked(self, span: Span) -> None:
        """By asking for these again, the client says that it lacks them."""
        for cut_off, reports in self._cut_off:  # It also shows how much of those it got.
            epoch, first, last = cut_off
            got = Span(epoch, first, min(last, span.first - 1))
            if epoch == span.epoch and first <= got.last and self._outbox.written(got, reports):
                self._on_change()
        self._cut_off = []
        asked = self._asked or span
        self._asked = Span(span.epoch, min(asked.first, span.first), max(asked.last, span.last))
        self._unproven_from = min(self._unproven_from, span.first)
        self._take_back_from(span.first)

    def redeliver_before(self, number: int) -> None:
        """The client will never ask for the reports before that number, and may lack them."""
        self._outbox.redeliver_before(number)
        self._unproven_from = max(self._unproven_from, number)

    def note_logout(self) -> None:
        """The protocol has it read on until our Logout."""
        self._is_leaving = True
        self._take_word_of_logout()

    def note_ahead(self) -> None:
        """It finds our numbers too low, and so has thrown away what came under them."""
        self._is_ahead = True
        self.note_lost()

    def note_lost(self) -> None:
        self._is_leaving = False
        self._take_back_from(self._unproven_from)

    def note_end_of_input(self, now_ns: int) -> None:
        connection = self._connection
        if not connection.transport.is_closing():
            # A socket that is closed with input unread sends a reset instead, so the client has
            # read all that it has acknowledged. The end of our output counts for one byte.
            unacknowledged = connection.unacknowledged_bytes()
            if unacknowledged is not None and unacknowledged <= self.logout_bytes + 1:
                self.take_word()
            else:
                self.note_lost()
        elif not connection.finished or (
            connection.transport.can_write_eof() and not connection.is_overdue(now_ns)
        ):  # It was not we who closed it.
            self.note_lost()

    def take_word(self, last: int = 0) -> None:
        """Count all that has been written as taken in, as far as the first gap or `last`."""
        if self.has_answered and not self._is_ahead:
            through = self._written_through if self._asked is None else self._asked.first - 1
            through = min(through, last or through)
            if self._outbox.confirm(self._epoch, self._outbox.before_gap(self._epoch, through)):
                self._on_change()

    def test_id_if_due(self, now_ns: int) -> str:
        """The TestReqID for a TestRequest that is to be the next message, if it is time for one."""
        if self._outbox.last_report < self._unproven_from:
            self._test_due_ns = 0
        elif not self._test_due_ns:
            self._test_due_ns = now_ns + PROOF_NS
        elif now_ns >= self._test_due_ns:
            return self.next_test_id()
        return ""

    def next_test_id(self) -> str:
        self._test_due_ns, self._test_number = 0, self._outbox.next_out
        return self._test_id()

    def note_heartbeat(self, test_id: str) -> None:
        """An engine answers a TestRequest only once it has all that came before."""
        if self._test_number and test_id == self._test_id() and self._asked is None:
            self._unproven_from = self._test_number
            if self._outbox.confirm(self._epoch, self._test_number - 1):
                self._on_change()

    def _take_word_of_logout(self) -> None:
        """If ours came first, reports may have followed it."""
        self.take_word(self.logout_number)

    def _test_id(self) -> str:
        return f"received-{self._test_number}"

    def _take_back_from(self, number: int) -> None:
        outbox = self._outbox
        if self._epoch == outbox.epoch and number < outbox.unconfirmed_from:
            outbox.unconfirmed_from = number
            self._on_change()
