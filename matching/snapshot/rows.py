"""Orders, trades, contracts, books and products as rows, each beside the way to read it back."""

from dataclasses import astuple
from datetime import date
from typing import Any, Final

from matching.book.breaker import Band
from matching.book.contract_book import ContractBook
from matching.book.price_limits import PriceRange, ends_of
from matching.book.product_state import ProductState
from matching.model.events import PhaseCause
from matching.model.orders import Order, OrderStatus, PositionEffect, Side, TimeInForce, Trade
from matching.rulebook.contracts import Contract, calendar_spread
from matching.rulebook.model import Product
from matching.rulebook.schedule import Period, Phase, SessionTimes
from matching.rulebook.ticks import Tick

Row = tuple[Any, ...]

# Looking a member up here is several times quicker than calling its enum.
SIDES: Final = {member.value: member for member in Side}
TIMES_IN_FORCE: Final = {member.value: member for member in TimeInForce}
EFFECTS: Final = {member.value: member for member in PositionEffect}
STATUSES: Final = {member.value: member for member in OrderStatus}

# By place, the defaults of a row's last fields, for a snapshot from before it had them.
ORDER_DEFAULTS: Final[dict[int, object]] = {16: "", 17: None, 18: "", 19: 0, 20: 0}


def pad(row: Any, defaults: dict[int, object]) -> None:
    while len(row) in defaults:
        row.append(defaults[len(row)])


def order_row(order: Order, contract: int | str) -> Row:
    return (
        order.order_id,
        order.trader,
        order.client_id,
        order.account,
        contract,
        order.side,
        order.price,
        order.lots,
        order.time_in_force,
        order.effect,
        order.far_effect,
        _day_text(order.good_till),
        order.status,
        order.leaves_lots,
        order.filled_lots,
        order.turnover_ticks,
        order.customer,
        order.on_behalf_of,
        order.echo,
        order.busted_lots,
        order.replaces,
    )


def read_order(row: Any, contracts: list[Contract], names: dict[str, str]) -> Order:
    """`names` lets a million orders share one copy of each trader's, account's and echo's text."""
    pad(row, ORDER_DEFAULTS)
    order = Order(
        row[0],
        names.setdefault(row[1], row[1]),
        row[2],
        names.setdefault(row[3], row[3]),
        contracts[row[4]],
        SIDES[row[5]],
        row[6],
        row[7],
        TIMES_IN_FORCE[row[8]],
        EFFECTS[row[9]],
        EFFECTS[row[10]],
        _read_day(row[11]),
        row[16],
        row[17] and names.setdefault(row[17], row[17]),
        names.setdefault(row[18], row[18]),
    )
    order.status = STATUSES[row[12]]
    order.leaves_lots = row[13]
    order.filled_lots = row[14]
    order.turnover_ticks = row[15]
    order.busted_lots, order.replaces = row[19], row[20]
    if not order.leaves_lots:
        order.ended_day = 0  # A restored blotter counts its days afresh.
    return order


def trade_row(trade: Trade, contract: int | None) -> Row:
    """A leg's row holds its spread's, whose contract is that of the orders."""
    aggressor, spread = trade.aggressor, trade.spread
    return (
        trade.trade_id,
        contract,
        trade.buy.order_id,
        trade.sell.order_id,
        trade.price,
        trade.lots,
        trade.time_ns,
        None if aggressor is None else aggressor.order_id,
        None if spread is None else trade_row(spread, None),
        trade.buy_exec_id,
        trade.sell_exec_id,
        trade.completed_buy,
        trade.completed_sell,
        trade.is_self_trade,
    )


def read_trade(row: Any, contracts: list[Contract], orders: dict[int, Order]) -> Trade:
    buy = orders[row[2]]
    trade = Trade(
        row[0],
        buy.contract if row[1] is None else contracts[row[1]],
        buy,
        orders[row[3]],
        row[4],
        row[5],
        row[6],
        None if row[7] is None else orders[row[7]],
        None if row[8] is None else read_trade(row[8], contracts, orders),
    )
    trade.buy_exec_id, trade.sell_exec_id = row[9], row[10]
    trade.completed_buy, trade.completed_sell = row[11], row[12]
    trade.is_self_trade = len(row) > 13 and row[13]
    return trade


def contract_row(contract: Contract, numbers: dict[Contract, int]) -> Row:
    """A spread is just the numbers of its two months, which come before it."""
    legs = contract.legs
    if legs is not None:
        return (numbers[legs[0]], numbers[legs[1]])
    last = _day_text(contract.last_trading_day)
    return (contract.symbol, contract.product, contract.tick.size, contract.month, last)


def read_contract(row: Any, earlier: list[Contract]) -> Contract:
    if len(row) == 2:
        return calendar_spread(earlier[row[0]], earlier[row[1]])
    return Contract(row[0], row[1], Tick(row[2]), row[3], _read_day(row[4]))


def book_row(book: ContractBook, contract: int) -> Row:
    return (
        contract,
        (book.phase, book.phase_cause, book.halt_ends_ns, book.halt_band),
        (book.base_price, ends_of(book.limits), ends_of(book.untested)),
        (book.last_price, book.last_lots, book.reference_price),
    )


def read_book(row: Any, book: ContractBook) -> None:
    phase, cause, book.halt_ends_ns, band = row[1]
    book.phase, book.phase_cause, book.halt_band = Phase(phase), PhaseCause(cause), Band(band)
    book.base_price, limits, untested = row[2]
    book.limits, book.untested = _read_range(limits), _read_range(untested)
    book.last_price, book.last_lots, book.reference_price = row[3]


def product_row(product: ProductState) -> Row:
    period = product.period
    session = None if period.session is None else astuple(period.session)
    return (
        (period.phase, period.ends_ns, session, period.frozen),
        (product.quarantined, _day_text(product.protected_day), product.static_test_due),
        (product.central_month, product.named_central_month),
        (product.expansions_down, product.expansions_up, product.ladder_step),
    )


def read_product(row: Any, terms: Product) -> ProductState:
    phase, ends_ns, session, frozen = row[0]
    period = Period(Phase(phase), ends_ns, session and SessionTimes(*session), frozen)
    product = ProductState(terms, period)
    product.quarantined, protected_day, product.static_test_due = row[1]
    product.protected_day = date.fromisoformat(protected_day)
    product.central_month, product.named_central_month = row[2]
    product.expansions_down, product.expansions_up, product.ladder_step = row[3]
    return product


def _read_range(row: Any) -> PriceRange | None:
    return None if row is None else PriceRange(row[0], row[1])


def _day_text(day: date | None) -> str | None:
    return None if day is None else day.isoformat()


def _read_day(text: str | None) -> date | None:
    return None if text is None else date.fromisoformat(text)
