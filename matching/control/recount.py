"""Working out what no snapshot stores: each omnibus customer's lots, and the lots promised."""

from collections.abc import Iterator

from matching.accounts.positions import Portfolio
from matching.base.old_decisions import (
    OMNIBUS_LOTS_ARE_POOLED,
    RESTING_ORDERS_ARE_NOT_REVIEWED,
    ROLL_COUNTS_AS_OPENING,
)
from matching.clearing.delivery.deliveries import follow_promise
from matching.model.clearing.records import Allocation, ClearingDay
from matching.model.orders import Side, Trade
from matching.state import Venue


def upgrade_lots(venue: Venue) -> None:
    """Orders that the earlier logic let rest are reviewed under this one."""
    recount_lots(venue)
    venue.remove_forbidden_orders()
    for portfolio in venue.portfolios.values():
        review_orders(venue, portfolio)
    venue.find_next_due()


def review_orders(venue: Venue, portfolio: Portfolio) -> None:
    for owner in portfolio.owners():
        for symbol, position in owner.positions.items():
            if position.working_lots(Side.BUY) or position.working_lots(Side.SELL):
                venue.note_move(portfolio, owner.customer, symbol)


def recount_lots(venue: Venue) -> None:
    venue.compliance.reviews_orders = not venue.keeps(RESTING_ORDERS_ARE_NOT_REVIEWED)
    venue.compliance.nets_rolls = not venue.keeps(ROLL_COUNTS_AS_OPENING)
    for portfolio in venue.portfolios.values():
        portfolio.customers = None
    count_customers(venue)
    for delivery in venue.house.state.deliveries.values():
        follow_promise(venue, delivery)


def count_customers(venue: Venue) -> list[Portfolio]:
    """Divide among its customers each omnibus account that is not divided yet, and give those."""
    if venue.keeps(OMNIBUS_LOTS_ARE_POOLED):
        return []
    chosen: dict[str, Portfolio] = {}
    for portfolio in venue.portfolios.values():
        if portfolio.is_omnibus and portfolio.customers is None:
            portfolio.customers = {}
            if portfolio.positions:
                chosen[portfolio.id] = portfolio
    if not chosen:
        return []
    house = venue.house
    for portfolio in chosen.values():
        _count_ledger(venue, portfolio)
    if house.previous_day is not None:
        _count_day(chosen, house.previous_day, house.previous_trades, on_previous_day=True)
    trades = venue.trades if house.today.day == venue.trading_day.date else []
    _count_day(chosen, house.today, trades, on_previous_day=False)
    for trade in venue.trades:
        for order in trade.orders():
            if order.account in chosen:
                owner = chosen[order.account].add_owner(order.customer)
                owner.position(trade.contract.symbol).traded_lots += trade.lots
    for book in venue.books.values():
        for order in book.orders():
            if order.account in chosen:
                chosen[order.account].add_owner(order.customer).follow(order, order.leaves_lots, 0)
    for number in sorted(venue.promised):  # An account that has become an omnibus one.
        delivery = house.state.deliveries[number]
        for side in Side:
            if delivery.account(side) in chosen:
                owner = chosen[delivery.account(side)].add_owner(delivery.customer(side))
                owner.position(delivery.symbol).opened_by(side).promised_lots += delivery.lots
    return list(chosen.values())


def _count_ledger(venue: Venue, portfolio: Portfolio) -> None:
    """A run in progress has concluded some positions, and booked part of the day into others."""
    unconcluded = set()
    for symbol, position in portfolio.positions.items():
        if position.previous_long or position.previous_short:
            unconcluded.add(symbol)
        position.add(position, -1)
    for symbol, holding in venue.house.ledger.holdings.get(portfolio.id, {}).items():
        for customer, lots in holding.totals_by_customer().items():
            portfolio.move(symbol, customer, *lots, symbol in unconcluded)


def _count_day(
    chosen: dict[str, Portfolio], day: ClearingDay, trades: list[Trade], *, on_previous_day: bool
) -> None:
    for symbol, side, share in _allocations(day, trades):
        if share.account in chosen:
            portfolio = chosen[share.account]
            portfolio.book(symbol, share.customer, side, share.effect, share.lots, on_previous_day)
    for account, portfolio in chosen.items():
        for symbol, customer, lots in day.declared.get(account, []):
            portfolio.move(symbol, customer, 0, 0, lots, on_previous_day)


def _allocations(day: ClearingDay, trades: list[Trade]) -> Iterator[tuple[str, Side, Allocation]]:
    for trade in trades:
        if trade.trade_id not in day.cleared_trades:
            for side, order in ((Side.BUY, trade.buy), (Side.SELL, trade.sell)):
                share = Allocation(
                    order.account, trade.lots, trade.effect_of(order), order.customer
                )
                yield trade.contract.symbol, side, share
    for cleared in day.cleared_trades.values():
        for side in Side:
            for share in cleared.allocations(side):
                yield cleared.symbol, side, share
