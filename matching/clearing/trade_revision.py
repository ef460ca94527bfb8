"""Cancelling a trade whose day has not been run, or correcting its price.

What follows from trades is worked out again from those that stand, as if they alone had been made.
"""

from matching.base.old_decisions import LATE_BUST_SKIPS_ORDERS, LATE_CORRECTION_IS_REFUSED
from matching.base.rejects import Reject
from matching.book.contract_book import ContractBook
from matching.book.price_limits import ends_of
from matching.clearing.delivery.final_values import missing_openings, warn_of_missing_openings
from matching.clearing.filings.trade_changes import cancel_trade
from matching.clearing.repricing import follow_trades, revise_statistics
from matching.clearing.trades import as_cleared, count_fills, find_cleared_trade, trades_of
from matching.model.clearing.records import ClearedTrade, ClearingDay
from matching.model.events import TradeRevised
from matching.model.operator_actions import BustTrade, CorrectTrade
from matching.model.orders import Order, Trade, place_of
from matching.rulebook.clearing_terms import TradeKind
from matching.rulebook.contracts import Contract
from matching.state import Venue

# A stop-loss is irrevocable, and the others are one step of a longer procedure.
IRREVOCABLE = (TradeKind.STOP_LOSS, TradeKind.EARLY_DELIVERY, TradeKind.REVERSAL)


def bust_trade(venue: Venue, action: BustTrade) -> None:
    """A leg takes its whole spread with it."""
    trade_id = action.trade_id
    found = find_cleared_trade(venue, trade_id)
    if found is not None and found[1].kind is not TradeKind.ON_BOOK:
        _bust_off_book(venue, *found)
        return
    clearing_day, revised = _find_on_book(venue, trade_id)
    is_today = clearing_day.day == venue.trading_day.date
    _check_revisable(venue, trade_id, revised, is_today)
    told = missing_openings(venue, clearing_day.day)
    trades, whole = trades_of(venue, clearing_day), revised[0]
    for trade in revised:
        venue.sink.emit(TradeRevised(trade, None))
        if trade.contract.legs is None:
            cancel_trade(venue, clearing_day, as_cleared(venue, clearing_day, trade))
            del trades[place_of(trades, trade.trade_id)]
            revise_statistics(venue, clearing_day, trade, None)
            for order in trade.orders() if is_today else ():
                portfolio = venue.portfolios[order.account]
                portfolio.count_volume(trade.contract.symbol, order.customer, -trade.lots)
    if is_today or not venue.keeps(LATE_BUST_SKIPS_ORDERS):
        orders = _orders_to_tell(venue, whole, is_today)
        venue.sink.bust(whole, revised[1:], clearing_day.day, orders)
    venue.revisions[whole.trade_id] = None
    _rework_prices(venue, clearing_day, revised, told)


def correct_trade(venue: Venue, action: CorrectTrade) -> None:
    """It keeps its id and its time."""
    trade_id, text = action.trade_id, action.price
    clearing_day, revised = _find_on_book(venue, trade_id)
    if not revised and find_cleared_trade(venue, trade_id) is not None:
        raise Reject(f"trade {trade_id} is off the book; bust it instead")
    is_today = clearing_day.day == venue.trading_day.date
    _check_revisable(venue, trade_id, revised, is_today)
    if not is_today and venue.keeps(LATE_CORRECTION_IS_REFUSED):
        raise Reject(f"trade {trade_id} is of a day that has ended; bust it instead")
    trades, whole = trades_of(venue, clearing_day), revised[0]
    tick = whole.contract.tick
    if whole.trade_id != trade_id:
        raise Reject(f"trade {trade_id} is a leg; correct its spread's trade, {whole.trade_id}")
    try:
        price = tick.count(text)
    except ValueError as error:
        raise Reject(str(error)) from None
    if price is None:
        raise Reject(f"price {text} is not a multiple of the tick, {tick.size}")
    if price == whole.price:
        raise Reject(f"the price of trade {trade_id} is {tick.text(price)} already")

    corrected = [whole.at_price(price, None)]
    if whole.contract.legs is not None:  # As in matching, the near leg is the anchor.
        near, far = revised[1], revised[2]
        corrected.append(near.at_price(near.price, corrected[0]))
        corrected.append(far.at_price(near.price - price, corrected[0]))
    _check_price(venue, clearing_day, corrected[-1])

    told = missing_openings(venue, clearing_day.day)
    for old, new in zip(revised, corrected, strict=True):
        venue.sink.emit(TradeRevised(old, new))
        if new.contract.legs is None:
            count_fills(venue, clearing_day, as_cleared(venue, clearing_day, old), -1)
            trades[place_of(trades, new.trade_id)] = new
            revise_statistics(venue, clearing_day, old, new)
            if new.trade_id in clearing_day.cleared_trades:
                clearing_day.cleared_trades[new.trade_id].price = new.price
            count_fills(venue, clearing_day, as_cleared(venue, clearing_day, new), 1)
    orders = _orders_to_tell(venue, whole, is_today)
    venue.sink.correct(whole.price, corrected[0], corrected[1:], clearing_day.day, orders)
    venue.revisions[trade_id] = price
    _rework_prices(venue, clearing_day, revised, told)


def _bust_off_book(venue: Venue, clearing_day: ClearingDay, cleared: ClearedTrade) -> None:
    if cleared.kind in IRREVOCABLE:
        text = f"trade {cleared.trade_id} is a {cleared.kind} trade, which cannot be cancelled"
        raise Reject(text)
    cancel_trade(venue, clearing_day, cleared)
    venue.revisions[cleared.trade_id] = None


def _find_on_book(venue: Venue, trade_id: int) -> tuple[ClearingDay, list[Trade]]:
    for clearing_day in (venue.house.earliest(), venue.house.today):
        revised = _with_legs(trades_of(venue, clearing_day), trade_id)
        if revised:
            break
    return clearing_day, revised


def _orders_to_tell(venue: Venue, trade: Trade, is_today: bool) -> list[Order]:
    return [order for order in trade.orders() if is_today or _has_session(venue, order)]


def _has_session(venue: Venue, order: Order) -> bool:
    """Since its day ended, its session may have been removed, or given to another firm."""
    blotter, portfolio = venue.blotters.get(order.trader), venue.portfolios.get(order.account)
    if blotter is None or portfolio is None:
        return False
    return order.leaves_lots > 0 or blotter.participant == portfolio.participant


def _with_legs(trades: list[Trade], trade_id: int) -> list[Trade]:
    """An outright trade; or a spread's, then its near leg and its far; or nothing."""
    place = place_of(trades, trade_id)
    if place == len(trades):
        return []
    trade = trades[place]
    spread = trade.spread
    if spread is None:
        return [trade] if trade.trade_id == trade_id else []
    if trade_id < spread.trade_id:
        return []
    near = place_of(trades, spread.trade_id)
    return [spread, trades[near], trades[near + 1]]


def _check_revisable(venue: Venue, trade_id: int, revised: list[Trade], is_today: bool) -> None:
    house = venue.house
    if not revised:
        if trade_id in venue.revisions and venue.revisions[trade_id] is None:
            raise Reject(f"trade {trade_id} has been busted already")
        if venue.sink.id_base < trade_id <= house.state.last_final_trade:
            raise Reject(f"the days up to {house.final_day()} are final; reverse the trade instead")
        text = f"trading day {venue.trading_day.date} has no standing trade with the id {trade_id}"
        raise Reject(text)
    # A new configuration may have dropped or moved a session that had no order left.
    for order in (revised[0].buy, revised[0].sell) if is_today else ():
        if order.trader not in venue.blotters:
            raise Reject(f"session {order.trader}, a party to trade {trade_id}, has been removed")
        if venue.blotters[order.trader].find(order.order_id) is not order:
            raise Reject(f"a party to trade {trade_id} has been moved to another participant")


def _check_price(venue: Venue, clearing_day: ClearingDay, trade: Trade) -> None:
    symbol, text = trade.contract.symbol, trade.contract.tick.text
    outcome = f"that would put {symbol} at {text(trade.price)}"
    if trade.price <= 0:
        raise Reject(f"{outcome}, which is not above zero")
    if clearing_day.day == venue.trading_day.date:
        book = venue.books.get(symbol)
        ends = None if book is None else ends_of(book.limits)
    else:
        ends = venue.settlement.limits(clearing_day.day, trade.contract)
    if ends is not None and not ends[0] <= trade.price <= ends[1]:
        raise Reject(f"{outcome}, outside its limits, {text(ends[0])} to {text(ends[1])}")


def _rework_prices(
    venue: Venue, clearing_day: ClearingDay, revised: list[Trade], told: list[str]
) -> None:
    """`told` are the months that had no opening price before."""
    whole, months = revised[0], [trade.contract for trade in revised if trade.contract.legs is None]
    follow_trades(venue, clearing_day, months)
    warn_of_missing_openings(venue, clearing_day.day, told)
    if clearing_day.day != venue.trading_day.date:
        return
    book = venue.books.get(whole.contract.symbol)
    if book is not None:
        _rework_last_price(book, whole, _latest(venue, whole.contract))
    if venue.is_settled:
        venue.statistics.close_day(venue.totals.every())


def _latest(venue: Venue, contract: Contract) -> Trade | None:
    month = contract if contract.legs is None else contract.legs[0]
    activity = venue.statistics.activity(venue.trading_day.date, month.symbol)
    if activity is None:
        return None
    if contract.legs is None:
        found = activity.index.ends(venue.trades, 0)
    else:
        legs = activity.index.spreads.get(contract.symbol)
        found = [] if legs is None else legs.ends(venue.trades, 0)
    return (found[1].spread or found[1]) if found else None


def _rework_last_price(book: ContractBook, revised: Trade, latest: Trade | None) -> None:
    if latest is not None and latest.trade_id > revised.trade_id:
        return
    price = None if latest is None else latest.price
    book.last_price = price
    book.last_lots = 0 if latest is None else latest.lots
    if book.reference_price == revised.price:  # Unless a halt or the operator has moved it since.
        is_outside = price is not None and book.limits is not None and not book.limits.holds(price)
        book.reference_price = None if is_outside else price
