"""Each contract's indicative price: found once for a change, and less often if that is costly."""

from collections.abc import Callable
from typing import Final, final

from matching.base.work import STEP, Work
from matching.query import ContractBook, Uncrossing, indicative
from matching.rulebook.schedule import Phase

COSTLY: Final = STEP // 2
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

    def find(self, book: ContractBook) -> Uncrossing | None:
        began, rests = self._work.units, self._rest_ends_ns
        auction = indicative(book)
        cost = self._work.units - began
        rests.pop(book.contract.symbol, None)
        if cost >= COSTLY:  # Several costly books share the one twentieth.
            rest_ns = cost * REST_NS_A_UNIT * (len(rests) + 1)
            rests[book.contract.symbol] = self._monotonic_ns() + rest_ns
        return auction
