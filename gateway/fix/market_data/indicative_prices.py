"""Each contract's indicative price: found once for a change, and less often if that is costly."""

from collections.abc import Callable
from typing import Final, final

from matching.base.work import STEP, Work
from matching.query import ContractBook, Uncrossing, indicative

COSTLY: Final = STEP // 2
# After a costly price, none is sought for about twenty times as long as that one took.
REST_NS_A_UNIT: Final = 4_000


@final
class IndicativePrices:
    def __init__(self, work: Work, monotonic_ns: Callable[[], int]) -> None:
        self._work: Final = work
        self._monotonic_ns: Final = monotonic_ns
        self._costly: Final[set[str]] = set()  # The symbols whose last price was.
        self._rest_ends_ns = 0

    def must_wait(self, book: ContractBook) -> bool:
        return book.contract.symbol in self._costly and self._monotonic_ns() < self._rest_ends_ns

    def find(self, book: ContractBook) -> Uncrossing | None:
        began = self._work.units
        auction = indicative(book)
        cost = self._work.units - began
        if cost < COSTLY:
            self._costly.discard(book.contract.symbol)
        else:
            self._costly.add(book.contract.symbol)
            self._rest_ends_ns = self._monotonic_ns() + cost * REST_NS_A_UNIT
        return auction
