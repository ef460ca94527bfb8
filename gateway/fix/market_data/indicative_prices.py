"""Each contract's indicative price: found once for a change, and less often if that is costly."""

from collections.abc import Callable
from typing import Final, final

from matching.base.work import STEP, Work
from matching.query import LOOK_COST, AuctionPlan, ContractBook
from matching.rulebook.schedule import Phase

COSTLY: Final = STEP // 2
LOOKS_AT_ONCE: Final = 2 * STEP // LOOK_COST
LOOKS_A_TURN: Final = STEP // LOOK_COST  # For a price that needs more than those.
# A costly price is not sought again for about twenty times as long as it took.
REST_NS_A_UNIT: Final = 4_000


@final
class IndicativePrices:
    def __init__(self, work: Work, monotonic_ns: Callable[[], int]) -> None:
        self._work: Final = work
        self._monotonic_ns: Final = monotonic_ns
        self._rest_ends_ns: Final[dict[str, int]] = {}  # By symbol, if its last price was costly.

    def must_wait(self, book: ContractBook) -> bool:
        ends_ns = self._rest_ends_ns.get(book.contract.symbol)
        if ends_ns is None or book.phase is Phase.CONTINUOUS or book.phase is Phase.CLOSED:
            return False
        return self._monotonic_ns() < ends_ns

    def begin(self, book: ContractBook, plan: AuctionPlan) -> bool:
        """Says whether that has completed it."""
        began, rests = self._work.units, self._rest_ends_ns
        is_complete = plan.advance(LOOKS_AT_ONCE)
        cost = self._work.units - began
        rests.pop(book.contract.symbol, None)
        if cost >= COSTLY:  # Several costly books share the one twentieth.
            rest_ns = cost * REST_NS_A_UNIT * (len(rests) + 1)
            rests[book.contract.symbol] = self._monotonic_ns() + rest_ns
        return is_complete
