"""The checks on an order's own terms. Each gives a refusal, or None if the order passes."""

from matching.market.market import Market
from matching.orders import Condition
from matching.refusals import Reason, Refusal
from matching.rulebook.schedule import Phase


def check_open(market: Market) -> Refusal | None:
    if market.quarantined:
        text = (
            f"{market.contract.symbol} is halted by a fault in the exchange: only cancels are taken"
        )
        return Refusal(Reason.MARKET_CLOSED, text)
    if market.phase is not Phase.CLOSED:
        return None
    cause = "it has no base price" if market.lacks_base_price else "outside trading hours"
    return Refusal(Reason.MARKET_CLOSED, f"{market.contract.symbol} is closed: {cause}")


def check_condition(market: Market, condition: Condition, priced: bool) -> Refusal | None:
    if condition is Condition.FAS and not priced:
        return Refusal(Reason.UNSUPPORTED, "a market order cannot rest: send it as FaK or FoK")
    if condition is Condition.FOK and market.phase is not Phase.CONTINUOUS:
        return Refusal(
            Reason.WRONG_PHASE,
            f"FoK needs continuous trading, and {market.contract.symbol} is {market.phase}",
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
    if price <= 0:
        return Refusal(Reason.BAD_PRICE, f"price {text} is not above zero")
    if limits is not None and not limits.holds(price):
        return Refusal(
            Reason.PRICE_LIMIT,
            f"price {text} is outside the daily price limits, "
            f"{tick.text(limits.low)} to {tick.text(limits.high)}",
        )
    return None
