"""Who is told what becomes of an order: its own session, and its firm's drop copies."""

from typing import Final, final

from gateway.fix.orders.encoding import EXECUTION_REPORT, Encoder
from gateway.fix.session.service import Service
from gateway.fix.session.session import FixSession
from gateway.fix.wire.message import plain_text
from matching.model.events import Event, LegFilled, LegRevised, OrderEvent
from matching.query import Venue


@final
class Reporting(Service):
    def __init__(self, venue: Venue) -> None:
        self.encoder: Final = Encoder(venue)
        self._sessions: Final[dict[str, FixSession]] = {}
        self._venue: Final = venue
        self._drop_copies: Final[dict[str, list[FixSession]]] = {}  # By participant.

    def add_session(self, session: FixSession) -> None:
        self._sessions[session.comp_id] = session
        if session.config.role == "drop-copy":
            self._drop_copies.setdefault(session.participant, []).append(session)

    def remove_session(self, session: FixSession) -> None:
        for participant, copies in list(self._drop_copies.items()):
            if session in copies:
                copies.remove(session)
            if not copies:
                del self._drop_copies[participant]

    def note(self, event: Event) -> None:
        if isinstance(event, LegRevised):
            body = self.encoder.leg_revision(event)
            self.send(event.revision.order.trader, EXECUTION_REPORT, body)

    def report(self, event: OrderEvent) -> None:
        self.send(event.order.trader, EXECUTION_REPORT, self.encoder.execution_report(event))

    def report_leg(self, event: LegFilled) -> None:
        self.send(event.fill.order.trader, EXECUTION_REPORT, self.encoder.leg_report(event))

    def send(self, trader: str, kind: str, body: str) -> None:
        self._sessions[trader].report(kind, body)
        if self._drop_copies:
            self._copy(self._venue.blotters[trader].participant, kind, body)

    def _copy(self, participant: str, kind: str, body: str) -> None:
        copies = self._drop_copies.get(participant)
        if copies is None:
            return
        if kind == EXECUTION_REPORT:  # Before FIX 5.0, a cancel reject has no parties.
            body += f"453=1\x01448={plain_text(participant)}\x01447=D\x01452=1\x01"
        for session in copies:
            session.report(kind, body)
