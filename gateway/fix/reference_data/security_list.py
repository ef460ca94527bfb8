"""SecurityListRequest and SecurityDefinitionRequest: what is listed, and on what terms.

The answers can be asked for again, so they are not journaled.
"""

from typing import Final

from gateway.fix.orders.decoding import NO_SYMBOL, read_scope, read_symbol
from gateway.fix.orders.encoding import fix_date
from gateway.fix.session.long_answers import Steps
from gateway.fix.session.session import FixSession
from gateway.fix.wire.dialect import DAY, NIGHT
from gateway.fix.wire.message import Message, plain_text
from gateway.fix.wire.routing import reply_routing
from matching.base.rejects import Reject, RejectReason
from matching.base.work import ENTRY, LOOK
from matching.query import ContractBook, Venue
from matching.rulebook.effective import in_force

LIST_REQUEST: Final = "x"
SECURITY_LIST: Final = "y"
SECURITY_DEFINITION: Final = "d"
ENTRIES_A_FRAGMENT: Final = 50
CONTRACT_ENTRY: Final = 4 * ENTRY  # The work of one, in code that is not compiled.

FUTURE: Final = "FUT"
SPREAD: Final = "MLEG"
COMMODITY: Final = "2"  # Product (460).

# By SecurityListRequestType (559), the tags of which it needs one.
CRITERIA: Final = {"0": (55, 48), "1": (167,), "2": (55, 48, 460), "3": (336,), "4": ()}
# SecurityRequestResult (560).
VALID, UNSUPPORTED, NONE_FOUND = "0", "1", "2"
# SecurityRequestType (321).
ONE_CONTRACT, MANY_CONTRACTS = ("0", "1", "4"), ("3", "8")
# SecurityResponseType (323).
ACCEPTED, LISTED, REJECTED, NO_MATCH = "1", "4", "5", "6"


class SecurityList:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue

    def list_securities(self, session: FixSession, message: Message) -> Steps:
        try:
            books = self._select(message.fields)
        except Reject as error:
            refuse_request(self._venue, session, message, error)
            return
        routing = reply_routing(message.fields)
        if not books:
            body = f"{_ids(self._venue, session, message, 0)}560={NONE_FOUND}\x01"
            session.publish(SECURITY_LIST, body, routing)
        for part, start in enumerate(range(0, len(books), ENTRIES_A_FRAGMENT)):
            fragment = books[start : start + ENTRIES_A_FRAGMENT]
            last = "Y" if start + len(fragment) == len(books) else "N"
            entries = "".join([self._entry(book) for book in fragment])
            session.publish(
                SECURITY_LIST,
                f"{_ids(self._venue, session, message, part)}560={VALID}\x01393={len(books)}\x01"
                f"893={last}\x01146={len(fragment)}\x01{entries}",
                routing,
            )
            self._venue.work.add(len(fragment) * CONTRACT_ENTRY)
            if last == "N":
                yield

    def define(self, session: FixSession, message: Message) -> Steps:
        fields, kind = message.fields, message.fields.get(321)
        try:
            if not _is_once(fields):
                raise Reject("definitions are not sent by subscription: give 263=0")
            if kind not in (*ONE_CONTRACT, *MANY_CONTRACTS):
                raise Reject(
                    "SecurityRequestType (321) must be 0 for one contract, or 3 for a list"
                )
            if kind in ONE_CONTRACT and read_symbol(fields) is None:
                raise Reject("the request names no Symbol (55), or SecurityID (48) with 22=8")
            books = self._matching(fields)
        except Reject as error:
            refuse_request(self._venue, session, message, error)
            return
        if kind in MANY_CONTRACTS:
            yield from self._define_each(session, message, LISTED, books)
        else:
            named = [book for book in books if book.contract.symbol == read_symbol(fields)]
            yield from self._define_each(session, message, ACCEPTED, named)

    def _define_each(
        self, session: FixSession, message: Message, outcome: str, books: list[ContractBook]
    ) -> Steps:
        if not books:
            _decline(self._venue, session, message, NO_MATCH, "no listed contract fits the request")
        for part, book in enumerate(books):
            if part:
                yield
            self._venue.work.add(2 * CONTRACT_ENTRY)
            session.publish(
                SECURITY_DEFINITION,
                f"{_ids(self._venue, session, message, part)}323={outcome}\x01393={len(books)}\x01"
                f"{self._terms(book)}{self._currency()}",
                reply_routing(message.fields),
            )

    def _select(self, fields: dict[int, str]) -> list[ContractBook]:
        kind = fields[559].lstrip("0") or "0"
        if kind not in CRITERIA:
            raise Reject(f"SecurityListRequestType (559) must be among {', '.join(CRITERIA)}")
        given = {tag for tag in fields if tag != 55 or fields[55] != NO_SYMBOL}
        if CRITERIA[kind] and given.isdisjoint(CRITERIA[kind]):
            tags = " or ".join(map(str, CRITERIA[kind]))
            raise Reject(f"SecurityListRequestType (559) {kind} needs tag {tags}; 4 lists all")
        if not _is_once(fields):
            raise Reject("lists are not sent by subscription: give 263=0")
        return self._matching(fields)

    def _matching(self, fields: dict[int, str]) -> list[ContractBook]:
        """Every criterion narrows the list, whichever the request's type says it has."""
        session_id, month = fields.get(336, DAY), fields.get(200, "")[:6]
        if session_id not in (DAY, NIGHT):
            raise Reject(f"TradingSessionID (336) must be {DAY} (day) or {NIGHT} (night)")
        kind, symbol = fields.get(167), read_scope(fields, self._venue.product_states)
        if kind not in (None, FUTURE, SPREAD) or fields.get(460, COMMODITY) != COMMODITY:
            return []
        named = self._named(symbol, kind)
        self._venue.work.add(len(named) * (LOOK if session_id == DAY else ENTRY))
        return [
            book
            for book in named
            if (session_id == DAY or self._has_nights(book))
            and (not month or f"-{month}" in book.contract.symbol)
        ]

    def _named(self, symbol: str | None, kind: str | None) -> list[ContractBook]:
        """A product's code stands for all its months, or for its spreads if the type says so."""
        venue = self._venue
        if symbol is not None and symbol in venue.books:
            named = venue.books[symbol]
            return [named] if kind in (None, _type(named)) else []
        return [
            book
            for product in venue.product_states.values()
            if symbol in (None, product.code)
            for book in (product.spreads if kind == SPREAD else product.months)
        ]

    def _has_nights(self, book: ContractBook) -> bool:
        timetables = self._venue.product_states[book.contract.product].terms.timetables
        timetable = in_force(timetables, self._venue.trading_day.date) if timetables else None
        return timetable is not None and timetable.night is not None

    def _entry(self, book: ContractBook) -> str:
        limits, tick, prices = book.limits, book.contract.tick, ""
        if limits is not None:
            prices = f"1148={tick.text(limits.low)}\x011149={tick.text(limits.high)}\x01"
        return f"{self._terms(book)}{prices}{self._currency()}561=1\x01562=1\x01"

    def _terms(self, book: ContractBook) -> str:
        contract = book.contract
        month, last_day = contract.month, contract.last_trading_day
        maturity = "" if month is None else f"200={month}\x01"
        if last_day is not None:
            maturity += f"541={fix_date(last_day)}\x01"
        multiplier = self._venue.product_states[contract.product].terms.multiplier
        return (
            f"55={contract.symbol}\x01167={_type(book)}\x01{maturity}"
            f"231={multiplier}\x01969={contract.tick.size}\x01"
        )

    def _currency(self) -> str:
        currency = self._venue.reference_data.rulebook.currency
        return "" if currency is None else f"15={currency}\x01"


def refuse_request(venue: Venue, session: FixSession, request: Message, error: Reject) -> None:
    is_unknown = error.reason is RejectReason.UNKNOWN_SYMBOL
    if request.type != LIST_REQUEST:
        _decline(venue, session, request, NO_MATCH if is_unknown else REJECTED, error.text)
        return
    # A SecurityList has Text only in its entries. This body is the same in every version.
    session.publish_translated(
        SECURITY_LIST,
        f"{_ids(venue, session, request, 0)}560={NONE_FOUND if is_unknown else UNSUPPORTED}\x01"
        f"146=1\x0155={NO_SYMBOL}\x0158={plain_text(error.text)}\x01",
        reply_routing(request.fields),
    )


def _type(book: ContractBook) -> str:
    return FUTURE if book.legs is None else SPREAD


def _is_once(fields: dict[int, str]) -> bool:
    return fields.get(263, "0") == "0"


def _ids(venue: Venue, session: FixSession, request: Message, part: int) -> str:
    """The answer's own id is made from the request's number, so that no restart repeats it."""
    response_id = f"{session.outbox.epoch}-{request.number()}-{part + 1}"
    if venue.sink.id_floor:  # A restore repeats epochs.
        response_id = f"{venue.sink.id_floor}-{response_id}"
    return f"320={request.fields[320]}\x01322={response_id}\x01"


def _decline(venue: Venue, session: FixSession, request: Message, outcome: str, text: str) -> None:
    session.publish(
        SECURITY_DEFINITION,
        f"{_ids(venue, session, request, 0)}323={outcome}\x01393=0\x01"
        f"55={request.fields.get(55, NO_SYMBOL)}\x0158={plain_text(text)}\x01",
        reply_routing(request.fields),
    )
