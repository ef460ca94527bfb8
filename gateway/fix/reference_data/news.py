"""Who is sent News, and when. It is kept for a member that is away, as its reports are."""

from gateway.fix.reference_data.news_actions import news_of, overrides_in_force, restriction_news
from gateway.fix.reference_data.news_clearing import ClearingTerms
from gateway.fix.reference_data.news_item import NewsItem
from gateway.fix.reference_data.news_terms import changed_reference_data
from gateway.fix.session.session import FixSession
from gateway.fix.wire.dialect import NEWS
from gateway.fix.wire.news import news_body
from matching.model.operator_actions import Announce, Notice, NoticeKind
from matching.model.reference_data import ReferenceData
from matching.query import Venue

UNBOUND_ROLE = "market-data"  # It cannot trade or clear, so it is told only while logged on.
ANNOUNCEMENTS_AT_FIRST_LOGON = 100


class NewsPublisher:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._sessions: dict[str, FixSession] = {}
        self._by_firm: dict[str, list[FixSession]] | None = None  # Until the sessions change.
        # As they were last published. A lifted restriction is gone by the time of its notice.
        self._restrictions = dict(venue.compliance.restrictions.in_force)
        self._clearing_terms = ClearingTerms(venue.house)

    def add_session(self, session: FixSession) -> None:
        self._sessions[session.comp_id] = session
        self._by_firm = None

    def remove_session(self, session: FixSession) -> None:
        self._sessions.pop(session.comp_id, None)
        self._by_firm = None

    def publish(self, notice: Notice) -> None:
        item = news_of(self._venue, notice, self._restrictions)
        self._restrictions = dict(self._venue.compliance.restrictions.in_force)
        if item is not None:
            self._send(item, notice.time_ns, self._audience(item))

    def publish_clearing_terms(self) -> None:
        for item in self._clearing_terms.take_changes():
            self._send(item, self._venue.sink.dated_ns(), self._audience(item))

    def publish_reference_data(self, earlier: ReferenceData, later: ReferenceData) -> None:
        for item in changed_reference_data(earlier, later):
            self._send(item, self._venue.sink.dated_ns(), self._audience(item))

    def welcome(self, session: FixSession) -> None:
        """Nothing is kept for a session before its first Logon. It then gets what still holds."""
        self.add_session(session)
        now_ns = self._venue.sink.dated_ns()
        for notice in self._announcements():
            item = news_of(self._venue, notice, {})
            assert item is not None
            self._send(item, notice.time_ns, [session])
        for item in self._terms_in_force():
            self._send(item, now_ns, [session])
        for restriction in self._venue.compliance.restrictions.in_force.values():
            item = restriction_news(self._venue, restriction, is_lifted=False)
            self._send(item, now_ns, [session])

    def _announcements(self) -> list[Notice]:
        venue = self._venue
        kept: list[Notice] = []
        interruptions: list[Notice] = []
        for notice in venue.notices:
            if isinstance(notice.action, Announce):
                is_interruption = notice.action.kind in (NoticeKind.HALTED, NoticeKind.RESUMING)
                (interruptions if is_interruption else kept).append(notice)
        if venue.doubts or venue.sink.time_ns < venue.outage.reopens_ns:
            kept += interruptions[-1:]
        return kept[-ANNOUNCEMENTS_AT_FIRST_LOGON:]

    def _terms_in_force(self) -> list[NewsItem]:
        return overrides_in_force(self._venue) + self._clearing_terms.in_force()

    def _audience(self, item: NewsItem) -> list[FixSession]:
        """The sessions that it may be for. One import can have news for every firm."""
        if item.firms is None or item.for_others:
            return list(self._sessions.values())
        if self._by_firm is None:
            self._by_firm = {}
            for session in self._sessions.values():
                self._by_firm.setdefault(session.participant, []).append(session)
        found = [each for firm in sorted(item.firms) for each in self._by_firm.get(firm, ())]
        found += [self._sessions[id_] for id_ in sorted(item.dma_sessions) if id_ in self._sessions]
        return list(dict.fromkeys(found))

    def _send(self, item: NewsItem, time_ns: int, sessions: list[FixSession]) -> None:
        body = news_body(time_ns, item.headline, list(item.paragraphs))
        public = item.for_others and news_body(time_ns, item.headline, list(item.for_others))
        for session in sessions:
            if session.connection is None and session.config.role == UNBOUND_ROLE:
                continue
            if _is_for(item, session):
                session.report(NEWS, body)
            elif public:
                session.report(NEWS, public)


def _is_for(item: NewsItem, session: FixSession) -> bool:
    if item.firms is None:
        return True
    if session.config.role == "dma":
        return session.comp_id in item.dma_sessions
    # A feed may go to a vendor, so it has no more of a firm's own news than a suspension.
    is_private = session.config.role == UNBOUND_ROLE and not item.for_others
    return session.participant in item.firms and not is_private
