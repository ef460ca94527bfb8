"""The operator's measures: checked in full first, so that a refusal changes nothing."""

from collections.abc import Callable
from typing import Any, Final

from matching.base.rejects import Reject
from matching.book.contract_book import Market
from matching.book.product_state import Board
from matching.clearing.default.defaults import check_lift
from matching.clearing.trade_revision import bust_trade, correct_trade
from matching.control.adoption import adopt_schedule
from matching.control.adoption_checks import check_schedule
from matching.model.commands import TakeMeasure
from matching.model.events import CancelCause, MeasureRefused
from matching.model.member_actions import (
    ApproveHedge,
    Bar,
    Cap,
    CloseOnly,
    KillDma,
    Lift,
    ReleaseDma,
    Ruling,
    SetHolderLimit,
    Suspend,
)
from matching.model.operator_actions import (
    Announce,
    BustTrade,
    CancelOrders,
    ChangeSchedule,
    CorrectTrade,
    Halt,
    Measure,
    OverrideSettlement,
    Resume,
    Scope,
    SetBasePrice,
    SetBasePrices,
    SetCentralMonth,
    SetLimitWidth,
    SetReferencePrice,
)
from matching.model.orders import Order
from matching.rulebook.ticks import split_decimal
from matching.state import Venue


def take_measure(venue: Venue, command: TakeMeasure) -> None:
    """What a measure does to phases, limits and orders follows at once, as work that is due."""
    try:
        HANDLERS[type(command.measure)](venue, command.measure)
    except Reject as reject:
        venue.tape.note(MeasureRefused(reject))
        return
    now = venue.tape.time_ns
    for board in venue.boards.values():
        board.end_period(now)
    venue.find_next_due()
    venue.house.hand_out()
    venue.publish(command.measure, command.operator, command.reason)


def _halt(venue: Venue, action: Halt) -> None:
    _covered(venue, action.scope)
    if action.scope in venue.halts:
        raise Reject(f"{_name(action.scope)} is halted already")
    venue.halts.append(action.scope)


def _resume(venue: Venue, action: Resume) -> None:
    scope = action.scope
    # A halt can be lifted under its own name even after all that it covered has gone.
    covered = [] if scope in venue.halts else _covered(venue, scope)
    kept = [halt for halt in venue.halts if not _lies_within(venue, halt, scope)]
    if len(kept) < len(venue.halts):
        venue.halts = kept
        return
    for halt in kept:
        if any(board.covers(halt, market.contract.symbol) for board, market in covered):
            raise Reject(f"the halt is of {_name(halt)}; resume that instead")
    raise Reject(f"the operator has not halted {_name(scope)}")


def _set_base_price(venue: Venue, action: SetBasePrice) -> None:
    market = _month(venue, action.symbol)
    venue.settlement.set_base_price(market.contract, _price(market, action.price))


def _set_base_prices(venue: Venue, action: SetBasePrices) -> None:
    if action.trading_day != venue.trading_day.date:
        raise Reject(f"the trading day is now {venue.trading_day.date}; try again")
    markets = [_month(venue, symbol) for symbol in sorted(action.prices)]
    prices = [_price(market, action.prices[market.contract.symbol]) for market in markets]
    for market, price in zip(markets, prices, strict=True):
        venue.settlement.set_base_price(market.contract, price)


def _set_limit_width(venue: Venue, action: SetLimitWidth) -> None:
    scope, width = action.scope, action.width
    months = [market for _, market in _covered(venue, scope) if market.legs is None]
    if not months:
        raise Reject("a spread's price range follows from its months' limits; set those")
    if width is not None:
        for market in months:
            tick = market.contract.tick
            if tick.floor(_decimal(width)) < 1:
                raise Reject(
                    f"width {width} is less than the tick of {market.contract.symbol}, {tick.size}"
                )
    kept = [entry for entry in venue.limit_widths if not _lies_within(venue, entry[0], scope)]
    venue.limit_widths = [*kept, (scope, width)] if kept or width is not None else []


def _set_reference_price(venue: Venue, action: SetReferencePrice) -> None:
    market, text = _month(venue, action.symbol), action.price
    price, limits, symbol = _price(market, text), market.limits, market.contract.symbol
    if market.breaker is None:
        raise Reject(f"{symbol} has no dynamic breaker, and so no reference price")
    if limits is not None and not limits.holds(price):
        ends = [market.contract.tick.text(end) for end in (limits.low, limits.high)]
        raise Reject(f"{text} is outside the limits of {symbol}, {ends[0]} to {ends[1]}")
    market.reference_price = price


def _set_central_month(venue: Venue, action: SetCentralMonth) -> None:
    market = _month(venue, action.symbol)
    board = venue.boards[market.contract.product]
    if board.static_breaker is None:
        raise Reject(f"{board.code} does not trigger a static breaker")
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
            raise Reject(f"there is no {kind} {name}")
    chosen = [
        (board, [order for order in market.book.orders() if _is_chosen(venue, measure, order)])
        for board, market in covered
    ]
    if measure.order_id is not None and not any(orders for _, orders in chosen):
        raise Reject(f"no resting order that fits has the id {measure.order_id}")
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
    check_schedule(venue, schedule)
    adopt_schedule(venue, schedule)


def _override_settlement(venue: Venue, action: OverrideSettlement) -> None:
    venue.settlement.override(action.trading_day, action.prices, venue.house.final_day())


def _announce(_venue: Venue, _action: Announce) -> None:
    """It is only published, as every action is."""


def _restrict(venue: Venue, action: Ruling) -> None:
    venue.compliance.impose(action)
    venue.remove_forbidden_orders()


def _lift(venue: Venue, action: Lift) -> None:
    check_lift(venue, action.number)
    venue.compliance.lift(action.number)
    venue.remove_forbidden_orders()


def _kill_dma(venue: Venue, action: KillDma) -> None:
    venue.compliance.dma.kill(action)
    venue.remove_forbidden_orders()


def _release_dma(venue: Venue, action: ReleaseDma) -> None:
    venue.compliance.dma.release(action)
    venue.remove_forbidden_orders()


def _covered(venue: Venue, scope: Scope) -> list[tuple[Board, Market]]:
    covered = [
        (board, market)
        for board in venue.boards.values()
        for market in board.every_market()
        if board.covers(scope, market.contract.symbol)
    ]
    if not covered:
        raise Reject(f"nothing is listed under {_name(scope)}")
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
        raise Reject(venue.charter.why_unlisted(symbol))
    if market.legs is not None:
        raise Reject(f"{symbol} is a spread, which follows its months; name one of those")
    return market


def _price(market: Market, text: str) -> int:
    price = market.contract.tick.nearest(_decimal(text))
    if price <= 0:
        raise Reject(f"price {text} is not above zero, to the nearest tick")
    return price


def _decimal(text: str) -> str:
    try:
        split_decimal(text)
    except ValueError as error:
        raise Reject(str(error)) from None
    return text


def _name(scope: Scope) -> str:
    parts = (("symbol", scope.symbol), ("product", scope.product), ("market", scope.market))
    return ", ".join([f"{kind} {name}" for kind, name in parts if name is not None]) or "everything"


HANDLERS: Final[dict[type[Measure], Callable[[Venue, Any], None]]] = {
    Halt: _halt,
    Resume: _resume,
    SetBasePrice: _set_base_price,
    SetBasePrices: _set_base_prices,
    SetLimitWidth: _set_limit_width,
    SetReferencePrice: _set_reference_price,
    SetCentralMonth: _set_central_month,
    CancelOrders: _cancel_orders,
    BustTrade: bust_trade,
    CorrectTrade: correct_trade,
    ChangeSchedule: _change_schedule,
    OverrideSettlement: _override_settlement,
    Announce: _announce,
    **dict.fromkeys((Suspend, CloseOnly, Bar, Cap, SetHolderLimit, ApproveHedge), _restrict),
    Lift: _lift,
    KillDma: _kill_dma,
    ReleaseDma: _release_dma,
}
