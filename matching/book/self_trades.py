"""Self-trade prevention in an auction: the orders that must go before it is held."""

from typing import Final

from matching.book.book import BookSide
from matching.book.contract_book import ContractBook
from matching.book.itayose import Uncrossing, find_uncrossing
from matching.model.orders import Order, Side

# Taking orders out moves the price, which may bring others in. After this many rounds, every
# order goes that could meet its own account at any price, so that the work stays bounded.
ROUNDS: Final = 4


def plan_auction(book: ContractBook) -> tuple[Uncrossing | None, list[Order]]:
    """The auction's price and volume, and the orders that are left out to find them."""
    limits, reference = book.limits, book.last_or_base_price()
    excluded: list[Order] = []
    uncrossing = find_uncrossing(book, limits, reference)
    for number in range(ROUNDS + 1 if book.stp_accounts else 0):
        if uncrossing is None:
            break
        crossing = _self_crossing(book, uncrossing.price if number < ROUNDS else None, excluded)
        if not crossing:
            break
        excluded += crossing
        uncrossing = find_uncrossing(book, limits, reference, excluded)
    return uncrossing, excluded


def _self_crossing(book: ContractBook, price: int | None, excluded: list[Order]) -> list[Order]:
    """Of the orders that accept the price, each that crosses an earlier one of its account's."""
    gone = {order.order_id for order in excluded}
    orders = _accepting(book, book.bids, price) + _accepting(book, book.asks, price)
    best_bids: dict[str, Order] = {}
    best_asks: dict[str, Order] = {}
    crossing: list[Order] = []
    for order in sorted(orders, key=lambda order: order.order_id):
        if order.order_id in gone:
            continue
        own, other = (best_bids, best_asks) if order.side is Side.BUY else (best_asks, best_bids)
        rival, best = other.get(order.account), own.get(order.account)
        if rival is not None and _reaches(order, rival):
            crossing.append(order)
        elif best is None or (best.price is not None and order.accepts(best.price)):
            own[order.account] = order
    return crossing


def _accepting(book: ContractBook, side: BookSide, price: int | None) -> list[Order]:
    orders: list[Order] = []
    for order in side.orders():
        if price is not None and not order.accepts(price):
            break
        if order.account in book.stp_accounts:
            orders.append(order)
    return orders


def _reaches(order: Order, opposite: Order) -> bool:
    return opposite.price is None or order.accepts(opposite.price)
