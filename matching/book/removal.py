"""Taking many orders out of a book. All are chosen first, so that none's leaving sways the rest."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Any, Final, final

from matching.base.work import LOOK
from matching.book.contract_book import ContractBook
from matching.book.event_sink import ORDER_CHANGE
from matching.book.jobs import Job
from matching.book.price_limits import PriceRange
from matching.book.product_state import ProductState
from matching.model.events import CancelCause
from matching.model.orders import Order

BATCH: Final = 256


class Removal(Job):
    """They are cancelled, or with no cause they expire."""

    def __init__(self, book: ContractBook, cause: CancelCause | None) -> None:
        super().__init__([book], False)
        self.cause: Final = cause
        self.is_expiry = cause is None
        self.look_cost = LOOK
        self.removed = 0
        self._chosen: Final[deque[Order]] = deque()
        self._looked = 0
        self._has_chosen = False
        self._unseen: Iterator[Order] | None = None

    def may_pick(self) -> bool:
        """False spares it looking at any order."""
        return True

    def candidates(self) -> Iterator[Order]:
        return self.book.orders()

    def pick(self, orders: list[Order]) -> list[Order]:
        return orders

    def begin(self, product: ProductState) -> bool:
        """If they are few, they join the product's `leaving`. If not, nothing is done yet."""
        if self._choose(ORDER_CHANGE) and (self.sink.room >= 0 or not self._chosen):
            product.remove(list(self._chosen), self.cause)
            return True
        self.interrupt()
        return False

    def step(self) -> bool:
        if not (self._has_chosen or self._choose(0)):
            return False
        chosen, sink = self._chosen, self.sink
        while chosen and sink.room > 0:
            sink.spend(ORDER_CHANGE)
            self.book.take_out(chosen.popleft(), self.cause)
            self.removed += 1
        return not chosen

    def interrupt(self) -> None:
        self._chosen.clear()
        self._looked, self._has_chosen, self._unseen = 0, False, None

    def progress(self) -> list[Any]:
        return [self._looked, self._has_chosen, [order.order_id for order in self._chosen]]

    def restore(self, progress: Any, orders: dict[int, Order]) -> None:
        self._looked, self._has_chosen, chosen = progress
        self._chosen.extend([orders[order_id] for order_id in chosen])
        if self._looked and not self._has_chosen:
            self._unseen = self.candidates()
            deque(islice(self._unseen, self._looked), maxlen=0)

    def _choose(self, cost_each: int) -> bool:
        sink, unseen = self.sink, self._unseen
        if unseen is None:
            unseen = self._unseen = self.candidates()
        self._has_chosen = self.book.is_empty() or not (self._looked or self.may_pick())
        while sink.room > 0 and not self._has_chosen:
            most = min(BATCH, sink.room // self.look_cost + 1)
            orders = list(islice(unseen, most))
            picked = self.pick(orders)
            self._chosen.extend(picked)
            self._looked += len(orders)
            self._has_chosen = len(orders) < most
            sink.spend(len(orders) * self.look_cost)
            sink.room -= len(picked) * cost_each
        if self._has_chosen:
            self._unseen = None  # It may refer back to the job, which would then never be freed.
        return self._has_chosen


@final
class EveryOrderRemoval(Removal):
    pass


@final
class UnfilledRemoval(Removal):
    """Those that could rest only until the auction."""

    def may_pick(self) -> bool:
        return self.book.bids.auction_only_count + self.book.asks.auction_only_count > 0

    def pick(self, orders: list[Order]) -> list[Order]:
        return [order for order in orders if not order.can_rest()]


@final
class OutsideLimitsRemoval(Removal):
    def __init__(self, book: ContractBook, cause: CancelCause | None, low: int, high: int) -> None:
        super().__init__(book, cause)
        self._limits: Final = PriceRange(low, high)

    def pick(self, orders: list[Order]) -> list[Order]:
        limits = self._limits
        return [each for each in orders if each.price is not None and not limits.holds(each.price)]

    def terms(self) -> list[Any]:
        return [self._limits.low, self._limits.high]
