"""Who may send each clearing message, and what answers it.

This is compiled and `clearing/` is not, so only the events that concern clearing are passed on.
"""

from collections.abc import Callable
from typing import Final, final

from gateway.config.tables import Limits
from gateway.fix.clearing.allocations import (
    acknowledge_allocation,
    is_receipt,
    read_allocation,
    read_allocation_answer,
)
from gateway.fix.clearing.collateral import refuse_collateral_inquiry, request_collateral
from gateway.fix.clearing.costs import REQUEST_WORK
from gateway.fix.clearing.filed_days import FiledDays
from gateway.fix.clearing.member import Member
from gateway.fix.clearing.notices import Notices
from gateway.fix.clearing.position_filings import answer_maintenance, read_maintenance
from gateway.fix.clearing.position_requests import refuse_position_request, request_positions
from gateway.fix.clearing.reading import RequestFields
from gateway.fix.clearing.replies import Replies
from gateway.fix.clearing.row_notices import RowNotices
from gateway.fix.clearing.trade_filings import acknowledge_trade_filing, read_trade_filing
from gateway.fix.clearing.trade_requests import TradeRequests, refuse_trade_request
from gateway.fix.session.business_reject import ID_TAGS, BusinessReject, id_of, reject
from gateway.fix.session.long_answers import LongAnswers
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from gateway.fix.wire.message import Message
from gateway.fix.wire.versions import CLEARING_TYPES, NO_CLEARING
from gateway.journal.report_store import ReportStore
from gateway.pipeline.command_processor import CommandProcessor
from matching.base.rejects import Reject
from matching.model.clearing.reports import Report
from matching.model.commands import SubmitClearingRequest
from matching.model.events import (
    CaseChanged,
    ClearedTradeChanged,
    ClearingAccepted,
    ClearingRejected,
    Event,
    ReportRowsAdded,
    Traded,
    TradeRevised,
)
from matching.query import first_expiry, first_trading_job, products_for_filing

# The roles that may do each thing, and its words in a refusal.
FILE: Final = (["trading"], "file with the clearing house")
SEE_TRADES: Final = (["trading", "dma", "drop-copy"], "see trades or positions")
SEE_COLLATERAL: Final = (["trading", "drop-copy"], "see collateral")
QUERIES: Final = {"AD": SEE_TRADES, "AN": SEE_TRADES, "BB": SEE_COLLATERAL}
# By type: what reads it as a clearing request, and what answers with the case or the rejection.
FILINGS: Final = {
    "AE": (read_trade_filing, acknowledge_trade_filing),
    "J": (read_allocation, acknowledge_allocation),
    "AT": (read_allocation_answer, acknowledge_allocation),
    "AL": (read_maintenance, answer_maintenance),
}


@final
class ClearingService(Service):
    def __init__(
        self,
        processor: CommandProcessor,
        report_store: ReportStore,
        limits: Limits,
        long_answers: LongAnswers,
        check_fields: Callable[[FixSession, Message], Message],
    ) -> None:
        self._check_fields: Final = check_fields
        # By session, its next filing and the products that this needs, as decoding is costly.
        self._products: Final[dict[FixSession, tuple[Message, set[str]]]] = {}
        self._processor: Final = processor
        self._limits: Final = limits
        self._members: Final[dict[FixSession, Member]] = {}
        self._days: Final = FiledDays(processor.venue, report_store)
        self._notices: Final = Notices(processor.venue, self._days)
        self._subscribers: Final = self._notices.subscribers
        self._row_notices: Final = RowNotices(processor.venue, self._notices)
        self._replies: Final = Replies(long_answers)
        self._trade_requests: Final = TradeRequests(self._days, self._replies, self._notices)
        self._events: list[Event] = []  # Of this command.
        self._rows: list[ReportRowsAdded] = []  # Likewise.
        self._is_submitting = False  # Notices then wait, so that the sender has its answer first.

    def answers(self) -> dict[str, Answer]:
        return dict.fromkeys(CLEARING_TYPES, self._receive)

    def must_wait(self, session: FixSession, request: Message) -> bool:
        """A filing reads and moves positions, so it comes after its product's sweeps.

        It comes after the expiries too, as those orders count towards limits.
        """
        venue = self._processor.venue
        if not venue.jobs.pending:
            return False
        products = self._products_of(session, request)
        return (first_trading_job(venue, products) or first_expiry(venue, products)) is not None

    def contracts_of(self, session: FixSession, request: Message) -> list[str]:
        codes = self._products_of(session, request)
        products = self._processor.venue.product_states
        books = [book for code in codes if code in products for book in products[code].books()]
        return [book.contract.symbol for book in books]

    def refuse(self, session: FixSession, request: Message, error: Reject) -> None:
        admitted = self._admit(session, request)
        if admitted is None:
            return
        if request.type in FILINGS:
            FILINGS[request.type][1](admitted, ClearingRejected(error))
        elif request.type == "AD":
            refuse_trade_request(admitted, error)
        elif request.type == "BB":
            refuse_collateral_inquiry(admitted, error)
        else:
            refuse_position_request(admitted, error)

    def add_session(self, session: FixSession) -> None:
        if session.connection is None:  # Otherwise it keeps its firm, role and subscriptions.
            self._members[session] = Member(session, self._processor.venue)
        self._notices.add(self._members[session])

    def remove_session(self, session: FixSession) -> None:
        self._products.pop(session, None)
        if session in self._members:
            self._notices.remove(self._members[session])

    def note(self, event: Event) -> None:
        if isinstance(event, Traded):
            if self._subscribers:
                self._events.append(event)
        elif isinstance(event, (CaseChanged, ClearedTradeChanged, TradeRevised)):
            self._events.append(event)
        elif isinstance(event, ReportRowsAdded):
            self._rows.append(event)
            if event.table is Report.CASES:
                self._days.note_cases(event.trading_day, event.rows)

    def finish_command(self) -> None:
        if self._rows:
            rows, self._rows = self._rows, []
            self._row_notices.publish(rows)
        if self._events:
            events, self._events = self._events, []
            if not self._is_submitting:
                self._notices.publish(events)

    def disconnected(self, session: FixSession) -> None:
        self._replies.forget(self._members[session])
        self._notices.unsubscribe_all(self._members[session])

    def _products_of(self, session: FixSession, message: Message) -> set[str]:
        if message.type not in FILINGS:
            return set()
        known = self._products.get(session)
        if known is None or known[0] is not message:
            known = self._products[session] = (message, self._read_products(session, message))
        return known[1]

    def _read_products(self, session: FixSession, message: Message) -> set[str]:
        """There are none if it will be refused, or passed over, before it reaches the engine."""
        processor = self._processor
        may_file = session.version.has_clearing and session.config.role in FILE[0]
        if not (may_file and id_of(message)) or (message.type == "AT" and is_receipt(message)):
            return set()
        processor.venue.work.add(REQUEST_WORK)
        try:
            admitted = self._check_fields(session, message)
            request = RequestFields(
                self._members[session], admitted, self._limits, processor.now_ns
            )
            return products_for_filing(processor.venue, FILINGS[message.type][0](request))
        except Reject:
            return set()

    def _receive(self, session: FixSession, message: Message) -> None:
        self._products.pop(session, None)
        request = self._admit(session, message)
        if request is None:
            return
        if message.type in FILINGS:
            self._submit(message.type, request)
        elif message.type == "AD":
            self._trade_requests.take(request)
        elif message.type == "BB":
            request_collateral(self._replies, request)
        else:
            request_positions(self._days, self._replies, request)

    def _admit(self, session: FixSession, message: Message) -> RequestFields | None:
        """None if it needs no answer, or has had a BusinessMessageReject."""
        role = session.config.role
        roles, act = QUERIES.get(message.type, FILE)
        if not session.version.has_clearing:
            reject(session, message, BusinessReject.UNSUPPORTED_TYPE, NO_CLEARING)
        elif message.type == "AR" or (message.type == "AT" and is_receipt(message)):
            pass  # Many engines acknowledge every report.
        elif role not in roles:
            text = f"a {role} session may not {act}"
            reject(session, message, BusinessReject.NOT_AUTHORIZED, text)
        elif not id_of(message):
            text = f"give the request an id, in tag {ID_TAGS[message.type]}"
            reject(session, message, BusinessReject.MISSING_FIELD, text)
        else:
            member = self._members[session]
            self._processor.venue.work.add(REQUEST_WORK)
            return RequestFields(member, message, self._limits, self._processor.now_ns)
        return None

    def _submit(self, kind: str, request: RequestFields) -> None:
        read, answer = FILINGS[kind]
        try:
            reference, filing = request.reference(), read(request)
            if self._processor.shortage is not None:
                raise self._processor.shortage.refusal("filing")
        except Reject as error:
            answer(request, ClearingRejected(error))
            return
        author = request.member.session.comp_id
        command = SubmitClearingRequest(filing, author, reference, request.reason())
        self._is_submitting = True
        try:
            events = self._processor.submit(command)
        finally:
            self._is_submitting = False
        result = events[-1]
        if isinstance(result, ClearingRejected):
            answer(request, result)
            return
        assert isinstance(result, ClearingAccepted)
        assert result.case is not None
        request.member.note_routing(result.case, request.routing)
        cases = [event.case for event in events if isinstance(event, CaseChanged)]
        answer(request, {case.number: case for case in cases}[result.case])
        # A PositionMaintenanceReport is both the answer and the notice.
        self._notices.publish(events, request.member if kind == "AL" else None)
