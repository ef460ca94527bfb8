"""The checks on an order's own terms. Each raises `Reject` if the order fails it."""

from datetime import date, timedelta

from matching.base.rejects import Reject, RejectReason
from matching.book.contract_book import ContractBook
from matching.book.product_state import ProductState
from matching.model.orders import TimeInForce
from matching.rulebook.model import OrderRules
from matching.rulebook.schedule import Phase


def check_open(product: ProductState, book: ContractBook, rules: OrderRules) -> None:
    phase = book.phase
    if phase is Phase.CONTINUOUS:
        return
    if phase is Phase.CLOSED:
        state = f"closed: {book.obstacle or 'outside trading hours'}"
    elif book.sink.doubts:
        state = "halted while the exchange is in doubt: only cancels are taken"
    elif product.quarantined:
        state = "halted by a fault in the exchange: only cancels are taken"
    elif book.legs is not None:
        state = f"{phase}: a spread takes only cancels unless both its months are trading"
    elif phase is Phase.HALTED and not rules.orders_in_halts:
        state = "halted: only cancels are taken"
    else:
        return
    raise Reject(f"{book.contract.symbol} is {state}", RejectReason.MARKET_CLOSED)


def check_not_frozen(product: ProductState, book: ContractBook) -> None:
    if product.is_frozen(book):
        raise Reject(
            f"non-cancel period: no order in {book.contract.symbol} can be cancelled or amended "
            "this close to its auction",
            RejectReason.NON_CANCEL_PERIOD,
        )


def check_time_in_force(
    book: ContractBook, rules: OrderRules, time_in_force: TimeInForce, priced: bool
) -> None:
    if not priced:
        if book.legs is not None or not rules.market_orders:
            raise _unsupported(book, "market")
        if time_in_force is not TimeInForce.FAK and time_in_force is not TimeInForce.FOK:
            text = "a market order cannot rest: send it as FaK or FoK"
            raise Reject(text, RejectReason.UNSUPPORTED)
    is_good_till = time_in_force is TimeInForce.GTD or time_in_force is TimeInForce.GTC
    if is_good_till and (book.legs is not None or not rules.good_till_orders):
        raise _unsupported(book, time_in_force)
    if time_in_force is TimeInForce.FOK and book.phase is not Phase.CONTINUOUS:
        text = f"FoK needs continuous trading, and {book.contract.symbol} is {book.phase}"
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


def check_price(book: ContractBook, text: str) -> int:
    """Gives the price in ticks."""
    tick, limits = book.contract.tick, book.limits
    price = tick.count(text)
    if price is None:
        cause = f"price {text} is not a multiple of the tick, {tick.size}"
        raise Reject(cause, RejectReason.OFF_TICK)
    if price <= 0 and book.legs is None:
        raise Reject(f"price {text} is not above zero", RejectReason.BAD_PRICE)
    if limits is not None and not limits.holds(price):
        raise Reject(
            f"price {text} is outside the daily price limits, "
            f"{tick.text(limits.low)} to {tick.text(limits.high)}",
            RejectReason.PRICE_LIMIT,
        )
    return price


def _unsupported(book: ContractBook, kind: str) -> Reject:
    return Reject(f"{book.contract.symbol} does not take {kind} orders", RejectReason.UNSUPPORTED)
