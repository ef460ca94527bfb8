"""Where the order path meets `clearing/`, which is not compiled and hears only what concerns it."""

from collections.abc import Callable
from typing import Final, final

from gateway.config.tables import Limits
from gateway.fix.clearing.service import Office
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from gateway.journal.report_store import Cabinet
from gateway.pipeline.command_processor import Clerk
from matching.model.events import CaseChanged, DealChanged, Event, Traded, TradeRevised


@final
class BackOffice(Service):
    def __init__(
        self, clerk: Clerk, cabinet: Cabinet, limits: Limits, wake: Callable[[], None]
    ) -> None:
        self._office: Final = Office(clerk, cabinet, limits, wake)
        self._subscribers: Final = self._office.notices.subscribers
        self._news: list[Event] = []

    def answers(self) -> dict[str, Answer]:
        return self._office.answers()

    def add_session(self, session: FixSession) -> None:
        self._office.add_session(session)

    def remove_session(self, session: FixSession) -> None:
        self._office.remove_session(session)

    def note(self, event: Event) -> None:
        if isinstance(event, Traded):
            if self._subscribers:
                self._news.append(event)
        elif isinstance(event, (CaseChanged, DealChanged, TradeRevised)):
            self._news.append(event)

    def finish_command(self) -> None:
        if self._news:
            news, self._news = self._news, []
            self._office.observe(news)

    def disconnected(self, session: FixSession) -> None:
        self._office.disconnected(session)

    def finish_turn(self) -> None:
        self._office.finish_turn()
