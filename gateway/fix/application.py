"""Hands each FIX message to the service that answers it, and each event to those it concerns."""

from collections.abc import Callable
from functools import partial
from typing import Final

from gateway.config.tables import Limits
from gateway.fix.clearing_service import FILINGS, ClearingService
from gateway.fix.fields.gate import FieldGate
from gateway.fix.market_data.service import MarketDataService
from gateway.fix.orders.decoding import (
    CANCEL,
    MASS_CANCEL,
    MASS_REQUESTS,
    MASS_STATUS,
    ORDER_STATUS,
    REQUESTS,
)
from gateway.fix.orders.kill_switch import KillSwitchService
from gateway.fix.orders.mass_cancel import MassCancelService
from gateway.fix.orders.order_entry import OrderEntryService
from gateway.fix.orders.order_status import OrderStatusService
from gateway.fix.orders.reconciliation import ReconciliationService
from gateway.fix.orders.reporting import Reporting
from gateway.fix.reference_data.service import ReferenceDataService
from gateway.fix.reference_data.status_feed import StatusFeed
from gateway.fix.session.business_reject import BusinessReject, reject
from gateway.fix.session.long_answers import LongAnswers
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from gateway.fix.wire.message import BUSINESS_REJECT, Message
from gateway.journal.records import Quarantine
from gateway.journal.report_store import ReportStore
from gateway.pipeline.command_processor import CommandProcessor
from gateway.pipeline.faults import Fault, fingerprint_of
from matching.base.rejects import Reject, RejectReason
from matching.model.commands import CancelAll
from matching.model.events import Event, LegFilled, OrderEvent

# Only for roles that trade. Market data and reference data are open to every role.
ABOUT_ORDERS: Final = (*REQUESTS, ORDER_STATUS, *MASS_REQUESTS)
# A mass cancel is not among these, as only new orders can give it more to do.
MAY_BEGIN_LONG_WORK: Final = frozenset([*REQUESTS, *FILINGS]) - {CANCEL}
QUARANTINED: Final = "this request caused a fault in the exchange, and has not been run"


class FixApplication:
    def __init__(
        self,
        processor: CommandProcessor,
        report_store: ReportStore,
        limits: Limits,
        quarantined: list[Quarantine],
        wake: Callable[[], None],
        monotonic_ns: Callable[[], int],
    ) -> None:
        self._processor = processor
        self._wake = wake
        self._has_started = False
        self._quarantined: dict[str, list[str]] = {}  # A fingerprint for each failure, by session.
        for request in quarantined:
            self._quarantined.setdefault(request.comp_id, []).append(request.fingerprint)
        self._requests = 0  # In this turn.
        self._latest: tuple[FixSession, Message] | None = None
        self._long_answers = LongAnswers(processor.venue.work, wake)
        self._gate = FieldGate(processor)
        self._reporting = Reporting(processor.venue)
        self._order_entry = OrderEntryService(
            processor, limits, self._reporting, monotonic_ns, self._gate.admit
        )
        self._market_data = MarketDataService(processor.venue, limits, wake, monotonic_ns)
        self._clearing = ClearingService(
            processor, report_store, limits, self._long_answers, self._gate.admit
        )
        self._mass_cancel = MassCancelService(processor, limits, self._gate.admit)
        self._services: list[Service] = [
            self._reporting,
            self._order_entry,
            self._mass_cancel,
            OrderStatusService(processor, self._long_answers),
            self._market_data,
            KillSwitchService(processor),
            StatusFeed(processor.venue, limits.subscriptions, wake),
            ReferenceDataService(processor.venue, self._long_answers),
            self._clearing,
            ReconciliationService(processor, self._long_answers),
        ]
        self._answers: dict[str, tuple[Service, Answer]] = {
            kind: (service, answer)
            for service in self._services
            for kind, answer in service.answers().items()
        }
        self._non_trading_sessions: set[str] = set()

    def add_session(self, session: FixSession) -> None:
        """Or take in its new terms."""
        self.remove_session(session)
        if not session.config.trades:
            self._non_trading_sessions.add(session.comp_id)
        for service in self._services:
            service.add_session(session)

    def remove_session(self, session: FixSession) -> None:
        self._non_trading_sessions.discard(session.comp_id)
        for service in self._services:
            service.remove_session(session)

    def must_wait(self, session: FixSession, request: Message) -> bool:
        processor = self._processor
        if processor.is_holding and processor.must_wait_in_hold():
            return True
        if self._mass_cancel.unfinished and session in self._mass_cancel.unfinished:
            return True
        is_held_back = bool(processor.held_back) and session.comp_id in processor.held_back
        if is_held_back and request.type in MAY_BEGIN_LONG_WORK:
            return True
        found = self._answers.get(request.type)
        if found is None or self._is_refused_unseen(session, request):
            return False
        try:
            return found[0].must_wait(session, request)
        except Exception as error:
            raise _fault(session, request) from error

    def contracts_of(self, session: FixSession, request: Message) -> list[str]:
        found = self._answers.get(request.type)
        if found is None or self._is_refused_unseen(session, request):
            return []
        try:
            return found[0].contracts_of(session, request)
        except Exception as error:
            raise _fault(session, request) from error

    def would_sweep(self, session: FixSession, request: Message) -> bool:
        if request.type not in REQUESTS or self._is_quarantined(session, request):
            return False
        try:
            return self._order_entry.would_sweep(session, request)
        except Exception as error:
            raise _fault(session, request) from error

    def free_part(self, session: FixSession, request: Message) -> Callable[[], None] | None:
        if request.type != MASS_CANCEL or self._is_refused_unseen(session, request):
            return None
        try:
            part = self._mass_cancel.free_part(session, request)
        except Exception as error:
            raise _fault(session, request) from error
        return None if part is None else partial(self._run_part, session, request, part)

    def carry_on_unfinished(self) -> None:
        processor, unfinished = self._processor, self._mass_cancel.unfinished
        # Only a fault in an ordinary turn is journaled, so in a start it would come back for ever.
        self._has_started = self._has_started or processor.may_hold
        if not (unfinished and self._has_started):
            return
        for session, part in list(unfinished.items()):
            if processor.must_wait_in_hold() if processor.is_holding else processor.has_work_due():
                return
            fault = Fault(session.comp_id, fingerprint_of({0: part.echo}))
            try:
                if fault.fingerprint in self._quarantined.get(session.comp_id, []):
                    del unfinished[session]
                else:
                    self._mass_cancel.carry_on(session)
            except Exception as error:
                raise fault from error

    def receive(self, session: FixSession, message: Message) -> None:
        self._requests += 1
        self._latest = (session, message)
        has_faulted = session.comp_id in self._quarantined
        try:
            if session.comp_id in self._non_trading_sessions and message.type in ABOUT_ORDERS:
                _refuse_role(session, message)
            elif not (has_faulted and self._refuse_quarantined(session, message)):
                self._answer(session, message)
        except Exception as error:
            raise _fault(session, message) from error

    def observe(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, OrderEvent):
                self._reporting.report(event)
            elif isinstance(event, LegFilled):
                self._reporting.report_leg(event)
            else:
                for service in self._services:
                    service.note(event)
        self._market_data.finish_command(events)
        self._clearing.finish_command()

    def connected(self, session: FixSession) -> None:
        for service in self._services:
            service.connected(session)

    def disconnected(self, session: FixSession) -> None:
        self._long_answers.forget(session)
        for service in self._services:
            service.disconnected(session)

    def lost(self, session: FixSession) -> None:
        self._processor.cancel_on_disconnect(session.comp_id)

    def start_turn(self) -> None:
        self._requests = 0

    def finish_turn(self) -> None:
        if self._mass_cancel.unfinished:
            self._wake()
        self._long_answers.finish_turn()
        for service in self._services:
            service.finish_turn()

    def blame(self) -> Fault:
        """For an exception late in a turn: if the turn held just one request, it was that."""
        if self._requests != 1 or self._latest is None:
            return Fault()
        return _fault(*self._latest)

    def _run_part(self, session: FixSession, request: Message, part: CancelAll) -> None:
        self._requests += 1
        self._latest = (session, request)
        session.note_begun(request)
        try:
            self._processor.submit(part)
            self._processor.run_due()
        except Exception as error:
            raise _fault(session, request) from error

    def _is_quarantined(self, session: FixSession, request: Message) -> bool:
        failed = self._quarantined.get(session.comp_id)
        return failed is not None and fingerprint_of(request.fields) in failed

    def _is_refused_unseen(self, session: FixSession, request: Message) -> bool:
        """Whether no service is to be shown it, for its session's role or for a fault."""
        comp_id = session.comp_id
        if self._quarantined and comp_id in self._quarantined:
            failures = self._quarantined[comp_id].count(fingerprint_of(request.fields))
            # After one, an order's refusal is still a command, which waits as the order would.
            if failures > (1 if request.type in REQUESTS else 0):
                return True
        return comp_id in self._non_trading_sessions and request.type in ABOUT_ORDERS

    def _answer(self, session: FixSession, message: Message) -> None:
        found = self._answers.get(message.type)
        if found is None:
            if message.type != BUSINESS_REJECT:  # Rejecting a reject would never end.
                _refuse_type(session, message)
            return
        service, answer = found
        try:
            session.check_not_stale(message)
            message = self._gate.admit(session, message)
            shortage = self._processor.shortage
            if shortage is not None and message.type == MASS_STATUS:
                blotter = self._processor.venue.blotters[session.comp_id]
                shortage.check_mass_status(session.comp_id, blotter.working_orders)
        except Reject as error:
            service.refuse(session, message, error)
        else:
            answer(session, message)

    def _refuse_quarantined(self, session: FixSession, message: Message) -> bool:
        """Refuse a request that has made the exchange fail, and say whether this is one."""
        failures = self._quarantined[session.comp_id].count(fingerprint_of(message.fields))
        if failures == 1 and message.type in REQUESTS:
            error = Reject(QUARANTINED, RejectReason.QUARANTINED)
            self._order_entry.refuse(session, message, error)
        elif failures:  # If even the proper refusal has failed, the plainest one will do.
            reject(session, message, BusinessReject.OTHER, QUARANTINED)
        return failures > 0


def _fault(session: FixSession, request: Message) -> Fault:
    return Fault(session.comp_id, fingerprint_of(request.fields))


def _refuse_type(session: FixSession, message: Message) -> None:
    reject(session, message, BusinessReject.UNSUPPORTED_TYPE, "Unsupported Message Type")


def _refuse_role(session: FixSession, message: Message) -> None:
    text = f"a {session.config.role} session may not enter, change or ask about orders"
    reject(session, message, BusinessReject.NOT_AUTHORIZED, text)
