"""Cutting closing orders down to the lots that their owners still have."""

from collections import deque
from typing import Any, Final, final

from matching.accounts.working_orders import ContractOrders, OrderSelection, oldest_first
from matching.book.event_sink import ORDER_CHANGE
from matching.book.jobs import Job
from matching.book.product_state import ProductState
from matching.model.events import CancelCause
from matching.model.orders import Order, Side, legs_of
from matching.state import Venue

BATCH: Final = 256
CAUSE: Final = CancelCause.NOTHING_TO_CLOSE


@final
class ClosingCuts(Job):
    """Of one account in one product. The oldest orders keep the lots that there are.

    `sources` are the traders and the symbols under which it has orders.
    """

    def __init__(self, venue: Venue, account: str, sources: list[list[str]]) -> None:
        symbols = sorted({source[1] for source in sources})
        super().__init__([venue.books[symbol] for symbol in symbols], False)
        self._venue: Final = venue
        self._account: Final = account
        self._sources: Final = sources
        self._last_id = 0
        self._has_chosen = False
        # By customer, symbol and side: the closing and the opening lots that are kept.
        self._taken: Final[dict[tuple[str, str, Side], tuple[int, int]]] = {}
        self._cuts: Final[deque[tuple[Order, int]]] = deque()  # With the lots that each keeps.

    def begin(self, product: ProductState) -> bool:
        leaving = {order.order_id for order, _ in product.leaving}
        if not self._choose(leaving):
            self.interrupt()
            return False
        for order, kept_lots in self._cuts:
            if kept_lots:
                self._cut(order, kept_lots)
            else:
                product.remove([order], CAUSE)
        return True

    def step(self) -> bool:
        if not self._choose(set()):
            return False
        while self._cuts and self.sink.room > 0:
            self.sink.spend(ORDER_CHANGE)
            self._cut(*self._cuts.popleft())
        return not self._cuts

    def interrupt(self) -> None:
        self._last_id, self._has_chosen = 0, False
        self._taken.clear()
        self._cuts.clear()

    def terms(self) -> list[Any]:
        return [self._account, self._sources]

    def progress(self) -> list[Any]:
        taken = [[list(key), list(lots)] for key, lots in self._taken.items()]
        cuts = [[order.order_id, kept_lots] for order, kept_lots in self._cuts]
        return [self._last_id, self._has_chosen, taken, cuts]

    def restore(self, progress: Any, orders: dict[int, Order]) -> None:
        self._last_id, self._has_chosen, taken, cuts = progress
        for (customer, symbol, side), (closing, opening) in taken:
            self._taken[customer, symbol, Side(side)] = (closing, opening)
        self._cuts.extend([(orders[order_id], kept_lots) for order_id, kept_lots in cuts])

    def _choose(self, leaving: set[int]) -> bool:
        while not self._has_chosen and self.sink.room > 0:
            for order in self._next_orders():
                self.sink.spend(ORDER_CHANGE)
                self._last_id = order.order_id
                if order.order_id not in leaving:
                    self._weigh(order)
        return self._has_chosen

    def _next_orders(self) -> list[Order]:
        """Some from each source, up to the first id beyond which any source may have more."""
        blotters, wanted = self._venue.blotters, OrderSelection(None, self._account, "")
        sources: list[ContractOrders] = [
            blotters[source[0]].by_contract.of(source[1])
            for source in self._sources
            if source[0] in blotters
        ]
        most = min(BATCH, self.sink.room // ORDER_CHANGE) // max(len(sources), 1) + 1
        batches = [orders.after(self._last_id, most, wanted) for orders in sources]
        self.sink.spend(len(sources))
        ends = [batch[-1].order_id for batch in batches if len(batch) == most]
        self._has_chosen = not ends
        end = min(ends) if ends else self.sink.last_order_id
        return oldest_first([each for batch in batches for each in batch if each.order_id <= end])

    def _weigh(self, order: Order) -> None:
        owner, taken = self._venue.portfolios[order.account].owner(order.customer), self._taken
        legs, kept = legs_of(order), order.leaves_lots
        keys = [(owner.customer, leg.contract.symbol, leg.side) for leg in legs]
        for leg, key in zip(legs, keys, strict=True):
            position = owner.positions[leg.contract.symbol]
            held, (closing, opening) = position.closed_by(leg.side), taken.get(key, (0, 0))
            offsettable = opening + kept if owner.nets else position.unmatched_lots()
            free = max(held.held_lots - held.promised_lots, 0)
            if owner.closes(leg.effect):
                # Every opening order may fill first, unless deliveries make them wait their turn.
                ahead = opening if held.promised_lots else position.opened_by(leg.side).opening_lots
                kept = min(kept, max(free - closing - min(ahead, offsettable), 0))
            elif held.promised_lots and offsettable > free - closing:
                kept = min(kept, max(free - closing - opening, 0))
        for leg, key in zip(legs, keys, strict=True):
            closing, opening = taken.get(key, (0, 0))
            is_close = owner.closes(leg.effect)
            taken[key] = (closing + kept, opening) if is_close else (closing, opening + kept)
        if kept < order.leaves_lots:
            self._cuts.append((order, kept))

    def _cut(self, order: Order, kept_lots: int) -> None:
        book, lots = self._venue.books[order.contract.symbol], order.leaves_lots - kept_lots
        if kept_lots:
            self.sink.cut(order, lots, CAUSE)
            book.side(order.side).reduce(order, lots)
        else:
            book.take_out(order, CAUSE)


def cut_closes(venue: Venue, product: ProductState, account: str) -> None:
    firm, wanted = venue.portfolios[account].participant, OrderSelection(None, account, "")
    sources = [
        [blotter.id, symbol]
        for blotter in venue.blotters.values()
        if blotter.participant == firm
        for symbol, orders in blotter.by_contract.by_symbol().items()
        if venue.books[symbol].contract.product == product.code and orders.count(wanted)
    ]
    if sources:
        venue.jobs.start(product, ClosingCuts(venue, account, sorted(sources)))
