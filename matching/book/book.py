"""Resting orders, by price and then by time. `contract_book.py` trades them."""

from collections.abc import Iterator
from datetime import date
from itertools import islice
from typing import Final, final

from sortedcontainers import SortedList

from matching.base.work import Work
from matching.book.level import Level
from matching.book.sorted_levels import SortedLevels
from matching.model.orders import Order, Side, TimeInForce


@final
class BookSide:
    def __init__(self, side: Side, work: Work, stp_accounts: set[str]) -> None:
        self.best: Level | None = None
        # Market orders rest only while they wait for an auction, ahead of every price.
        self.unpriced: Final = Level(0)
        self.revision = 0  # Rises with every change, so that a reader can tell there was none.
        self.order_count = 0
        self.gtc_count = 0
        self.auction_only_count = 0  # Those that cannot rest after it.
        self.gtd_counts: Final[dict[date, int]] = {}  # By last day.
        self._work: Final = work
        self._levels: Final[dict[int, Level]] = {}
        self._sign: Final = 1 if side is Side.BUY else -1
        self.priced: Final = SortedLevels(self._sign, work)
        self._stp_accounts: Final = stp_accounts
        # The orders of each of those accounts, as their `_priority`.
        self._stp_orders: Final[dict[str, SortedList]] = {}

    def add(self, order: Order) -> None:
        self.revision += 1
        self._count(order, 1)
        price = order.price
        if price is None:
            self.unpriced.append(order)
        else:
            level = self._levels.get(price)
            if level is None:
                level = self._open_level(price)
            level.append(order)
            self.priced.note_change(level, order.leaves_lots)
        if self._stp_accounts and order.account in self._stp_accounts:
            self._index(order)

    def remove(self, order: Order) -> None:
        self.revision += 1
        self._count(order, -1)
        level = self._level_of(order)
        level.remove(order)
        if level is not self.unpriced:
            self.priced.note_change(level, -order.leaves_lots)
            if level.first is None:
                self._close_level(level)
        if self._stp_orders:
            self._unindex(order)

    def reduce(self, order: Order, lots: int) -> None:
        """Follow a fall of `lots` in the order's leaves. It keeps its place while any are left."""
        self.revision += 1
        level = self._level_of(order)
        level.add_lots(order, -lots)
        if level is not self.unpriced:
            self.priced.note_change(level, -lots)
        if order.leaves_lots == 0:
            self.remove(order)

    def change_good_till(self, order: Order, good_till: date | None) -> None:
        self._count(order, -1)
        order.good_till = good_till
        self._count(order, 1)

    def follow_stp_change(self, order: Order) -> None:
        """Its account may have begun to prevent self-trades, or ceased to."""
        self._unindex(order)
        if order.account in self._stp_accounts:
            self._index(order)

    def has_day_orders(self) -> bool:
        return self.order_count > self.gtc_count + sum(self.gtd_counts.values())

    def first(self) -> Order | None:
        """The order with the highest priority."""
        if self.unpriced.first is not None or self.best is None:
            return self.unpriced.first
        return self.best.first

    def depth(self) -> int:
        return len(self._levels)

    def levels(self) -> Iterator[Level]:
        """Best first."""
        return self.priced.best_first()

    def top(self, depth: int | None) -> list[Level]:
        """The best `depth` levels, or all of them."""
        return list(islice(self.levels(), None if depth is None else min(depth, self.depth())))

    def orders(self) -> Iterator[Order]:
        """In priority."""
        yield from self.unpriced.orders()
        for level in self.levels():
            yield from level.orders()

    # The orders of accounts that prevent self-trades

    def prevents_self_trades(self) -> bool:
        """If so, an auction's price may take a look at every order."""
        return bool(self._stp_orders)

    def stp_accounts_here(self) -> list[str]:
        return list(self._stp_orders)

    def first_of(self, account: str) -> Order | None:
        own = self._stp_orders.get(account)
        return None if own is None else own[0][-1]

    def orders_of(self, account: str) -> Iterator[Order]:
        """In priority."""
        for priority in self._stp_orders[account]:
            yield priority[-1]

    def is_among_first(self, account: str, lots: int) -> bool:
        """Whether any of the first `lots` in priority is the account's."""
        if account not in self._stp_accounts:  # As in an old journal, so it has no index.
            for order in self.orders():
                if lots <= 0 or order.account == account:
                    return lots > 0
                lots -= order.leaves_lots
            return False
        first = self.first_of(account)
        if first is None:
            return False
        if first.price is not None:
            lots -= self.unpriced.lots + self.priced.lots_through(first.price + self._sign)
        return lots > 0 and self._level_of(first).lots_ahead_of(first, self._work) < lots

    def _index(self, order: Order) -> None:
        own = self._stp_orders.get(order.account)
        if own is None:
            own = self._stp_orders[order.account] = SortedList()
        own.add(self._priority(order))

    def _unindex(self, order: Order) -> None:
        own = self._stp_orders.get(order.account)
        if own is not None:
            own.discard(self._priority(order))
            if not own:
                del self._stp_orders[order.account]

    def _count(self, order: Order, change: int) -> None:
        self.order_count += change
        good_till = order.good_till
        if good_till is not None:
            count = self.gtd_counts.pop(good_till, 0) + change
            if count:
                self.gtd_counts[good_till] = count
        elif order.time_in_force is TimeInForce.GTC:
            self.gtc_count += change
        elif not order.can_rest():
            self.auction_only_count += change

    def _priority(self, order: Order) -> tuple[bool, int, int, Order]:
        return order.price is not None, -(order.price or 0) * self._sign, order.place, order

    def _level_of(self, order: Order) -> Level:
        price = order.price
        return self.unpriced if price is None else self._levels[price]

    def _open_level(self, price: int) -> Level:
        level = Level(price)
        self._levels[price] = level
        self.priced.open(level)
        best = self.best
        if best is None or self.priced.rank_of(price) > self.priced.rank_of(best.price):
            self.best = level
        return level

    def _close_level(self, level: Level) -> None:
        del self._levels[level.price]
        self.priced.close(level)
        if level is self.best:
            self.best = self.priced.best()


class Book:
    def __init__(self, work: Work, stp_accounts: set[str]) -> None:
        """`stp_accounts` prevent self-trades. A `StpIndexing` must follow any change to them."""
        self.stp_accounts: Final = stp_accounts
        self.bids: Final = BookSide(Side.BUY, work, stp_accounts)
        self.asks: Final = BookSide(Side.SELL, work, stp_accounts)

    def side(self, side: Side) -> BookSide:
        return self.bids if side is Side.BUY else self.asks

    def opposite(self, side: Side) -> BookSide:
        return self.asks if side is Side.BUY else self.bids

    def revision(self) -> int:
        return self.bids.revision + self.asks.revision

    def order_count(self) -> int:
        return self.bids.order_count + self.asks.order_count

    def has_orders_ending_before(self, day: date) -> bool:
        return any(last_day < day for last_day in [*self.bids.gtd_counts, *self.asks.gtd_counts])

    def is_empty(self) -> bool:
        return self.bids.first() is None and self.asks.first() is None

    def orders(self) -> Iterator[Order]:
        """Bids then asks, each in priority. Do not change the book while reading."""
        yield from self.bids.orders()
        yield from self.asks.orders()
