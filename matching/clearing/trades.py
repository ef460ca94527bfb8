"""Striking, moving and voiding the lots of a day that has not been run.

The ledger takes a deal in at the run. Positions follow it at once, so that limits see it.
"""

from collections.abc import Iterator
from dataclasses import replace

from matching.accounts.customers import lots_by_customer
from matching.base.rejects import Reject, RejectReason
from matching.model.clearing.filings import Booking
from matching.model.clearing.records import Allocation, ClearedTrade, ClearingDay
from matching.model.events import ClearedTradeChanged, TradeChangeKind
from matching.model.orders import Order, PositionEffect, Side, Trade, find_trade
from matching.rulebook.clearing_terms import TradeKind
from matching.state import Venue


def trades_of(venue: Venue, clearing_day: ClearingDay) -> list[Trade]:
    """The on-book trades of a day that takes filings."""
    if clearing_day is venue.house.previous_day:
        return venue.house.previous_trades
    return venue.trades if clearing_day.day == venue.trading_day.date else []


def as_cleared(venue: Venue, clearing_day: ClearingDay, trade: Trade) -> ClearedTrade:
    """An on-book trade as it stands. Only one that is changed needs to be kept as a deal."""
    return clearing_day.cleared_trades.get(trade.trade_id) or ClearedTrade(
        trade.trade_id,
        TradeKind.ON_BOOK,
        trade.contract.symbol,
        trade.price,
        trade.time_ns,
        [_executed(venue, trade, trade.buy)],
        [_executed(venue, trade, trade.sell)],
    )


def cleared_trades(venue: Venue, clearing_day: ClearingDay) -> Iterator[ClearedTrade]:
    for trade in trades_of(venue, clearing_day):
        yield as_cleared(venue, clearing_day, trade)
    for cleared in clearing_day.cleared_trades.values():
        if cleared.kind is not TradeKind.ON_BOOK:
            yield cleared


def find_cleared_trade(venue: Venue, trade_id: int) -> tuple[ClearingDay, ClearedTrade] | None:
    house = venue.house
    for clearing_day in (house.earliest(), house.today):
        trade = find_trade(trades_of(venue, clearing_day), trade_id)
        if trade is not None:
            return clearing_day, as_cleared(venue, clearing_day, trade)
        if trade_id in clearing_day.cleared_trades:
            return clearing_day, clearing_day.cleared_trades[trade_id]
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


def closing(account: str, lots: int, customer: str = "") -> Allocation:
    return Allocation(account, lots, PositionEffect.CLOSE, customer)


def book_trade(
    venue: Venue,
    clearing_day: ClearingDay,
    kind: TradeKind,
    symbol: str,
    price: int | None,
    side: Side,
    parts: list[Allocation],
    others: list[Allocation],
) -> ClearedTrade:
    """`parts` are on `side`, and `others` opposite."""
    buys, sells = (parts, others) if side is Side.BUY else (others, parts)
    assert (
        sum(allocation.lots for allocation in buys)
        == sum(allocation.lots for allocation in sells)
        > 0
    )
    sink = venue.sink
    cleared = ClearedTrade(sink.next_trade_id(), kind, symbol, price, sink.time_ns, buys, sells)
    cleared.stand_in = price or latest_price(venue, symbol)
    clearing_day.cleared_trades[cleared.trade_id] = cleared
    _count(venue, clearing_day, cleared, 1)
    sink.emit(
        ClearedTradeChanged(
            clearing_day.day, cleared, TradeChangeKind.BOOKED, firms_of(venue, cleared)
        )
    )
    return cleared


def void(venue: Venue, clearing_day: ClearingDay, cleared: ClearedTrade) -> None:
    """Take its lots back from wherever they now are."""
    clearing_day.cleared_trades.pop(cleared.trade_id, None)
    _count(venue, clearing_day, cleared, -1)
    venue.sink.emit(
        ClearedTradeChanged(
            clearing_day.day, cleared, TradeChangeKind.CANCELLED, firms_of(venue, cleared)
        )
    )


def rebook(
    venue: Venue,
    clearing_day: ClearingDay,
    cleared: ClearedTrade,
    side: Side,
    parts: list[Allocation],
) -> None:
    """Make these the parts of one side. The other side is untouched."""
    before = cleared.allocations(side)
    assert sum(allocation.lots for allocation in parts) == cleared.lots
    firms = _firms(venue, before + parts)
    _follow(venue, clearing_day, cleared.symbol, side, parts, 1)
    _follow(venue, clearing_day, cleared.symbol, side, before, -1)
    before[:] = merged(parts)
    clearing_day.cleared_trades[cleared.trade_id] = cleared
    venue.sink.emit(ClearedTradeChanged(clearing_day.day, cleared, TradeChangeKind.REBOOKED, firms))


def release_offered(venue: Venue, trade_id: int, case: int) -> None:
    """Free the lots that a give-up held, as it has come to nothing."""
    for clearing_day in venue.house.clearing_days():
        cleared = clearing_day.cleared_trades.get(trade_id)
        for parts in [] if cleared is None else [cleared.buys, cleared.sells]:
            freed = [
                replace(allocation, case=0) if allocation.case == case else allocation
                for allocation in parts
            ]
            parts[:] = merged(freed)


def held_lots(
    venue: Venue, clearing_day: ClearingDay, account: str, symbol: str
) -> tuple[int, int]:
    """Long and short, as that day stands."""
    return venue.portfolios[account].held(symbol, clearing_day is venue.house.previous_day)


def customers_of(
    venue: Venue, clearing_day: ClearingDay, account: str, symbol: str
) -> dict[str, tuple[int, int]]:
    """The same by customer. For an omnibus account it reads through the open days' trades."""
    house, portfolio = venue.house, venue.portfolios[account]
    if not portfolio.is_omnibus:
        return {"": held_lots(venue, clearing_day, account, symbol)}
    days = [
        (at, trades_of(venue, at)) for at in house.clearing_days() if at.day <= clearing_day.day
    ]
    return lots_by_customer(house.ledger, portfolio, symbol, days)


def latest_price(venue: Venue, symbol: str) -> int:
    """Of a contract in which there are positions, and so has been a price of some kind."""
    house, contract = venue.house, venue.house.specification(symbol).contract
    price = venue.settlement.latest(contract) or house.ledger.marks.get(symbol)
    price = price or venue.settlement.base_price(contract)
    if price is not None:
        return price
    trades = [cleared for at in house.clearing_days() for cleared in cleared_trades(venue, at)]
    return [cleared.price or cleared.stand_in for cleared in trades if cleared.symbol == symbol][-1]


def merged(parts: list[Allocation]) -> list[Allocation]:
    """Parts that differ only in their lots become one."""
    alike: dict[tuple[object, ...], Allocation] = {}
    for allocation in parts:
        key = (allocation.booking(), allocation.origin, allocation.case, allocation.giver)
        alike[key] = replace(
            allocation, lots=allocation.lots + (alike[key].lots if key in alike else 0)
        )
    return list(alike.values())


def firms_of(venue: Venue, cleared: ClearedTrade) -> list[str]:
    return _firms(venue, cleared.buys + cleared.sells)


def _firms(venue: Venue, parts: list[Allocation]) -> list[str]:
    return sorted({venue.house.firm_of(allocation.account): None for allocation in parts})


def _executed(venue: Venue, trade: Trade, order: Order) -> Allocation:
    customer = order.customer if venue.portfolios[order.account].is_omnibus else ""
    return Allocation(order.account, trade.lots, trade.effect_of(order), customer)


def _count(venue: Venue, clearing_day: ClearingDay, cleared: ClearedTrade, sign: int) -> None:
    for side in Side:
        _follow(venue, clearing_day, cleared.symbol, side, cleared.allocations(side), sign)
    if cleared.kind is not TradeKind.ON_BOOK and cleared.kind.adds_volume():
        contract = venue.house.specification(cleared.symbol).contract
        price = cleared.price or venue.settlement.price(clearing_day.day, contract) or 0
        venue.statistics.count_off_book(clearing_day.day, contract, price, sign * cleared.lots)


def _follow(
    venue: Venue,
    clearing_day: ClearingDay,
    symbol: str,
    side: Side,
    parts: list[Allocation],
    sign: int,
) -> None:
    on_previous_day = clearing_day is venue.house.previous_day
    for allocation in parts:
        venue.portfolios[allocation.account].book(
            symbol, side, allocation.effect, sign * allocation.lots, on_previous_day
        )
