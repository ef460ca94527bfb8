"""OrderMassCancelRequest. Its report comes first, and then one for each order.

While it waits for a busy contract it takes effect in the free ones, ahead of its report. From
then on the engine keeps it, so that it is finished and answered even if its session ends.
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
from gateway.fix.orders.echo import Echo, read_echo
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from gateway.fix.wire.dialect import OTHER
from gateway.fix.wire.message import Message, plain_text, timestamp
from gateway.pipeline.command_processor import CommandProcessor
from matching.base.rejects import Reject, RejectReason
from matching.model.commands import CancelAll
from matching.model.events import MassCancelAccepted, MassCancelRejected
from matching.query import books_for_mass_cancel, job_before, job_before_mass_cancel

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
        # The sessions that have ended with one begun. Whatever they send next waits for it.
        self.unfinished: Final[dict[FixSession, CancelAll]] = {}
        self._check_fields: Final = check_fields
        self._processor: Final = processor
        self._decoder: Final = Decoder(limits.number_digits, limits.client_id_length)

    def answers(self) -> dict[str, Answer]:
        return {MASS_CANCEL: self._cancel}

    def add_session(self, session: FixSession) -> None:
        self.disconnected(session)

    def remove_session(self, session: FixSession) -> None:
        self.unfinished.pop(session, None)

    def disconnected(self, session: FixSession) -> None:
        blotter = self._processor.venue.blotters.get(session.comp_id)
        part = None if blotter is None else blotter.mass_cancels.begun
        if part is not None and session.begun is None:  # Or its request is still waiting.
            self.unfinished[session] = part

    def carry_on(self, session: FixSession) -> None:
        """With an unfinished one, as far as the busy contracts allow."""
        processor, part = self._processor, self.unfinished[session]
        if session.comp_id not in processor.venue.blotters:
            del self.unfinished[session]
        elif job_before(processor.venue, part.whole()) is None:
            del self.unfinished[session]
            self._run(session, part.whole(), Echo(part.echo))
        elif self._has_free_orders(part):
            processor.submit(part)
            processor.run_due()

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
        return (
            command if session not in self.unfinished and self._has_free_orders(command) else None
        )

    def refuse(self, session: FixSession, request: Message, error: Reject) -> None:
        self._refuse(session, _echo_of(session, request), error)

    def _has_free_orders(self, command: CancelAll) -> bool:
        venue = self._processor.venue
        return any(
            not (book.is_busy or venue.product_states[book.contract.product].is_frozen(book))
            for book in books_for_mass_cancel(venue, command)
        )

    def _cancel(self, session: FixSession, request: Message) -> None:
        try:
            command = self._decode(session, request, is_part=False)
        except Reject as error:
            self.refuse(session, request, error)
            return
        if (earlier := self._earlier_outcome(request, command)) is not None:
            flag = "PossResend (97)" if request.fields.get(97) == "Y" else "PossDupFlag (43)"
            text = f"{flag}: it has run already, and nothing more is cancelled"
            self._accept(session, _echo_of(session, request), earlier[0], earlier[1], text)
        else:
            self._run(session, command, _echo_of(session, request))

    def _run(self, session: FixSession, command: CancelAll, echo: Echo) -> None:
        for event in self._processor.submit(command):
            if isinstance(event, MassCancelRejected):
                self._refuse(session, echo, Reject(event.text, event.reason))
            elif isinstance(event, MassCancelAccepted):
                frozen = event.frozen_orders
                text = f"{frozen} more stay: it is a non-cancel period" if frozen else ""
                self._accept(session, echo, event.report_id, event.orders, text)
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
        echo = _echo_of(session, request).text if is_part else ""
        return CancelAll(
            session.comp_id, client_id, symbol, side, account, party, months_only, is_part, echo
        )

    def _earlier_outcome(self, request: Message, command: CancelAll) -> list[int] | None:
        """Run again, a resend would take the orders that have been entered since."""
        if "Y" not in (request.fields.get(97), request.fields.get(43)):
            return None
        return self._processor.venue.blotters[command.trader].outcome_of(command)

    def _refuse(self, session: FixSession, echo: Echo, error: Reject) -> None:
        code = REFUSAL_CODES.get(error.reason, OTHER)
        self._report(
            session, echo, "NONE", f"531=0\x01532={code}\x0158={plain_text(error.text)}\x01"
        )

    def _accept(
        self, session: FixSession, echo: Echo, report_id: int, orders: int, text: str
    ) -> None:
        outcome = f"531={echo.fields[530]}\x01533={orders}\x01"
        if text:
            outcome += f"58={text}\x01"
        # The letter keeps it apart from every order's OrderID.
        self._report(session, echo, f"M{report_id}", outcome)

    def _report(self, session: FixSession, echo: Echo, report_id: str, outcome: str) -> None:
        session.report(
            MASS_CANCEL_REPORT,
            f"37={report_id}\x011369={report_id}\x01{_terms(echo.fields)}{outcome}"
            f"60={timestamp(self._processor.dated_ns)}\x01"
            f"{echo.body(session.version, MASS_CANCEL_REPORT)}",
            echo.routing,
        )


def _echo_of(session: FixSession, request: Message) -> Echo:
    """All that its report repeats."""
    return Echo(_terms(request.fields) + read_echo(request, session.version).within_limit().text)


def _terms(fields: dict[int, str]) -> str:
    return "".join([f"{tag}={fields[tag]}\x01" for tag in (11, 530, 55, 54) if tag in fields])
