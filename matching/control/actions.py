"""The operator's actions: checked in full first, so that a refusal changes nothing."""

from collections.abc import Callable
from typing import Any, Final

from matching.base.old_decisions import DMA_SWITCH_SEARCHES_EVERY_BOOK
from matching.base.rejects import Reject
from matching.book.contract_book import ContractBook
from matching.book.product_state import ProductState
from matching.clearing.default.defaults import check_lift
from matching.clearing.repricing import override_prices, set_base_prices
from matching.clearing.trade_revision import bust_trade, correct_trade
from matching.control.adoption import adopt_schedule
from matching.control.adoption_checks import check_schedule
from matching.control.doubts import IN_DOUBT
from matching.model.commands import TakeAction
from matching.model.events import ActionRejected, CancelCause
from matching.model.member_actions import (
    ApproveHedge,
    BarOrders,
    Cap,
    CloseOnly,
    DmaAction,
    KillDma,
    Lift,
    ReleaseDma,
    Restriction,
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
    MemberAction,
    OperatorAction,
    OverrideSettlement,
    RestoreCentralMonth,
    Resume,
    Scope,
    SetBasePrice,
    SetBasePrices,
    SetCentralMonth,
    SetLimitWidth,
    SetReferencePrice,
)
from matching.rulebook.ticks import split_decimal
from matching.state import Venue
from matching.trading.mass_cancel import cancel_killed_orders
from matching.trading.operator_cancel import (
    OperatorRemoval,
    find_working_order,
    is_owned_by,
    owners_of,
    symbols_owned_by,
)


def take_action(venue: Venue, command: TakeAction) -> None:
    """What an action does to phases, limits and orders follows at once, as work that is due."""
    try:
        HANDLERS[type(command.action)](venue, command.action)
    except Reject as reject:
        venue.sink.emit(ActionRejected(reject))
        return
    if isinstance(command.action, DmaAction) and not venue.keeps(DMA_SWITCH_SEARCHES_EVERY_BOOK):
        cancel_killed_orders(venue)  # A broker may do this, so it must hold up no other contract.
    else:
        if isinstance(command.action, MemberAction):
            venue.remove_forbidden_orders()
        for product in venue.product_states.values():
            product.end_period(venue.sink.time_ns)
    venue.find_next_due()
    venue.house.emit_rows()
    venue.publish(command.action, command.operator, command.reason)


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
        if any(product.covers(halt, book.contract.symbol) for product, book in covered):
            raise Reject(f"the halt is of {_name(halt)}; resume that instead")
    raise Reject(IN_DOUBT if venue.doubts else f"the operator has not halted {_name(scope)}")


def _set_base_price(venue: Venue, action: SetBasePrice) -> None:
    book = _month(venue, action.symbol)
    set_base_prices(venue, {book.contract: _price(book, action.price)})


def _set_base_prices(venue: Venue, action: SetBasePrices) -> None:
    if action.trading_day != venue.trading_day.date:
        raise Reject(f"the trading day is now {venue.trading_day.date}; try again")
    books = [_month(venue, symbol) for symbol in sorted(action.prices)]
    prices = [_price(book, action.prices[book.contract.symbol]) for book in books]
    set_base_prices(venue, dict(zip([book.contract for book in books], prices, strict=True)))


def _set_limit_width(venue: Venue, action: SetLimitWidth) -> None:
    scope, width = action.scope, action.width
    months = [book for _, book in _covered(venue, scope) if book.legs is None]
    if not months:
        raise Reject("a spread's price range follows from its months' limits; set those")
    for book in months:
        symbol, tick = book.contract.symbol, book.contract.tick
        if width is not None and tick.floor(_decimal(width)) < 1:
            raise Reject(f"width {width} is less than the tick of {symbol}, {tick.size}")
    kept = [entry for entry in venue.limit_widths if not _lies_within(venue, entry[0], scope)]
    venue.limit_widths = [*kept, (scope, width)] if kept or width is not None else []


def _set_reference_price(venue: Venue, action: SetReferencePrice) -> None:
    book, text = _month(venue, action.symbol), action.price
    price, limits, symbol = _price(book, text), book.limits, book.contract.symbol
    if book.breaker is None:
        raise Reject(f"{symbol} has no dynamic breaker, and so no reference price")
    if limits is not None and not limits.holds(price):
        ends = [book.contract.tick.text(end) for end in (limits.low, limits.high)]
        raise Reject(f"{text} is outside the limits of {symbol}, {ends[0]} to {ends[1]}")
    book.reference_price = price


def _set_central_month(venue: Venue, action: SetCentralMonth) -> None:
    book = _month(venue, action.symbol)
    product = venue.product_states[book.contract.product]
    if product.static_breaker is None:
        raise Reject(f"{product.code} does not trigger a static breaker")
    product.named_central_month = book.contract.symbol


def _restore_central_month(venue: Venue, action: RestoreCentralMonth) -> None:
    product = venue.product_states[_month(venue, action.symbol).contract.product]
    if product.named_central_month != action.symbol:
        raise Reject(f"the operator has not named {action.symbol} as the central month")
    product.named_central_month = product.central_month = ""


def _cancel_orders(venue: Venue, action: CancelOrders) -> None:
    covered = _covered(venue, action.scope)
    for kind, name, known in (
        ("participant", action.participant, venue.house.participants),
        ("account", action.account, venue.portfolios),
        ("session", action.trader, venue.blotters),
    ):
        if name is not None and name not in known:
            raise Reject(f"there is no {kind} {name}")
    owners = owners_of(action)
    if action.order_id is None:
        symbols = symbols_owned_by(venue, owners)
        for product, book in covered:
            if book.contract.symbol in symbols:
                venue.jobs.start(product, OperatorRemoval(venue, book, owners))
        return
    order = find_working_order(venue, action.order_id)
    for product, book in covered:
        if (
            order
            and order.contract.symbol == book.contract.symbol
            and is_owned_by(venue, order, owners)
        ):
            product.remove([order], CancelCause.OPERATOR)
            return
    raise Reject(f"no resting order that fits has the id {action.order_id}")


def _change_schedule(venue: Venue, action: ChangeSchedule) -> None:
    schedule = venue.schedule.changed(action.changes, venue.sink.time_ns)
    check_schedule(venue, schedule)
    adopt_schedule(venue, schedule)


def _override_settlement(venue: Venue, action: OverrideSettlement) -> None:
    override_prices(venue, action.trading_day, action.prices)


def _restrict(venue: Venue, action: Restriction) -> None:
    venue.compliance.impose(action)


def _lift(venue: Venue, action: Lift) -> None:
    check_lift(venue, action.number)
    venue.compliance.lift(action.number)


def _covered(venue: Venue, scope: Scope) -> list[tuple[ProductState, ContractBook]]:
    covered = [
        (product, book)
        for product in venue.product_states.values()
        for book in product.books()
        if product.covers(scope, book.contract.symbol)
    ]
    if not covered:
        raise Reject(f"nothing is listed under {_name(scope)}")
    return covered


def _lies_within(venue: Venue, inner: Scope, outer: Scope) -> bool:
    product, market = inner.product, inner.market
    if inner.symbol is not None and inner.symbol in venue.books:
        product = venue.books[inner.symbol].contract.product
    if product is not None and product in venue.product_states:
        market = venue.product_states[product].terms.market
    return outer.includes(inner.symbol, product, market)


def _month(venue: Venue, symbol: str) -> ContractBook:
    book = venue.books.get(symbol)
    if book is None:
        raise Reject(venue.reference_data.why_unlisted(symbol))
    if book.legs is not None:
        raise Reject(f"{symbol} is a spread, which follows its months; name one of those")
    return book


def _price(book: ContractBook, text: str) -> int:
    price = book.contract.tick.nearest(_decimal(text))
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


HANDLERS: Final[dict[type[OperatorAction], Callable[[Venue, Any], None]]] = {
    Halt: _halt,
    Resume: _resume,
    SetBasePrice: _set_base_price,
    SetBasePrices: _set_base_prices,
    SetLimitWidth: _set_limit_width,
    SetReferencePrice: _set_reference_price,
    SetCentralMonth: _set_central_month,
    RestoreCentralMonth: _restore_central_month,
    CancelOrders: _cancel_orders,
    BustTrade: bust_trade,
    CorrectTrade: correct_trade,
    ChangeSchedule: _change_schedule,
    OverrideSettlement: _override_settlement,
    Announce: lambda venue, action: None,  # It is only published, as every action is.
    **dict.fromkeys((Suspend, CloseOnly, BarOrders, Cap, SetHolderLimit, ApproveHedge), _restrict),
    Lift: _lift,
    KillDma: lambda venue, action: venue.compliance.dma.kill(action),
    ReleaseDma: lambda venue, action: venue.compliance.dma.release(action),
}
