"""Security lists and News, which are not compiled and so cannot extend `Service` themselves."""

from gateway.fix.reference_data.news import NewsPublisher
from gateway.fix.reference_data.security_list import SecurityList, refuse_request
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from gateway.fix.wire.message import Message
from matching.base.rejects import Reject
from matching.model.events import ActionTaken, Event
from matching.query import Venue


class ReferenceDataService(Service):
    def __init__(self, venue: Venue) -> None:
        self._securities = SecurityList(venue)
        self._news = NewsPublisher(venue)

    def answers(self) -> dict[str, Answer]:
        return {"x": self._securities.list_securities, "c": self._securities.define}

    def refuse(self, session: FixSession, request: Message, error: Reject) -> None:
        refuse_request(session, request, error)

    def add_session(self, session: FixSession) -> None:
        self._news.add_session(session)

    def note(self, event: Event) -> None:
        if isinstance(event, ActionTaken):
            self._news.publish(event.notice)
