"""OrderMassCancelRequest. Its report comes first, and then one for each order."""

from typing import Final, final

from gateway.config.tables import Limits
from gateway.fix.orders.decoding import MASS_CANCEL, Decoder, read_selection
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from gateway.fix.wire.dialect import OTHER
from gateway.fix.wire.message import Message, plain_text, timestamp
from gateway.pipeline.command_processor import CommandProcessor
from matching.base.rejects import Reject, RejectReason
from matching.model.commands import CancelAll
from matching.model.events import MassCancelAccepted, MassCancelRejected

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

    def _cancel(self, session: FixSession, request: Message) -> None:
        fields = request.fields
        try:
            client_id = self._decoder.client_id(fields)
            symbol, side, account = read_selection(fields, "MassCancelRequestType", 530)
        except Reject as error:
            self._refuse(session, request, error.reason, error.text)
            return
        command = CancelAll(session.comp_id, client_id, symbol, side, account)
        for event in self._processor.submit(command):
            if isinstance(event, MassCancelRejected):
                self._refuse(session, request, event.reason, event.text)
            elif isinstance(event, MassCancelAccepted):
                outcome = f"531={fields[530]}\x01533={event.orders}\x01"
                if event.frozen_orders:
                    outcome += f"58={event.frozen_orders} more stay: it is a non-cancel period\x01"
                # The letter keeps it apart from every order's OrderID.
                self._report(session, request, f"M{event.report_id}", outcome)

    def _refuse(
        self, session: FixSession, request: Message, reason: RejectReason, text: str
    ) -> None:
        outcome = f"531=0\x01532={REFUSAL_CODES.get(reason, OTHER)}\x0158={plain_text(text)}\x01"
        self._report(session, request, "NONE", outcome)

    def _report(self, session: FixSession, request: Message, report_id: str, outcome: str) -> None:
        fields = request.fields
        echo = "".join([f"{tag}={fields[tag]}\x01" for tag in (11, 530, 55, 54) if tag in fields])
        session.report(
            MASS_CANCEL_REPORT,
            f"37={report_id}\x011369={report_id}\x01{echo}{outcome}"
            f"60={timestamp(self._processor.now_ns)}\x01",
        )
