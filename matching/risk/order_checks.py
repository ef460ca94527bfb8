"""The checks on an order's own terms. Each raises `Reject` if the order fails it."""

from datetime import date, timedelta

from matching.base.rejects import Reject, RejectReason
from matching.book.contract_book import Market
from matching.book.product_state import Board
from matching.model.orders import Condition
from matching.rulebook.model import OrderRules
from matching.rulebook.schedule import Phase


def check_open(board: Board, market: Market, rules: OrderRules) -> None:
    phase = market.phase
    if phase is Phase.CONTINUOUS:
        return
    if phase is Phase.CLOSED:
        state = f"closed: {market.obstacle or 'outside trading hours'}"
    elif board.quarantined:
        state = "halted by a fault in the exchange: only cancels are taken"
    elif market.legs is not None:
        state = f"{phase}: a spread takes only cancels unless both its months are trading"
    elif phase is Phase.HALTED and not rules.orders_in_halts:
        state = "halted: only cancels are taken"
    else:
        return
    raise Reject(f"{market.contract.symbol} is {state}", RejectReason.MARKET_CLOSED)


def check_not_frozen(board: Board, market: Market) -> None:
    if board.is_frozen(market):
        raise Reject(
            f"non-cancel period: no order in {market.contract.symbol} can be cancelled or amended "
            "this close to its auction",
            RejectReason.NON_CANCEL_PERIOD,
        )


def check_condition(market: Market, rules: OrderRules, condition: Condition, priced: bool) -> None:
    if not priced:
        if market.legs is not None or not rules.market_orders:
            raise _unsupported(market, "market")
        if condition is not Condition.FAK and condition is not Condition.FOK:
            text = "a market order cannot rest: send it as FaK or FoK"
            raise Reject(text, RejectReason.UNSUPPORTED)
    is_good_till = condition is Condition.GTD or condition is Condition.GTC
    if is_good_till and (market.legs is not None or not rules.good_till_orders):
        raise _unsupported(market, condition)
    if condition is Condition.FOK and market.phase is not Phase.CONTINUOUS:
        text = f"FoK needs continuous trading, and {market.contract.symbol} is {market.phase}"
        raise Reject(text, RejectReason.WRONG_PHASE)


def check_good_till(good_till: date | None, today: date, rules: OrderRules) -> None:
    if good_till is None:
        raise Reject("a GTD order needs an expiry date", RejectReason.BAD_DATE)
    if good_till < today:
        text = f"expiry date {good_till} is past: the trading day is {today}"
        raise Reject(text, RejectReason.BAD_DATE)
    days = rules.good_till_days
    if days is not None and (good_till - today).days >= days:
        raise Reject(
            f"expiry date {good_till} is over the limit of {days} days: the latest is "
            f"{today + timedelta(days=days - 1)}",
            RejectReason.BAD_DATE,
        )


def check_lots(lots: int, most_lots: int) -> None:
    if lots <= 0:
        raise Reject(f"quantity {lots} is not above zero", RejectReason.BAD_QUANTITY)
    if lots > most_lots:
        text = f"quantity {lots} is over the limit of {most_lots} lots (order_lots)"
        raise Reject(text, RejectReason.SIZE_LIMIT)


def check_price(market: Market, text: str) -> int:
    """Gives the price in ticks."""
    tick, limits = market.contract.tick, market.limits
    price = tick.count(text)
    if price is None:
        cause = f"price {text} is not a multiple of the tick, {tick.size}"
        raise Reject(cause, RejectReason.OFF_TICK)
    if price <= 0 and market.legs is None:
        raise Reject(f"price {text} is not above zero", RejectReason.BAD_PRICE)
    if limits is not None and not limits.holds(price):
        raise Reject(
            f"price {text} is outside the daily price limits, "
            f"{tick.text(limits.low)} to {tick.text(limits.high)}",
            RejectReason.PRICE_LIMIT,
        )
    return price


def _unsupported(market: Market, kind: str) -> Reject:
    return Reject(f"{market.contract.symbol} does not take {kind} orders", RejectReason.UNSUPPORTED)
