"""A period in which disk or memory is nearly used up, and what sessions may send meanwhile.

Whatever a session sends is journaled, with its answer, even if it is refused. So each message that
cancels nothing is charged to its session: first against a pool that all share, and then against a
small allowance of its own, which comes back about as fast as heartbeats would use it.
"""

from collections import Counter
from collections.abc import Callable

from matching.base.rejects import Reject, RejectReason
from matching.model.events import Event, OrderCancelled
from matching.rulebook.local_time import SECOND_NS

ALLOWANCE_BYTES = 8 * 1024
BYTES_A_SECOND = 200
RECORD_BYTES = 100
ANSWER_BYTES = 300  # Beyond what it repeats of the request.
REPORT = "8"
HEARTBEATS = ("0", "1")
# Logons, logouts, gap fills and cancels may overdraw it by as much again, so that a session which
# has been logged out can come back and cancel.
ESSENTIAL = (*HEARTBEATS, "2", "4", "5", "A", "F", "q")


class Shortage:
    def __init__(self, pool_bytes: int, monotonic_ns: Callable[[], int]) -> None:
        self.cause = ""  # Such as "the exchange is short of memory".
        self._pool_bytes = pool_bytes
        self._monotonic_ns = monotonic_ns
        self._drawn: Counter[str] = Counter()
        self._repaid_ns: dict[str, int] = {}  # When each session's allowance will be whole again.
        self._free_epochs: dict[str, int] = {}
        self._has_cancelled: set[str] = set()

    def refusal(self, what: str) -> Reject:
        text = f"{self.cause}, and takes no {what} until it has room; cancels are still taken"
        return Reject(text, RejectReason.SHORTAGE)

    def observe(self, events: list[Event]) -> None:
        self._has_cancelled.update(
            event.order.trader for event in events if isinstance(event, OrderCancelled)
        )

    def charge(self, comp_id: str, kind: str, frame_bytes: int) -> str | None:
        """For a message that has arrived. Returns why its session must be logged out, if so."""
        if comp_id in self._has_cancelled:  # By its last message. The reserve has room for that.
            self._has_cancelled.remove(comp_id)
            return None
        if kind in HEARTBEATS:
            self._lend(comp_id, RECORD_BYTES)
        elif self._draw(comp_id, RECORD_BYTES + 2 * frame_bytes + ANSWER_BYTES):
            return None
        return self.objection(comp_id, kind)

    def check_mass_status(self, comp_id: str, working_orders: int) -> None:
        """Its answer is journaled. Raises `Reject` if the session's share has no room for that."""
        cost = working_orders * 2 * ANSWER_BYTES
        if cost and not self._may_draw(comp_id, cost):
            raise self.refusal("request with so long an answer")
        self._draw(comp_id, cost)

    def may_redeliver(self, comp_id: str, epoch: int) -> bool:
        """Each reset journals unconfirmed reports again. Only a session's first is free."""
        is_first = self._free_epochs.setdefault(comp_id, epoch) == epoch
        return is_first or self.objection(comp_id, REPORT) is None

    def charge_redelivery(self, comp_id: str, epoch: int, reports: int) -> None:
        if self._free_epochs[comp_id] != epoch:
            self._draw(comp_id, reports * 2 * ANSWER_BYTES)

    def objection(self, comp_id: str, kind: str) -> str | None:
        """Why the session may not send that type of message, if it may not."""
        owed_ns = self._repaid_ns.get(comp_id, 0) - self._monotonic_ns()
        allowed_bytes = ALLOWANCE_BYTES * (2 if kind in ESSENTIAL else 1)
        if owed_ns * BYTES_A_SECOND <= allowed_bytes * SECOND_NS:
            return None
        return f"{self.cause}, and this session has sent too much; send only cancels"

    def _may_draw(self, comp_id: str, cost: int) -> bool:
        """A session must leave the others as much as it has had."""
        return self._drawn[comp_id] + cost <= self._pool_bytes - cost

    def _draw(self, comp_id: str, cost: int) -> bool:
        if not self._may_draw(comp_id, cost):
            self._lend(comp_id, cost)
            return False
        self._drawn[comp_id] += cost
        self._pool_bytes -= cost
        return True

    def _lend(self, comp_id: str, cost: int) -> None:
        since_ns = max(self._repaid_ns.get(comp_id, 0), self._monotonic_ns())
        self._repaid_ns[comp_id] = since_ns + cost * SECOND_NS // BYTES_A_SECOND
