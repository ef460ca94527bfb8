"""A client's FIX session. QuickFIX runs the protocol; this holds its output for the journal."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Final

from gateway.config.tables import Limits, SessionConfig
from gateway.fix.session.binding import QuickFixSession
from gateway.fix.session.continuity import Continuity
from gateway.fix.session.costs import LOGON_CHECKS, PUBLISHED_BYTES_A_UNIT, SESSION_MESSAGE, VISIT
from gateway.fix.session.deferred import Deferred
from gateway.fix.session.inbound import Inbound
from gateway.fix.session.logon_fields import check_logon_fields
from gateway.fix.session.long_frame import LongFrame
from gateway.fix.session.old_ranges import compacted
from gateway.fix.session.outbox import Outbox
from gateway.fix.session.receipts import Receipts
from gateway.fix.session.resend import Resend
from gateway.fix.session.session_messages import explained, routing_back, wrong_version_reject
from gateway.fix.session.spans import span_of
from gateway.fix.transport.connection import Connection
from gateway.fix.transport.output import Chunk, Output
from gateway.fix.wire.dialect import NEWS
from gateway.fix.wire.dictionaries import raw_tags
from gateway.fix.wire.message import (
    BUSINESS_REJECT,
    HEARTBEAT,
    LOGON,
    LOGOUT,
    REJECT,
    SEQUENCE_RESET,
    TEST_REQUEST,
    TRAILER_BYTES,
    GarbledError,
    Message,
    Route,
    Sent,
    plain_text,
    read_count,
    sending_time,
    tag_bits,
)
from gateway.fix.wire.news import news_body
from gateway.fix.wire.versions import VERSIONS
from gateway.journal.journal import Journal
from gateway.journal.records import NEW, Loss, SessionState, Span, Turn
from matching.base.rejects import Reject
from matching.base.work import BYTES_A_UNIT, MESSAGE, Work
from matching.rulebook.local_time import SECOND_NS

_SENT_AGAIN: Final = tag_bits([43, 97])


class FixSession:
    def __init__(
        self,
        config: SessionConfig,
        our_comp_id: str,
        settings: dict[str, str],
        limits: Limits,
        journal: Journal,
        work: Work,
        on_change: Callable[["FixSession"], None],
    ) -> None:
        """`on_change` is called when there comes to be something for `seal` to record."""
        state = compacted(journal, config.comp_id)
        self.config = config
        self.comp_id = config.comp_id
        self.participant: str = _participant_of(config)
        self.version = VERSIONS[config.version]
        self.route = Route(self.version.begin_string, our_comp_id, config.comp_id)
        self.raw_tags = raw_tags(config.version)
        self.connection: Connection | None = None  # Set while it is logged on.
        self.outbox = Outbox(config.comp_id, state)
        self.outbox.belong_to(self.participant)
        self.continuity = Continuity(state)
        self.losses: list[Loss] | None = state.losses
        self.receipts: Receipts | None = None  # Those of its latest connection.
        self.is_in_step = False  # It is logged on, and no gap is open from before its Logon.
        self.has_new_marks = False  # Worth recording, but not worth a commit of their own.
        self.checked_ns = state.checked_ns  # 0 while it has no daily reset.
        # Requests that QuickFIX has counted, and that are still to be run. To the journal, and to
        # the session's next connection, they have not arrived.
        self.unrun: Final[deque[Message]] = deque()
        # The latest of those to have run in part. It has arrived, and is never asked for again.
        self.begun: Message | None = None
        self.logons = 0
        self.heartbeat_ns = 0  # Of the latest. 0 means no heartbeats.
        self.charged = 0  # Its place in the sharing of work.
        self._work = work
        self._limits = limits
        self._journal = journal
        self._on_change = on_change
        self._is_changed = False
        self._quickfix = QuickFixSession(self.route, self.version, config.strict, settings)
        self._quickfix.set_numbers(state.next_in, state.next_out)
        self._inbound: Inbound = self._new_inbound()
        self._logout_text = ""
        self._logon: Message | None = None
        self._unasked_before = 0  # Its Logon's answer, or where it has since asked to resend from.
        self._logout_number = -1  # Of the client's Logout, if it has sent one.
        self._received: list[str] = []
        self._notices: list[str] = []
        self._resends: list[Span] = []
        self._lost: list[Span] = []  # Reports that could not be read, of which it is to be told.
        self._live: list[str] = []  # Consecutive frames for the connection, ending with the latest.
        self._outputs: list[tuple[Connection, Output]] = []
        if state.last_break is None:
            on_change(self)  # A restart must not make it new again.

    def adopt(self, config: SessionConfig, settings: dict[str, str]) -> None:
        """New terms. For another version or strictness, it must be logged off."""
        earlier, self.config = self.config, config
        self.participant = _participant_of(config)
        self.outbox.belong_to(self.participant)
        if config.version == earlier.version and config.strict == earlier.strict:
            return
        assert self.connection is None
        next_in, next_out = self._quickfix.next_in(), self._quickfix.next_out()
        self.version = VERSIONS[config.version]
        self.route = Route(self.version.begin_string, self.route.ours, self.comp_id)
        self.raw_tags = raw_tags(config.version)
        self._quickfix = QuickFixSession(self.route, self.version, config.strict, settings)
        self._quickfix.set_numbers(next_in, next_out)
        self._inbound = self._new_inbound()

    def _new_inbound(self) -> Inbound:
        return Inbound(self._quickfix, self._limits, self.route, self.raw_tags, self._work)

    def follow(self, state: SessionState) -> None:
        self.outbox, self.losses = Outbox(self.comp_id, state), state.losses
        self._quickfix.set_numbers(state.next_in, state.next_out)

    def next_in(self) -> int:
        for request in self.unrun:
            if request is not self.begun:
                return request.number()
        return self._quickfix.next_in()

    def is_logged_on(self) -> bool:
        return self._quickfix.is_logged_on()

    def logout_cause(self) -> str:
        return self._logout_text

    def has_logged_out(self) -> bool:
        """Whether the client has sent a Logout, even one that still waits behind a gap."""
        return self._logout_number >= 0

    def must_reconcile(self) -> bool:
        return self.losses is not None and self.config.role != "market-data"

    def note_losses(self, losses: list[Loss] | None) -> None:
        self.losses = losses
        self._note_change()

    # Input

    def log_on(self, connection: Connection, logon: Message) -> None:
        """Try a Logon whose sender has been vouched for. `is_logged_on` gives the outcome."""
        earlier = self.receipts
        self.receipts = Receipts(self.outbox, connection, self._note_new_marks)
        if earlier is not None and not self.continuity.is_in_doubt():
            self.receipts.carry_on_from(earlier)
        connection.on_written = self.receipts.note_written
        connection.defer = partial(
            Deferred, self._journal, self._work, self.route, self._note_lost_reports
        )
        self._log_on(connection, logon)

    def _log_on(self, connection: Connection, logon: Message) -> None:
        quickfix, continuity = self._quickfix, self.continuity
        next_in, next_out = quickfix.next_in(), quickfix.next_out()
        quickfix.follow_clock(logon.fields.get(52, ""))  # A refusal must be readable too.
        self.connection = connection
        self._logout_text, self._logout_number = "", -1
        self._note_change()
        self._received.append(logon.without_secrets())
        resets = logon.fields.get(141) == "Y"
        if not resets and logon.is_intact():
            resets = self.config.reset_on_logon
            refusal = continuity.refusal(logon, next_in, next_out, always_resets=resets)
            is_refused = bool(refusal) or (logon.number() < next_in and not resets)
            if continuity.resets_at_logout(logon, is_refused=is_refused):
                resets = True
            elif refusal:
                self._refuse_logon(connection, logon, refusal)
                return
            resets = resets or continuity.starts_afresh(logon, next_in, next_out)
        if resets:
            quickfix.set_numbers(1, 1)
        try:
            self._inbound.receive(logon)
        except GarbledError:
            quickfix.disconnect()
        if resets and not quickfix.is_logged_on():
            # QuickFIX resets before it has finished checking. A refused Logon must cost nothing.
            quickfix.set_numbers(next_in, next_out)
            for unsent in self._inbound.take_answers():
                self._logout_text = unsent.fields.get(58, "")
        elif resets:
            self.outbox.start_epoch()
            if self.receipts is not None:
                self.receipts.follow_reset()
        self._unasked_before = self.outbox.next_out
        self._collect()
        if quickfix.is_logged_on():
            self._logon = logon
            self.logons += 1
            self.heartbeat_ns = read_count(logon.fields.get(108, "")) * SECOND_NS
            is_next = logon.fields.get(141) == "Y" or quickfix.next_in() > logon.number()
            # On a session that has taken nothing in, `reset_on_logon` has nothing to undo.
            is_first = continuity.stored.cause == NEW and next_in == 1 and not is_next
            is_reset = resets and not (is_first and continuity.stored.refused_from == 0)
            continuity.note_logon(logon, is_reset=is_reset, is_next=is_next)
            self.is_in_step = is_next
            if is_next and logon.number() > 1 and continuity.may_have_lost_history():
                self._redeliver_unconfirmed()  # The doubt stays until it has taken our answer.
            elif is_next:
                continuity.note_in_step()

    def _redeliver_unconfirmed(self) -> None:
        """It may have had other messages under these numbers, in a history that we have lost."""
        if self.receipts is not None:
            self.receipts.redeliver_before(self._unasked_before)

    def _refuse_logon(self, connection: Connection, logon: Message, text: str) -> None:
        """The Logout spends no number, or enough attempts would bring ours up to the client's."""
        body = f"{routing_back(logon)}58={text}\x01"
        frame = self.route.frame(LOGOUT, self.outbox.next_out, sending_time(self.comp_id), body)
        self._logout_text = text
        self._notices.append(frame)
        self._outputs.append((connection, Chunk([frame], Span(self.outbox.epoch, 0, 0), [])))

    def receive(self, message: Message) -> list[Message]:
        """The application messages that are now valid and in order. Raises `GarbledError`."""
        connection = self.connection
        if message.type == LOGON and connection is not None:
            fault = self.version.logon_fault(message)
            if fault or message.fields.get(141) == "Y":
                self._log_on_again(connection, message, fault)
                return []
        self._note_change()
        try:
            messages = self._inbound.receive(message)
        finally:
            self._collect()
        if message.type != HEARTBEAT:
            self._received.append(message.without_secrets())
        receipts = self.receipts
        if receipts is not None and not (messages and receipts.has_answered):
            self._note_progress(receipts, message)
        if self._logout_number >= 0:
            self._check_logout()
        if self._inbound.violation is not None:
            self.expel(self._inbound.violation)
        return self._of_our_version(messages) if self.version.application_id else messages

    def check_not_stale(self, request: Message) -> None:
        """Raises `Reject` for a request sent again that may have run before."""
        if request.may_have(_SENT_AGAIN) and request is not self.begun:
            self.continuity.check(request)

    def take_unrun(self) -> Message:
        self._note_change()
        return self.unrun.popleft()

    def note_begun(self, request: Message) -> None:
        self._note_change()
        self.begun = request

    def give_back_unrun(self) -> None:
        """At the end of a connection. The next Logon shows a gap, and they are asked for again."""
        self._quickfix.set_numbers(self.next_in(), self._quickfix.next_out())
        self.unrun.clear()
        self.begun = None

    def has_next_batch(self) -> bool:
        return self._inbound.has_next_batch()

    def release_batch(self) -> list[Message]:
        """As `receive`, for the next batch of the messages that waited behind a gap."""
        self._note_change()
        try:
            messages = self._inbound.release_batch()
        finally:
            self._collect()
        if self.receipts is not None:
            self._note_answer(self.receipts)
        if self._logout_number >= 0:
            self._check_logout()
        if self._inbound.violation is not None:
            self.expel(self._inbound.violation)
        return self._of_our_version(messages) if self.version.application_id else messages

    def _note_progress(self, receipts: Receipts, message: Message) -> None:
        """Take in what a message shows of the client's own numbers."""
        if message.type == LOGOUT and message.is_intact():
            self._logout_number = message.number()
            if self.continuity.note_logout(message):
                receipts.note_ahead()
                return
        self._note_answer(receipts)
        if message.type == HEARTBEAT:
            receipts.note_heartbeat(message.fields.get(112, ""))
        elif message.type == TEST_REQUEST:
            receipts.take_word()

    def _note_answer(self, receipts: Receipts) -> None:
        """Once the client's numbers have gone past its Logon, it has taken our answer to that."""
        logon = self._logon
        if receipts.has_answered or logon is None or self._quickfix.next_in() <= logon.number():
            return
        receipts.has_answered = self.continuity.has_answered = True
        if self.continuity.is_in_doubt():
            if not self.is_in_step:
                self._redeliver_unconfirmed()
            self.continuity.note_in_step()
        self.is_in_step = True

    def _check_logout(self) -> None:
        if self._quickfix.next_in() <= self._logout_number:
            return
        if not self.is_logged_on():
            if self.receipts is not None:
                self.receipts.note_logout()
        elif not (self.has_next_batch() or self._quickfix.has_sent_logout()):
            self._logout_number = -1  # It was rejected or skipped, and the session goes on.

    def _log_on_again(self, connection: Connection, logon: Message, fault: str) -> None:
        self._work.add(LOGON_CHECKS)
        if not logon.is_intact():
            raise GarbledError("the length or the checksum is wrong")
        is_test = self._logon is not None and self._logon.fields.get(464) == "Y"
        try:
            check_logon_fields(logon, is_test=is_test)
        except Reject as error:
            fault = fault or error.text
        if fault:
            self.route.logon_routing = routing_back(logon) or self.route.logon_routing
            self.expel(fault)
        else:
            # Left to itself, QuickFIX would keep what waits behind a gap, and run it when the
            # new numbers got that far.
            if self.receipts is not None:
                self.receipts.take_word()
            self.detach()
            self._log_on(connection, logon)

    def _of_our_version(self, messages: list[Message]) -> list[Message]:
        """Reject the others, which QuickFIX has counted but not validated."""
        wanted = self.version.application_id
        ours: list[Message] = []
        for message in messages:
            if message.fields.get(1128, wanted) == wanted:
                ours.append(message)
            elif self.is_logged_on():
                frame = self._quickfix.send(REJECT, wrong_version_reject(message, wanted))
                self._notices.append(frame)
                self._put(frame)
        return ours

    # Output

    def report(self, kind: str, body: str, routing: str = "") -> None:
        """Send what the client must never miss. If it is away, the journal keeps it."""
        outbox, body = self.outbox, self.version.translate(kind, body)
        if routing:
            body = routing + body
        self._note_change()
        # After a daily reset, number 1 is kept for the Logon.
        if outbox.backlog or (outbox.next_out == 1 and outbox.epoch > 0):
            self._work.add(MESSAGE + len(body) // BYTES_A_UNIT)
            outbox.park(
                self.route.frame(kind, outbox.parking_number(), sending_time(self.comp_id), body)
            )
        else:
            frame = self._quickfix.send(kind, body)
            outbox.keep(frame)
            self._put(frame)

    def publish(self, kind: str, body: str, routing: str = "") -> None:
        """Send what is worthless once stale. A resend skips it."""
        if self.connection is not None:
            self._work.add(len(body) // BYTES_A_UNIT)
            self.publish_translated(kind, self.version.translate(kind, body), routing)

    def publish_translated(self, kind: str, body: str, routing: str = "") -> None:
        """As `publish`, for what `version.translate` has given: once may do for many sessions."""
        if body and self.connection is not None:
            self._note_change()
            self._put(self._quickfix.send(kind, routing + body), PUBLISHED_BYTES_A_UNIT)

    def publish_long(self, kind: str, pieces: list[str]) -> None:
        """As `publish_translated`, for market data whose body is too long to be joined at once."""
        if self.connection is None:
            return
        self._note_change()
        number = self._quickfix.take_number()
        frame = LongFrame(
            self.route, kind, Span(self.outbox.epoch, number, number), pieces, self._work
        )
        header = self.route.header(kind, number, sending_time(self.comp_id), frame.unsent_bytes)
        substitute = self._quickfix.withhold(len(header) + frame.unsent_bytes + TRAILER_BYTES)
        if substitute:
            self._put(substitute)
        else:
            self._queue_live()
            self.outbox.next_out += 1
            self._outputs.append((self.connection, frame))

    def redeliver(self) -> None:
        """Send a slice of the reports that were still owed when the numbers were reset."""
        outbox = self.outbox
        reports, reached = self._journal.read_reports(
            self.comp_id, outbox.backlog[0], self._work, self._lost
        )
        self._note_change()
        outbox.redelivered(reached, [number for number, _ in reports])
        for _, earlier in reports:
            sent = Sent(earlier)
            frame = self._quickfix.send(sent.type, f"97=Y\x01{sent.body}")
            outbox.keep(frame)
            self._put(frame)

    def _put(self, frame: str, bytes_a_unit: int = BYTES_A_UNIT) -> None:
        self._work.add(MESSAGE + len(frame) // bytes_a_unit)
        self.outbox.next_out += 1
        if self.connection is not None:
            self._live.append(frame)

    def _collect(self) -> None:
        """Take what QuickFIX has sent of its own accord."""
        if not self._inbound.has_answers():
            return
        self._quickfix.stamp = ""  # Or what follows QuickFIX's own would be dated before it.
        for answer in self._inbound.take_answers():
            sent = explained(answer, self.route, self.raw_tags) if answer.type == REJECT else answer
            self._note_change()
            self._work.add(SESSION_MESSAGE)
            if sent.type == SEQUENCE_RESET:
                self._resend(sent)
                continue
            # Beside a backlog it stays a notice, or each reset could add a range to that.
            is_report = sent.type == BUSINESS_REJECT and not self.outbox.backlog
            if is_report:
                self.outbox.keep(sent.frame)
            elif sent.type == LOGOUT:
                self._logout_text = sent.fields.get(58, "logged out")
                if self.receipts is not None:
                    self.receipts.logout_bytes = len(sent.frame)
                    self.receipts.logout_number = sent.number()
            if sent.type != HEARTBEAT and not is_report:
                self._notices.append(sent.frame)
            self._put(sent.frame)

    def _note_lost_reports(self, spans: list[Span]) -> None:
        """Output is read from the journal between turns, so the News waits for the next."""
        self._lost += spans
        self._note_change()

    def _report_lost(self, lost: list[Span]) -> None:
        """It is kept like a report, as the client will not ask for those numbers again."""
        lines = [
            f"Any reports numbered {first} to {last} are no longer kept." for _, first, last in lost
        ]
        if any(span.epoch != self.outbox.epoch for span in lost):
            lines.append("Those numbers are from before a reset.")
        lines.append("Check your orders and trades with the exchange's operator.")
        self.report(NEWS, news_body(self._journal.history.time_ns, "Resend incomplete", lines))

    def _resend(self, gap_fill: Message) -> None:
        """QuickFIX stores nothing, so it fills the whole range asked for. Answer in its place."""
        self._queue_live()
        first, last = gap_fill.number(), read_count(gap_fill.fields[36]) - 1
        if self.connection is not None and first <= last:
            span = Span(self.outbox.epoch, first, last)
            resend = Resend(
                self._journal,
                self._work,
                self.route,
                span,
                self.outbox.first_own,
                self._note_lost_reports,
            )
            self._outputs.append((self.connection, resend))
            self._resends.append(span)
            self._unasked_before = min(self._unasked_before, first)
            if self.receipts is not None:
                self.receipts.note_asked(span)

    def _queue_live(self) -> None:
        if self._live and self.connection is not None:
            after = self.outbox.next_out
            span = span_of(self.outbox.epoch, after - len(self._live), after - 1)
            chunk = Chunk(self._live, span, self.outbox.kept_from(span.first))
            self._outputs.append((self.connection, chunk))
            self._live = []

    def _note_change(self) -> None:
        if not self._is_changed:
            self._is_changed = True
            self._on_change(self)

    def _note_new_marks(self) -> None:
        self.has_new_marks = True

    # Time and endings

    def keep_time(self, counted_ns: int) -> None:
        self._quickfix.keep_time(counted_ns)
        self._collect()

    def expect_sent_since(self, wall_ns: int) -> None:
        self._quickfix.expect_sent_since(wall_ns)

    def ask_for_receipt(self, now_ns: int) -> bool:
        """Send a TestRequest if reports have gone long unconfirmed, and say whether it did."""
        test_id = "" if self.receipts is None else self.receipts.test_id_if_due(now_ns)
        if test_id:
            self._send_routine(TEST_REQUEST, f"112={test_id}\x01")
        return bool(test_id)

    def ask_for_receipt_now(self) -> None:
        if self.receipts is not None:
            self._send_routine(TEST_REQUEST, f"112={self.receipts.next_test_id()}\x01")

    def send_heartbeat(self) -> None:
        self._send_routine(HEARTBEAT, "")

    def send_test_request(self) -> None:
        self._notices.append(self._send_routine(TEST_REQUEST, "112=TEST\x01"))

    def _send_routine(self, kind: str, body: str) -> str:
        self._note_change()
        self._work.add(VISIT)
        frame = self._quickfix.send(kind, self.route.logon_routing + body)
        self._put(frame)
        return frame

    def log_out(self, text: str) -> None:
        """Send Logout, and leave the client time to answer it."""
        self._quickfix.log_out(plain_text(text))
        self._collect()

    def logout_seconds(self) -> int | None:
        """How long to wait for the answer to a Logout, once we have sent one."""
        return self._quickfix.logout_seconds() if self._quickfix.has_sent_logout() else None

    def expel(self, text: str) -> None:
        self.log_out(text)
        self._quickfix.disconnect()

    def detach(self) -> None:
        self._queue_live()
        self._quickfix.disconnect()
        self._inbound = self._new_inbound()
        self.connection = self._logon = None
        self.is_in_step = False

    def reset_numbers(self) -> None:
        """Start both sequences again from 1. The session must be logged off."""
        assert self.connection is None
        self._note_change()
        self.continuity.note_reset(self._quickfix.next_in())
        self._quickfix.set_numbers(1, 1)
        if self.outbox.next_out > 1:
            self.outbox.start_epoch()

    def note_checked(self, time_ns: int) -> None:
        self.checked_ns = time_ns
        self._note_change()

    def seal(self, turn: Turn) -> list[tuple[Connection, Output]]:
        """Write this turn's part into the record, and return what may go out once it commits."""
        if self._lost:
            self._report_lost(self._lost)
            self._lost = []
        if number := self.outbox.end_of_excess_gaps():
            (self.receipts or self.outbox).redeliver_before(number)
        self._queue_live()
        self._quickfix.stamp = ""
        batches, state = self.outbox.seal(self.next_in())
        state.checked_ns, state.last_break = self.checked_ns, self.continuity.stored
        state.losses = self.losses
        turn.sessions[self.comp_id] = state
        turn.reports += batches
        if self._received:
            turn.inbound.append((self.comp_id, self._received))
            self._received = []
        if self._notices:
            turn.notices += [(self.comp_id, frame) for frame in self._notices]
            self._notices = []
        if self._resends:
            turn.resends += [(self.comp_id, span) for span in self._resends]
            self._resends = []
        self.has_new_marks = self._is_changed = False
        outputs, self._outputs = self._outputs, []
        return outputs


def _participant_of(config: SessionConfig) -> str:
    """A session that names no participant is its own."""
    return config.participant or config.comp_id
