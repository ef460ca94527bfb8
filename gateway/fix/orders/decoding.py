"""Order messages as commands. What cannot be put as one becomes a command to refuse it."""

from collections.abc import Container
from contextlib import suppress
from datetime import date
from typing import Final, final

from gateway.fix.wire.dialect import EFFECTS, LIMIT, MARKET, SIDES, TIMES_IN_FORCE
from gateway.fix.wire.message import Message, plain_text, tag_bits
from gateway.fix.wire.names import read_name
from gateway.fix.wire.parties import CUSTOMER, name_in, read_parties
from matching.base.rejects import Reject, RejectReason
from matching.model.commands import AmendOrder, CancelOrder, Command, EnterOrder, RejectRequest
from matching.model.orders import PositionEffect, Side, TimeInForce
from matching.rulebook.ticks import split_decimal

NEW_ORDER: Final = "D"
NEW_SPREAD_ORDER: Final = "AB"
CANCEL: Final = "F"
REPLACE: Final = "G"
ORDER_STATUS: Final = "H"
MASS_CANCEL: Final = "q"
MASS_STATUS: Final = "AF"
REQUESTS: Final = (NEW_ORDER, NEW_SPREAD_ORDER, CANCEL, REPLACE)
MASS_REQUESTS: Final = (MASS_CANCEL, MASS_STATUS)

# MassCancelRequestType (530) and MassStatusReqType (585) share these.
FOR_A_SECURITY: Final = "1"
FOR_ALL_ORDERS: Final = "7"

NO_SYMBOL: Final = "[N/A]"
NO_VALUE: Final = (NO_SYMBOL, "*")  # Where a dictionary insists on a field.
ANY_SYMBOL: Final = ("*", "NA", "N/A", "ALL")  # What engines send where they must send a Symbol.
EXCHANGE_SYMBOL: Final = "8"  # SecurityIDSource (22): the SecurityID is the contract's symbol.

CLIENT_ID: Final = 109
_LEGS_OR_CUSTOMER: Final = tag_bits([600, 448, CLIENT_ID])

# The tags that name a leg's contract, and those that they are for a plain one.
_LEG_NAMES: Final = [(600, 55), (602, 48), (603, 22), (610, 200)]


@final
class Decoder:
    def __init__(self, most_digits: int, longest_id: int) -> None:
        self._most_digits: Final = most_digits
        self._longest_id: Final = longest_id

    def decode(self, trader: str, message: Message, customer_tag: int) -> Command:
        fields = message.fields
        try:
            client_id = self.client_id(fields)
            if message.type == NEW_ORDER and not message.may_have(_LEGS_OR_CUSTOMER):
                return self._enter(trader, client_id, fields, None, "")
            if message.type == CANCEL:
                symbol = _named_spread(fields, read_legs(message)) if 600 in fields else None
                symbol = symbol or read_symbol(fields)
                return CancelOrder(trader, client_id, fields[41], symbol, _side(fields))
            if message.type == NEW_ORDER and 600 not in fields:
                customer = self._customer(message, customer_tag)
                return self._enter(trader, client_id, fields, None, customer)
            if message.type != REPLACE:
                near, far = _legs(message)
                customer = self._customer(message, customer_tag)
                return self._enter(trader, client_id, fields | near, _effect(far), customer)
            if 600 in fields:
                symbol = _legs(message)[0][55]
                fields = fields | {55: symbol, 48: symbol}
            return self._amend(trader, client_id, fields)
        except Reject as error:
            return refusal_of(trader, message, error)

    def _enter(
        self,
        trader: str,
        client_id: str,
        fields: dict[int, str],
        far_effect: PositionEffect | None,
        customer: str,
    ) -> EnterOrder:
        symbol = read_symbol(fields)
        if symbol is None:
            raise Reject("Symbol (55) is missing", RejectReason.UNKNOWN_SYMBOL)
        side, time_in_force, price = _side(fields), _time_in_force(fields), self._price(fields)
        if price is None and time_in_force not in (None, TimeInForce.FAK, TimeInForce.FOK):
            raise Reject(
                "a market order cannot rest: send TimeInForce (59) 3 (FaK) or 4 (FoK), or a limit "
                "order",
                RejectReason.UNSUPPORTED,
            )
        return EnterOrder(
            trader,
            client_id,
            fields.get(1),
            symbol,
            side,
            price,
            self._lots(fields),
            time_in_force or (TimeInForce.FAK if price is None else TimeInForce.FAS),
            _effect(fields) or PositionEffect.OPEN,
            far_effect,
            _good_till(fields) if time_in_force is TimeInForce.GTD else None,
            customer,
        )

    def _customer(self, message: Message, tag: int) -> str:
        """Either form names it. If both are sent, the version's own, `tag`, does."""
        fields = message.fields
        if 448 not in fields and CLIENT_ID not in fields:
            return ""
        name = fields.get(CLIENT_ID, "")
        if 448 in fields and not (name and tag == CLIENT_ID):
            name = client_party(message) or name
        if len(name) > self._longest_id:
            raise self._too_long("ClientID", name)
        return read_name(name)

    def _amend(self, trader: str, client_id: str, fields: dict[int, str]) -> AmendOrder:
        return AmendOrder(
            trader,
            client_id,
            fields[41],
            self._price(fields),
            self._lots(fields),
            read_symbol(fields),
            _side(fields),
            fields.get(1),
            _time_in_force(fields),
            _effect(fields),
            _good_till(fields) if 432 in fields and fields.get(59, "6") == "6" else None,
        )

    def client_id(self, fields: dict[int, str]) -> str:
        client_id = fields[11]
        if len(client_id) > self._longest_id:
            raise self._too_long("ClOrdID", client_id)
        return client_id

    def _too_long(self, name: str, text: str) -> Reject:
        return Reject(
            f"{name} has {len(text)} bytes, over the limit of {self._longest_id} "
            "(client_id_length)",
            RejectReason.BAD_ID,
        )

    def _price(self, fields: dict[int, str]) -> str | None:
        kind, price = fields[40], fields.get(44)
        if kind not in (LIMIT, MARKET):
            text = f"OrdType (40) {kind} is not supported: use 1 (market) or 2 (limit)"
            raise Reject(text, RejectReason.UNSUPPORTED)
        if kind == MARKET:
            if price is not None and not _is_zero(price):
                raise Reject("a market order cannot have a Price (44)", RejectReason.BAD_PRICE)
            return None
        if price is None:
            raise Reject("a limit order needs a Price (44)", RejectReason.BAD_PRICE)
        read_number("price", price, self._most_digits, RejectReason.BAD_PRICE)
        return price

    def _lots(self, fields: dict[int, str]) -> int:
        text = fields.get(38)
        if text is None:
            raise Reject("OrderQty (38) is missing", RejectReason.BAD_QUANTITY)
        digits, places = read_number("quantity", text, self._most_digits, RejectReason.BAD_QUANTITY)
        if places == 0:
            return digits
        scale: int = 10**places
        if digits % scale:
            cause = f"quantity {text} is not a whole number of lots"
            raise Reject(cause, RejectReason.BAD_QUANTITY)
        return digits // scale


def read_number(name: str, text: str, most_digits: int, reason: RejectReason) -> tuple[int, int]:
    """Its digits, and how many of them follow the point."""
    if len(text) > most_digits and len(text) - text.count(".") - text.count("-") > most_digits:
        raise Reject(f"{name} is over the limit of {most_digits} digits (number_digits)", reason)
    try:
        return split_decimal(text)
    except ValueError:
        raise Reject(f"{name} {text} is not a plain decimal number", reason) from None


def refusal_of(trader: str, message: Message, error: Reject) -> RejectRequest:
    target_id = None if message.type in (NEW_ORDER, NEW_SPREAD_ORDER) else message.fields[41]
    text = plain_text(error.text)
    return RejectRequest(trader, message.fields[11], target_id, error.reason, text)


def read_selection(
    fields: dict[int, str], name: str, tag: int, products: Container[str]
) -> tuple[str | None, Side | None, str | None]:
    """The symbol or product, the side and the account that a mass request is limited to."""
    kind, symbol = fields[tag], None
    if kind == FOR_A_SECURITY:
        symbol = read_symbol(fields)
        if symbol is None:
            raise Reject("Symbol (55) is missing", RejectReason.UNKNOWN_SYMBOL)
    elif kind != FOR_ALL_ORDERS:
        text = f"{name} ({tag}) {kind} is not supported: use 1 (a symbol or product) or 7 (all)"
        raise Reject(text, RejectReason.UNSUPPORTED)
    elif (named := read_scope(fields, products)) is not None:
        text = f"{name} ({tag}) 7 is all orders, but Symbol (55) is {named}: use 1, or omit it"
        raise Reject(text, RejectReason.UNSUPPORTED)
    return symbol, _side(fields) if 54 in fields else None, fields.get(1)


def selects_months(fields: dict[int, str]) -> bool:
    """As in a list of contracts, SecurityType (167) FUT leaves a product's spreads out."""
    return fields.get(167) == "FUT"


def read_symbol(fields: dict[int, str]) -> str | None:
    """The contract or product that Symbol (55), SecurityID (48) and the month (200) name.

    If they disagree, the result has both values and is no contract's name.
    """
    symbol = fields.get(55)
    if symbol == NO_SYMBOL:
        symbol = None
    if 48 in fields:
        symbol = _with_security_id(symbol, fields[48], fields.get(22))
    return None if symbol is None else with_month(symbol, fields.get(200))


def read_order_symbol(message: Message) -> str | None:
    """The contract that a new order is for. It need not have been validated."""
    if message.type == NEW_ORDER and 600 not in message.fields:
        return read_symbol(message.fields)
    return spread_of(read_legs(message))


def read_scope(fields: dict[int, str], products: Container[str]) -> str | None:
    """As `read_symbol`, where a request may be for every contract."""
    symbol = fields.get(55, NO_SYMBOL)
    is_any = symbol in ANY_SYMBOL and symbol not in products
    return read_symbol(fields | {55: NO_SYMBOL} if is_any else fields)


def _with_security_id(symbol: str | None, security_id: str, source: str | None) -> str:
    if symbol is None:
        if source is None or source == EXCHANGE_SYMBOL:
            return security_id
        return f"{security_id} with SecurityIDSource {source}"
    if source is None and is_of(security_id, symbol):
        return security_id
    if source != EXCHANGE_SYMBOL:  # A vendor's or the sender's own code, which we cannot look up.
        return symbol
    if security_id == symbol or (not _ends_in_month(symbol) and is_of(security_id, symbol)):
        return security_id
    if not _ends_in_month(security_id) and is_of(symbol, security_id):
        return symbol
    return f"{symbol} with SecurityID {security_id}"


def is_of(contract: str, product: str) -> bool:
    """Whether that is the symbol of one of the product's months or spreads."""
    return product_of(contract) == product


def product_of(symbol: str) -> str:
    while _ends_in_month(symbol):
        symbol = symbol[:-7]
    return symbol


def with_month(symbol: str, maturity: str | None) -> str:
    """A product code and MaturityMonthYear (200) name a contract just as its symbol does."""
    if maturity is None or symbol.endswith(f"-{maturity[:6]}"):
        return symbol
    if _ends_in_month(symbol):
        if symbol[:-7].endswith(f"-{maturity[:6]}"):  # A spread's near month.
            return symbol
        # The two disagree. Joined, they would name a spread; this is no contract's name.
        return f"{symbol} with MaturityMonthYear {maturity}"
    return f"{symbol}-{maturity[:6]}"


def client_party(message: Message) -> str:
    fields = message.fields
    if fields.get(453) == "1" and 448 in fields:  # The frame need not be read again.
        return fields[448] if fields.get(452, "").lstrip("0") == CUSTOMER else ""
    return name_in(read_parties(message.pairs()), CUSTOMER)


def _ends_in_month(symbol: str) -> bool:
    return symbol[-7:-6] == "-" and symbol[-6:].isdigit()


def _side(fields: dict[int, str]) -> Side:
    side = SIDES.get(fields[54])
    if side is None:
        text = f"Side (54) {fields[54]} is not supported: use 1 (buy) or 2 (sell)"
        raise Reject(text, RejectReason.UNSUPPORTED)
    return side


def _time_in_force(fields: dict[int, str]) -> TimeInForce | None:
    code = fields.get(59)
    if code is not None and code not in TIMES_IN_FORCE:
        raise Reject(
            f"TimeInForce (59) {code} is not supported: use 0 (FaS), 1 (GTC), 3 (FaK), 4 (FoK) "
            "or 6 (GTD)",
            RejectReason.UNSUPPORTED,
        )
    return None if code is None else TIMES_IN_FORCE[code]


def _good_till(fields: dict[int, str]) -> date:
    text = fields.get(432)
    if text is None:
        raise Reject("a GTD order needs an ExpireDate (432)", RejectReason.BAD_DATE)
    if len(text) == 8 and text.isdigit():
        with suppress(ValueError):
            return date.fromisoformat(text)
    raise Reject(f"ExpireDate {text} is not a date, as YYYYMMDD", RejectReason.BAD_DATE)


def read_legs(message: Message) -> list[dict[int, str]]:
    legs: list[dict[int, str]] = []
    for tag, value in message.pairs():
        if tag == 600:
            legs.append({})
        if legs:
            legs[-1].setdefault(tag, value)
    return legs


def as_instrument(leg: dict[int, str]) -> dict[int, str]:
    return {plain: leg[tag] for tag, plain in _LEG_NAMES if tag in leg}


def spread_of(legs: list[dict[int, str]]) -> str:
    """The symbol that two legs make."""
    if len(legs) != 2:
        raise Reject("a spread has two legs, each with a LegSymbol (600)", RejectReason.UNSUPPORTED)
    near, far = [read_symbol(as_instrument(leg)) or NO_SYMBOL for leg in legs]
    if not (_ends_in_month(near) and _ends_in_month(far) and far[:-7] == near[:-7]):
        text = f"legs {near} and {far} are not two months of one product"
        raise Reject(text, RejectReason.UNKNOWN_SYMBOL)
    return f"{near}{far[-7:]}"


def _named_spread(fields: dict[int, str], legs: list[dict[int, str]]) -> str:
    symbol = spread_of(legs)
    product, named = symbol[:-14], read_symbol(fields)
    if named is not None and named not in (symbol, product, with_month(product, fields.get(200))):
        raise Reject(f"the legs make {symbol}, not {named}", RejectReason.UNKNOWN_SYMBOL)
    return symbol


def _legs(message: Message) -> tuple[dict[int, str], dict[int, str]]:
    """An order's near and far legs, as fields of a plain order for the spread."""
    fields, legs = message.fields, read_legs(message)
    symbol = _named_spread(fields, legs)
    is_buy = _side(fields) is Side.BUY
    _check_leg(legs[0], "1" if is_buy else "2", fields)
    _check_leg(legs[1], "2" if is_buy else "1", fields)
    effects = [leg.get(564, fields.get(77, "O")) for leg in legs]
    return {55: symbol, 48: symbol, 77: effects[0]}, {77: effects[1]}


def _check_leg(leg: dict[int, str], side: str, order: dict[int, str]) -> None:
    if leg.get(624, side) != side:
        fault = f"LegSide (624) {side}: the near leg is on the order's side, the far one opposite"
    elif _shortest(leg.get(623, "1")) != "1":
        fault = "LegRatioQty (623) 1"
    elif 687 in leg and _shortest(leg[687]) != _shortest(order.get(38, leg[687])):
        fault = "the order's quantity in LegQty (687)"
    elif 685 in leg and _shortest(leg[685]) != _shortest(order.get(38, leg[685])):
        fault = "the order's quantity in LegOrderQty (685)"
    elif not _is_zero(leg.get(566, "0")):
        fault = "no LegPrice (566): the exchange prices the legs"
    else:
        return
    raise Reject(f"leg {leg[600]} must have {fault}", RejectReason.UNSUPPORTED)


def _effect(fields: dict[int, str]) -> PositionEffect | None:
    code = fields.get(77)
    if code is not None and code not in EFFECTS:
        text = f"PositionEffect (77) {code} is not supported: use O (open) or C (close)"
        raise Reject(text, RejectReason.UNSUPPORTED)
    return None if code is None else EFFECTS[code]


def _shortest(number: str) -> str:
    whole, _, fraction = number.partition(".")
    return f"{whole.lstrip('0')}.{fraction}".rstrip("0").rstrip(".")


def _is_zero(number: str) -> bool:
    return not number.strip("0.")
