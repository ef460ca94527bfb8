"""A broker's kill switch for its DMA sessions. News carries it, since every version has that."""

from typing import Final, final

from gateway.fix.session.business_reject import BusinessReject, reject
from gateway.fix.session.service import Answer, Service
from gateway.fix.session.session import FixSession
from gateway.fix.wire.dialect import NEWS
from gateway.fix.wire.message import Message, plain_text
from gateway.fix.wire.routing import reply_routing
from gateway.pipeline.command_processor import CommandProcessor
from matching.base.rejects import Reject
from matching.model.commands import RecordReject, TakeAction
from matching.model.events import ActionRejected, ActionTaken, Event
from matching.model.member_actions import KillDma, ReleaseDma
from matching.query import reach_of

KILL: Final = "DMA KILL"
RELEASE: Final = "DMA RELEASE"
KILLED: Final = "DMA KILLED"
RELEASED: Final = "DMA RELEASED"
EVERY_SESSION: Final = "*"


@final
class KillSwitchService(Service):
    def __init__(self, processor: CommandProcessor) -> None:
        self._processor: Final = processor
        self._sessions: Final[dict[str, FixSession]] = {}
        self._routing = ""  # Of the request that is being run.

    def answers(self) -> dict[str, Answer]:
        return {NEWS: self._receive}

    def refuse(self, session: FixSession, request: Message, error: Reject) -> None:
        if _check_role(session, request):
            super().refuse(session, request, error)

    def add_session(self, session: FixSession) -> None:
        self._sessions[session.comp_id] = session

    def remove_session(self, session: FixSession) -> None:
        self._sessions.pop(session.comp_id, None)

    def note(self, event: Event) -> None:
        """Tell the broker's drop copies, the sessions affected, and the one that asked."""
        if not isinstance(event, ActionTaken):
            return
        notice, switch = event.notice, event.notice.action
        if not isinstance(switch, (KillDma, ReleaseDma)):
            return
        broker = self._processor.venue.compliance.dma.broker_of(switch)
        headline = KILLED if isinstance(switch, KillDma) else RELEASED
        who = notice.operator if switch.by_broker else "the exchange's operator"
        text = plain_text(f"{reach_of(switch)}, by {who}: {notice.reason}")
        body = f"148={headline}\x0133=2\x0158={switch.session or EVERY_SESSION}\x0158={text}\x01"
        for session in self._sessions.values():
            role = session.config.role
            has_asked = switch.by_broker and session.comp_id == notice.operator
            if session.participant == broker and (
                role == "drop-copy"
                or (role == "dma" and switch.session in (None, session.comp_id))
                or has_asked
            ):
                session.report(NEWS, body, self._routing if has_asked else "")

    def _receive(self, session: FixSession, message: Message) -> None:
        headline = message.fields.get(148, "").strip().upper()
        lines = [plain_text(line).strip() for line in message.values(58)]
        if headline not in (KILL, RELEASE):
            text = f"Headline (148) must be {KILL} or {RELEASE}"
            reject(session, message, BusinessReject.OTHER, text)
        elif not _check_role(session, message):
            return
        elif not lines or not lines[0]:
            text = f"the first Text (58) must be a DMA session's CompID, or {EVERY_SESSION} for all"
            reject(session, message, BusinessReject.MISSING_FIELD, text)
        else:
            firm, target = session.participant, None if lines[0] == EVERY_SESSION else lines[0]
            action = KillDma if headline == KILL else ReleaseDma
            switch = action(firm, target, by_broker=True)
            reason = plain_text(" ".join(lines[1:])) or "no reason given"
            self._routing = reply_routing(message.fields)
            try:
                outcome = self._processor.submit(TakeAction(switch, session.comp_id, reason))[-1]
            finally:
                self._routing = ""
            if isinstance(outcome, ActionRejected):
                self._processor.submit(RecordReject(outcome.text))
                reject(session, message, BusinessReject.OTHER, outcome.text)
            self._processor.run_due()  # So that it is this session that is charged for the cancels.


def _check_role(session: FixSession, request: Message) -> bool:
    """Whether the session may use the switch. If not, it has been told."""
    if session.config.role != "trading":
        text = "only a broker's own trading session may use the kill switch"
        reject(session, request, BusinessReject.NOT_AUTHORIZED, text)
    return session.config.role == "trading"
