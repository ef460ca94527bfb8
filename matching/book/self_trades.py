"""Self-trade prevention in an auction: the orders that must go before it is held."""

from typing import Final

from matching.base.work import ENTRY, LOOK
from matching.book.book import BookSide
from matching.book.contract_book import ContractBook
from matching.book.itayose import Uncrossing, find_uncrossing
from matching.model.orders import Order, Side

# Taking orders out moves the price, which may bring others in. After this many rounds, every
# order goes that could meet its own account at any price, so that the work stays bounded.
ROUNDS: Final = 4
ORDER_LOOKS: Final = 4 * LOOK  # The work for one order in a round.


def plan_auction(book: ContractBook) -> tuple[Uncrossing | None, list[Order]]:
    """The auction's price and volume, and the orders that are left out to find them."""
    limits, reference = book.limits, book.last_or_base_price()
    excluded: list[Order] = []
    uncrossing = find_uncrossing(book, limits, reference)
    accounts = [] if uncrossing is None else _accounts_that_cross(book)
    for number in range(ROUNDS + 1 if accounts else 0):
        if uncrossing is None:
            break
        price = uncrossing.price if number < ROUNDS else None
        crossing = _self_crossing(book, accounts, price, excluded)
        if not crossing:
            break
        excluded += crossing
        uncrossing = find_uncrossing(book, limits, reference, excluded)
    return uncrossing, excluded


def _accounts_that_cross(book: ContractBook) -> list[str]:
    """Those with prevention whose own best bid reaches their own best offer."""
    accounts = book.bids.stp_accounts_here()
    book.sink.work.add(len(accounts) * LOOK)
    found: list[str] = []
    for account in accounts:
        ask = book.asks.first_of(account)
        if ask is not None:
            book.sink.work.add(ENTRY)
            bid = book.bids.first_of(account)
            if bid is not None and _reaches(bid, ask):
                found.append(account)
    return found


def _self_crossing(
    book: ContractBook, accounts: list[str], price: int | None, excluded: list[Order]
) -> list[Order]:
    """Of the orders that accept the price, each that crosses an earlier one of its account's."""
    gone = {order.order_id for order in excluded}
    orders = _accepting(book.bids, accounts, price) + _accepting(book.asks, accounts, price)
    book.sink.work.add((len(orders) + len(excluded)) * ORDER_LOOKS + len(accounts) * ENTRY)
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


def _accepting(side: BookSide, accounts: list[str], price: int | None) -> list[Order]:
    orders: list[Order] = []
    for account in accounts:
        for order in side.orders_of(account):
            if price is not None and not order.accepts(price):
                break
            orders.append(order)
    return orders


def _reaches(order: Order, opposite: Order) -> bool:
    return opposite.price is None or order.accepts(opposite.price)
