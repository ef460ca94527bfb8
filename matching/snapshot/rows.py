"""Orders, trades, contracts, markets and boards as rows, each beside the way to read it back."""

from datetime import date
from typing import Any, Final

from matching.book.breaker import Band
from matching.book.contract_book import Market
from matching.book.price_limits import PriceRange, ends_of
from matching.book.product_state import Board
from matching.model.events import PhaseCause
from matching.model.orders import Condition, Effect, Order, Side, Status, Trade
from matching.rulebook.contracts import Contract, calendar_spread
from matching.rulebook.model import Product
from matching.rulebook.schedule import Period, Phase, Session
from matching.rulebook.ticks import Tick

Row = tuple[Any, ...]

# Looking a member up here is several times quicker than calling its enum.
SIDES: Final = {member.value: member for member in Side}
CONDITIONS: Final = {member.value: member for member in Condition}
EFFECTS: Final = {member.value: member for member in Effect}
STATUSES: Final = {member.value: member for member in Status}


# By place, the defaults of a row's last fields, for a snapshot from before it had them.
ORDER_DEFAULTS: Final[dict[int, object]] = {16: ""}


def pad(row: list[Any], defaults: dict[int, object]) -> None:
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
        order.condition,
        order.effect,
        order.far_effect,
        _day_text(order.good_till),
        order.status,
        order.leaves_lots,
        order.filled_lots,
        order.turnover_ticks,
        order.customer,
    )


def read_order(row: Any, contracts: list[Contract], names: dict[str, str]) -> Order:
    """`names` lets a million orders share one copy of each trader's and account's id."""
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
        CONDITIONS[row[8]],
        EFFECTS[row[9]],
        EFFECTS[row[10]],
        _read_day(row[11]),
        row[16],
    )
    order.status = STATUSES[row[12]]
    order.leaves_lots = row[13]
    order.filled_lots = row[14]
    order.turnover_ticks = row[15]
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


def market_row(market: Market, contract: int) -> Row:
    return (
        contract,
        (market.phase, market.phase_cause, market.halt_ends_ns, market.halt_band),
        (market.base_price, ends_of(market.limits), ends_of(market.untested)),
        (market.last_price, market.last_lots, market.reference_price),
    )


def read_market(row: Any, market: Market) -> None:
    phase, cause, market.halt_ends_ns, band = row[1]
    market.phase, market.phase_cause, market.halt_band = Phase(phase), PhaseCause(cause), Band(band)
    market.base_price = row[2][0]
    market.limits, market.untested = _read_range(row[2][1]), _read_range(row[2][2])
    market.last_price, market.last_lots, market.reference_price = row[3]


def board_row(board: Board) -> Row:
    period, at = board.period, board.period.session
    session = at and (at.continuous_ends_ns, at.ends_ns, at.night, at.holiday, at.ends_holidays)
    return (
        (period.phase, period.ends_ns, session, period.frozen),
        (board.quarantined, _day_text(board.protected_day), board.static_test_due),
        (board.central_month, board.named_central_month),
        (board.expansions_down, board.expansions_up, board.ladder_step),
    )


def read_board(row: Any, product: Product) -> Board:
    phase, ends_ns, session, frozen = row[0]
    board = Board(product, Period(Phase(phase), ends_ns, session and Session(*session), frozen))
    board.quarantined, protected_day, board.static_test_due = row[1]
    board.protected_day = date.fromisoformat(protected_day)
    board.central_month, board.named_central_month = row[2]
    board.expansions_down, board.expansions_up, board.ladder_step = row[3]
    return board


def _read_range(row: Any) -> PriceRange | None:
    return None if row is None else PriceRange(row[0], row[1])


def _day_text(day: date | None) -> str | None:
    return None if day is None else day.isoformat()


def _read_day(text: str | None) -> date | None:
    return None if text is None else date.fromisoformat(text)
