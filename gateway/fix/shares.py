"""Which connections a turn reads, and how much work each may cause."""

from collections.abc import Callable
from typing import Final, final

from gateway.fix.session.costs import VISIT
from gateway.fix.session.session import FixSession
from gateway.fix.transport.connection import Connection
from matching.base.work import Work

# The work that a turn's reading may cause: about 500 plain orders, or 5 ms.
TURN: Final = 26_000
# A smaller share would spend too much on visits, and on the writes that follow them.
LEAST_SHARE: Final = 1200
# A light session has no more than this unread. It is served even when the turn is spent, out of
# a reserve, and owes nothing for the first `LIGHT_UNITS` of what that costs.
LIGHT_BYTES: Final = 1024
LIGHT_UNITS: Final = 400
RESERVE: Final = TURN // 2
# A session may run into debt by this much for each of its first so many requests in a visit.
# Orders that trade then share a sync among as many as orders that rest.
OVERRUN_UNITS: Final = 30
OVERRUN_REQUESTS: Final = 500


@final
class Shares:
    """Each session is entitled to the same work. `_entitled` is how much, since the start.

    A session whose `charged` is beyond that is in debt. One that is idle saves nothing up.
    """

    def __init__(self, work: Work, logged_on: dict[Connection, FixSession]) -> None:
        """`logged_on` is the acceptor's, and is only read here."""
        self.readable: Final[dict[Connection, None]] = {}  # In order of arrival.
        self._work: Final = work
        self._logged_on: Final = logged_on
        self._entitled = 0

    def charge(self, session: FixSession, units: int) -> None:
        session.charged = max(session.charged, self._entitled) + units

    def share_out(
        self, units: int, read: Callable[[Connection, int], None], must_stop: Callable[[], bool]
    ) -> None:
        """`read` reads a connection until the count of work reaches its second argument."""
        work, connections = self._work, list(self.readable)
        if not connections:
            return
        # A debt is owed only to others that have input.
        self._entitled = min([self._charged(connection) for connection in connections])
        began, share = work.units, max(units // len(connections), LEAST_SHARE)
        for connection in connections:
            credit, spent = self._entitled + share - self._charged(connection), work.units - began
            if spent >= units + RESERVE or must_stop():
                break
            if credit <= 0:
                continue
            session = self._logged_on.get(connection)
            is_light = session is not None and _is_light(connection, session)
            if spent < units or is_light:
                read(connection, work.units + credit)
                work.add(VISIT)
                if session is not None:
                    cost = work.units - began - spent
                    is_done = is_light and connection not in self.readable
                    self.charge(session, max(cost - LIGHT_UNITS, 0) if is_done else cost)
        self._entitled += units // len(connections)

    def _charged(self, connection: Connection) -> int:
        session = self._logged_on.get(connection)
        return self._entitled if session is None else max(session.charged, self._entitled)


def _is_light(connection: Connection, session: FixSession) -> bool:
    is_between_batches = bool(session.unrun) or session.has_next_batch()
    return connection.framer.unread_bytes() <= LIGHT_BYTES and not is_between_batches
