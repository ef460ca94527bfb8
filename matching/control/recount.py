"""Working out what no snapshot stores: each omnibus customer's lots, and the lots promised."""

from collections.abc import Iterator

from matching.accounts.ledger import Holding
from matching.accounts.pooled_lots import count_pooled, offset_pooled, pass_lots
from matching.accounts.positions import Portfolio
from matching.accounts.working_orders import oldest_first
from matching.base.old_decisions import (
    OMNIBUS_LOTS_ARE_POOLED,
    RESTING_ORDERS_ARE_NOT_REVIEWED,
    ROLL_COUNTS_AS_OPENING,
)
from matching.base.work import ENTRY
from matching.clearing.delivery.deliveries import follow_promise, note_all_due
from matching.clearing.trades import trades_of
from matching.model.clearing.records import Allocation, ClearingDay, PooledLots
from matching.model.clearing.run import CustomerMarks
from matching.model.orders import Order, Side, Trade
from matching.state import Venue


def upgrade_lots(venue: Venue, *, was_pooled: bool) -> None:
    """Orders that the earlier logic let rest are reviewed under this one."""
    recount_lots(venue)
    if was_pooled:
        for day in venue.house.clearing_days():
            _keep_pooled(venue, day)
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
        if portfolio.customers is not None:
            portfolio.set_divided(False)
    count_customers(venue, list(venue.portfolios.values()))
    _recount_fills(venue, venue.portfolios)
    for delivery in venue.house.state.deliveries.values():
        follow_promise(venue, delivery)
    note_all_due(venue.house)


def count_customers(venue: Venue, portfolios: list[Portfolio]) -> list[Portfolio]:
    """Divide among its customers each of these that is an undivided omnibus, and give those."""
    if venue.keeps(OMNIBUS_LOTS_ARE_POOLED):
        return []
    for day in venue.house.clearing_days():
        if day.pooled is not None:  # An account may have gone, or ceased to be an omnibus one.
            day.pooled = {
                name: lots for name, lots in day.pooled.items() if _is_omnibus(venue, name)
            }
    chosen: dict[str, Portfolio] = {}
    for portfolio in portfolios:
        if portfolio.is_omnibus and portfolio.customers is None:
            portfolio.set_divided(True)
            if portfolio.positions:
                chosen[portfolio.id] = portfolio
    if not chosen:
        return []
    house = venue.house
    for portfolio in chosen.values():
        _count_ledger(venue, portfolio)
    if house.previous_day is not None:
        uncopied = house.run.pages.uncopied if house.run and house.run.pages else 0
        unbooked = house.previous_trades + venue.trades[:uncopied]
        _count_day(chosen, house.previous_day, unbooked, on_previous_day=True)
    trades = venue.trades if house.today.day == venue.trading_day.date else []
    _count_day(chosen, house.today, trades, on_previous_day=False)
    for trade in venue.trades:
        for order in trade.orders():
            if order.account in chosen:
                owner = chosen[order.account].add_owner(order.customer)
                owner.count_volume(trade.contract.symbol, "", trade.lots)
    for portfolio in chosen.values():  # What else it has traded named no customer.
        assert portfolio.customers_total is not None
        for symbol, position in portfolio.positions.items():
            rest = position.traded_lots - portfolio.customers_total.position(symbol).traded_lots
            if rest > 0:
                portfolio.add_owner("").count_volume(symbol, "", rest)
    for order in _working_orders(venue, chosen):
        chosen[order.account].add_owner(order.customer).follow(order, order.leaves_lots, 0)
    for number in sorted(venue.promised):  # An account that has become an omnibus one.
        delivery = house.state.deliveries[number]
        for side in Side:
            if delivery.account(side) in chosen:
                owner = chosen[delivery.account(side)].add_owner(delivery.customer(side))
                owner.position(delivery.symbol).opened_by(side).promised_lots += delivery.lots
    _recount_fills(venue, chosen)
    return list(chosen.values())


def _working_orders(venue: Venue, chosen: dict[str, Portfolio]) -> list[Order]:
    """Oldest first. No other account's is looked at."""
    found: list[Order] = []
    for blotter in venue.blotters.values():
        for orders in blotter.by_contract.by_symbol().values():
            for side in Side:
                by_account = orders.by_account(side)
                for name in by_account.keys() & chosen.keys():
                    found += by_account[name].after(0, by_account[name].size)
    venue.work.add(len(found) * ENTRY)
    return oldest_first(found)


def _recount_fills(venue: Venue, chosen: dict[str, Portfolio]) -> None:
    for portfolio in chosen.values():
        for owner in portfolio.owners():
            for position in owner.positions.values():
                position.fills = position.previous_fills = None
    house = venue.house
    for day in [house.today] if house.run else house.clearing_days():
        is_previous = day is house.previous_day
        for trade in trades_of(venue, day):
            symbol, lots, price = trade.contract.symbol, trade.lots, trade.price
            for side, order in ((Side.BUY, trade.buy), (Side.SELL, trade.sell)):
                if order.account in chosen and trade.trade_id not in day.cleared_trades:
                    portfolio = chosen[order.account]
                    portfolio.count_fill(symbol, order.customer, side, lots, price, is_previous)
        for cleared in day.cleared_trades.values():
            for side in Side:
                for share in cleared.allocations(side):
                    if share.account in chosen:
                        portfolio, name = chosen[share.account], share.customer
                        portfolio.count_fill(
                            cleared.symbol, name, side, share.lots, cleared.price, is_previous
                        )


def _is_omnibus(venue: Venue, account: str) -> bool:
    return account in venue.portfolios and venue.portfolios[account].is_omnibus


def _keep_pooled(venue: Venue, day: ClearingDay) -> None:
    """Note what the day has seen so far, so that it is offset as it was when it was traded."""
    house, trades = venue.house, trades_of(venue, day)
    accounts: dict[str, dict[str, PooledLots]] = {
        name: {} for name in sorted(venue.portfolios) if _is_omnibus(venue, name)
    }
    day.pooled, day.last_pooled_trade = accounts, venue.sink.last_trade_id
    for trade_id, symbol, side, share in _allocations(day, trades):
        count_pooled(day, trade_id, symbol, side, share, 1)
    for account, by_symbol in accounts.items():
        portfolio = venue.portfolios[account]
        for symbol, customer, lots in day.declared.get(account, []):
            by_symbol.setdefault(symbol, PooledLots()).add(customer, 0, 0, lots)
        for symbol, holding in sorted(house.ledger.holdings.get(account, {}).items()):
            position = portfolio.position(symbol)
            if (day is house.previous_day) == bool(
                position.previous_long or position.previous_short
            ):
                _keep_booked(by_symbol, symbol, holding, portfolio.nets)
        for symbol in by_symbol:
            offset_pooled(house, portfolio, symbol)
    if not (trades or day.cleared_trades or any(accounts.values())):
        day.pooled, day.last_pooled_trade = None, 0


def _keep_booked(
    by_symbol: dict[str, PooledLots], symbol: str, holding: Holding, nets: bool
) -> None:
    """A run in progress has booked part of its day. A cascade leaves lots that are yet to net."""
    if holding.bought or holding.sold or (nets and holding.long and holding.short):
        pooled, start = by_symbol.setdefault(symbol, PooledLots()), holding.lots_by_customer()
        for name, (long, short, flagged) in holding.totals_by_customer().items():
            pooled.add(name, long - start[name][0], short - start[name][1], flagged)


def _count_ledger(venue: Venue, portfolio: Portfolio) -> None:
    """A run in progress has concluded some positions, and booked part of the day into others."""
    unconcluded = set()
    for symbol, position in portfolio.positions.items():
        if position.previous_long or position.previous_short:
            unconcluded.add(symbol)
        position.add(position, -1)
    run = venue.house.run
    marks = run.pages.marks if run and run.pages else None
    for symbol, holding in venue.house.ledger.holdings.get(portfolio.id, {}).items():
        if marks and marks.account == portfolio.id and symbol in marks.lots:
            _count_partly_marked(portfolio, symbol, holding, marks)
            continue
        for customer, lots in holding.totals_by_customer().items():
            portfolio.move(symbol, customer, *lots, symbol in unconcluded)


def _count_partly_marked(
    portfolio: Portfolio, symbol: str, holding: Holding, marks: CustomerMarks
) -> None:
    customers = holding.customers or {}
    unmarked = [own for name, own in customers.items() if not marks.has_marked(symbol, name)]
    totals = holding.totals_by_customer()
    totals[""] = holding.untagged_totals(marks.lots[symbol], unmarked)
    for name, lots in totals.items():
        portfolio.move(symbol, name, *lots, not marks.has_marked(symbol, name))


def _count_day(
    chosen: dict[str, Portfolio], day: ClearingDay, trades: list[Trade], *, on_previous_day: bool
) -> None:
    for _, symbol, side, share in _allocations(day, trades):
        if share.account in chosen:
            portfolio = chosen[share.account]
            portfolio.book(symbol, share.customer, side, share.effect, share.lots, on_previous_day)
    for account, portfolio in chosen.items():
        for symbol, customer, lots in day.declared.get(account, []):
            portfolio.move(symbol, customer, 0, 0, lots, on_previous_day)
        for symbol, pooled in (day.pooled or {}).get(account, {}).items():
            pass_lots(portfolio, symbol, pooled, 1, on_previous_day)


def _allocations(
    day: ClearingDay, trades: list[Trade]
) -> Iterator[tuple[int, str, Side, Allocation]]:
    for trade in trades:
        if trade.trade_id not in day.cleared_trades:
            for side, order in ((Side.BUY, trade.buy), (Side.SELL, trade.sell)):
                share = Allocation(
                    order.account, trade.lots, trade.effect_of(order), order.customer
                )
                yield trade.trade_id, trade.contract.symbol, side, share
    for cleared in day.cleared_trades.values():
        for side in Side:
            for share in cleared.allocations(side):
                yield cleared.trade_id, cleared.symbol, side, share
