"""What is listed, the state that it is in, and the operator's notices."""

from gateway.fix.reference_data.news import NewsPublisher
from gateway.fix.reference_data.security_list import SecurityList
from gateway.fix.reference_data.status_feed import StatusFeed
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from matching.model.events import ActionTaken, Event
from matching.query import Venue


class ReferenceDataService(Service):
    def __init__(self, venue: Venue, most_subscriptions: int) -> None:
        self._securities = SecurityList(venue)
        self._statuses = StatusFeed(venue, most_subscriptions)
        self._news = NewsPublisher(venue)

    def answers(self) -> dict[str, Answer]:
        return {
            "x": self._securities.list_securities,
            "c": self._securities.define,
            "e": self._statuses.ask_security,
            "g": self._statuses.ask_session,
        }

    def add_session(self, session: FixSession) -> None:
        self._news.add_session(session)

    def note(self, event: Event) -> None:
        self._statuses.note(event)
        if isinstance(event, ActionTaken):
            self._news.spread(event.notice)

    def disconnected(self, session: FixSession) -> None:
        self._statuses.disconnected(session)

    def finish_turn(self) -> None:
        self._statuses.finish_turn()
