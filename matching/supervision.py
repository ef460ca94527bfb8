"""The operator's measures: checked in full first, so that a refusal changes nothing."""

from matching.backoffice.defaults import check_lift
from matching.backoffice.trade_revision import bust_trade, correct_trade
from matching.board import Board
from matching.charter_adoption import adopt_schedule
from matching.charter_checks import check_schedule
from matching.commands import TakeMeasure
from matching.events import CancelCause, MeasureRefused
from matching.market.market import Market
from matching.measures import (
    Announce,
    BustTrade,
    CancelOrders,
    ChangeSchedule,
    CorrectTrade,
    Halt,
    Measure,
    MemberMeasure,
    OverrideSettlement,
    Resume,
    Scope,
    SetBasePrice,
    SetBasePrices,
    SetCentralMonth,
    SetLimitWidth,
    SetReferencePrice,
)
from matching.member_measures import Lift
from matching.orders import Order
from matching.rulebook.ticks import split_decimal
from matching.venue import Venue


class Objection(Exception):
    pass


def take_measure(venue: Venue, command: TakeMeasure) -> None:
    """What a measure does to phases, limits and orders follows at once, as work that is due."""
    try:
        _apply(venue, command.measure)
    except Objection as objection:
        venue.tape.note(MeasureRefused(str(objection)))
        return
    now = venue.tape.time_ns
    for board in venue.boards.values():
        board.end_period(now)
    venue.find_next_due()
    venue.house.hand_out()
    venue.publish(command.measure, command.operator, command.reason)


def _apply(venue: Venue, measure: Measure) -> None:
    if isinstance(measure, Halt):
        _halt(venue, measure.scope)
    elif isinstance(measure, Resume):
        _resume(venue, measure.scope)
    elif isinstance(measure, SetBasePrice):
        _set_base_prices(venue, {measure.symbol: measure.price})
    elif isinstance(measure, SetBasePrices):
        if measure.trading_day != venue.trading_day.date:
            raise Objection(f"the trading day is now {venue.trading_day.date}; try again")
        _set_base_prices(venue, measure.prices)
    elif isinstance(measure, SetLimitWidth):
        _set_limit_width(venue, measure.scope, measure.width)
    elif isinstance(measure, SetReferencePrice):
        _set_reference_price(_month(venue, measure.symbol), measure.price)
    elif isinstance(measure, SetCentralMonth):
        _set_central_month(venue, _month(venue, measure.symbol))
    elif isinstance(measure, CancelOrders):
        _cancel_orders(venue, measure)
    elif isinstance(measure, BustTrade):
        _require(bust_trade(venue, measure.trade_id))
    elif isinstance(measure, CorrectTrade):
        _require(correct_trade(venue, measure.trade_id, measure.price))
    elif isinstance(measure, ChangeSchedule):
        _change_schedule(venue, measure)
    elif isinstance(measure, OverrideSettlement):
        final_day = venue.house.final_day()
        _require(venue.settlement.override(measure.trading_day, measure.prices, final_day))
    elif not isinstance(measure, Announce):
        assert isinstance(measure, MemberMeasure)
        if isinstance(measure, Lift):
            _require(check_lift(venue, measure.number))
        _require(venue.compliance.take(measure))
        venue.remove_forbidden_orders()


def _halt(venue: Venue, scope: Scope) -> None:
    _covered(venue, scope)
    if scope in venue.halts:
        raise Objection(f"{_name(scope)} is halted already")
    venue.halts.append(scope)


def _resume(venue: Venue, scope: Scope) -> None:
    # A halt can be lifted under its own name even after all that it covered has gone.
    covered = [] if scope in venue.halts else _covered(venue, scope)
    kept = [halt for halt in venue.halts if not _lies_within(venue, halt, scope)]
    if len(kept) < len(venue.halts):
        venue.halts = kept
        return
    for halt in kept:
        if any(board.covers(halt, market.contract.symbol) for board, market in covered):
            raise Objection(f"the halt is of {_name(halt)}; resume that instead")
    raise Objection(f"the operator has not halted {_name(scope)}")


def _set_base_prices(venue: Venue, prices: dict[str, str]) -> None:
    markets = [_month(venue, symbol) for symbol in sorted(prices)]
    checked = [(at.contract, _price(at, prices[at.contract.symbol])) for at in markets]
    for contract, price in checked:
        venue.settlement.set_base_price(contract, price)


def _set_limit_width(venue: Venue, scope: Scope, width: str | None) -> None:
    months = [market for _, market in _covered(venue, scope) if market.legs is None]
    if not months:
        raise Objection("a spread's price range follows from its months' limits; set those")
    if width is not None:
        for market in months:
            tick = market.contract.tick
            if tick.floor(_decimal(width)) < 1:
                raise Objection(
                    f"width {width} is less than the tick of {market.contract.symbol}, {tick.size}"
                )
    kept = [entry for entry in venue.limit_widths if not _lies_within(venue, entry[0], scope)]
    venue.limit_widths = [*kept, (scope, width)] if kept or width is not None else []


def _set_reference_price(market: Market, text: str) -> None:
    price, limits, symbol = _price(market, text), market.limits, market.contract.symbol
    if market.breaker is None:
        raise Objection(f"{symbol} has no dynamic breaker, and so no reference price")
    if limits is not None and not limits.holds(price):
        ends = [market.contract.tick.text(end) for end in (limits.low, limits.high)]
        raise Objection(f"{text} is outside the limits of {symbol}, {ends[0]} to {ends[1]}")
    market.reference_price = price


def _set_central_month(venue: Venue, market: Market) -> None:
    board = venue.boards[market.contract.product]
    if board.static_breaker is None:
        raise Objection(f"{board.code} does not trigger a static breaker")
    board.named_central_month = market.contract.symbol


def _cancel_orders(venue: Venue, measure: CancelOrders) -> None:
    covered = _covered(venue, measure.scope)
    participants = [participant.id for participant in venue.charter.participants]
    for kind, name, known in (
        ("participant", measure.participant, participants),
        ("account", measure.account, list(venue.portfolios)),
        ("session", measure.trader, list(venue.blotters)),
    ):
        if name is not None and name not in known:
            raise Objection(f"there is no {kind} {name}")
    chosen = [
        (board, [order for order in market.book.orders() if _is_chosen(venue, measure, order)])
        for board, market in covered
    ]
    if measure.order_id is not None and not any(orders for _, orders in chosen):
        raise Objection(f"no resting order that fits has the id {measure.order_id}")
    for board, orders in chosen:
        board.remove(orders, CancelCause.OPERATOR)


def _is_chosen(venue: Venue, measure: CancelOrders, order: Order) -> bool:
    return (
        measure.order_id in (None, order.order_id)
        and measure.trader in (None, order.trader)
        and measure.account in (None, order.account)
        and measure.participant in (None, venue.portfolios[order.account].participant)
    )


def _change_schedule(venue: Venue, measure: ChangeSchedule) -> None:
    schedule = venue.schedule.changed(measure.changes, venue.tape.time_ns)
    if isinstance(schedule, str):
        raise Objection(schedule)
    _require(check_schedule(venue, schedule))
    adopt_schedule(venue, schedule)


def _require(objection: str | None) -> None:
    if objection is not None:
        raise Objection(objection)


def _covered(venue: Venue, scope: Scope) -> list[tuple[Board, Market]]:
    covered = [
        (board, market)
        for board in venue.boards.values()
        for market in board.every_market()
        if board.covers(scope, market.contract.symbol)
    ]
    if not covered:
        raise Objection(f"nothing is listed under {_name(scope)}")
    return covered


def _lies_within(venue: Venue, inner: Scope, outer: Scope) -> bool:
    product, market = inner.product, inner.market
    if inner.symbol is not None and inner.symbol in venue.markets:
        product = venue.markets[inner.symbol].contract.product
    if product is not None and product in venue.boards:
        market = venue.boards[product].product.market
    return (
        outer.symbol in (None, inner.symbol)
        and outer.product in (None, product)
        and outer.market in (None, market)
    )


def _month(venue: Venue, symbol: str) -> Market:
    market = venue.markets.get(symbol)
    if market is None:
        raise Objection(venue.charter.why_unlisted(symbol))
    if market.legs is not None:
        raise Objection(f"{symbol} is a spread, which follows its months; name one of those")
    return market


def _price(market: Market, text: str) -> int:
    price = market.contract.tick.nearest(_decimal(text))
    if price <= 0:
        raise Objection(f"price {text} is not above zero, to the nearest tick")
    return price


def _decimal(text: str) -> str:
    try:
        split_decimal(text)
    except ValueError as error:
        raise Objection(str(error)) from None
    return text


def _name(scope: Scope) -> str:
    parts = (("symbol", scope.symbol), ("product", scope.product), ("market", scope.market))
    return ", ".join([f"{kind} {name}" for kind, name in parts if name is not None]) or "everything"
