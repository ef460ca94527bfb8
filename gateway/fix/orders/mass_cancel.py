"""OrderMassCancelRequest. Its report comes first, and then one for each order.

While it waits for a busy contract it takes effect in the free ones, ahead of its report.
"""

from collections.abc import Callable
from typing import Final, final

from gateway.config.tables import Limits
from gateway.fix.orders.decoding import (
    MASS_CANCEL,
    Decoder,
    read_selection,
    selects_months,
)
from gateway.fix.orders.echo import read_echo
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from gateway.fix.wire.dialect import OTHER
from gateway.fix.wire.message import Message, plain_text, timestamp
from gateway.pipeline.command_processor import CommandProcessor
from matching.base.rejects import Reject, RejectReason
from matching.model.commands import CancelAll
from matching.model.events import MassCancelAccepted, MassCancelRejected
from matching.query import books_for_mass_cancel, job_before_mass_cancel

MASS_CANCEL_REPORT: Final = "r"
# MassCancelRejectReason (532). A reason that is not listed is OTHER.
REFUSAL_CODES: Final = {RejectReason.UNSUPPORTED: "0", RejectReason.UNKNOWN_SYMBOL: "1"}


@final
class MassCancelService(Service):
    def __init__(
        self,
        processor: CommandProcessor,
        limits: Limits,
        check_fields: Callable[[FixSession, Message], Message],
    ) -> None:
        self._check_fields: Final = check_fields
        self._processor: Final = processor
        self._decoder: Final = Decoder(limits.number_digits, limits.client_id_length)

    def answers(self) -> dict[str, Answer]:
        return {MASS_CANCEL: self._cancel}

    def must_wait(self, session: FixSession, request: Message) -> bool:
        venue = self._processor.venue
        command = self._part(session, request) if venue.jobs.pending else None
        return command is not None and job_before_mass_cancel(venue, command) is not None

    def contracts_of(self, session: FixSession, request: Message) -> list[str]:
        command = self._part(session, request)
        books = [] if command is None else books_for_mass_cancel(self._processor.venue, command)
        return [book.contract.symbol for book in books]

    def free_part(self, session: FixSession, request: Message) -> CancelAll | None:
        """None unless it would cancel something, and the whole cannot be run in its place."""
        venue, command = self._processor.venue, self._part(session, request)
        if command is None or job_before_mass_cancel(venue, command) is None:
            return None
        for book in books_for_mass_cancel(venue, command):
            if not (book.is_busy or venue.product_states[book.contract.product].is_frozen(book)):
                return command
        return None

    def refuse(self, session: FixSession, request: Message, error: Reject) -> None:
        code = REFUSAL_CODES.get(error.reason, OTHER)
        outcome = f"531=0\x01532={code}\x0158={plain_text(error.text)}\x01"
        self._report(session, request, "NONE", outcome)

    def _cancel(self, session: FixSession, request: Message) -> None:
        try:
            command = self._decode(session, request, is_part=False)
        except Reject as error:
            self.refuse(session, request, error)
            return
        if (earlier := self._earlier_outcome(request, command)) is not None:
            flag = "PossResend (97)" if request.fields.get(97) == "Y" else "PossDupFlag (43)"
            text = f"{flag}: it has run already, and nothing more is cancelled"
            self._accept(session, request, earlier[0], earlier[1], text)
            return
        for event in self._processor.submit(command):
            if isinstance(event, MassCancelRejected):
                self.refuse(session, request, Reject(event.text, event.reason))
            elif isinstance(event, MassCancelAccepted):
                frozen = event.frozen_orders
                text = f"{frozen} more stay: it is a non-cancel period" if frozen else ""
                self._accept(session, request, event.report_id, event.orders, text)
        self._processor.run_due()  # So that it is this session that is charged for the cancels.

    def _part(self, session: FixSession, request: Message) -> CancelAll | None:
        """None if it will be answered without reaching the engine."""
        try:
            session.check_not_stale(request)
            command = self._decode(session, self._check_fields(session, request), is_part=True)
        except Reject:
            return None
        return command if self._earlier_outcome(request, command) is None else None

    def _decode(self, session: FixSession, request: Message, *, is_part: bool) -> CancelAll:
        fields, products = request.fields, self._processor.venue.product_states
        client_id = self._decoder.client_id(fields)
        symbol, side, account = read_selection(fields, "MassCancelRequestType", 530, products)
        party, months_only = fields.get(115, ""), selects_months(fields)
        return CancelAll(
            session.comp_id, client_id, symbol, side, account, party, months_only, is_part
        )

    def _earlier_outcome(self, request: Message, command: CancelAll) -> list[int] | None:
        """Run again, a resend would take the orders that have been entered since."""
        if "Y" not in (request.fields.get(97), request.fields.get(43)):
            return None
        return self._processor.venue.blotters[command.trader].outcome_of(command)

    def _accept(
        self, session: FixSession, request: Message, report_id: int, orders: int, text: str
    ) -> None:
        outcome = f"531={request.fields[530]}\x01533={orders}\x01"
        if text:
            outcome += f"58={text}\x01"
        # The letter keeps it apart from every order's OrderID.
        self._report(session, request, f"M{report_id}", outcome)

    def _report(self, session: FixSession, request: Message, report_id: str, outcome: str) -> None:
        fields, echo = request.fields, read_echo(request, session.version).within_limit()
        terms = "".join([f"{tag}={fields[tag]}\x01" for tag in (11, 530, 55, 54) if tag in fields])
        session.report(
            MASS_CANCEL_REPORT,
            f"37={report_id}\x011369={report_id}\x01{terms}{outcome}"
            f"60={timestamp(self._processor.dated_ns)}\x01"
            f"{echo.body(session.version, MASS_CANCEL_REPORT)}",
            echo.routing,
        )
