"""Booking, moving and voiding the lots of a day that has not been run.

The ledger takes a trade in at the run. Positions follow it at once, so that limits see it.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from matching.accounts.customers import lots_by_customer
from matching.accounts.pooled_lots import count_pooled
from matching.base.old_decisions import VOLUME_COUNTS_ONLY_FILLS
from matching.base.rejects import Reject, RejectReason
from matching.base.work import ENTRY
from matching.model.clearing.filings import Booking
from matching.model.clearing.records import Allocation, ClearedTrade, ClearingDay
from matching.model.events import ClearedTradeChanged, TradeChangeKind
from matching.model.money import pro_rata
from matching.model.orders import Order, PositionEffect, Side, Trade, find_trade
from matching.rulebook.clearing_terms import TradeKind
from matching.state import Venue

ALLOCATION_WORK = 10 * ENTRY


def trades_of(venue: Venue, day: ClearingDay) -> list[Trade]:
    """The on-book trades of a day that takes filings."""
    if day is venue.house.previous_day:
        return venue.house.previous_trades
    return venue.trades if day.day == venue.trading_day.date else []


def as_cleared(venue: Venue, day: ClearingDay, trade: Trade) -> ClearedTrade:
    """An on-book trade as it stands. Only one that is changed is kept in `cleared_trades`."""
    return day.cleared_trades.get(trade.trade_id) or ClearedTrade(
        trade.trade_id,
        TradeKind.ON_BOOK,
        trade.contract.symbol,
        trade.price,
        trade.time_ns,
        [_executed(venue, trade, trade.buy)],
        [_executed(venue, trade, trade.sell)],
    )


def cleared_trades(venue: Venue, day: ClearingDay) -> Iterator[ClearedTrade]:
    for trade in trades_of(venue, day):
        yield as_cleared(venue, day, trade)
    for cleared in day.cleared_trades.values():
        if cleared.kind is not TradeKind.ON_BOOK:
            yield cleared


def find_cleared_trade(venue: Venue, trade_id: int) -> tuple[ClearingDay, ClearedTrade] | None:
    house = venue.house
    for day in (house.earliest(), house.today):
        trade = find_trade(trades_of(venue, day), trade_id)
        if trade is not None:
            return day, as_cleared(venue, day, trade)
        if trade_id in day.cleared_trades:
            return day, day.cleared_trades[trade_id]
    return None


def no_such_trade(venue: Venue, trade_id: int, whose: str = "") -> Reject:
    """It reads the same whether or not the trade is someone else's."""
    house = venue.house
    if venue.sink.id_base < trade_id <= house.state.last_final_trade:
        return Reject(
            f"too late: trade {trade_id} is not of an open day, and the daily run of "
            f"{house.final_day()} has made the days before {house.earliest().day} final",
            RejectReason.LATE,
        )
    text = f"{whose or 'there is'} no standing trade {trade_id}; a spread's goes by its legs' ids"
    return Reject(text, RejectReason.UNKNOWN_NUMBER)


def allocation_of(booking: Booking, lots: int) -> Allocation:
    return Allocation(booking.account, lots, booking.effect, booking.customer)


def total_lots(allocations: Iterable[Allocation]) -> int:
    return sum(allocation.lots for allocation in allocations)


def closing(account: str, lots: int, customer: str = "") -> Allocation:
    return Allocation(account, lots, PositionEffect.CLOSE, customer)


def book_trade(
    venue: Venue,
    day: ClearingDay,
    kind: TradeKind,
    symbol: str,
    price: int | None,
    side: Side,
    ours: list[Allocation],
    theirs: list[Allocation],
) -> ClearedTrade:
    """`ours` are on `side`, and `theirs` opposite."""
    buys, sells = (ours, theirs) if side is Side.BUY else (theirs, ours)
    assert total_lots(buys) == total_lots(sells) > 0
    if kind is TradeKind.FORCED:
        buys = _among_customers(venue, day, symbol, Side.BUY, buys)
        sells = _among_customers(venue, day, symbol, Side.SELL, sells)
    sink = venue.sink
    cleared = ClearedTrade(sink.next_trade_id(), kind, symbol, price, sink.time_ns, buys, sells)
    cleared.fallback_price = price or latest_price(venue, symbol)
    day.keep(cleared)
    _apply(venue, day, cleared, TradeChangeKind.BOOKED)
    return cleared


def void(venue: Venue, day: ClearingDay, cleared: ClearedTrade) -> None:
    """Take its lots back from wherever they now are."""
    if cleared.trade_id in day.cleared_trades:
        day.take(cleared.trade_id)
    _apply(venue, day, cleared, TradeChangeKind.CANCELLED)


def rebook(
    venue: Venue, day: ClearingDay, cleared: ClearedTrade, side: Side, new: list[Allocation]
) -> None:
    """Make these the allocations of one side. The other side is untouched."""
    old = cleared.allocations(side)
    assert total_lots(new) == cleared.lots
    firms = _firms(venue, old + new)
    before, after = _lots_by_booking(old), _lots_by_booking(new)
    for sign, moved in ((1, after - before), (-1, before - after)):
        shares = [allocation_of(booking, lots) for booking, lots in moved.items()]
        _move_positions(venue, day, cleared, side, shares, sign)
    gained: Counter[tuple[str, str]] = Counter()
    for sign, allocations in ((1, new), (-1, old)):
        for allocation in allocations:
            gained[allocation.account, allocation.customer] += sign * allocation.lots
    arrivals = [Allocation(key[0], lots, customer=key[1]) for key, lots in (+gained).items()]
    _count_volume(venue, day, cleared.symbol, arrivals, 1)
    old[:] = merged(new)
    day.keep(cleared)
    venue.sink.emit(ClearedTradeChanged(day.day, cleared, TradeChangeKind.REBOOKED, firms))


def count_fills(venue: Venue, day: ClearingDay, cleared: ClearedTrade, sign: int) -> None:
    """At its price, where its lots now are; or, with -1, take that back."""
    symbol, is_previous = cleared.symbol, day is venue.house.previous_day
    for side in Side:
        for share in cleared.allocations(side):
            portfolio, lots = venue.portfolios[share.account], sign * share.lots
            portfolio.count_fill(symbol, share.customer, side, lots, cleared.price, is_previous)


def release_offered(venue: Venue, trade_id: int, case: int) -> None:
    """Free the lots that a give-up held, as it has come to nothing."""
    for day in venue.house.clearing_days():
        cleared = day.cleared_trades.get(trade_id)
        for side in [] if cleared is None else [cleared.buys, cleared.sells]:
            freed = [replace(held, case=0) if held.case == case else held for held in side]
            side[:] = merged(freed)


def held_lots(venue: Venue, day: ClearingDay, account: str, symbol: str) -> tuple[int, int]:
    """Long and short, as that day stands."""
    return venue.portfolios[account].held(symbol, day is venue.house.previous_day)


def customers_of(
    venue: Venue, day: ClearingDay, account: str, symbol: str
) -> dict[str, tuple[int, int]]:
    """The same by customer, with the untagged lots first."""
    house, portfolio = venue.house, venue.portfolios[account]
    if not portfolio.is_omnibus:
        return {"": held_lots(venue, day, account, symbol)}
    if portfolio.customers is not None:
        is_previous, names = day is house.previous_day, sorted({"", *portfolio.customers})
        return {name: portfolio.owner(name).held(symbol, is_previous) for name in names}
    open_days = [open_day for open_day in house.clearing_days() if open_day.day <= day.day]
    trades = [(open_day, trades_of(venue, open_day)) for open_day in open_days]
    return lots_by_customer(house.ledger, portfolio, symbol, trades)


def latest_price(venue: Venue, symbol: str) -> int:
    """Of a contract in which there are positions, and so has been a price of some kind."""
    house, contract = venue.house, venue.house.specification(symbol).contract
    price = venue.settlement.latest(contract) or house.ledger.marks.get(symbol)
    price = price or venue.settlement.base_price(contract)
    if price is not None:
        return price
    trades = [cleared for day in house.clearing_days() for cleared in cleared_trades(venue, day)]
    return [trade.price or trade.fallback_price for trade in trades if trade.symbol == symbol][-1]


def merged(allocations: list[Allocation]) -> list[Allocation]:
    """Allocations that differ only in their lots become one."""
    alike: dict[tuple[object, ...], Allocation] = {}
    for allocation in allocations:
        key = (allocation.booking(), allocation.origin, allocation.case, allocation.giver)
        earlier = alike[key].lots if key in alike else 0
        alike[key] = replace(allocation, lots=earlier + allocation.lots)
    return list(alike.values())


def firms_of(venue: Venue, cleared: ClearedTrade) -> list[str]:
    return _firms(venue, cleared.buys + cleared.sells)


def _lots_by_booking(allocations: list[Allocation]) -> Counter[Booking]:
    lots: Counter[Booking] = Counter()
    for allocation in allocations:
        lots[allocation.booking()] += allocation.lots
    return lots


def _firms(venue: Venue, allocations: list[Allocation]) -> list[str]:
    return sorted({venue.house.firm_of(allocation.account) for allocation in allocations})


def _executed(venue: Venue, trade: Trade, order: Order) -> Allocation:
    customer = order.customer if venue.portfolios[order.account].is_omnibus else ""
    return Allocation(order.account, trade.lots, trade.effect_of(order), customer)


def _among_customers(
    venue: Venue, day: ClearingDay, symbol: str, side: Side, allocations: list[Allocation]
) -> list[Allocation]:
    """A forced close of an omnibus account's lots falls on their owners, pro rata."""
    shared: list[Allocation] = []
    for whole in allocations:
        is_divided = venue.portfolios[whole.account].customers is not None
        if not is_divided or whole.customer or whole.effect is not PositionEffect.CLOSE:
            shared.append(whole)
            continue
        lots = customers_of(venue, day, whole.account, symbol)
        held = {name: short if side is Side.BUY else long for name, (long, short) in lots.items()}
        shares = pro_rata(whole.lots, held)
        shared += [closing(whole.account, share, name) for name, share in shares.items() if share]
    return shared


def _count_volume(
    venue: Venue, day: ClearingDay, symbol: str, allocations: list[Allocation], sign: int
) -> None:
    """Towards a cap on the trading day's volume."""
    if day.day == venue.trading_day.date and not venue.keeps(VOLUME_COUNTS_ONLY_FILLS):
        for share in allocations:
            venue.portfolios[share.account].count_volume(symbol, share.customer, sign * share.lots)


def _apply(venue: Venue, day: ClearingDay, cleared: ClearedTrade, change: TradeChangeKind) -> None:
    """Add its lots to positions and volume or, if it is cancelled, take them away."""
    sign = -1 if change is TradeChangeKind.CANCELLED else 1
    day.off_book.count(cleared, sign)
    for side in Side:
        _move_positions(venue, day, cleared, side, cleared.allocations(side), sign)
    if cleared.kind is not TradeKind.ON_BOOK and cleared.kind.adds_volume():
        contract = venue.house.specification(cleared.symbol).contract
        price = cleared.price or venue.settlement.price(day.day, contract) or 0
        venue.statistics.count_off_book(day.day, contract, price, sign * cleared.lots)
        _count_volume(venue, day, cleared.symbol, cleared.buys + cleared.sells, sign)
    venue.sink.emit(ClearedTradeChanged(day.day, cleared, change, firms_of(venue, cleared)))


def _move_positions(
    venue: Venue,
    day: ClearingDay,
    cleared: ClearedTrade,
    side: Side,
    moved: list[Allocation],
    sign: int,
) -> None:
    symbol, on_previous_day = cleared.symbol, day is venue.house.previous_day
    for allocation in moved:
        portfolio, customer = venue.portfolios[allocation.account], allocation.customer
        venue.work.add(2 * ALLOCATION_WORK)
        venue.note_move(portfolio, customer, symbol)
        lots = sign * allocation.lots
        portfolio.book(symbol, customer, side, allocation.effect, lots, on_previous_day)
        portfolio.count_fill(symbol, customer, side, lots, cleared.price, on_previous_day)
        count_pooled(day, cleared.trade_id, symbol, side, allocation, sign)
        venue.rework_pooled_lots(portfolio, symbol)
