"""What the exchange does with each FIX message, and whom it tells of each event."""

from collections.abc import Callable

from gateway.clerk import Clerk
from gateway.config.tables import Limits
from gateway.faults import Fault, fingerprint_of
from gateway.fix.decoding import CANCEL, NEW_ORDER, NEW_SPREAD_ORDER, REPLACE, Decoder, refusal_of
from gateway.fix.encoding import CANCEL_REJECT, EXECUTION_REPORT, Encoder, business_reject
from gateway.fix.market_data import MarketData
from gateway.fix.session import BUSINESS_REJECT, FixSession
from gateway.fix.wire import Message
from gateway.journal.records import Quarantine
from matching.commands import Command
from matching.events import ChangeRefused, Event, LegFilled, OrderEvent, OrderRefused
from matching.refusals import Reason

MARKET_DATA_REQUEST = "V"
OTHER_CAUSE = "0"
UNSUPPORTED_TYPE = "3"
QUARANTINED = "this request caused a fault in the exchange, and has not been run"


class FixApplication:
    def __init__(self, clerk: Clerk, limits: Limits, quarantined: list[Quarantine]) -> None:
        self._clerk = clerk
        self._sessions: dict[str, FixSession] = {}
        self._quarantined: dict[str, list[str]] = {}  # A fingerprint for each failure, by session.
        for request in quarantined:
            self._quarantined.setdefault(request.comp_id, []).append(request.fingerprint)
        self._requests = 0  # In this turn.
        self._latest: tuple[FixSession, Message] | None = None
        self._decoder = Decoder(limits.number_digits, limits.client_id_length)
        self._encoder = Encoder(clerk.venue)
        self._market_data = MarketData(clerk.venue, limits.subscriptions)
        self._answers: dict[str, Callable[[FixSession, Message], None]] = {
            NEW_ORDER: self._submit,
            NEW_SPREAD_ORDER: self._submit,
            CANCEL: self._submit,
            REPLACE: self._submit,
            MARKET_DATA_REQUEST: self._market_data.request,
            BUSINESS_REJECT: lambda _session, _message: None,  # Rejecting a reject never ends.
        }

    def add_session(self, session: FixSession) -> None:
        self._sessions[session.comp_id] = session

    def receive(self, session: FixSession, message: Message) -> None:
        self._requests += 1
        self._latest = (session, message)
        try:
            if session.comp_id not in self._quarantined or not self._refuse_known(session, message):
                self._answers.get(message.type, _refuse_type)(session, message)
        except Exception as error:
            raise Fault(session.comp_id, fingerprint_of(message.fields)) from error

    def start_turn(self) -> None:
        self._requests = 0

    def blame(self) -> Fault:
        """For an exception late in a turn: if the turn held just one request, it was that."""
        if self._requests != 1 or self._latest is None:
            return Fault()
        session, message = self._latest
        return Fault(session.comp_id, fingerprint_of(message.fields))

    def disconnected(self, session: FixSession) -> None:
        self._market_data.disconnected(session)

    def finish_turn(self) -> None:
        self._market_data.publish()

    def observe(self, events: list[Event]) -> None:
        """Report to each order's owner, whatever caused the event."""
        for event in events:
            if isinstance(event, OrderEvent):
                body = self._encoder.execution_report(event)
                self._sessions[event.order.trader].report(EXECUTION_REPORT, body)
            elif isinstance(event, LegFilled):
                body = self._encoder.leg_report(event)
                self._sessions[event.fill.order.trader].report(EXECUTION_REPORT, body)
            else:
                self._market_data.note(event)

    def _refuse_known(self, session: FixSession, message: Message) -> bool:
        """Refuse a request that has made the exchange fail, and say whether this is one."""
        failures = self._quarantined[session.comp_id].count(fingerprint_of(message.fields))
        if failures == 1 and message.type in (NEW_ORDER, NEW_SPREAD_ORDER, CANCEL, REPLACE):
            refusal = refusal_of(session.comp_id, message, Reason.QUARANTINED, QUARANTINED)
            self._run(session, message, refusal)
        elif failures:  # If even the proper refusal has failed, the plainest one will do.
            session.report(BUSINESS_REJECT, business_reject(message, OTHER_CAUSE, QUARANTINED))
        return failures > 0

    def _submit(self, session: FixSession, message: Message) -> None:
        self._run(session, message, self._decoder.decode(session.comp_id, message))

    def _run(self, session: FixSession, message: Message, command: Command) -> None:
        # A refusal is answered here, since it echoes the request and not an order.
        for event in self._clerk.submit(command):
            if isinstance(event, OrderRefused):
                session.report(EXECUTION_REPORT, self._encoder.order_reject(event, message))
            elif isinstance(event, ChangeRefused):
                session.report(CANCEL_REJECT, self._encoder.cancel_reject(event, message))


def _refuse_type(session: FixSession, message: Message) -> None:
    body = business_reject(message, UNSUPPORTED_TYPE, "Unsupported Message Type")
    session.report(BUSINESS_REJECT, body)
