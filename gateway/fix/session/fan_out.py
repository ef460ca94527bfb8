"""Shares a part of each turn among the sessions that are owed updates to their subscriptions."""

from collections.abc import Callable
from typing import Final, final

from gateway.fix.session.session import FixSession
from matching.base.work import LOOK, STEP, Work

# What one session is sent in a turn. A longer message counts against the turns that follow.
BYTES_A_TURN: Final = 128 * 1024
FRAMING_BYTES: Final = 100
LEAST_SHARE: Final = STEP // 10


class Recipient:
    def __init__(self, session: FixSession) -> None:
        self.session: Final = session
        self.subscription_count = 0
        self.served_units = 0  # Since it was last owed nothing.
        self.sent_bytes = 0  # As of this turn:
        self.turn = 0

    def is_owed(self) -> bool:
        raise NotImplementedError

    def advance(self) -> None:
        """Do a little of what it is owed, and add what that cost to the count of work."""
        raise NotImplementedError

    def has_room(self) -> bool:
        connection = self.session.connection
        return connection is not None and connection.has_room() and not connection.is_catching_up()

    def publish(self, kind: str, translated: str) -> None:
        self.sent_bytes += FRAMING_BYTES + len(translated)
        self.session.publish_translated(kind, translated)

    def publish_pieces(self, kind: str, pieces: list[str]) -> None:
        size = sum([len(piece) for piece in pieces])
        if size <= BYTES_A_TURN:
            self.publish(kind, "".join(pieces))
        else:
            self.sent_bytes += size
            self.session.publish_long(kind, pieces)


@final
class FanOut:
    """Those that ask for least go first, and none is sent more than it reads."""

    def __init__(self, work: Work, wake: Callable[[], None], units_a_turn: int) -> None:
        self._work: Final = work
        self._wake: Final = wake
        self._units_a_turn: Final = units_a_turn
        self._owed: Final[dict[Recipient, None]] = {}  # Longest waiting first.
        self._turn = 0

    def owe(self, recipient: Recipient) -> None:
        self._owed[recipient] = None

    def owe_all(self, recipients: dict[Recipient, None]) -> None:
        self._owed.update(recipients)

    def forget(self, recipient: Recipient) -> None:
        self._owed.pop(recipient, None)

    def serve_now(self, recipient: Recipient) -> None:
        """On its own request, so that its own share of the turn pays."""
        self.owe(recipient)
        if recipient.has_room():
            self._serve(recipient, STEP // 4)

    def finish_turn(self) -> bool:
        """Says whether it has left anything for the next."""
        ready = [recipient for recipient in self._owed if recipient.has_room()]
        if ready:
            self._share_out(ready)
        self._turn += 1
        if ready and any(recipient.is_owed() for recipient in ready):
            self._wake()
            return True
        return False

    def _share_out(self, ready: list[Recipient]) -> None:
        longest_waiting, work = ready[0], self._work
        until, waiting = work.units + self._units_a_turn, len(ready)
        work.add(waiting * LOOK)
        ready.sort(key=_demand)
        for recipient in ready:
            if work.units < until or recipient is longest_waiting:
                self._serve(recipient, min(max((until - work.units) // waiting, LEAST_SHARE), STEP))
            waiting -= 1

    def _serve(self, recipient: Recipient, share: int) -> None:
        work, began = self._work, self._work.units
        allowed_bytes = (self._turn - recipient.turn) * BYTES_A_TURN
        recipient.sent_bytes = max(recipient.sent_bytes - allowed_bytes, 0)
        recipient.turn = self._turn
        while (
            recipient.is_owed()
            and work.units < began + share
            and recipient.sent_bytes < BYTES_A_TURN
        ):
            work.add(LOOK)
            recipient.advance()
        del self._owed[recipient]
        if recipient.is_owed():
            self._owed[recipient] = None
            recipient.served_units += work.units - began
        else:
            recipient.served_units = 0


def _demand(recipient: Recipient) -> int:
    return recipient.served_units + recipient.subscription_count
