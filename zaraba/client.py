"""A blocking FIX client: orders, amendments, cancels and market data.

with Client("127.0.0.1:9878", "BROKER1", password="secret", reset=True) as client:
    order = client.order("GOLD-202610", "buy", 10, "20000")
    print(client.report(order))
    print(client.report(client.cancel(order)))
"""

import secrets
from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Literal

from zaraba.connection import Connection
from zaraba.errors import Refused
from zaraba.message import Fields, Message, Value, format_fields

Side = Literal["buy", "sell"]
TimeInForce = Literal["FaS", "FaK", "FoK", "GTC", "GTD"]
Price = str | Decimal | int

MAX_REMEMBERED_ORDERS = 100_000  # An older order is amended by giving its symbol and side.

_SIDES = {"buy": "1", "sell": "2"}
_TIMES_IN_FORCE = {"fas": "0", "gtc": "1", "fak": "3", "fok": "4", "gtd": "6"}
_MARKET, _LIMIT = "1", "2"
_SNAPSHOT, _SUBSCRIBE, _UNSUBSCRIBE = "0", "1", "2"
_BY_SYMBOL, _ALL_ORDERS = "1", "7"
_MASS_CANCEL_REFUSED = "0"
_BID_AND_OFFER = ("0", "1")
_TRADE = "2"


class Client(Connection):
    """One trading session. A request returns its id at once; `report` waits for an answer.

    `extra` adds fields to a request or replaces its own; a value of None removes one.
    One thread at a time should wait on a client.
    """

    def order(
        self,
        symbol: str,
        side: Side,
        quantity: int,
        price: Price | None = None,
        *,
        time_in_force: TimeInForce | None = None,
        expire_date: date | str | None = None,
        account: str | None = None,
        cl_ord_id: str | None = None,
        extra: Mapping[int, Value | None] | None = None,
    ) -> str:
        """Send a limit order, or with no price a market order. Returns its ClOrdID.

        An `expire_date` makes it a GTD order.
        """
        if expire_date is not None:
            time_in_force = time_in_force or "GTD"
            if time_in_force.lower() != "gtd":
                raise ValueError(f"expire_date is for a GTD order, not {time_in_force}")
        terms = {
            **self._version.on_orders,
            1: account,
            55: symbol,
            54: _code("side", side, _SIDES),
            38: quantity,
            40: _MARKET if price is None else _LIMIT,
            44: price,
            59: time_in_force and _code("time_in_force", time_in_force, _TIMES_IN_FORCE),
            432: None if expire_date is None else _fix_date(expire_date),
        }
        return self._request("D", cl_ord_id, {**terms, **(extra or {})})

    def amend(
        self,
        order: str,
        *,
        quantity: int | None = None,
        price: Price | None = None,
        expire_date: date | str | None = None,
        symbol: str | None = None,
        side: Side | None = None,
        cl_ord_id: str | None = None,
        extra: Mapping[int, Value | None] | None = None,
    ) -> str:
        """Change an order's total quantity, price or GTD date. Returns its new ClOrdID.

        `symbol` and `side` are needed only for an order that this client did not send.
        """
        terms = self._terms(order, symbol, side)
        if quantity is not None:
            terms[38] = quantity
        if price is not None:
            terms |= {40: _LIMIT, 44: price}
        if expire_date is not None:
            terms[432] = _fix_date(expire_date)
        fields = {**self._version.on_orders, 40: _LIMIT, **terms, 41: order}
        return self._request("G", cl_ord_id, {**fields, **(extra or {})})

    def cancel(
        self,
        order: str,
        *,
        symbol: str | None = None,
        side: Side | None = None,
        cl_ord_id: str | None = None,
        extra: Mapping[int, Value | None] | None = None,
    ) -> str:
        """Cancel what is left of an order. Returns the ClOrdID that the answer will carry."""
        terms = self._terms(order, symbol, side)
        fields = {41: order, 55: terms.get(55), 54: terms.get(54), 38: terms.get(38)}
        return self._request("F", cl_ord_id, {**fields, **(extra or {})})

    def status(
        self,
        order: str,
        *,
        symbol: str | None = None,
        side: Side | None = None,
        timeout: float | None = None,
    ) -> Message:
        """Ask how an order stands, and return the answer. An unknown order has 39=8."""
        terms = self._terms(order, symbol, side)
        # Status requests have no id in FIX 4.2, and the answer names the order's latest ClOrdID.
        number = self.send("H", {11: order, 55: terms.get(55), 54: terms.get(54)})
        return self._answer(number, ("8",), (), self._version.marks_status, (), timeout)

    def mass_cancel(
        self, symbol: str | None = None, side: Side | None = None, *, timeout: float | None = None
    ) -> Message:
        """Cancel this session's orders, or those in one symbol or on one side.

        Returns the 35=r, whose 533 counts them; each order then gets its own report.
        FIX 4.2 has no such request, and the exchange refuses it.
        """
        request_id = _new_id()
        fields = {
            11: request_id,
            530: _ALL_ORDERS if symbol is None else _BY_SYMBOL,
            55: symbol,
            54: None if side is None else _code("side", side, _SIDES),
            60: datetime.now(UTC),
        }
        answer = self._answer(self.send("q", fields), ("r",), (), {11: request_id}, (), timeout)
        if answer.get(531) == _MASS_CANCEL_REFUSED:
            raise _refusal(answer)
        return answer

    def report(
        self,
        cl_ord_id: str,
        where: Fields | Callable[[Message], bool] = (),
        *,
        timeout: float | None = None,
    ) -> Message:
        """Take the next ExecutionReport or OrderCancelReject for a ClOrdID.

        `where` narrows it: `{39: "2"}` waits for the order to fill. As in `wait`, it may be a
        function. Raises Refused if the request itself was malformed or unsupported, as no report
        will come.
        """
        wanted = where if callable(where) or isinstance(where, Mapping) else list(where)
        number = self._requests[cl_ord_id][0] if cl_ord_id in self._requests else None
        return self._answer(number, ("8", "9"), (), {11: cl_ord_id}, wanted, timeout)

    def snapshot(self, symbol: str, *, depth: int = 0, timeout: float | None = None) -> Message:
        """The book now (35=W); its `group(268)` is the levels. Depth 0 is all that is published."""
        request_id = _new_id()
        number = self._request_book(request_id, _SNAPSHOT, [symbol], depth)
        return self._answer(number, ("W",), ("Y",), {262: request_id}, (), timeout)

    def subscribe(
        self,
        *symbols: str,
        depth: int = 0,
        incremental: bool = False,
        trades: bool = False,
        request_id: str | None = None,
    ) -> str:
        """Ask for a snapshot now and after each change. Returns the MDReqID (262) they carry.

        With `incremental`, the changes come as 35=X instead. `trades` adds trades to the book.
        """
        if not symbols:
            raise ValueError("subscribe needs at least one symbol")
        request_id = request_id or _new_id()
        self._request_book(request_id, _SUBSCRIBE, symbols, depth, incremental, trades)
        self._subscriptions[request_id] = symbols
        return request_id

    def unsubscribe(self, request_id: str) -> None:
        """End a subscription. The exchange does not answer."""
        if request_id not in self._subscriptions:
            raise ValueError(f"this client has no subscription {request_id!r}")
        self._request_book(request_id, _UNSUBSCRIBE, self._subscriptions.pop(request_id), 0)

    @cached_property
    def _requests(self) -> OrderedDict[str, tuple[int, dict[int, Value | None]]]:
        """The sequence number and fields of each request, by ClOrdID."""
        return OrderedDict()

    @cached_property
    def _subscriptions(self) -> dict[str, tuple[str, ...]]:
        return {}

    def _request(
        self, msg_type: str, cl_ord_id: str | None, fields: dict[int, Value | None]
    ) -> str:
        cl_ord_id = _new_id() if cl_ord_id is None else cl_ord_id
        number = self.send(msg_type, {11: cl_ord_id, 60: datetime.now(UTC), **fields})
        # A reused id is refused by the exchange, and goes on naming the first order.
        self._requests.setdefault(cl_ord_id, (number, fields))
        if len(self._requests) > MAX_REMEMBERED_ORDERS:
            self._requests.popitem(last=False)
        return cl_ord_id

    def _terms(self, order: str, symbol: str | None, side: Side | None) -> dict[int, Value | None]:
        if order not in self._requests and not (symbol and side):
            raise ValueError(f"this client did not send order {order!r}; give its symbol and side")
        terms = dict(self._requests[order][1]) if order in self._requests else {}
        for tag in (43, 60, 97, 122):  # These described one sending, not the order.
            terms.pop(tag, None)
        if symbol is not None:
            terms[55] = symbol
        if side is not None:
            terms[54] = _code("side", side, _SIDES)
        return terms

    def _request_book(
        self,
        request_id: str,
        kind: str,
        symbols: Iterable[str],
        depth: int,
        incremental: bool = False,
        trades: bool = False,
    ) -> int:
        instruments = [(55, symbol) for symbol in symbols]
        entry_types = (*_BID_AND_OFFER, _TRADE) if trades else _BID_AND_OFFER
        update_type = int(incremental) if kind == _SUBSCRIBE else None
        fields = format_fields({262: request_id, 263: kind, 264: depth, 265: update_type})
        fields += [(267, str(len(entry_types))), *((269, each) for each in entry_types)]
        return self.send("V", [*fields, (146, len(instruments)), *instruments])

    def _answer(
        self,
        number: int | None,
        answers: tuple[str, ...],
        refusals: tuple[str, ...],
        identity: Mapping[int, Value],
        wanted: Fields | Callable[[Message], bool],
        timeout: float | None,
    ) -> Message:
        def concerns_request(message: Message) -> bool:
            if message.type in ("3", "j"):
                return message.get(45) == str(number)
            ours = message.type in answers + refusals and message.matches(identity)
            return ours and (wanted(message) if callable(wanted) else message.matches(wanted))

        message = self.wait(where=concerns_request, timeout=timeout)
        if message.type not in answers:
            raise _refusal(message)
        return message


def _refusal(answer: Message) -> Refused:
    return Refused(f"{answer.get(58, 'no reason given')}: {answer}")


def _new_id() -> str:
    # Random, because a ClOrdID stays taken all day, across runs of the calling program.
    return secrets.token_hex(8)


def _fix_date(day: date | str) -> str:
    try:
        return f"{date.fromisoformat(day) if isinstance(day, str) else day:%Y%m%d}"
    except ValueError:
        raise ValueError(f"expire_date {day!r} is not a date, such as 2026-09-30") from None


def _code(name: str, word: str, codes: Mapping[str, str]) -> str:
    try:
        return codes[str(word).lower()]
    except KeyError:
        raise ValueError(f"{name} {word!r} is not one of {', '.join(codes)}") from None
