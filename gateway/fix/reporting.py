"""Who is told what becomes of an order."""

from typing import Final, final

from gateway.fix.encoding import CANCEL_REJECT, EXECUTION_REPORT, Encoder
from gateway.fix.service import Service
from gateway.fix.session import FixSession
from gateway.fix.wire import Message
from matching.events import ChangeRefused, LegFilled, OrderEvent, OrderRefused
from matching.venue import Venue


@final
class Reporting(Service):
    def __init__(self, venue: Venue) -> None:
        self.encoder: Final = Encoder(venue)
        self._sessions: Final[dict[str, FixSession]] = {}

    def add_session(self, session: FixSession) -> None:
        self._sessions[session.comp_id] = session

    def report(self, event: OrderEvent) -> None:
        self._send(event.order.trader, EXECUTION_REPORT, self.encoder.execution_report(event))

    def report_leg(self, event: LegFilled) -> None:
        self._send(event.fill.order.trader, EXECUTION_REPORT, self.encoder.leg_report(event))

    def refuse_order(self, session: FixSession, event: OrderRefused, request: Message) -> None:
        self._send(session.comp_id, EXECUTION_REPORT, self.encoder.order_reject(event, request))

    def refuse_change(self, session: FixSession, event: ChangeRefused, request: Message) -> None:
        self._send(session.comp_id, CANCEL_REJECT, self.encoder.cancel_reject(event, request))

    def _send(self, trader: str, kind: str, body: str) -> None:
        self._sessions[trader].report(kind, body)
