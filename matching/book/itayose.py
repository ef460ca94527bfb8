"""The call auction's price: the one at which the most lots trade."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate
from typing import Final, final

from matching.book.book import Book, BookSide
from matching.book.level import Level
from matching.book.price_limits import PriceRange
from matching.model.orders import Order, Side


@final
class Uncrossing:
    def __init__(self, price: int, lots: int) -> None:
        self.price: Final = price
        self.lots: Final = lots


@final
class Exclusions:
    """The orders that take no part in an auction."""

    def __init__(self) -> None:
        self.unpriced_lots: Final = {Side.BUY: 0, Side.SELL: 0}
        self.lots_by_price: Final[dict[Side, dict[int, int]]] = {Side.BUY: {}, Side.SELL: {}}

    def add(self, order: Order) -> None:
        price, lots = order.price, self.lots_by_price[order.side]
        if price is None:
            self.unpriced_lots[order.side] += order.leaves_lots
        else:
            lots[price] = lots.get(price, 0) + order.leaves_lots


@final
class AuctionSide:
    """One side of a book, less the orders that take no part."""

    def __init__(self, book: Book, side: Side, excluded: Exclusions) -> None:
        self._side: Final[BookSide] = book.side(side)
        self._sign: Final = 1 if side is Side.BUY else -1
        self._unpriced_lots: Final = self._side.unpriced.lots - excluded.unpriced_lots[side]
        self._excluded: Final = excluded.lots_by_price[side]
        self._ranks: Final = sorted([price * self._sign for price in self._excluded])
        lots = [self._excluded[rank * self._sign] for rank in self._ranks]
        self._excluded_below: Final = [0, *accumulate(lots)]

    def lots_at(self, price: int) -> int:
        """Those that would trade at this price."""
        below = self._excluded_below
        excluded = below[-1] - below[bisect_left(self._ranks, price * self._sign)]
        return self._unpriced_lots + self._side.priced.lots_through(price) - excluded

    def ends(self) -> list[int]:
        """Its best price and its worst, if it has any."""
        priced = self._side.priced
        return self._first_price(priced.best_first()) + self._first_price(priced.worst_first())

    def _first_price(self, levels: Iterator[Level]) -> list[int]:
        for level in levels:
            if level.lots > self._excluded.get(level.price, 0):
                return [level.price]
        return []


def find_uncrossing(
    book: Book,
    limits: PriceRange | None,
    reference: int | None,
    excluded: Exclusions | None = None,
) -> Uncrossing | None:
    """The auction's price and volume, or None if nothing can trade. `excluded` take no part.

    Of the prices that trade the most, it is one that leaves the least over. Demand falls as the
    price rises and supply grows, so those are where the two meet.
    """
    bids = AuctionSide(book, Side.BUY, excluded or Exclusions())
    asks = AuctionSide(book, Side.SELL, excluded or Exclusions())
    prices = bids.ends() + asks.ends()
    if not prices:
        return None
    floor = max(min(prices) - 1, 1 if limits is None else limits.low)
    ceiling = max(prices) + 1 if limits is None else min(max(prices) + 1, limits.high)
    low = _first_with_surplus_under(1, bids, asks, floor, ceiling)
    high = _first_with_surplus_under(0, bids, asks, low, ceiling) - 1
    if low > high:
        # They are equal at no price. Buyers are left over at `high` and sellers at `low`.
        merits = {
            each: _merit(bids, asks, each) for each in (high, low) if floor <= each <= ceiling
        }
        if not merits:
            return None
        best = [price for price in merits if merits[price] == max(merits.values())]
        low, high = best[0], best[-1]
    lots = _merit(bids, asks, low)[0]
    if lots == 0:
        return None
    price = (low + high) // 2 if reference is None else PriceRange(low, high).clamp(reference)
    return Uncrossing(price, lots)


def _merit(bids: AuctionSide, asks: AuctionSide, price: int) -> tuple[int, int]:
    demand, supply = bids.lots_at(price), asks.lots_at(price)
    return min(demand, supply), -abs(demand - supply)


def _first_with_surplus_under(
    lots: int, bids: AuctionSide, asks: AuctionSide, low: int, high: int
) -> int:
    """The lowest price in the range at which demand less supply is under `lots`, or the next."""
    while low <= high:  # Prices may be too large for `bisect` to index.
        middle = (low + high) // 2
        if bids.lots_at(middle) - asks.lots_at(middle) < lots:
            high = middle - 1
        else:
            low = middle + 1
    return low
