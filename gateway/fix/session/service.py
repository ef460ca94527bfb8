"""One part of what the exchange offers over FIX."""

from collections.abc import Callable
from typing import Protocol

from gateway.fix.session.business_reject import BusinessReject, reject
from gateway.fix.session.session import FixSession
from gateway.fix.wire.message import Message
from matching.base.rejects import Reject, RejectReason
from matching.model.events import Event

Answer = Callable[[FixSession, Message], None]


class Service:
    """It writes FIX 4.4, with any tags of later versions, and each session translates that."""

    def answers(self) -> dict[str, Answer]:
        """What it does with each type of message."""
        return {}

    def must_wait(self, session: FixSession, request: Message) -> bool:
        """Whether the request is to be left for a later turn, with all that its session sent after.

        QuickFIX has validated it, but the field table has not. It is asked again in every turn,
        so this must be quick and change nothing. Whatever ends the wait must ask for a turn.
        """
        return False

    def contracts_of(self, session: FixSession, request: Message) -> list[str]:
        """Those that must be free for the request to run. It is asked as `must_wait` is."""
        return []

    def refuse(self, session: FixSession, request: Message, error: Reject) -> None:
        """Answer a request that is not to be run, with its type's own refusal if it has one."""
        is_unknown = error.reason is RejectReason.UNKNOWN_SYMBOL
        code = BusinessReject.UNKNOWN_SECURITY if is_unknown else BusinessReject.OTHER
        reject(session, request, code, error.text)

    def add_session(self, session: FixSession) -> None:
        return

    def remove_session(self, session: FixSession) -> None:
        """Undo `add_session`, which may follow with new terms. It may still be logged on."""

    def note(self, event: Event) -> None:
        """Called with every event that is not about one order."""

    def connected(self, session: FixSession) -> None:
        """It has logged on."""

    def disconnected(self, session: FixSession) -> None:
        return

    def finish_turn(self) -> None:
        """The last chance to send something in this turn."""


class Application(Protocol):
    """All the services together, as the acceptor sees them."""

    def must_wait(self, session: FixSession, request: Message) -> bool: ...

    def contracts_of(self, session: FixSession, request: Message) -> list[str]: ...

    def would_sweep(self, session: FixSession, request: Message) -> bool:
        """Whether it is an order or a replace that would make its contract busy."""

    def free_part(self, session: FixSession, request: Message) -> Callable[[], None] | None:
        """What runs a waiting request in those of its contracts that are free, if it can be."""

    def carry_on_unfinished(self) -> None:
        """Go on with each request that had run in part when its session ended."""

    def receive(self, session: FixSession, message: Message) -> None:
        """Answer a valid application message, through `session.report` or `session.publish`."""

    def connected(self, session: FixSession) -> None: ...

    def disconnected(self, session: FixSession) -> None: ...

    def lost(self, session: FixSession) -> None:
        """A session with cancel on disconnect has gone without logging out."""

    def finish_turn(self) -> None:
        """The last chance to send something in this turn."""
