"""OrderMassCancelRequest. Its report comes first, and then one for each order."""

from typing import Final, final

from gateway.config.tables import Limits
from gateway.fix.orders.decoding import (
    FOR_A_SECURITY,
    MASS_CANCEL,
    Decoder,
    read_selection,
    read_symbol,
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
from matching.query import job_before_mass_cancel

MASS_CANCEL_REPORT: Final = "r"
# MassCancelRejectReason (532). A reason that is not listed is OTHER.
REFUSAL_CODES: Final = {RejectReason.UNSUPPORTED: "0", RejectReason.UNKNOWN_SYMBOL: "1"}


@final
class MassCancelService(Service):
    def __init__(self, processor: CommandProcessor, limits: Limits) -> None:
        self._processor: Final = processor
        self._decoder: Final = Decoder(limits.number_digits, limits.client_id_length)

    def answers(self) -> dict[str, Answer]:
        return {MASS_CANCEL: self._cancel}

    def must_wait(self, session: FixSession, request: Message) -> bool:
        venue, fields = self._processor.venue, request.fields
        if not venue.jobs.pending:
            return False
        symbol = read_symbol(fields) if fields.get(530) == FOR_A_SECURITY else None
        job = job_before_mass_cancel(venue, session.comp_id, symbol, selects_months(fields))
        return job is not None

    def refuse(self, session: FixSession, request: Message, error: Reject) -> None:
        code = REFUSAL_CODES.get(error.reason, OTHER)
        outcome = f"531=0\x01532={code}\x0158={plain_text(error.text)}\x01"
        self._report(session, request, "NONE", outcome)

    def _cancel(self, session: FixSession, request: Message) -> None:
        fields, products = request.fields, self._processor.venue.product_states
        try:
            client_id = self._decoder.client_id(fields)
            symbol, side, account = read_selection(fields, "MassCancelRequestType", 530, products)
        except Reject as error:
            self.refuse(session, request, error)
            return
        command = CancelAll(
            session.comp_id,
            client_id,
            symbol,
            side,
            account,
            fields.get(115, ""),
            selects_months(fields),
        )
        if "Y" in (fields.get(97), fields.get(43)):
            # Run again, it would take the orders that have been entered since.
            earlier = self._processor.venue.blotters[session.comp_id].outcome_of(command)
            if earlier is not None:
                flag = "PossResend (97)" if fields.get(97) == "Y" else "PossDupFlag (43)"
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
            f"60={timestamp(self._processor.now_ns)}\x01"
            f"{echo.body(session.version, MASS_CANCEL_REPORT)}",
            echo.routing,
        )
