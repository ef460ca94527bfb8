"""Where the order path meets `clearing/`, which is not compiled and hears only what concerns it."""

from collections.abc import Callable
from typing import Final, final

from gateway.config.tables import Limits
from gateway.fix.clearing.service import ClearingService
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from gateway.journal.report_store import ReportStore
from gateway.pipeline.command_processor import CommandProcessor
from matching.model.events import CaseChanged, ClearedTradeChanged, Event, Traded, TradeRevised


@final
class ClearingFilter(Service):
    def __init__(
        self,
        processor: CommandProcessor,
        report_store: ReportStore,
        limits: Limits,
        wake: Callable[[], None],
    ) -> None:
        self._service: Final = ClearingService(processor, report_store, limits, wake)
        self._subscribers: Final = self._service.notices.subscribers
        self._news: list[Event] = []

    def answers(self) -> dict[str, Answer]:
        return self._service.answers()

    def add_session(self, session: FixSession) -> None:
        self._service.add_session(session)

    def remove_session(self, session: FixSession) -> None:
        self._service.remove_session(session)

    def note(self, event: Event) -> None:
        if isinstance(event, Traded):
            if self._subscribers:
                self._news.append(event)
        elif isinstance(event, (CaseChanged, ClearedTradeChanged, TradeRevised)):
            self._news.append(event)

    def finish_command(self) -> None:
        if self._news:
            news, self._news = self._news, []
            self._service.observe(news)

    def disconnected(self, session: FixSession) -> None:
        self._service.disconnected(session)

    def finish_turn(self) -> None:
        self._service.finish_turn()
