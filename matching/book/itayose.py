"""The call auction's price: the one at which the most lots trade."""

from typing import Final, final

from matching.book.book import Book, BookSide
from matching.book.price_limits import PriceRange
from matching.model.orders import Order, Side


@final
class Uncrossing:
    def __init__(self, price: int, lots: int) -> None:
        self.price: Final = price
        self.lots: Final = lots


@final
class Candidates:
    """A run of prices at which demand and supply are the same."""

    def __init__(self, low: int, high: int, demand_lots: int, supply_lots: int) -> None:
        self.low: Final = low
        self.high: Final = high
        self.lots: Final = min(demand_lots, supply_lots)
        self.surplus_lots: Final = demand_lots - supply_lots  # Above zero, buyers are left over.


def find_uncrossing(
    book: Book,
    limits: PriceRange | None,
    reference: int | None,
    excluded: list[Order] | None = None,
) -> Uncrossing | None:
    """The auction's price and volume, or None if nothing can trade. `excluded` take no part."""
    runs = [run for run in _candidates(book, limits, excluded or []) if run.lots > 0]
    if not runs:
        return None

    lots = max([run.lots for run in runs])
    runs = [run for run in runs if run.lots == lots]
    surplus = min([abs(run.surplus_lots) for run in runs])
    runs = [run for run in runs if abs(run.surplus_lots) == surplus]

    buyers_left = [run for run in runs if run.surplus_lots > 0]
    sellers_left = [run for run in runs if run.surplus_lots < 0]
    if buyers_left and sellers_left:
        # Any other price would leave an order unfilled that offered a better one.
        remaining = PriceRange(buyers_left[-1].high, sellers_left[0].low)
    elif buyers_left:
        return Uncrossing(runs[-1].high, lots)
    elif sellers_left:
        return Uncrossing(runs[0].low, lots)
    else:
        remaining = PriceRange(runs[0].low, runs[-1].high)
    if reference is None:
        reference = (remaining.low + remaining.high) // 2
    return Uncrossing(remaining.clamp(reference), lots)


def _lots(side: BookSide, excluded: list[Order]) -> tuple[int, dict[int, int]]:
    """Those of market orders, and the rest by price."""
    unpriced, priced = side.unpriced.lots, {level.price: level.lots for level in side.top(None)}
    for order in excluded:
        price = order.price
        if price is None:
            unpriced -= order.leaves_lots
        elif priced[price] == order.leaves_lots:
            del priced[price]
        else:
            priced[price] -= order.leaves_lots
    return unpriced, priced


def _candidates(book: Book, limits: PriceRange | None, excluded: list[Order]) -> list[Candidates]:
    """Every price from a tick below the lowest order to a tick above the highest, rising.

    Nothing changes between two orders' prices, so each gap is one run, however wide.
    """
    demand, bids = _lots(book.bids, [order for order in excluded if order.side is Side.BUY])
    supply, asks = _lots(book.asks, [order for order in excluded if order.side is Side.SELL])
    prices = sorted(bids | asks)
    if not prices:
        return []
    floor = max(prices[0] - 1, 1 if limits is None else limits.low)
    ceiling = prices[-1] + 1 if limits is None else min(prices[-1] + 1, limits.high)
    runs: list[Candidates] = []

    def add(low: int, high: int, demand_lots: int, supply_lots: int) -> None:
        low, high = max(low, floor), min(high, ceiling)
        if low <= high:
            runs.append(Candidates(low, high, demand_lots, supply_lots))

    demand += sum(bids.values())
    gap_start = floor
    for price in prices:
        add(gap_start, price - 1, demand, supply)
        supply += asks.get(price, 0)
        add(price, price, demand, supply)
        demand -= bids.get(price, 0)
        gap_start = price + 1
    add(gap_start, ceiling, demand, supply)
    return runs
