"""A client's FIX session. QuickFIX runs the protocol; this holds its output for the journal."""

import time
from collections.abc import Callable

from gateway.config.tables import Limits, SessionConfig
from gateway.fix.binding import QuickFixSession, raw_tags
from gateway.fix.connection import Connection, Output
from gateway.fix.gap import Gap
from gateway.fix.outbox import Outbox
from gateway.fix.resend import Resend
from gateway.fix.wire import (
    GarbledError,
    Message,
    Route,
    Sent,
    plain_text,
    read_count,
    timestamp,
    to_ascii,
)
from gateway.journal.journal import Journal
from gateway.journal.records import SessionState, Span, Turn

HEARTBEAT = "0"
RESEND_REQUEST = "2"
REJECT = "3"
SEQUENCE_RESET = "4"
LOGOUT = "5"
LOGON = "A"
BUSINESS_REJECT = "j"

# The messages that can ask for a resend, and the tag that says from where.
RESEND_FROM = {RESEND_REQUEST: 7, LOGON: 789}


class FixSession:
    def __init__(
        self,
        config: SessionConfig,
        our_comp_id: str,
        settings: dict[str, str],
        limits: Limits,
        journal: Journal,
        on_change: Callable[["FixSession"], None],
    ) -> None:
        """`on_change` hears whenever there is something for `seal` to record."""
        state = journal.history.sessions.get(config.comp_id, SessionState())
        self.config = config
        self.comp_id = config.comp_id
        self.route = Route(config.version, our_comp_id, config.comp_id)
        self.raw_tags = raw_tags(config.version)
        self.connection: Connection | None = None  # Set while it is logged on.
        self.outbox = Outbox(config.comp_id, state)
        self.has_new_marks = False  # Worth recording, but not worth a commit of their own.
        self._limits = limits
        self._journal = journal
        self._on_change = on_change
        self._quickfix = QuickFixSession(self.route, config.version, config.strict, settings)
        self._quickfix.set_numbers(state.next_in, state.next_out)
        self._gap = Gap(limits.gap_messages, limits.gap_bytes)
        self._logout_text = ""
        self._inbound: list[str] = []
        self._notices: list[str] = []
        self._live: list[str] = []  # Consecutive frames for the connection, ending with the latest.
        self._outputs: list[tuple[Connection, Output]] = []

    def next_in(self) -> int:
        return self._quickfix.next_in()

    def is_logged_on(self) -> bool:
        return self._quickfix.is_logged_on()

    def logout_cause(self) -> str:
        return self._logout_text

    # Input

    def log_on(self, connection: Connection, logon: Message) -> None:
        """Try a Logon whose sender has been vouched for. `is_logged_on` gives the outcome."""
        quickfix = self._quickfix
        numbers = (quickfix.next_in(), quickfix.next_out())
        resets = self.config.reset_on_logon or logon.fields.get(141) == "Y"
        self.connection = connection
        connection.on_written = self._note_written
        self._logout_text = ""
        self._on_change(self)
        if resets:
            quickfix.set_numbers(1, 1)
        try:
            quickfix.receive(_from_one(logon), behind_gap=False)
        except GarbledError:
            quickfix.disconnect()
        if resets and not quickfix.is_logged_on():
            # QuickFIX resets before it has finished checking. A refused Logon must cost nothing.
            quickfix.set_numbers(*numbers)
            quickfix.take_sent()
        elif resets:
            self.outbox.start_epoch()
        self._inbound.append(logon.without_secrets())
        self._hold_if_early(logon, self._collect())

    def receive(self, message: Message) -> list[Message]:
        """The application messages that are now valid and in order. Raises `GarbledError`."""
        quickfix, gap = self._quickfix, self._gap
        self._on_change(self)
        expected = quickfix.next_in() if gap.waiting else 0
        frame = _from_one(message) if message.type in RESEND_FROM else message.frame
        delivered = quickfix.receive(frame, behind_gap=expected > 0)
        if message.type != HEARTBEAT:
            self._inbound.append(message.without_secrets())
        answers = self._collect(message)
        if delivered and not expected:
            return [message]

        messages: list[Message] = []
        for number in map(int, delivered):
            waiting = gap.take(number)
            messages.append(message if number == expected or waiting is None else waiting)
        if expected:
            skipped_to = (
                read_count(message.fields.get(36, "")) if message.type == SEQUENCE_RESET else 0
            )
            gap.pass_over(expected, quickfix.next_in(), skipped_to=skipped_to)
        self._hold_if_early(message, answers)
        return messages

    def _hold_if_early(self, message: Message, answers: list[str]) -> None:
        """Mirror QuickFIX's queue. It takes what is valid and early, but for these few."""
        refused = any(kind in (REJECT, LOGOUT, BUSINESS_REJECT) for kind in answers)
        acts_at_once = message.type in (RESEND_REQUEST, REJECT, LOGOUT) or (
            message.type == SEQUENCE_RESET and message.fields.get(123) != "Y"
        )
        if refused or acts_at_once or message.number() <= self._quickfix.next_in():
            return
        if self.is_logged_on() and (limit := self._gap.hold(message)):
            self.expel(limit)

    # Output

    def report(self, kind: str, body: str) -> None:
        """Send what the client must never miss. If it is away, the journal keeps it."""
        outbox = self.outbox
        self._on_change(self)
        if outbox.backlog:
            now = timestamp(time.time_ns())
            outbox.park(self.route.frame(kind, outbox.parking_number(), now, body))
        else:
            frame = self._quickfix.send(kind, body)
            outbox.keep(frame)
            self._put(frame)

    def publish(self, kind: str, body: str) -> None:
        """Send what is worthless once stale. A resend skips it."""
        if self.connection is not None:
            self._on_change(self)
            self._put(self._quickfix.send(kind, body))

    def redeliver(self) -> None:
        """Send a slice of the reports that were still unwritten when the numbers were reset."""
        outbox = self.outbox
        reports, reached = self._journal.read_reports(self.comp_id, outbox.backlog[0])
        self._on_change(self)
        outbox.redelivered(reached)
        for _, earlier in reports:
            sent = Sent(earlier)
            frame = self._quickfix.send(sent.type, sent.body, possible_resend=True)
            outbox.keep(frame)
            self._put(frame)

    def _put(self, frame: str) -> None:
        self.outbox.next_out += 1
        if self.connection is not None:
            self._live.append(frame)

    def _collect(self, cause: Message | None = None) -> list[str]:
        """Take what QuickFIX has sent of its own accord, and list the types."""
        kinds: list[str] = []
        frames = self._quickfix.take_sent()
        if cause is not None and cause.type == LOGON:
            self._follow_reset(frames)
        for frame in frames:
            self._on_change(self)
            sent = Message(frame, self.raw_tags)
            kinds.append(sent.type)
            if sent.type == SEQUENCE_RESET:
                self._resend(sent)
                continue
            if sent.type == BUSINESS_REJECT:
                self.outbox.keep(frame)
            elif sent.type == LOGOUT:
                self._logout_text = sent.fields.get(58, "logged out")
            if sent.type not in (HEARTBEAT, BUSINESS_REJECT):
                self._notices.append(frame)
            self._put(_with_test_id(sent, cause))
        return kinds

    def _follow_reset(self, frames: list[str]) -> None:
        """A Logon inside a session may reset the numbers, and QuickFIX does not say so."""
        first = Message(frames[0], self.raw_tags).number() if frames else self._quickfix.next_out()
        if first < self.outbox.next_out:
            self._close_run()
            self.outbox.start_epoch()

    def _resend(self, gap_fill: Message) -> None:
        """QuickFIX stores nothing, so it fills the whole range asked for. Answer in its place."""
        self._close_run()
        first, last = gap_fill.number(), read_count(gap_fill.fields[36]) - 1
        if self.connection is not None and first <= last:
            resend = Resend(self._journal, self.route, Span(self.outbox.epoch, first, last))
            self._outputs.append((self.connection, resend))

    def _close_run(self) -> None:
        if self._live and self.connection is not None:
            after = self.outbox.next_out
            span = Span(self.outbox.epoch, after - len(self._live), after - 1)
            self._outputs.append((self.connection, ("".join(self._live).encode("latin-1"), span)))
            self._live = []

    def _note_written(self, span: Span) -> None:
        if self.outbox.written(span):
            self.has_new_marks = True

    # Time and endings

    def keep_time(self) -> None:
        self._quickfix.keep_time()
        self._collect()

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
        self._close_run()
        self._quickfix.disconnect()
        self._gap = Gap(self._limits.gap_messages, self._limits.gap_bytes)
        self.connection = None

    def reset_numbers(self) -> None:
        """Start both sequences again from 1. The session must be logged off."""
        assert self.connection is None
        self._on_change(self)
        self._quickfix.set_numbers(1, 1)
        self.outbox.start_epoch()

    def seal(self, turn: Turn) -> list[tuple[Connection, Output]]:
        """Write this turn's part into the record, and return what may go out once it commits."""
        self._close_run()
        batches, turn.sessions[self.comp_id] = self.outbox.seal(self._quickfix.next_in())
        turn.reports += batches
        if self._inbound:
            turn.inbound.append((self.comp_id, self._inbound))
            self._inbound = []
        if self._notices:
            turn.notices += [(self.comp_id, frame) for frame in self._notices]
            self._notices = []
        self.has_new_marks = False
        outputs, self._outputs = self._outputs, []
        return outputs


def _with_test_id(sent: Message, cause: Message | None) -> str:
    """QuickFIX echoes a TestReqID as it saw it, which may be as a stand-in."""
    asked = "" if cause is None else cause.fields.get(112, "")
    if asked.isascii() or sent.fields.get(112) != to_ascii(asked):
        return sent.frame
    return sent.rewritten({112: asked})


def _from_one(request: Message) -> str:
    """Asked to resend from 0, QuickFIX would spend a live number on a gap fill."""
    tag = RESEND_FROM[request.type]
    start = request.fields.get(tag, "")
    if not start or start.strip("0") or not request.is_intact():
        return request.frame
    return request.rewritten({tag: "1"})
