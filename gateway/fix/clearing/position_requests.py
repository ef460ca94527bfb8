"""A RequestForPositions: an open day's as they are now, or a finished day's with its variation."""

from collections.abc import Generator
from typing import Any

from gateway.fix.clearing.reading import RequestFields
from gateway.fix.clearing.replies import LOOK_WORK, REPORT_WORK, FiledDays, Replies, Reply
from gateway.fix.clearing.trade_reports import is_within
from gateway.fix.clearing.writing import (
    Fields,
    account_fields,
    firm_parties,
    price_text,
    text_fields,
)
from gateway.fix.orders.encoding import fix_date
from gateway.fix.wire.dialect import UNSUBSCRIBE
from matching.base.rejects import Reject, RejectReason
from matching.model.clearing.reports import Report
from matching.model.clearing.run import ExpiryMethod
from matching.query import held_lots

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

# A position's firm, clearer, account and symbol, and its prices and lots.
_Position = tuple[tuple[str, str, str, str], Fields]


def request_positions(days: FiledDays, replies: Replies, request: RequestFields) -> None:
    if request.fields[724] != POSITIONS:
        text = "PosReqType (724) must be 0 (positions); ask for trades with 35=AD"
        _acknowledge(request, REJECTED, NOT_SUPPORTED, text=text)
        return
    try:
        answer = _PositionsAnswer(request, days)
        replies.check_room(request.member)
    except Reject as error:
        refuse_position_request(request, error)
    else:
        replies.add(request.member, answer.send())


class _PositionsAnswer:
    def __init__(self, request: RequestFields, days: FiledDays) -> None:
        """Raises `Reject`."""
        self._request, self._days = request, days
        self._venue, self._member = request.venue, request.member
        request.reference()
        self._symbol = request.symbol()
        self._account = account = request.account(request.whole)
        self._firm = request.other_participant(request.whole)
        if request.customer(request.whole):
            raise Reject("positions cannot be selected by customer (PartyRole 3); give an account")
        if request.fields.get(263) == UNSUBSCRIBE:
            raise Reject("there is no subscription to positions to end; give 263=0 for a snapshot")
        request.check_scope(self._symbol)
        if account is not None and account not in self._accounts():
            raise Reject(f"this session has no account {account}", RejectReason.UNKNOWN_ACCOUNT)
        self._day = days.check_open_or_filed(request.day(715) or self._venue.trading_day.date)

    def send(self) -> Reply:
        request, member = self._request, self._member
        try:
            positions = yield from self._gather_open()
            if positions is None:
                positions = yield from self._gather_filed()
        except Reject as error:
            refuse_position_request(request, error)
            return
        result, count = VALID if positions else NONE_FOUND, len(positions)
        if request.fields.get(263, SNAPSHOT) == SNAPSHOT:
            _acknowledge(request, COMPLETED, result, reports=count)
        else:
            text = "this is a snapshot, and no updates follow"
            _acknowledge(request, WITH_WARNING, result, reports=count, text=text)
        for number, ((firm, clearer, account, symbol), figures) in enumerate(positions, 1):
            fields: Fields = [
                (721, member.next_id("P")),
                (710, request.id),
                (724, POSITIONS),
                (727, count),
                (912, "Y" if number == count else "N"),
                (728, VALID),
                (715, fix_date(self._day)),
                *firm_parties(firm, clearer),
                *account_fields(self._venue, account),
                (55, symbol),
            ]
            request.answer(POSITION_REPORT, fields + figures)
            yield REPORT_WORK

    def _accounts(self) -> list[str]:
        """The session's own, and those of the firms that its firm clears for."""
        house, member = self._venue.house, self._member
        accounts = list(member.accounts())
        for firm in [] if member.is_dma else house.participants.values():
            if firm.id != member.firm and member.firm in firm.clearers.values():
                accounts += house.accounts_of[firm.id]
        return accounts

    def _is_wanted(self, firm: str, clearer: str, account: str, symbol: str) -> bool:
        member = self._member
        is_seen = member.sees(firm, account) or (clearer == member.firm and not member.is_dma)
        is_asked = self._account in (None, account) and self._firm in (None, firm)
        return is_seen and is_asked and is_within(symbol, self._symbol)

    def _gather_open(self) -> Generator[int, None, list[_Position] | None]:
        """None if the day is not open, or does not stay so."""
        venue, house = self._venue, self._venue.house
        positions: list[_Position] = []
        prices: dict[str, Fields] = {}
        for account in [self._account] if self._account else self._accounts():
            day, portfolio = house.clearing_day(self._day), venue.portfolios.get(account)
            if day is None:
                return None
            symbols = [] if portfolio is None else sorted(portfolio.positions)
            for symbol in symbols:
                long, short = held_lots(venue, day, account, symbol)
                if not (long or short):
                    continue
                firm = house.firm_of(account)
                clearer = house.clearer(firm, house.specification(symbol).market)
                if self._is_wanted(firm, clearer, account, symbol):
                    if symbol not in prices:
                        prices[symbol] = self._prices(symbol)
                    lots: Fields = [(702, 1), (703, "TOT"), (704, long), (705, short)]
                    positions.append(((firm, clearer, account, symbol), prices[symbol] + lots))
            yield 2 + LOOK_WORK * len(symbols)
        return positions

    def _prices(self, symbol: str) -> Fields:
        """Until the day's settlement price is fixed, the previous one stands in."""
        venue, house, day = self._venue, self._venue.house, self._day
        contract = house.specification(symbol).contract
        previous_day = venue.schedule.business_days.add(day, -1)
        previous = venue.settlement.price(previous_day, contract) or house.ledger.marks.get(symbol)
        if previous is None and symbol in venue.books and day == venue.trading_day.date:
            previous = venue.settlement.base_price(contract)
        price = price_text(venue, symbol, venue.settlement.price(day, contract) or previous)
        return [(730, price), (731, THEORETICAL), (734, price_text(venue, symbol, previous))]

    def _gather_filed(self) -> Generator[int, None, list[_Position]]:
        yield from self._days.await_run(self._day)
        positions: list[_Position] = []
        for work, rows in self._days.pages(self._day, Report.POSITIONS, self._member.firm):
            for row in rows:
                names = (row["participant"], row["clearer"], row["account"], row["symbol"])
                if self._is_wanted(*names):
                    positions.append((names, position_figures(row)))
            yield work + LOOK_WORK // 2 * len(rows)
        return positions


def position_figures(row: dict[str, Any]) -> Fields:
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


def refuse_position_request(request: RequestFields, error: Reject) -> None:
    _acknowledge(request, REJECTED, REFUSAL_CODES.get(error.reason, OTHER), text=error.text)


def _acknowledge(
    request: RequestFields, status: str, result: str, *, reports: int | None = None, text: str = ""
) -> None:
    fields: Fields = [(721, request.member.next_id("P")), (710, request.id), (727, reports)]
    fields += [(728, result), (729, status), *request.echo_account(), *text_fields(text)]
    request.answer(POSITION_REQUEST_ACK, fields)
