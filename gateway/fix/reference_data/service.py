"""Security lists and News, which are not compiled and so cannot extend `Service` themselves."""

from gateway.fix.reference_data.news import UNBOUND_ROLE, NewsPublisher
from gateway.fix.reference_data.security_list import SecurityList, refuse_request
from gateway.fix.session.long_answers import LongAnswers
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from gateway.fix.wire.message import Message
from matching.base.rejects import Reject
from matching.model.events import ActionTaken, ClearingAccepted, Event, MembersAmended
from matching.query import Venue


class ReferenceDataService(Service):
    def __init__(self, venue: Venue, long_answers: LongAnswers) -> None:
        self._long_answers = long_answers
        self._securities = SecurityList(venue)
        self._news = NewsPublisher(venue)
        self._venue = venue
        self._reference_data = venue.reference_data  # As members were last told of it.
        self._amendments: list[MembersAmended] = []
        self._newcomers: dict[FixSession, None] = {}  # They have never logged on.

    def answers(self) -> dict[str, Answer]:
        return {"x": self._list, "c": self._define}

    def must_wait(self, session: FixSession, request: Message) -> bool:
        """So that answers keep their order, and none piles up for a client that reads slowly."""
        connection = session.connection
        is_full = connection is not None and not (connection.has_room() or connection.is_cut_off())
        return is_full or self._long_answers.unfinished(session) > 0

    def _list(self, session: FixSession, message: Message) -> None:
        self._long_answers.start(session, self._securities.list_securities(session, message))

    def _define(self, session: FixSession, message: Message) -> None:
        self._long_answers.start(session, self._securities.define(session, message))

    def refuse(self, session: FixSession, request: Message, error: Reject) -> None:
        refuse_request(self._venue, session, request, error)

    def add_session(self, session: FixSession) -> None:
        # Its first Logon is answered with number 1, and nothing piles up if that never comes.
        if _is_new(session) and session.config.role != UNBOUND_ROLE:
            self._newcomers[session] = None
        else:
            self._news.add_session(session)

    def remove_session(self, session: FixSession) -> None:
        self._welcome(session)
        self._news.remove_session(session)
        self._newcomers.pop(session, None)

    def disconnected(self, session: FixSession) -> None:
        self._welcome(session)

    def note(self, event: Event) -> None:
        if isinstance(event, ActionTaken):
            self._news.publish(event.notice)
        elif isinstance(event, ClearingAccepted) and event.case is None:
            self._news.publish_clearing_terms()
        elif isinstance(event, MembersAmended):
            self._amendments.append(event)

    def finish_turn(self) -> None:
        while self._amendments:  # By now each session has its new terms.
            amendment, self._reference_data = self._amendments.pop(0), self._venue.reference_data
            self._news.publish_reference_data(amendment.earlier, amendment.later)
        if self._venue.reference_data is not self._reference_data:  # No event tells of this.
            earlier, self._reference_data = self._reference_data, self._venue.reference_data
            self._news.publish_reference_data(earlier, self._reference_data)
        for session in [each for each in self._newcomers if each.connection is not None]:
            self._welcome(session)

    def _welcome(self, session: FixSession) -> None:
        """After its first Logon, even if it is cut off or changed before that turn ends."""
        if session in self._newcomers and not _is_new(session):
            del self._newcomers[session]
            self._news.welcome(session)


def _is_new(session: FixSession) -> bool:
    return session.connection is None and session.outbox.epoch == 0 and session.next_in() == 1
