"""Orders, cancels and replaces: each becomes a command, and gets an answer."""

from typing import Final, final

from gateway.clerk import Clerk
from gateway.config.tables import Limits
from gateway.fix.decoding import CANCEL, NEW_ORDER, NEW_SPREAD_ORDER, REPLACE, Decoder, refusal_of
from gateway.fix.reporting import Reporting
from gateway.fix.service import Answer, Service
from gateway.fix.session import FixSession
from gateway.fix.wire import Message
from matching.commands import Command
from matching.events import ChangeRefused, OrderRefused
from matching.refusals import Reason

REQUESTS: Final = (NEW_ORDER, NEW_SPREAD_ORDER, CANCEL, REPLACE)


@final
class OrderEntry(Service):
    def __init__(self, clerk: Clerk, limits: Limits, reporting: Reporting) -> None:
        self._clerk: Final = clerk
        self._reporting: Final = reporting
        self._decoder: Final = Decoder(limits.number_digits, limits.client_id_length)

    def answers(self) -> dict[str, Answer]:
        return dict.fromkeys(REQUESTS, self._submit)

    def refuse(self, session: FixSession, message: Message, reason: Reason, text: str) -> None:
        self._run(session, message, refusal_of(session.comp_id, message, reason, text))

    def _submit(self, session: FixSession, message: Message) -> None:
        self._run(session, message, self._decoder.decode(session.comp_id, message))

    def _run(self, session: FixSession, message: Message, command: Command) -> None:
        # A refusal is answered from here, since it echoes the request and not an order.
        for event in self._clerk.submit(command):
            if isinstance(event, OrderRefused):
                self._reporting.refuse_order(session, event, message)
            elif isinstance(event, ChangeRefused):
                self._reporting.refuse_change(session, event, message)
