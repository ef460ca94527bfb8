"""A RequestForPositions: an open day's as they stand, or a finished day's with its variation."""

from collections.abc import Generator
from dataclasses import dataclass
from datetime import date
from typing import Any

from gateway.fix.clearing.member import Member
from gateway.fix.clearing.reading import RequestFields, account_in
from gateway.fix.clearing.replies import (
    LOOK_WORK,
    REPORT_WORK,
    Replies,
    Reply,
    await_run,
    check_day,
    filed_rows,
)
from gateway.fix.clearing.trade_reports import is_within
from gateway.fix.clearing.writing import (
    CLEARING_FIRM,
    CUSTOMER_SIDE,
    EXECUTING_FIRM,
    NOT_APPLICABLE,
    Fields,
    account_type,
    parties,
    price_text,
    text_fields,
)
from gateway.fix.orders.encoding import fix_date
from gateway.journal.report_store import ReportStore
from matching.base.rejects import Reject, RejectReason
from matching.model.clearing.reports import Report
from matching.model.clearing.run import ExpiryMethod
from matching.query import Venue, check_contract, held_lots

POSITION_REQUEST_ACK = "AO"
POSITION_REPORT = "AP"

POSITIONS = "0"  # PosReqType (724).
SNAPSHOT = "0"  # SubscriptionRequestType (263).
# PosReqResult (728).
VALID, INVALID, NONE_FOUND, NOT_AUTHORIZED, NOT_SUPPORTED, OTHER = "0", "1", "2", "3", "4", "99"
REFUSAL_CODES = {
    RejectReason.UNKNOWN_ACCOUNT: NOT_AUTHORIZED,
    RejectReason.UNKNOWN_SYMBOL: INVALID,
    RejectReason.INVALID: INVALID,
}
COMPLETED, WITH_WARNING, REJECTED = "0", "1", "2"  # PosReqStatus (729).
FINAL, THEORETICAL = "1", "2"  # SettlPriceType (731).


@dataclass(slots=True)
class _Holding:
    firm: str
    clearer: str
    account: str
    symbol: str
    figures: Fields


@dataclass(frozen=True)
class _Wanted:
    member: Member
    day: date
    account: str | None
    symbol: str | None

    def admits(self, firm: str, clearer: str, account: str, symbol: str) -> bool:
        member = self.member
        is_seen = member.sees(firm, account) or (clearer == member.firm and not member.is_dma)
        return is_seen and self.account in (None, account) and is_within(symbol, self.symbol)


class PositionRequests:
    def __init__(self, venue: Venue, report_store: ReportStore, replies: Replies) -> None:
        self._venue = venue
        self._report_store = report_store
        self._replies = replies

    def take(self, request: RequestFields) -> None:
        if request.fields[724] != POSITIONS:
            text = "PosReqType (724) must be 0 (positions); ask for trades with 35=AD"
            _acknowledge(request, REJECTED, NOT_SUPPORTED, text=text)
            return
        try:
            wanted = self._read(request)
            self._replies.check_room(request.member)
        except Reject as error:
            _refuse(request, error)
        else:
            self._replies.add(request.member, self._answer(request, wanted))

    def _read(self, request: RequestFields) -> _Wanted:
        venue, member = self._venue, request.member
        request.reference()
        symbol, account = request.symbol(), account_in(request.fields.get(1))
        if symbol is not None and symbol not in venue.house.products:
            check_contract(venue, symbol)
        if account is not None and account not in self._accounts(member):
            raise Reject(f"this session has no account {account}", RejectReason.UNKNOWN_ACCOUNT)
        day = check_day(venue, self._report_store, request.day(715) or venue.trading_day.date)
        return _Wanted(member, day, account, symbol)

    def _accounts(self, member: Member) -> list[str]:
        """Its own, and those of the firms that its firm clears for."""
        house, accounts = self._venue.house, list(member.accounts())
        for firm in [] if member.is_dma else house.participants.values():
            if firm.id != member.firm and member.firm in firm.clearers.values():
                accounts += house.accounts_of[firm.id]
        return accounts

    def _answer(self, request: RequestFields, wanted: _Wanted) -> Reply:
        try:
            holdings = yield from self._gather_open(wanted)
            if holdings is None:
                yield from await_run(self._venue, wanted.day)
                holdings = yield from self._gather_filed(wanted)
        except Reject as error:
            _refuse(request, error)
            return
        result = VALID if holdings else NONE_FOUND
        if request.fields.get(263, SNAPSHOT) == SNAPSHOT:
            _acknowledge(request, COMPLETED, result, reports=len(holdings))
        else:
            text = "this is a snapshot, and no updates follow"
            _acknowledge(request, WITH_WARNING, result, reports=len(holdings), text=text)
        for holding in holdings:
            fields: Fields = [
                (721, wanted.member.next_id("P")),
                (710, request.id),
                (724, POSITIONS),
                (727, len(holdings)),
                (912, "Y" if holding is holdings[-1] else "N"),
                (728, VALID),
                (715, fix_date(wanted.day)),
                *parties({EXECUTING_FIRM: holding.firm, CLEARING_FIRM: holding.clearer}),
                (1, holding.account),
                (581, account_type(self._venue, holding.account)),
                (55, holding.symbol),
            ]
            wanted.member.send(POSITION_REPORT, fields + holding.figures)
            yield REPORT_WORK

    def _gather_open(self, wanted: _Wanted) -> Generator[int, None, list[_Holding] | None]:
        """None if the day is not open, or does not stay so."""
        venue, house = self._venue, self._venue.house
        holdings: list[_Holding] = []
        prices: dict[str, Fields] = {}
        for account in [wanted.account] if wanted.account else self._accounts(wanted.member):
            clearing_day, portfolio = house.clearing_day(wanted.day), venue.portfolios.get(account)
            if clearing_day is None:
                return None
            symbols = [] if portfolio is None else sorted(portfolio.positions)
            for symbol in symbols:
                long, short = held_lots(venue, clearing_day, account, symbol)
                if not (long or short):
                    continue
                firm = house.firm_of(account)
                owners = (firm, house.clearer(firm, house.specification(symbol).market), account)
                if wanted.admits(*owners, symbol):
                    if symbol not in prices:
                        prices[symbol] = self._prices(wanted.day, symbol)
                    lots: Fields = [(702, 1), (703, "TOT"), (704, long), (705, short)]
                    holdings.append(_Holding(*owners, symbol, prices[symbol] + lots))
            yield 2 + LOOK_WORK * len(symbols)
        return holdings

    def _prices(self, day: date, symbol: str) -> Fields:
        """Until the day's settlement price is fixed, the previous one stands in."""
        venue, contract = self._venue, self._venue.house.specification(symbol).contract
        previous_day = venue.schedule.business_days.add(day, -1)
        previous = venue.settlement.price(previous_day, contract) or venue.house.ledger.marks.get(
            symbol
        )
        if previous is None and symbol in venue.books and day == venue.trading_day.date:
            previous = venue.settlement.base_price(contract)
        price = venue.settlement.price(day, contract) or previous
        return [
            (730, price_text(venue, symbol, price)),
            (731, THEORETICAL),
            (734, price_text(venue, symbol, previous)),
        ]

    def _gather_filed(self, wanted: _Wanted) -> Generator[int, None, list[_Holding]]:
        holdings: list[_Holding] = []
        for work, rows in filed_rows(
            self._report_store, wanted.day, Report.POSITIONS, wanted.member.firm
        ):
            for row in rows:
                names = (row["participant"], row["clearer"], row["account"], row["symbol"])
                if wanted.admits(*names):
                    holdings.append(_Holding(*names, _figures(row)))
            yield work + LOOK_WORK // 2 * len(rows)
        return holdings


def _figures(row: dict[str, Any]) -> Fields:
    lots = {
        "SOD": (row["previous_long"], row["previous_short"]),
        "TQ": (row["bought"], row["sold"]),
        "PA": (row["closed"], row["closed"]),
        "FIN": (row["long"], row["short"]),
    }
    amounts = {"TVAR": row["trade_variation"], "SMTM": row["mark_variation"]}
    if row["fate"] == ExpiryMethod.FINAL:
        amounts["CASH"] = row["final_settlement"]
    fields: Fields = [(730, row["price"]), (731, FINAL), (734, row["previous_price"] or "0")]
    fields.append((702, len(lots)))
    for kind, (long, short) in lots.items():
        fields += [(703, kind), (704, long), (705, short)]
    fields.append((753, len(amounts)))
    for kind, amount in amounts.items():
        fields += [(707, kind), (708, amount)]
    return fields + text_fields(f"ended with the day: {row['fate']}" if row["fate"] else "")


def _refuse(request: RequestFields, error: Reject) -> None:
    code = REFUSAL_CODES.get(error.reason, OTHER)
    _acknowledge(request, REJECTED, code, text=error.text)


def _acknowledge(
    request: RequestFields, status: str, result: str, *, reports: int | None = None, text: str = ""
) -> None:
    member, given = request.member, request.fields
    fields: Fields = [
        (721, member.next_id("P")),
        (710, request.id),
        (727, reports),
        (728, result),
        (729, status),
        *parties({EXECUTING_FIRM: request.firm}),
        (1, given.get(1, NOT_APPLICABLE)),
        (581, given.get(581, CUSTOMER_SIDE)),
    ]
    member.send(POSITION_REQUEST_ACK, fields + text_fields(text))
