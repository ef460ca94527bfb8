"""Busting a trade of this trading day, or correcting its price (C-COR-3).

What follows from trades is worked out again from those that stand, as if they alone had been made.
"""

from bisect import bisect_left

from matching.events import TradeRevised
from matching.market.market import Market
from matching.orders import Trade
from matching.venue import Venue


def bust_trade(venue: Venue, trade_id: int) -> str | None:
    """Bust it, or change nothing and say why. A leg takes its whole spread with it."""
    parts = _find(venue, trade_id)
    objection = _check_standing(venue, trade_id, parts)
    if objection is not None:
        return objection
    whole = parts[0]
    for trade in parts:
        venue.tape.note(TradeRevised(trade, None))
        if trade.contract.legs is None:
            _take_out_of_positions(venue, trade)
            del venue.trades[_place(venue, trade.trade_id)]
    venue.tape.bust(whole, parts[1:])
    venue.revisions[whole.trade_id] = None
    _rework_prices(venue, parts)
    return None


def correct_trade(venue: Venue, trade_id: int, text: str) -> str | None:
    """Give it this price, or change nothing and say why. It keeps its id and its time."""
    parts = _find(venue, trade_id)
    objection = _check_standing(venue, trade_id, parts)
    if objection is not None:
        return objection
    whole = parts[0]
    tick = whole.contract.tick
    if whole.trade_id != trade_id:
        return f"trade {trade_id} is a leg; correct its spread's trade, {whole.trade_id}"
    try:
        price = tick.count(text)
    except ValueError as error:
        return str(error)
    if price is None:
        return f"price {text} is not a multiple of the tick, {tick.size}"
    if price == whole.price:
        return f"the price of trade {trade_id} is {tick.text(price)} already"

    corrected = [whole.at_price(price, None)]
    if whole.contract.legs is not None:  # As in matching, the near leg is the anchor.
        near, far = parts[1], parts[2]
        corrected.append(near.at_price(near.price, corrected[0]))
        corrected.append(far.at_price(near.price - price, corrected[0]))
    objection = _check_price(venue, corrected[-1])
    if objection is not None:
        return objection

    for old, new in zip(parts, corrected, strict=True):
        venue.tape.note(TradeRevised(old, new))
        if new.contract.legs is None:
            venue.trades[_place(venue, new.trade_id)] = new
    venue.tape.correct(whole.price, corrected[0], corrected[1:])
    venue.revisions[trade_id] = price
    _rework_prices(venue, parts)
    return None


def _place(venue: Venue, trade_id: int) -> int:
    return bisect_left(venue.trades, trade_id, key=_id_of)


def _id_of(trade: Trade) -> int:
    return trade.trade_id


def _find(venue: Venue, trade_id: int) -> list[Trade]:
    """An outright trade; or a spread's, then its near leg and its far; or nothing."""
    place = _place(venue, trade_id)
    if place == len(venue.trades):
        return []
    trade = venue.trades[place]
    spread = trade.spread
    if spread is None:
        return [trade] if trade.trade_id == trade_id else []
    if trade_id < spread.trade_id:
        return []
    near = _place(venue, spread.trade_id)
    return [spread, venue.trades[near], venue.trades[near + 1]]


def _check_standing(venue: Venue, trade_id: int, parts: list[Trade]) -> str | None:
    if not parts:
        if trade_id in venue.revisions and venue.revisions[trade_id] is None:
            return f"trade {trade_id} has been busted already"
        return f"trading day {venue.trading_day.date} has no standing trade with the id {trade_id}"
    # A new configuration may have dropped whatever had no order or position left.
    whole = parts[0]
    for order in (whole.buy, whole.sell):
        if order.trader not in venue.blotters:
            return f"session {order.trader}, a party to trade {trade_id}, has been removed"
        if order.account not in venue.portfolios:
            return f"account {order.account}, a party to trade {trade_id}, has been removed"
        if venue.blotters[order.trader].find(order.order_id) is not order or (
            venue.blotters[order.trader].participant != venue.portfolios[order.account].participant
        ):
            return f"a party to trade {trade_id} has been moved to another participant"
    board = venue.boards.get(whole.contract.product)
    if board is None or any(
        market.contract.tick.size != whole.contract.tick.size for market in board.markets
    ):
        return f"the rulebook no longer has {whole.contract.product} on the trade's tick"
    return None


def _check_price(venue: Venue, trade: Trade) -> str | None:
    symbol, text = trade.contract.symbol, trade.contract.tick.text
    outcome = f"that would put {symbol} at {text(trade.price)}"
    if trade.price <= 0:
        return f"{outcome}, which is not above zero"
    market = venue.markets.get(symbol)
    limits = None if market is None else market.limits
    if limits is not None and not limits.holds(trade.price):
        return f"{outcome}, outside its limits, {text(limits.low)} to {text(limits.high)}"
    return None


def _trades_in(venue: Venue, symbol: str) -> list[Trade]:
    return [trade for trade in venue.trades if trade.contract.symbol == symbol]


def _take_out_of_positions(venue: Venue, busted: Trade) -> None:
    trades = _trades_in(venue, busted.contract.symbol)
    for account in dict.fromkeys([busted.buy.account, busted.sell.account]):
        venue.portfolios[account].take_out(busted, trades)


def _rework_prices(venue: Venue, revised: list[Trade]) -> None:
    """A settlement price that has been published stands."""
    whole = revised[0]
    for trade in revised:
        if trade.contract.legs is None:
            venue.statistics.recount(trade.contract, _trades_in(venue, trade.contract.symbol))
    market = venue.markets.get(whole.contract.symbol)
    if market is not None:
        _rework_last_price(market, whole, _latest(venue, whole.contract.symbol))
    if venue.is_settled:
        venue.statistics.close_day(venue.portfolios)
        venue.compliance.close_day()


def _latest(venue: Venue, symbol: str) -> Trade | None:
    for trade in reversed(venue.trades):
        whole = trade.spread or trade
        if whole.contract.symbol == symbol:
            return whole
    return None


def _rework_last_price(market: Market, revised: Trade, latest: Trade | None) -> None:
    if latest is not None and latest.trade_id > revised.trade_id:
        return
    price = None if latest is None else latest.price
    market.last_price = price
    market.last_lots = 0 if latest is None else latest.lots
    if market.reference_price == revised.price:  # Unless a halt or the operator has moved it since.
        is_outside = (
            price is not None and market.limits is not None and not market.limits.holds(price)
        )
        market.reference_price = None if is_outside else price
