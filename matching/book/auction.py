"""Holding an auction (itayose): its price, its trades, and the orders that cannot stay after it."""

from collections import deque
from typing import Any, Final, final

from matching.book.breaker import Band
from matching.book.contract_book import ContractBook
from matching.book.event_sink import ORDER_CHANGE
from matching.book.price_limits import PriceRange, ends_of
from matching.book.removal import UnfilledRemoval
from matching.book.self_trades import LOOK_COST, AuctionPlan
from matching.model.events import CancelCause
from matching.model.orders import Order


@final
class Auction:
    def __init__(self, book: ContractBook, kind: Band) -> None:
        self.kind: Final = kind
        self.has_tripped = False  # The breaker has halted the book instead.
        self._book: Final = book
        self._is_planned = False
        self._price = 0
        self._untraded_lots = 0
        self._plan: AuctionPlan | None = None  # While it is being worked out.
        self._excluded: deque[Order] = deque()
        self._unfilled: Final = UnfilledRemoval(book, CancelCause.UNFILLED)

    def step(self) -> bool:
        book, sink = self._book, self._book.sink
        if book.is_empty():
            return True
        if not (self._is_planned or self._make_plan()):
            return False
        if self.has_tripped:
            return True
        while self._excluded and sink.room > 0:
            sink.spend(ORDER_CHANGE)
            book.cancel(self._excluded.popleft(), CancelCause.SELF_TRADE)
        bids, asks = book.bids, book.asks
        while self._untraded_lots and sink.room > 0:
            buy, sell = bids.first(), asks.first()
            assert buy is not None
            assert sell is not None
            lots = min(buy.leaves_lots, sell.leaves_lots)
            book.trade(buy, sell, self._price, lots)
            bids.reduce(buy, lots)
            asks.reduce(sell, lots)
            self._untraded_lots -= lots
        return not (self._excluded or self._untraded_lots) and self._unfilled.step()

    def progress(self) -> list[Any]:
        plan, excluded = self._plan, [order.order_id for order in self._excluded]
        planning = None if plan is None else [ends_of(plan.limits), plan.looks]
        outcome = [self._is_planned, self._price, self._untraded_lots]
        return [self.kind, planning, outcome, excluded, self._unfilled.progress()]

    def restore(self, progress: Any, orders: dict[int, Order]) -> None:
        if progress[1] is not None:  # The book is as it was, so the same looks find the same.
            ends, looks = progress[1]
            limits = None if ends is None else PriceRange(ends[0], ends[1])
            self._plan = AuctionPlan(self._book, limits)
            self._plan.advance(looks)
        self._is_planned, self._price, self._untraded_lots = progress[2]
        self._excluded.extend([orders[order_id] for order_id in progress[3]])
        self._unfilled.restore(progress[4], orders)

    def _make_plan(self) -> bool:
        book, sink = self._book, self._book.sink
        if sink.room <= 0:
            return False
        plan = self._plan = self._plan or AuctionPlan(book, book.limits)
        earlier = plan.looks
        self._is_planned = plan.advance(sink.room // LOOK_COST + 1)
        sink.room -= (plan.looks - earlier) * LOOK_COST
        if not self._is_planned:
            return False
        uncrossing, self._plan = plan.uncrossing, None
        band = book.band(self.kind)
        if uncrossing is not None and band is not None and not band.holds(uncrossing.price):
            if self.kind is not Band.CLOSING:
                # The reference moves towards a far price one band, and one halt, at a time.
                book.reference_price = band.clamp(uncrossing.price)
                book.trip_breaker(self.kind)
                self.has_tripped = True
            return True
        self._excluded = plan.excluded
        if uncrossing is not None:
            self._price, self._untraded_lots = uncrossing.price, uncrossing.lots
        return True
