"""Who is told what becomes of an order: its own session, and its firm's drop copies."""

from typing import Final, final

from gateway.fix.orders.drop_copy import copy_fields
from gateway.fix.orders.echo import NO_ECHO, Echo, echo_of
from gateway.fix.orders.encoding import EXECUTION_REPORT, Encoder
from gateway.fix.session.service import Service
from gateway.fix.session.session import FixSession
from matching.base.work import ENTRY
from matching.model.events import Event, LegFilled, LegRevised, OrderEvent
from matching.model.orders import Order
from matching.query import Venue


@final
class Reporting(Service):
    def __init__(self, venue: Venue) -> None:
        self.encoder: Final = Encoder(venue)
        self._sessions: Final[dict[str, FixSession]] = {}
        self._venue: Final = venue
        self._drop_copies: Final[dict[str, list[FixSession]]] = {}  # By participant.
        self._copied_firms: Final[dict[FixSession, str]] = {}

    def add_session(self, session: FixSession) -> None:
        self._sessions[session.comp_id] = session
        if session.config.role == "drop-copy":
            self._drop_copies.setdefault(session.participant, []).append(session)
            self._copied_firms[session] = session.participant

    def remove_session(self, session: FixSession) -> None:
        firm = self._copied_firms.pop(session, None)
        if firm is not None:
            self._drop_copies[firm].remove(session)
            if not self._drop_copies[firm]:
                del self._drop_copies[firm]

    def note(self, event: Event) -> None:
        if isinstance(event, LegRevised):
            body = self.encoder.leg_revision(event)
            self._send_report(event.revision.order, body, event.trade.contract.symbol)

    def report(self, event: OrderEvent) -> None:
        self._send_report(event.order, self.encoder.execution_report(event), "")

    def report_leg(self, event: LegFilled) -> None:
        body = self.encoder.leg_report(event)
        self._send_report(event.fill.order, body, event.trade.contract.symbol)

    def send(
        self, trader: str, kind: str, body: str, echo: Echo, customer: str, leg_symbol: str = ""
    ) -> None:
        session = self._sessions[trader]
        if echo is NO_ECHO:
            session.report(kind, body)
        else:
            session.report(kind, body + echo.body(session.version, kind, leg_symbol), echo.routing)
        if self._drop_copies:
            firm = self._venue.blotters[trader].participant
            for copy in self._drop_copies.get(firm, []):
                self._venue.work.add(ENTRY)  # The session adds the message itself.
                header, parties = copy_fields(copy.version, kind, firm, trader, echo, customer)
                security = echo.security(copy.version, kind, leg_symbol)
                copy.report(kind, f"{body}{security}{parties}", header)

    def _send_report(self, order: Order, body: str, leg_symbol: str) -> None:
        echo = echo_of(order.echo)
        self.send(order.trader, EXECUTION_REPORT, body, echo, order.customer, leg_symbol)
