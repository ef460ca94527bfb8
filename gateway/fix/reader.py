"""Reads the logged-on sessions' frames, and runs their requests or leaves them waiting."""

from collections.abc import Callable
from typing import Final, final

import structlog

from gateway.fix.claims import Claims
from gateway.fix.session.costs import VISIT, reading_cost
from gateway.fix.session.outbound import Outbound
from gateway.fix.session.service import Application
from gateway.fix.session.session import FixSession
from gateway.fix.shares import OVERRUN_REQUESTS, OVERRUN_UNITS, TURN, Shares
from gateway.fix.transport.connection import Connection
from gateway.fix.transport.framer import OversizeError
from gateway.fix.wire.message import GarbledError, Message
from gateway.pipeline.counters import Counters
from gateway.pipeline.shortage import Shortage
from matching.base.work import BYTES_A_UNIT, MESSAGE, Work
from matching.query import Job, Jobs

log = structlog.get_logger()


@final
class Reader:
    def __init__(
        self,
        application: Application,
        shares: Shares,
        outbound: Outbound,
        counters: Counters,
        work: Work,
    ) -> None:
        # Those that are held or whose next request must wait, in the order in which they began to.
        self.waiting: Final[dict[Connection, FixSession]] = {}
        self.shortage: Shortage | None = None
        # By CompID, those with long work in a book. Whatever they sent next comes after it.
        self._held: dict[str, dict[int, Job]] = {}
        self._application: Final = application
        self._shares: Final = shares
        self._outbound: Final = outbound
        self._counters: Final = counters
        self._work: Final = work
        self._claims: Final = Claims(application)

    def follow_jobs(self, jobs: Jobs) -> None:
        self._held, self._claims.jobs = jobs.by_trader, jobs

    def stop_waiting(self, connection: Connection) -> None:
        if connection in self.waiting:
            self._claims.release(self.waiting.pop(connection))

    def run_waiting(self, must_stop: Callable[[], bool]) -> bool:
        """Run each request whose wait is over. False if some are left for want of room."""
        self._claims.start_turn()
        self._application.carry_on_unfinished()
        work, spent, is_done = self._work, 0, True
        for connection, session in list(self.waiting.items()):
            is_held = session.comp_id in self._held
            if is_held and not self._claims.has_claim(session):
                continue
            if not session.unrun:
                self.stop_waiting(connection)
                self._shares.readable[connection] = None
                continue
            request, part = session.unrun[0], None
            if is_held or self._must_wait(session, request):
                part = self._claim(session, request)
                if part is None:
                    continue
            if spent >= TURN // 2 or must_stop():
                is_done = False
                self._claims.reserve(session, request)
                continue
            before = work.units
            work.add(VISIT)
            if part is not None:
                part()
            else:
                self.stop_waiting(connection)
                self._shares.readable[connection] = None
                self._application.receive(session, session.take_unrun())
                self._outbound.note_arrivals(connection.waiting_since_ns(), 1)
            self._shares.charge(session, work.units - before)
            spent += work.units - before
        return is_done

    def read(
        self, connection: Connection, session: FixSession, until: int, must_stop: Callable[[], bool]
    ) -> bool:
        """Read until the count of work about reaches `until`, and say whether there is no more.

        It also stops at a request that must wait, and at the end of the session.
        """
        work, unrun = self._work, session.unrun
        requests, drained, has_ended = 0, False, False
        while not must_stop():
            if self._held and session.comp_id in self._held and (unrun or not has_ended):
                self.waiting[connection] = session
                break
            if unrun:
                if self._must_wait(session, unrun[0]):
                    self._begin_waiting(connection, session, must_stop)
                    break
                work.add(1)
                self._application.receive(session, session.take_unrun())
                requests += 1
            elif has_ended:
                break
            else:
                messages = self._next_requests(connection, session)
                if messages is None:
                    drained = True
                    break
                has_ended = not session.is_logged_on()
                if has_ended:
                    session.detach()  # Reports on what waited behind a gap stay in the journal.
                if len(messages) == 1 and not self._must_wait(session, messages[0]):
                    self._application.receive(session, messages[0])
                    requests += 1
                elif messages:
                    unrun.extend(messages)
                    continue
            overrun = (requests - 1) * OVERRUN_UNITS if 0 < requests < OVERRUN_REQUESTS else 0
            if work.units >= until + overrun:
                break
        if requests:
            self._outbound.note_arrivals(connection.waiting_since_ns(), requests)
        return drained

    def _must_wait(self, session: FixSession, request: Message) -> bool:
        if self._application.must_wait(session, request):
            return True
        return self._claims.are_any and self._claims.hold_up(session, request)

    def _begin_waiting(
        self, connection: Connection, session: FixSession, must_stop: Callable[[], bool]
    ) -> None:
        self.waiting[connection] = session
        request = session.unrun[0]
        part = self._claim(session, request)
        if part is None:
            return
        if self._claims.has_reserved() or must_stop():
            self._claims.reserve(session, request)
        else:
            part()

    def _claim(self, session: FixSession, request: Message) -> Callable[[], None] | None:
        """Gives the part of the waiting request that can be run already, if there is one."""
        self._claims.claim(session, request)
        return self._application.free_part(session, request)

    def _next_requests(self, connection: Connection, session: FixSession) -> list[Message] | None:
        """Those that the next frame lets through, or None if it has not all arrived."""
        framer = connection.framer
        unread = framer.unread_bytes()
        try:
            if session.has_next_batch():
                return session.release_batch()
            frame = framer.next_frame()
            if frame is None:
                self._work.add(unread // BYTES_A_UNIT)
                return None
            self._work.add(reading_cost(len(frame)))
            message, shortage = Message(frame, session.raw_tags), self.shortage
            if shortage is None:
                return session.receive(message)
            if (cause := shortage.charge(session.comp_id, message.type, len(frame))) is None:
                return session.receive(message)
            session.expel(cause)
        except GarbledError as error:
            self._work.add(2 * MESSAGE + (unread - framer.unread_bytes()) // BYTES_A_UNIT)
            self._note_garbled(session, error)
        except OversizeError as oversize:
            session.expel(str(oversize))
        return []

    def _note_garbled(self, session: FixSession, error: GarbledError) -> None:
        self._counters.garbled[session.comp_id] += 1
        count = self._counters.garbled[session.comp_id]
        if count & (count - 1) == 0:  # The 1st, 2nd, 4th and so on, so that a flood stays quiet.
            log.warning("garbled", session=session.comp_id, cause=str(error), so_far=count)
