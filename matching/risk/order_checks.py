"""The checks on an order's own terms. Each gives a refusal, or None if the order passes."""

from datetime import date, timedelta

from matching.board import Board
from matching.market.market import Market
from matching.orders import Condition
from matching.refusals import Reason, Refusal
from matching.rulebook.model import OrderRules
from matching.rulebook.schedule import Phase


def check_open(board: Board, market: Market, rules: OrderRules) -> Refusal | None:
    phase = market.phase
    if phase is Phase.CONTINUOUS:
        return None
    if phase is Phase.CLOSED:
        state = f"closed: {market.obstacle or 'outside trading hours'}"
    elif board.quarantined:
        state = "halted by a fault in the exchange: only cancels are taken"
    elif market.legs is not None:
        state = f"{phase}: a spread takes only cancels unless both its months are trading"
    elif phase is Phase.HALTED and not rules.orders_in_halts:
        state = "halted: only cancels are taken"
    else:
        return None
    return Refusal(Reason.MARKET_CLOSED, f"{market.contract.symbol} is {state}")


def check_not_frozen(board: Board, market: Market) -> Refusal | None:
    if not board.is_frozen(market):
        return None
    return Refusal(
        Reason.NON_CANCEL_PERIOD,
        f"non-cancel period: no order in {market.contract.symbol} can be cancelled or amended "
        "this close to its auction",
    )


def check_condition(
    market: Market, rules: OrderRules, condition: Condition, priced: bool
) -> Refusal | None:
    if not priced:
        if market.legs is not None or not rules.market_orders:
            return _unsupported(market, "market")
        if condition is not Condition.FAK and condition is not Condition.FOK:
            return Refusal(Reason.UNSUPPORTED, "a market order cannot rest: send it as FaK or FoK")
    is_good_till = condition is Condition.GTD or condition is Condition.GTC
    if is_good_till and (market.legs is not None or not rules.good_till_orders):
        return _unsupported(market, condition)
    if condition is Condition.FOK and market.phase is not Phase.CONTINUOUS:
        return Refusal(
            Reason.WRONG_PHASE,
            f"FoK needs continuous trading, and {market.contract.symbol} is {market.phase}",
        )
    return None


def check_good_till(good_till: date | None, today: date, rules: OrderRules) -> Refusal | None:
    if good_till is None:
        return Refusal(Reason.BAD_DATE, "a GTD order needs an expiry date")
    if good_till < today:
        return Refusal(
            Reason.BAD_DATE, f"expiry date {good_till} is past: the trading day is {today}"
        )
    days = rules.good_till_days
    if days is not None and (good_till - today).days >= days:
        return Refusal(
            Reason.BAD_DATE,
            f"expiry date {good_till} is over the limit of {days} days: the latest is "
            f"{today + timedelta(days=days - 1)}",
        )
    return None


def check_lots(lots: int, most_lots: int) -> Refusal | None:
    if lots <= 0:
        return Refusal(Reason.BAD_QUANTITY, f"quantity {lots} is not above zero")
    if lots > most_lots:
        return Refusal(
            Reason.SIZE_LIMIT, f"quantity {lots} is over the limit of {most_lots} lots (order_lots)"
        )
    return None


def check_price(market: Market, text: str, price: int | None) -> Refusal | None:
    """`price` is `text` in ticks, or None if it fell between two."""
    tick, limits = market.contract.tick, market.limits
    if price is None:
        return Refusal(Reason.OFF_TICK, f"price {text} is not a multiple of the tick, {tick.size}")
    if price <= 0 and market.legs is None:
        return Refusal(Reason.BAD_PRICE, f"price {text} is not above zero")
    if limits is not None and not limits.holds(price):
        return Refusal(
            Reason.PRICE_LIMIT,
            f"price {text} is outside the daily price limits, "
            f"{tick.text(limits.low)} to {tick.text(limits.high)}",
        )
    return None


def _unsupported(market: Market, kind: str) -> Refusal:
    return Refusal(Reason.UNSUPPORTED, f"{market.contract.symbol} does not take {kind} orders")
