"""What is listed, the state that it is in, and the operator's notices."""

from gateway.fix.reference_data.news import Newsroom
from gateway.fix.reference_data.security_list import SecurityList
from gateway.fix.reference_data.status_feed import StatusFeed
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from matching.model.events import Event, MeasureTaken
from matching.state import Venue


class ReferenceData(Service):
    def __init__(self, venue: Venue, most_subscriptions: int) -> None:
        self._securities = SecurityList(venue)
        self._statuses = StatusFeed(venue, most_subscriptions)
        self._newsroom = Newsroom(venue)

    def answers(self) -> dict[str, Answer]:
        return {
            "x": self._securities.list_securities,
            "c": self._securities.define,
            "e": self._statuses.ask_security,
            "g": self._statuses.ask_session,
        }

    def add_session(self, session: FixSession) -> None:
        self._newsroom.add_session(session)

    def note(self, event: Event) -> None:
        self._statuses.note(event)
        if isinstance(event, MeasureTaken):
            self._newsroom.spread(event.notice)

    def disconnected(self, session: FixSession) -> None:
        self._statuses.disconnected(session)

    def finish_turn(self) -> None:
        self._statuses.finish_turn()
