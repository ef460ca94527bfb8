"""Resting orders, by price and then by time. `contract_book.py` trades them."""

from collections.abc import Iterator
from typing import Final, final

from matching.book.sorted_prices import SortedPrices
from matching.model.orders import Order, Side


@final
class Level:
    """The queue at one price, earliest first."""

    def __init__(self, price: int) -> None:
        self.price: Final = price
        self.lots = 0
        self.order_count = 0
        self.first: Order | None = None
        self._last: Order | None = None

    def append(self, order: Order) -> None:
        last = self._last
        if last is None:
            self.first = order
        else:
            last.behind = order
            order.ahead = last
        self._last = order
        self.lots += order.leaves_lots
        self.order_count += 1

    def remove(self, order: Order) -> None:
        ahead, behind = order.ahead, order.behind
        if ahead is None:
            self.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            self._last = ahead
        else:
            behind.ahead = ahead
        order.ahead = None
        order.behind = None
        self.lots -= order.leaves_lots
        self.order_count -= 1

    def lots_ahead_of(self, account: str, wanted: int) -> int | None:
        """How many lots come before the account's first order here, counting until there are as
        many as `wanted`. None if the queue ends first."""
        lots = 0
        for order in self.orders():
            if order.account == account or lots >= wanted:
                return lots
            lots += order.leaves_lots
        return None

    def orders(self) -> Iterator[Order]:
        order = self.first
        while order is not None:
            yield order
            order = order.behind


@final
class BookSide:
    def __init__(self, side: Side) -> None:
        self.best: Level | None = None
        # Market orders rest only while they wait for an auction, ahead of every price.
        self.unpriced: Final = Level(0)
        self.revision = 0  # Rises with every change, so that a reader can tell there was none.
        self._levels: Final[dict[int, Level]] = {}
        # Prices times the sign, so that on either side the best is last, where change is cheap.
        self._sign: Final = 1 if side is Side.BUY else -1
        self._prices: Final = SortedPrices()

    def add(self, order: Order) -> None:
        self.revision += 1
        price = order.price
        if price is None:
            self.unpriced.append(order)
            return
        level = self._levels.get(price)
        if level is None:
            level = self._open_level(price)
        level.append(order)

    def remove(self, order: Order) -> None:
        self.revision += 1
        level = self._level_of(order)
        level.remove(order)
        if level.first is None and level is not self.unpriced:
            self._close_level(level)

    def reduce(self, order: Order, lots: int) -> None:
        """Follow a fall of `lots` in the order's leaves. It keeps its place while any are left."""
        self.revision += 1
        self._level_of(order).lots -= lots
        if order.leaves_lots == 0:
            self.remove(order)

    def first(self) -> Order | None:
        """The order with the highest priority."""
        if self.unpriced.first is not None or self.best is None:
            return self.unpriced.first
        return self.best.first

    def depth(self) -> int:
        return len(self._levels)

    def level_at(self, price: int) -> Level | None:
        return self._levels.get(price)

    def levels(self) -> Iterator[Level]:
        """Best first."""
        for rank in self._prices.best_first():
            yield self._levels[rank * self._sign]

    def top(self, depth: int | None) -> list[Level]:
        """The best `depth` levels, or all of them."""
        return [self._levels[rank * self._sign] for rank in self._prices.top(depth)]

    def orders(self) -> Iterator[Order]:
        """In priority."""
        yield from self.unpriced.orders()
        for level in self.levels():
            yield from level.orders()

    def _level_of(self, order: Order) -> Level:
        price = order.price
        return self.unpriced if price is None else self._levels[price]

    def _open_level(self, price: int) -> Level:
        level = Level(price)
        self._levels[price] = level
        self._prices.add(price * self._sign)
        best = self.best
        if best is None or price * self._sign > best.price * self._sign:
            self.best = level
        return level

    def _close_level(self, level: Level) -> None:
        del self._levels[level.price]
        self._prices.remove(level.price * self._sign)
        if level is self.best:
            best = self._prices.best()
            self.best = None if best is None else self._levels[best * self._sign]


class Book:
    def __init__(self) -> None:
        self.bids: Final = BookSide(Side.BUY)
        self.asks: Final = BookSide(Side.SELL)

    def side(self, side: Side) -> BookSide:
        return self.bids if side is Side.BUY else self.asks

    def opposite(self, side: Side) -> BookSide:
        return self.asks if side is Side.BUY else self.bids

    def revision(self) -> int:
        return self.bids.revision + self.asks.revision

    def is_empty(self) -> bool:
        return self.bids.first() is None and self.asks.first() is None

    def orders(self) -> Iterator[Order]:
        """Bids then asks, each in priority. Do not change the book while reading."""
        yield from self.bids.orders()
        yield from self.asks.orders()
