"""Tells each broker what to reconcile after a restore. It also hears the brokers who show that a
disk has been rolled back."""

from typing import Final, final

import structlog

from gateway.fix.orders.drop_copy import copy_fields
from gateway.fix.orders.echo import NO_ECHO, echo_of
from gateway.fix.orders.encoding import EXECUTION_REPORT
from gateway.fix.orders.order_status import OrderListing, send_status, status_body
from gateway.fix.session.long_answers import LongAnswers, Steps
from gateway.fix.session.service import Service
from gateway.fix.session.session import FixSession
from gateway.fix.wire.dialect import NEWS
from gateway.fix.wire.message import timestamp
from gateway.fix.wire.news import news_body
from gateway.journal.records import Loss, Span
from gateway.pipeline.command_processor import CommandProcessor
from gateway.pipeline.history_check import loss_after
from matching.base.work import ENTRY, LOOK
from matching.model.doubt import DoubtCause
from matching.model.orders import Order
from matching.query import ContractOrders, OrderSelection

HEADLINE: Final = "Reconcile your orders and trades"
ADVICE: Final = (
    "They are cancelled before trading resumes, unless the operator keeps them.",
    "Cancel any that you have seen filled or cancelled, so that it cannot fill again.",
    "An order that is not listed is not working.",
    "Check your positions, by RequestForPositions (35=AN) or with the operator.",
)
REQUEST_ID: Final = "restore"  # As MassStatusReqID (584).
# So many firms must show that records are missing before everyone is halted. One may be wrong.
FIRMS_TO_HALT: Final = 2
ROLLED_BACK: Final = (
    "{} have been sent messages that the journal lacks, as when a disk is rolled back; have the "
    "members reconcile, and then use end-doubt"
)

log = structlog.get_logger()


@final
class ReconciliationService(Service):
    def __init__(self, processor: CommandProcessor, long_answers: LongAnswers) -> None:
        self._processor: Final = processor
        self._long_answers: Final = long_answers
        self._at_start: Final = loss_after(processor.venue, processor.clock_ns)
        self._sessions: Final[dict[str, FixSession]] = {}  # Also those that have been retired.
        self._firms_ahead: Final[list[str]] = []
        # Of those that are logged on: who is to be told, and who has been sent it all.
        self._waiting: Final[dict[FixSession, None]] = {}
        self._sent: Final[dict[FixSession, Span]] = {}

    def add_session(self, session: FixSession) -> None:
        self._sessions[session.comp_id] = session

    def connected(self, session: FixSession) -> None:
        if session.must_reconcile():
            self._waiting[session] = None
        elif session.losses:
            session.note_losses(None)

    def disconnected(self, session: FixSession) -> None:
        if session in self._sent:
            self._check_receipt(session)
        self._waiting.pop(session, None)
        self._sent.pop(session, None)
        if session.continuity.take_sign_of_loss() and not session.losses:
            self._note_ahead(session)

    def finish_turn(self) -> None:
        if not (self._waiting or self._sent):
            return
        self._processor.venue.work.add((len(self._waiting) + len(self._sent)) * LOOK)
        for session in list(self._sent):
            self._check_receipt(session)
        for session in list(self._waiting):
            # Behind a backlog they would have 97=Y, and a client drops repeats of their ExecID, 0.
            if session.is_in_step and not session.outbox.backlog:
                del self._waiting[session]
                self._long_answers.start(session, self._tell(session))

    def _check_receipt(self, session: FixSession) -> None:
        sent, outbox = self._sent[session], session.outbox
        if outbox.epoch != sent.epoch or outbox.backlog:  # It has reset meanwhile.
            del self._sent[session]
            self._waiting[session] = None
        elif outbox.unconfirmed_from > sent.last:
            del self._sent[session]
            session.note_losses(None)
            log.info("told_to_reconcile", session=session.comp_id)

    def _tell(self, session: FixSession) -> Steps:
        """It begins afresh at each Logon, until the client confirms it."""
        processor, venue = self._processor, self._processor.venue
        contracts: list[ContractOrders] = []
        is_copy = not session.config.trades
        for name in list(venue.blotters) if is_copy else [session.comp_id]:
            blotter = venue.blotters.get(name)
            if blotter is not None and blotter.participant == session.participant:
                contracts += blotter.by_contract.by_symbol().values()
                venue.work.add(ENTRY)
            yield
        listing = OrderListing(contracts, OrderSelection(None, None, ""), venue.sink.last_order_id)
        while not listing.is_finished():
            listing.list_more(venue.work)
            yield
        epoch, first, left = session.outbox.epoch, session.outbox.next_out, listing.count
        lines = [line for loss in session.losses or [] for line in _describe(loss)]
        lines += [f"Working orders, which follow as status reports: {left}.", *ADVICE]
        session.report(NEWS, news_body(processor.dated_ns, HEADLINE, lines))
        for order in listing.oldest_first():
            left -= 1
            place = f"584={REQUEST_ID}\x01911={listing.count}\x01912={'N' if left else 'Y'}\x01"
            venue.work.add(2 * ENTRY)
            if is_copy:
                _send_copy(session, order, place, processor.dated_ns)
            else:
                send_status(session, order, NO_ECHO, place, processor.dated_ns)
            yield
        self._sent[session] = Span(epoch, first, session.outbox.next_out - 1)
        session.ask_for_receipt_now()

    def _note_ahead(self, session: FixSession) -> None:
        """One firm's word costs only its own orders."""
        processor, firms = self._processor, self._firms_ahead
        if not session.config.trades and session.config.role != "drop-copy":
            return
        log.error("client_is_ahead", session=session.comp_id)
        if not firms:
            processor.skip_ids(self._at_start.found_ns)
        session.note_losses([self._at_start])
        processor.cancel_unreconciled(session.comp_id)
        if session.participant in firms:
            return
        firms.append(session.participant)
        if len(firms) == FIRMS_TO_HALT:
            processor.raise_doubt(DoubtCause.HISTORY, ROLLED_BACK.format(" and ".join(firms)))
            for other in self._sessions.values():
                other.continuity.suspect_loss()
                if not other.losses:
                    other.note_losses([self._at_start])
                    if other.connection is not None:
                        self.connected(other)


def _describe(loss: Loss) -> list[str]:
    return [
        f"The exchange may have lost records. It has those up to {timestamp(loss.until_ns)} UTC.",
        f"ExecIDs up to {loss.last_exec_id} stand, and trade ids up to {loss.last_trade_id}.",
        "Whatever else you were told before that loss was found is unknown here.",
    ]


def _send_copy(session: FixSession, order: Order, place: str, now_ns: int) -> None:
    version, echo = session.version, echo_of(order.echo)
    header, parties = copy_fields(
        version, EXECUTION_REPORT, session.participant, order.trader, echo, order.customer
    )
    ending = f"60={timestamp(now_ns)}\x01{echo.security(version, EXECUTION_REPORT, '')}{parties}"
    session.report(EXECUTION_REPORT, status_body(order, place) + ending, header)
