"""The clearing services put together, and which sessions may use each."""

from collections.abc import Callable

from gateway.config.tables import Limits
from gateway.fix.clearing.allocations import Allocations, is_receipt
from gateway.fix.clearing.member import Member
from gateway.fix.clearing.notices import Notices
from gateway.fix.clearing.position_filings import PositionFilings
from gateway.fix.clearing.position_requests import PositionRequests
from gateway.fix.clearing.reading import RequestFields
from gateway.fix.clearing.replies import Replies
from gateway.fix.clearing.submission import Submitter
from gateway.fix.clearing.trade_filings import TradeFilings
from gateway.fix.clearing.trade_requests import TradeRequests
from gateway.fix.session.business_reject import (
    ID_TAGS,
    MISSING_FIELD,
    NOT_AUTHORIZED,
    UNSUPPORTED_TYPE,
    id_of,
    reject,
)
from gateway.fix.session.service import Answer
from gateway.fix.session.session import FixSession
from gateway.fix.wire.message import Message
from gateway.fix.wire.versions import CLEARING_TYPES, NO_CLEARING
from gateway.journal.report_store import ReportStore
from gateway.pipeline.command_processor import CommandProcessor
from matching.model.events import Event

FILERS = ("trading",)
READERS = ("trading", "dma", "drop-copy")


class ClearingService:
    def __init__(
        self,
        processor: CommandProcessor,
        report_store: ReportStore,
        limits: Limits,
        wake: Callable[[], None],
    ) -> None:
        venue = processor.venue
        self.notices = Notices(venue)
        self._processor = processor
        self._limits = limits
        self._members: dict[FixSession, Member] = {}
        self._submitter = submitter = Submitter(processor, self.notices)
        self._replies = replies = Replies(wake)
        allocations = Allocations(submitter)
        # By type: the roles that may send it, and what answers it.
        self._services: dict[str, tuple[tuple[str, ...], Callable[[RequestFields], None]]] = {
            "AE": (FILERS, TradeFilings(submitter).take),
            "J": (FILERS, allocations.take_instruction),
            "AT": (FILERS, allocations.take_answer),
            "AL": (FILERS, PositionFilings(submitter).take),
            "AD": (READERS, TradeRequests(venue, report_store, replies, self.notices).take),
            "AN": (READERS, PositionRequests(venue, report_store, replies).take),
        }

    def answers(self) -> dict[str, Answer]:
        return dict.fromkeys(CLEARING_TYPES, self._receive)

    def add_session(self, session: FixSession) -> None:
        if session.connection is None:  # Otherwise its firm and role stand, and its subscriptions.
            self._members[session] = Member(session, self._processor.venue)
        self.notices.add(self._members[session])

    def remove_session(self, session: FixSession) -> None:
        if session in self._members:
            self.notices.remove(self._members[session])

    def observe(self, events: list[Event]) -> None:
        """Those of one command."""
        if not self._submitter.is_submitting:
            self.notices.spread(events)

    def disconnected(self, session: FixSession) -> None:
        self._replies.forget(self._members[session])
        self.notices.unsubscribe_all(self._members[session])

    def finish_turn(self) -> None:
        self._replies.finish_turn()

    def _receive(self, session: FixSession, message: Message) -> None:
        role, client_id = session.config.role, id_of(message)
        if not session.version.has_clearing:
            reject(session, message, UNSUPPORTED_TYPE, NO_CLEARING)
            return
        if message.type == "AR" or (message.type == "AT" and is_receipt(message)):
            return  # Many engines acknowledge every report.
        roles, answer = self._services[message.type]
        if role not in roles:
            act = "file with the clearing house" if roles is FILERS else "see trades or positions"
            text = f"a {role} session may not {act}"
            reject(session, message, NOT_AUTHORIZED, text)
        elif not client_id:
            text = f"give the request an id, in tag {ID_TAGS[message.type]}"
            reject(session, message, MISSING_FIELD, text)
        else:
            member, now_ns = self._members[session], self._processor.now_ns
            answer(RequestFields(member, message, client_id, self._limits, now_ns))
