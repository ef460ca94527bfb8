"""Whether what a request says of its contract is true. An unlisted one is left to the service."""

from decimal import Decimal, InvalidOperation
from typing import Final

from gateway.fix.fields.request import Request
from gateway.fix.orders.decoding import EXCHANGE_SYMBOL, NO_VALUE, is_of, product_of
from gateway.fix.orders.encoding import fix_date

NEEDS_SYMBOL: Final = "cannot select contracts: name one in Symbol (55), or leave it out"
_UNSTATED_TYPES: Final = ("NONE", "?")


def security_id(request: Request, value: str) -> str:
    symbol, source = request.instrument.get(55, NO_VALUE[0]), request.instrument.get(22)
    if symbol in NO_VALUE:
        if source is None or source == EXCHANGE_SYMBOL:
            return ""
        return f"cannot be looked up by source {source}: send the symbol, with source 8"
    if source != EXCHANGE_SYMBOL:
        return description(request, value)
    if value == symbol or is_of(value, symbol) or is_of(symbol, value):
        return ""
    return f"differs from the symbol, {symbol}: make them agree, or send only one"


def other_name(request: Request, value: str) -> str:
    """It may be anything but the symbol of another contract."""
    symbol = request.symbol()
    product = product_of(value)
    is_contract = value in request.venue.books or (
        product != value and product in request.venue.product_states  # Even an unlisted month.
    )
    if symbol is None or symbol == value or not is_contract:
        return ""
    return f"differs from the symbol, {symbol}: make them agree, or leave it out"


def description(request: Request, value: str) -> str:
    """Where no one contract is named, it could only be meant to select one."""
    if request.is_wide() and value != request.symbol():
        return NEEDS_SYMBOL
    return other_name(request, value)


def beside_symbol(request: Request, value: str) -> str:
    return NEEDS_SYMBOL if request.symbol() is None else ""


def security_type(request: Request, value: str) -> str:
    if value == "FUT" or value in _UNSTATED_TYPES:  # A spread of futures is often called one.
        return ""
    return _spread_only(request, "FUT") if value == "MLEG" else _differs(request, "FUT")


def cfi_code(request: Request, value: str) -> str:
    if value.startswith(("FM", "M", "K")):  # The codes in use for strategies.
        return _spread_only(request, "FCXXXX")
    return "" if value.startswith(("F", "X")) else _differs(request, "FCXXXX")


def product_class(request: Request, value: str) -> str:
    return "" if value == "2" else _differs(request, "2 (commodity)")


def currency(request: Request, value: str) -> str:
    actual = request.venue.reference_data.rulebook.currency
    return "" if actual is None or actual == value.upper() else _differs(request, actual)


def maturity_date(request: Request, value: str) -> str:
    return _part_of_last_day(request, value, 0, 8)


def maturity_day(request: Request, value: str) -> str:
    return _part_of_last_day(request, value.zfill(2), 6, 8) if value.strip("0") else ""


def settlement_month(request: Request, value: str) -> str:
    book = request.book()
    if book is None:
        return _if_wide(request)
    actual = book.contract.month
    return "" if str(actual) == value[:6] else _differs(request, str(actual or "none"))


def multiplier(request: Request, value: str) -> str:
    product = request.product()
    if product is None:
        return _if_wide(request)
    return _same_number(request, value, product.terms.multiplier)


def tick(request: Request, value: str) -> str:
    product = request.product()
    if product is None:
        return _if_wide(request)
    return _same_number(request, value, product.terms.tick)


def settlement_method(request: Request, value: str) -> str:
    product = request.product()
    if product is None:
        return _if_wide(request)
    listing = product.terms.listing
    if listing is None or listing.delivery is None:
        return ""
    actual = "C" if listing.delivery.cash else "P"
    return "" if value == actual else _differs(request, actual)


def price_type(request: Request, value: str) -> str:
    if value in ("6", "12"):
        return _spread_only(request, "2 (per unit)")
    return "" if value == "2" else _differs(request, "2 (per unit)")


def _part_of_last_day(request: Request, value: str, start: int, end: int) -> str:
    book = request.book()
    if book is None:
        return _if_wide(request)
    day = book.contract.last_trading_day
    actual = "none" if day is None else fix_date(day)[start:end]
    return "" if value == actual else _differs(request, actual)


def _spread_only(request: Request, otherwise: str) -> str:
    book = request.book()
    if book is None:
        return _if_wide(request)
    return "" if book.legs is not None else _differs(request, otherwise)


def _same_number(request: Request, value: str, actual: str) -> str:
    try:
        is_same = Decimal(value) in (
            0,
            Decimal(actual),
        )  # An engine sends 0 for one it has not set.
    except InvalidOperation:
        is_same = False
    return "" if is_same else _differs(request, actual)


def _if_wide(request: Request) -> str:
    return NEEDS_SYMBOL if request.is_wide() else ""


def _differs(request: Request, actual: str) -> str:
    owner = request.symbol() or "every contract"
    return f"differs from that of {owner}, {actual}: correct it, or leave it out"
