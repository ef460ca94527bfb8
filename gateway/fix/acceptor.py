"""All the connections and sessions: shares each turn out among them, and logs them on and off."""

from collections import deque
from collections.abc import Callable

import structlog

from gateway.config.tables import FixConfig, Limits, SessionConfig
from gateway.fix.logon.pending import PendingLogons
from gateway.fix.reader import Reader
from gateway.fix.session.client_clock import ClientClock
from gateway.fix.session.costs import LOGON_CHECKS, SESSION_MESSAGE, TIMERS, VISIT, reading_cost
from gateway.fix.session.directory import Directory, cause_to_log_out
from gateway.fix.session.flags import SessionFlags
from gateway.fix.session.outbound import Outbound
from gateway.fix.session.receipts import Receipts
from gateway.fix.session.service import Application
from gateway.fix.session.session import FixSession
from gateway.fix.session.timers import SessionTimers
from gateway.fix.shares import TURN, Shares
from gateway.fix.transport.connection import Connection, Transport
from gateway.fix.wire.message import Message
from gateway.journal.journal import Journal
from gateway.journal.records import Disablement, SessionState, Turn
from gateway.pipeline.counters import Counters
from gateway.pipeline.faults import Fault
from gateway.pipeline.shortage import Shortage
from matching.base.work import STEP, Work
from matching.query import Jobs
from matching.rulebook.model import Zone

DAILY_RESET = "the daily reset; log on again with MsgSeqNum 1"

DISABLED = "disabled by the exchange's operator"

log = structlog.get_logger()


class Acceptor:
    def __init__(
        self,
        comp_id: str,
        fix: FixConfig,
        limits: Limits,
        application: Application,
        journal: Journal,
        counters: Counters,
        work: Work,
        wake: Callable[[], None],
        monotonic_ns: Callable[[], int],
        is_test_exchange: bool,
    ) -> None:
        self.flags = SessionFlags(journal.history.sessions)
        self.is_taking_logons = True
        self.is_stalled = False  # The journal is committing nothing, so a Logon would only wait.
        self.one_at_a_time = False
        self._limits = limits
        self._counters = counters
        self._application = application
        self._journal = journal
        self._work = work
        self._wake = wake
        self._monotonic_ns = monotonic_ns
        self._clock = ClientClock(monotonic_ns)
        self._logged_on: dict[Connection, FixSession] = {}
        self._receipts: dict[Connection, Receipts] = {}  # Kept until the client's input ends.
        self._closed_waiting: set[Connection] = set()
        self._outbound = Outbound(
            limits, self._logged_on, counters, work, self._clock, wake, monotonic_ns
        )
        self._shares = Shares(work, self._logged_on)
        self._pending = PendingLogons(
            fix,
            limits,
            counters,
            self._clock.now_ns,
            self._shares.readable,
            self._read_soon,
            is_test_exchange,
        )
        self._timers: dict[Connection, SessionTimers] = {}
        self._untimed: deque[Connection] = deque()  # Still to be looked at since the last tick.
        self._reader = Reader(application, self._shares, self._outbound, counters, work)
        self._is_work_due: Callable[[], bool] = bool
        self._work_began = 0  # The count of work as this turn's reading began.
        # Dictionaries serve as sets that keep their order.
        self._readable = self._shares.readable
        self._changed: dict[FixSession, None] = {}
        self._redelivering: dict[FixSession, None] = {}
        self._time_is_due = False
        self.directory = Directory(comp_id, limits, journal, work, self._changed.setdefault)
        self.sessions = self.directory.sessions

    def add_session(self, config: SessionConfig, now_ns: int = 0) -> FixSession:
        """Or give one new terms, once `log_out_if_terms_change` has been called."""
        session = self.directory.admit(config, max(now_ns, self._journal.history.time_ns))
        self._pending.raw_tags |= session.raw_tags
        if session.connection is not None and config.cancel_on_disconnect:
            self.flags.armed.add(session.comp_id)
            self._changed[session] = None
        elif session.connection is not None:
            self._disarm(session, is_orderly=True)
        return session

    def note_lost_connections(self) -> None:
        """At a start: whoever the journal shows as logged on never logged out."""
        for session in self.sessions.values():
            self._disarm(session, is_orderly=False)

    def follow(self, states: dict[str, SessionState]) -> None:
        """On a standby: show these sessions as the primary has left them."""
        for comp_id, state in states.items():
            self.flags.follow(comp_id, state)
            if comp_id in self.sessions:
                self.sessions[comp_id].follow(state)

    # What the operator asks

    def disable(self, session: FixSession, why: Disablement) -> None:
        self.flags.disabled[session.comp_id] = why
        self._changed[session] = None
        log.info("session_disabled", session=session.comp_id, operator=why.operator)
        self._expel(session, f"{DISABLED}: {why.reason}")

    def enable(self, session: FixSession) -> None:
        del self.flags.disabled[session.comp_id]
        self._changed[session] = None
        log.info("session_enabled", session=session.comp_id)

    def log_out_if_terms_change(self, session: FixSession, terms: SessionConfig | None) -> None:
        """Log it out, if it cannot stay on under these terms. None means that it is to go."""
        connection = session.connection
        if connection is not None:
            cause = cause_to_log_out(session.config, terms, connection.host)
            if cause is not None:  # One that can no longer trade has no orders to cancel.
                self._expel(session, cause, is_orderly=terms is None or not terms.trades)

    def set_limits(self, limits: Limits) -> None:
        self._limits = self._pending.limits = self._outbound.limits = limits

    def follow_jobs(self, jobs: Jobs) -> None:
        self._reader.follow_jobs(jobs)

    def set_shortage(self, shortage: Shortage | None) -> None:
        self._reader.shortage = shortage

    # What the sockets tell us

    def connect(self, transport: Transport, host: str) -> Connection:
        connection = Connection(transport, host, self._limits.message_bytes)
        self._pending.add(connection)
        if not self.is_taking_logons:
            self._pending.refuse(connection, "the exchange is stopping")
        elif self.is_stalled:
            self._pending.refuse(connection, "the journal's stream has no quorum")
        return connection

    def receive(self, connection: Connection, chunk: bytes) -> None:
        if not connection.finished:
            connection.receive(chunk, self._monotonic_ns())
            self._read_soon(connection)

    def is_logged_on(self, connection: Connection) -> bool:
        return connection in self._logged_on

    def break_off(self, connection: Connection, cause: str) -> None:
        """The link has failed beneath FIX."""
        if connection in self._pending:
            self._pending.refuse(connection, cause)
        else:
            connection.transport.abort()

    def end_input(self, connection: Connection) -> None:
        receipts = self._receipts.pop(connection, None)
        if receipts is not None:
            receipts.note_end_of_input(self._clock.now_ns())
        connection.input_ended = True
        self._outbound.write_soon(connection)
        self._read_soon(connection)

    def resume_output(self, connection: Connection) -> None:
        self._outbound.write_soon(connection)

    def keep_time(self, paused_ns: int = 0) -> None:
        """Call it on a timer, and say for how long since the last call the loop did not run."""
        self._clock.tick(paused_ns)
        self._time_is_due = True
        self._wake()

    # A turn

    def has_input(self) -> bool:
        return bool(self._readable)

    def is_redelivering(self) -> bool:
        """Whether one is ready for more. A client that has stopped reading holds nothing up."""
        links = [session.connection for session in self._redelivering]
        return any(link is None or link.has_room() for link in links)

    def redeliver(self) -> None:
        """This reads the journal, so call it first in a turn, with all before it committed."""
        until = self._work.units + STEP
        for session in list(self._redelivering):
            # Before the client is in step, we cannot tell that it will take our numbers.
            if session.connection is None or not (session.outbox.backlog and session.is_in_step):
                del self._redelivering[session]
            elif self._work.units < until and session.connection.has_room():
                self._redelivering[session] = self._redelivering.pop(session)  # Behind the others.
                self._redeliver(session)

    def _start_redelivery(self, session: FixSession) -> None:
        """For a backlog that has grown by no message of the client's. A shortage waits for one."""
        if self._reader.shortage is None:
            self._redelivering[session] = None
            self._wake()

    def _redeliver(self, session: FixSession) -> None:
        shortage, outbox = self._reader.shortage, session.outbox
        if shortage is not None and not shortage.may_redeliver(session.comp_id, outbox.epoch):
            del self._redelivering[session]  # Until its next message.
            return
        first = outbox.next_out
        self._work.add(VISIT)
        session.redeliver()
        if shortage is not None:
            shortage.charge_redelivery(session.comp_id, outbox.epoch, outbox.next_out - first)
        self._wake()

    def make_resets(self, now_ns: int, zone: Zone) -> None:
        """Start again the numbers of each session whose daily time has come."""
        resets, until = self.directory.resets, self._work.units + STEP
        resets.find_due(now_ns, zone)
        while resets.owed:
            if self._work.units >= until:
                self._wake()
                return
            self._reset(next(iter(resets.owed)))

    def _reset(self, session: FixSession) -> None:
        self._work.add(VISIT)
        self._expel(session, DAILY_RESET, is_orderly=True)
        session.reset_numbers()
        self.directory.resets.note_made(session)
        log.info("sequences_reset", session=session.comp_id)

    def read(self, is_work_due: Callable[[], bool]) -> None:
        """Reading stops as soon as work is due, and carries on in a later turn."""
        self._is_work_due, self._work_began = is_work_due, self._work.units
        for connection, session in self._reader.waiting.items():
            if connection.is_cut_off():  # Nobody will read its feeds or its long answers.
                self._application.disconnected(session)
        self._cancel_for_closed()
        is_done = self._reader.run_waiting(self._must_stop)
        left = max(TURN - (self._work.units - self._work_began), TURN // 2)
        self._shares.share_out(left, self._serve, self._must_stop)
        if self._readable or not is_done:
            self._wake()

    def seal(self, turn: Turn) -> Callable[[], None]:
        """End the turn, and return what lets its output go."""
        if self._time_is_due:
            self._time_is_due = False
            self._keep_time()
        if self._untimed:
            self._time_sessions()
        self._application.finish_turn()
        if self._reader.waiting and self._work.units != self._work_began:
            self._wake()  # What has been done since they were asked may have ended a wait.
        outputs = [output for session in self._changed for output in session.seal(turn)]
        for session in self._changed:
            self.flags.record(session.comp_id, turn.sessions[session.comp_id])
            if session.outbox.backlog and session.is_in_step and session not in self._redelivering:
                self._start_redelivery(session)
        self._changed.clear()
        return self._outbound.seal(outputs)

    # Stopping

    def log_everyone_out(self, text: str) -> None:
        self.is_taking_logons = False
        self._pending.refuse_all(text)
        for session in self._logged_on.values():
            session.log_out(text)

    def drop_everyone(self) -> None:
        """Cut every connection without another word: this acceptor's state is not to be trusted."""
        self.is_taking_logons = False
        self._pending.refuse_all("")
        for connection in list(self._logged_on):
            connection.finished = True
            connection.transport.abort()
        self._outbound.drop_lingering()

    def is_quiet(self) -> bool:
        """Whether every client has gone, with its last output."""
        return not self._logged_on and not self._outbound.is_draining()

    # Reading

    def _read_soon(self, connection: Connection) -> None:
        if connection not in self._reader.waiting:
            self._readable[connection] = None
        self._wake()

    def _must_stop(self) -> bool:
        return (self.one_at_a_time and self._work.units != self._work_began) or self._is_work_due()

    def _serve(self, connection: Connection, until: int) -> None:
        del self._readable[connection]
        drained = self._try_reading(connection, until)
        if connection in self._reader.waiting:
            return
        if not drained:
            self._readable[connection] = None
        elif connection.input_ended and connection in self._logged_on:
            self._finish(connection, "the connection closed")
        connection.note_progress(drained=drained)

    def _try_reading(self, connection: Connection, until: int) -> bool:
        """Whatever goes wrong with one client's input is held against that client alone."""
        try:
            if connection in self._pending:
                return self._log_on(connection)
            return self._read(connection, until)
        except Fault:
            raise
        except Exception as error:
            if connection not in self._pending:
                session = self._logged_on.get(connection)
                raise Fault("" if session is None else session.comp_id) from error
            # It had reached no session, so there is nothing to recover.
            self._pending.refuse(connection, f"its first message raised {type(error).__name__}")
            return True

    def _log_on(self, connection: Connection) -> bool:
        """Log it on if its Logon passes the checks, and say whether it has no more to read."""
        unread = min(connection.framer.unread_bytes(), self._limits.message_bytes)
        self._work.add(LOGON_CHECKS + reading_cost(unread))
        admitted = self._pending.check_logon(connection, self.sessions)
        if admitted is None:
            return True
        session, logon = admitted
        if (refusal := self._why_shut_out(session.comp_id, logon)) is not None:
            self._pending.note_refusal(connection, refusal)
            connection.finished = True
            connection.transport.close()
            return True
        if session in self.directory.resets.owed:
            self._reset(session)
        self._logged_on[connection] = session
        self._timers[connection] = SessionTimers(session, connection, self._clock)
        session.log_on(connection, logon)
        if not session.is_logged_on():
            cause = session.logout_cause() or "it is malformed, or its SendingTime is not now"
            self._pending.note_refusal(connection, f"{session.comp_id}: {cause}")
            self._finish(connection, f"the Logon was refused: {cause}", is_orderly=True)
            return True
        log.info("logged_on", session=session.comp_id, peer=connection.host)
        self._counters.still_lost.discard(session.comp_id)
        if session.config.cancel_on_disconnect:
            self.flags.armed.add(session.comp_id)
        if session.receipts is not None and not connection.input_ended:
            self._receipts[connection] = session.receipts
        self._redelivering[session] = None
        self._application.connected(session)
        return False

    def _why_shut_out(self, comp_id: str, logon: Message) -> str | None:
        if comp_id in self.flags.disabled:
            return f"{comp_id} is disabled by the operator"
        shortage = self._reader.shortage
        if shortage is None:
            return None
        # One that is turned away is not journaled, and so costs nothing.
        cause = shortage.objection(comp_id, logon.type)
        if cause is None:
            shortage.charge(comp_id, logon.type, len(logon.frame))
        return None if cause is None else f"{comp_id}: {cause}"

    def _read(self, connection: Connection, until: int) -> bool:
        """Read its share, and say whether that was all there was."""
        session = self._logged_on.get(connection)
        if session is None:
            return True
        must_stop = self._must_stop if self.one_at_a_time else self._is_work_due
        drained = self._reader.read(connection, session, until, must_stop)
        if session.connection is None or not session.is_logged_on():
            self._finish(connection, session.logout_cause() or "a session-level fault")
            return True
        if session.outbox.backlog and session.is_in_step:
            self._redelivering[session] = None
            self._wake()
        return drained

    # Time and endings

    def _keep_time(self) -> None:
        now_ns = self._clock.counted_ns()
        self._pending.keep_time(now_ns)
        self._outbound.keep_time(now_ns)
        if not self._untimed:
            self._untimed.extend(self._timers)
        for session in self.sessions.values():
            if session.has_new_marks:
                self._changed[session] = None

    def _time_sessions(self) -> None:
        until = self._work.units + STEP
        while self._untimed and self._work.units < until:
            self._work.add(TIMERS)
            connection = self._untimed.popleft()
            timers = self._timers.get(connection)
            if timers is not None and not timers.keep_time(
                is_unread=connection in self._readable,
                is_waiting=connection in self._reader.waiting,
            ):
                session = timers.session
                if session.receipts is not None:
                    session.receipts.note_lost()
                self._finish(connection, session.logout_cause() or "heartbeats stopped")
        if self._untimed:
            self._wake()

    def _expel(self, session: FixSession, cause: str, *, is_orderly: bool = False) -> None:
        connection = session.connection
        if connection is not None:
            session.expel(cause)
            self._finish(connection, cause, is_orderly=is_orderly)

    def _finish(self, connection: Connection, cause: str, *, is_orderly: bool = False) -> None:
        session = self._logged_on.pop(connection)
        del self._timers[connection]
        self._work.add(SESSION_MESSAGE + VISIT)
        self._reader.stop_waiting(connection)
        self._closed_waiting.discard(connection)
        self._pending.note_gone(connection)
        session.give_back_unrun()
        is_orderly = is_orderly or session.has_logged_out()
        session.detach()
        self._outbound.close_after_turn(connection)
        self._application.disconnected(session)
        log.info("logged_off", session=session.comp_id, peer=connection.host, cause=cause)
        if not (is_orderly or session.logout_cause()):
            self._counters.note_loss(session.comp_id)
        self._disarm(session, is_orderly=is_orderly)

    def _cancel_for_closed(self) -> None:
        """Cancel on disconnect does not wait with a request, as other contracts trade meanwhile."""
        for connection, session in self._reader.waiting.items():
            if connection.input_ended and connection not in self._closed_waiting:
                self._closed_waiting.add(connection)
                is_orderly = session.has_logged_out() or connection.framer.may_hold_logout()
                if session.comp_id in self.flags.armed and not is_orderly:
                    self._application.lost(session)

    def _disarm(self, session: FixSession, *, is_orderly: bool) -> None:
        """Switch cancel on disconnect off, first running it if the session did not log out."""
        if self.flags.disarm(session.comp_id):
            self._changed[session] = None
            if not is_orderly:
                log.info("cancel_on_disconnect", session=session.comp_id)
                self._application.lost(session)
